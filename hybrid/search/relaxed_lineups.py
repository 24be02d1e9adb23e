"""Schedules from the lineups that a bound's relaxation comes across."""

from functools import partial

from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.grid import Flows, frame_around, with_events
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.settings import SETTINGS
from hybrid.search.state import State
from lp_stage.milp import Mixing, propose
from lp_stage.stage import Candidate

STAGE = "milp"
_SETTINGS = SETTINGS.construction


def try_lineups(state: State, lineups: list[Flows]) -> None:
    if lineups:
        state.begin(STAGE, partial(_best_of, state.evaluator, lineups))


def _best_of(evaluator: Evaluator, lineups: list[Flows], budget: Budget, rng: Generator) -> Candidate | None:
    """The best that the LP stage makes of the last lineups, and that the MILP then finds close to the very last."""
    problem, best = evaluator.problem, None
    for rank, flows in enumerate(lineups[::-1][: _SETTINGS.relaxed_lineups]):
        candidate = evaluator.retime(flows.on_grid(with_events(problem, flows.times, problem.events)), budget, rng)
        best = candidate if is_better(candidate, best) else best
        if rank == 0 and problem.tracking.selective and candidate is not None:
            frame = frame_around(problem, candidate.flows.on_grid(flows.times), free=True)
            cut, effort = Cut(flows, most=_SETTINGS.relaxed_radius), budget.of(_SETTINGS.relaxed_effort)
            near = propose(problem, frame, effort, cuts=[cut], hinted=False, mixing=Mixing.RECIPES)
            candidate = evaluator.retime(near.found[-1], budget, rng) if near.found else None
            best = candidate if is_better(candidate, best) else best
    return best
