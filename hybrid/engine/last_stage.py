"""The last stage of a solve: how much time and profit it may take, area by area, and what it reports."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Self

from attrs import evolve, frozen

from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.cores import usable_cores
from hybrid.gap import OPTIMAL_GAP, relative_gap
from hybrid.options import Options
from hybrid.result import Stage, Steadying
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.schedule.steadiness import rate_changes
from hybrid.search.incumbent import Incumbent
from lp_stage.stage import Candidate

STAGE = "pyomo"
Constraints = Callable[[Any], object]
TOO_LATE = "the solve ended before they could be applied"

_SHARE_OF_THE_LIMIT = 0.1
_SECONDS, _SECONDS_PER_CHOICE = 2.0, 4e-3
"""Enough in any case, with more for each line and period."""
_SECONDS_PER_TRANSFER = 3e-4
"""For the last replays."""
_MOST_TRIES = 100
"""To simplify an area's lineup."""
_REPEATABLE_QUEUES = 2
"""Under a work limit, whatever the workers."""
_SHARE_IN_A_REPLAN = 0.25
"""Of what steadiness may cost. The earlier plan has paid for its own already."""
_ROUNDING = 3e-7
"""Of the profit: more than the last stage can lose by it."""


@frozen(eq=False)
class Area:
    """Its richest schedule, and the search's own best, which pays a little for each run and so may have fewer."""

    problem: Problem
    schedule: Schedule
    preferred: Candidate | None


def seconds_kept(problem: Problem, options: Options, constraints: Constraints | None) -> float:
    """What the search leaves of the time limit. A user's constraints may take the LP far from its schedule."""
    seconds = min(_SECONDS + _SECONDS_PER_CHOICE * problem.usable.size, _SHARE_OF_THE_LIMIT * options.time_limit)
    return 2 * seconds if constraints else seconds


def last_stage(
    problem: Problem,
    areas: Sequence[Area],
    preferred: Candidate | None,
    options: Options,
    start_from: Schedule | None,
    constraints: Constraints | None,
    incumbent: Incumbent,
    budget: Budget,
) -> tuple[Steadying | None, tuple[str, ...]]:
    """Replaces the incumbent with the schedule that the Pyomo model gives. `areas` are its parts, if it has any.

    Returns what it did, and why the user's constraints do not hold, if they do not.
    """
    if (searched := incumbent.schedule) is None or budget.spent:
        return None, ()
    began, proven = incumbent.seconds, incumbent.proven
    budget = budget.leaving(_SECONDS_PER_TRANSFER * len(searched.transfers))
    if constraints is None:
        # A search that has ended early is not to be followed by a long wait.
        budget = budget.within(max(2 * seconds_kept(problem, options, None), _SECONDS))
    if constraints or {*_joined(problem, [area.schedule for area in areas]).transfers} != {*searched.transfers}:
        areas = []
    allowance = _Allowance.of(options, incumbent, None if constraints else start_from)
    done = _side_by_side(areas or [Area(problem, searched, preferred)], options, constraints, allowance, budget)
    incumbent.count(STAGE, Stage(seconds=incumbent.seconds - began))
    if unmet := done[0].unmet:
        return None, unmet
    steady, rich = _joined(problem, [each.steady for each in done]), _joined(problem, [each.rich for each in done])
    verdict = replay(incumbent.plant, steady)
    if not verdict.valid or (proven and not constraints and not incumbent.proves(verdict.profit)):
        return None, ()
    if incumbent.limit and not incumbent.limit.admits(verdict.runs):
        return None, ("the schedule that meets them has more changes than max_changes",) * bool(constraints)
    if any(each.is_new for each in done):
        incumbent.replace(steady, verdict.profit, STAGE)
    steadying = Steadying(
        cost=sum(each.cost for each in done),
        runs=len(steady.runs()),
        runs_before=len(rich.runs()),
        rate_changes=rate_changes(steady),
        rate_changes_before=rate_changes(rich),
    )
    return steadying, ()


@frozen
class _Allowance:
    """What may be given up of the `most` that a schedule has earned, without undoing a proof or a valid start.

    The areas in hand have a `portion` of it, of which some is `spent`.
    """

    options: Options
    bound: float | None
    most: float
    least: float
    portion: float = 1.0
    spent: float = 0.0

    @classmethod
    def of(cls, options: Options, incumbent: Incumbent, start_from: Schedule | None) -> Self:
        verdict = None if start_from is None else replay(incumbent.plant, Schedule(start_from.transfers))
        least = verdict.profit if verdict is not None and verdict.valid else -math.inf
        return cls(options, incumbent.bound, incumbent.profit or 0.0, least)

    def of_area(self, before: float, share: float, profit: float) -> float:
        """For an area that has this share of what is left, and whose profit has risen from what it was before."""
        most, least, wanted = self.most + profit - before, self.least, self.options.gap
        if self.bound is not None and (gap := relative_gap(most, self.bound)) is not None:
            if gap <= OPTIMAL_GAP:
                return 0.0
            if wanted is not None and gap <= wanted:
                least = max(least, self.bound - wanted * abs(self.bound))
        usual = self.options.steady_share * (_SHARE_IN_A_REPLAN if _keeps_lineup(self.options) else 1.0)
        loss = min(usual * abs(most), most - least) - _ROUNDING * abs(most)
        return share * max(self.portion * loss - self.spent, 0.0)


@frozen(eq=False)
class _Done:
    """An area's most profitable schedule, and the one to return."""

    rich: Schedule
    steady: Schedule
    cost: float = 0.0
    is_new: bool = False
    unmet: tuple[str, ...] = ()


def _side_by_side(
    areas: Sequence[Area], options: Options, constraints: Constraints | None, allowance: _Allowance, budget: Budget
) -> list[_Done]:
    """Each worker has a queue of areas, and its portion of the allowance."""
    workers = options.workers or usable_cores()
    queues: list[list[Area]] = [
        [] for _ in range(min(_REPEATABLE_QUEUES if budget.repeatable else workers, len(areas)))
    ]
    for area in sorted(areas, key=lambda area: -_size([area])):
        min(queues, key=_size).insert(0, area)
    if len(queues) == 1:
        return _in_turn(queues[0], options, constraints, allowance, budget)
    stop = threading.Event()
    shared = evolve(budget, cancelled=lambda: stop.is_set() or budget.cancelled())

    def work(queue: list[Area]) -> list[_Done]:
        return _in_turn(queue, options, None, evolve(allowance, portion=_size(queue) / _size(areas)), shared)

    with ThreadPoolExecutor(workers, thread_name_prefix="hybrid") as threads:
        try:
            return [done for queue in threads.map(work, queues) for done in queue]
        finally:
            stop.set()


def _in_turn(
    areas: Sequence[Area], options: Options, constraints: Constraints | None, allowance: _Allowance, budget: Budget
) -> list[_Done]:
    """What an area leaves of its time and its allowance goes to the next."""
    from hybrid.engine.steadying import Steadier  # A first schedule does not wait for Pyomo to load.

    kept_until = math.inf if _keeps_lineup(options) else options.freeze
    done = []
    for place, area in enumerate(areas):
        share, before = _size([area]) / _size(areas[place:]), area.schedule.profit or 0.0
        may_lose, turn = partial(allowance.of_area, before, share), budget.within(share * budget.left)
        steadier = Steadier(area.problem, area.schedule, may_lose, kept_until, turn)
        if constraints is None:
            steadier.run(area.preferred, min(options.work_limit or _MOST_TRIES, _MOST_TRIES))
        elif unmet := steadier.run_within(constraints):
            return [_Done(area.schedule, area.schedule, unmet=tuple(unmet))]
        rich, best = steadier.richest, steadier.best
        cost = max(rich.profit - best.profit, 0.0)
        done.append(_Done(rich.schedule, best.schedule, cost, is_new=best.schedule is not area.schedule))
        allowance = evolve(allowance, most=allowance.most + rich.profit - before, spent=allowance.spent + cost)
    return done


def _keeps_lineup(options: Options) -> bool:
    return bool(options.change_cost) or options.max_changes is not None


def _size(areas: Sequence[Area]) -> int:
    return sum(len(area.schedule.transfers) + 1 for area in areas)


def _joined(problem: Problem, schedules: Sequence[Schedule]) -> Schedule:
    transfers = [each for schedule in schedules for each in schedule.transfers if each.line in problem.physical.link]
    return Schedule(sorted(transfers, key=lambda transfer: (transfer.start, transfer.line)))
