"""A first lineup for a small plant, all at once: in a tight one, sections lined up apart can disagree past repair."""

from numpy.random import Generator

from cases.budget import Budget
from cases.grid import frame_around, subdivided
from cases.problem import Problem
from hybrid.search.workshop import PENALTY, Workshop, is_better
from lp_stage.milp import Mixing, propose
from lp_stage.stage import Trial

_MOST_CHOICES = 200


def is_small(problem: Problem) -> bool:
    return bool(problem.usable[~problem.passive].sum() <= _MOST_CHOICES)


def whole_lineup(shop: Workshop, attempt: int, budget: Budget, rng: Generator) -> Trial | None:
    """The MILP's schedule on a coarse grid, which may still break rules. Later attempts use finer grids."""
    problem, horizon = shop.problem, shop.problem.plant.horizon
    flows = shop.plan.flows.on_grid(
        subdivided(problem, problem.events, horizon / rng.uniform(4, 6 + 3 * min(attempt, 4)))
    )
    frame = frame_around(problem, flows, free=True, reach=horizon)
    best, effort, seed = None, budget.of(0.6 * min(1 + attempt, 3)), int(rng.integers(2**31))
    # The plain relaxation is quick, but may insist on a lineup that only works by sending a blend's origins apart.
    mixing = Mixing.BANDS if attempt % 2 and problem.tracking.carried else Mixing.RELAXED
    for penalty in None, PENALTY * problem.typical_price:
        found = propose(
            problem, frame, effort, penalty=penalty, hinted=False, mixing=mixing, aimless=attempt > 1, seed=seed
        ).found
        for lineup in found[:-4:-1]:
            trial = shop.retime(lineup, budget, rng, quick=True)
            if trial is not None and trial.feasible:
                return trial
            best = trial if is_better(trial, best) else best
        if best is not None:
            break
    return best
