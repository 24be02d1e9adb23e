"""A first lineup for a small plant, all at once: in a tight one, sections lined up apart can disagree past repair."""

from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.grid import frame_around, subdivided
from cases.solving.problem import Problem
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.settings import SETTINGS
from lp_stage.milp import Mixing, propose
from lp_stage.stage import Candidate


def is_small(problem: Problem) -> bool:
    return bool(problem.usable[~problem.passive].sum() <= SETTINGS.sizes.small_choices)


def whole_lineup(evaluator: Evaluator, attempt: int, budget: Budget, rng: Generator) -> Candidate | None:
    """The MILP's schedule on a coarse grid, which may still break rules. Later attempts use finer grids."""
    problem, horizon = evaluator.problem, evaluator.problem.plant.horizon
    flows = evaluator.plan.flows.on_grid(
        subdivided(problem, problem.events, horizon / rng.uniform(4, 6 + 3 * min(attempt, 4)))
    )
    frame = frame_around(problem, flows, free=True, reach=horizon)
    best, effort, seed = (
        None,
        budget.of(SETTINGS.construction.milp_effort * min(1 + attempt, 3)),
        int(rng.integers(2**31)),
    )
    # The plain relaxation is quick, but may insist on a lineup that only works by sending a blend's origins apart.
    mixing = Mixing.BANDS if attempt % 2 and problem.tracking.carried else Mixing.RELAXED
    for penalty in None, SETTINGS.evaluation.penalty * problem.typical_price:
        found = propose(
            problem, frame, effort, penalty=penalty, hinted=False, mixing=mixing, aimless=attempt > 1, seed=seed
        ).found
        for lineup in found[::-1][: SETTINGS.construction.milp_lineups]:
            candidate = evaluator.retime(lineup, budget, rng, quick=True)
            if candidate is not None and candidate.feasible:
                return candidate
            best = candidate if is_better(candidate, best) else best
        if best is not None:
            break
    return best
