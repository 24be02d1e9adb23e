"""The MILP decides a small plant anew. Where runs are limited, lineups that work lie too far apart for any window."""

import numpy as np

from cases.solving.edits import ALWAYS
from hybrid.search.construction.by_milp import coarse_frame
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods.interface import SIZE_SPREAD, Move, Neighbourhood, Step
from lp_stage.milp import Mixing, propose

_EFFORT, _LINEUPS = 6.0, 4


def search(step: Step) -> Move:
    """Its size is the number of free events."""
    evaluator, problem, rng = step.evaluator, step.evaluator.problem, step.rng
    frame = coarse_frame(evaluator, round(step.size * rng.uniform(*SIZE_SPREAD)), rng)
    result = propose(problem, frame, step.effort(_EFFORT), hinted=False, mixing=Mixing.RELAXED, seed=step.seed())
    latest = result.found[::-1][:_LINEUPS]
    best = step.best_of(evaluator.retime(found, step.budget, rng, cutoff=step.cutoff) for found in latest)
    return Move(best, np.zeros_like(problem.passive), ALWAYS, result.finished)


def _weight(evaluator: Evaluator, _: object) -> float:
    problem = evaluator.problem
    return 20.0 * (problem.is_small and bool(problem.run_limits) and not problem.case.step)


SOLVE_AFRESH = Neighbourhood("solve afresh", "milp", search, size=6, seconds=2.0, weight=_weight)
