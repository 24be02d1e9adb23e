"""Reads a schedule from any of its files."""

from os import PathLike
from pathlib import Path

from cases.model import Case
from cases.readers.code_pages import stated_encoding
from hybrid.schedule.files.json_file import read_json
from hybrid.schedule.files.operations import outside_the_case, read_operations
from hybrid.schedule.files.table import as_schedule_error
from hybrid.schedule.model import Schedule
from hybrid.schedule.rebase import rebase


def read_schedule(path: str | PathLike[str], case: Case, *, encoding: str | None = None) -> Schedule:
    """Reads schedule.json, transfers.csv or schedule.xlsx, or the schedule.json in a folder.

    A schedule made for another start keeps its clock times, and is cut to this case's horizon.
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
        raise outside_the_case(path, stated.case.start, case)
    return moved
