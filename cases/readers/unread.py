"""Sheets and CSV files that are no table of a case, and that their author may still expect to count."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from pathlib import Path

from cases.errors import Fault, notify
from cases.fields import NODE_SECTIONS
from cases.readers.grids import Grid
from cases.readers.notation import is_date
from cases.readers.text import folded
from cases.readers.values import line_name, name_of
from cases.sheets import SHEETS
from cases.validation.entries import Entry

_RESULTS = ("transfers.csv", "ship-calls.csv")
"""What a solve writes, perhaps into the case's own folder."""
_TO_IGNORE = "To have it ignored, start its name with #"
_MAYBE_DATE = re.compile(r"(?=\b(\w{1,9}(?:[-/.]|\.? )\w{1,9}(?:[-/.]|[.,]? )\d{1,4})(?!\d))")
_DAY_AND_MONTH = re.compile(r"(?=(^\d{1,2}/\d{1,2}$|\b\d{1,2}[- ][^\W\d]{3,9}\b|\b[^\W\d]{3,9} \d{1,2}\b))")
_ORDINAL_ENDING = re.compile(r"(?<=\d)(?:st|nd|rd|th)(?: of)?\b", re.IGNORECASE)
_EAST_ASIAN_DATE = re.compile(r"\d ?[月월] ?\d{1,2} ?[日号일]")
_COMPACT_DATE = re.compile(r"20\d{6}")
_PARTS = re.compile(r"\s*[,;|\t\n/&+]\s*")
_WORDS_IN_A_LABEL = 3


def account_for_unread(grids: Iterable[Grid], roots: Iterable[Entry]) -> Iterator[Fault]:
    """A fault for each grid that names the equipment in `roots` beside dates. The user is told of the others."""
    sections = (*NODE_SECTIONS, "lines", "equipment")
    names = {_plain(name): name for root in roots for section in sections for name in root.named(section)}
    for grid in grids:
        namesake = SHEETS.get(folded(grid.sheet or Path(grid.file).stem))
        if Path(grid.file).name not in _RESULTS and (found := _named_beside_dates(grid, names)):
            problem = f"this names {found[0]} beside dates ({found[1]}), and is not read as a table of the case"
            remedy = "Name and head it as one, such as outages with the columns node, from and to"
            remedy = f"Give it the columns {', '.join(namesake.columns)}" if namesake else remedy
            yield Fault(grid.title, None, problem, f"{remedy}. {_TO_IGNORE}")
        elif namesake:
            remedy = f"To have it read, give {', '.join(namesake.columns)}"
            notify(grid.title, "this is skipped, as it lacks the columns of that table", remedy)
        else:
            notify(
                grid.title, "this is skipped, as it is no table of a case", "To mark it as notes, start its name with #"
            )


def _named_beside_dates(grid: Grid, names: Mapping[str, str]) -> tuple[str, str] | None:
    """The first such name, and its place. One date that shares no row or column with a name only dates the sheet."""
    cells = [(row, column, cell) for row, cells in grid.rows for column, cell in enumerate(cells) if cell is not None]
    dates = [(row, column) for row, column, cell in cells if _holds_a_date(cell)]
    for row, column, cell in cells if dates else ():
        is_beside = len(dates) > 1 or row == dates[0][0] or column == dates[0][1]
        if is_beside and (name := _name_in(cell, names)):
            return name, f"row {row}" if grid.sheet else grid.spot(row)
    return None


def _holds_a_date(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    text = _ORDINAL_ENDING.sub("", cell)
    dates = [*_MAYBE_DATE.findall(text), *(f"{day} 2000" for day in _DAY_AND_MONTH.findall(text))]
    dates += [text] if _COMPACT_DATE.fullmatch(text) else []
    return any(map(is_date, dates)) or _EAST_ASIAN_DATE.search(text) is not None


def _name_in(cell: object, names: Mapping[str, str]) -> str | None:
    """A name alone, in a list or in a short label such as `tank A`. In a sentence, only a tag such as T-101 is one."""
    if isinstance(cell, date):
        return None
    text = name_of(cell)
    parts = [line_name(text), *_PARTS.split(text)]
    for part in parts[1:]:
        words = [word.strip("():.") for word in part.split()]
        is_label = len(words) <= _WORDS_IN_A_LABEL
        parts += [word for word in words if is_label or (re.search(r"\d", word) and word[0].isalpha())]
    return next((names[_plain(part)] for part in parts if _plain(part) in names), None)


def _plain(name: str) -> str:
    return folded(name).replace("_", "")
