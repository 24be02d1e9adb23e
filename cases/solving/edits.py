"""Ways to make one lineup from another, with no solver."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.grid import Flows, is_fixed, with_events
from cases.solving.problem import SHORTEST_SLOT, Problem
from cases.solving.sections import grouped

ALWAYS = (0.0, math.inf)
_NUDGE = 1e-5
_MOST_NUDGES = 40
"""Each adds a slot, and the LP slows much faster than it grows."""
_SLOTS_BEFORE, _SLOTS_AFTER = 10, 4


def slots_in(times: Floats, span: Span) -> Mask:
    middles = (times[:-1] + times[1:]) / 2
    return np.asarray((span[0] <= middles) & (middles < span[1]))


def runs_of(on: Mask) -> Iterator[tuple[int, int, int]]:
    """Each run's line, first slot, and the slot after its last."""
    changes = np.diff(on.astype(np.int8), axis=1, prepend=0, append=0)
    for (line, first), (_, last) in zip(
        np.argwhere(changes > 0).tolist(), np.argwhere(changes < 0).tolist(), strict=True
    ):
        yield line, first, last


def grafted(base: Flows, donor: Flows, lines: Mask, span: Span = ALWAYS) -> Flows:
    """The base, with the donor's flows on these lines during the span."""
    times = np.union1d(base.times, donor.times)
    old, new = base.on_grid(times), donor.on_grid(times)
    taken = np.outer(lines, slots_in(times, (span[0], min(span[1], donor.times[-1]))))
    return Flows(times, np.where(taken, new.on, old.on), np.where(taken, new.volume, old.volume))


def unlined(flows: Flows, lines: Mask, span: Span = ALWAYS) -> Flows:
    """With no lineup on these lines during the span. Their volumes stay, as a plan."""
    return Flows(flows.times, flows.on & ~np.outer(lines, slots_in(flows.times, span)), flows.volume)


def time_shared(problem: Problem, flows: Flows, lines: Mask, span: Span = ALWAYS) -> Flows:
    """A lineup for the planned volumes on these lines. Lines that exclude each other take turns within a slot."""
    planned = np.outer(lines, slots_in(flows.times, span))
    least = np.maximum(
        problem.least[:, problem.period_of(flows.times)] * flows.hours / 2, 1e-7 * problem.typical_volume
    )
    wanted = planned & (flows.volume > least)
    turns = [turn for group in problem.exclusive for turn in _turns(problem, flows, wanted, group[lines[group]])]
    pauses = list(_pauses(problem, flows, wanted, lines))
    hours = [*(end for _, _, (_, end) in turns), *(start for _, (start, _) in pauses)]
    times = with_events(problem, flows.times, hours, apart=SHORTEST_SLOT)
    finer = Flows(flows.times, flows.on | wanted, flows.volume).on_grid(times)
    on = finer.on
    for others, line, turn in turns:
        on[np.ix_(others[others != line], slots_in(times, turn))] = False
    for feeds, pause in pauses:
        on[np.ix_(feeds, slots_in(times, pause))] = False
    return Flows(times, on, finer.volume)


def _pauses(problem: Problem, flows: Flows, wanted: Mask, lines: Mask) -> Iterator[tuple[Ints, Span]]:
    """An optional node that is planned below its least rate runs at that rate, and rests for the end of the slot."""
    for limit in problem.rate_limits:
        if limit.optional and limit.least.any() and lines[feeds := limit.lines].all():
            least = np.maximum(limit.least[problem.period_of(flows.times)], 1e-300)
            hours = np.maximum(flows.volume[feeds].sum(axis=0) / least, problem.shortest_run)
            for slot in np.flatnonzero(wanted[feeds].any(axis=0) & (hours < flows.hours - SHORTEST_SLOT)).tolist():
                yield feeds, (flows.times[slot] + hours[slot], flows.times[slot + 1])


def _turns(problem: Problem, flows: Flows, wanted: Mask, group: Ints) -> Iterator[tuple[Ints, int, Span]]:
    for_now = -1
    for slot in np.flatnonzero(wanted[group].any(axis=0)).tolist():
        lines = group[wanted[group, slot]]
        if len(lines) == 1:
            for_now = int(lines[0])
            continue
        start, end = flows.times[slot : slot + 2]
        hours = flows.volume[lines, slot] / flows.volume[lines, slot].sum() * (end - start)
        worthwhile = (hours >= max(problem.shortest_run / 2, SHORTEST_SLOT)) | (hours == hours.max())
        upcoming = wanted[lines, min(slot + 1, wanted.shape[1] - 1)]
        order = [i for i in np.lexsort((upcoming, lines != for_now)) if worthwhile[i]]
        ends = start + hours[order].cumsum() / hours[order].sum() * (end - start)
        for for_now, begin, finish in zip(lines[order].tolist(), [start, *ends], ends, strict=False):
            yield lines, for_now, (begin, finish)


def gathered(problem: Problem, flows: Flows, lines: Ints, span: Span) -> Flows:
    """These lines exclude each other. Each gets the hours that it has in the span as one run, in the order given."""
    hours = flows.on[lines] @ (flows.hours * slots_in(flows.times, span))
    edges = span[0] + np.append(0.0, hours.cumsum())
    finer = flows.on_grid(with_events(problem, flows.times, edges, apart=SHORTEST_SLOT))
    inside = slots_in(finer.times, span)
    for line, turn in zip(lines, pairwise(edges), strict=True):
        finer.on[line, inside] = slots_in(finer.times, turn)[inside]
    finer.volume[lines] = np.where(inside, finer.on[lines] * finer.volume[lines].sum(axis=0), finer.volume[lines])
    return finer


def with_changes_apart(
    problem: Problem,
    flows: Flows,
    earlier: Flows,
    rng: Generator,
    span: Span = ALWAYS,
    focus: Mask | None = None,
    near: Mask | None = None,
) -> Flows:
    """With changes that share an event nudged apart, so that the LP can move one past another, or past a fixed event.

    A change goes on in the direction that it has come since the `earlier` flows.
    Only changes on the `focus` lines are nudged, and only those shortly before or after the slots `near`.
    """
    times, on = flows.times, flows.on
    period, fixed = problem.period_of(times), is_fixed(problem, times)
    nudges: list[tuple[list[int], int, float]] = []
    changes = np.flatnonzero((on[:, 1:] != on[:, :-1]).any(axis=0)) + 1
    if near is not None and near.any():
        until = np.flatnonzero(near) - changes[:, None]
        changes = changes[((until >= -_SLOTS_AFTER) & (until < _SLOTS_BEFORE)).any(axis=1)]
    for event in changes[(span[0] + 10 * _NUDGE < times[changes]) & (times[changes] < span[1] - 10 * _NUDGE)].tolist():
        groups = _changing_together(problem, np.flatnonzero((on[:, event] != on[:, event - 1]) & ~problem.passive))
        for lines in groups if fixed[event] or len(groups) > 1 else ():
            if focus is not None and not focus[lines].any():
                continue
            before, after = on[lines, event - 1], on[lines, event]
            left, right = period[event - 1], period[event]
            can_wait = (problem.usable[lines, right] >= before).all() and not problem.pinned[lines, right].any()
            can_hasten = (problem.usable[lines, left] >= after).all() and not problem.pinned[lines, left].any()
            can_hasten &= not (problem.stop_is_free[lines, right] & before).any()
            ways = [way for way, possible in ((1, can_wait), (-1, can_hasten)) if possible]
            if ways:
                heading = _heading(earlier, lines[0], times[event])
                way = heading if heading in ways else ways[rng.integers(len(ways))]
                nudges.append((lines, event - (way > 0), times[event] + way * _NUDGE * rng.uniform(0.2, 1)))
    if len(nudges) > _MOST_NUDGES:
        first = int(rng.integers(len(nudges) - _MOST_NUDGES + 1))
        nudges = nudges[first : first + _MOST_NUDGES]
    finer = flows.on_grid(np.union1d(times, [hour for _, _, hour in nudges]))
    for lines, slot, hour in nudges:
        gap = (times[slot + 1], hour) if hour > times[slot + 1] else (hour, times[slot])
        finer.on[np.ix_(np.array(lines), slots_in(finer.times, gap))] = on[lines, slot][:, None]
    return finer


def _changing_together(problem: Problem, lines: Ints) -> list[list[int]]:
    links, mixers = [problem.links[line] for line in lines], problem.physical.case.mixers
    return [group for group, _ in grouped((k.index, {k.port} if k.to in mixers else {k.port, k.to}) for k in links)]


def _heading(earlier: Flows, line: int, hour: float) -> int:
    changes = earlier.times[1:-1][earlier.on[line, 1:] != earlier.on[line, :-1]]
    moved = hour - changes[np.abs(changes - hour).argmin()] if len(changes) else 0.0
    return int(np.sign(moved)) if abs(moved) > 2 * _NUDGE else 0


def without_slots(problem: Problem, flows: Flows, unwanted: Mask) -> Flows | None:
    """Each takes the lineup and the rates of the nearest other slot in its period. None if there is no such slot."""
    period, on, volume, changed = problem.period_of(flows.times), flows.on.copy(), flows.volume.copy(), False
    for slot in np.flatnonzero(unwanted).tolist():
        if len(others := np.flatnonzero((period == period[slot]) & ~unwanted)):
            heir, changed = others[np.abs(others - slot).argmin()], True
            on[:, slot], volume[:, slot] = on[:, heir], volume[:, heir] * flows.hours[slot] / flows.hours[heir]
    return Flows(flows.times, on, volume) if changed else None
