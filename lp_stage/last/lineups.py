"""Changes of a lineup that need no LP: feeds that may last a whole blend, and idle lines that are let go."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from cases.plant import INSTANT
from cases.solving.arrays import Mask
from cases.solving.edits import runs_of
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.timing import releases


def opened(problem: Problem, flows: Flows, kept_until: float) -> Flows:
    """With each feed of a blend lined up for all of it, wherever that costs nothing and hinders nothing.

    The LP can then give the blend one recipe. `trimmed` takes back what it does not use.
    """
    on = flows.on.copy()
    for line in np.flatnonzero(_starts_for_nothing(problem) & ~problem.passive).tolist():
        for first, last in feed_spans(problem, evolve(flows, on=on), line, kept_until):
            on[line, first:last] = True
    return evolve(flows, on=on)


def feed_spans(problem: Problem, flows: Flows, line: int, kept_until: float) -> Iterator[tuple[int, int]]:
    """For each blend that the line feeds for only a part, the first and last events between which it could."""
    link, on, times = problem.links[line], flows.on, flows.times
    if link.to not in problem.case.mixers or not on[line].any():
        return
    may = problem.usable[line, problem.period_of(times)] & (times[:-1] >= kept_until)
    for group in (group for group in problem.exclusive if line in group):
        may &= ~on[group].any(axis=0)
    if line in problem.gauged.get(link.port, ()):
        may &= _is_released(problem, flows, link.port)
    for _, first, last in runs_of(on[problem.out_of[link.to]]):
        for _, begin, end in runs_of((may | on[line])[None, first:last]):
            if 0 < on[line, first + begin : first + end].sum() < end - begin:
                yield first + begin, first + end


def trimmed(problem: Problem, flows: Flows, kept_until: float) -> Flows:
    """Without the runs that carry nothing, and the idle stretches of those that start and stop for nothing."""
    on, times, is_free = flows.on.copy(), flows.times, _starts_for_nothing(problem)
    spare = (flows.volume <= 1e-4 * problem.trace) & ~problem.pinned[:, problem.period_of(times)]
    spare &= (times[:-1] >= kept_until) & (~problem.passive & ~problem.hourly_cost.any(axis=1))[:, None]
    for line, first, last in runs_of(flows.on[: len(problem.network.variants)]):
        if spare[line, first:last].all() and not (first == 0 and problem.under_way[line]):
            on[line, first:last] = False
        elif is_free[line] and spare[line, first:last].any():
            flowing = ~spare[line, first:last]
            hours = [times[first + end] - times[first + begin] for _, begin, end in runs_of(flowing[None])]
            on[line, first:last] = flowing | (min(hours, default=np.inf) < problem.shortest_run - INSTANT)
    return Flows(times, on, np.where(on | ~flows.on, flows.volume, 0.0))


def _starts_for_nothing(problem: Problem) -> Mask:
    limits = problem.min_rate + problem.min_run + problem.min_volume + problem.switch_cost
    return np.asarray((limits == 0) & ~problem.hourly_cost.any(axis=1) & ~problem.tied)


def _is_released(problem: Problem, flows: Flows, tank: str) -> Mask:
    """R9 and R10: the slots in which the tank may send."""
    receives = np.asarray(flows.on[problem.into[tank]].any(axis=0))
    ready = np.where(receives, releases(problem.plant, tank, flows.times[1:]), problem.plant.first_release(tank))
    return np.asarray(~receives & (flows.times[:-1] >= np.maximum.accumulate(ready)))
