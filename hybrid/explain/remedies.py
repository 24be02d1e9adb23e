"""Confirms changes by solving with them, and makes them larger where the lineup's rules need more than an LP saw."""

import math

from attrs import define, evolve

from cases.measures import as_written
from cases.model import Case
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from hybrid.explain.elastic import fits, least_infeasibility, lined_up, slacks_by_key
from hybrid.explain.keys import with_value
from hybrid.explain.levers import Lever, combined, pulled
from hybrid.explain.misses import levers_for
from hybrid.explanation import Change, Remedy
from hybrid.options import Options
from hybrid.schedule.model import Schedule
from hybrid.search.incumbent import Incumbent
from hybrid.search.loop import hybrid_method
from hybrid.search.pool import WorkerPool
from hybrid.search.replanning.start import steer
from hybrid.search.strategy import DEFAULT_STRATEGY
from hybrid.search.transfers import to_flows, to_transfers
from lp_stage.stage import optimise

_STEPS = 16
"""Search steps for one try at a changed case."""
_ROUNDS = 3
_FACTORS = (1.01, 1.03, 1.06, *(1.08**power for power in range(1, 61)))


@define(eq=False)
class Confirmer:
    """Solves changed cases as far as their first valid schedule, under the caller's settings."""

    problem: Problem
    options: Options
    start_from: Schedule | None
    incumbent: Incumbent
    """The caller's, which is told that work goes on."""
    lineup: Schedule | None
    """The most promising so far, to try first."""

    def confirm(self, levers: list[Lever], budget: Budget) -> Remedy | None:
        for _ in range(_ROUNDS):
            case, changes = pulled(self.problem.physical, levers)
            schedule, nearest = self._solve(case, self.options, budget.within(0.6 * budget.left))
            if schedule is not None:
                return Remedy(changes=changes, case=as_written(case), schedule=schedule)
            nearest = nearest or self.lineup
            if nearest is None or budget.spent:
                return None
            if remedy := self._enlarged(levers, nearest, budget):
                return remedy
            if not (more := self._lacking(case, nearest, budget)) or any(len(lever.key) == 2 for lever in levers):
                return None
            self.lineup, levers = nearest, combined([*levers, *more])
            if remedy := self._on_lineup(levers, nearest, budget) or self._enlarged(levers, nearest, budget):
                return remedy
        return None

    def with_soft_orders(self, orders: list[Key], budget: Budget) -> Remedy | None:
        """Let these orders fall short at a price, which is easier to solve, and then lower each to what it got."""
        case = self.problem.physical.case
        for key in orders:
            case = with_value(case, (*key[:-1], "shortfall_cost"), 3 * self.problem.typical_price)
        self.lineup = None
        schedule, _ = self._solve(case, self.options, budget.within(0.9 * budget.left))
        if schedule is None or not fits(self.problem, (flows := to_flows(self.problem, schedule)).times, budget):
            return None
        model = lined_up(self.problem, flows)
        infeasibility = least_infeasibility(model, budget, firm=slacks_by_key(model).keys() - set(orders))
        return None if infeasibility is None else self._on_lineup(levers_for(infeasibility), schedule, budget)

    def thawed(self, budget: Budget) -> Remedy | None:
        """The same case with no hours frozen."""
        case, hours = self.problem.physical.case, self.options.freeze
        schedule, _ = self._solve(case, evolve(self.options, freeze=0.0), budget)
        change = Change(key=("freeze",), amount=hours, unit="h", message=f"do not freeze the first {hours:g} h")
        return None if schedule is None else Remedy(changes=(change,), case=as_written(case), schedule=schedule)

    def _problem(self, case: Case) -> Problem:
        return Problem(Plant(case), self.options.shortest_run)

    def _solve(self, case: Case, options: Options, budget: Budget) -> tuple[Schedule | None, Schedule | None]:
        """A valid schedule, or else the nearest miss."""
        if budget.spent:
            return None, None
        problem = self._problem(case)
        incumbent = Incumbent(problem.physical, 0.0, lambda _: self.incumbent.tell("explain"))
        until_valid = evolve(budget, cancelled=lambda: incumbent.schedule is not None or budget.cancelled())
        options = evolve(options, work_limit=_STEPS, change_cost=0.0, max_changes=None)
        lineup = self.start_from if options.freeze else self.lineup
        searched, start = steer(problem, evolve(options, work_limit=1), lineup, incumbent, until_valid)
        nearest = None
        if incumbent.schedule is None:
            with WorkerPool(options, until_valid, incumbent) as pool:
                state = hybrid_method(searched, pool, options, DEFAULT_STRATEGY, start)
                pool.finish()
            nearest = state.best if state else None
        if incumbent.schedule is not None:
            self.lineup = incumbent.schedule
        return incumbent.schedule, None if nearest is None else Schedule(to_transfers(searched, nearest.flows))

    def _on_lineup(self, levers: list[Lever], lineup: Schedule, budget: Budget) -> Remedy | None:
        if budget.spent:
            return None
        case, changes = pulled(self.problem.physical, levers)
        problem = self._problem(case)
        incumbent = Incumbent(problem.physical, 0.0, None)
        flows = to_flows(problem, lineup)
        if not fits(problem, flows.times, budget):
            return None
        # Frozen hours are kept by moving no event.
        candidate = optimise(problem, flows, budget, reach=0.0 if self.options.freeze else math.inf)
        if candidate is not None and candidate.feasible:
            incumbent.offer_flows(problem, candidate.flows, "explain")
        return (
            None
            if incumbent.schedule is None
            else Remedy(changes=changes, case=as_written(case), schedule=incumbent.schedule)
        )

    def _enlarged(self, levers: list[Lever], lineup: Schedule, budget: Budget) -> Remedy | None:
        """The least multiple of the levers with which this lineup works, by bisection."""
        found, low, high = None, 0, len(_FACTORS)
        while low < high:
            middle = (low + high) // 2
            if remedy := self._on_lineup([lever.scaled(_FACTORS[middle]) for lever in levers], lineup, budget):
                found, high = remedy, middle
            else:
                low = middle + 1
        return found

    def _lacking(self, case: Case, lineup: Schedule, budget: Budget) -> list[Lever]:
        problem = self._problem(case)
        flows = to_flows(problem, lineup)
        infeasibility = (
            least_infeasibility(lined_up(problem, flows), budget) if fits(problem, flows.times, budget) else None
        )
        return [] if infeasibility is None else levers_for(infeasibility)
