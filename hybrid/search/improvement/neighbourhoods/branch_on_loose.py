"""The MILP decides the loose lines alone, which rids them of needless runs."""

import numpy as np

from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.neighbourhoods.with_milp import branch


def search(step: Step) -> Move:
    return branch(step, step.evaluator.loose, np.zeros_like(step.evaluator.loose))


NEIGHBOURHOOD = Neighbourhood(
    "branch on loose",
    "milp",
    search,
    size=120,
    seconds=0.6,
    polishes=True,
    weight=lambda evaluator: evaluator.settings.weights.branch_on_loose * evaluator.loose.any(),
)
