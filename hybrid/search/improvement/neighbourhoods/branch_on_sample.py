"""The MILP decides the runs of the whole plant, with a random sample of the lines that are idle."""

import numpy as np

from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.neighbourhoods.with_milp import branch


def search(step: Step) -> Move:
    problem = step.evaluator.problem
    return branch(step, ~problem.passive, np.zeros_like(problem.passive), step.settings.moves.least_sample)


def _weight(evaluator: Evaluator) -> float:
    problem, settings = evaluator.problem, evaluator.settings
    if_tiny, if_selective = settings.weights.branch_on_sample
    return if_selective if problem.tracking.selective else if_tiny * (problem.usable.size < settings.sizes.tiny_choices)


NEIGHBOURHOOD = Neighbourhood("branch on sample", "milp", search, size=120, seconds=0.6, polishes=True, weight=_weight)
