"""The search of one area, which is often the whole plant."""

from attrs import evolve, frozen

from cases.solving.budget import Budget
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.options import Method, Options
from hybrid.result import Stage, Stop
from hybrid.search.loop import hybrid_method
from hybrid.search.pool import WorkerPool
from hybrid.search.record import Record
from hybrid.search.settings import SETTINGS
from hybrid.thesis.methods import thesis_method
from lp_stage.pyomo_loading import load_pyomo_stage
from lp_stage.stage import Candidate, steadied

PYOMO = "pyomo"


@frozen
class Outcome:
    """A search's best candidate, valid or not, and why it ended. Its schedule is in the record."""

    best: Candidate | None
    stop: Stop
    has_short_runs: bool = False
    """Whether the search had to give up the shortest run."""


def search(
    problem: Problem,
    options: Options,
    start: Flows | None,
    record: Record,
    budget: Budget,
    *,
    afresh: bool,
    until_valid: bool = False,
    overtime: Budget | None = None,
) -> Outcome:
    """Run the chosen method and tidy its schedule. If `afresh`, the `start` is no plan to keep to.

    The last solve may run on into `overtime`, as an area's turn is only a share of the real limit.
    """
    if until_valid:
        searching = evolve(budget, cancelled=lambda: record.schedule is not None or budget.cancelled())
    else:
        searching = budget.within(budget.left - _seconds_to_tidy(problem, options))
    with WorkerPool(options, searching, record) as pool:
        state = hybrid_method(problem, pool, options, start, afresh) if options.method is Method.HYBRID else None
        best = None if options.method is Method.HYBRID else thesis_method(problem, pool, options, start)
        stop = pool.stop or Stop.NO_IMPROVEMENT
        pool.finish()
    if state:
        state.replay_if_due(now=True)
    searched, best = (state.evaluator.problem, state.best) if state else (problem, best)
    if best is not None and best.feasible and not until_valid:
        _tidy(searched, best, record, budget, may_lose=options.method is Method.HYBRID and afresh)
        _take_from_pyomo(searched, best, record, overtime or budget)
    return Outcome(best, record.proven or stop, searched.shortest_run < problem.shortest_run)


def _seconds_to_tidy(problem: Problem, options: Options) -> float:
    timing = SETTINGS.timing
    needed = timing.last_solves_seconds + timing.last_solves_seconds_per_choice * problem.usable.size
    return min(needed, timing.last_solves_share * options.time_limit)


def _tidy(problem: Problem, best: Candidate, record: Record, budget: Budget, may_lose: bool) -> None:
    """Prefer fewer runs to a trifle of profit, and steady the rates."""
    if may_lose and not record.proven:
        record.offer_flows(problem, best.flows, "fewer runs", tie=SETTINGS.gaps.for_fewer_runs)
    steady = steadied(problem, record.flows or best.flows, budget.within(budget.left / 3))
    if steady and steady.feasible:
        record.offer_flows(problem, steady.flows, "steady rates")


def _take_from_pyomo(problem: Problem, best: Candidate, record: Record, budget: Budget) -> None:
    began = record.seconds
    if budget.spent:
        return
    if flows := load_pyomo_stage().last_solve(problem, record.flows or best.flows, budget):
        record.count(PYOMO, Stage(seconds=record.seconds - began))
        record.offer_flows(problem, flows, PYOMO, tie=SETTINGS.gaps.for_the_last_solve, wins_ties=True)
