"""The search of one area, which is often the whole plant."""

from attrs import evolve, frozen

from cases.budget import Budget
from cases.grid import Flows
from cases.problem import Problem
from hybrid.options import Method, Options
from hybrid.result import Stop
from hybrid.search.bounds import Prover
from hybrid.search.crew import Crew
from hybrid.search.loop import Loop
from hybrid.search.record import CLOSED_GAP, Record
from hybrid.search.replan import conservative, plain
from hybrid.search.whole_lineup import is_small
from hybrid.search.workshop import Workshop
from hybrid.thesis.methods import thesis_method
from lp_stage.stage import Trial, steadied

_TRIFLE = CLOSED_GAP / 2
_SECONDS_TO_TIDY_A_PERIOD = 0.012


@frozen
class Outcome:
    """A search's best trial, valid or not, and why it ended. Its schedule is in the record."""

    best: Trial | None
    stop: Stop


def search(
    problem: Problem,
    options: Options,
    start: Flows | None,
    record: Record,
    budget: Budget,
    *,
    afresh: bool,
    until_valid: bool = False,
) -> Outcome:
    """Run the chosen method and tidy its schedule. If `afresh`, the `start` is no plan to keep to."""
    to_tidy = (
        0.0
        if until_valid
        else min(0.05 * options.time_limit, max(0.5, _SECONDS_TO_TIDY_A_PERIOD * len(problem.events)))
    )
    searching = budget.within(budget.left - to_tidy)
    if until_valid:
        searching = evolve(searching, cancelled=lambda: record.schedule is not None or budget.cancelled())
    with Crew(options, searching, record) as crew:
        if options.method is Method.HYBRID:
            best = hybrid_method(problem, crew, options, start, afresh)
        else:
            best = thesis_method(problem, crew, options, start)
        stop = crew.stop or Stop.NO_IMPROVEMENT
        crew.finish()
    if best is not None and best.feasible and not until_valid:
        _tidy(problem, best, record, budget, may_lose=options.method is Method.HYBRID and afresh)
    return Outcome(best, stop)


def hybrid_method(
    problem: Problem, crew: Crew, options: Options, start: Flows | None, afresh: bool = False
) -> Trial | None:
    prover = Prover(plain(problem), crew)
    if is_small(problem):
        # A worker proves the first bound while this thread makes the plan.
        prover.begin_if_due()
    shop = Workshop.set_up(problem, crew.budget)
    crew.drain()
    if shop is None:
        return None
    best = Loop(conservative(shop), crew, prover, options).run(start, afresh)
    if problem.shortest_run and crew.stop is None and not (best and best.feasible):
        # Perhaps the case cannot do without a short run. The problem is shared, so the last LP allows one too.
        problem.shortest_run = 0.0
        best = Loop(conservative(shop), crew, prover, options).run(best.flows if best else start, afresh)
    return best


def _tidy(problem: Problem, best: Trial, record: Record, budget: Budget, may_lose: bool) -> None:
    """Prefer the search's best, which has the fewest runs, to a schedule that earns a trifle more; then steady it."""
    if may_lose and not record.closed:
        record.offer_flows(problem, best.flows, "fewer runs", tie=_TRIFLE)
    if (steady := steadied(problem, record.flows or best.flows, budget)) and steady.feasible:
        record.offer_flows(problem, steady.flows, "steady rates")
