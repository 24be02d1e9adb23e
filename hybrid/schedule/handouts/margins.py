"""How far qualities lie inside the specs that are in force at the time."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from cases.model import Limits
from cases.plant import Plant
from hybrid.schedule.tolerances import TIME, quality_tolerance
from hybrid.schedule.trace import Quality, Trace
from hybrid.schedule.transfer import Transfer

Spec = Mapping[str, Limits]
_QUARTER_MINUTE = 1 / 240


class Margin(NamedTuple):
    """A value beside one side of a spec."""

    name: str
    side: str
    limit: float
    value: float
    hour: float
    tolerance: float

    @property
    def room(self) -> float:
        """Below 0 is off spec. What is within the replay's tolerance counts as on the limit."""
        room = self.value - self.limit if self.side == "min" else self.limit - self.value
        return 0.0 if abs(room) <= self.tolerance else room


def limits_at(plant: Plant, limits: Limits, hour: float) -> tuple[float | None, float | None]:
    low, high = (None if side is None else plant.at(side, hour) for side in (limits.min, limits.max))
    return low, high


def stretches(plant: Plant, limits: Iterable[Limits], start: float, end: float) -> list[tuple[float, float]]:
    """These hours, cut wherever one of the limits takes a step."""
    sides = (side for each in limits for side in (each.min, each.max) if isinstance(side, tuple))
    steps = {plant.hour(step.from_) for side in sides for step in side}
    return list(pairwise([start, *sorted(hour for hour in steps if start + TIME < hour < end - TIME), end]))


def margins_at(plant: Plant, specs: Iterable[Spec], quality: Quality, hour: float) -> Iterator[Margin]:
    """Against the limits that hold just before `hour`, as for what has been made by then."""
    for spec in specs:
        for name, limits in spec.items():
            low, high = limits_at(plant, limits, min(max(hour - TIME, 0.0), plant.horizon - TIME))
            for side, limit, other in (("min", low, high), ("max", high, low)):
                if limit is not None and name in quality:
                    yield Margin(name, side, limit, quality[name], hour, quality_tolerance(limit, other))


def margins_of(plant: Plant, trace: Trace, specs: list[Spec], run: Transfer) -> list[Margin]:
    """For each property and side, the least margin of what a run carries, dated by the start of that stretch."""
    found = []
    for start, end in stretches(plant, (each for spec in specs for each in spec.values()), run.start, run.end):
        for extreme in trace.extremes(evolve(run, start=start, end=end)):
            found += [margin._replace(hour=start) for margin in margins_at(plant, specs, extreme, end)]
    return least(found)


def first_reached(trace: Trace, run: Transfer, margin: Margin) -> Margin:
    """The run's margin, dated by when its quality first comes that near, as one run may carry many blends."""
    before, by = margin.hour, run.end
    sign = 1 if margin.side == "min" else -1
    while by - before > _QUARTER_MINUTE:
        middle = (before + by) / 2
        worst = trace.extremes(evolve(run, start=margin.hour, end=middle))[sign < 0].get(margin.name)
        is_reached = worst is not None and sign * (worst - margin.value) <= margin.tolerance
        before, by = (before, middle) if is_reached else (middle, by)
    return margin._replace(hour=max(round(before * 60) / 60, margin.hour))


def least(margins: Iterable[Margin]) -> list[Margin]:
    """The tightest of each property and side."""
    tightest: dict[tuple[str, str], Margin] = {}
    for margin in margins:
        if margin.room <= tightest.setdefault((margin.name, margin.side), margin).room - margin.tolerance:
            tightest[margin.name, margin.side] = margin
    return list(tightest.values())


def least_room(margins: Iterable[Margin], name: str) -> float | None:
    return min((margin.room for margin in margins if margin.name == name), default=None)
