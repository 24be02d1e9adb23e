"""The search for a first valid schedule: lineups in one style after another, and mending of those that nearly work."""

from functools import partial

import numpy as np
from attrs import evolve

from hybrid.search.bounds import Prover
from hybrid.search.climber import Climber
from hybrid.search.crew import Crew
from hybrid.search.first_lineup import STYLES, first_lineup, mended
from hybrid.search.whole_lineup import is_small, whole_lineup
from lp_stage.stage import Trial

STAGE = "first lineup"
_SHORT_RUNS_FROM, _PROOFS_FROM = 0.4, 0.6
"""Shares of the search."""
_ATTEMPTS_BEFORE_SHORT_RUNS, _ATTEMPTS_BEFORE_PROOFS = 7, 12
_STEPS_PER_ATTEMPT, _STEPS_WHEN_NEAR, _MENDS_PER_FRESH_START = 2, 4, 2
_NEAR = 0.03
"""The share of a batch by which a miss may break the rules for a neighbourhood to be likely to mend it."""


class Finder:
    def __init__(self, climber: Climber, crew: Crew, prover: Prover) -> None:
        self.climber, self.crew, self.prover, self.shop = climber, crew, prover, climber.shop
        self._attempts = self._steps = 0
        self._furthest: Trial | None = climber.current
        """The miss that keeps the rules for longest. Mending it makes headway, however much breaks later."""

    def run(self) -> None:
        """Until a schedule is valid, the crew stops, or it is time to allow shorter runs."""
        crew, climber = self.crew, self.climber
        while not climber.has_valid and crew.stop is None:
            needed = _ATTEMPTS_BEFORE_SHORT_RUNS * (1 if crew.progress > _SHORT_RUNS_FROM else 2)
            if self.shop.problem.shortest_run and self._attempts > needed:
                crew.drain()
                return
            if climber.failures >= climber.patience:
                climber.current, climber.failures, self._furthest = None, 0, None
            while crew.has_room:
                self._begin_job()
            crew.collect()

    def _begin_job(self) -> None:
        crew, prover, small = self.crew, self.prover, is_small(self.shop.problem)
        if self._attempts > _ATTEMPTS_BEFORE_PROOFS // (3 if small else 1) or crew.progress > _PROOFS_FROM:
            prover.hurry()
            if prover.begin_if_due():
                return
        elif self._attempts > crew.width and crew.record.bound is None and prover.begin_if_due():
            return
        miss = self.climber.current
        is_near = miss is not None and miss.violation < _NEAR * self.shop.problem.typical_volume
        if miss is not None and self._steps < (_STEPS_WHEN_NEAR if is_near else _STEPS_PER_ATTEMPT * small):
            self.climber.begin_step()
            self._steps += 1
            return
        rounds, place = divmod(self._attempts, len(STYLES))
        style = evolve(STYLES[place], effort=STYLES[place].effort * (1 + rounds))
        if self._attempts % 2 and small:
            build = partial(whole_lineup, self.shop, self._attempts // 2)
        elif self._furthest is not None and self._attempts % (_MENDS_PER_FRESH_START + 1) != 1:
            build = partial(mended, self.shop, self._furthest, style)
        else:
            build = partial(first_lineup, self.shop, style)
        crew.begin(STAGE, partial(build, crew.budget, self.climber.spawn()), self._take)
        self._attempts, self._steps = self._attempts + 1, 0

    def _take(self, trial: Trial | None) -> None:
        self.climber.consider(STAGE, trial)
        if trial is not None and (self._furthest is None or _headway(trial) > _headway(self._furthest)):
            self._furthest = trial


def _headway(trial: Trial) -> tuple[float, float]:
    broken = np.flatnonzero(trial.strain.any(axis=0))
    return (trial.flows.times[broken[0]] if len(broken) else 0.0), -trial.violation
