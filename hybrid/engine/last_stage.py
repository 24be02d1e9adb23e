"""The last stage of a solve: how much time and profit it may take, area by area, and what it reports."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from attrs import frozen

from cases.solving.budget import Budget
from cases.solving.problem import Problem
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

_SHARE_OF_THE_LIMIT = 0.08
_SECONDS, _SECONDS_PER_CHOICE = 2.0, 4e-3
"""Enough in any case, with more for each line and period."""
_SECONDS_PER_TRANSFER = 3e-4
"""For the last replays."""
_MOST_TRIES = 100
"""To simplify an area's lineup."""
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
    from hybrid.engine.steadying import Steadier  # A first schedule does not wait for Pyomo to load.

    budget = budget.within(budget.left - _SECONDS_PER_TRANSFER * len(searched.transfers))
    if constraints is None:
        # A search that has ended early is not to be followed by a long wait.
        budget = budget.within(max(2 * seconds_kept(problem, options, None), _SECONDS))
    if (
        constraints
        or not areas
        or set(_joined(problem, [area.schedule for area in areas]).transfers) != {*searched.transfers}
    ):
        areas = [Area(problem, searched, preferred)]
    allowance = _Allowance(options, incumbent, None if constraints else start_from)
    kept_until = math.inf if options.change_cost or options.max_changes is not None else options.freeze
    richest, best, solves = list[Schedule](), list[Schedule](), 0
    areas = sorted(areas, key=lambda area: len(area.schedule.transfers))
    for place, area in enumerate(areas):
        schedule = area.schedule
        share = (len(schedule.transfers) + 1) / sum(len(each.schedule.transfers) + 1 for each in areas[place:])
        before = schedule.profit or 0.0
        steadier = Steadier(
            area.problem,
            schedule,
            partial(allowance.of_area, before, share),
            kept_until,
            budget.within(share * budget.left),
        )
        if constraints is None:
            steadier.run(area.preferred, min(options.work_limit or _MOST_TRIES, _MOST_TRIES))
        elif unmet := steadier.run_within(constraints):
            return None, tuple(unmet)
        rich, chosen = steadier.richest, steadier.best
        allowance.take(rich.profit - before, rich.profit - chosen.profit)
        richest.append(rich.schedule)
        best.append(chosen.schedule)
        solves += sum(found.rounds is not None for found in steadier.found)
    steady, unsteady = _joined(problem, best), _joined(problem, richest)
    verdict = replay(incumbent.plant, steady)
    incumbent.count(STAGE, Stage(tries=solves, seconds=incumbent.seconds - began))
    if not verdict.valid or (proven and not constraints and not incumbent.proves(verdict.profit)):
        return None, ()
    if incumbent.limit and not incumbent.limit.admits(verdict.runs):
        return None, ("the schedule that meets them has more changes than max_changes",) * bool(constraints)
    if any(each is not area.schedule for each, area in zip(best, areas, strict=True)):
        incumbent.replace(steady, verdict.profit, STAGE)
    return (
        Steadying(
            cost=allowance.spent,
            runs=len(steady.runs()),
            runs_before=len(unsteady.runs()),
            rate_changes=rate_changes(steady),
            rate_changes_before=rate_changes(unsteady),
        ),
        (),
    )


class _Allowance:
    """What may be given up of the most that any schedule has earned, without undoing a proof or a valid start."""

    def __init__(self, options: Options, incumbent: Incumbent, start_from: Schedule | None) -> None:
        self._options, self._bound, self._most = options, incumbent.bound, incumbent.profit or 0.0
        verdict = None if start_from is None else replay(incumbent.plant, Schedule(start_from.transfers))
        self._least = verdict.profit if verdict is not None and verdict.valid else -math.inf
        is_kept = options.change_cost or options.max_changes is not None
        self._share = options.steady_share * (_SHARE_IN_A_REPLAN if is_kept else 1.0)
        self.spent = 0.0

    def of_area(self, before: float, share: float, profit: float) -> float:
        """For an area that has this share of what is left, and whose profit has risen from what it was before."""
        most, least, wanted = self._most + profit - before, self._least, self._options.gap
        if self._bound is not None and (gap := relative_gap(most, self._bound)) is not None:
            if gap <= OPTIMAL_GAP:
                return 0.0
            if wanted is not None and gap <= wanted:
                least = max(least, self._bound - wanted * abs(self._bound))
        loss = min(self._share * abs(most), most - least) - _ROUNDING * abs(most)
        return share * max(loss - self.spent, 0.0)

    def take(self, gained: float, spent: float) -> None:
        self._most, self.spent = self._most + gained, self.spent + spent


def _joined(problem: Problem, schedules: Sequence[Schedule]) -> Schedule:
    transfers = [each for schedule in schedules for each in schedule.transfers if each.line in problem.physical.link]
    return Schedule(sorted(transfers, key=lambda transfer: (transfer.start, transfer.line)))
