"""Lines up one section to the horizon's end, a window at a time. The first part of each is kept."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.grid import Flows, Lineups, frame_around, subdivided
from cases.solving.mixing import rough_contents
from cases.solving.sections import Boundary
from cp_stage.stage import CpOptions, line_up
from hybrid.search.evaluator import Evaluator

_LONG_DELAY = 3.0
"""Times its stay, by which a ship may lag behind the berth plan at most."""
_SOFT = 99
"""The number of the last way, in which the rules have slack."""
_MOST_SHORT = 0.3
"""The share by which what is due may fall short, before all rules give way. CP-SAT is aimless once they do."""
_GROWTH, _SHRINKAGE = 1.05, 0.75
_OTHER_QUALITY = 0.05
"""A change of a tank's margins that a blend would feel."""
_LEAST_HOURS = 24.0
"""A window looks this far beyond a tank's wait, for which it may take twice its width."""
_LAST_WIDTH = 1.3
"""The last window may take this many widths, rather than leave a sliver."""
_FINER_SLOT = 0.6
"""The share of its longest slot to which a window that fails is refined."""


class RollingHorizon:
    """`flows` holds the past, and the plan for the rest. `free` are the lines to decide."""

    def __init__(
        self,
        evaluator: Evaluator,
        boundary: Boundary,
        flows: Flows,
        free: Mask,
        options: CpOptions,
        effort: float,
        budget: Budget,
        rng: Generator,
    ) -> None:
        self.problem, self.boundary, self.free, self.options = evaluator.problem, boundary, free, options
        self.settings = settings = evaluator.settings.horizon
        self.effort, self.budget, self.rng = effort * settings.effort, budget, rng
        self.flows = Flows(flows.times, flows.on.copy(), flows.volume.copy())
        self._penalty = evaluator.settings.evaluation.penalty * self.problem.dearest_price
        self._reach = 1.0
        """The share of a window's width that CP-SAT has been able to settle."""
        self._last_way = 0
        self._settled = 0.0
        """The hour before which nothing is taken back."""

    def line_up_from(self, start: float) -> Flows | None:
        """The flows with the section's lineup, which may break rules. None if not even such a one was found."""
        self._settled, horizon = start, self.flows.times[-1]
        while start < horizon:
            if (end := self._for_profit(start) or self._that_works(start)) is None:
                return None
            first, last = np.searchsorted(self.flows.times, [start, end]).tolist()
            kept = last if end == horizon else first + max(int((last - first) * self.settings.kept), 1)
            start = self.flows.times[self._foreseen_until(first, kept)]
        return self.flows

    def _for_profit(self, start: float) -> float | None:
        """The end of a wide window that was searched for profit."""
        if self.options.for_profit:
            end = self._end(start, self.settings.width_for_profit)
            result = self._solve(self.flows, self.options, self.settings.effort_for_profit, start, end)
            if result.found:
                return end
        return None

    def _that_works(self, start: float) -> float | None:
        """The end of the window that was lined up.

        If CP-SAT cannot settle it, freer ways would be harder still. So its rules then give way at a price, as they
        do last: the LP stage can often mend what the grid cannot, since it may change the past's volumes too.
        """
        width = self._width(start)
        for way, (flows, options, since) in enumerate(self._ways(start)):
            # What has just failed is likely to fail again, so the ways in between are tried only every other time.
            if 1 < way < self._last_way:
                continue
            result, end = self._twice(flows, options, since, start, width)
            if result.found:
                self._last_way = way * (way != self._last_way)
                return end
            if not result.finished:
                break
        self._settled, self._last_way = start, 0 if self._last_way == _SOFT else _SOFT
        for options in self._soft_ways():
            result, end = self._twice(self.flows, options, start, start, width)
            if result.found:
                return end
        return None

    def _twice(self, flows: Flows, options: CpOptions, since: float, start: float, width: int) -> tuple[Lineups, float]:
        """A window that is not settled at once is shortened, and searched in the other way."""
        settings = self.settings
        effort, end = self.effort * max(width / settings.width, 1), self._end(start, width)
        if (result := self._solve(flows, options, effort, since, end)).found or result.finished:
            self._reach = min(self._reach * _GROWTH, 1.0)
            return result, end
        self._reach *= _SHRINKAGE
        end = self._end(start, max(round(width * _SHRINKAGE), settings.least_width))
        return self._solve(flows, evolve(options, saves_phases=not options.saves_phases), 2 * effort, since, end), end

    @property
    def _freer(self) -> CpOptions:
        return evolve(self.options, for_profit=False, rollouts=0, leeway=2 * self.settings.leeway, delay=1.0)

    def _ways(self, start: float) -> Iterator[tuple[Flows, CpOptions, float]]:
        """Ever freer. A failure proves nothing: the plan, the window's past or its grid may be at fault."""
        flows, times, end = self.flows, self.flows.times, self._end(start, self._width(start))
        first, last = np.searchsorted(times, [start, end]).tolist()
        options, retries = evolve(self._freer, delay=_LONG_DELAY), self.settings.retries
        yield flows, evolve(self.options, for_profit=False, rollouts=0), start
        if "leeway" in retries:
            yield flows, self._freer, start
        if "earlier" in retries and (back := max(times[max(first - (last - first) // 2, 0)], self._settled)) < start:
            yield flows, options, back
        if "finer" in retries:
            finer = subdivided(self.problem, times, _FINER_SLOT * flows.hours[first:last].max(), start, end)
            yield flows.on_grid(finer), evolve(options, plain=False), start
        if "no quality" in retries and self.problem.tracking.chained:
            # Where blends feed blends, grades refuse much that the LP stage can blend.
            yield flows, evolve(options, ignores_quality=True), start
        if "other campaigns" in retries and self.boundary.campaigns is not None:
            # The campaign plan's buckets can be too long for a change that an order needs.
            yield flows, evolve(options, delay=None), start

    def _soft_ways(self) -> Iterator[CpOptions]:
        short = evolve(self._freer, penalty=self._penalty, most_short=_MOST_SHORT, delay=_LONG_DELAY)
        if "shortfall" in self.settings.retries:
            yield short
            if self.problem.tracking.chained:
                yield evolve(short, ignores_quality=True, delay=None)
        yield (soft := evolve(short, most_short=None, hinted=True))
        yield evolve(soft, ignores_quality=True, leeway=None, delay=None)

    def _width(self, start: float) -> int:
        """Where fixed events crowd the grid, a window must still see a tank through its wait and its next use."""
        products = map(self.problem.plant.product, self.boundary.section.tanks)
        wait = max((product.settle + product.analysis for product in products), default=0.0)
        first, last = np.searchsorted(self.flows.times, [start, start + wait + _LEAST_HOURS]).tolist()
        width = np.clip(last - first, self.settings.width, 2 * self.settings.width)
        return max(round(float(width) * self._reach), self.settings.least_width)

    def _end(self, start: float, width: int) -> float:
        times = self.flows.times
        first = int(np.searchsorted(times, start))
        return float(times[-1] if len(times) - first < _LAST_WIDTH * width else times[first + width])

    def _foreseen_until(self, first: int, last: int) -> int:
        """CP-SAT takes a tank to feed blends with what it held as the window began. That holds up to this slot."""
        problem, margins, flows = self.problem, self.boundary.margins, self.flows
        tanks = [
            tank
            for tank in self.boundary.section.tanks
            if tank in margins.needed.keys() - margins.steady.keys()
            and any(problem.links[line].to in margins.needed for line in problem.gauged[tank])
        ]
        if self.options.ignores_quality or not tanks:
            return last
        past = Flows(flows.times[: last + 1], flows.on[:, :last], flows.volume[:, :last])
        contents = rough_contents(problem, past, tanks)
        for tank in tanks:
            held = margins.of(contents[tank])[margins.needed[tank]]
            has_changed = np.abs(held[:, first:-1] - held[:, [first]]).max(axis=0, initial=0.0) > _OTHER_QUALITY
            sends = past.on[problem.gauged[tank], first:].any(axis=0)
            last = min([last, *(first + np.flatnonzero(has_changed & sends)).tolist()])
        return last

    def _solve(self, flows: Flows, options: CpOptions, effort: float, start: float, end: float) -> Lineups:
        if self.budget.spent:
            return Lineups([], False)
        first, last = np.searchsorted(flows.times, [start, end]).tolist()
        inside = np.arange(last) >= first
        part = Flows(flows.times[: last + 1], flows.on[:, :last], flows.volume[:, :last])
        pooled = np.outer(~self.boundary.section.own, inside)
        frame = frame_around(self.problem, part, free=self.free[:, None], frozen=~inside, pooled=pooled)
        options = evolve(options, seed=int(self.rng.integers(2**30)))
        result = line_up(self.problem, frame, self.boundary, options, self.budget.of(effort))
        if found := result.found:
            flows.on[:, :last], flows.volume[:, :last] = found[-1].on, found[-1].volume
            self.flows = flows
        return result
