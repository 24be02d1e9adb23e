"""The LP stage for a repair: it moves events as little as it can, so that runs are kept."""

import math
from functools import partial

import numpy as np
from attrs import frozen
from numpy.random import Generator

from cases.calendars import Span
from cases.plant import Link
from cases.solving.budget import Budget
from cases.solving.edits import with_changes_apart
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.schedule.run_changes import KEPT_WITHIN
from hybrid.search.transfers import to_transfers
from lp_stage.nearness import hold_events
from lp_stage.stage import Candidate, optimise

_SLIGHT = 0.15
"""The share of a batch up to which a violation may be a matter of timing alone."""
_HEADWAY = 0.9
_MANY_SLOTS, _SLOTS_AROUND = 120, 16
"""The LP slows much faster than it grows, so on many slots it first takes only those around a change."""
_RULES_ON_VOLUMES = ("supply", "intake", "balance", "level", "orders", "quality", "the_end", "recipes", "assays")
_HOPELESS = 100.0
"""The batches of violation that a lineup counts for if it has no LP solution."""


@frozen(eq=False)
class Judge:
    problem: Problem
    earlier: Flows

    def __call__(self, flows: Flows, budget: Budget, quick: bool = True) -> Candidate | None:
        """If `quick`, the first valid volumes will do."""
        solve = partial(optimise, self.problem, flows, budget, quick=quick)
        # On a step, events that move make the LP a MILP.
        if self.problem.case.step and (still := solve(reach=0.0)) is not None and still.feasible:
            return still
        solve = partial(solve, aim=partial(hold_events, self.earlier, KEPT_WITHIN))
        if quick and (live := self._near_changes(flows)) and (near := solve(live=live)) is not None and near.feasible:
            return near
        return solve()

    def _near_changes(self, flows: Flows) -> Span | None:
        """Where new volumes are likely to be enough, if that is a small part of the horizon."""
        differs = (flows.on != self.earlier.on_grid(flows.times).on)[~self.problem.passive]
        changed, slots = np.flatnonzero(differs.any(axis=0)), len(flows.hours)
        if not len(changed):
            return None
        first, last = max(changed[0] - _SLOTS_AROUND, 0), min(changed[-1] + 1 + _SLOTS_AROUND, slots)
        return (flows.times[first], flows.times[last]) if slots > _MANY_SLOTS and last - first < slots / 2 else None

    def past_events(self, miss: Candidate, hops: int, budget: Budget, rng: Generator) -> Candidate:
        """With the events near its violation passing others, for as long as that helps."""
        problem = self.problem
        for _ in range(0 if problem.case.step else hops):
            if not 0 < miss.violation < _SLIGHT * problem.typical_volume:
                break
            nudged = with_changes_apart(problem, miss.flows, self.earlier, rng, near=miss.worst_slots)
            again = self(nudged, budget) if len(nudged.times) > len(miss.flows.times) else None
            if again is None or again.violation >= miss.violation:
                break
            miss, before = again, miss
            if miss.violation > _HEADWAY * before.violation:
                break
        return miss

    def as_replayed(self, flows: Flows) -> Candidate:
        """For a lineup whose timing the LP cannot settle: a miss that lies where the replay faults it."""
        problem, violations = self.problem, np.zeros(flows.on.shape)
        broken = replay(problem.physical, Schedule(to_transfers(problem, flows))).broken
        for fault in [each for each in broken if each.name not in _RULES_ON_VOLUMES] or broken:
            lines = problem.network.lines(k for k in problem.physical.links if fault.equipment in _names(k))
            during = (flows.times[1:] >= fault.hour) & (flows.times[:-1] <= fault.end_hour)
            violations[np.ix_(lines if len(lines) else np.arange(len(violations)), during)] = 1.0
        violations *= problem.typical_volume / max(violations.sum(), 1.0)
        return Candidate(flows, -math.inf, _HOPELESS * problem.typical_volume, violations)


def _names(link: Link) -> tuple[str, ...]:
    return link.name, link.port, link.sender, link.to
