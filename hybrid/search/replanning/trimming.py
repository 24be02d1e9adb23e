"""An earlier plan less whatever clashes with today's case."""

import math

import numpy as np

from cases.plant import INSTANT
from cases.solving.edits import runs_of
from cases.solving.grid import Flows, with_events
from cases.solving.problem import SHORTEST_SLOT, Problem


def trimmed(problem: Problem, flows: Flows, free_from: float = math.inf) -> Flows:
    """Without the uses of lines that no volumes could make right: R7, R9, R10 and R3's `min_run`.

    A run that is too short stays if it lasts until `free_from`, and nothing keeps it from going on from there."""
    plant, holds = problem.plant, []
    for tank in problem.gauged:
        receipts = runs_of(np.atleast_2d(flows.on[problem.into[tank]].any(axis=0)))
        holds.append((tank, (0.0, plant.first_release(tank))))
        holds += [(tank, (flows.times[a], plant.release(tank, flows.times[b]))) for _, a, b in receipts]
    step = problem.case.step
    ends = [end for _, (_, end) in holds if 0 < end < plant.horizon]
    ends = [step * math.ceil(end / step - INSTANT) for end in ends] if step else ends
    finer = flows.on_grid(with_events(problem, flows.times, ends, apart=SHORTEST_SLOT / 4))
    times, period = finer.times, problem.period_of(finer.times)
    pinned = problem.pinned[:, period]
    on = finer.on | pinned
    may_go_on = problem.usable[:, period]
    for tank, (start, end) in holds:
        held = (times[1:] > start + INSTANT) & (times[:-1] < end - SHORTEST_SLOT / 4)
        on[problem.gauged[tank]] &= ~held | pinned[problem.gauged[tank]]
        on[problem.into[tank]] &= ~pinned[problem.gauged[tank]].any(axis=0)
        may_go_on[problem.into[tank]] &= ~pinned[problem.gauged[tank]].any(axis=0)
        may_go_on[problem.gauged[tank]] &= ~pinned[problem.into[tank]].any(axis=0)
    for group in problem.exclusive:
        claim = np.where(pinned[group], np.inf, np.where(on[group], finer.volume[group], -1.0))
        on[group] &= np.arange(len(group))[:, None] == claim.argmax(axis=0)
        may_go_on[group] &= pinned[group] | ~pinned[group].any(axis=0)
    for line, first, last in list(runs_of(on)):
        ends_free = last == len(period) or problem.stop_is_free[line, period[last]]
        owed = (times[:-1] >= times[last]) & (times[:-1] < times[first] + problem.links[line].line.min_run - INSTANT)
        can_last = times[last] >= free_from - INSTANT and may_go_on[line, owed].all()
        if first and not ends_free and owed.any() and not can_last:
            on[line, first:last] = pinned[line, first:last]
    return flows if (on == finer.on).all() else Flows(times, on, finer.volume * on)
