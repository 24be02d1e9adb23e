"""The MILP decides a small plant on a new grid, with no regard to the centre. The grid grows while it can be solved."""

import numpy as np

from cases.solving.edits import ALWAYS
from hybrid.search.construction.by_milp import coarse_frame, is_rationed
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from lp_stage.milp import Mixing, propose


def search(step: Step) -> Move:
    evaluator, problem, moves, best = step.evaluator, step.evaluator.problem, step.settings.moves, None
    frame = coarse_frame(evaluator, round(step.size * step.rng.uniform(*moves.size_spread)), step.rng)
    result = propose(
        problem, frame, step.effort(moves.afresh_effort), hinted=False, mixing=Mixing.RELAXED, seed=step.seed()
    )
    for found in result.found[::-1][: moves.afresh_lineups]:
        candidate = evaluator.retime(found, step.budget, step.rng, cutoff=step.cutoff)
        best = candidate if is_better(candidate, best) else best
    return Move(best, np.zeros_like(problem.passive), ALWAYS, result.finished)


def _weight(evaluator: Evaluator) -> float:
    problem, settings = evaluator.problem, evaluator.settings
    return settings.weights.solve_afresh * (
        is_rationed(problem) and not problem.case.step and problem.usable.size < settings.sizes.tiny_choices
    )


NEIGHBOURHOOD = Neighbourhood("solve afresh", "milp", search, size=6, seconds=2.0, weight=_weight)
