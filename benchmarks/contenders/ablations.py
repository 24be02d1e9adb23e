"""The hybrid with one part taken out. The product has no switches for this, so it is patched while the run lasts."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any
from unittest.mock import patch

from attrs import evolve

from benchmarks.contenders import product
from benchmarks.contenders.track import Track
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.grid import Frame, Lineups
from cases.solving.problem import Problem
from cases.solving.sections import Terms
from cp_stage.stage import Outlook
from hybrid.search.evaluator import Evaluator
from hybrid.search.neighbourhoods import anneal_runs
from hybrid.search.neighbourhoods.interface import Neighbourhood
from hybrid.search.operators import Operator, operators_for
from lp_stage.milp import propose


def _line_up_by_milp(
    problem: Problem, frame: Frame, terms: Terms, outlook: Outlook, budget: Budget, cuts: Sequence[Cut]
) -> Lineups:
    return propose(problem, frame, budget, cuts=cuts, penalty=outlook.penalty, hinted=False, seed=outlook.seed)


def without_neighbourhoods(is_left_out: Callable[[Neighbourhood], bool]) -> AbstractContextManager[object]:
    def the_rest(evaluator: Evaluator, neighbourhoods: Sequence[Neighbourhood]) -> list[Operator]:
        return operators_for(evaluator, [each for each in neighbourhoods if not is_left_out(each)])

    return patch("hybrid.search.steps.operators_for", the_rest)


@contextmanager
def without_cp_sat() -> Iterator[None]:
    """The MILP always sees quality, so it decides the boosters with the rest of their section."""
    with (
        patch("hybrid.search.construction.windows.line_up", _line_up_by_milp),
        patch("hybrid.search.construction.by_sections.is_fed_blends", lambda problem, terms: False),
        without_neighbourhoods(lambda each: each.stage == "cp"),
    ):
        yield


def without_cuts() -> AbstractContextManager[object]:
    return patch("hybrid.search.loop.LocalBranching", return_value=None)


def with_fixed_times() -> AbstractContextManager[object]:
    """Every frame comes from `frame_around`, which looks this name up."""

    def still(*arguments: Any, **keywords: Any) -> Frame:
        frame = Frame(*arguments, **keywords)
        return evolve(frame, earliest=frame.flows.times, latest=frame.flows.times)

    return patch("cases.solving.grid.Frame", still)


def without_breeding() -> AbstractContextManager[object]:
    return patch("hybrid.search.largest_section.feed_of", return_value=None)


def without_rollouts() -> AbstractContextManager[object]:
    return patch("cp_stage.stage.feeds_of", return_value=[])


ABLATIONS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "no-cp-sat": without_cp_sat,
    "no-annealing": partial(without_neighbourhoods, lambda each: each is anneal_runs.NEIGHBOURHOOD),
    "no-milp-steps": partial(without_neighbourhoods, lambda each: each.stage == "milp"),
    "no-cp-steps": partial(without_neighbourhoods, lambda each: each.stage == "cp"),
    "no-cuts": without_cuts,
    "fixed-times": with_fixed_times,
    "no-breeding": without_breeding,
    "no-rollouts": without_rollouts,
}


def run(track: Track) -> None:
    with ABLATIONS[track.job.contender]():
        product.run(track)
