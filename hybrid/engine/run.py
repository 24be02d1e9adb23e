"""One solve, from a sound case to its result."""

import math
import threading
from collections.abc import Callable

from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.engine.by_areas import by_areas
from hybrid.engine.one_area import search
from hybrid.explain.closing import conclude, leaving_time
from hybrid.options import Method, Options
from hybrid.provenance import provenance
from hybrid.result import Progress, Result, Status, Stop
from hybrid.schedule.model import Schedule
from hybrid.search.record import Record
from hybrid.search.replan import steer
from hybrid.search.strategy import DEFAULT_STRATEGY, Strategy

_OPTIMAL_GAP = 1e-4


def run(
    plant: Plant,
    options: Options,
    began: float,
    start_from: Schedule | None,
    progress: Callable[[Progress], None] | None,
    cancel: threading.Event | None,
    strategy: Strategy = DEFAULT_STRATEGY,
) -> Result:
    repeatable = options.work_limit is not None
    deadline = math.inf if repeatable else began + options.time_limit
    budget = Budget(deadline, (cancel or threading.Event()).is_set, repeatable=repeatable)
    record = Record(plant, began, progress, options.gap)
    problem = Problem(plant, options.shortest_run)
    searching = leaving_time(budget, options, record)
    is_hybrid = options.method is Method.HYBRID
    outcome = by_areas(problem, options, strategy, start_from, record, searching) if is_hybrid else None
    if outcome is None:
        searched, start = steer(problem, options, start_from, record, budget)
        outcome = search(searched, options, strategy, start, record, searching, afresh=start_from is None)
    record.offer_idle(options)
    problem = problem.with_short_runs() if outcome.has_short_runs else problem
    explanation, closest = conclude(problem, options, start_from, record, outcome.best, budget)
    # A search that was called off to leave time has reached its time limit.
    stop = Stop.TIME_LIMIT if outcome.stop is Stop.CANCELLED and not budget.cancelled() else outcome.stop
    return Result(
        status=_status(record),
        stop=stop,
        schedule=record.schedule,
        profit=record.profit,
        bound=None if record.impossible else record.bound,
        seconds=record.seconds,
        history=tuple(record.history),
        bound_history=tuple(record.bound_history),
        stages=record.stages,
        neighbourhoods=record.neighbourhoods,
        best_effort=closest,
        explanation=explanation,
        provenance=provenance(plant.as_written, options),
    )


def _status(record: Record) -> Status:
    if record.schedule is None:
        return Status.INFEASIBLE if record.impossible else Status.NOT_FOUND
    gap = record.gap
    return Status.OPTIMAL if gap is not None and gap <= _OPTIMAL_GAP else Status.FEASIBLE
