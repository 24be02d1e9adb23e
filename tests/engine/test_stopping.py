"""Why a run stops, and what it tries first."""

import math
from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from attrs import evolve

import hybrid
from hybrid.options import Options
from hybrid.search.construction.by_milp import whole_lineup
from hybrid.search.construction.interface import Constructor
from hybrid.search.improvement.diversification import diversify
from hybrid.search.improvement.stopping import patience_of
from hybrid.search.settings import Settings, Stopping
from hybrid.search.strategy import Strategy
from tests.engine.pools import two_markets
from tests.engine.strategies import solved_by
from tests.engine.test_drafts import blender


def best_over_pool_qualities(sweet_price, regular_demand):
    """With the pool's sulfur fixed, each market's best recipe follows by hand."""
    sulfur = np.linspace(0.5, 3, 2501)
    cost = np.interp(sulfur, [0.5, 3], [sweet_price, 5])
    from_pool = np.where(sulfur <= 1.5, 1 / np.maximum(2.5 - sulfur, 1), np.nan)
    premium = 200 * np.nan_to_num(16 - np.minimum(from_pool * cost + (1 - from_pool) * 10, cost)).clip(0)
    return float((premium + regular_demand * (8 - cost).clip(0)).max())


@pytest.mark.parametrize(("sweet_price", "regular_demand"), [(17, 120), (21, 300), (14, 350), (20, 40)])
def test_a_pool_reaches_the_best_of_its_local_optima(sweet_price, regular_demand):
    result = hybrid.solve(two_markets(sweet_price, regular_demand), work_limit=30, explain=False)
    assert result.profit == pytest.approx(best_over_pool_qualities(sweet_price, regular_demand), rel=1e-3)


def test_a_run_stops_once_the_gap_that_was_asked_for_is_proven():
    case = hybrid.read_case("swing")
    loose, full = (hybrid.solve(case, work_limit=30, gap=gap, explain=False) for gap in (0.2, None))
    assert (loose.stop, full.stop) == (hybrid.Stop.GAP, hybrid.Stop.WORK_LIMIT)
    assert loose.gap <= 0.2


def test_patience_ends_a_run_that_no_longer_gains():
    case = hybrid.read_case("swing")
    hasty, patient = (hybrid.solve(case, work_limit=30, patience=p, explain=False) for p in (1, 100))
    assert (hasty.stop, patient.stop) == (hybrid.Stop.NO_IMPROVEMENT, hybrid.Stop.WORK_LIMIT)


@pytest.mark.parametrize(("limits", "seconds"), [({}, 30), ({"time_limit": 5}, 10), ({"work_limit": 9}, math.inf)])
def test_the_default_patience_follows_the_limit(limits, seconds):
    assert patience_of(Options(**limits), Stopping()) == seconds


def test_at_a_wide_gap_each_way_to_diversify_is_tried_before_stopping():
    with patch("hybrid.search.loop.diversify", side_effect=diversify) as spy:
        result = hybrid.solve(two_markets(), work_limit=500, patience=1, explain=False)
    assert result.stop is hybrid.Stop.NO_IMPROVEMENT and result.gap > 0.05
    assert [call.args[2] for call in spy.call_args_list][-3:] == [0, 1, 2]
    assert result.stages["restart"].tries >= 2


def test_a_restart_draws_from_the_constructors_that_were_given_and_suit():
    called = []

    def build(name, *arguments):
        called.append(name)
        return whole_lineup(*arguments)

    given = Constructor("given", partial(build, "given"))
    unsuited = Constructor("unsuited", partial(build, "unsuited"), suits=lambda evaluator: False)
    result = solved_by(Strategy(constructors=(unsuited, given)), two_markets(), work_limit=500, patience=1)
    assert set(called) == {"given"}
    assert len(called) > result.stages["first lineup"].tries


@pytest.mark.parametrize(("option", "value"), [("gap", 2), ("gap", -0.1), ("gap", "2%"), ("patience", 0)])
def test_a_setting_that_makes_no_sense_is_refused(option, value):
    with pytest.raises(hybrid.OptionError, match=option):
        hybrid.solve(hybrid.read_case("swing"), **{option: value})


def test_the_neighbourhoods_add_up_to_their_stages():
    result = hybrid.solve(hybrid.read_case("swing"), work_limit=30, explain=False)
    stages = [stage for name, stage in result.stages.items() if name in ("cp", "milp", "lp")]
    assert sum(each.tries for each in result.neighbourhoods.values()) == sum(stage.tries for stage in stages) > 10
    assert sum(stage.earned for stage in result.stages.values()) == pytest.approx(result.profit)


def test_a_pool_makes_one_blend_and_then_another_where_that_earns_more():
    case = two_markets()
    orders = {
        name: [hybrid.Order(during="2025-03-10", max=outlet.max_rate / 2)] for name, outlet in case.outlets.items()
    }
    case = evolve(case, outlets={name: evolve(outlet, orders=orders[name]) for name, outlet in case.outlets.items()})
    sour_for_regular, sweet_for_premium = 60 * (8 - 5), 100 * (16 - 0.4 * 5 - 0.6 * 17)
    assert hybrid.solve(case, work_limit=40, explain=False).profit >= sour_for_regular + sweet_for_premium - 0.01


def test_a_search_that_is_cut_short_to_polish_does_not_claim_to_have_stopped_improving():
    case = blender(most=1000)[0].case
    with (
        patch("hybrid.search.state.State.has_stalled", lambda state, times=1.0: state.polishing),
        patch("hybrid.search.incumbent.Incumbent.tighten"),
    ):
        result = solved_by(Strategy(settings=Settings(stopping=Stopping(polish_from=0.5))), case, work_limit=12)
    assert result.stop is hybrid.Stop.WORK_LIMIT
