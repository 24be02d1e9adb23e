"""The event grid: fixed events from the case, free events between them, and the flows in its slots."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.problem import SHORTEST_SLOT, Problem

_FEW_SLOTS = 8


@frozen(eq=False)
class Flows:
    """A lineup with its times and volumes. `times` has one more entry than there are slots."""

    times: Floats
    on: Mask
    volume: Floats

    @property
    def hours(self) -> Floats:
        return np.diff(self.times)

    def on_grid(self, times: Floats) -> "Flows":
        """The same flows in other slots. Exact when the new grid holds every event at which something changes."""
        hours, middles = self.hours, (times[:-1] + times[1:]) / 2
        slots = np.searchsorted(self.times, middles) - 1
        on = self.on[:, np.clip(slots, 0, len(hours) - 1)] & (slots < len(hours))
        within = np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(hours) - 1)
        gone = times - self.times[within]
        ahead = 1 - np.divide(gone, hours[within], out=1.0 * (gone >= 0), where=hours[within] > 0).clip(0, 1)
        reached = self.volume.cumsum(axis=1)[:, within] - ahead * self.volume[:, within]
        return Flows(times, on, np.maximum(np.diff(reached, axis=1), 0.0))

    def keeping(self, events: Mask) -> "Flows":
        """Without the other events: each slot takes the lineup of the longest of those that it replaces."""
        kept = np.flatnonzero(events)
        on = self.on[:, np.lexsort((-self.hours, np.cumsum(events[:-1])))[kept[:-1]]]
        return Flows(self.times[kept], on, np.add.reduceat(self.volume, kept[:-1], axis=1))


@frozen(eq=False)
class Lineups:
    """What a solver found, the best last. `finished` means that it searched the whole frame."""

    found: list[Flows]
    finished: bool


def idle(problem: Problem, times: Floats) -> Flows:
    shape = len(problem.links), len(times) - 1
    return Flows(times, np.zeros(shape, dtype=bool), np.zeros(shape))


def is_fixed(problem: Problem, times: Floats) -> Mask:
    fixed = np.isin(times, problem.events)
    fixed[-1] = True
    return fixed


def without_empty_slots(problem: Problem, flows: Flows) -> Flows:
    """Drop the events that the LP has moved onto a neighbour."""
    times = flows.times.copy()
    nearest = problem.events[np.abs(times[:, None] - problem.events).argmin(axis=1)]
    times = np.maximum.accumulate(np.where(np.abs(times - nearest) < 1e-6, nearest, times))
    keep = np.diff(times, prepend=-1.0) >= 1e-6
    times[np.flatnonzero(keep)[-1]] = times[-1]
    keep[[np.flatnonzero(keep)[-1], -1]] = False, True
    return evolve(flows, times=times).keeping(keep)


def without_idle_events(problem: Problem, flows: Flows, kept: Iterable[float] = ()) -> Flows:
    """Drop the free events at which the lineup does not change, but for those at the hours `kept`."""
    keep = is_fixed(problem, flows.times)
    for hour in kept:
        keep |= np.abs(flows.times - hour) < SHORTEST_SLOT
    keep[1:-1] |= (flows.on[:, 1:] != flows.on[:, :-1]).any(axis=0)
    for pool in problem.tracking.pools if len(flows.hours) <= _FEW_SLOTS else ():
        if pool in problem.case.mixers:
            # A pool may do best by making one blend and then another.
            fed = flows.volume[problem.into[pool]]
            keep[1:-1] |= (np.abs(np.diff(fed / np.maximum(fed.sum(axis=0), 1e-300))) > 1e-3).any(axis=0)
    return flows.keeping(keep)


def with_events(problem: Problem, times: Floats, wanted: Iterable[float], apart: float = 10 * SHORTEST_SLOT) -> Floats:
    """The grid with each wanted event that, moved onto the step, lies at least `apart` from all others."""
    step, grid = problem.case.step, times.tolist()
    for hour in wanted:
        hour = step * round(hour / step) if step else hour
        place = bisect_left(grid, hour)
        if grid[0] < hour < grid[-1] and min(grid[place] - hour, hour - grid[place - 1]) >= apart:
            grid.insert(place, hour)
    return np.array(grid, dtype=float)


def with_free_events(problem: Problem, count: int, weights: Floats) -> Floats:
    """The fixed events and that many more, shared among the periods by their weights, as far as the step allows."""
    slots = np.ones(len(weights), dtype=int)
    for _ in range(count):
        slots[(weights / slots).argmax()] += 1
    periods = zip(problem.events[:-1], problem.events[1:], slots, strict=True)
    wanted = [hour for start, end, parts in periods for hour in np.linspace(start, end, parts + 1)[1:-1]]
    return with_events(problem, problem.events, wanted)


def subdivided(problem: Problem, times: Floats, longest: float, start: float = 0.0, end: float = math.inf) -> Floats:
    """The grid with no slot between `start` and `end` longer than `longest`, as far as the step allows."""
    wanted = [
        hour
        for first, last in pairwise(times.tolist())
        if last - first > longest and first <= end and last >= start
        for hour in np.linspace(first, last, math.ceil((last - first) / longest - 1e-9) + 1)[1:-1]
        if start <= hour <= end
    ]
    return with_events(problem, times, wanted)


@frozen(eq=False)
class Frame:
    """What a stage may decide, around reference flows on the same grid."""

    flows: Flows
    period: Ints
    earliest: Floats
    latest: Floats
    must: Mask
    """Lines that stay in use, by slot."""
    may: Mask
    """Lines that may be in use, by slot."""
    frozen: Mask
    """Slots whose volumes stay as they are."""
    pooled: Mask
    """Lines that may flow with no lineup, and so with none of its rules: a plan for what is decided later."""
    automatic: Mask
    """Lines that may flow as the lineup of others demands."""

    @cached_property
    def flowing(self) -> Mask:
        return self.may | self.pooled | self.automatic

    @cached_property
    def free(self) -> Mask:
        return self.may & ~self.must

    @property
    def slots(self) -> int:
        return len(self.period)

    @cached_property
    def longest(self) -> Floats:
        return self.latest[1:] - self.earliest[:-1]

    @cached_property
    def shortest(self) -> Floats:
        return np.maximum(self.earliest[1:] - self.latest[:-1], 0.0)


def frame_around(
    problem: Problem,
    flows: Flows,
    *,
    free: Mask | bool = False,
    reach: Floats | float = 0.0,
    frozen: Mask | bool = False,
    pooled: Mask | bool = False,
) -> Frame:
    """A frame in which the `free` part of the lineup may change, and each free event may move by `reach` hours."""
    times, period = flows.times, problem.period_of(flows.times)
    still = np.broadcast_to(frozen, period.shape)
    moves = ~is_fixed(problem, times)
    moves[1:-1] &= ~(still[:-1] | still[1:])
    own = np.append(period, period[-1])
    earliest = np.where(moves, np.maximum(times - reach, problem.events[own]), times)
    latest = np.where(moves, np.minimum(times + reach, problem.events[own + 1]), times)
    earliest, latest = np.maximum.accumulate(earliest), np.minimum.accumulate(latest[::-1])[::-1]
    usable = problem.usable[:, period]
    deciding = free & ~still & usable
    always = (problem.passive[:, None] & usable) | problem.pinned[:, period]
    must, may = (flows.on & usable & ~deciding) | always, (flows.on & usable) | deciding | always
    planned = pooled & usable & ~always
    automatic = np.zeros_like(may)
    for line in np.flatnonzero(problem.automatic):
        automatic[line] = (may | planned)[problem.into[problem.links[line].to]].any(axis=0)
    return Frame(flows, period, earliest, latest, must & ~planned, may & ~planned, still, planned, automatic)
