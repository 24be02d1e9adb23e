"""The hybrid with one part taken out."""

from collections.abc import Callable

from attrs import evolve

from benchmarks.contenders import product
from benchmarks.contenders.track import Track
from hybrid.search.construction.by_milp import whole_lineup
from hybrid.search.construction.interface import Constructor
from hybrid.search.improvement.neighbourhoods.anneal_runs import ANNEAL_RUNS
from hybrid.search.improvement.neighbourhoods.interface import Neighbourhood
from hybrid.search.improvement.neighbourhoods.line_up_again import REORDER_TANKS
from hybrid.search.settings import SETTINGS, Settings
from hybrid.search.strategy import DEFAULT_STRATEGY, Strategy


def _without_neighbourhoods(is_left_out: Callable[[Neighbourhood], bool]) -> Strategy:
    return Strategy(neighbourhoods=tuple(each for each in DEFAULT_STRATEGY.neighbourhoods if not is_left_out(each)))


def _without_constructor(left_out: Constructor) -> Strategy:
    return Strategy(constructors=tuple(each for each in DEFAULT_STRATEGY.constructors if each is not left_out))


def _without_cp_sat() -> Strategy:
    """The MILP lines up a plant of any size. Building for profit is CP-SAT's work, so that goes too."""
    steps = _without_neighbourhoods(lambda each: each.stage == "cp")
    return evolve(steps, constructors=(Constructor("milp", whole_lineup),), for_profit=False)


def _built(**changes: object) -> Settings:
    return evolve(SETTINGS, construction=evolve(SETTINGS.construction, **changes))


ABLATIONS = {
    "no-cp-sat": _without_cp_sat(),
    "no-annealing": _without_neighbourhoods(lambda each: each is ANNEAL_RUNS),
    "no-milp-steps": _without_neighbourhoods(lambda each: each.stage == "milp"),
    "no-cp-steps": _without_neighbourhoods(lambda each: each.stage == "cp"),
    "no-cuts": Strategy(cuts=False),
    "no-build-for-profit": Strategy(for_profit=False),
    "no-genetic-algorithm": Strategy(genetic=False),
    "no-rollouts": evolve(_without_neighbourhoods(lambda each: each is REORDER_TANKS), settings=_built(rollouts=0)),
    "no-firm-orders": Strategy(settings=_built(firm_orders=False)),
    "no-sealed-tanks": Strategy(settings=_built(sealed_tanks=False)),
} | {
    f"no-lineup-by-{each.name.replace(' ', '-')}": _without_constructor(each) for each in DEFAULT_STRATEGY.constructors
}


def run(track: Track) -> None:
    product.run(track, ABLATIONS[track.job.contender])
