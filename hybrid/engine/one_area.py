"""The search of one area, which is often the whole plant."""

from attrs import evolve, frozen

from cases.solving.budget import Budget
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.options import Method, Options
from hybrid.result import Stage, Stop
from hybrid.search.incumbent import Incumbent
from hybrid.search.loop import hybrid_method
from hybrid.search.pool import WorkerPool
from hybrid.search.strategy import Strategy
from hybrid.thesis.methods import thesis_method
from lp_stage.stage import Candidate

PYOMO = "pyomo"
_TIDY_SECONDS, _TIDY_SECONDS_PER_CHOICE = 0.5, 2.5e-4
"""Kept back to steady the schedule and pass it through Pyomo, with more for each line and period."""
_MOST_TIDY_SHARE = 0.1
"""Of the time limit."""
_LOSS_FOR_FEWER_RUNS, _LOSS_FOR_THE_LAST_SOLVE = 5e-5, 1e-7
"""The shares of the profit that each may cost."""


@frozen
class Outcome:
    """A search's best candidate, valid or not, and why it ended. Its schedule is in the incumbent."""

    best: Candidate | None
    stop: Stop
    has_short_runs: bool = False
    """Whether the search had to give up the shortest run."""


def search(
    problem: Problem,
    options: Options,
    strategy: Strategy,
    start: Flows | None,
    incumbent: Incumbent,
    budget: Budget,
    *,
    afresh: bool,
    until_valid: bool = False,
    overtime: Budget | None = None,
) -> Outcome:
    """Run the chosen method and tidy its schedule. If `afresh`, the `start` is no plan to keep to.

    The last solve may run on into `overtime`, as an area's turn is only a share of the real limit.
    """
    is_hybrid = options.method is Method.HYBRID
    if until_valid:
        searching = evolve(budget, cancelled=lambda: incumbent.schedule is not None or budget.cancelled())
    else:
        searching = budget.within(budget.left - _seconds_to_tidy(problem, options))
    with WorkerPool(options, searching, incumbent) as pool:
        state = hybrid_method(problem, pool, options, strategy, start, afresh) if is_hybrid else None
        best = None if is_hybrid else thesis_method(problem, pool, options, start)
        stop = pool.stop or Stop.NO_IMPROVEMENT
        pool.finish()
    if state:
        state.replay_if_due(now=True)
    searched, best = (state.evaluator.problem, state.best) if state else (problem, best)
    if best is not None and best.feasible and not until_valid:
        _tidy(searched, best, incumbent, may_lose=is_hybrid and afresh)
        _take_from_pyomo(searched, best, incumbent, overtime or budget)
    return Outcome(best, incumbent.proven or stop, searched.shortest_run < problem.shortest_run)


def _seconds_to_tidy(problem: Problem, options: Options) -> float:
    needed = _TIDY_SECONDS + _TIDY_SECONDS_PER_CHOICE * problem.usable.size
    return min(needed, _MOST_TIDY_SHARE * options.time_limit)


def _tidy(problem: Problem, best: Candidate, incumbent: Incumbent, may_lose: bool) -> None:
    """Prefer fewer runs to a trifle of profit."""
    if may_lose and not incumbent.proven:
        incumbent.offer_flows(problem, best.flows, "fewer runs", tie=_LOSS_FOR_FEWER_RUNS)


def _take_from_pyomo(problem: Problem, best: Candidate, incumbent: Incumbent, budget: Budget) -> None:
    began = incumbent.seconds
    if budget.spent:
        return
    from lp_stage.pyomo.stage import last_solve  # A first schedule does not wait for Pyomo to load.

    if flows := last_solve(problem, incumbent.flows or best.flows, budget):
        incumbent.count(PYOMO, Stage(seconds=incumbent.seconds - began))
        incumbent.offer_flows(problem, flows, PYOMO, tie=_LOSS_FOR_THE_LAST_SOLVE, wins_ties=True)
