"""Keeps a second run out of an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cases.atomic import OutputError, reporting_failure

LOCK = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder and holds it, or raises OutputError. The system frees the lock of a process that dies."""
    # Colleagues who share a folder must all be able to open its lock.
    lock = FileLock(folder / LOCK, blocking=False, mode=0o666)
    with reporting_failure(folder), suppress(Timeout):
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    if not lock.is_locked:
        raise OutputError(f"another run is writing to {folder}. Wait for it to end, or choose another output folder.")
    try:
        yield
    finally:
        lock.release()
