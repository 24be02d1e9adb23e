"""Undoes a spreadsheet's rounding of clock times. The replay then judges the transfers as strictly as any."""

import math
from collections.abc import Sequence
from datetime import datetime
from statistics import median_low
from typing import NamedTuple

from attrs import evolve

from cases.calendars import Span
from cases.plant import INSTANT, Plant
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from hybrid.schedule.replay import replay

SECOND, MINUTE, QUARTER = 1 / 3600, 1 / 60, 1 / 4
_WAYS = ((-0.5, 0.5), (0.0, 1.0))
"""Where a true time lies from the one shown, in seconds or minutes: a spreadsheet rounds, or cuts off."""
_MANY_ODD_TIMES = 6
"""Among this many times off the quarter hour, some other may well lie on it by chance."""


class InFull(NamedTuple):
    """What the other columns of our own files say of a transfer's times. An edit leaves them out of date."""

    start_hour: float | None
    end_hour: float | None
    hours: float | None

    def shifted(self, by: float) -> "InFull":
        start, end = (None if hour is None else hour + by for hour in (self.start_hour, self.end_hour))
        return InFull(start, end, self.hours)


def own_start(transfers: list[Transfer], in_full: Sequence[InFull]) -> float | None:
    """The hour of this case from which most rows count their hours in full. None if the file has none."""
    pairs = [
        (shown, full)
        for transfer, row in zip(transfers, in_full, strict=True)
        for shown, full in ((transfer.start, row.start_hour), (transfer.end, row.end_hour))
        if full is not None and math.isfinite(full)
    ]
    if not pairs:
        return None
    if 2 * sum(abs(shown - full) < MINUTE + INSTANT for shown, full in pairs) >= len(pairs):
        return 0.0
    # No rounding has touched a time that is a whole number of minutes from the start.
    exact = [(shown, full) for shown, full in pairs if abs(math.remainder(full, MINUTE)) < INSTANT]
    began = median_low(shown - full for shown, full in exact or pairs)
    if 2 * sum(abs(shown - full - began) < MINUTE + INSTANT for shown, full in pairs) <= len(pairs):
        return 0.0
    return began


def unrounded(plant: Plant, transfers: list[Transfer], in_full: Sequence[InFull]) -> tuple[list[Transfer], float]:
    """The transfers, and the most hours by which a time was moved on no better evidence than the rules.

    Raises ScheduleError if the rounding has left a transfer with no length."""
    times = {hour for transfer in transfers for hour in (transfer.start, transfer.end)}
    grain = next((each for each in (MINUTE, SECOND) if all(_is_on(plant, hour, each) for hour in times)), None)
    if grain is None:
        return transfers, 0.0
    if restored := _restored(plant, transfers, in_full, grain):
        return restored, 0.0
    return _fitted(plant, transfers, in_full, grain)


def _is_on(plant: Plant, hour: float, grain: float) -> bool:
    since_midnight = hour - plant.hour(datetime.combine(plant.case.start, datetime.min.time()))
    return abs(since_midnight - grain * round(since_midnight / grain)) < INSTANT


def _restored(plant: Plant, transfers: list[Transfer], in_full: Sequence[InFull], grain: float) -> list[Transfer]:
    """With each time in full, where the row has not been edited since. Empty if the file has none in full."""

    def is_shown_as(shown: float, full: float, way: Span) -> bool:
        # A time is cut off to the minute only once it has been rounded to the second.
        earliest = way[0] * grain or -SECOND / 2
        return earliest - INSTANT <= full - shown < min(way[1] * grain + INSTANT, grain - INSTANT)

    pairs = [
        (shown, full)
        for transfer, row in zip(transfers, in_full, strict=True)
        for shown, full in ((transfer.start, row.start_hour), (transfer.end, row.end_hour))
        if full is not None
    ]
    # One way holds for the whole file, or an edit by a minute could pass for the other.
    way = max(_WAYS, key=lambda way: sum(is_shown_as(*pair, way) for pair in pairs))
    meanings: dict[float, set[float]] = {}
    for shown, full in pairs:
        if is_shown_as(shown, full, way):
            meanings.setdefault(shown, set()).add(full)
    fixed = set(plant.fixed_events)

    def meant(shown: float, full: float | None) -> float:
        if full is not None and is_shown_as(shown, full, way):
            return full
        # Whoever types the time that another row shows means that row's time.
        others = meanings.get(shown, {shown})
        return min(others) if max(others) - min(others) < INSTANT and shown not in fixed else shown

    rows = zip(transfers, in_full, strict=True) if meanings else ()
    return [evolve(t, start=meant(t.start, row.start_hour), end=meant(t.end, row.end_hour)) for t, row in rows]


def _fitted(
    plant: Plant, transfers: list[Transfer], in_full: Sequence[InFull], grain: float
) -> tuple[list[Transfer], float]:
    """With the times that break the fewest rules, among those that would be shown as these are."""
    lengths = _lengths(transfers, in_full, grain)
    times = {hour for transfer in transfers for hour in (transfer.start, transfer.end)}
    loose = {hour for hour in times if not _is_on(plant, hour, QUARTER)}
    loose = times if len(loose) >= _MANY_ODD_TIMES else loose
    for transfer, row in zip(transfers, in_full, strict=True):
        is_rounded = len(loose) >= _MANY_ODD_TIMES or 0 < (row.hours or 0) < grain
        if transfer.start == transfer.end and grain == MINUTE and is_rounded:
            raise ScheduleError(
                f"its times are rounded to the minute, which leaves {transfer.line} no time to flow at "
                f"{plant.clock(transfer.start):%Y-%m-%d %H:%M}. Save it with seconds, or use the original."
            )
    for transfer, (least, most) in lengths.items():
        if not least <= transfer.end - transfer.start <= most:
            loose = loose | {transfer.start, transfer.end}
    best, fewest = transfers, len(replay(plant, Schedule(transfers)).broken) if loose else 0
    for earliest, latest in _WAYS:
        if fewest:
            from hybrid.schedule.files.time_fit import fitted  # It loads SciPy, which few files need.

            moved = fitted(plant, transfers, loose, (earliest * grain, latest * grain), lengths)
            if (faults := len(replay(plant, Schedule(moved)).broken)) < fewest:
                best, fewest = moved, faults
    moves = (max(abs(a.start - b.start), abs(a.end - b.end)) for a, b in zip(best, transfers, strict=True))
    return best, max(moves, default=0.0)


def _lengths(transfers: list[Transfer], in_full: Sequence[InFull], grain: float) -> dict[Transfer, tuple[float, float]]:
    """The range of each transfer's true length, where the column Hours still fits its row."""
    stated = {t: row.hours for t, row in zip(transfers, in_full, strict=True) if row.hours is not None}
    doubt = INSTANT / 10 + (0.005 if all(hours == round(hours, 2) for hours in stated.values()) else 0.0)
    return {t: (h - doubt, h + doubt) for t, h in stated.items() if abs(t.end - t.start - h) < grain + doubt - INSTANT}
