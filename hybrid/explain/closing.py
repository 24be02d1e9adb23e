"""The last part of a solve: the explanation and the best effort, and the time that is kept back for them."""

import math
from itertools import zip_longest

from attrs import evolve

from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.explain.diagnosis import diagnose, infeasible_relaxation
from hybrid.explain.elastic import Infeasibility, fits
from hybrid.explain.margins import explain_schedule
from hybrid.explain.remedies import Confirmer
from hybrid.explanation import Change, Explanation, Remedy
from hybrid.options import Options
from hybrid.result import Stop
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.schedule.verdict import BrokenRule
from hybrid.search.evaluator import is_better
from hybrid.search.incumbent import Incumbent
from hybrid.search.transfers import to_flows, to_transfers
from lp_stage.stage import Candidate, optimise

_KEPT_SHARE = 0.04
_KEPT_FOR_VALUES, _KEPT_FOR_PROOF = 0.5, 2.0
"""Seconds at most, with a schedule and with none."""
_ANSWER_BY, _LEAST_FOR_ANSWER = 25.0, 15.0
"""Within the time limit, an explanation may run until so many seconds into the call, or for so many."""
_MOST_REMEDIES = 3


def leaving_time(budget: Budget, options: Options, incumbent: Incumbent) -> Budget:
    """The search's budget. With no schedule it is called off a little sooner, for a last attempt at a proof."""
    if not options.explain or budget.repeatable:
        return budget
    kept = _KEPT_SHARE * options.time_limit
    gives_up = options.time_limit - min(kept, _KEPT_FOR_PROOF)
    return evolve(
        budget.leaving(min(kept, _KEPT_FOR_VALUES)),
        cancelled=lambda: budget.cancelled() or (incumbent.schedule is None and incumbent.seconds > gives_up),
    )


def conclude(
    problem: Problem,
    options: Options,
    start_from: Schedule | None,
    incumbent: Incumbent,
    nearest: Candidate | None,
    budget: Budget,
) -> tuple[Explanation | None, Schedule | None]:
    """The explanation and the best effort, each if it is asked for. The incumbent may gain a proof, or a schedule."""
    attempt, broken = None, tuple[BrokenRule, ...]()
    if incumbent.schedule is None and (options.explain or options.best_effort):
        attempt = _schedule_of(problem, nearest)
    if attempt is not None and not incumbent.impossible and not (broken := replay(problem.physical, attempt).broken):
        # The search is stricter than the replay, which puts a trace down to rounding.
        incumbent.offer(attempt, "explain")
    if incumbent.schedule is not None:
        is_best = incumbent.proven is Stop.PROVEN
        return explain_schedule(problem, incumbent.schedule, budget, is_best) if options.explain else None, None
    if not (options.explain or options.best_effort):
        return None, None
    if incumbent.is_beyond_limit:
        return Explanation(outcome="not-found", remedies=_more_changes(incumbent)) if options.explain else None, None
    incumbent.tell("explain")
    limit = budget.within(min(0.9 * budget.left, max(_ANSWER_BY - incumbent.seconds, _LEAST_FOR_ANSWER)))
    may_thaw = options.explain and options.freeze > 0 and start_from is not None
    proof = infeasible_relaxation(problem, limit.within(limit.left / 2) if incumbent.impossible or may_thaw else limit)
    if proof is not None:
        incumbent.tighten(-math.inf)
    confirmer = Confirmer(problem, options, start_from, incumbent, attempt)
    if incumbent.impossible:
        explanation = _explain_impossible(confirmer, proof, nearest, limit)
        attempt = _best_effort(confirmer, nearest, explanation.remedies, budget) if options.best_effort else None
    else:
        thawed = confirmer.thawed(limit) if may_thaw else None
        explanation = Explanation(
            outcome="not-found",
            nearest=attempt,
            broken=_largest_first(broken, problem.physical.labels.volume),
            remedies=(thawed,) if thawed else (),
        )
    return explanation if options.explain else None, attempt if options.best_effort else None


def _more_changes(incumbent: Incumbent) -> tuple[Remedy, ...]:
    limit, schedule = incumbent.limit, incumbent.least_changed
    if limit is None or limit.fewest is None or schedule is None:
        return ()
    message = f"raise --max-changes from {limit.most} to {limit.fewest}"
    change = Change(key=("max_changes",), amount=limit.fewest - limit.most, unit="runs", message=message)
    return (Remedy(changes=(change,), case=incumbent.plant.as_written, schedule=schedule),)


def _largest_first(broken: tuple[BrokenRule, ...], volume_unit: str) -> tuple[BrokenRule, ...]:
    """Volumes, hours and qualities cannot be compared, so they take turns."""
    by_unit: dict[str, list[BrokenRule]] = {volume_unit: []}
    for fault in sorted(broken, key=lambda fault: -fault.amount):
        by_unit.setdefault(fault.unit, []).append(fault)
    return tuple(fault for turn in zip_longest(*by_unit.values()) for fault in turn if fault is not None)


def _best_effort(
    confirmer: Confirmer, nearest: Candidate | None, remedies: tuple[Remedy, ...], budget: Budget
) -> Schedule | None:
    """A remedy's schedule where it is as near as any, so that it breaks the rules where the explanation says."""
    problem = confirmer.problem
    for remedy in () if confirmer.options.freeze else remedies:
        # A lineup that works after a small change breaks the unchanged rules by little.
        flows = to_flows(problem, remedy.schedule)
        candidate = optimise(problem, flows, budget) if fits(problem, flows.times, budget) else None
        nearest = candidate if is_better(candidate, nearest) else nearest
    for remedy in remedies:
        volume = sum(
            change.amount if change.unit == problem.physical.labels.volume else math.inf for change in remedy.changes
        )
        if nearest is None or volume <= 1.01 * nearest.violation:
            return Schedule(remedy.schedule.transfers, case=problem.physical.as_written)
    return _schedule_of(problem, nearest)


def _schedule_of(problem: Problem, candidate: Candidate | None) -> Schedule | None:
    return (
        None
        if candidate is None
        else Schedule(to_transfers(problem, candidate.flows), case=problem.physical.as_written)
    )


def _explain_impossible(
    confirmer: Confirmer, proof: Infeasibility | None, nearest: Candidate | None, budget: Budget
) -> Explanation:
    diagnosis = diagnose(confirmer.problem, proof, nearest, budget.within(budget.left / 2))
    remedies: list[Remedy] = []
    first = [lever.key for levers in diagnosis.ideas[:1] for lever in levers]
    orders = [key for key in first if "orders" in key[2:3]]
    if proof is None and 0 < len(orders) < len(first):
        # The nearest miss may have bent everything else towards an order that is out of reach.
        remedies += filter(None, [confirmer.with_soft_orders(orders, budget.within(0.7 * budget.left))])
    for place, levers in enumerate(diagnosis.ideas):
        if len(remedies) >= (_MOST_REMEDIES if confirmer.options.explain else 1):
            break
        share = 1.0 if place == len(diagnosis.ideas) - 1 else 0.7
        remedy = confirmer.confirm(levers, budget.within(share * budget.left))
        if remedy is not None and not any(_keys(known) <= _keys(remedy) for known in remedies):
            remedies = [*(known for known in remedies if not _keys(remedy) < _keys(known)), remedy]
    return Explanation(
        outcome="impossible",
        obstacles=tuple(diagnosis.obstacles),
        alternatives=tuple(diagnosis.alternatives),
        remedies=tuple(remedies),
    )


def _keys(remedy: Remedy) -> set[tuple[str | int, ...]]:
    return {change.key for change in remedy.changes}
