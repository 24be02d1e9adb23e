"""Writes out each order that repeats as the plain orders that it stands for."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

from cases import limits
from cases.calendars import dated_period, entry_spans, is_weekly
from cases.errors import Fault, Unreadable, refusal
from cases.fields import ORDER
from cases.readers.periods import stamp, weekdays
from cases.shapes import Period
from cases.validation.builder import Builder
from cases.validation.entries import Entry, KeyPath

Window = tuple[datetime, datetime]

SERIES = "series"
"""Under this key, each repeat keeps the name of the order that it comes from, until the list is settled."""
_DAY = timedelta(days=1)
_POSITION = re.compile(r"(?<=\.orders)\[\d+\]")
_ONE_WINDOW = "Give only the first window, and the last day on which it repeats as last_day"
_OWN_KEYS = ("every", "last_day")


class Repeats:
    """Repeats run from the start of the horizon to its end, or to their last day even if that lies beyond."""

    def __init__(self, horizon: Window) -> None:
        self._start, self._end = horizon
        self._count = 0

    def written_out(self, order: Entry, path: KeyPath, faults: list[Fault]) -> list[Entry]:
        """An order that does not repeat stays as it is. One that is at fault gives none."""
        if not is_repeating(order):
            if last_day := _stated(order, "last_day"):
                faults.append(
                    Fault(last_day.where((*path, "last_day")), None, "the order does not repeat", "Add every")
                )
            return [order]
        builder = Builder()
        shapes = {key: ORDER.fields[key].shape for key in (*_OWN_KEYS, "due")} | {"during": Period()}
        stated = {k: builder.build(e, shape, (*path, k)) for k, shape in shapes.items() if (e := _stated(order, k))}
        faults += builder.faults
        try:
            return [] if builder.faults else list(self._orders(order, stated))
        except Unreadable as flaw:
            every = order.value["every"]
            faults.append(flaw.at(every.where((*path, "every")), ", ".join(stated["every"])))
            return []

    def _orders(self, order: Entry, stated: dict[str, Any]) -> Iterator[Entry]:
        during, due, name = stated.get("during"), stated.get("due"), order.value_of("name")
        first = dated_period(during) if during and not is_weekly(during) else None
        if due and not first:
            raise Unreadable(
                "its due time repeats with its window, which has no date", "Give its first window as during"
            )
        if order.value_of("under_way") or order.value_of("left"):
            raise Unreadable("an order that is under way or has left is a single one", "Give it a row of its own")
        if first and "last_day" in stated and stated["last_day"].date() < first[0].date():
            raise Unreadable("its last_day is before its first window", "Correct one of them")
        kept = {key: entry for key, entry in order.value.items() if key not in _OWN_KEYS}
        windows = list(self._windows(stated, first))
        if not name and any(later[0] < earlier[1] for earlier, later in pairwise(windows)):
            raise Unreadable("its window is so long that the repeats overlap", _ONE_WINDOW)
        for begin, end in windows:
            is_day = begin.time() == time() and end - begin == _DAY
            own: dict[str, object] = {"during": str(begin.date()) if is_day else f"{stamp(begin)} to {stamp(end)}"}
            own |= {"name": f"{name} {begin.date()}", SERIES: name} if isinstance(name, str) else {}
            own |= {"due": due + (begin - first[0])} if due and first else {}
            self._count += 1
            if self._count > limits.REPEATS:
                problem = f"the repeating orders stand for more than the limit of {limits.REPEATS:,}"
                raise refusal(order.where(), problem, "Shorten the horizon, or give an earlier last_day")
            yield order.holding(kept | {key: order.holding(value) for key, value in own.items()})

    def _windows(self, stated: dict[str, Any], first: Window | None) -> Iterator[Window]:
        days = {day for text in stated["every"] for day in weekdays(text)}
        if not days:
            raise Unreadable("this names no day", "Give day, or weekdays such as Mon-Fri")
        if first and first[1] - first[0] > 7 * _DAY:
            raise Unreadable("its window is over a week long", _ONE_WINDOW)
        eve = datetime.combine(self._start.date(), time()) - 7 * _DAY
        last: date = stated["last_day"].date() if "last_day" in stated else self._end.date()
        count = min((last - eve.date()).days + 1, limits.HORIZON_DAYS + 10)
        if first:
            every_day = [(first[0] + shift, first[1] + shift) for shift in _shifts(first[0].date(), eve.date(), count)]
        else:
            hours = entry_spans(stated.get("during", "00:00-24:00"), eve, 24.0 * count)
            every_day = [(eve + _minutes(begin), eve + _minutes(end)) for begin, end in hours]
        for begin, end in every_day:
            is_wanted = "last_day" in stated or begin < self._end
            if begin.weekday() in days and end > self._start and begin.date() <= last and is_wanted:
                yield begin, end


def is_repeating(order: Entry) -> bool:
    return _stated(order, "every") is not None


def once_for_repeats(faults: Iterable[Fault]) -> list[Fault]:
    """One mistake in a repeating order shows in each of its repeats, which all stand at one place in the file."""
    firsts: dict[str, Fault] = {}
    for fault in faults:
        has_place = ", " in fault.where
        firsts.setdefault(_POSITION.sub("", str(fault), count=1) if has_place else str(fault), fault)
    return list(firsts.values())


def _stated(order: Entry, key: str) -> Entry | None:
    child = order.child(key)
    return child if child and child.value is not None else None


def _shifts(first: date, eve: date, count: int) -> Iterator[timedelta]:
    """From the first day to each of the `count` days from the `eve` that is not before it."""
    lead = (eve - first).days
    return (days * _DAY for days in range(max(lead, 0), lead + count))


def _minutes(hours: float) -> timedelta:
    return timedelta(minutes=round(hours * 60))
