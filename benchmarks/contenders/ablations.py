"""The hybrid on one worker, whole or with one part taken out. It gives up no profit for steadiness."""

from collections.abc import Callable

from attrs import evolve

from benchmarks.contenders import product
from benchmarks.contenders.track import Track
from benchmarks.roster import WHOLE
from hybrid.search.construction.by_milp import whole_lineup
from hybrid.search.construction.interface import Constructor
from hybrid.search.improvement.neighbourhoods.anneal_runs import ANNEAL_RUNS
from hybrid.search.improvement.neighbourhoods.interface import Neighbourhood
from hybrid.search.improvement.neighbourhoods.line_up_again import REORDER_TANKS
from hybrid.search.improvement.neighbourhoods.solve_afresh import SOLVE_AFRESH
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


def _without_retry(left_out: str) -> Strategy:
    retries = tuple(each for each in SETTINGS.horizon.retries if each != left_out)
    return Strategy(settings=evolve(SETTINGS, horizon=evolve(SETTINGS.horizon, retries=retries)))


def _named(prefix: str, words: str) -> str:
    return "-".join([prefix, *words.split()])


OF_THE_SEARCH = {
    "no-cp-sat": _without_cp_sat(),
    "no-annealing": _without_neighbourhoods(lambda each: each is ANNEAL_RUNS),
    "no-milp-steps": _without_neighbourhoods(lambda each: each.stage == "milp"),
    "no-cp-steps": _without_neighbourhoods(lambda each: each.stage == "cp"),
    "no-solving-afresh": _without_neighbourhoods(lambda each: each is SOLVE_AFRESH),
    "no-cuts": Strategy(cuts=False),
    "no-build-for-profit": Strategy(for_profit=False),
    "no-genetic-algorithm": Strategy(genetic=False),
    "no-rollouts": evolve(_without_neighbourhoods(lambda each: each is REORDER_TANKS), settings=_built(rollouts=0)),
}
OF_CONSTRUCTION = {
    "no-firm-orders": Strategy(settings=_built(firm_orders=False)),
    "no-sealed-tanks": Strategy(settings=_built(sealed_tanks=False)),
    "no-rebuilds": Strategy(settings=_built(rebuilds=0)),
    **{_named("no-lineup-by", each.name): _without_constructor(each) for each in DEFAULT_STRATEGY.constructors},
    **{_named("no-retry", each): _without_retry(each) for each in SETTINGS.horizon.retries},
}
ABLATIONS = OF_THE_SEARCH | OF_CONSTRUCTION


def run(track: Track) -> None:
    strategy = DEFAULT_STRATEGY if track.job.contender == WHOLE else ABLATIONS[track.job.contender]
    product.run(track, strategy, workers=1, steady_share=0.0)
