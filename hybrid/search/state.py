"""The state of a search: the candidate that it works from, and the best that it has seen, valid or not."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.budget import Budget
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.pool import WorkerPool
from hybrid.search.settings import SETTINGS
from lp_stage.stage import Candidate


class State:
    """Only the caller's thread changes it. Unless its candidates are `relaxed`, the best must pass the replay."""

    def __init__(self, evaluator: Evaluator, pool: WorkerPool, rng: Generator, relaxed: bool = False) -> None:
        self.evaluator, self.pool, self.rng, self._relaxed = evaluator, pool, rng, relaxed
        self.current: Candidate | None = None
        self.best: Candidate | None = None
        self.failures = 0
        """Tries since the current candidate last changed."""
        self.polishing = False
        """If so, a candidate counts at its own merit, with no credit for what polishing may earn."""

    @property
    def has_valid(self) -> bool:
        return self.current is not None and self.current.feasible

    def has_stalled(self, times: float = 1.0) -> bool:
        """A stall takes more failures, the more there is to decide."""
        problem, rule = self.evaluator.problem, SETTINGS.stopping
        per_failure = rule.choices_per_failure_in_blends if problem.tracking.selective else rule.choices_per_failure
        return self.failures >= times * (
            rule.least_failures + int(problem.usable[~problem.passive].sum()) // per_failure
        )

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
        candidate = evolve(candidate, credit=0.0) if self.polishing else candidate
        return is_better(candidate, self.current, self.evaluator.problem.run_penalty / 2) and self.accept(
            label, candidate
        )

    def leave(self, centre: Candidate, label: str, candidate: Candidate | None) -> bool:
        """Leave the centre for any valid candidate, unless the search has left it already."""
        if candidate is not None and candidate.feasible and self.current is centre:
            return self.accept(label, candidate)
        return self.consider(label, candidate)

    def accept(self, label: str, candidate: Candidate) -> bool:
        """Work from this candidate, better or not. False if the replay refuses it."""
        plain = evolve(candidate, credit=0.0)
        if is_better(plain, self.best):
            needs_replay = candidate.feasible and not self._relaxed
            if needs_replay and not self.pool.record.offer_flows(self.evaluator.problem, candidate.flows, label):
                return False
            self.best = plain
        self.go_on_from(candidate)
        return True

    def go_on_from(self, candidate: Candidate | None) -> None:
        self.current, self.failures = candidate, 0

    def count_failure(self) -> None:
        self.failures += 1

    def start_polishing(self) -> None:
        self.polishing = True
        self.go_on_from(self.best)
