"""The MILP decides every line's use for a short while."""

import numpy as np

from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.neighbourhoods.with_milp import branch


def search(step: Step) -> Move:
    problem = step.evaluator.problem
    return branch(step, ~problem.passive, np.zeros_like(problem.passive))


NEIGHBOURHOOD = Neighbourhood("branch on plant", "milp", search, size=80, seconds=0.6, polishes=True)
