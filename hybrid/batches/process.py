"""One run in a child process, so that a solver's crash costs nothing else."""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs

from cases.atomic import write_bytes
from hybrid.output.folder import ERROR
from hybrid.output.owners import Owner
from hybrid.provenance import content_hash
from hybrid.schedule.transfer import Transfer

POLL_SECONDS = 0.1
CANCEL_SECONDS = 1.2
"""How long a cancelled child may take over its files. Its last incumbent is already on disk."""
HUNG_SECONDS = 60.0
"""How far past its time limit a child is taken for hung."""


@attrs.frozen
class Job:
    """All that a run needs, as plain data: whoever runs it reads no file of the user's."""

    case: dict[str, Any]
    options: dict[str, Any]
    start_from: list[tuple[Any, ...]] | None
    origin: str
    """The identity of its run."""

    @property
    def fingerprint(self) -> str:
        return content_hash({"case": self.case, "options": self.options, "start_from": self.start_from})

    @property
    def owner(self) -> Owner:
        return Owner(self.origin, content_hash(self.case))

    def with_cores(self, cores: int) -> "Job":
        """The job with this many threads, unless the user chose the number."""
        return attrs.evolve(self, options=self.options | {"workers": self.options["workers"] or cores})


def row_of(transfer: Transfer) -> tuple[Any, ...]:
    """A transfer that names no ship is five values, so that the fingerprints in older batches' folders still match."""
    row = attrs.astuple(transfer)
    return row[:5] if transfer.cargo is None and transfer.order is None else row


def transfer_of(row: Sequence[Any]) -> Transfer:
    return Transfer(*row[:5], **dict(zip(("cargo", "order"), row[5:], strict=False)))


def run_in_child(job: Job, folder: Path, cancelled: Callable[[], bool]) -> str | None:
    """Fills `folder`, and returns what went wrong, if anything."""
    if cancelled():
        return None
    with tempfile.TemporaryFile() as log:
        # A fresh interpreter that finds the modules that we find, and never imports the caller's script.
        # In a group of its own, it hears of Ctrl-C from us alone.
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "hybrid.batches.child", str(folder)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as child:
            try:
                _tell(child, json.dumps(attrs.asdict(job)))
                allowed = math.inf if job.options["work_limit"] else job.options["time_limit"] + HUNG_SECONDS
                ended = _wait(child, time.monotonic() + allowed, cancelled)
            finally:
                child.kill()
        if child.returncode == 0 or cancelled():
            return None
        log.seek(0)
        said = log.read().decode(errors="replace").strip()
    failure = _describe(child.returncode, said) if ended else "the solver hung past its time limit, and was stopped"
    with suppress(OSError):  # The table still says what went wrong.
        write_bytes(folder / ERROR, f"{failure}\n\n{said}\n".encode())
    return failure


def _wait(child: subprocess.Popen[bytes], deadline: float, cancelled: Callable[[], bool]) -> bool:
    """Whether the child ended by itself."""
    while time.monotonic() < deadline:
        if cancelled():
            _tell(child, "cancel")
            return _ends_within(child, CANCEL_SECONDS)
        if _ends_within(child, POLL_SECONDS):
            return True
    return False


def _ends_within(child: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        child.wait(seconds)
    return child.returncode is not None


def _tell(child: subprocess.Popen[bytes], line: str) -> None:
    assert child.stdin is not None
    unsent = f"{line}\n".encode()
    with suppress(OSError):  # A dead child is told by its exit code.
        while unsent:
            unsent = unsent[os.write(child.stdin.fileno(), unsent) :]


def _describe(exit_code: int, said: str) -> str:
    if exit_code < 0:
        return f"the solver's process was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return said.splitlines()[-1] if said else f"the solver's process ended with code {exit_code}"
