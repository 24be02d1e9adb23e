"""A lineup for a small plant, all at once: in a tight one, sections lined up apart can disagree past repair."""

from functools import partial

import numpy as np
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.grid import Frame, frame_around, with_free_events
from hybrid.search.evaluator import Evaluator, is_better
from lp_stage.milp import Mixing, propose
from lp_stage.stage import Candidate

_RATIONED_EFFORT = 6.0
"""Times the usual effort, where runs are limited."""
_MILP_GRIDS = 3
"""Ever finer ones are tried before the rules give way."""
_MILP_LINEUPS = 3
"""Of the MILP's last solutions, the LP stage tries this many."""


def whole_lineup(evaluator: Evaluator, attempt: int, budget: Budget, rng: Generator) -> Candidate | None:
    """The MILP's schedule on a coarse grid, which may still break rules. A grid that holds none is refined."""
    # With a limit on runs, lineups that work are few and far apart.
    problem, best, rationed = evaluator.problem, None, bool(evaluator.problem.run_limits)
    settings = evaluator.settings.construction
    effort = settings.milp_effort * min(1 + attempt, 3)
    # The plain relaxation is quick, but may insist on a lineup that only works by sending a blend's origins apart.
    mixing = Mixing.BANDS if attempt % 2 and problem.tracking.carried else Mixing.RELAXED
    search = partial(propose, problem, hinted=False, mixing=mixing, aimless=attempt > 1, seed=int(rng.integers(2**31)))
    spare, hard = int(rng.integers(2, 5 + 3 * min(attempt, 4))) + 2 * rationed, _MILP_GRIDS
    while best is None and hard >= 0:
        frame = coarse_frame(evaluator, spare, rng)
        if not hard:
            result = search(
                frame, budget.of(effort), penalty=evaluator.settings.evaluation.penalty * problem.typical_price
            )
        else:
            result = search(frame, budget.of(effort * _RATIONED_EFFORT**rationed), first_will_do=rationed)
        for lineup in result.found[::-1][:_MILP_LINEUPS]:
            candidate = evaluator.retime(lineup, budget, rng, quick=True)
            if candidate is not None and candidate.feasible:
                return candidate
            best = candidate if is_better(candidate, best) else best
        spare, hard = (spare + 2, hard - 1) if result.finished else (spare, min(hard - 1, 0))
    return best


def coarse_frame(evaluator: Evaluator, spare: int, rng: Generator) -> Frame:
    """Everything free, with that many events that may move, mostly in the longest periods."""
    problem, lengths = evaluator.problem, np.diff(evaluator.problem.events)
    weights = np.sqrt(lengths * rng.uniform(0.7, 1.4, len(lengths)))
    flows = evaluator.plan.flows.on_grid(with_free_events(problem, spare, weights))
    return frame_around(problem, flows, free=True, reach=problem.plant.horizon)
