"""Reads a schedule from any of its files."""

from os import PathLike
from pathlib import Path

from cases.model import Case
from cases.readers.code_pages import stated_encoding
from hybrid.schedule.files.json_file import read_json
from hybrid.schedule.files.operations import read_operations
from hybrid.schedule.files.table import as_schedule_error
from hybrid.schedule.model import Schedule, ScheduleError
from hybrid.schedule.rebase import rebase


def read_schedule(path: str | PathLike[str], case: Case, *, encoding: str | None = None) -> Schedule:
    """Reads schedule.json, transfers.csv or schedule.xlsx, or the schedule.json in a folder.

    A schedule.json made for another start is moved onto this case, at the same clock times.
    `encoding` is the code page of text that is not Unicode."""
    with as_schedule_error(), stated_encoding(encoding):
        return _read(Path(path), case)


def _read(path: Path, case: Case) -> Schedule:
    if path.is_dir():
        path /= "schedule.json"
    if path.suffix.lower() != ".json":
        return read_operations(path, case)
    stated = read_json(path, case)
    if stated.case is None or stated.case.start == case.start:
        return stated
    moved = rebase(stated, case)
    if stated.transfers and not moved.transfers:
        raise ScheduleError(
            f"{path}: the schedule starts on {stated.case.start}, and none of it falls within the case, "
            f"which runs from {case.start} to {case.end}."
        )
    return moved
