"""CP-SAT lets a line use part of a slot. Here each such use gets events of its own."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cases.calendars import Span
from cases.solving.arrays import Ints, Mask
from cases.solving.edits import runs_of, slots_in
from cases.solving.grid import Flows, with_events
from cases.solving.problem import Problem
from cases.solving.sections import changes_within_slots, least_rates, shortest_turns, turn_takers

_Use = tuple[int, int, Span]
"""A line, a slot, and the part of it that the line has."""


def in_parts_of_slots(problem: Problem, flows: Flows, lines: Mask) -> Flows:
    """Lines that share a slot take turns. A run ends early if its last slot carries too little for its least rate."""
    groups = [group for group in turn_takers(problem) if lines[group].any()]
    others = lines & ~np.isin(np.arange(len(lines)), [line for group in groups for line in group])
    uses = [*(use for group in groups for use in _turns(problem, flows, group)), *_early_ends(problem, flows, others)]
    if problem.case.step or not uses:
        return _with_changeovers(problem, flows)
    finer = flows.on_grid(with_events(problem, flows.times, [hour for _, _, part in uses for hour in part]))
    for line, slot, part in uses:
        kept, whole = slots_in(finer.times, part), slots_in(finer.times, (flows.times[slot], flows.times[slot + 1]))
        if kept.any():
            finer.on[line, whole], finer.volume[line, whole] = problem.passive[line], 0.0
            finer.on[line, kept] = True
            finer.volume[line, kept] = flows.volume[line, slot] * finer.hours[kept] / finer.hours[kept].sum()
    return _with_changeovers(problem, finer)


def _with_changeovers(problem: Problem, flows: Flows) -> Flows:
    """An idle moment wherever one user follows another at once. The LP stage stretches it to the changeover."""
    for piece in (piece for piece in problem.equipment if changes_within_slots(problem, piece)):
        uses = piece.in_use(flows.on, flows.on)[0]
        events = np.flatnonzero((uses[:, :-1] & ~uses[:, 1:]).any(axis=0) & uses[:, 1:].any(axis=0)) + 1
        gaps = [(flows.times[e] - min(flows.hours[e - 1] / 3, piece.changeover), flows.times[e]) for e in events]
        flows = flows.on_grid(np.union1d(flows.times, [start for start, _ in gaps]))
        for gap in gaps:
            flows.on[np.ix_(piece.lines, slots_in(flows.times, gap))] = False
    return flows


def _early_ends(problem: Problem, flows: Flows, lines: Mask) -> Iterator[_Use]:
    floors, shortest, mixers = least_rates(problem), shortest_turns(problem), problem.case.mixers
    for line, _, last in runs_of(flows.on & (lines & problem.intermittent & (floors > 0))[:, None]):
        link, start, end = problem.links[line], flows.times[last - 1], flows.times[last]
        hours = max(flows.volume[line, last - 1] / floors[line], shortest[line])
        if link.to not in mixers and hours < 0.98 * (end - start):
            feeds = problem.into[link.port].tolist() if link.port in mixers and not mixers[link.port].split else []
            yield from ((k, last - 1, (start, start + hours)) for k in (line, *feeds) if flows.on[k, last - 1])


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
