"""Local branching pure: the MILP decides every line at every hour, within the cut alone."""

import numpy as np
from attrs import evolve

from hybrid.search.evaluator import Evaluator
from hybrid.search.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.neighbourhoods.with_milp import branch
from hybrid.search.settings import SETTINGS


def search(step: Step) -> Move:
    problem = step.evaluator.problem
    whole = evolve(step, size=float(3 * problem.usable.size), effort_factor=2 * step.effort_factor)
    return branch(whole, ~problem.passive, np.zeros_like(problem.passive))


def _weight(evaluator: Evaluator) -> float:
    tiny, small = SETTINGS.sizes.branch_on_all
    size, (if_tiny, if_small) = evaluator.problem.usable.size, SETTINGS.weights.branch_on_all
    return if_tiny if size < tiny else if_small * (size < small)


NEIGHBOURHOOD = Neighbourhood("branch on all", "milp", search, seconds=1.2, polishes=True, weight=_weight)
