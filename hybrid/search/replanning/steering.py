"""What keeps the search to an earlier plan: its frozen hours, and the charge for straying from it."""

from collections.abc import Sequence

import numpy as np
from attrs import asdict, frozen
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Floats
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS, grafted, slots_in
from cases.solving.grid import Flows, with_events
from cases.solving.problem import Problem
from hybrid.schedule.model import Run, Schedule
from hybrid.schedule.run_changes import run_changes
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.transfers import to_flows
from lp_stage.stage import Candidate


class Steered(Problem):
    """The search's view of a problem: the earlier plan's events are fixed, so its lineup can be stated by period."""

    def __init__(self, plain: Problem, earlier: Flows, freeze: float, change_cost: float) -> None:
        self.plain, self.earlier, self.change_cost = plain, earlier, change_cost
        self.planned: Span = 0.0, last_hour(earlier)
        self._frozen: Span = 0.0, min(freeze, self.planned[1])
        super().__init__(plain.physical, plain.shortest_run)
        # Penalties keep the scale of the real prices.
        self.typical_price = plain.typical_price
        was_on, kept = earlier.on_grid(self.events).on, slots_in(self.events, self._frozen)
        self.pinned = self.pinned | (was_on & kept)
        self.usable = self.usable & (self.pinned | ~kept)
        charged = np.outer(~self.passive, slots_in(self.events, self.planned))
        self.hourly_cost = self.hourly_cost + change_cost * charged * np.where(was_on, -1.0, 1.0)

    def _events(self) -> Floats:
        times, on = self.earlier.times, self.earlier.on
        changes, thaw = times[1:-1], self._frozen[1]
        differs = on[:, 1:] != on[:, :-1]
        wanted = differs.any(axis=0) & (changes < thaw)
        if self.change_cost:
            wanted |= differs[~self.plain.passive].any(axis=0)
        return with_events(self.plain, np.union1d(self.plain.events, changes[wanted]), [thaw])


@frozen(eq=False)
class _Conservative(Evaluator):
    """Gives the loose lines the earlier plan's lineup where that works, as sharing them out afresh moves every run."""

    earlier: Flows
    planned: Span

    def evaluate(
        self,
        flows: Flows,
        budget: Budget,
        rng: Generator,
        live: Span = ALWAYS,
        cutoff: Candidate | None = None,
        quick: bool = False,
    ) -> Candidate | None:
        span = live[0], min(live[1], self.planned[1])
        kept = self.retime(
            grafted(flows, self.earlier, self.loose, span), budget, rng, live, cutoff=cutoff, quick=quick
        )
        if (kept is not None and kept.feasible) or (cutoff is not None and cutoff.feasible):
            return kept
        afresh = Evaluator.evaluate(self, flows, budget, rng, live, cutoff, quick)
        return afresh if is_better(afresh, kept) else kept


def as_stated(problem: Problem) -> Problem:
    """The problem as the case states it, which is what bounds are about."""
    return problem.plain if isinstance(problem, Steered) else problem


def keeping_earlier_plan(evaluator: Evaluator) -> Evaluator:
    problem = evaluator.problem
    if not isinstance(problem, Steered) or not problem.change_cost or not evaluator.loose.any():
        return evaluator
    return _Conservative(**asdict(evaluator, recurse=False), earlier=problem.earlier, planned=problem.planned)


def last_hour(flows: Flows) -> float:
    """Where a plan ends. A horizon that goes on longer is planned freely from there."""
    return float(flows.times[1:][flows.on.any(axis=0)].max(initial=0.0))


def charge(problem: Problem, earlier: Flows, runs: Sequence[Run], cost: float, schedule: Schedule) -> float:
    """For the hours that differ; and a trifle for each run that does, to settle ties."""
    flows, last = to_flows(problem, schedule), last_hour(earlier)
    times = np.union1d(flows.times, earlier.times)
    differs = (flows.on_grid(times).on != earlier.on_grid(times).on)[~problem.passive]
    hours = float(differs.sum(axis=0) @ (np.diff(times) * slots_in(times, (0.0, last))))
    changes = sum(change.start < last for change in run_changes(runs, schedule.runs()))
    return cost * hours + min(problem.run_penalty, cost) * changes
