"""The state of a search: the candidate that it works from, and the best that it has seen, valid or not."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.budget import Budget
from hybrid.result import Stage
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.pool import WorkerPool
from lp_stage.stage import Candidate

_REPLAY_SHARE = 0.05
"""Of the time, at most. A gain that follows another too soon is replayed later, or gives way to a better one."""
_LEAST_FAILURES = 6
_CHOICES_PER_FAILURE = 20
_CHOICES_PER_FAILURE_IN_BLENDS = 14
"""A stall takes that many tries in a row without a gain, and one more for each so many choices."""


class State:
    """Only the caller's thread changes it. The best must pass the replay."""

    def __init__(self, evaluator: Evaluator, pool: WorkerPool, rng: Generator) -> None:
        self.evaluator, self.pool, self.rng = evaluator, pool, rng
        self.current: Candidate | None = None
        self.best: Candidate | None = None
        self.failures = 0.0
        """Tries since the current candidate last changed."""
        self._replayed: Candidate | None = None
        self._replay_from = 0.0
        self._waiting: list[tuple[str, Candidate]] = []
        """Each new best since the last replay, and what found it."""
        self.polishing = False
        """If so, a candidate counts at its own objective, with nothing for what polishing may earn."""

    @property
    def has_valid(self) -> bool:
        return self.current is not None and self.current.feasible

    def has_stalled(self, times: int = 1) -> bool:
        """A stall takes more failures, the more there is to decide."""
        problem = self.evaluator.problem
        per_failure = _CHOICES_PER_FAILURE_IN_BLENDS if problem.tracking.selective else _CHOICES_PER_FAILURE
        return self.failures >= times * (_LEAST_FAILURES + problem.choices // per_failure)

    def spawn(self) -> Generator:
        return np.random.default_rng(self.rng.integers(2**63))

    def begin(
        self, label: str, job: Callable[[Budget, Generator], object], then: Callable[[Any], object] | None = None
    ) -> None:
        """Set a worker to a job. Its candidate is considered, unless `then` takes it."""
        self.pool.begin(label, partial(job, self.pool.budget, self.spawn()), then or partial(self.consider, label))

    def consider(self, label: str, candidate: Candidate | None) -> bool:
        """Accept this candidate if it is better than the current one."""
        if candidate is None:
            return False
        candidate = evolve(candidate, expected_gain=0.0) if self.polishing else candidate
        return is_better(candidate, self.current, self.evaluator.problem.run_penalty / 2) and self.accept(
            label, candidate
        )

    def leave(self, centre: Candidate, label: str, candidate: Candidate | None) -> bool:
        """Leave the centre for any valid candidate, unless the search has left it already."""
        if candidate is not None and candidate.feasible and self.current is centre:
            return self.accept(label, candidate)
        return self.consider(label, candidate)

    def accept(self, label: str, candidate: Candidate) -> bool:
        """Work from this candidate, better or not. False if its replay is due at once, and refuses it."""
        before = self.current, self.best, self.failures
        self.go_on_from(candidate)
        if is_better(plain := evolve(candidate, expected_gain=0.0), self.best):
            self.best = plain
            if candidate.feasible:
                self._waiting.append((label, plain))
            if not self.replay_if_due() and self._replayed in (None, before[1]):
                self.current, self.best, self.failures = before
        return self.current is candidate

    def replay_if_due(self, now: bool = False) -> bool:
        """Hand the best to the incumbent. If the replay refuses it, the search goes back to the latest that passes."""
        incumbent, waiting, best = self.pool.incumbent, self._waiting, self.best
        if not waiting or ((began := incumbent.seconds) < self._replay_from and not now):
            return True
        while waiting and not incumbent.offer_flows(self.evaluator.problem, waiting[-1][1].flows, waiting[-1][0]):
            waiting.pop()
        for label, candidate in waiting:
            if self._replayed and candidate is not waiting[-1][1]:
                # The incumbent has put every gain down to the last.
                incumbent.count(label, Stage(gains=1, earned=candidate.objective - self._replayed.objective))
                incumbent.count(waiting[-1][0], Stage(earned=self._replayed.objective - candidate.objective))
            self._replayed = candidate
        waiting.clear()
        if self._replayed is not best:
            self.current = self.best = self._replayed
        elif not self.pool.budget.repeatable:
            self._replay_from = began + (incumbent.seconds - began) / _REPLAY_SHARE
        return self._replayed is best

    def go_on_from(self, candidate: Candidate | None) -> None:
        self.current, self.failures = candidate, 0

    def count_failure(self, weight: float) -> None:
        self.failures += weight

    def start_polishing(self) -> None:
        self.polishing = True
        self.go_on_from(self.best)
