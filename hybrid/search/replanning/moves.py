"""The moves that a person would try first: shift a run, hand it to a like tank, cut it short, or add one."""

import math
from collections.abc import Iterator
from random import Random

import numpy as np
from attrs import frozen

from cases.calendars import Span
from cases.solving.arrays import Ints
from cases.solving.edits import slots_in
from cases.solving.mixing import levels
from hybrid.schedule.run_changes import KEPT_WITHIN
from hybrid.search.improvement.batches import drawn_batch
from hybrid.search.replanning.clashes import Clash, Timing
from hybrid.search.replanning.lineup import APART, Lay, Lift, Lines, Lineup, edited
from lp_stage.stage import Candidate

_SLIGHT, _SECOND_BEST, _LAST_RESORT = 0.4, 0.2, 0.5
"""The size of a move that keeps its runs, and what is added for one that may lose volume and for one that must."""
_SIZE_PER_DAY = 0.3
"""Added for the time by which a run is shifted, or lies away from the fault."""
_MOST_RUNS_AT_FAULT = 3
_LITTLE = 0.1
"""The share of a new run's volume that the LP is expected to find by itself."""
_SPARE_TIME = 1.25
"""A new run is that much longer than its volume takes at the top rate."""


@frozen
class Move:
    """`size` is about the changes that it makes. Those of one batch count for less than as many apart."""

    edits: tuple[Lift | Lay, ...]
    size: float


class Moves:
    def __init__(self, timing: Timing, lineup: Lineup) -> None:
        self._timing, self._lineup, self._problem = timing, lineup, lineup.problem

    def settling(self, clash: Clash) -> Iterator[Move]:
        moves = [move for line in clash.wanted for move in self._covering(line, clash.span)]
        moves += [move for barred in clash.barred for move in self._giving_way(barred.run, barred.span)]
        for move in dict.fromkeys(moves):
            yield from self._displacing(move)

    def easing(self, miss: Candidate) -> Iterator[Move]:
        """For the first of the larger faults that the LP has found."""
        problem, lineup, times = self._problem, self._lineup, miss.flows.times
        by_slot = miss.violations.sum(axis=0)
        if not by_slot.any():
            return
        first = last = int(np.argmax(by_slot >= 0.1 * by_slot.max()))
        while last < len(by_slot) and by_slot[last] > 0:
            last += 1
        span, amount = (times[first], times[last]), float(by_slot[first:last].sum())
        blame = miss.violations[:, first:last].sum(axis=1)
        blamed = [int(line) for line in np.argsort(-blame) if blame[line] > 0.1 * blame.max()]
        ships = [ship for ship in problem.ships if ship.line in blamed]
        hoses = [line for ship in ships for line in ship.hoses.tolist()]
        lines = [line for line in dict.fromkeys(blamed + hoses) if line < len(problem.network.variants)]
        at_fault = [run for line in lines for run in lineup.during((line,), span)][:_MOST_RUNS_AT_FAULT]
        for line in lines:
            for move in self._adding(line, span, amount, tuple(ship.line for ship in ships)):
                yield from self._with_stock(move, amount)
        for run in at_fault:
            for move in self._giving_way(run, self._timing.widened(span)):
                # Other hours seldom mend a volume or a spec.
                is_shift = isinstance(lay := move.edits[-1], Lay) and lay.span != lay.then
                yield from self._displacing(Move(move.edits, move.size + _LAST_RESORT * is_shift))
            yield from self._lengthening(run, amount)
            link, before = problem.links[lineup.lines[run]], (0.0, float(lineup.starts[run]))
            # Stock for what a tank sends, and room for what it takes.
            for lines_of, tank in (problem.into, link.port), (problem.out_of, link.to):
                if tank in problem.gauged:
                    yield from self._more_on(lines_of[tank], before, amount)

    def _displacing(self, move: Move) -> Iterator[Move]:
        """Two batches in one blender could not be told apart afterwards, so one that is in the way goes at once."""
        problem, lineup, lay = self._problem, self._lineup, move.edits[-1]
        if not (isinstance(lay, Lay) and (runs := self._in_the_way(lay))):
            yield move
            return
        others = [(lineup.batch(int(lineup.lines[run]), lineup.span(run)), lineup.span(run)) for run in runs]
        size = move.size + sum(self._size(batch) for batch, _ in others) / 2
        yield Move((*(Lift(batch, lay.span) for batch, _ in others), *move.edits), size + _SECOND_BEST)
        for way in 1, -1:
            edits = (*(Lift(*other) for other in others), *move.edits)
            for batch, old in others:
                gaps, least = self._timing.gaps(edited(lineup, edits), batch), self._least_hours(batch, old)
                earliest, latest = (old[0], problem.plant.horizon) if way > 0 else (0.0, old[1])
                span = _first_fit(gaps, (earliest, latest), least, old[1] - old[0], way)
                edits += (Lay(batch, span, batch, old),) if span else ()
            yield Move(edits, size)

    def _in_the_way(self, lay: Lay) -> list[int]:
        """The runs out of the same mixers, in the hours that a batch is to have."""
        problem, lineup = self._problem, self._lineup
        ports = {problem.links[line].port for line in lay.lines} & problem.physical.case.mixers.keys()
        if len(lay.lines) == 1 or not (ports := {port for port in ports if not problem.case.mixers[port].split}):
            return []
        own = lineup.during(lay.like, lay.then) if lay.like else []
        runs = lineup.during(np.concatenate([problem.out_of[port] for port in sorted(ports)]), lay.span)
        return [run for run in runs if run not in own]

    def _more_on(self, lines: Ints, within: Span, amount: float) -> Iterator[Move]:
        """Late in the span: a new run on one of these lines, a longer one, or one that a like tank was to have."""
        lineup = self._lineup
        for run in sorted(lineup.during(lines, within), key=lineup.span)[-1:]:
            yield from self._lengthening(run, amount)
        for line in lines.tolist():
            yield from self._adding(line, within, amount, latest=True)
            for run in sorted(lineup.during(tuple(self._heirs(line)), within), key=lineup.span)[-2:]:
                if (span := lineup.span(run))[1] <= within[1]:
                    other = (int(lineup.lines[run]),)
                    yield Move((Lift(other, span), Lay((line,), span, other, span)), 1 + _LAST_RESORT)

    def _with_stock(self, lifting: Move, amount: float) -> Iterator[Move]:
        """A new run. If its tank would then run dry, also as a whole batch, with a receipt that is released in time."""
        problem, flows, (lay,) = self._problem, self._lineup.flows, lifting.edits
        tank, first = problem.links[lay.lines[0]].port, max(int(np.searchsorted(flows.times, lay.span[0])) - 1, 0)
        if tank not in problem.gauged:
            yield lifting
            return
        lacking = (problem.case.tanks[tank].heel + amount - levels(problem, flows)[tank][first:]).clip(0.0, amount)
        yield Move(lifting.edits, lifting.size + _LAST_RESORT * lacking.max() / amount)
        if len(dry := np.flatnonzero(lacking > _LITTLE * amount)):
            product, last_wet = problem.plant.product(tank), flows.times[first + max(dry[0] - 1, 0)]
            start, end = (lay.span[1], last_wet) if last_wet > lay.span[1] else (0.0, lay.span[0])
            for line in problem.into[tank].tolist():
                for receipt in self._adding(
                    line, (start, end - product.settle - product.analysis), amount, latest=True
                ):
                    yield Move((*receipt.edits, lay), math.hypot(lifting.size, receipt.size) - _LAST_RESORT)

    def _covering(self, line: int, span: Span) -> Iterator[Move]:
        """For a pin: the nearest runs come to it, on its line or from a like one; or it is a run of its own."""
        lineup = self._lineup
        for other in line, *self._heirs(line):
            runs = lineup.during((other,), (0.0, math.inf) if other == line else span)
            for run in sorted(runs, key=lambda run: _distance(lineup.span(run), span))[:2]:
                old = start, end = lineup.span(run)
                far = _SIZE_PER_DAY * _distance(old, span) / 48 + (other != line) * _SECOND_BEST
                for whole in self._wholes(run):
                    batch = lineup.batch(other, whole)
                    heirs = (line, *batch[1:])
                    if whole == old:
                        yield self._shifted(batch, old, span, far, heirs)
                    if end - start > span[1] - span[0] - APART:
                        by = max(span[1] - end, 0.0) + min(span[0] - start, 0.0)
                        yield self._shifted(batch, whole, (whole[0] + by, whole[1] + by), far + _SECOND_BEST, heirs)
                if other == line and start <= span[1] and span[0] <= end:
                    yield self._shifted(
                        lineup.batch(line, old), old, (min(start, span[0]), max(end, span[1])), far + _SECOND_BEST
                    )
        batch = self._new_batch(line, span)
        yield Move((self._laid(batch, span, math.inf),), self._size(batch) + _LAST_RESORT)

    def _giving_way(self, run: int, barred: Span) -> Iterator[Move]:
        lineup, line = self._lineup, int(self._lineup.lines[run])
        old = start, end = lineup.span(run)
        least = max(self._problem.min_run[line], self._problem.shortest_run, 10 * APART)
        part = (
            barred[0] if barred[0] - start >= least or (start == 0 < barred[0]) else start,
            barred[1] if end - barred[1] >= least else end,
        )
        if self._problem.intermittent[line]:
            for whole in self._wholes(run):
                yield from self._shifts(lineup.batch(line, whole), whole, barred[0] - end, barred[1] - start)
        for span in dict.fromkeys([old, part, (start, part[1]), (part[0], end)]):
            is_slight = span != old and span[1] - span[0] <= KEPT_WITHIN
            for heir in self._heirs(line):
                size = _SLIGHT + _SECOND_BEST if is_slight else 1 + _SECOND_BEST * (1 + (span != old))
                yield Move((Lift((line,), span), Lay((heir,), span, (line,), span)), size)
        for span in dict.fromkeys([part, old]):
            is_slight = span != old and span[1] - span[0] <= KEPT_WITHIN
            batch, link = self._stopping_with(line, span), self._problem.links[line]
            size = _SLIGHT if is_slight else self._size(batch) + (_LAST_RESORT if span == old else _SECOND_BEST)
            yield Move((Lift(batch, span),), size)
            if link.to in self._problem.physical.case.mixers and len(batch) > 1:
                yield Move((Lift((line,), span),), 1 + _LAST_RESORT)
            if span != old and span[1] >= end - APART and self._problem.intermittent[line]:
                yield self._shifted(batch, span, (barred[1], barred[1] + span[1] - span[0]), _LAST_RESORT)

    def _shifts(self, batch: Lines, old: Span, sooner: float, later: float) -> Iterator[Move]:
        """By at least those hours, either way: to where the lines are open, and to where nothing else is in the way."""
        hours, fastest = old[1] - old[0], self._least_hours(batch, old)
        for yielding in True, False:
            gaps = self._timing.gaps(self._lineup, batch, old, yielding)
            for within, way in ((old[0] + later, math.inf), 1), ((0.0, old[1] + sooner), -1):
                if span := _first_fit(gaps, within, fastest, hours, way):
                    yield self._shifted(batch, old, span, _SIZE_PER_DAY * min(abs(span[0] - old[0]) / 24, 2.0))

    def _shifted(self, batch: Lines, old: Span, new: Span, extra: float, heirs: Lines = ()) -> Move:
        """Where the flow cannot stop, the runs on either side close the gap and make way."""
        edits: list[Lift | Lay] = [Lift(batch, old)]
        if not self._problem.intermittent[line := batch[0]]:
            on, times = self._lineup.flows.on, self._lineup.flows.times
            rivals = np.flatnonzero(self._timing.rivals[line])
            for gap, beside in ((old[0], min(new[0], old[1])), -1), ((max(new[1], old[0]), old[1]), 0):
                slot = int(np.searchsorted(times, old[beside + 1] - APART)) + beside
                if gap[1] > gap[0] and 0 <= slot < on.shape[1]:
                    edits += [Lay((int(each),), gap, (line,), old) for each in rivals[on[rivals, slot]][:1]]
            edits.append(Lift(tuple(rivals.tolist()), new))
        is_slight = not heirs and max(abs(new[0] - old[0]), abs(new[1] - old[1])) <= KEPT_WITHIN
        return Move(
            (*edits, Lay(heirs or batch, new, batch, old)), extra + (_SLIGHT if is_slight else self._size(batch))
        )

    def _lengthening(self, run: int, amount: float) -> Iterator[Move]:
        line, old = int(self._lineup.lines[run]), self._lineup.span(run)
        batch = self._lineup.batch(line, old)
        more = _SPARE_TIME * amount / self._top(batch, old)
        for start, end in self._timing.gaps(self._lineup, batch, old, not self._problem.intermittent[line]):
            if start < old[0] + APART and old[1] < end + APART:
                for new in (old[0], min(old[1] + more, end)), (max(old[0] - more, start), old[1]):
                    yield self._shifted(batch, old, self._timing.widened(new), 0.0)

    def _adding(
        self, line: int, within: Span, amount: float, ships: Lines = (), latest: bool = False
    ) -> Iterator[Move]:
        """A run with all that must flow with it, at either end of the hours in which nothing is in its way."""
        problem = self._problem
        if problem.passive[line] or not problem.intermittent[line]:
            return
        batch = self._new_batch(line, within, ships)
        least = max(problem.min_run[list(batch)].max(), problem.shortest_run, 10 * APART)
        amount = max(amount, problem.min_volume[list(batch)].max())
        gaps = [(max(a, within[0]), min(b, within[1])) for a, b in self._timing.gaps(self._lineup, batch)]
        gaps = [(start, end) for start, end in gaps if end - start >= least - APART]
        if latest:
            gaps = [gap for gap in gaps if gap[1] - gap[0] >= 0.5 * amount / self._top(batch, gap)] or gaps
        for start, end in gaps[-2:] if latest else sorted(gaps, key=lambda gap: gap[0] - gap[1])[:2]:
            needed = amount / self._top(batch, (start, end))
            hours = min(max(_SPARE_TIME * needed, least), end - start)
            size = self._size(batch) + _LAST_RESORT * (hours < needed) + _SECOND_BEST * latest
            for extra, span in (0.0, (end - hours, end)), (_SECOND_BEST, (start, start + hours)):
                yield Move((self._laid(batch, self._timing.widened(span), amount),), size + extra)

    def _new_batch(self, line: int, span: Span, ships: Lines = ()) -> Lines:
        problem, flows = self._problem, self._lineup.flows
        if not problem.intermittent[line]:
            return (line,)
        may = np.asarray(problem.usable[:, slots_in(problem.events, span)].any(axis=1))
        for ship in problem.ships if ships else ():
            may[ship.line] &= ship.line in ships
        return tuple(drawn_batch(problem, flows.on, may, line, Random(line)))

    def _laid(self, batch: Lines, span: Span, amount: float) -> Lay:
        """Its rates are only where the LP starts from."""
        rate, ends = min(amount / (span[1] - span[0]), self._top(batch, span)), self._ends(batch)
        return Lay(batch, span, rates=tuple(rate / ends.count(end) for end in ends))

    def _ends(self, batch: Lines) -> list[str]:
        return [self._problem.links[line].to for line in batch]

    def _top(self, batch: Lines, span: Span) -> float:
        """The rate of the slowest line that carries the whole batch."""
        problem, ends = self._problem, self._ends(batch)
        whole = [line for line, end in zip(batch, ends, strict=True) if ends.count(end) == 1] or list(batch)
        whole = [line for line in whole if problem.links[line].sender not in problem.case.units] or whole
        tops = problem.top[whole][:, problem.period_of(np.array(span))[0] :].max(axis=1)
        return max(float(tops.min()), problem.trace)

    def _least_hours(self, batch: Lines, span: Span) -> float:
        flows = self._lineup.flows
        carried = flows.volume[batch[0], slots_in(flows.times, span)].sum()
        least = max(carried / self._top(batch, span), self._problem.min_run[batch[0]], self._problem.shortest_run)
        return float(min(max(least, 10 * APART), span[1] - span[0])) - APART

    def _wholes(self, run: int) -> list[Span]:
        """The run's hours, and those of the whole call or blend if it is only a part of one."""
        lineup, own = self._lineup, self._lineup.span(run)
        spans = map(lineup.span, lineup.during(lineup.batch(int(lineup.lines[run]), own), own))
        widest = max((span for span in spans if span[0] <= own[0] and own[1] <= span[1]), key=lambda s: s[1] - s[0])
        return list(dict.fromkeys([own, widest]))

    def _stopping_with(self, line: int, span: Span) -> Lines:
        """Its batch; or, in a train that goes on, those of its lines that are shut with it."""
        problem = self._problem
        if problem.intermittent[line]:
            return self._lineup.batch(line, span)
        shut = ~problem.usable[:, slots_in(problem.events, span)].any(axis=1) & (problem.train == problem.train[line])
        return tuple(dict.fromkeys([line, *(np.flatnonzero(shut).tolist() if shut[line] else ())]))

    def _heirs(self, line: int) -> list[int]:
        """The lines that do the same with a like tank; or with any other, if the flow cannot stop."""
        problem, link = self._problem, self._problem.links[line]
        tanks = problem.case.tanks

        def is_like(one: str, other: str) -> bool:
            return one != other and one in tanks and other in tanks and tanks[one].product == tanks[other].product

        found = [k.index for k in problem.plant.out_of[link.port] if is_like(k.to, link.to)]
        found += [k.index for k in problem.plant.into[link.to] if is_like(k.port, link.port)]
        found += [] if problem.intermittent[line] else np.flatnonzero(self._timing.rivals[line]).tolist()
        return [heir for heir in dict.fromkeys(found) if not problem.automatic[heir]]

    def _size(self, batch: Lines) -> float:
        return math.sqrt(max(sum(line < len(self._problem.network.variants) for line in batch), 1))


def _distance(one: Span, other: Span) -> float:
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def _first_fit(gaps: list[Span], within: Span, least: float, hours: float, way: int) -> Span | None:
    """Up to so many hours, as early as can be; or with a `way` of -1, as late."""
    for start, end in ((max(start, within[0]), min(end, within[1])) for start, end in gaps[::way]):
        if end - start >= least:
            return (start, min(end, start + hours)) if way > 0 else (max(start, end - hours), end)
    return None
