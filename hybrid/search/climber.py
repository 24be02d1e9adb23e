"""Steps from the present schedule to better ones, one neighbourhood at a time on each worker."""

from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.cuts import Cut
from cases.sections import Terms, near
from hybrid.search.arms import KINDS, Arm, Kind, arms_for, choose
from hybrid.search.crew import Crew
from hybrid.search.neighbourhoods.by_lp import boost_again, merge
from hybrid.search.neighbourhoods.step import Found, Step
from hybrid.search.workshop import Workshop, is_better
from lp_stage.stage import Trial

_RADIUS_PER_K = 3
"""A neighbourhood's grid has finer slots than the thesis's, so a cut of radius k spans this many times more."""
_EASED = 0.1


class Climber:
    """Holds the trial that the search works from, and the best that it has seen, valid or not.

    `admit` is asked about each feasible trial that would be the best, and may turn it down.
    """

    def __init__(
        self,
        shop: Workshop,
        crew: Crew,
        rng: Generator,
        admit: Callable[[Trial, str], bool] = lambda trial, stage: True,
        kinds: tuple[Kind, ...] = KINDS,
    ) -> None:
        self.shop, self.crew, self._rng, self._admit = shop, crew, rng, admit
        self.current: Trial | None = None
        self.best: Trial | None = None
        self.failures = 0
        """Tries since the last gain."""
        self.polishing = False
        self._kinds, self._arms = kinds, arms_for(shop, kinds)
        self._merges: list[tuple[str, Found]] = []

    @property
    def has_valid(self) -> bool:
        return self.current is not None and self.current.feasible

    @property
    def patience(self) -> int:
        """Tries without a gain that count as a stall: more, the more there is to decide."""
        problem = self.shop.problem
        return 6 + int(problem.usable[~problem.passive].sum()) // (8 if problem.tracking.selective else 20)

    def spawn(self) -> Generator:
        return np.random.default_rng(self._rng.integers(2**63))

    def begin(self, stage: str, job: Callable[[], Trial | None]) -> None:
        """Set a worker to a job whose result is then considered."""
        self.crew.begin(stage, job, partial(self.consider, stage))

    def begin_step(self, cuts: tuple[Cut, ...] = (), shake: bool = False) -> None:
        """Set a worker to one neighbourhood. To `shake` is to take any valid result, better or not."""
        parent = self.current
        assert parent is not None
        step = Step(self.shop, parent, parent, None, 0.0, (), self.spawn(), self.crew.budget)
        if self._merges:
            stage, found = self._merges.pop()
            self.begin(stage, partial(merge, step, found))
            return
        if self.polishing:
            arms = [evolve(arm, favour=1.0) for arm in self._arms if arm.kind.polishes]
        else:
            arms = [arm for arm in self._arms if not shake or arm.kind.stage != "lp"]
        if parent.strain.any():
            arms = [
                a
                for a in arms
                if a.terms is None or parent.strain[near(self.shop.problem, a.terms.section.inside)].any()
            ]
        arm = choose(arms or self._arms, self._rng)
        cuts = tuple(evolve(cut, centre=parent.flows, most=_RADIUS_PER_K * (cut.most or 0)) for cut in cuts)
        if shake:
            cuts = tuple(evolve(cut, least=max((cut.most or 0) // 12, 1), asymmetric=False) for cut in cuts)
        if arm.terms is not None and parent.feasible:
            step = evolve(step, shop=evolve(self.shop, focus=arm.terms.section.lines))
        zeal = 1.0 if self.polishing else 1 + min(self.failures / 30, 1.5)
        step = evolve(step, rival=None if shake else parent, terms=arm.terms, size=arm.size, cuts=cuts, zeal=zeal)
        self.crew.begin(arm.kind.stage, partial(arm.kind.search, step), partial(self._settle, arm, step))

    def advance(self) -> None:
        """Set every idle worker to a neighbourhood, and wait for one job to end."""
        while self.crew.has_room:
            self.begin_step()
        self.crew.collect()

    def ease_off(self, terms: Terms) -> None:
        """Seldom look for another lineup of this section, as a wider search has chosen it.

        What each neighbourhood earned on the schedules before that is forgotten.
        """
        self._arms = arms_for(self.shop, self._kinds)
        for arm in self._arms:
            if arm.terms is terms or arm.kind.search is boost_again:
                arm.favour *= _EASED

    def start_polishing(self) -> None:
        """From now on, work on the best schedule as it stands, and judge by its own merit alone."""
        self.current, self.polishing, self.failures, self._merges = self.best, True, 0, []

    def consider(self, stage: str, trial: Trial | None) -> bool:
        """Work from this trial if it is better than the present one."""
        if trial is None:
            return False
        trial = evolve(trial, credit=0.0) if self.polishing else trial
        return is_better(trial, self.current, self.shop.problem.nuisance / 2) and self.move_to(trial, stage)

    def move_to(self, trial: Trial, stage: str) -> bool:
        plain = evolve(trial, credit=0.0)
        if is_better(plain, self.best):
            if trial.feasible and not self._admit(trial, stage):
                return False
            self.best = plain
        self.current, self.failures = trial, 0
        return True

    def _settle(self, arm: Arm, step: Step, found: Found) -> None:
        trial, parent, stage = found.trial, step.parent, arm.kind.stage
        gain = 0.0
        if trial is not None and is_better(trial, parent):
            gain = trial.merit + trial.credit - parent.merit - parent.credit if parent.feasible else arm.stake
        arm.learn(gain, found.easy)
        if step.rival is None and trial is not None and trial.feasible and self.current is parent:
            self.move_to(trial, stage)
        elif not self.consider(stage, trial):
            self.failures += 1
            # Another worker got in first, but this gain may still hold.
            if gain > 10 * self.shop.problem.nuisance and self.current is not None and found.lines.any():
                self._merges.append((stage, found))
