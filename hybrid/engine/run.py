"""One solve, from a sound case to its result."""

import math
import threading
from collections.abc import Callable

from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.engine.by_areas import by_areas
from hybrid.engine.last_stage import TOO_LATE, Constraints, last_stage, seconds_kept
from hybrid.engine.one_area import Outcome, search
from hybrid.explain.closing import conclude, leaving_time
from hybrid.gap import OPTIMAL_GAP
from hybrid.options import Method, Options
from hybrid.provenance import provenance
from hybrid.result import Progress, Result, Status, Stop
from hybrid.schedule.model import Schedule
from hybrid.search.incumbent import Incumbent
from hybrid.search.replanning.start import replan_record, steer
from hybrid.search.strategy import DEFAULT_STRATEGY, Strategy


def run(
    plant: Plant,
    options: Options,
    began: float,
    start_from: Schedule | None,
    progress: Callable[[Progress], None] | None,
    cancel: threading.Event | None,
    strategy: Strategy = DEFAULT_STRATEGY,
    constraints: Constraints | None = None,
) -> Result:
    repeatable = options.work_limit is not None
    deadline = math.inf if repeatable else began + options.time_limit
    budget = Budget(deadline, (cancel or threading.Event()).is_set, repeatable=repeatable)
    incumbent = Incumbent(plant, began, progress, options.gap)
    problem = Problem(plant, options.shortest_run)
    ending = leaving_time(budget, options, incumbent)
    kept = seconds_kept(problem, options, constraints)
    is_hybrid = options.method is Method.HYBRID
    outcome = by_areas(problem, options, strategy, start_from, incumbent, ending, kept) if is_hybrid else None
    if outcome is None:
        searched, start = steer(problem, options, start_from, incumbent, ending.leaving(kept), strategy.cuts)
        if incumbent.is_beyond_limit:
            outcome = Outcome(None, Stop.CANCELLED if budget.cancelled() else Stop.NO_IMPROVEMENT)
        else:
            outcome = search(
                searched, options, strategy, start, incumbent, ending, afresh=start_from is None, kept=kept
            )
    incumbent.offer_idle(options)
    problem = problem.with_short_runs() if outcome.has_short_runs else problem
    steadying, unmet = last_stage(
        problem, outcome.areas, outcome.best, options, start_from, constraints, incumbent, ending
    )
    explanation, closest = conclude(problem, options, start_from, incumbent, outcome.best, budget)
    # A search that was called off to leave time has reached its time limit.
    stop = Stop.TIME_LIMIT if outcome.stop is Stop.CANCELLED and not budget.cancelled() else outcome.stop
    if stop in (Stop.PROVEN, Stop.GAP) and not incumbent.proven:
        stop = Stop.NO_IMPROVEMENT  # The user's constraints have cost the proof.
    if constraints and incumbent.schedule and not (steadying or unmet):
        unmet = (TOO_LATE,)
    return Result(
        status=_status(incumbent),
        stop=stop,
        schedule=incumbent.schedule,
        profit=incumbent.profit,
        bound=None if incumbent.impossible else incumbent.bound,
        seconds=incumbent.seconds,
        history=tuple(incumbent.history),
        bound_history=tuple(incumbent.bound_history),
        stages=incumbent.stages,
        neighbourhoods=incumbent.neighbourhoods,
        steadying=steadying,
        unmet_constraints=unmet,
        best_effort=closest,
        explanation=explanation,
        replan=None if start_from is None else replan_record(start_from, incumbent),
        provenance=provenance(plant.as_written, options),
    )


def _status(incumbent: Incumbent) -> Status:
    if incumbent.schedule is None:
        return Status.INFEASIBLE if incumbent.impossible else Status.NOT_FOUND
    gap = incumbent.gap
    return Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE
