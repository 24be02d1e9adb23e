"""Searches the largest section alone, with the rest of the plant pooled.

It decides most of the profit, and the other sections' lineups would hold it to the rates that it began with.
"""

from collections.abc import Callable
from functools import partial

from attrs import frozen
from numpy.random import Generator

from cases.budget import Budget
from cases.calendars import Span
from cases.edits import ALWAYS, unlined
from cases.grid import Flows
from hybrid.search.arms import KINDS
from hybrid.search.boosting import boosted
from hybrid.search.climber import Climber
from hybrid.search.first_lineup import first_lineup, pieces_of
from hybrid.search.rotation.layout import feed_of
from hybrid.search.rotation.lineup import bred_lineups
from hybrid.search.workshop import Workshop
from lp_stage.stage import Trial

_UNTIL = 0.22
"""The share of the search after which sketching ends."""
_BREED_UNTIL = 0.5
_BEARABLE_LOSS = 0.02
_CANDIDATES, _LONG_CANDIDATES = 16, 3
STAGE = "rotation"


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
    """Search the sketch for a while, and let the climber go on from the best of it even if that costs at first."""
    crew, start = climber.crew, climber.current
    if start is None or (shop := SketchShop.of(climber.shop)) is None:
        return
    breeds = feed_of(shop.problem, shop.sections[0], shop.boosters) is not None and crew.progress < _BREED_UNTIL
    if len(pieces_of(climber.shop)) > 1:
        if breeds:
            # This takes long, so the search goes on beside it.
            job = partial(_bred_schedule, climber.shop, shop, crew.budget, climber.spawn())
            crew.begin(STAGE, job, partial(_go_on_from, climber, bred=True))
        return
    if not breeds and crew.progress > _UNTIL / 2:
        return
    sketcher = Climber(shop, crew, climber.spawn(), kinds=tuple(kind for kind in KINDS if not kind.polishes))
    lineups: list[Flows] = []
    if breeds:
        crew.begin(STAGE, partial(bred_lineups, shop, _CANDIDATES, crew.budget, sketcher.spawn()), lineups.extend)
    sketcher.begin("lp", partial(shop.finish, start.flows, crew.budget, sketcher.spawn()))
    while crew.busy_with("lp"):
        crew.collect()
    first = sketcher.current
    _climb(sketcher, lambda: bool(crew.busy_with(STAGE)))
    for lineup in lineups:
        while not crew.has_room and not crew.stop:
            crew.collect()
        sketcher.begin(STAGE, partial(_judged, shop, lineup, crew.budget, sketcher.spawn()))
    while crew.busy_with(STAGE):
        crew.collect()
    sketcher.failures, patience = 0, sketcher.patience / (8 if lineups else 2)
    _climb(sketcher, lambda: sketcher.failures < patience and crew.progress < _UNTIL)
    if sketcher.current is not None and sketcher.current is not first:
        _go_on_from(climber, _rebuilt(climber, sketcher.current.flows), bred=bool(lineups))


def _climb(sketcher: Climber, goes_on: Callable[[], bool]) -> None:
    crew = sketcher.crew
    while goes_on() and not crew.stop and (sketcher.current or crew.busy_with(STAGE)):
        while crew.has_room and sketcher.current:
            sketcher.begin_step()
        crew.collect()


def _judged(shop: SketchShop, lineup: Flows, budget: Budget, rng: Generator, quick: bool = False) -> Trial | None:
    """The breeding sees quality only roughly, so a lineup may lack a booster."""
    trial = shop.finish(lineup, budget, rng, quick=quick)
    if trial is not None and not trial.feasible and shop.boosters.any():
        return shop.finish(boosted(shop, lineup, shop.boosters, shop.loose, budget), budget, rng, quick=quick)
    return trial


def _bred_schedule(shop: Workshop, sketching: SketchShop, budget: Budget, rng: Generator) -> Trial | None:
    """A whole schedule around the first bred lineup that works."""
    for lineup in bred_lineups(sketching, _LONG_CANDIDATES, budget, rng):
        sketch = _judged(sketching, lineup, budget, rng, quick=True)
        if sketch and sketch.feasible and (trial := first_lineup(shop, budget, rng, 0, sketch.flows)) and trial.feasible:
            return trial
    return None


def _rebuilt(climber: Climber, sketch: Flows) -> Trial | None:
    crew = climber.crew
    rebuilt: list[Trial | None] = []
    for _ in range(4):
        while not crew.has_room and not crew.stop:
            crew.collect()
        if crew.stop or any(trial and trial.feasible for trial in rebuilt):
            break
        crew.begin("cp", partial(first_lineup, climber.shop, crew.budget, climber.spawn(), 0, sketch), rebuilt.append)
    while crew.busy_with("cp"):
        crew.collect()
    return max((trial for trial in rebuilt if trial and trial.feasible), key=lambda trial: trial.merit, default=None)


def _go_on_from(climber: Climber, trial: Trial | None, bred: bool) -> None:
    if trial is None or climber.current is None or trial.merit < climber.current.merit - _BEARABLE_LOSS * abs(trial.merit):
        return
    if climber.move_to(trial, STAGE if bred else "cp") and bred:
        climber.ease_off(climber.shop.sections[0])
