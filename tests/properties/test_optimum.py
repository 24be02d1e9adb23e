"""The optimum of tiny stepped cases: against every lineup, and under changes that should not matter."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hybrid
from cases.readers import case_from_data
from tests.properties.changes import remeasured, renamed, reordered, repriced, scaled, shifted
from tests.properties.examples import known, seeds, squeezed
from tests.properties.oracle import best_profit


def solve(data):
    return hybrid.solve(case_from_data(data), work_limit=30, explain=False)


def about(profit):
    return pytest.approx(profit, rel=1e-4, abs=1e-6)


@given(seeds, st.booleans())
def test_the_engine_matches_an_enumeration_of_all_lineups(seed, tighter):
    data = squeezed(seed, tiny=True) if tighter else known(seed, tiny=True).data
    best, result = best_profit(data), solve(data)
    if best is None:
        assert tighter
        assert result.schedule is None
    else:
        assert result.profit == about(best)
        assert result.bound >= best - 1e-6 * abs(best) - 1e-6


@given(seeds, st.integers(-200, 200), st.sampled_from([0.1, 3, 10]))
def test_names_order_and_week_do_not_matter_and_size_scales_the_optimum(seed, weeks, factor):
    data, rng = known(seed, tiny=True).data, Random(seed)
    best = solve(data).profit
    assert solve(reordered(renamed(data, rng), rng)).profit == about(best)
    assert solve(shifted(data, weeks)).profit == about(best)
    assert solve(scaled(data, factor)).profit == about(best * factor)


@given(seeds, st.sampled_from([1e-6, 1e-3, 1e3, 1e6]))
def test_the_units_of_volumes_prices_and_properties_do_not_matter(seed, factor):
    data = known(seed, tiny=True).data
    best, measured = solve(data), data
    for name in "octane", "sulfur", "rvp", "flash":
        measured = remeasured(measured, name, factor)
    for changed, money in (scaled(data, factor), factor), (repriced(data, factor), factor), (measured, 1):
        result = solve(changed)
        assert (result.status, result.profit / money) == (best.status, about(best.profit))
        assert result.bound / money >= best.profit - 1e-6 * abs(best.profit) - 1e-6
