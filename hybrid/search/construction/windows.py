"""Lines up one section to the horizon's end, a window at a time. Half of each is kept; the rest was a look ahead."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.arrays import Floats, Mask
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.grid import Flows, Lineups, frame_around, subdivided, with_events
from cases.solving.problem import Problem
from cases.solving.sections import Terms
from cp_stage.services import has_services
from cp_stage.stage import Outlook, line_up
from hybrid.search.settings import SETTINGS

_SETTINGS = SETTINGS.windows


def section_times(problem: Problem, terms: Terms, fineness: float) -> Floats:
    """A grid in whose slots no feed or draw moves much of a tank; least of all one that cannot stop."""
    section, horizon, planned = terms.section, problem.plant.horizon, terms.roomy.on_grid(problem.events)
    longest = np.full(len(problem.events) - 1, min(_SETTINGS.longest_slot, horizon / _SETTINGS.least_slots))
    mixed = [problem.out_of[node] for node in section.junctions if node in problem.out_of]
    for lines in (*(border.lines for border in terms.borders), *mixed):
        ends = [end for line in lines for end in (problem.links[line].port, problem.links[line].to)]
        if rooms := [problem.room[end] for end in ends if end in section.tanks and len(problem.gauged[end])]:
            rate = np.maximum(planned.volume[lines].sum(axis=0) / planned.hours, 1e-300)
            slots = _SETTINGS.slots_to_fill_at_will if problem.intermittent[lines].any() else _SETTINGS.slots_to_fill
            longest = np.minimum(longest, np.minimum(np.median(rooms) / slots, horizon * rate) / rate)
    counts = np.round(np.diff(problem.events) * fineness / np.maximum(longest, horizon / _SETTINGS.most_slots) + 0.2)
    periods = zip(problem.events[:-1], problem.events[1:], counts.astype(int), strict=True)
    wanted = [hour for start, end, count in periods for hour in np.linspace(start, end, count + 1)[1:-1]]
    times = with_events(problem, problem.events, [h for each in terms.berths.values() for h in (each.start, each.end)])
    apart = [hour for hour in wanted if not terms.berths or np.abs(times - hour).min() > longest.min() / 2]
    return with_events(problem, times, apart)


class Windows:
    """`flows` holds the past, and the plan for the rest. `free` are the lines to decide, `width` slots at a time."""

    def __init__(
        self,
        problem: Problem,
        terms: Terms,
        flows: Flows,
        free: Mask,
        outlook: Outlook,
        width: int,
        budget: Budget,
        rng: Generator,
        cuts: Sequence[Cut] = (),
        effort: float = 1.0,
    ) -> None:
        self.problem, self.terms, self.free, self.outlook, self.cuts = problem, terms, free, outlook, cuts
        self.width, self.effort, self.budget, self.rng = width, effort, budget, rng
        self.flows = Flows(flows.times, flows.on.copy(), flows.volume.copy())
        if terms.berths:
            # Ships crowd the grid with events, and a window must still see a tank through a cycle.
            wide = np.clip(_SETTINGS.hours_with_ships / flows.hours.mean(), width, max(width, _SETTINGS.most_width))
            self.width, self.effort = int(wide), effort * wide / width
        self._strays = 0
        """Windows in a row that could not keep close to the plan."""
        self._looked_to = self._settled = 0.0
        """The hour before which nothing is taken back."""

    def line_up_from(self, start: float) -> Flows | None:
        """The flows with the section's lineup, which may break rules. None if not even such a one was found."""
        self._settled = start
        while True:
            end = self._works(start) or self._breaks_least(start, self._end(start))
            if end is None or end == self.flows.times[-1]:
                return None if end is None else self.flows
            first, last = np.searchsorted(self.flows.times, [start, end]).tolist()
            start = self.flows.times[first + max((last - first) // 2, 1)]
            self._looked_to = self.flows.times[last - 2]

    def _end(self, start: float) -> float:
        times = self.flows.times
        first = int(np.searchsorted(times, start))
        return float(times[-1] if len(times) - first < _SETTINGS.last_width * self.width else times[first + self.width])

    def _works(self, start: float) -> float | None:
        """The end of the window that was lined up within the rules. Windows shrink when CP-SAT cannot settle them."""
        unsettled, end = 0, self._end(start)
        if (
            self.outlook.rollouts
            and self._solve(self.flows, start, end, self.outlook, _SETTINGS.effort_for_profit).found
        ):
            return end
        # The quickest try keeps the lineup that the last window looked ahead to.
        likely = self._freer if self._strays >= _SETTINGS.strays else self.outlook
        has_looked = self._looked_to > start and not self.outlook.for_profit
        if (
            has_looked
            and self._solve(self.flows, start, end, likely, _SETTINGS.effort / 2, keep_until=self._looked_to).found
        ):
            return end
        for flows, since, outlook in self._ways(start):
            end, effort = self._end(start), _SETTINGS.effort * self.effort * (1 + unsettled / 2 if outlook.plain else 2)
            result = self._solve(flows, since, end, evolve(outlook, for_profit=False, rollouts=0), effort)
            if outlook is self.outlook:
                self._strays = 0 if result.found else self._strays + 1
            if result.found:
                self.outlook = evolve(self.outlook, by_service=outlook.by_service)
                if since < start and not (unsettled or outlook.by_service):
                    self._widen()
                if outlook.for_profit:
                    self._solve(
                        self.flows,
                        since,
                        end,
                        evolve(outlook, hinted=True, plain=False, rollouts=0),
                        _SETTINGS.effort_for_profit,
                    )
                return end
            if not result.finished:
                self.width, unsettled = max(self.width * 3 // 4, _SETTINGS.least_width), unsettled + 1
            if unsettled == _SETTINGS.most_unsettled:
                break
        return None

    @property
    def _freer(self) -> Outlook:
        assert self.outlook.leeway is not None
        return evolve(self.outlook, leeway=2 * self.outlook.leeway, delay=_SETTINGS.delay)

    def _widen(self) -> None:
        """An earlier window had to be taken back, so those to come look further."""
        self.width = max(self.width, min(round(self.width * _SETTINGS.growth), _SETTINGS.most_width))

    def _ways(self, start: float) -> Iterator[tuple[Flows, float, Outlook]]:
        """Ever freer tries at a window. A failure proves nothing: its grid, its grades or its past may be at fault."""
        flows, outlook, times, end = self.flows, self.outlook, self.flows.times, self._end(start)
        is_near = self._strays < _SETTINGS.strays
        freer, first = self._freer, int(np.searchsorted(times, start))
        back, further = (max(times[max(first - self.width * halves // 2, 0)], self._settled) for halves in (1, 3))
        if is_near:
            yield flows, start, outlook
        if end < times[-1] or self.terms.berths or not is_near:
            yield flows, start, freer
        could_serve = has_services(self.problem, self.terms)
        if self.problem.tracking.limits and not (outlook.blind or could_serve):
            yield flows, start, evolve(freer, plain=False)
        if back < start:
            yield flows, back, freer
        if could_serve and not outlook.by_service:
            yield flows, back, evolve(freer, by_service=True)
        longest = flows.hours[first : int(np.searchsorted(times, end))].max()
        if len(finer := subdivided(self.problem, times, _SETTINGS.finer_slot * longest, start, end)) > len(times):
            yield flows.on_grid(finer), start, freer
        if end < times[-1] or self.terms.berths:
            yield flows, start, evolve(outlook, leeway=None, delay=None)
        if further < back:
            yield flows, further, freer

    def _breaks_least(self, start: float, end: float) -> float | None:
        """Rules give way at a price, since the LP stage can often mend what the grid cannot."""
        soft = evolve(
            self.outlook,
            for_profit=False,
            hinted=True,
            rollouts=0,
            penalty=SETTINGS.evaluation.penalty * self.problem.dearest_price,
        )
        self._settled = end
        tries = (soft, 1), (evolve(soft, plain=False), 2), (evolve(soft, blind=True), 8)
        found = any(
            self._solve(self.flows, start, end, outlook, effort * self.effort * _SETTINGS.effort).found
            for outlook, effort in tries
        )
        return end if found else None

    def _solve(
        self, flows: Flows, start: float, end: float, outlook: Outlook, effort: float, keep_until: float = 0.0
    ) -> Lineups:
        if self.budget.spent:
            return Lineups([], False)
        first, last = np.searchsorted(flows.times, [start, end]).tolist()
        inside = np.arange(last) >= first
        part = Flows(flows.times[: last + 1], flows.on[:, :last], flows.volume[:, :last])
        pooled = np.outer(~self.terms.section.own, inside)
        frame = frame_around(
            self.problem, part, free=np.outer(self.free, part.times[1:] > keep_until), frozen=~inside, pooled=pooled
        )
        cuts = [cut for cut in self.cuts if start <= cut.during[0] < end and outlook.penalty is None]
        outlook = evolve(outlook, seed=int(self.rng.integers(2**30)))
        result = line_up(self.problem, frame, self.terms, outlook, self.budget.of(effort), cuts)
        if found := result.found:
            flows.on[:, :last], flows.volume[:, :last] = found[-1].on, found[-1].volume
            self.flows = flows
        return result
