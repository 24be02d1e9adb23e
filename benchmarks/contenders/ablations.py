"""The hybrid with one part taken out. The product has no switches for this, so it is patched while the run lasts."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any
from unittest.mock import patch

from attrs import evolve

from benchmarks.contenders import product
from benchmarks.contenders.track import Track
from cases.budget import Budget
from cases.cuts import Cut
from cases.grid import Frame, Lineups
from cases.problem import Problem
from cases.sections import Terms
from cp_stage.stage import Outlook
from hybrid.search.arms import Arm, Kind, arms_for
from hybrid.search.climber import Climber
from hybrid.search.workshop import Workshop
from lp_stage.milp import propose


def _line_up_by_milp(
    problem: Problem, frame: Frame, terms: Terms, outlook: Outlook, budget: Budget, cuts: Sequence[Cut]
) -> Lineups:
    return propose(problem, frame, budget, cuts=cuts, penalty=outlook.penalty, hinted=False, seed=outlook.seed)


def _arms_without_cp(shop: Workshop, kinds: tuple[Kind, ...]) -> list[Arm]:
    return arms_for(shop, tuple(kind for kind in kinds if kind.stage != "cp"))


@contextmanager
def without_cp_sat() -> Iterator[None]:
    """The MILP always sees quality, so it decides the boosters with the rest of their section."""
    with (
        patch("hybrid.search.windows.line_up", _line_up_by_milp),
        patch("hybrid.search.first_lineup.is_fed_blends", lambda problem, terms: False),
        patch("hybrid.search.climber.arms_for", _arms_without_cp),
    ):
        yield


def without_cuts() -> AbstractContextManager[object]:
    begin_step = Climber.begin_step
    return patch.object(Climber, "begin_step", lambda climber, cuts=(), shake=False: begin_step(climber, (), shake))


def with_fixed_times() -> AbstractContextManager[object]:
    """Every frame comes from `frame_around`, which looks this name up."""

    def still(*arguments: Any, **keywords: Any) -> Frame:
        frame = Frame(*arguments, **keywords)
        return evolve(frame, earliest=frame.flows.times, latest=frame.flows.times)

    return patch("cases.grid.Frame", still)


def without_breeding() -> AbstractContextManager[object]:
    return patch("hybrid.search.sketch.feed_of", return_value=None)


def without_rollouts() -> AbstractContextManager[object]:
    return patch("cp_stage.stage.feeds_of", return_value=[])


ABLATIONS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "no-cp-sat": without_cp_sat,
    "no-cuts": without_cuts,
    "fixed-times": with_fixed_times,
    "no-breeding": without_breeding,
    "no-rollouts": without_rollouts,
}


def run(track: Track) -> None:
    with ABLATIONS[track.job.contender]():
        product.run(track)
