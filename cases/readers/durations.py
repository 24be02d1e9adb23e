"""Lengths of time as people write them: `20 min`, `0:20`, `1 h 30`, `2 days` or `1/3`."""

import re
from collections.abc import Callable
from datetime import time, timedelta
from fractions import Fraction

from cases.readers.text import narrow, tidy
from cases.units import SECONDS_IN

_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+)[:h] ?([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?(?:h|hrs?))?")
_FRACTION = re.compile(r"(?:(\d+) )?(\d+)/([1-9]\d*)(?: ?h)?")
_PART = r"([.,]?\d[\d.,]*) ?([a-z]+)\.?,? ?"
_LONGEST = 60


def seconds_in(unit: str) -> int | None:
    """The length of a unit of time; None if the word is not one."""
    return SECONDS_IN.get(unit.casefold())


def numbers_in(value: object) -> list[object]:
    """The numbers that a duration is written with."""
    return [number for number, _ in _parts(value)] or [value]


def hours_in(value: object, number: Callable[[str], float]) -> float | None:
    """None if the value is a bare number, or no duration at all. `number` reads the numbers before units."""
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        return value / timedelta(hours=1)
    if clock := _CLOCK.fullmatch(_plain(value)):
        days, hours, minutes, seconds = (Fraction(part.replace(",", ".")) for part in clock.groups("0"))
        return float(24 * days + hours + minutes / 60 + seconds / 3600)
    if fraction := _FRACTION.fullmatch(_plain(value)):
        return float(int(fraction[1] or 0) + Fraction(int(fraction[2]), int(fraction[3])))
    parts = _parts(value)
    return float(sum(Fraction(repr(number(text))) * unit for text, unit in parts) / 3600) if parts else None


def _plain(value: object) -> str:
    return " ".join(narrow(tidy(value)).casefold().split()) if isinstance(value, str) and len(value) < _LONGEST else ""


def _parts(value: object) -> list[tuple[str, int]]:
    """Each number with the seconds in its unit, if the units run from the longest to the shortest."""
    text = _plain(value)
    parts = [(number, SECONDS_IN.get(unit, 0)) for number, unit in re.findall(_PART, text)]
    units = [unit for _, unit in parts]
    return parts if not re.sub(_PART, "", text) and all(units) and units == sorted(set(units), reverse=True) else []
