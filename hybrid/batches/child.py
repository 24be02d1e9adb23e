"""One run's process. Its parent sends a job, may send a line to cancel it, and holds the pipe while it lives."""

import json
import os
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any, BinaryIO

from hybrid.startup import tune_own_process


def main() -> None:
    began = time.monotonic()
    tune_own_process()
    # On Windows, loading a library waits for any read of standard input, so the pipe moves to another number.
    parent = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    job = json.loads(parent.readline())
    cancel = threading.Event()
    threading.Thread(target=_obey, args=(parent, cancel), daemon=True).start()
    try:
        _solve(job, Path(sys.argv[1]), began, cancel)
    except Exception as error:
        traceback.print_exc()
        print(" ".join(str(error).split()) or type(error).__name__, file=sys.stderr)  # The table shows the last line.
        sys.stderr.flush()
        os._exit(1)
    os._exit(0)  # A solver's thread may still be running.


def _obey(parent: BinaryIO, cancel: threading.Event) -> None:
    while parent.readline():
        cancel.set()
    os._exit(1)  # The parent is dead.


def _solve(job: dict[str, Any], folder: Path, began: float, cancel: threading.Event) -> None:
    # Imported here so that loading counts towards the time limit, and a dead parent is noticed meanwhile.
    from cases.readers import case_from_data
    from hybrid.batches.process import Job, transfer_of
    from hybrid.options import Options
    from hybrid.output.folder import OutputFolder
    from hybrid.output.lock import locked
    from hybrid.output.supervision import solve_into
    from hybrid.schedule.model import Schedule

    case = case_from_data(job["case"])
    start = None if job["start_from"] is None else Schedule(map(transfer_of, job["start_from"]), case=case)
    output = OutputFolder(folder, owner=Job(**job).owner)
    with locked(folder):
        output.prepare()
        solve_into(output, case, Options(**job["options"]), began=began, cancel=cancel, start_from=start)
    output.raise_failures()


if __name__ == "__main__":
    main()
