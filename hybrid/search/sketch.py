"""Searches the largest section alone, with the rest of the plant pooled.

It decides most of the profit, and the other sections' lineups would hold it to the rates that it began with.
"""

from functools import partial

from attrs import frozen
from numpy.random import Generator

from cases.budget import Budget
from cases.calendars import Span
from cases.edits import ALWAYS, unlined
from cases.grid import Flows
from cases.sections import Border
from hybrid.search.arms import KINDS
from hybrid.search.boosting import boosted
from hybrid.search.climber import Climber
from hybrid.search.crew import Crew
from hybrid.search.first_lineup import around
from hybrid.search.rotation.layout import feed_of, tankfuls
from hybrid.search.rotation.lineup import bred_lineups
from hybrid.search.windows import section_times
from hybrid.search.workshop import Workshop
from lp_stage.stage import Trial

_UNTIL = 0.22
"""The share of the search after which sketching ends."""
_BEARABLE_LOSS = 0.02
_CANDIDATES, _LONG_CANDIDATES = 12, 3
_SECONDS_PER_TANKFUL, _MOST_TANKFULS = 8.0, 100
"""Seconds of one worker, to breed a sketch and build on it."""
_REBUILDS = 4
_MOST_SLOTS = 60
"""Of the largest section, beyond which the horizon counts as long."""
_STAGE = "sketch"


@frozen(eq=False)
class SketchShop(Workshop):
    """Every line outside the largest section counts as loose, and stays pooled: its trials are no schedules."""

    @classmethod
    def of(cls, shop: Workshop) -> "SketchShop | None":
        """None if there is nothing else to pool, or an earlier plan is to be kept."""
        if len(shop.sections) < 2 or type(shop) is not Workshop:
            return None
        rest = ~shop.sections[0].section.lines & ~shop.problem.passive
        return cls(shop.problem, shop.plan, shop.sections[:1], rest, shop.boosters & ~rest)

    def finish(
        self,
        flows: Flows,
        budget: Budget,
        rng: Generator,
        live: Span = ALWAYS,
        rival: Trial | None = None,
        quick: bool = False,
    ) -> Trial | None:
        return self.retime(unlined(flows, self.loose), budget, rng, ALWAYS, self.loose, rival, quick=quick)


def sketch_largest(climber: Climber) -> None:
    """Find a better sketch, and let the climber go on from a schedule around it even if that costs at first."""
    crew, start = climber.crew, climber.current
    if start is None or crew.progress > _UNTIL or (shop := SketchShop.of(climber.shop)) is None:
        return
    feed = _feed_to_breed(shop, crew)
    if len(section_times(shop.problem, shop.sections[0], 1.0)) > _MOST_SLOTS:
        if feed:
            # This takes long, so the search goes on beside it.
            job = partial(_bred_schedule, climber.shop, shop, feed, crew.budget, climber.spawn())
            crew.begin(_STAGE, job, partial(_go_on_from, climber, bred=True))
        return
    if not feed and crew.progress > _UNTIL / 2:
        return
    lineups = _bred_while_climbing(climber, shop, feed) if feed else []
    sketcher = Climber(shop, crew, climber.spawn(), kinds=tuple(kind for kind in KINDS if not kind.polishes))
    _try_all(sketcher, [(climber.current or start).flows])
    first = sketcher.current
    _try_all(sketcher, lineups)
    bred = sketcher.current is not first
    while not bred and sketcher.current and sketcher.failures < sketcher.patience / 2 and crew.progress < _UNTIL:
        if crew.stop:
            return
        sketcher.advance()
    if sketcher.current is not None and sketcher.current is not first:
        _rebuild(climber, sketcher.current.flows, bred)


def _feed_to_breed(shop: SketchShop, crew: Crew) -> Border | None:
    """Breeding gives nothing if it is cut short, so it begins only if there is time for it."""
    affordable = min(crew.seconds_in_all * min(crew.width, 2) / _SECONDS_PER_TANKFUL, _MOST_TANKFULS)
    feed = feed_of(shop)
    return feed if feed and tankfuls(shop, feed) <= affordable else None


def _bred_while_climbing(climber: Climber, shop: SketchShop, feed: Border) -> list[Flows]:
    crew, lineups = climber.crew, list[Flows]()
    crew.begin(_STAGE, partial(bred_lineups, shop, feed, _CANDIDATES, crew.budget, climber.spawn()), lineups.extend)
    while crew.busy_with(_STAGE):
        climber.advance()
    return lineups


def _try_all(sketcher: Climber, lineups: list[Flows]) -> None:
    crew, waiting = sketcher.crew, lineups[::-1]
    while (waiting and not crew.stop) or crew.busy_with(_STAGE):
        while waiting and crew.has_room:
            sketcher.begin(_STAGE, partial(_judged, sketcher.shop, waiting.pop(), crew.budget, sketcher.spawn()))
        crew.collect()


def _judged(shop: Workshop, lineup: Flows, budget: Budget, rng: Generator, quick: bool = False) -> Trial | None:
    """The breeding sees quality only roughly, so a lineup may lack a booster."""
    trial = shop.finish(lineup, budget, rng, quick=quick)
    if trial is not None and not trial.feasible and shop.boosters.any():
        return shop.finish(boosted(shop, lineup, shop.boosters, shop.loose, budget), budget, rng, quick=quick)
    return trial


def _bred_schedule(shop: Workshop, sketching: SketchShop, feed: Border, budget: Budget, rng: Generator) -> Trial | None:
    """A whole schedule around the first bred lineup that works."""
    for lineup in bred_lineups(sketching, feed, _LONG_CANDIDATES, budget, rng):
        sketch = _judged(sketching, lineup, budget, rng, quick=True)
        trial = around(shop, sketch.flows, budget, rng) if sketch and sketch.feasible else None
        if trial and trial.feasible:
            return trial
    return None


def _rebuild(climber: Climber, sketch: Flows, bred: bool) -> None:
    """Go on from the first valid schedule around the sketch, or from a better one that is built beside it."""
    crew, adopted, attempts = climber.crew, False, 0

    def take(trial: Trial | None) -> None:
        nonlocal adopted
        if adopted:
            climber.consider(_STAGE, trial)
        else:
            adopted = _go_on_from(climber, trial, bred)

    while not adopted and ((attempts < _REBUILDS and not crew.stop) or crew.busy_with(_STAGE)):
        while attempts < _REBUILDS and crew.has_room:
            crew.begin(_STAGE, partial(around, climber.shop, sketch, crew.budget, climber.spawn()), take)
            attempts += 1
        crew.collect()


def _go_on_from(climber: Climber, trial: Trial | None, bred: bool) -> bool:
    if trial is None or not trial.feasible or climber.current is None:
        return False
    bearable_loss = 0.0 if climber.polishing else _BEARABLE_LOSS * abs(trial.merit)
    if not (trial.merit > climber.current.merit - bearable_loss and climber.move_to(trial, _STAGE)):
        return False
    if bred:
        climber.ease_off(climber.shop.sections[0])
    return True
