"""The three methods, each a sequence of searches of the whole MILP."""

from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.options import Method, Options
from hybrid.search.pool import WorkerPool
from hybrid.thesis.branching import branch_locally, restricted
from hybrid.thesis.priorities import staged_fixing
from hybrid.thesis.searcher import Searcher
from lp_stage.bounds.relaxations import pooled_bound
from lp_stage.stage import Candidate


def thesis_method(problem: Problem, pool: WorkerPool, options: Options, start: Flows | None) -> Candidate | None:
    """Run `options.method`. A solver's own bound holds for one grid, so only the pooled one is reported."""
    searcher = Searcher(problem, pool, options, start)
    pool.incumbent.tighten(pooled_bound(Problem(problem.physical), pool.budget))
    if start is not None:
        searcher.search("start", searcher.model(start.on_grid(searcher.times), free=False), searcher.share(0.25))
    _METHODS[options.method](searcher)
    return searcher.best


def monolithic(searcher: Searcher, stage: str = "monolithic", first: bool = False) -> None:
    """A search ends early only under a work limit, and the next step then starts from its best."""
    while searcher.pool.stop is None and not (first and searcher.incumbent):
        if searcher.search(stage, searcher.model(), searcher.share(1.0), first=first, hint=searcher.incumbent).complete:
            return


def priority(searcher: Searcher) -> None:
    """Priorities only order a search, so it ends with everything free."""
    staged_fixing(searcher, 0.5)
    monolithic(searcher, "final solve")


def local_branching(searcher: Searcher) -> None:
    if searcher.incumbent is None:
        staged_fixing(searcher, 0.4, until_found=True)
    if searcher.incumbent is None:
        # The priorities found nothing, or the case has no line to which they apply.
        if searcher.search("first solution", searcher.model(), searcher.share(0.25)).complete:
            return
        monolithic(searcher, "first solution", first=True)
    if searcher.incumbent is None:
        return
    cuts = branch_locally(searcher, searcher.incumbent)
    while searcher.pool.stop is None:
        if searcher.search("final solve", restricted(searcher, cuts, searcher.incumbent), searcher.share(1.0)).complete:
            return


_METHODS = {Method.MONOLITHIC: monolithic, Method.PRIORITY: priority, Method.LOCAL_BRANCHING: local_branching}
