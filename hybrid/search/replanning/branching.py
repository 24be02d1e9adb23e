"""Local branching around what is broken: the MILP looks for the fewest changes within Δ(x, x̄) ≤ k."""

from functools import partial
from random import Random

import numpy as np
from attrs import evolve, frozen
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d

from cases.calendars import Span
from cases.solving.arrays import Ints, Mask
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.edits import slots_in
from cases.solving.grid import Flows, frame_around, subdivided, with_events, without_idle_events
from cases.solving.problem import Problem
from cases.solving.sections import touching
from hybrid.schedule.run_changes import KEPT_WITHIN
from hybrid.search.evaluator import is_better
from hybrid.search.improvement.batches import drawn_batch
from hybrid.search.replanning.judge import Judge
from hybrid.search.replanning.lineup import Lineup
from lp_stage.milp import Mixing, propose
from lp_stage.nearness import count_changes, in_question
from lp_stage.stage import Candidate

_FIRST_RADIUS, _GROWTH = 6, 1.5
"""In flips of runs. Each level multiplies the radius, the window and the effort."""
_SLOTS_BEFORE, _SLOTS_AFTER = 14, 5
_LINES_AWAY = 3
_SLOTS_WITH_FREE_VOLUMES = 14
"""On either side of the window."""
_FEW_BINARIES = 100
"""With more, the LP relaxation chooses which to keep."""
_EFFORT = 0.8
_LEAST_PENALTY, _MOST_PENALTY, _BATCHES_FOR_A_MISS = 30.0, 2000.0, 20.0
"""In typical prices; and the batches whose worth the whole violation costs, if that lies between them."""
_DOUBT = 0.2
_LINEUPS_TRIED, _HOPS = 2, 2


@frozen(eq=False)
class Branch:
    """One search around a `miss`. The higher its `level`, the further it looks."""

    judge: Judge
    planned: Lineup
    miss: Candidate
    level: int
    refuted: tuple[Flows, ...] | None
    """The lineups that the LP has refuted, which cuts rule out. None for a search with no cuts at all."""

    def search(self, budget: Budget, rng: Generator) -> tuple[Candidate | None, list[Flows]]:
        """The best candidate, and the lineups that were tried for it."""
        problem, scale = self.judge.problem, _GROWTH**self.level
        flows, window, live = self._grid(scale)
        framed = partial(
            frame_around,
            problem,
            flows,
            reach=0.0 if problem.case.step else KEPT_WITHIN,
            frozen=~slots_in(flows.times, live),
        )
        free = np.outer(self._lines(_LINES_AWAY + self.level), slots_in(flows.times, window))
        is_stated = np.arange(len(free)) < len(problem.network.variants)
        weights = np.where(is_stated, 1.0, 0.1) * rng.lognormal(0.0, _DOUBT * bool(self.level), len(free))
        aim = partial(count_changes, self._planned_runs(flows), weights)
        worth = _BATCHES_FOR_A_MISS * problem.typical_volume / self.miss.violation
        penalty = problem.typical_price * min(max(worth, _LEAST_PENALTY), _MOST_PENALTY)
        effort, frame = budget.of(_EFFORT * scale**0.5), framed(free=free)
        if frame.free.sum() > _FEW_BINARIES * scale:
            cells = in_question(problem, framed(free=free, reach=0.0), effort, penalty, aim)
            # If volumes would do, a spec or a wait is at fault.
            cells = cells if cells.any() else free & self._lines(1)[:, None]
            frame = framed(free=free & self._around(flows, cells, scale))
        if not frame.free.any():
            return None, []
        cuts = []
        if self.refuted is not None:
            cuts = [Cut(flows, most=round(_FIRST_RADIUS * scale), by_runs=True)]
            barred = (Cut(each, least=1, by_runs=True) for each in self.refuted)
            cuts += [cut for cut in barred if cut.bears_on(frame, 0.0)]
        mixing = Mixing.TANGENT if self.level % 2 else Mixing.TANGENT_ON_ALL
        seed = int(rng.integers(2**31))
        found = propose(
            problem, frame, effort, cuts=cuts, penalty=penalty, mixing=mixing, sub_mips=True, seed=seed, aim=aim
        ).found
        best, tried = None, []
        for lineup in [each for each in found[::-1] if (each.on != flows.on)[~problem.passive].any()][:_LINEUPS_TRIED]:
            tried.append(lineup)
            # The MILP moves events for nothing, so the LP starts from where they were.
            if (
                candidate := self.judge(evolve(lineup, times=flows.times), budget)
            ) and candidate.violation < self.miss.violation:
                candidate = self.judge.past_events(candidate, _HOPS, budget, rng)
            best = candidate if is_better(candidate, best) else best
            if best and best.feasible:
                break
        return best, tried

    def _grid(self, scale: float) -> tuple[Flows, Span, Span]:
        """The miss with spare events, the span whose lineup is decided, and that in which volumes follow."""
        problem, by_slot = self.judge.problem, self.miss.violations.sum(axis=0)
        flows = without_idle_events(problem, self.miss.flows)
        broken = np.flatnonzero(by_slot >= 0.1 * by_slot.max())
        first, last = np.searchsorted(flows.times, self.miss.flows.times[[broken[0], broken[-1] + 1]])
        last = min(last, first + _SLOTS_BEFORE * scale)

        def span(before: float, after: float) -> Span:
            start, end = flows.times[np.clip([int(first - before), int(last + after)], 0, len(flows.hours))]
            return start, end

        before, after = _SLOTS_BEFORE * scale, _SLOTS_AFTER * scale
        margin = _SLOTS_WITH_FREE_VOLUMES * scale
        window, live = span(before, after), span(before + margin, after + margin)
        planned = [hour for hour in (*self.planned.starts, *self.planned.ends) if window[0] < hour < window[1]]
        times = with_events(problem, flows.times, planned, apart=KEPT_WITHIN)
        longest = 1.2 * np.diff(times)[slots_in(times, window)].mean()
        return flows.on_grid(subdivided(problem, times, longest, *window)), window, live

    def _lines(self, away: int) -> Mask:
        """Those that are blamed, and those of the tanks and mixers that lie up to so many lines away."""
        problem = self.judge.problem
        lines = np.asarray(self.miss.violations.any(axis=1)) | ~self.miss.violations.any()
        for _ in range(away):
            ends = {
                end for line in np.flatnonzero(lines) for end in (problem.links[line].sender, problem.links[line].to)
            }
            lines = touching(problem, tuple(ends))
        return lines & ~problem.passive

    def _around(self, flows: Flows, cells: Mask, scale: float) -> Mask:
        """These lines and slots, with what must flow with them and what stands in their way, and some slots more."""
        problem, found = self.judge.problem, cells.copy()
        for line in np.flatnonzero((cells & ~flows.on).any(axis=1) & problem.intermittent).tolist():
            if problem.links[line].port in problem.physical.case.mixers:
                # The relaxation takes any feed, so a blend also gets those of one like it.
                may = np.asarray(problem.usable.any(axis=1))
                found[drawn_batch(problem, flows.on, may, line, Random(self.level))] |= cells[line]
        for lines in _meeting(problem):
            in_use = flows.on[lines]
            found[lines] |= cells[lines].any(axis=0) & (in_use | cells[lines].any(axis=1, keepdims=True))
        return np.asarray(maximum_filter1d(found, 1 + 2 * round(2 * scale), axis=1))

    def _planned_runs(self, flows: Flows) -> Ints:
        """The earlier plan's runs on this grid. One that is kept has the slots that it has now."""
        planned, now = self.planned, Lineup(self.judge.problem, flows)
        middles = flows.times[:-1] + flows.hours / 2
        ends = (np.searchsorted(middles, hours) for hours in (planned.starts, planned.ends))
        runs = np.column_stack([planned.lines, *ends])
        old, new = planned.kept_in(now)
        runs[old] = now.runs[new]
        return runs


def _meeting(problem: Problem) -> list[Ints]:
    """Groups of lines whose uses bear on each other."""
    gauges = [np.append(problem.into[tank], gauged) for tank, gauged in problem.gauged.items() if len(gauged)]
    junctions = [np.array(lines, dtype=np.int64) for lines in problem.junctions.values()]
    return [*problem.exclusive, *gauges, *junctions, *(piece.lines for piece in problem.equipment)]
