"""Simplifies a lineup by small edits, each of which the search's own LP screens."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from attrs import frozen

from cases.calendars import Span
from cases.solving.budget import Budget
from cases.solving.edits import gathered, runs_of
from cases.solving.grid import Flows, is_fixed
from cases.solving.problem import Problem
from lp_stage.last.lineups import feed_spans
from lp_stage.stage import Candidate, optimise

_SLOTS_AROUND = 10
_MOST_FAILURES = 10
"""In a row."""
_NEXT_TO_NOTHING = 0.01
"""Of a batch."""
_SHARE_FOR_ONE_EDIT = 0.25
"""Of the profit that may still be given up."""
_BRIEF = 0.5
"""Hours. Events that are so close had better be one."""


@frozen(eq=False)
class _Edit:
    kind: tuple[str | int, ...]
    span: Span
    volume: float
    """About how much it displaces."""
    make: Callable[[], Flows]

    @property
    def key(self) -> tuple[object, ...]:
        """The same after the LP has moved its events a little."""
        return *self.kind, round(self.span[0]), round(self.span[1])


class Simplifier:
    """It changes nothing until the hour `kept_until`, and tries no edit twice, nor more than `tries` in all."""

    def __init__(self, problem: Problem, kept_until: float, tries: int) -> None:
        self._problem, self._kept_until, self._tries = problem, kept_until, tries
        self._tried: set[tuple[object, ...]] = set()

    def has_edits(self, flows: Flows) -> bool:
        return self._next(flows) is not None

    def for_profit(self, flows: Flows, budget: Budget) -> Candidate | None:
        """The yardstick for edits: the lineup as it is, with no care for steadiness."""
        begin = float(flows.times[flows.times >= self._kept_until][0])
        return self._screened(flows, (begin, np.inf), -np.inf, budget)

    def simplified(self, start: Candidate, loss: float, budget: Budget) -> Flows | None:
        """The smallest edits come first, and all together lose at most `loss`. None if none is of use."""
        best, failures = start, 0
        while failures < _MOST_FAILURES and not budget.spent and (edit := self._next(best.flows)):
            self._tried.add(edit.key)
            times = best.flows.times[best.flows.times >= self._kept_until]
            around = np.searchsorted(times, edit.span) + np.array([-_SLOTS_AROUND, _SLOTS_AROUND])
            begin, end = times.take(around, mode="clip").tolist()
            least = best.objective - _SHARE_FOR_ONE_EDIT * (best.objective - start.objective + loss)
            found = self._screened(edit.make(), (begin, end), least, budget)
            if found is not None and found.feasible and found.objective >= least:
                best, failures = found, 0
            else:
                failures += 1
        return None if best is start else best.flows

    def _screened(self, flows: Flows, live: Span, least: float, budget: Budget) -> Candidate | None:
        # Whole steps would make it a MILP.
        reach = 0.0 if self._problem.case.step else np.inf
        return optimise(self._problem, flows, budget, reach=reach, live=live, to_beat=least)

    def _next(self, flows: Flows) -> _Edit | None:
        if len(self._tried) >= self._tries or self._kept_until >= flows.times[-1]:
            return None
        problem, kept = self._problem, self._kept_until
        edits = *_of_runs(problem, flows), *_of_feeds(problem, flows, kept), *_of_events(problem, flows)
        untried = (edit for edit in edits if edit.key not in self._tried and (not kept or edit.span[0] > kept))
        return min(untried, key=lambda edit: edit.volume, default=None)


def _of_runs(problem: Problem, flows: Flows) -> Iterator[_Edit]:
    """Drop a run, hand it to the line before or after it, or join it to the next on its line.

    One that pays for a transition has been weighed by the search, so it is left unless it is tiny.
    """
    on, times = np.pad(flows.on, ((0, 0), (1, 1))), flows.times.tolist()
    is_pinned = problem.pinned[:, problem.period_of(flows.times)]
    runs = [run for run in runs_of(flows.on) if not problem.passive[run[0]]]
    together: dict[tuple[int, int, int], list[int]] = {}
    for line, first, last in runs:
        together.setdefault((problem.train[line], first, last), []).append(line)
    rivals: dict[int, list[int]] = {}
    for group in (group.tolist() for group in problem.exclusive):
        for line in group:
            rivals.setdefault(line, []).extend(other for other in group if other != line)
    for (line, first, last), following in zip(runs, [*runs[1:], None], strict=False):
        volume, span = float(flows.volume[line, first:last].sum()), (times[first], times[last])
        is_tiny, slots = volume < _NEXT_TO_NOTHING * problem.typical_volume, slice(first, last)
        if is_pinned[line, slots].any() or line >= len(problem.network.variants):
            continue
        if problem.switch_cost[line] and not is_tiny:
            continue
        heirs = [other for other in rivals.get(line, ()) if on[other, first] or on[other, last + 1]]
        if _has_company(problem, flows, line, first):
            # Another feed takes its place in the blend, and would have to change its rate if this one just went.
            feeds = problem.into[problem.links[line].to]
            swaps = (on[feeds, first] & ~on[feeds, first + 1]) | (on[feeds, last + 1] & ~on[feeds, last])
            heirs += feeds[swaps].tolist()
        for heir in heirs:
            yield _Edit(("hand over", line, heir), span, volume, partial(_dropped, flows, [line], slots, heir))
        if is_tiny or not heirs:
            lines = [line] if _has_company(problem, flows, line, first) else together[problem.train[line], first, last]
            yield _Edit(("drop", *lines), span, volume, partial(_dropped, flows, lines, slots))
        if following is None or following[0] != line:
            continue
        both, later = (span[0], times[following[2]]), float(flows.volume[line, following[1] : following[2]].sum())
        for other in (other for other in rivals.get(line, ()) if flows.on[other, last : following[1]].all()):
            for order, moved in ([other, line], volume), ([line, other], later):
                # It keeps each line's hours, so it is tried before the same run is dropped.
                yield _Edit(
                    ("join", *order), both, 0.9 * moved, partial(gathered, problem, flows, np.array(order), both)
                )


def _of_feeds(problem: Problem, flows: Flows, kept_until: float) -> Iterator[_Edit]:
    """Draw out a feed over its whole blend, if it has enough to keep to its least rate."""
    for line in np.flatnonzero((problem.min_rate > 0) & ~problem.tied).tolist():
        for first, last in feed_spans(problem, flows, line, kept_until):
            slots, span = slice(first, last), (flows.times[first], flows.times[last])
            if flows.volume[line, slots].sum() >= problem.min_rate[line] * (span[1] - span[0]):
                added = problem.min_rate[line] * float(flows.hours[slots] @ ~flows.on[line, slots])
                yield _Edit(("draw out", line), span, added, partial(_drawn_out, flows, line, slots))


def _of_events(problem: Problem, flows: Flows) -> Iterator[_Edit]:
    """Let a free event fall on the next or the last, so that what runs through both changes its rate only once."""
    is_free, events = ~is_fixed(problem, flows.times), np.arange(len(flows.times))
    changes = np.pad(flows.on[:, 1:] != flows.on[:, :-1], ((0, 0), (1, 1)))
    is_brief = np.pad(flows.hours < _BRIEF, 1, constant_values=True)
    for slot in np.flatnonzero(flows.hours < _BRIEF).tolist():
        for event, other, beyond in (slot, slot + 1, slot - 1), (slot + 1, slot, slot + 1):
            trains = problem.train[changes[:, event]]
            meets = not is_free[other] or np.isin(problem.train[changes[:, other]], trains).any()
            if is_free[event] and len(trains) and meets and not is_brief[beyond + 1]:
                span, moved = (flows.times[slot], flows.times[slot + 1]), flows.volume[changes[:, event], slot].sum()
                yield _Edit(("meet", event - slot), span, float(moved), partial(flows.keeping, events != event))


def _dropped(flows: Flows, lines: list[int], slots: slice, heir: int | None = None) -> Flows:
    on, volume = flows.on.copy(), flows.volume.copy()
    if heir is not None:
        on[heir, slots] = True
        volume[heir, slots] += volume[lines, slots].sum(axis=0)
    on[lines, slots], volume[lines, slots] = False, 0.0
    return Flows(flows.times, on, volume)


def _drawn_out(flows: Flows, line: int, slots: slice) -> Flows:
    on = flows.on.copy()
    on[line, slots] = True
    return Flows(flows.times, on, flows.volume)


def _has_company(problem: Problem, flows: Flows, line: int, slot: int) -> bool:
    """Whether it is one of several feeds of a mixer, which can go on without it."""
    to = problem.links[line].to
    return to in problem.case.mixers and int(flows.on[problem.into[to], slot].sum()) > 1
