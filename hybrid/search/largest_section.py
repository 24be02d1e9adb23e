"""From a schedule that works to one built for profit, around an evolved lineup of the largest section if it rotates.

That section decides most of the profit, and the other sections' lineups would hold it to the rates that it began
with. So its lineups are judged alone, with the rest of the plant pooled.
"""

import math
from functools import partial

from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.edits import unlined
from cases.solving.grid import Flows
from cases.solving.sections import Border
from hybrid.search.construction.boosting import boosted
from hybrid.search.construction.for_profit import for_best_profit, profitable_lineup
from hybrid.search.construction.rotation.layout import feed_of, tankfuls
from hybrid.search.construction.rotation.lineup import evolved_lineups
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.steps import Steps
from hybrid.search.state import State
from lp_stage.stage import Candidate

STAGE, FOR_PROFIT = "largest section", "for profit"
_LINEUPS = 5
_FEW_TANKFULS, _MOST_TANKFULS = 10, 100
"""With more than a few, an LP takes too long to rank the lineups."""
_SECONDS_PER_TANKFUL = 5.0
"""Of one worker, to evolve a lineup and build on it."""
_LATEST = 0.22
"""The progress after which it is too late to begin that."""
_Built = tuple[Candidate | None, float | None]
"""A schedule; and if its lineup was evolved, what that earned with the rest of the plant pooled."""


def build_for_profit(steps: Steps, genetic: bool) -> None:
    """The search goes on beside these jobs."""
    state, pool, evaluator = steps.state, steps.state.pool, steps.state.evaluator
    if pool.stop is not None or state.current is None:
        return
    if pool.incumbent.bound is None:
        steps.bounds.begin_if_due()
    state.begin(FOR_PROFIT, partial(for_best_profit, evaluator, state.current))
    if genetic and (feed := _rotating_feed(state)):
        state.begin(STAGE, partial(_evolved_schedule, evaluator, feed), partial(_go_on_from, steps))
    elif not (evaluator.problem.tracking.selective or evaluator.problem.tied.any()):
        state.begin(FOR_PROFIT, partial(profitable_lineup, evaluator, None))


def alone(evaluator: Evaluator, lineup: Flows, budget: Budget, rng: Generator) -> Candidate | None:
    """What the largest section's lineup earns with the rest pooled. It gets any booster that it lacks."""
    lines = evaluator.sections[0].section.lines
    rest = ~lines & ~evaluator.problem.passive
    candidate = evaluator.retime(unlined(lineup, rest), budget, rng, pooled=rest)
    if candidate is not None and not candidate.feasible and evaluator.boosters[lines].any():
        dosed = boosted(evaluator, lineup, lines, rest, budget)
        return evaluator.retime(unlined(dosed, rest), budget, rng, pooled=rest)
    return candidate


def _rotating_feed(state: State) -> Border | None:
    """The genetic algorithm gives nothing if it is cut short, so it begins only if there is time for it."""
    evaluator, pool = state.evaluator, state.pool
    # A subclass keeps to an earlier plan.
    if len(evaluator.sections) < 2 or type(evaluator) is not Evaluator or pool.progress > _LATEST:
        return None
    affordable = min(pool.seconds_in_all * min(pool.width, 2) / _SECONDS_PER_TANKFUL, _MOST_TANKFULS)
    feed = feed_of(evaluator)
    return feed if feed and tankfuls(evaluator, feed) <= affordable else None


def _evolved_schedule(evaluator: Evaluator, feed: Border, budget: Budget, rng: Generator) -> _Built:
    """A whole schedule around the best evolved lineup that works, or else without one."""
    lineups = [(each, -math.inf) for each in evolved_lineups(evaluator, feed, _LINEUPS, budget, rng)]
    if tankfuls(evaluator, feed) <= _FEW_TANKFULS:
        judged = (alone(evaluator, lineup, budget, rng) for lineup, _ in lineups)
        ranked = sorted((each for each in judged if each and each.feasible), key=lambda each: -each.objective)
        lineups = [(each.flows, each.objective) for each in ranked for _ in range(2)]  # CP-SAT may fail by chance.
    for lineup, hope in lineups[:_LINEUPS]:
        if (candidate := profitable_lineup(evaluator, lineup, budget, rng)) and candidate.feasible:
            return candidate, hope
    return profitable_lineup(evaluator, None, budget, rng), None


def _go_on_from(steps: Steps, built: _Built) -> None:
    """Even if that costs at first, as the other sections have not been searched yet."""
    state, (candidate, hope) = steps.state, built
    if candidate is None or hope is None or state.current is None or state.polishing:
        state.consider(STAGE, candidate)
    elif max(candidate.objective, hope) > state.current.objective and state.accept(STAGE, candidate):
        steps.ease_off(state.evaluator.sections[0])
