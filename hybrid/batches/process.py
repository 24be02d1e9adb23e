"""One run in a child process, so that a solver's crash costs nothing else."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from cases.atomic import write_bytes
from cases.readers import case_from_data
from hybrid.options import Options
from hybrid.output.folder import ERROR, OutputFolder
from hybrid.output.lock import locked
from hybrid.output.owners import Owner
from hybrid.output.supervision import solve_into
from hybrid.processes.caller import ChildFailed, call_in_child
from hybrid.provenance import content_hash
from hybrid.schedule.model import Schedule, Transfer

CANCEL_SECONDS = 1.2
"""How long a cancelled child may take over its files. Its last incumbent is already on disk."""
HUNG_SECONDS = 60.0
"""How far past its time limit a child is taken for hung."""


@attrs.frozen
class Job:
    """All that a run needs, as plain data: whoever runs it reads no file of the user's."""

    case: dict[str, Any]
    options: dict[str, Any]
    start_from: tuple[Transfer, ...] | None
    origin: str
    """The identity of its run."""

    @property
    def fingerprint(self) -> str:
        start_from = self.start_from and list(map(attrs.astuple, self.start_from))
        return content_hash({"case": self.case, "options": self.options, "start_from": start_from})

    @property
    def owner(self) -> Owner:
        return Owner(self.origin, content_hash(self.case))

    def with_cores(self, cores: int) -> "Job":
        """The job with this many threads, unless the user chose the number."""
        return attrs.evolve(self, options=self.options | {"workers": self.options["workers"] or cores})


def run_in_child(job: Job, folder: Path, cancelled: Callable[[], bool]) -> str | None:
    """Fills `folder`, and returns what went wrong, if anything."""
    if cancelled():
        return None
    run = partial(_solve, job, folder, time.monotonic())  # Starting the process counts towards the time limit.
    allowed = math.inf if job.options["work_limit"] else job.options["time_limit"] + HUNG_SECONDS
    try:
        call_in_child(run, str(folder), cancelled, hung_after=allowed, grace=CANCEL_SECONDS)
    except ChildFailed as failure:
        with suppress(OSError):  # The table still says what went wrong.
            write_bytes(folder / ERROR, f"{failure}\n\n{failure.log}\n".encode())
        return str(failure)
    return None


def _solve(job: Job, folder: Path, began: float, cancel: threading.Event) -> None:
    case = case_from_data(job.case)
    start = None if job.start_from is None else Schedule(job.start_from, case=case)
    output = OutputFolder(folder, owner=job.owner)
    with locked(folder):
        output.prepare()
        solve_into(output, case, Options(**job.options), began=began, cancel=cancel, start_from=start)
    output.raise_failures()
