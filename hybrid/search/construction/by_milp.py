"""A lineup for a small plant, all at once: in a tight one, sections lined up apart can disagree past repair."""

from functools import partial

import numpy as np
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.grid import Frame, frame_around, with_free_events
from cases.solving.problem import Problem
from hybrid.search.evaluator import Evaluator, is_better
from lp_stage.milp import Mixing, propose
from lp_stage.stage import Candidate

_SMALL = 200
"""Lines times periods, up to which the MILP may take the whole plant."""


def is_small(problem: Problem) -> bool:
    return bool(problem.usable[~problem.passive].sum() <= _SMALL)


def is_rationed(problem: Problem) -> bool:
    """With a quota on runs, lineups that work are few and far apart."""
    return any(each.quota.max_runs is not None for each in problem.quotas)


def whole_lineup(evaluator: Evaluator, attempt: int, budget: Budget, rng: Generator) -> Candidate | None:
    """The MILP's schedule on a coarse grid, which may still break rules. A grid that holds none is refined."""
    problem, best, rationed = evaluator.problem, None, is_rationed(evaluator.problem)
    settings = evaluator.settings.construction
    effort = settings.milp_effort * min(1 + attempt, 3)
    # The plain relaxation is quick, but may insist on a lineup that only works by sending a blend's origins apart.
    mixing = Mixing.BANDS if attempt % 2 and problem.tracking.carried else Mixing.RELAXED
    search = partial(propose, problem, hinted=False, mixing=mixing, aimless=attempt > 1, seed=int(rng.integers(2**31)))
    spare, hard = int(rng.integers(2, 5 + 3 * min(attempt, 4))) + 2 * rationed, settings.milp_grids
    while best is None and hard >= 0:
        frame = coarse_frame(evaluator, spare, rng)
        if not hard:
            result = search(
                frame, budget.of(effort), penalty=evaluator.settings.evaluation.penalty * problem.typical_price
            )
        else:
            result = search(frame, budget.of(effort * settings.rationed_effort**rationed), first_will_do=rationed)
        for lineup in result.found[::-1][: settings.milp_lineups]:
            candidate = evaluator.retime(lineup, budget, rng, quick=True)
            if candidate is not None and candidate.feasible:
                return candidate
            best = candidate if is_better(candidate, best) else best
        spare, hard = (spare + 2, hard - 1) if result.finished else (spare, min(hard - 1, 0))
    return best


def coarse_frame(evaluator: Evaluator, spare: int, rng: Generator) -> Frame:
    """Everything free, with that many events that may move, mostly in the longest periods."""
    problem, lengths = evaluator.problem, np.diff(evaluator.problem.events)
    weights = np.sqrt(lengths * rng.uniform(*evaluator.settings.moves.size_spread, len(lengths)))
    flows = evaluator.plan.flows.on_grid(with_free_events(problem, spare, weights))
    return frame_around(problem, flows, free=True, reach=problem.plant.horizon)
