"""The search for a first valid schedule: the constructors take turns, and the neighbourhoods repair their misses."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.grid import Flows
from hybrid.search.construction.interface import Constructor
from hybrid.search.improvement.steps import Steps
from lp_stage.bounds.relaxations import steps_are_exact
from lp_stage.stage import Candidate

STAGE = "first lineup"
_SHORT_RUNS_FROM = 0.4
"""The progress until which twice the attempts are made before short runs are allowed."""
_ATTEMPTS_BEFORE_PROOFS = 12
_ATTEMPTS_BEFORE_PROOFS_IF_SMALL = 4
_PROOFS_FROM = 0.6
"""The progress from which a proof that no schedule exists is sought, however few the attempts."""
_MENDED_SHARE = 0.95
"""A repair makes headway if it leaves less than this share of the violation."""
_NEAR, _PATIENCE_IF_FAR = 1.0, 0.25
"""The batches by which a near miss is off at most, and the share of the vain repairs that any other gets."""
_SOLVED_WHOLE_BELOW = 0.6
"""Once repairs leave less than this share, the LP has the whole horizon again. Each had only its own hours."""


def find_valid(steps: Steps, constructors: Sequence[Constructor], start: Flows | None) -> bool:
    """Until a schedule is valid, the pool stops, or it is time to allow shorter runs. True if it is a new lineup."""
    state = steps.state
    for job in state.evaluator.retime, state.evaluator.evaluate:
        if start is not None and not state.has_valid:
            state.begin("repair", partial(job, start))
            state.pool.drain()
    attempts = _Attempts(steps, [each for each in constructors if each.suits(state.evaluator)])
    attempts.run()
    return attempts.is_fresh


class _Attempts:
    def __init__(self, steps: Steps, constructors: list[Constructor]) -> None:
        self.state = state = steps.state
        self.steps, self.bounds = steps, steps.bounds
        self.pool, self.evaluator = state.pool, state.evaluator
        self.settings = state.evaluator.settings.construction
        self._constructors, self._turns, self._tries = constructors, cycle(constructors), Counter[str]()
        self._is_small = state.evaluator.problem.is_small
        self._attempts = self._vain_steps = self._rebuilds = 0
        self._violation, self._violation_when_whole = np.inf, 0.0
        self._owes_to_start = state.current is not None
        self._furthest: Candidate | None = state.current
        """The miss that keeps the rules for longest. Rebuilding it makes headway, however much breaks later."""

    @property
    def is_fresh(self) -> bool:
        """Whether the valid schedule is a new lineup, which owes nothing to the start."""
        return self.state.has_valid and not self._owes_to_start

    @property
    def _has_given_up(self) -> bool:
        """On repairing the miss. One that is far off is quicker built again."""
        is_near = self._violation < _NEAR * self.evaluator.problem.typical_volume
        return self._vain_steps >= self.settings.vain_repairs * (1 if is_near else _PATIENCE_IF_FAR)

    def run(self) -> None:
        pool, state = self.pool, self.state
        while not state.has_valid and pool.stop is None and self._constructors:
            needed = self.settings.attempts_before_short_runs * (1 if pool.progress > _SHORT_RUNS_FROM else 2)
            if self.evaluator.problem.shortest_run and self._attempts > needed:
                pool.drain()
                return
            while pool.has_room:
                if not (self._begin_proof() or self._begin_repair()):
                    self._begin_attempt()
            pool.collect()

    def _begin_proof(self) -> bool:
        is_quick = self._is_small or steps_are_exact(self.evaluator.problem)
        enough = _ATTEMPTS_BEFORE_PROOFS_IF_SMALL if is_quick else _ATTEMPTS_BEFORE_PROOFS
        if self._attempts > enough or self.pool.progress > _PROOFS_FROM:
            self.bounds.hurry()
            return self.bounds.begin_if_due()
        incumbent = self.pool.incumbent
        is_due = self._attempts > self.pool.width or incumbent.schedule is not None
        return is_due and incumbent.bound is None and self.bounds.begin_glance()

    def _begin_repair(self) -> bool:
        """The nearest miss is worked on for as long as its violation keeps falling, beside one attempt."""
        if (miss := self.state.current) is None or (self.pool.width > 1 and not self.pool.busy_with(STAGE)):
            return False
        if miss.violation < _MENDED_SHARE * self._violation:
            self._violation, self._vain_steps = miss.violation, 0
        if self._has_given_up:
            return False
        if miss.violation < _SOLVED_WHOLE_BELOW * self._violation_when_whole:
            self._violation_when_whole = miss.violation
            self.state.begin("lp", partial(self.evaluator.retime, miss.flows, quick=True, hops=0))
        else:
            self.steps.begin()
        self._vain_steps += 1
        return True

    def _begin_attempt(self) -> None:
        constructor, miss = next(self._turns), self._furthest
        self._attempts += 1
        if constructor.rebuild and miss is not None and self._rebuilds < self.settings.rebuilds:
            build, is_fresh = partial(constructor.rebuild, self.evaluator, miss, self._rebuilds), False
            self._rebuilds += 1
        else:
            build, is_fresh = partial(constructor.build, self.evaluator, self._tries[constructor.name]), True
            self._tries[constructor.name] += 1
            self._rebuilds = 0 if constructor.rebuild else self._rebuilds
        self.state.begin(STAGE, partial(self._until_valid, build), partial(self._take, is_fresh))

    def _until_valid(
        self, build: Callable[[Budget, Generator], Candidate | None], budget: Budget, rng: Generator
    ) -> Candidate | None:
        """Called off once another attempt has worked, unless that would let timing decide."""
        is_needless = evolve(budget, cancelled=lambda: self.state.has_valid or budget.cancelled())
        return build(budget if budget.repeatable or self._is_small else is_needless, rng)

    def _take(self, is_fresh: bool, candidate: Candidate | None) -> None:
        state = self.state
        if candidate is None:
            return
        if not state.has_valid and self._has_given_up:
            # A miss that cannot be repaired gives way to any other.
            state.go_on_from(None)
            self._violation = np.inf
        was_valid = state.has_valid
        if state.consider(STAGE, candidate):
            self._violation_when_whole = candidate.violation
            if is_fresh and not was_valid:
                self._owes_to_start = False
        if self._furthest is None or _headway(candidate) > _headway(self._furthest):
            self._furthest, self._rebuilds = candidate, 0
        elif is_fresh and self._attempts > self.pool.width + 1:
            self._furthest = candidate


def _headway(candidate: Candidate) -> tuple[float, float]:
    broken = np.flatnonzero(candidate.violations.any(axis=0))
    return (candidate.flows.times[broken[0]] if len(broken) else 0.0), -candidate.violation
