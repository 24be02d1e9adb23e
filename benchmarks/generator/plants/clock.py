"""A generated plant's horizon and lab. Time passes in whole hours."""

import math
from datetime import datetime, timedelta
from functools import cached_property

from attrs import frozen

from cases.calendars import spans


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

    def release(self, received: int, settle: int, analysis: int) -> int:
        settled = received + settle
        if not (analysis and self.lab):
            return settled + analysis
        opens = next(opens for opens, closes in self._lab_spans if closes >= settled)
        return max(settled, math.ceil(opens)) + analysis

    @cached_property
    def _lab_spans(self) -> list[tuple[float, float]]:
        return spans(self.lab, self.start, self.hours)
