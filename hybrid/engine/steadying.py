"""The last stage on one area: its lineup's Pyomo model is solved for profit, then for steadiness, then for room."""

import copy
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from cases.plant import INSTANT
from cases.solving.budget import Budget
from cases.solving.edits import runs_of
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.schedule.steadiness import rate_changes, small_runs
from hybrid.search.transfers import to_flows, to_transfers
from lp_stage.last.aims import SPARE_HOURS, closings
from lp_stage.last.fewer_runs import Simplifier
from lp_stage.last.lineups import opened, paused, trimmed
from lp_stage.last.rounds import Rounds
from lp_stage.pyomo.compiled import Compiled, add_constraints
from lp_stage.pyomo.stage import LineupLp
from lp_stage.stage import Candidate

_SAME_PROFIT, _GAIN = 1e-7, 1e-6
"""Shares of the profit."""
_MOST_PASSES = 3
_SHARE_FOR_PROFIT = 0.3
"""Of the time."""
_SHARE_FOR_FEWER_RUNS = 0.6
"""Of the profit that may be given up. The rest is for steady rates."""
_TIME_FOR_A_FULL_PASS = 8.0
"""As a multiple of what it takes to build the model."""
_BUILDING = 8.0
"""Pyomo cannot be called off, and takes about so many times as long as it takes to state the rules."""


@frozen(eq=False)
class Found:
    """A valid schedule. Its `burden` is 1 for each run, 2 more if that is small, and 2 for each change of rate."""

    schedule: Schedule
    profit: float
    burden: int
    flows: Flows | None = None
    rounds: Rounds | None = None
    """Those of the model that gave the flows."""


class Steadier:
    """`allowance` says how much may be given up of a profit. The lineup and its events stay until `kept_until`."""

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        allowance: Callable[[float], float],
        kept_until: float,
        budget: Budget,
    ) -> None:
        self._problem = _as_scheduled(problem, schedule, keeps_lineup=kept_until > 0)
        self._allowance, self._kept_until, self._budget = allowance, kept_until, budget
        assert schedule.profit is not None
        self._start = Found(schedule, schedule.profit, self._burden(schedule))
        self.found: list[Found] = []

    @property
    def richest(self) -> Found:
        return max(self.found, key=lambda found: found.profit)

    @property
    def best(self) -> Found:
        """The steadiest that earns enough. Of equals it is the last, which has the most room."""
        enough = [found for found in self.found if found.profit >= self._floor - self._tie]
        least = min(found.burden for found in enough)
        steadiest = [found for found in enough if found.burden == least]
        most = max(found.profit for found in steadiest)
        return [found for found in steadiest if found.profit >= most - self._tie][-1]

    def run(self, preferred: Candidate | None, tries: int) -> None:
        """Each pass takes a lineup through the Pyomo model. Between them, up to so many `tries` simplify it."""
        self.found.append(self._start)
        if preferred is not None and preferred.feasible and not self._kept_until and not self._budget.spent:
            self.found += filter(None, [self._judged(preferred.flows)])
        budget, flows = self._budget, to_flows(self._problem, self.best.schedule)
        simplifier, may_pause = Simplifier(self._problem, self._kept_until, tries), True
        for done in range(_MOST_PASSES):
            began, burden, flows = time.monotonic(), self.best.burden, self._ending_early(flows)
            with_pauses = paused(self._problem, flows, self._kept_until, not done) if may_pause else flows
            if not self._pass(with_pauses, is_first=not done):
                break
            if with_pauses is not flows and self.best.burden == burden:
                began, may_pause = time.monotonic(), False  # The stocks or the profit may leave no room for them.
                self._pass(flows, is_first=not done)
            seconds = time.monotonic() - began
            if (done and self.best.burden == burden) or done + 1 == _MOST_PASSES or budget.left < 1.5 * seconds:
                break
            simpler = self._simpler(simplifier, budget.leaving(1.2 * seconds))
            flows = simpler or to_flows(self._problem, self.best.schedule)
            if not simpler and not (may_pause and paused(self._problem, flows, self._kept_until, False) is not flows):
                break
        self._make_room()

    def run_within(self, constraints: Callable[[Any], object]) -> list[str]:
        """One pass with the user's constraints. If no schedule meets them, it says why, and nothing is `found`."""
        flows = to_flows(self._problem, self._start.schedule)
        # The function is called only once, so the pauses must be known to work.
        with_pauses = paused(self._problem, flows, self._kept_until, False)
        if (found := self._judged(with_pauses)) and found.profit >= self._start.profit - self._tie:
            flows, self._start = with_pauses, found
        flows = opened(self._problem, flows, self._kept_until)
        if (lineup := self._lineup(flows)) is None:
            return ["no time was left to state them"]
        model = lineup.model()
        try:
            add_constraints(model, constraints)
            broken, compiled = lineup.unmet(model), Compiled(lineup, model)
        except Exception as error:  # The search's schedule must not be lost to a slip in the user's function.
            return [f"they could not be stated: {type(error).__name__}: {error}"]
        rounds = Rounds(compiled, may_drop_runs=self._kept_until < math.inf, settles=True)
        if not broken:
            self.found.append(self._start)
        richer = rounds.for_profit(flows, -math.inf, self._budget)
        flows = richer if richer and self._keep(richer, rounds) else flows
        if not self.found:
            why = (
                "time ran out"
                if self._budget.spent
                else "no times and volumes were found for this lineup that meet them"
            )
            return [why, *(f"{name} is broken" for name in broken)]
        self._steady(rounds, flows)
        self._make_room()
        return []

    @property
    def _floor(self) -> float:
        return self.richest.profit - self._allowance(self.richest.profit)

    @property
    def _tie(self) -> float:
        return _SAME_PROFIT * abs(self._start.profit)

    def _pass(self, flows: Flows, is_first: bool) -> bool:
        """False if there is no time for it."""
        began, budget, flows = time.monotonic(), self._budget, opened(self._problem, flows, self._kept_until)
        if (lineup := self._lineup(flows)) is None:
            return False
        rounds = Rounds(Compiled(lineup, lineup.model(loaded=False)), may_drop_runs=self._kept_until < math.inf)
        if budget.left < _TIME_FOR_A_FULL_PASS * (time.monotonic() - began):
            rounds.hurry()
        elif is_first:
            for_profit = budget.within(_SHARE_FOR_PROFIT * budget.left)
            richer = rounds.for_profit(flows, self.richest.profit + _GAIN * abs(self.richest.profit), for_profit)
            flows = richer if richer and self._keep(richer, rounds) else flows
        self._steady(rounds, flows)
        return True

    def _lineup(self, flows: Flows) -> LineupLp | None:
        if self._budget.spent:
            return None
        began = time.monotonic()
        reach = np.maximum(flows.times - self._kept_until, 0.0) if self._kept_until else np.inf
        lineup = LineupLp(self._problem, flows, reach)
        return lineup if self._budget.left > _BUILDING * (time.monotonic() - began) else None

    def _steady(self, rounds: Rounds, flows: Flows) -> None:
        floor = self._floor + self._tie / 2 * (self._floor < self.richest.profit - self._tie)
        if steady := rounds.steadied(flows, floor, self.richest.profit - floor, self._budget):
            self._keep(steady, rounds)

    def _make_room(self) -> None:
        best = self.best
        if best.rounds is None or best.flows is None or self._kept_until == math.inf:
            return
        if roomy := best.rounds.with_room(best.flows, best.profit, self._budget):
            self._keep(roomy, best.rounds)

    def _simpler(self, simplifier: Simplifier, budget: Budget) -> Flows | None:
        """The best schedule's lineup with fewer runs, if one is found."""
        best = self.best
        flows = to_flows(self._problem, best.schedule)
        if not simplifier.has_edits(flows):
            return None
        start = simplifier.for_profit(flows, budget)
        if start is None or not start.feasible or (found := self._judged(start.flows)) is None:
            return None
        loss = _SHARE_FOR_FEWER_RUNS * max(found.profit - self._floor, 0.0)
        fewer = simplifier.simplified(start, loss, budget)
        return fewer or (flows if len(best.schedule.runs()) < len(self._start.schedule.runs()) else None)

    def _ending_early(self, flows: Flows) -> Flows:
        """Where a delivery ends as its window does and could go faster, it ends sooner, and the LP may move its end."""
        problem, transfers = self._problem, to_transfers(self._problem, flows)
        closes, sooner = closings(problem), list(transfers)
        for place, each in enumerate(() if problem.case.step or self._kept_until else transfers):
            link = problem.plant.link.get(each.line)
            if link is None or link.port not in problem.case.tanks or link.to not in problem.case.outlets:
                continue
            first, last = np.searchsorted(problem.events, [each.start + INSTANT, each.end - INSTANT])
            top = problem.top[link.index, first - 1 : last].min()
            if closes[link.index, last - 1] > each.end + INSTANT or link.index in self._unhurried or not top:
                continue
            least = max(each.volume / top, problem.shortest_run, link.line.min_run, (each.end - each.start) / 2)
            if (end := max(each.start + least, each.end - SPARE_HOURS)) < each.end - 0.1 * SPARE_HOURS:
                sooner[place] = evolve(each, end=end)
        if sooner == transfers or not replay(problem.physical, Schedule(sooner)).valid:
            return flows
        return to_flows(problem, Schedule(sooner))

    @property
    def _unhurried(self) -> list[int]:
        """Lines that stop for nothing only as their outlet closes, or that have no lineup."""
        return np.flatnonzero((self._problem.switch_cost > 0) | self._problem.passive).tolist()

    def _keep(self, flows: Flows, rounds: Rounds) -> bool:
        neat = trimmed(self._problem, flows, self._kept_until)
        found = self._judged(neat) or (None if (neat.on == flows.on).all() else self._judged(flows))
        if found is not None:
            self.found.append(evolve(found, flows=flows, rounds=rounds))
        return found is not None

    def _judged(self, flows: Flows) -> Found | None:
        schedule = Schedule(to_transfers(self._problem, flows))
        verdict = replay(self._problem.physical, schedule)
        return Found(schedule, verdict.profit, self._burden(schedule)) if verdict.valid else None

    def _burden(self, schedule: Schedule) -> int:
        return len(schedule.runs()) + 2 * (rate_changes(schedule) + small_runs(self._problem.physical.case, schedule))


def _as_scheduled(problem: Problem, schedule: Schedule, keeps_lineup: bool) -> Problem:
    """A copy that allows the schedule's shortest run. To keep a lineup, even the lines that need none have one."""
    problem, flows = copy.copy(problem), to_flows(problem, schedule)
    if keeps_lineup:
        problem.passive = problem.passive & (np.arange(len(problem.links)) >= len(problem.network.variants))
    is_exempt = problem.pinned[:, problem.period_of(flows.times)] | problem.passive[:, None]
    hours = [flows.times[b] - flows.times[a] for line, a, b in runs_of(flows.on) if not is_exempt[line, a]]
    if min(hours, default=math.inf) < problem.shortest_run - INSTANT:
        problem.shortest_run = min(hours)
    return problem
