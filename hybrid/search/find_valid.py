"""The search for a first valid schedule: lineups in one style after another, and mending of those that nearly work."""

from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.grid import Flows
from hybrid.search.construction.first_lineup import STYLES, first_lineup, mended, profitable_lineup
from hybrid.search.construction.whole_lineup import is_rationed, is_small, whole_lineup
from hybrid.search.evaluator import Evaluator
from hybrid.search.settings import SETTINGS
from hybrid.search.steps import Steps
from lp_stage.bound import steps_are_exact
from lp_stage.stage import Candidate

STAGE, FOR_PROFIT = "first lineup", "for profit"
_SETTINGS = SETTINGS.construction


def find_valid(steps: Steps, start: Flows | None) -> bool:
    """Until a schedule is valid, the pool stops, or it is time to allow shorter runs. True if it is a new lineup."""
    state = steps.state
    for job in state.evaluator.retime, state.evaluator.evaluate:
        if start is not None and not state.has_valid:
            state.begin("repair", partial(job, start))
            state.pool.drain()
    attempts = _Attempts(steps)
    attempts.run()
    return attempts.is_fresh


def is_lenient(evaluator: Evaluator) -> bool:
    """Whether a lineup that is built for profit is likely to work too."""
    problem = evaluator.problem
    firm = sum(w.order.min for each in problem.plant.orders.values() for w in each if w.order.shortfall_cost is None)
    sold = sum(evaluator.plan.flows.volume[problem.into[outlet]].sum() for outlet in problem.case.outlets)
    return not (
        is_small(problem) or problem.tracking.selective or problem.tied.any() or firm > _SETTINGS.lenient * sold
    )


class _Attempts:
    def __init__(self, steps: Steps) -> None:
        self.state = state = steps.state
        self.steps, self.bounds = steps, steps.bounds
        self.pool, self.evaluator = state.pool, state.evaluator
        self._is_small = is_small(state.evaluator.problem)
        self._suits_the_milp = self._is_small or steps_are_exact(state.evaluator.problem)
        self._attempts = self._steps_taken = 0
        self._violation = np.inf
        self.is_fresh = False
        """Whether the valid schedule is a new lineup, which owes nothing to the start."""
        self._furthest: Candidate | None = state.current
        """The miss that keeps the rules for longest. Mending it makes headway, however much breaks later."""

    def run(self) -> None:
        pool, state = self.pool, self.state
        while not state.has_valid and pool.stop is None:
            needed = _SETTINGS.attempts_before_short_runs * (1 if pool.progress > _SETTINGS.short_runs_from else 2)
            if self.evaluator.problem.shortest_run and self._attempts > needed:
                pool.drain()
                return
            if state.has_stalled():
                state.go_on_from(None)
                self._furthest, self._violation = None, np.inf
            while pool.has_room:
                if not (self._begin_proof() or self._begin_step()):
                    self._begin_attempt()
            pool.collect()

    def _begin_proof(self) -> bool:
        enough = _SETTINGS.attempts_before_proofs_if_small if self._suits_the_milp else _SETTINGS.attempts_before_proofs
        if self._attempts > enough or self.pool.progress > _SETTINGS.proofs_from:
            self.bounds.hurry()
            return self.bounds.begin_if_due()
        return self._attempts > self.pool.width and self.pool.record.bound is None and self.bounds.begin_if_due()

    def _begin_step(self) -> bool:
        if (miss := self.state.current) is None:
            return False
        is_near = miss.violation < _SETTINGS.near_miss * self.evaluator.problem.typical_volume
        allowed = _SETTINGS.steps_on_a_near_miss if is_near else _SETTINGS.steps_on_a_small_miss * self._suits_the_milp
        if self._suits_the_milp and miss.violation < _SETTINGS.mended_share * self._violation:
            self._violation, self._steps_taken = miss.violation, 0
        if self._steps_taken >= allowed:
            return False
        self.steps.begin()
        self._steps_taken += 1
        return True

    def _begin_attempt(self) -> None:
        rounds, place = divmod(self._attempts, len(STYLES))
        style = evolve(STYLES[place], effort=STYLES[place].effort * (1 + rounds))
        if self._is_small and self._attempts % 2 != is_rationed(self.evaluator.problem):
            build = partial(whole_lineup, self.evaluator, self._attempts // 2)
        elif self._attempts == 1 and is_lenient(self.evaluator):
            self.state.begin(
                FOR_PROFIT,
                partial(profitable_lineup, self.evaluator, None, rollouts=_SETTINGS.first_rollouts),
                partial(self._take_fresh, label=FOR_PROFIT),
            )
            self._attempts += 1
            return
        elif self._furthest is not None and self._attempts % (_SETTINGS.mends_per_fresh_start + 1) != 1:
            build = partial(mended, self.evaluator, self._furthest, style)
        else:
            build = partial(first_lineup, self.evaluator, style)
        self.state.begin(
            STAGE, partial(self._until_valid, build), self._take if build.func is mended else self._take_fresh
        )
        self._attempts, self._steps_taken = self._attempts + 1, 0

    def _until_valid(
        self, build: Callable[[Budget, Generator], Candidate | None], budget: Budget, rng: Generator
    ) -> Candidate | None:
        """Called off once another attempt has worked, unless that would let timing decide."""
        is_needless = evolve(budget, cancelled=lambda: self.state.has_valid or budget.cancelled())
        return build(budget if budget.repeatable or self._is_small else is_needless, rng)

    def _take_fresh(self, candidate: Candidate | None, label: str = STAGE) -> None:
        self.is_fresh |= candidate is not None and candidate.feasible and not self.state.has_valid
        self._take(candidate, label)

    def _take(self, candidate: Candidate | None, label: str = STAGE) -> None:
        self.state.consider(label, candidate)
        if candidate is not None and (self._furthest is None or _headway(candidate) > _headway(self._furthest)):
            self._furthest = candidate


def _headway(candidate: Candidate) -> tuple[float, float]:
    broken = np.flatnonzero(candidate.strain.any(axis=0))
    return (candidate.flows.times[broken[0]] if len(broken) else 0.0), -candidate.violation
