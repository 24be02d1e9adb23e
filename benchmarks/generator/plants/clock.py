"""A generated plant's horizon and lab. Time passes in whole hours."""

import math
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from functools import cached_property

from attrs import frozen

from cases.calendars import covers, spans


@frozen(slots=False)
class Clock:
    start: datetime
    hours: int
    lab: tuple[str, ...]
    """Empty if the lab never closes."""

    def stamp(self, hour: int) -> str:
        return f"{self.start + timedelta(hours=hour):%Y-%m-%d %H:%M}"

    def period(self, start: int, end: int) -> str:
        return f"{self.stamp(start)} to {self.stamp(end)}"

    def day(self, hour: int) -> str:
        return self.stamp(hour).split()[0]

    def shifts(self, calendar: list[str]) -> list[tuple[int, int]]:
        """The calendar's spans that lie wholly inside the horizon."""
        found = spans(calendar, self.start, self.hours)
        return [(int(start), int(end)) for start, end in found if start >= 0 and end <= self.hours]

    def open_for(self, closed: Sequence[str], taken: Collection[int] | None = None) -> list[int]:
        """For each hour, how many follow until the calendar, an hour that is `taken`, or the horizon's end."""
        shut, ahead = spans(closed, self.start, self.hours), [0] * (self.hours + 1)
        for hour in reversed(range(self.hours)):
            ahead[hour] = 0 if covers(shut, hour) or hour in (taken or ()) else ahead[hour + 1] + 1
        return ahead[:-1]

    def release(self, received: int, settle: int, analysis: int) -> int:
        settled = received + settle
        if not (analysis and self.lab):
            return settled + analysis
        opens = next(opens for opens, closes in self._lab_spans if closes >= settled)
        return max(settled, math.ceil(opens)) + analysis

    @cached_property
    def _lab_spans(self) -> list[tuple[float, float]]:
        return spans(self.lab, self.start, self.hours)
