"""Replanning: repair an earlier plan, keep its first hours, and charge for straying from it."""

import math
from functools import partial

import numpy as np
from attrs import asdict, frozen
from numpy.random import Generator

from cases.calendars import Span
from cases.plant import INSTANT
from cases.solving.arrays import Floats
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS, grafted, runs_of, slots_in
from cases.solving.grid import Flows, with_events
from cases.solving.problem import SHORTEST_SLOT, Problem
from hybrid.options import Options
from hybrid.schedule.model import Schedule
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.incumbent import Incumbent
from hybrid.search.transfers import to_flows
from lp_stage.stage import Candidate, optimise

_REPAIR_REACHES = (0.0, 0.1, 0.3, 0.9, 3.0, math.inf)
"""Hours by which the repair of an earlier plan may move each event, tried in turn."""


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


def steer(
    problem: Problem, options: Options, start_from: Schedule | None, incumbent: Incumbent, budget: Budget
) -> tuple[Problem, Flows | None]:
    """The problem to search and the flows to start from. The incumbent gets the earlier plan, or its repair."""
    if start_from is None:
        return problem, None
    start = earlier = to_flows(problem, start_from)
    charge_changes(problem, options, start_from, incumbent)
    valid = incumbent.offer(start_from, "start")
    possible = earlier if valid else _mended(problem, earlier)
    searched = Steered(problem, possible, options.freeze, 0.0) if options.freeze else problem
    if not valid:
        start = _repaired(searched, earlier, possible, incumbent, budget)
    if options.change_cost:
        searched = Steered(problem, possible, options.freeze, options.change_cost)
    return searched, _on_events(searched, start)


def charge_changes(problem: Problem, options: Options, start_from: Schedule, incumbent: Incumbent) -> None:
    if options.change_cost:
        incumbent.charge = partial(_charge, problem, to_flows(problem, start_from), options.change_cost)


def _on_events(problem: Problem, flows: Flows) -> Flows:
    return flows.on_grid(with_events(problem, problem.events, flows.times, apart=SHORTEST_SLOT / 4))


def last_hour(flows: Flows) -> float:
    """Where a plan ends. A horizon that goes on longer is planned freely from there."""
    return float(flows.times[1:][flows.on.any(axis=0)].max(initial=0.0))


def _charge(problem: Problem, earlier: Flows, cost: float, schedule: Schedule) -> float:
    flows = to_flows(problem, schedule)
    times = np.union1d(flows.times, earlier.times)
    differs = (flows.on_grid(times).on != earlier.on_grid(times).on)[~problem.passive]
    return cost * float(differs.sum(axis=0) @ (np.diff(times) * slots_in(times, (0.0, last_hour(earlier)))))


def _repaired(problem: Problem, earlier: Flows, possible: Flows, incumbent: Incumbent, budget: Budget) -> Flows:
    """The same lineup with new volumes and the least movement of events that works; failing that, the nearest miss."""
    lineups = [earlier] if possible is earlier else [earlier, possible]
    nearest: Candidate | None = None
    for reach in (0.0, math.inf) if problem.case.step else _REPAIR_REACHES:
        for lineup in lineups:
            candidate = optimise(problem, _on_events(problem, lineup), budget, reach=reach)
            if (
                candidate is not None
                and candidate.feasible
                and incumbent.offer_flows(problem, candidate.flows, "repair")
            ):
                return candidate.flows
            nearest = candidate if is_better(candidate, nearest) else nearest
    return possible if nearest is None else nearest.flows


def _mended(problem: Problem, flows: Flows) -> Flows:
    """Without the uses of lines that no volumes could make right: R7, R9, R10 and R3's `min_run`."""
    plant, holds = problem.plant, []
    for tank in problem.gauged:
        receipts = runs_of(np.atleast_2d(flows.on[problem.into[tank]].any(axis=0)))
        holds.append((tank, (0.0, plant.first_release(tank))))
        holds += [(tank, (flows.times[a], plant.release(tank, flows.times[b]))) for _, a, b in receipts]
    step = problem.case.step
    ends = [end for _, (_, end) in holds if 0 < end < plant.horizon]
    ends = [step * math.ceil(end / step - INSTANT) for end in ends] if step else ends
    finer = flows.on_grid(with_events(problem, flows.times, ends, apart=SHORTEST_SLOT / 4))
    times, period = finer.times, problem.period_of(finer.times)
    pinned = problem.pinned[:, period]
    on = finer.on | pinned
    for tank, (start, end) in holds:
        held = (times[1:] > start + INSTANT) & (times[:-1] < end - SHORTEST_SLOT / 4)
        on[problem.gauged[tank]] &= ~held | pinned[problem.gauged[tank]]
        on[problem.into[tank]] &= ~pinned[problem.gauged[tank]].any(axis=0)
    for group in problem.exclusive:
        claim = np.where(pinned[group], np.inf, np.where(on[group], finer.volume[group], -1.0))
        on[group] &= np.arange(len(group))[:, None] == claim.argmax(axis=0)
    for line, first, last in list(runs_of(on)):
        ends_free = last == len(period) or problem.stop_is_free[line, period[last]]
        if first and not ends_free and times[last] - times[first] < problem.links[line].line.min_run - INSTANT:
            on[line, first:last] = pinned[line, first:last]
    return flows if (on == finer.on).all() else Flows(times, on, finer.volume * on)
