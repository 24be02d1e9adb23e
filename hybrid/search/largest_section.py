"""From a schedule that works to one built for profit, around the best lineup of the largest section.

That section decides most of the profit, and the other sections' lineups would hold it to the rates that it began
with. So it is searched alone, in a relaxation in which the rest of the plant is pooled.
"""

from functools import partial

from attrs import frozen
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS, unlined
from cases.solving.grid import Flows
from cases.solving.sections import Border
from hybrid.result import Stage
from hybrid.search.construction.boosting import boosted
from hybrid.search.construction.for_profit import for_best_profit, is_lenient, profitable_lineup
from hybrid.search.construction.rotation.layout import feed_of, tankfuls
from hybrid.search.construction.rotation.lineup import evolved_lineups
from hybrid.search.construction.section_grid import section_times
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.steps import Steps
from hybrid.search.state import State
from lp_stage.stage import Candidate

STAGE, FOR_PROFIT = "largest section", "for profit"
_BEARABLE_LOSS = 0.02
"""The share of the profit that a schedule around the largest section's lineup may lose at first."""
_LINEUPS_IF_LONG = 3
_MOST_SLOTS = 60
"""Beyond this, the horizon counts as long."""
_SECONDS_PER_TANKFUL = 5.0
"""Of one worker, to evolve a lineup and build on it."""
_MOST_TANKFULS = 100


@frozen(eq=False)
class Relaxation(Evaluator):
    """Every line outside the largest section counts as loose, and stays pooled: its candidates are no schedules."""

    @classmethod
    def of(cls, whole: Evaluator) -> "Relaxation | None":
        """None if there is nothing else to pool, or an earlier plan is to be kept."""
        if len(whole.sections) < 2 or type(whole) is not Evaluator:
            return None
        rest = ~whole.sections[0].section.lines & ~whole.problem.passive
        return cls(whole.problem, whole.plan, whole.sections[:1], rest, whole.boosters & ~rest, whole.settings)

    def evaluate(
        self,
        flows: Flows,
        budget: Budget,
        rng: Generator,
        live: Span = ALWAYS,
        cutoff: Candidate | None = None,
        quick: bool = False,
    ) -> Candidate | None:
        return self.retime(unlined(flows, self.loose), budget, rng, ALWAYS, self.loose, cutoff, quick=quick)


def evolve_early(steps: Steps) -> None:
    """A long horizon takes long to evolve, so a spare worker begins on it before any schedule is valid."""
    whole, pool = steps.state.evaluator, steps.state.pool
    if pool.width > 1 and pool.has_room and is_lenient(whole) and (relaxation := Relaxation.of(whole)):
        _evolve_if_long(steps, relaxation)


def build_for_profit(steps: Steps, genetic: bool) -> None:
    """The search may go on from the result even if that costs at first."""
    state, pool, whole = steps.state, steps.state.pool, steps.state.evaluator
    is_evolved = pool.busy_with(STAGE) or STAGE in pool.incumbent.counts
    is_built = is_evolved or pool.busy_with(FOR_PROFIT) or pool.incumbent.counts.get(FOR_PROFIT, Stage()).gains
    if pool.stop is None and pool.incumbent.bound is None:
        steps.bounds.begin_if_due()
    if pool.stop is None and state.current is not None and not is_built:
        state.begin(FOR_PROFIT, partial(for_best_profit, whole, state.current))
    if pool.stop is None and not (whole.problem.tracking.selective or whole.problem.tied.any() or is_built):
        state.begin(FOR_PROFIT, partial(profitable_lineup, whole, None))
    until = whole.settings.largest_section.until
    if is_evolved or pool.stop or pool.progress > until or (relaxation := Relaxation.of(whole)) is None:
        return
    if _is_long(whole):
        if genetic:
            _evolve_if_long(steps, relaxation)
    elif (feed := _rotating_feed(steps, relaxation) if genetic else None) or pool.progress <= until / 2:
        _search_alone(steps, relaxation, _evolved_beside(steps, relaxation, feed) if feed else [])


def _is_long(whole: Evaluator) -> bool:
    return len(section_times(whole.problem, whole.sections[0], 1.0)) > _MOST_SLOTS


def _evolve_if_long(steps: Steps, relaxation: Relaxation) -> None:
    """The search goes on beside it."""
    state, whole = steps.state, steps.state.evaluator
    if _is_long(whole) and (feed := _rotating_feed(steps, relaxation)):
        state.begin(
            STAGE, partial(_evolved_schedule, whole, relaxation, feed), partial(_go_on_from, steps, evolved=True)
        )


def _search_alone(steps: Steps, relaxation: Relaxation, lineups: list[Flows]) -> None:
    """Take the best of the evolved lineups or, if none gains, search by the usual neighbourhoods."""
    pool, start, until = steps.state.pool, steps.state.current, relaxation.settings.largest_section.until
    assert start is not None
    alone = State(relaxation, pool, steps.state.spawn(), relaxed=True)
    first = _try_all(alone, [start.flows, *lineups]).get(start.flows)
    evolved, own_steps = (
        alone.current is not first,
        Steps(alone, steps.bounds, steps.neighbourhoods, sections_only=True),
    )
    while not evolved and alone.current and not alone.has_stalled(0.5) and pool.progress < until:
        if pool.stop:
            return
        own_steps.advance()
    if alone.current is not None and alone.current is not first:
        _rebuild(steps, alone.current.flows, evolved)


def _rotating_feed(steps: Steps, relaxation: Relaxation) -> Border | None:
    """The genetic algorithm gives nothing if it is cut short, so it begins only if there is time for it."""
    pool = steps.state.pool
    affordable = min(pool.seconds_in_all * min(pool.width, 2) / _SECONDS_PER_TANKFUL, _MOST_TANKFULS)
    feed = feed_of(relaxation)
    return feed if feed and tankfuls(relaxation, feed) <= affordable else None


def _evolved_beside(steps: Steps, relaxation: Relaxation, feed: Border) -> list[Flows]:
    pool, lineups, count = steps.state.pool, list[Flows](), relaxation.settings.largest_section.lineups
    steps.state.begin(STAGE, partial(evolved_lineups, relaxation, feed, count), lineups.extend)
    while pool.busy_with(STAGE):
        steps.bounds.hurry(quick_only=True)  # What the neighbourhoods gain now is about to be replaced.
        steps.advance()
    return lineups


def _try_all(alone: State, lineups: list[Flows]) -> dict[Flows, Candidate | None]:
    pool, waiting, judged = alone.pool, lineups[::-1], dict[Flows, Candidate | None]()

    def take(lineup: Flows, candidate: Candidate | None) -> None:
        judged[lineup] = candidate
        alone.consider(STAGE, candidate)

    while (waiting and not pool.stop) or pool.busy_with(STAGE):
        while waiting and pool.has_room:
            lineup = waiting.pop()
            alone.begin(STAGE, partial(_judged, alone.evaluator, lineup), partial(take, lineup))
        pool.collect()
    return judged


def _judged(relaxation: Evaluator, lineup: Flows, budget: Budget, rng: Generator) -> Candidate | None:
    """The genetic algorithm sees quality only roughly, so a lineup may lack a booster."""
    candidate = relaxation.evaluate(lineup, budget, rng)
    if candidate is not None and not candidate.feasible and relaxation.boosters.any():
        dosed = boosted(relaxation, lineup, relaxation.boosters, relaxation.loose, budget)
        return relaxation.evaluate(dosed, budget, rng)
    return candidate


def _evolved_schedule(
    whole: Evaluator, relaxation: Relaxation, feed: Border, budget: Budget, rng: Generator
) -> Candidate | None:
    """A whole schedule around the first evolved lineup that works, or else without one."""
    for lineup in evolved_lineups(relaxation, feed, _LINEUPS_IF_LONG, budget, rng):
        candidate = profitable_lineup(whole, lineup, budget, rng)
        if candidate and candidate.feasible:
            return candidate
    return profitable_lineup(whole, None, budget, rng)


def _rebuild(steps: Steps, largest: Flows, evolved: bool) -> None:
    """Go on from the first valid schedule around this lineup, or from a better one that is built beside it."""
    state, pool, adopted, attempts = steps.state, steps.state.pool, False, 0
    rebuilds = state.evaluator.settings.largest_section.rebuilds

    def take(candidate: Candidate | None) -> None:
        nonlocal adopted
        if adopted:
            state.consider(STAGE, candidate)
        else:
            adopted = _go_on_from(steps, candidate, evolved, largest)

    while not adopted and ((attempts < rebuilds and not pool.stop) or pool.busy_with(STAGE)):
        while attempts < rebuilds and pool.has_room:
            state.begin(STAGE, partial(profitable_lineup, state.evaluator, largest), take)
            attempts += 1
        pool.collect()


def _go_on_from(steps: Steps, candidate: Candidate | None, evolved: bool, hoped: Flows | None = None) -> bool:
    state = steps.state
    if candidate is None or not (candidate.feasible and state.current and state.has_valid):
        return state.consider(STAGE, candidate) and state.has_valid
    bearable_loss = 0.0 if state.polishing else _BEARABLE_LOSS * abs(candidate.objective)
    if not (candidate.objective > state.current.objective - bearable_loss and state.accept(STAGE, candidate)):
        return False
    if evolved:
        steps.ease_off(state.evaluator.sections[0], hoped)
    return True
