"""CP-SAT lets a line use part of a slot. Here each such use gets events of its own."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cases.calendars import Span
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.edits import runs_of, slots_in
from cases.solving.grid import Flows, with_events
from cases.solving.problem import Problem
from cases.solving.sections import leads, least_rates, shortest_turns, turn_takers

_Use = tuple[int, int, Span]
"""A line, a slot, and the part of it that the line has."""
_LEAST_PART = 0.05
_TRIFLE = 0.03
"""Hours, which the LP stage can find by moving an event."""


def in_parts_of_slots(problem: Problem, flows: Flows, lines: Mask) -> Flows:
    """Lines that share a slot take turns. A run ends early for a changeover, or if it has too little to carry."""
    if problem.case.step:
        return flows
    groups = [group for group in turn_takers(problem) if lines[group].any()]
    flows = _in_parts(problem, flows, [use for group in groups for use in _turns(problem, flows, group)])
    return _in_parts(problem, flows, list(_early_ends(problem, flows, lines & problem.intermittent)))


def _in_parts(problem: Problem, flows: Flows, uses: list[_Use]) -> Flows:
    finer = flows.on_grid(with_events(problem, flows.times, [hour for _, _, part in uses for hour in part]))
    for line, slot, part in uses:
        kept, whole = slots_in(finer.times, part), slots_in(finer.times, (flows.times[slot], flows.times[slot + 1]))
        if kept.any():
            finer.on[line, whole], finer.volume[line, whole] = problem.passive[line], 0.0
            finer.on[line, kept] = True
            finer.volume[line, kept] = flows.volume[line, slot] * finer.hours[kept] / finer.hours[kept].sum()
    return finer if uses else flows


def _early_ends(problem: Problem, flows: Flows, lines: Mask) -> Iterator[_Use]:
    """The lines that flow together in a slot end together."""
    floors, shortest, on = least_rates(problem), shortest_turns(problem), flows.on & lines[:, None]
    goes_on = on & np.pad(on[:, 1:], ((0, 0), (0, 1))) & leads(problem)[:, None]
    slowest = np.divide(flows.volume, floors[:, None], out=np.full(on.shape, np.inf), where=floors[:, None] > 0)
    fastest = flows.volume / np.maximum(problem.top[:, problem.period_of(flows.times)], 1e-300)
    for line, first, last in runs_of(on):
        fastest[line, last - 1] = max(fastest[line, last - 1], shortest[line] - np.ptp(flows.times[first:last]))
    hours_left = _hours_to_changeover(problem, flows)
    for slot in np.flatnonzero((on & (np.minimum(slowest, hours_left) < flows.hours)).any(axis=0)).tolist():
        flowing = on[:, slot] | (flows.volume[:, slot] > 0) & problem.intermittent
        train, start, whole = problem.trains_among(flowing), flows.times[slot], flows.hours[slot]
        for number in np.unique(train[on[:, slot]]):
            own = np.flatnonzero(flowing & (train == number))
            hours = whole if goes_on[own, slot].any() else max(slowest[own, slot].min(), fastest[own, slot].max())
            hours = max(min(hours, hours_left[own, slot].min()), _LEAST_PART * whole)
            if hours < whole - _TRIFLE:
                yield from ((line, slot, (start, start + hours)) for line in own[flows.on[own, slot]].tolist())


def _hours_to_changeover(problem: Problem, flows: Flows) -> Floats:
    """By line and slot, how long it may be in use before its equipment must be readied for the next user."""
    hours = np.full(flows.on.shape, np.inf)
    for piece in (piece for piece in problem.equipment if piece.changeover):
        slots, users = np.nonzero(piece.in_use(flows.on, flows.on)[0].T)
        for place in np.flatnonzero(np.diff(users)).tolist():
            lines, slot = piece.users[users[place]].lines, slots[place]
            left = flows.times[slots[place + 1]] - piece.changeover - flows.times[slot]
            hours[lines, slot] = np.minimum(hours[lines, slot], left)
    return hours


def _turns(problem: Problem, flows: Flows, group: Ints) -> Iterator[_Use]:
    """A line that was in use goes first, and one that will be goes last. Each is as slow as its least rate allows."""
    shortest, period, on = shortest_turns(problem), problem.period_of(flows.times), np.pad(flows.on, ((0, 0), (1, 1)))
    for slot in np.flatnonzero(flows.on[group].any(axis=0)).tolist():
        lines = group[flows.on[group, slot]]
        lines = lines[np.lexsort((on[lines, slot + 2], ~on[lines, slot]))]
        volume, (start, end) = flows.volume[lines, slot], flows.times[slot : slot + 2]
        needed = np.maximum(volume / np.maximum(problem.top[lines, period[slot]], 1e-300), shortest[lines])
        longest = np.divide(
            volume, problem.min_rate[lines], out=np.full(len(lines), np.inf), where=problem.min_rate[lines] > 0
        )
        hours = np.minimum(needed * (end - start) / needed.sum(), np.maximum(longest, needed))
        edges = start + np.append(0.0, hours.cumsum())
        parts = list(pairwise(edges.tolist()))
        if on[lines[-1], slot + 2]:
            # Its run goes on, and may need both slots to be long enough.
            is_short = flows.hours[max(slot - 1, 0) : slot + 2].min() < shortest[lines[-1]]
            parts[-1] = start if len(lines) == 1 and on[lines[0], slot] and is_short else end - hours[-1], end
        yield from ((line, slot, part) for line, part in zip(lines.tolist(), parts, strict=True))
