"""The LP stage for a repair: it moves events as little as it can, so that runs are kept."""

from functools import partial

import numpy as np
from attrs import frozen
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.edits import with_changes_apart
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.schedule.run_changes import KEPT_WITHIN
from lp_stage.nearness import hold_events
from lp_stage.stage import Candidate, optimise


@frozen(eq=False)
class Judge:
    problem: Problem
    earlier: Flows

    def __call__(self, flows: Flows, budget: Budget, quick: bool = True) -> Candidate | None:
        """If `quick`, the first valid volumes will do."""
        solve = partial(optimise, self.problem, flows, budget, quick=quick)
        # On a step, events that move make the LP a MILP.
        if self.problem.case.step and (still := solve(reach=0.0)) is not None and still.feasible:
            return still
        return solve(aim=partial(hold_events, self.earlier, KEPT_WITHIN))

    def past_events(self, miss: Candidate, hops: int, budget: Budget, rng: Generator) -> Candidate:
        """With the events near its violation passing others, for as long as that helps."""
        for _ in range(0 if self.problem.case.step else hops):
            nudged = with_changes_apart(self.problem, miss.flows, self.earlier, rng, near=miss.worst_slots)
            if miss.feasible or np.array_equal(nudged.times, miss.flows.times):
                break
            again = self(nudged, budget)
            if again is None or again.violation >= miss.violation:
                break
            miss = again
        return miss
