"""The MILP searches a neighbourhood: some lines for some time, with free event times."""

import numpy as np

from cases.solving.arrays import Mask
from cases.solving.edits import slots_in, unlined
from cases.solving.grid import Flows, frame_around, subdivided, with_events, without_idle_events
from hybrid.search.neighbourhoods.interface import Move, Step
from hybrid.search.settings import SETTINGS
from lp_stage.milp import Mixing, propose

_MOVES = SETTINGS.moves


def branch(step: Step, lines: Mask, pooled: Mask) -> Move:
    """The MILP decides these lines. The `pooled` ones flow with no lineup, and get theirs afterwards."""
    evaluator, problem, rng = step.evaluator, step.evaluator.problem, step.rng
    flows = _with_spare_events(step, lines, pooled)
    slots = step.size * rng.uniform(*_MOVES.size_spread) / max(problem.usable[lines].mean(axis=1).sum(), 1.0)
    window = step.window(flows, slots)
    live, inside = step.live(window), flows.times[(flows.times > window[0]) & (flows.times < window[1])]
    flows = without_idle_events(problem, unlined(step.centre.flows, pooled, live), live)
    flows = flows.on_grid(with_events(problem, flows.times, [*window, *inside]))
    alive, free = slots_in(flows.times, live), np.outer(lines, slots_in(flows.times, window))
    reach = rng.choice(_MOVES.reaches) * float(flows.hours.mean())
    frame = frame_around(problem, flows, free=free, reach=reach, frozen=~alive, pooled=np.outer(pooled, alive))
    result = propose(
        problem,
        frame,
        step.effort(_MOVES.milp_effort),
        cuts=step.cuts_on(frame),
        penalty=step.penalty,
        hinted=step.cutoff is not None,
        mixing=(Mixing.RELAXED, Mixing.TANGENT, Mixing.RECIPES)[rng.integers(3)],
        seed=step.seed(),
    )
    others = [found for found in result.found if (found.on != flows.on)[lines].any()]
    judge = evaluator.evaluate if pooled.any() else evaluator.retime
    latest = others[::-1][: _MOVES.milp_lineups]
    best = step.best_of(judge(found, step.budget, rng, live, cutoff=step.cutoff) for found in latest)
    return Move(best, lines & ~evaluator.loose, live, result.finished, others[-1] if others else None, lines, window)


def _with_spare_events(step: Step, lines: Mask, pooled: Mask) -> Flows:
    """The centre with free events added, more of them the more there is room for in the step's size."""
    problem = step.evaluator.problem
    flows = without_idle_events(problem, unlined(step.centre.flows, pooled))
    slots = max(step.size / max(lines.sum(), 1), len(flows.hours)) * step.rng.uniform(0.3, 1.0)
    return flows.on_grid(subdivided(problem, flows.times, problem.plant.horizon / min(slots, 2 * len(flows.hours) + 4)))
