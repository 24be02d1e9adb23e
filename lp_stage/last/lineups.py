"""Changes of a lineup that need no LP: feeds that last a whole blend, pauses between blends, and idle lines let go."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from cases.plant import INSTANT, SAME_RATE
from cases.solving.arrays import Ints, Mask
from cases.solving.edits import runs_of, slots_in
from cases.solving.grid import Flows, with_events
from cases.solving.problem import Problem
from cases.solving.timing import releases

PAUSE = 0.25
"""Hours for which a blender stands between two recipes."""


def paused(problem: Problem, flows: Flows, kept_until: float, between_products: bool) -> Flows:
    """A blender that goes straight on to another tank with another recipe stops first, if it can make up the time.

    That is one stop and one start for the shift, in place of a change on every feed as the tanks are swapped.
    """
    for mixer in blenders(problem):
        feeds, sends = problem.into[mixer], problem.out_of[mixer]
        products = [getattr(problem.plant.receivers[problem.links[line].to], "product", None) for line in sends]
        stops = np.flatnonzero(
            (flows.on[sends, :-1] & ~flows.on[sends, 1:]).any(axis=0) & flows.on[sends, 1:].any(axis=0)
        )
        for event in (stops[::-1] + 1).tolist():
            old, new = (products[place] for place in flows.on[sends, event - 1 : event + 1].argmax(axis=0))
            rates = flows.volume[feeds, event - 1 : event + 1] / flows.hours[event - 1 : event + 1]
            rates = rates[rates.all(axis=1)]
            changes = (np.ptp(rates, axis=1) > SAME_RATE * rates.max(axis=1)).sum()
            if (
                2 * changes >= len(rates) > 0
                and flows.times[event] > kept_until + PAUSE
                and (old != new or not between_products)
            ):
                flows = _with_pause(problem, flows, feeds, sends, event)
    return flows


def blenders(problem: Problem) -> list[str]:
    """The mixers that draw from stock, fill one line at a time, and may stop at any hour for nothing."""
    found, limited = [], {line for limit in problem.run_limits for line in limit.lines.tolist()}
    for name, mixer in () if problem.case.step else problem.physical.case.mixers.items():
        feeds, lines = problem.into[name], problem.junctions[name]
        is_alone = (problem.train == problem.train[lines[0]]).sum() == len(lines) if lines else False
        is_free = not (problem.switch_cost[feeds].any() or problem.pinned[lines].any() or limited & {*feeds.tolist()})
        if is_alone and is_free and not mixer.split and problem.intermittent[lines].all():
            found.append(name)
    return found


def _with_pause(problem: Problem, flows: Flows, feeds: Ints, sends: Ints, event: int) -> Flows:
    """The blend before the event ends sooner, or the one after it begins later. Its volumes stay."""
    hour, lines = flows.times[event], np.append(feeds, sends)
    for slot, span in (event - 1, (hour - PAUSE, hour)), (event, (hour, hour + PAUSE)):
        finer = flows.on_grid(with_events(problem, flows.times, span))
        line, idle = sends[flows.on[sends, slot].argmax()], slots_in(finer.times, span)
        blend = next(slice(a, b) for _, a, b in runs_of(finer.on[[line]]) if idle[a:b].any())
        left = (finer.on[line] & ~idle)[blend]
        hours, used = finer.hours[blend] @ left, lines[flows.on[lines, slot]]
        top = problem.top[lines][:, problem.period_of(finer.times)[blend]].min(axis=1)
        fits = hours >= max(problem.min_run[used].max(), 2 * PAUSE) and finer.hours[idle].sum() > PAUSE - INSTANT
        if fits and (finer.volume[lines, blend].sum(axis=1) <= top * hours).all():
            made = finer.volume[line, blend]
            finer.volume[lines, blend] *= left * made.sum() / max(made @ left, problem.trace)
            finer.on[np.ix_(lines, idle)] = False
            return finer
    return flows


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
