"""One solve, from a sound case to its result."""

import math
import threading
from collections.abc import Callable

from cases.budget import Budget
from cases.grid import Flows
from cases.plant import Plant
from cases.problem import Problem
from hybrid.explain.closing import conclude, leaving_time, stop_of
from hybrid.options import Method, Options
from hybrid.provenance import provenance
from hybrid.result import Progress, Result, Status, relative_gap
from hybrid.schedule.model import Schedule
from hybrid.search.bounds import Prover
from hybrid.search.crew import Crew
from hybrid.search.loop import Loop
from hybrid.search.record import CLOSED_GAP, Record
from hybrid.search.replan import conservative, plain, steer
from hybrid.search.workshop import Workshop
from hybrid.thesis.methods import thesis_method
from lp_stage.stage import Trial, steadied

_TRIFLE = CLOSED_GAP / 2
_SECONDS_TO_TIDY_A_PERIOD = 0.012


def run(
    plant: Plant,
    options: Options,
    began: float,
    start_from: Schedule | None,
    progress: Callable[[Progress], None] | None,
    cancel: threading.Event | None,
) -> Result:
    repeatable = options.work_limit is not None
    deadline = math.inf if repeatable else began + options.time_limit
    budget = Budget(deadline, (cancel or threading.Event()).is_set, repeatable=repeatable)
    record = Record(plant, began, progress)
    problem = Problem(plant, options.shortest_run)
    problem, start = steer(problem, options, start_from, record, budget)
    to_tidy = min(0.05 * options.time_limit, max(0.5, _SECONDS_TO_TIDY_A_PERIOD * len(problem.events)))
    searching = leaving_time(budget.within(budget.left - to_tidy), options, record)
    with Crew(options, searching, record) as crew:
        method = hybrid_method if options.method is Method.HYBRID else thesis_method
        best = method(problem, crew, options, start)
        stop = stop_of(crew, budget)
        crew.finish()
    if best is not None and best.feasible:
        _tidy(problem, best, record, budget, may_lose=options.method is Method.HYBRID and start_from is None)
    explanation, closest = conclude(plain(problem), options, start_from, hybrid_method, record, best, budget)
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
        best_effort=closest,
        explanation=explanation,
        provenance=provenance(plant.case, options),
    )


def hybrid_method(problem: Problem, crew: Crew, options: Options, start: Flows | None) -> Trial | None:
    prover = Prover(plain(problem), crew)
    # A worker proves the first bound while this thread makes the plan.
    prover.begin_if_due()
    shop = Workshop.set_up(problem, crew.budget)
    crew.drain()
    if shop is None:
        return None
    best = Loop(conservative(shop), crew, prover, options).run(start)
    if problem.shortest_run and crew.stop is None and not (best and best.feasible):
        # Perhaps the case cannot do without a short run. The problem is shared, so the last LP allows one too.
        problem.shortest_run = 0.0
        best = Loop(conservative(shop), crew, prover, options).run(best.flows if best else start)
    return best


def _tidy(problem: Problem, best: Trial, record: Record, budget: Budget, may_lose: bool) -> None:
    """Prefer the search's best, which has the fewest runs, to a schedule that earns a trifle more; then steady it."""
    if may_lose and not record.closed:
        record.offer_flows(problem, best.flows, "fewer runs", tie=_TRIFLE)
    if (steady := steadied(problem, record.flows or best.flows, budget)) and steady.feasible:
        record.offer_flows(problem, steady.flows, "steady rates")


def _status(record: Record) -> Status:
    if record.schedule is None:
        return Status.INFEASIBLE if record.impossible else Status.NOT_FOUND
    gap = relative_gap(record.profit, record.bound)
    return Status.OPTIMAL if gap is not None and gap <= CLOSED_GAP else Status.FEASIBLE
