"""From an earlier plan to the start of the search, and from its end to the record of the replan."""

import math
from functools import partial

from attrs import evolve

from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.grid import Flows, with_events
from cases.solving.problem import Problem
from hybrid.options import Options
from hybrid.schedule.model import Schedule
from hybrid.schedule.replan import Replan, replan_of
from hybrid.search import find_valid
from hybrid.search.change_limit import ChangeLimit
from hybrid.search.incumbent import Incumbent
from hybrid.search.pool import WorkerPool
from hybrid.search.replanning import repair
from hybrid.search.replanning.lineup import APART, as_planned
from hybrid.search.replanning.lost_orders import with_lost_orders_firm
from hybrid.search.replanning.steering import Steered, charge
from hybrid.search.replanning.trimming import trimmed
from hybrid.search.transfers import to_flows

_START = "start"
REPAIRED = (_START, repair.STAGE)
"""The stages whose schedules are the earlier plan, or a small repair of it."""
_REPAIR_SHARE, _LEAST_REPAIR_SECONDS, _MOST_REPAIR_SHARE = 0.5, 6.0, 0.85
"""Of the time that is left. A short limit leaves a fresh lineup little chance, so the repair gets most of it."""
_LOST_ORDERS_SHARE = 0.35
"""For a second repair, which must fill the soft orders that the first let go."""
_TRIES_PER_STEP = 8
"""The lineups that a repair may try for each step of a work limit."""


def steer(
    problem: Problem,
    options: Options,
    start_from: Schedule | None,
    incumbent: Incumbent,
    budget: Budget,
    cuts: bool = True,
) -> tuple[Problem, Flows | None]:
    """The problem to search and the flows to start from. The incumbent gets the earlier plan, or its repair."""
    if start_from is None:
        return problem, None
    start = earlier = to_flows(problem, start_from)
    keep_to(problem, options, start_from, incumbent)
    valid = incumbent.offer(start_from, _START)
    possible = earlier if valid else trimmed(problem, earlier, free_from=options.freeze or math.inf)

    def frozen(problem: Problem) -> Problem:
        return Steered(problem, possible, options.freeze, 0.0) if options.freeze else problem

    def repaired(problem: Problem, seconds: float) -> Flows:
        tries = math.inf if options.work_limit is None else _TRIES_PER_STEP * options.work_limit
        with WorkerPool(options, budget.within(seconds), incumbent) as pool:
            planned = as_planned(problem, start_from)
            return repair.Repair(planned, pool, options.seed, tries, cuts).run(_on_events(problem, possible))

    searched = frozen(problem)
    if not valid:
        seconds = min(max(_REPAIR_SHARE * budget.left, _LEAST_REPAIR_SECONDS), _MOST_REPAIR_SHARE * budget.left)
        start = repaired(searched, seconds)
        first = None if budget.spent else incumbent.schedule
        if first and (firm := with_lost_orders_firm(problem.physical, start_from, first)):
            repaired(frozen(Problem(Plant(firm), problem.shortest_run)), _LOST_ORDERS_SHARE * budget.left)
            start = incumbent.flows or start
    # Under a limit on changes, an event must not drift for no gain.
    if cost := options.change_cost or (0.0 if options.max_changes is None else problem.run_penalty):
        searched = Steered(problem, possible, options.freeze, cost)
    return searched, _on_events(searched, start)


def keep_to(problem: Problem, options: Options, start_from: Schedule, incumbent: Incumbent) -> None:
    """Have the incumbent charge for changes, and refuse too many."""
    if options.change_cost:
        incumbent.charge = partial(
            charge, problem, to_flows(problem, start_from), start_from.runs(), options.change_cost
        )
    if options.max_changes is not None and incumbent.limit is None:
        incumbent.limit = ChangeLimit(start_from.runs(), problem.physical.link, options.max_changes)


def replan_record(start_from: Schedule, incumbent: Incumbent) -> Replan:
    limit = incumbent.limit
    replan = replan_of(
        incumbent.plant.as_written,
        start_from,
        incumbent.schedule,
        max_changes=limit.most if limit else None,
        fewest_changes=limit.fewest if limit and incumbent.schedule is None else None,
    )
    if incumbent.schedule is None or incumbent.first_stage in REPAIRED:
        return replan
    # The neighbourhoods may have mended the repair's nearest miss, or a fresh lineup's.
    is_fresh = incumbent.first_stage == find_valid.STAGE or replan.has_lost_most
    return evolve(replan, given_up=is_fresh)


def _on_events(problem: Problem, flows: Flows) -> Flows:
    return flows.on_grid(with_events(problem, problem.events, flows.times, apart=APART))
