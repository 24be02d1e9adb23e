"""Puts things that overlap in time into rows in which they do not."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from cases.calendars import Span
from hybrid.schedule.tolerances import TIME

_Item = TypeVar("_Item")


def packed(items: Iterable[_Item], span: Callable[[_Item], Span]) -> list[list[_Item]]:
    rows: list[list[_Item]] = []
    for item in sorted(items, key=span):
        free = next((row for row in rows if span(row[-1])[1] <= span(item)[0] + TIME), None)
        if free is None:
            rows.append([item])
        else:
            free.append(item)
    return rows
