"""A case in several areas: first a valid schedule for each, and then turns in which each is improved."""

import math
import time

import numpy as np
from attrs import evolve

from cases.model import Case
from cases.plant import Plant
from cases.solving.areas import areas, unit_borders
from cases.solving.budget import Budget
from cases.solving.edits import grafted
from cases.solving.problem import Problem
from hybrid.engine.last_stage import Area
from hybrid.engine.one_area import Outcome, search
from hybrid.options import Options
from hybrid.result import Progress, Stage, Stop
from hybrid.schedule.model import Schedule
from hybrid.search import find_valid
from hybrid.search.improvement.stopping import patience_of
from hybrid.search.incumbent import Incumbent
from hybrid.search.replanning.start import REPAIRED, keep_to, steer
from hybrid.search.replanning.steering import as_stated, last_hour
from hybrid.search.strategy import Strategy
from hybrid.search.transfers import to_flows, to_transfers
from lp_stage.bounds.relaxations import pooled_bound
from lp_stage.plan.pooled import make_plan
from lp_stage.stage import Candidate

_STAGE = "areas"
_LEAST_SECONDS_OF_A_TURN = 0.5
_SECONDS_BETWEEN_REPLAYS = 3.0
"""Of the whole site."""


def by_areas(
    problem: Problem,
    options: Options,
    strategy: Strategy,
    start_from: Schedule | None,
    incumbent: Incumbent,
    budget: Budget,
    kept: float,
) -> Outcome | None:
    """None if the case is better taken whole, or must be since the rates that its units were held to do not work.

    Only the search for a first schedule may use the budget's last `kept` seconds.
    """
    if problem.is_small:
        return None
    borders, guide = unit_borders(problem), None
    if borders and (plan := make_plan(problem, budget)):
        guide = plan.roomy
        if start_from is not None:
            earlier = to_flows(problem, start_from)
            guide = grafted(guide, earlier, np.ones_like(problem.passive), (0.0, last_hour(earlier)))
    cases = areas(problem, borders if guide else (), guide)
    if len(cases) < 2:
        return None
    if start_from is not None:
        keep_to(problem, options, start_from, incumbent)
        incumbent.offer(start_from, "start")
    site = _Site(problem, options, strategy, start_from, incumbent, budget, is_held=guide is not None)
    return site.solve(cases, kept)


class _Area:
    def __init__(self, case: Case, site: "_Site") -> None:
        plant, earlier = Plant(case), site.start_from
        self.incumbent = Incumbent(plant, time.monotonic(), site.hear, None if site.is_held else site.options.gap)
        if earlier is not None:
            earlier = Schedule(transfer for transfer in earlier.transfers if transfer.line in case.lines)
        problem = Problem(plant, site.options.shortest_run)
        if site.incumbent.limit:
            self.incumbent.limit = site.incumbent.limit.part(case.lines, site.changes_left(self))
        self.problem, self.start = steer(
            problem, site.options, earlier, self.incumbent, site.budget, site.strategy.cuts
        )
        self.size, self._strategy = len(case.lines), site.strategy
        self.outcome = Outcome(None, Stop.TIME_LIMIT)

    @property
    def best_try(self) -> Schedule | None:
        """Valid or not."""
        best = self.outcome.best
        return self.incumbent.schedule or (Schedule(to_transfers(self.problem, best.flows)) if best else None)

    @property
    def changes(self) -> int | None:
        """Under a limit on them: those of its schedule, or else the fewest that were found to work."""
        limit, schedule = self.incumbent.limit, self.incumbent.schedule
        return None if limit is None else limit.count(schedule.runs()) if schedule else limit.fewest

    def take_turn(self, options: Options, budget: Budget, afresh: bool, until_valid: bool = False) -> None:
        start = self.start if self.outcome.best is None else self.outcome.best.flows
        outcome = search(
            self.problem,
            options,
            self._strategy,
            start,
            self.incumbent,
            budget,
            afresh=afresh,
            until_valid=until_valid,
        )
        self.outcome = evolve(outcome, best=outcome.best or self.outcome.best)
        if outcome.has_short_runs:
            self.problem = self.problem.with_short_runs()


class _Site:
    """If its units are `held` to given rates, what is proven of its areas says nothing about the case."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        strategy: Strategy,
        start_from: Schedule | None,
        incumbent: Incumbent,
        budget: Budget,
        is_held: bool,
    ) -> None:
        self.problem, self.options, self.strategy, self.start_from = problem, options, strategy, start_from
        self.incumbent, self.budget, self.is_held = incumbent, budget, is_held
        self.areas: list[_Area] = []
        self._count, self._last_replay = 0, -math.inf

    def solve(self, cases: list[Case], kept: float) -> Outcome | None:
        self._count = len(cases)
        for case in cases:
            if self.budget.spent or self.incumbent.impossible:
                break
            self.areas.append(area := _Area(case, self))
            if not self._find_valid(area) and self.is_held and not self.budget.spent:
                return None
            if area.incumbent.impossible and not self.is_held:
                self.incumbent.tighten(-math.inf)
        if self._is_whole:
            self._offer()
            self.budget = self.budget.leaving(kept)
            self._improve()
        elif self.incumbent.limit and len(self.areas) == self._count:
            self.incumbent.limit.add_up([area.changes for area in self.areas])
        if self._is_whole:
            stages = (area.incumbent.first_stage for area in self.areas)
            self.incumbent.first_stage = max(stages, key=lambda stage: stage not in REPAIRED)
        self._add_up_stages()
        short = any(area.problem.shortest_run < self.problem.shortest_run for area in self.areas)
        found = (
            Area(as_stated(a.problem), a.incumbent.schedule, a.outcome.best) for a in self.areas if a.incumbent.schedule
        )
        return Outcome(None if self._is_whole else self._nearest(), self._stop, short, tuple(found))

    def changes_left(self, area: _Area) -> int:
        """What the other areas leave of the limit on changes."""
        used = sum(other.changes or 0 for other in self.areas if other is not area)
        return max((self.options.max_changes or 0) - used, 0)

    def hear(self, progress: Progress) -> None:
        if (
            progress.schedule
            and self._is_whole
            and self.incumbent.seconds > self._last_replay + _SECONDS_BETWEEN_REPLAYS
        ):
            self._offer(progress.stage)
        self.incumbent.tell(progress.stage)

    @property
    def _is_whole(self) -> bool:
        return len(self.areas) == self._count and all(area.incumbent.schedule for area in self.areas)

    @property
    def _stop(self) -> Stop:
        stops = {area.outcome.stop for area in self.areas}
        if proven := self.incumbent.proven:
            return proven
        if self.budget.cancelled():
            return Stop.CANCELLED
        if self.budget.spent or Stop.TIME_LIMIT in stops:
            return Stop.TIME_LIMIT
        return Stop.WORK_LIMIT if Stop.WORK_LIMIT in stops else Stop.NO_IMPROVEMENT

    def _find_valid(self, area: _Area) -> bool:
        def gives_up() -> bool:
            attempts = area.incumbent.stages.get(find_valid.STAGE, Stage()).tries
            return self.budget.cancelled() or (
                self.is_held and attempts >= self.strategy.settings.construction.attempts_at_held_rates
            )

        if area.incumbent.is_beyond_limit:
            area.outcome = Outcome(None, Stop.NO_IMPROVEMENT)
        elif area.incumbent.schedule is None:
            area.take_turn(self.options, evolve(self.budget, cancelled=gives_up), afresh=False, until_valid=True)
        if area.incumbent.schedule is None:
            area.incumbent.offer_idle(self.options)
        return area.incumbent.schedule is not None

    def _improve(self) -> None:
        """Each area has its share of what is left. Those that it did not satisfy get another turn, if time remains."""
        budget, waiting, afresh = self.budget, list(self.areas), self.start_from is None
        settings = self.strategy.settings
        patience = patience_of(self.options, settings.stopping)
        if self.is_held:
            self.incumbent.tighten(
                pooled_bound(self.problem, budget.within(settings.bounding.held_share * budget.left), blends=False)
            )
        while waiting and not budget.spent and not self.incumbent.proven:
            for place, area in enumerate(waiting):
                share = area.size / sum(other.size for other in waiting[place:])
                if self.options.work_limit is None:
                    seconds = min(max(share * budget.left, _LEAST_SECONDS_OF_A_TURN), budget.left)
                    options, turn = (
                        evolve(self.options, time_limit=max(seconds, 1e-3), patience=patience),
                        budget.within(seconds),
                    )
                else:
                    steps = self.options.work_limit * area.size / sum(other.size for other in waiting)
                    options, turn = evolve(self.options, work_limit=math.ceil(steps)), budget
                if area.incumbent.limit:
                    area.incumbent.limit.allow(self.changes_left(area))
                if not budget.spent:
                    area.take_turn(options, turn, afresh)
            self._offer()
            waiting, afresh = [area for area in waiting if area.outcome.stop is Stop.TIME_LIMIT], False

    def _offer(self, stage: str = _STAGE) -> None:
        self.incumbent.offer(self._joined([area.incumbent.schedule for area in self.areas]), stage)
        self._last_replay = self.incumbent.seconds
        bounds = [area.incumbent.bound for area in self.areas if area.incumbent.bound is not None]
        if len(bounds) == self._count and not self.is_held:
            self.incumbent.tighten(sum(bounds))

    def _joined(self, schedules: list[Schedule | None]) -> Schedule:
        transfers = [t for each in schedules if each for t in each.transfers if t.line in self.problem.physical.link]
        return Schedule(sorted(transfers, key=lambda transfer: (transfer.start, transfer.line)))

    def _nearest(self) -> Candidate | None:
        """The areas' best tries as one. An area that has none keeps the earlier plan, or else stands idle."""
        tries = [area.outcome.best for area in self.areas if area.outcome.best]
        if not tries:
            return None
        tried = {area: schedule for area in self.areas if (schedule := area.best_try) is not None}
        covered = {line for area in tried for line in area.problem.physical.link}
        rest = Schedule(t for t in (self.start_from.transfers if self.start_from else ()) if t.line not in covered)
        flows = to_flows(self.problem, self._joined([*tried.values(), rest]))
        violation = sum(best.violation for best in tries) if len(tried) == self._count else math.inf
        return Candidate(flows, sum(best.objective for best in tries), violation, np.zeros(flows.on.shape))

    def _add_up_stages(self) -> None:
        if self._is_whole:
            self.incumbent.counts.clear()
        for area in self.areas:
            for name, stage in area.incumbent.counts.items():
                self.incumbent.count(name, stage if self._is_whole else evolve(stage, gains=0, earned=0.0))
