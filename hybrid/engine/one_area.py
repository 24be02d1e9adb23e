"""The search of one area, which is often the whole plant."""

from attrs import evolve, frozen

from cases.solving.budget import Budget
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.engine.last_stage import Area
from hybrid.options import Method, Options
from hybrid.result import Stop
from hybrid.search.incumbent import Incumbent
from hybrid.search.loop import hybrid_method
from hybrid.search.pool import WorkerPool
from hybrid.search.strategy import Strategy
from hybrid.thesis.methods import thesis_method
from lp_stage.stage import Candidate


@frozen
class Outcome:
    """A search's best candidate, valid or not, and why it ended. Its schedule is in the incumbent."""

    best: Candidate | None
    stop: Stop
    has_short_runs: bool = False
    """Whether the search had to give up the shortest run."""
    areas: tuple[Area, ...] = ()
    """Those that were searched apart, if each has a schedule."""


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
    kept: float = 0.0,
) -> Outcome:
    """Run the chosen method. If `afresh`, the `start` is no plan to keep to. A schedule leaves `kept` seconds."""
    is_hybrid = options.method is Method.HYBRID
    searching = evolve(budget, cancelled=lambda: (until_valid and incumbent.schedule is not None) or budget.cancelled())
    with WorkerPool(options, searching, incumbent, kept) as pool:
        state = hybrid_method(problem, pool, options, strategy, start, afresh) if is_hybrid else None
        best = None if is_hybrid else thesis_method(problem, pool, options, start)
        stop = pool.stop or Stop.NO_IMPROVEMENT
        pool.finish()
    if state:
        state.replay_if_due(now=True)
    searched, best = (state.evaluator.problem, state.best) if state else (problem, best)
    return Outcome(best, incumbent.proven or stop, searched.shortest_run < problem.shortest_run)
