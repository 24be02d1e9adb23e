"""Ways out of a local optimum. Each may leave the best schedule for a worse one, from which the search goes on."""

from collections.abc import Sequence
from functools import partial

from numpy.random import Generator

from cases.solving.budget import Budget
from hybrid.search.construction.interface import Constructor
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods.restart_blends import from_other_qualities
from hybrid.search.improvement.steps import Steps
from hybrid.search.improvement.stopping import WAYS_TO_DIVERSIFY
from lp_stage.stage import Candidate

STAGE = "restart"
_RESTART_TRIES = 5
"""A constructor that restarts the search works as hard as at one of its first so many tries."""


def diversify(steps: Steps, constructors: Sequence[Constructor], count: int, is_gap_wide: bool) -> None:
    """Shake, by a reversed cut. At a wide gap, take turns with other starting qualities and with a fresh lineup."""
    state, way = steps.state, count % WAYS_TO_DIVERSIFY if is_gap_wide else 0
    evaluator, best = state.evaluator, state.best
    assert best is not None
    state.go_on_from(best)
    take = partial(state.leave, best, STAGE)
    if way == 1 and evaluator.problem.tracking.carried:
        state.begin(STAGE, partial(from_other_qualities, evaluator, best.flows), take)
    elif way == 2 and (suited := [each for each in constructors if each.suits(evaluator)]):
        state.begin(STAGE, partial(_afresh, evaluator, suited), take)
    while state.current is best and not state.has_stalled() and state.pool.stop is None:
        while state.pool.has_room:
            steps.begin(shake=not state.pool.busy_with(STAGE))
        state.pool.collect()


def _afresh(evaluator: Evaluator, constructors: list[Constructor], budget: Budget, rng: Generator) -> Candidate | None:
    constructor = constructors[rng.integers(len(constructors))]
    return constructor.build(evaluator, int(rng.integers(_RESTART_TRIES)), budget, rng)
