"""The hybrid method, from the plan to the polished schedule."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module

import numpy as np
from attrs import evolve

from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.rate_changes import ForcedChanges
from hybrid.options import Options
from hybrid.search.bounding.bounds import Bounds
from hybrid.search.bounding.relaxed_lineups import STAGE as RELAXED
from hybrid.search.bounding.relaxed_lineups import try_lineups
from hybrid.search.construction.interface import Constructor
from hybrid.search.evaluator import Evaluator
from hybrid.search.find_valid import find_valid
from hybrid.search.improvement.diversification import diversify
from hybrid.search.improvement.local_branching import LocalBranching
from hybrid.search.improvement.steps import Steps
from hybrid.search.improvement.stopping import NoImprovement
from hybrid.search.largest_section import STAGE as LARGEST_SECTION
from hybrid.search.largest_section import build_for_profit
from hybrid.search.pool import WorkerPool
from hybrid.search.replanning.steering import as_stated, keeping_earlier_plan
from hybrid.search.state import State
from hybrid.search.strategy import Strategy


def hybrid_method(
    problem: Problem, pool: WorkerPool, options: Options, strategy: Strategy, start: Flows | None, afresh: bool = False
) -> State | None:
    """The search as it ended, or None if there is no plan.

    If `afresh`, the first valid schedule is rebuilt for profit. So it is if the `start` could not be repaired.
    """
    bounds = Bounds(as_stated(problem), pool, strategy.settings)
    if problem.is_small:
        bounds.begin_if_due()
    # The plan: rates, recipes and marginal values.
    evaluator = Evaluator.set_up(problem, pool.budget, strategy.settings)
    pool.drain()
    if evaluator is None:
        return None
    if options.steady_share and as_stated(problem) is problem:
        evaluator = evolve(evaluator, forced=ForcedChanges(problem))
    # CP-SAT finds a lineup that works, and the LP makes it exact. Short runs are a last resort.
    for allowed in (problem, problem.with_short_runs()) if problem.shortest_run else (problem,):
        state = State(keeping_earlier_plan(evaluator.of_problem(allowed)), pool, np.random.default_rng(options.seed))
        branching = LocalBranching(options.k, options.asymmetric, strategy.settings.branching, options.max_changes)
        steps = Steps(state, bounds, strategy.neighbourhoods, branching if strategy.cuts else None)
        bounds.on_lineups = partial(try_lineups, state)  # A bound's MILP may come across good lineups.
        pool.between_jobs = state.replay_if_due
        afresh |= find_valid(steps, strategy.constructors, start)
        if state.has_valid or pool.stop:
            break
        start = state.best.flows if state.best else start
    if state.has_valid:
        if afresh and strategy.for_profit:
            build_for_profit(steps, strategy.genetic)
        if pool.stop is None:
            import_module("lp_stage.pyomo.stage")  # While the workers are busy, and not when time is nearly up.
        _improve(steps, strategy.constructors, strategy.stopping_rule(state, options))
        _polish(steps)
    return state


def _improve(steps: Steps, constructors: Sequence[Constructor], rule: NoImprovement) -> None:
    """Search the neighbourhoods, until the profit stops improving, the gap is proven or the limit is reached."""
    state, pool = steps.state, steps.state.pool
    polish_from = state.evaluator.settings.stopping.polish_from if state.evaluator.loose.any() else np.inf
    while pool.stop is None and pool.progress < polish_from:
        rule.update()
        is_awaited = pool.busy_with(LARGEST_SECTION, RELAXED) or (steps.bounds.may_find_lineups and not rule.is_stated)
        if rule.says_stop and not is_awaited:
            return
        if state.has_stalled() or pool.incumbent.wanted_gap is not None:
            steps.bounds.hurry()
        elif pool.busy_with(LARGEST_SECTION):
            steps.bounds.hurry(quick_only=True)
        if not pool.has_room:
            pool.collect()  # Each candidate goes to `State.consider`, and a new best on to the replay.
        elif rule.says_diversify:
            diversify(steps, constructors, rule.diversifications, rule.is_gap_wide)
            rule.count_diversification()
        elif not steps.bounds.begin_if_due():
            steps.begin()  # CP-SAT or the MILP within the cuts, and then the LP.


def _polish(steps: Steps) -> None:
    """Decide the loose lines' lineup too, which until now has followed the LP's flows."""
    state = steps.state
    # A search that was cut short for this has not stopped improving, and must not end as if it had.
    was_cut_short = state.pool.progress >= state.evaluator.settings.stopping.polish_from
    state.start_polishing()
    while state.evaluator.loose.any() and (was_cut_short or not state.has_stalled()) and state.pool.stop is None:
        steps.advance()
