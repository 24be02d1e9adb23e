"""A lineup as a list of runs in continuous time, and the edits that a repair makes to it."""

import copy
from functools import cached_property

import numpy as np
from attrs import frozen

from cases.calendars import Span
from cases.solving.arrays import Floats, Ints, ranges
from cases.solving.edits import slots_in
from cases.solving.grid import Flows, with_events
from cases.solving.problem import SHORTEST_SLOT, Problem
from hybrid.schedule.model import Schedule
from hybrid.schedule.run_changes import KEPT_WITHIN
from hybrid.search.transfers import to_flows

APART = SHORTEST_SLOT / 4
"""Hours. Events that are closer count as one."""
Lines = tuple[int, ...]


@frozen(eq=False)
class Lineup:
    """Its runs are those of the lines that need a decision, by line and then by time."""

    problem: Problem
    flows: Flows

    @cached_property
    def runs(self) -> Ints:
        """A row for each: its line, its first slot, and the slot after its last."""
        on = self.flows.on & ~self.problem.passive[:, None]
        lines, events = np.nonzero(np.diff(on, axis=1, prepend=False, append=False))
        return np.column_stack([lines[::2], events[::2], events[1::2]])

    @cached_property
    def lines(self) -> Ints:
        return self.runs[:, 0]

    @cached_property
    def starts(self) -> Floats:
        return self.flows.times[self.runs[:, 1]]

    @cached_property
    def ends(self) -> Floats:
        return self.flows.times[self.runs[:, 2]]

    @cached_property
    def key(self) -> bytes:
        return np.round([self.lines, self.starts, self.ends], 3).tobytes()

    def span(self, run: int) -> Span:
        return float(self.starts[run]), float(self.ends[run])

    def during(self, lines: Ints | Lines, span: Span) -> list[int]:
        """The runs on these lines that reach into the span."""
        inside = np.isin(self.lines, lines) & (self.starts < span[1] - APART) & (self.ends > span[0] + APART)
        return [int(run) for run in np.flatnonzero(inside)]

    def overlapping(self, lines: Ints | Floats, starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
        """Pairs of a place among these spans, and a run on that span's line that reaches into it."""
        # On one axis for all lines, the runs are in order.
        horizon = self.flows.times[-1]
        own, others = self.lines * 2 * horizon, lines * 2 * horizon
        first = np.searchsorted(own + self.ends, others + starts.clip(0, horizon), side="right")
        after = np.searchsorted(own + self.starts, others + ends.clip(0, horizon))
        return ranges(first, np.maximum(after, first))

    def kept_in(self, other: "Lineup") -> tuple[Ints, Ints]:
        """The runs that the other keeps, and their places there."""
        own, others = other.overlapping(self.lines, self.starts - KEPT_WITHIN, self.ends + KEPT_WITHIN)
        away = np.maximum(np.abs(self.starts[own] - other.starts[others]), np.abs(self.ends[own] - other.ends[others]))
        return own[away <= KEPT_WITHIN + APART], others[away <= KEPT_WITHIN + APART]

    def batch(self, line: int, span: Span) -> Lines:
        """The line, and those that start and stop with it: they meet it in mixers, jetties and units."""
        problem, found = self.problem, [line]
        if not problem.intermittent[line]:
            return (line,)
        in_use = np.asarray(self.flows.on[:, slots_in(self.flows.times, span)].any(axis=1))
        for each in found:
            for end in problem.links[each].sender, problem.links[each].to:
                found += [other for other in problem.junctions.get(end, ()) if in_use[other] and other not in found]
        return tuple(found)


@frozen
class Lift:
    """These lines go out of use."""

    lines: Lines
    span: Span


@frozen
class Lay:
    """These lines come into use: as the lines `like` were during `then`, or else at even `rates`."""

    lines: Lines
    span: Span
    like: Lines = ()
    then: Span = (0.0, 0.0)
    rates: tuple[float, ...] = ()


def edited(lineup: Lineup, edits: tuple[Lift | Lay, ...]) -> Lineup:
    problem, old = lineup.problem, lineup.flows
    hours = [hour for edit in edits for hour in edit.span]
    for edit in edits:
        if isinstance(edit, Lay) and edit.like:
            inner = old.times[1:-1][np.diff(old.on[list(edit.like)], axis=1).any(axis=0)]
            hours += np.interp(inner, edit.then, edit.span).tolist()
    flows = old.on_grid(with_events(problem, old.times, hours, apart=APART))
    for edit in edits:
        slots = np.flatnonzero(slots_in(flows.times, edit.span))
        if not len(slots):
            continue
        cells, times = np.ix_(np.array(edit.lines, dtype=np.int64), slots), flows.times[slots[0] : slots[-1] + 2]
        if isinstance(edit, Lift):
            flows.on[cells], flows.volume[cells] = False, 0.0
        elif edit.like:
            like = list(edit.like)
            pattern = Flows(old.times, old.on[like], old.volume[like]).on_grid(np.interp(times, edit.span, edit.then))
            flows.on[cells] |= pattern.on
            flows.volume[cells] += pattern.volume
        else:
            flows.on[cells], flows.volume[cells] = True, np.outer(edit.rates, np.diff(times))
    return Lineup(problem, flows)


def as_planned(problem: Problem, schedule: Schedule) -> Lineup:
    """With the runs that today's case no longer allows, as these are the ones to move."""
    anywhere, own = copy.copy(problem), len(problem.network.variants)
    anywhere.usable, anywhere.jetties = problem.usable.copy(), {}
    anywhere.usable[:own] = True
    flows, allowed = to_flows(anywhere, schedule), to_flows(problem, schedule)
    flows.on[own:], flows.volume[own:] = allowed.on[own:], allowed.volume[own:]
    for transfer in (each for each in schedule.transfers if each.end > each.start):
        during = slots_in(flows.times, (transfer.start, transfer.end))
        for node, name in (transfer.from_, transfer.cargo), (transfer.to, transfer.order):
            calling = problem.jetties.get(node, [])
            unserved = during & ~flows.on[[ship.line for ship in calling]].any(axis=0)
            # An order without a name may have been moved, or cancelled. Only the first leaves one with no run.
            meant = [
                ship
                for ship in calling
                if (
                    ship.name == name
                    if name
                    else allowed.on[ship.line, during].any() or not allowed.on[ship.line].any()
                )
            ]
            if meant and unserved.any():
                ship = min(meant, key=lambda ship: max(ship.start - transfer.end, transfer.start - ship.end))
                flows.on[ship.line, unserved] = True
                flows.volume[ship.line, unserved] = max(transfer.rate, 0.0) * flows.hours[unserved]
    return Lineup(problem, flows)
