"""The name that a cell stands for, even once a spreadsheet has taken it for a number or a date."""

import re
from collections.abc import Iterable
from datetime import date

from cases.errors import Unreadable
from cases.readers.cells import Percent, Shown
from cases.readers.text import folded
from cases.readers.values import read_name

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/](\d\d?)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SHOWN_DAY = re.compile(rf"(\d\d?)-({'|'.join(_MONTHS)})", re.IGNORECASE)


def spelt_as_in(names: Iterable[str], value: object) -> str:
    """The one name that the cell matches but for letter case, spacing or a spreadsheet's doing, or else its own text.

    Raises Unreadable if a spreadsheet could have made it of several."""
    names, is_bare = list(names), isinstance(value, int | float | date) and not _is_spelt_out(value)
    if not is_bare:
        text = read_name(value)
        matches = [text] if text in names else [name for name in names if folded(name) == folded(text)]
        if len(matches) == 1:
            return matches[0]
    number, day = _number(value), _day_shown(value)
    matches = [name for name in names if (number is not None and _number(name) == number) or _is_day(name, day)]
    if len(matches) > 1:
        problem = f"a spreadsheet makes this of {' and of '.join(matches)}"
        raise Unreadable(problem, "Format the cell as Text, and type the name again")
    return matches[0] if matches else read_name(value)


def _is_spelt_out(value: object) -> bool:
    """Whether the cell shows more than a bare number, as under the format 000."""
    if isinstance(value, Shown) and value.text:
        return value.text != f"{value:.15g}"
    return isinstance(value, bool | Percent)


def _number(value: object) -> float | None:
    text = repr(float(value)) if isinstance(value, float) else str(value).strip()
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _day_shown(value: object) -> set[int]:
    """The day and month of a date, or of one saved as 2-Jan."""
    if isinstance(value, date):
        return {value.day, value.month}
    parts = _SHOWN_DAY.fullmatch(str(value))
    return {int(parts[1]), _MONTHS.index(parts[2].lower()) + 1} if parts else set()


def _is_day(name: str, day: set[int]) -> bool:
    """In either order, since that depends on the spreadsheet's region."""
    parts = _DAY_AND_MONTH.fullmatch(name)
    return parts is not None and set(map(int, parts.groups())) == day
