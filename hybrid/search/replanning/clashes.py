"""The faults of a lineup that no volumes could mend, and the hours in which some lines could run without one."""

import math
from itertools import permutations

import numpy as np
from attrs import frozen

from cases.calendars import Span
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.edits import runs_of
from cases.solving.problem import Problem
from cases.solving.timing import releases
from hybrid.search.replanning.lineup import APART, Lines, Lineup


@frozen
class Barred:
    """A run, and hours in which it must not be."""

    run: int
    span: Span


@frozen
class Clash:
    """It is settled once any of the `barred` runs gives way, or one of the `wanted` lines is in use for the span."""

    hour: float
    barred: tuple[Barred, ...] = ()
    wanted: Lines = ()
    span: Span = (0.0, 0.0)


class Timing:
    """R2, R7, R9, R10, R14 and R17, between one run and another. The LP has the last word."""

    def __init__(self, problem: Problem) -> None:
        self.problem, count = problem, len(problem.links)
        self.rivals = np.zeros((count, count), dtype=bool)
        for group in problem.exclusive:
            self.rivals[np.ix_(group, group)] = True
        np.fill_diagonal(self.rivals, False)
        self._wait = np.where(self.rivals, 0.0, -np.inf)
        """The hours from the end of a run on one line to the start of one on another, if they may not overlap."""
        self._fills = np.zeros((count, count), dtype=bool)
        """Whether one line fills the tank whose release the other waits for."""
        self._shut: list[list[Span]] = [[] for _ in range(count)]
        for line, first, last in runs_of(~problem.usable):
            self._shut[line].append((problem.events[first], problem.events[last]))
        for tank, gauged in problem.gauged.items():
            product = problem.plant.product(tank)
            self._keep_apart(problem.into[tank], gauged, product.settle + product.analysis)
            self._keep_apart(gauged, problem.into[tank], 0.0)
            self._fills[np.ix_(problem.into[tank], gauged)] = True
            for line in gauged if problem.plant.first_release(tank) > APART else ():
                self._shut[line].append((0.0, problem.plant.first_release(tank)))
        self._share_equipment()
        self._are_related = np.isfinite(self._wait)
        shut = [(line, *span) for line, spans in enumerate(self._shut) for span in spans]
        self._shut_table = np.array(shut, dtype=float).reshape(-1, 3).T
        duties = [(each.lines, each.periods) for each in problem.duties if len(each.lines) > 1]
        duties += [(np.array([line]), problem.pinned[line]) for line in np.flatnonzero(problem.pinned.any(axis=1))]
        self._duties: list[tuple[Ints, Mask]] = [each for each in duties if not problem.passive[each[0]].any()]

    def _keep_apart(self, first: Ints, then: Ints, hours: float) -> None:
        cells = np.ix_(first, then)
        self._wait[cells] = np.maximum(self._wait[cells], hours)

    def _share_equipment(self) -> None:
        for piece in self.problem.equipment:
            for one, other in permutations(piece.users, 2):
                if one.number != other.number:
                    self._keep_apart(one.lines, other.lines, piece.changeover)
                elif one.ship and other.ship and one.is_whole_ship and other.is_whole_ship:
                    may_be_one_user = one.ship.is_cargo != other.ship.is_cargo and np.isin(one.lines, other.lines).any()
                    if not may_be_one_user:
                        self._keep_apart(np.array([one.ship.line]), np.array([other.ship.line]), piece.changeover)

    def clashes(self, lineup: Lineup) -> list[Clash]:
        """Pins come first, as their runs have only one place to go. The rest are in order of time."""
        others = sorted([*self._while_shut(lineup), *self._between_runs(lineup)], key=lambda clash: clash.hour)
        return [*self.unmet_pins(lineup), *others]

    def unmet_pins(self, lineup: Lineup) -> list[Clash]:
        times, found = lineup.flows.times, []
        period = self.problem.period_of(times)
        for lines, periods in self._duties:
            unmet = periods[period] & ~lineup.flows.on[lines].any(axis=0)
            for _, first, last in runs_of(periods[period][None]) if unmet.any() else ():
                if unmet[first:last].any():
                    found.append(Clash(times[first], wanted=tuple(lines.tolist()), span=(times[first], times[last])))
        return found

    def _while_shut(self, lineup: Lineup) -> list[Clash]:
        lines, starts, ends = self._shut_table
        spans, runs = lineup.overlapping(lines, starts + APART, ends - APART)
        # A ship's own line comes first, as its run is the whole call.
        return [
            Clash(max(lineup.starts[run], starts[k]), (Barred(run, self.widened((starts[k], ends[k]))),))
            for run, k in sorted(zip(runs.tolist(), spans.tolist(), strict=True), reverse=True)
        ]

    def _between_runs(self, lineup: Lineup) -> list[Clash]:
        lines, starts, ends, released = lineup.lines, lineup.starts, lineup.ends, self._released(lineup)

        def ready(runs: Ints, others: Ints) -> Floats:
            """When each other run may start after its run."""
            pairs = lines[runs], lines[others]
            return np.where(self._fills[pairs], released[runs], ends[runs] + self._wait[pairs])

        runs, beside = np.nonzero(self._are_related[lines])
        until = np.maximum(released[runs], ends[runs] + self._wait[lines[runs], beside])
        pairs, then = lineup.overlapping(beside, starts[runs], until)
        first = runs[pairs]
        is_later = (starts[then] > starts[first]) | ((starts[then] == starts[first]) & (then > first))
        clash = is_later & (starts[then] < ready(first, then) - APART)
        found = []
        for pair in np.column_stack([first, then])[clash]:
            (one, other), other_way = pair.tolist(), pair[::-1]
            spans = zip(starts[pair] - self._wait[lines[other_way], lines[pair]], ready(pair, other_way), strict=True)
            barred = (Barred(run, self.widened(span)) for run, span in zip((other, one), spans, strict=True))
            found.append(Clash(starts[other], tuple(barred)))
        return found

    def _released(self, lineup: Lineup) -> Floats:
        """For each run into a tank, the release that follows it."""
        problem, released = self.problem, lineup.ends.copy()
        for tank in (tank for tank, gauged in problem.gauged.items() if len(gauged)):
            if (receipts := self._fills[lineup.lines, problem.gauged[tank][0]]).any():
                released[receipts] = releases(problem.plant, tank, lineup.ends[receipts])
        return released

    def gaps(self, lineup: Lineup, lines: Lines, leaving: Span = (0.0, 0.0), yielding: bool = False) -> list[Span]:
        """When these lines could be in use together, once they have left a span. If `yielding`, all else makes way."""
        taken, batch = [span for line in lines for span in self._shut[line]], np.array(lines)
        if not yielding:
            after, before = self._wait[:, batch].max(axis=1), self._wait[batch].max(axis=0)
            ready = lineup.ends + after[lineup.lines]
            ready = np.where(self._fills[np.ix_(lineup.lines, batch)].any(axis=1), self._released(lineup), ready)
            gone = np.isin(lineup.lines, batch) & (lineup.starts < leaving[1]) & (lineup.ends > leaving[0])
            others = np.isfinite(ready) & ~gone
            taken += zip((lineup.starts - before[lineup.lines])[others].tolist(), ready[others].tolist(), strict=True)
        found, free_from = [], 0.0
        for start, end in sorted([*map(self.widened, taken), (self.problem.plant.horizon, math.inf)]):
            if start > free_from + APART:
                found.append((free_from, start))
            free_from = max(free_from, end)
        return found

    def widened(self, span: Span) -> Span:
        """To whole steps."""
        if not (step := self.problem.case.step):
            return span
        return step * math.floor((span[0] + APART) / step), step * math.ceil((span[1] - APART) / step)
