"""Schedules from the lineups that a bound's relaxation comes across."""

from functools import partial

from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.grid import Flows, frame_around, with_events
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.sampling import made_blendable
from hybrid.search.state import State
from lp_stage.milp import Mixing, propose
from lp_stage.stage import Candidate

STAGE = "milp"
_RELAXED_LINEUPS = 6
_RELAXED_MENDS = 6
"""Tries at each lineup that would gain if it could be blended."""
_RELAXED_EFFORT = 0.7


def try_lineups(state: State, lineups: list[Flows]) -> None:
    if lineups:
        state.begin(STAGE, partial(_best_of, state.evaluator, lineups, state.best))


def _best_of(
    evaluator: Evaluator, lineups: list[Flows], cutoff: Candidate | None, budget: Budget, rng: Generator
) -> Candidate | None:
    """The best that the LP stage makes of the last lineups, with those mended that cannot be blended.

    The relaxation ranks them by blends that may not exist, so the MILP then looks again from the best one's own.
    """
    problem, best = evaluator.problem, None
    for flows in lineups[::-1][:_RELAXED_LINEUPS]:
        candidate = evaluator.retime(flows.on_grid(with_events(problem, flows.times, problem.events)), budget, rng)
        to_beat = best if is_better(best, cutoff) else cutoff
        candidate = made_blendable(evaluator, candidate, to_beat, _RELAXED_MENDS, budget, rng)
        best = candidate if is_better(candidate, best) else best
    if best is None or not problem.tracking.selective:
        return best
    frame = frame_around(problem, best.flows.on_grid(lineups[-1].times), free=True)
    found = propose(problem, frame, budget.of(_RELAXED_EFFORT), mixing=Mixing.TANGENT_ON_ALL).found
    candidate = evaluator.retime(found[-1], budget, rng) if found else None
    return candidate if is_better(candidate, best) else best
