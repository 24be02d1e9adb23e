"""People write "no limit", "must" and "never" as huge numbers. None of them may change the answer."""

import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.problem import Problem
from cases.solving.scales import usual_price
from tests.explain.plants import DAY
from tests.properties.changes import remeasured, repriced, scaled
from tests.properties.examples import known

HUGE = pytest.mark.parametrize("huge", [1e6, 1e12])
MORNING, EVENING = "2025-03-10 00:00 to 2025-03-10 04:00", "2025-03-10 14:00 to 2025-03-11 00:00"


def terminal(capacity=2000, pump=300, supply=50, most=3000):
    """The tank fills for 12 h, and ships 600 m³ at a gain of 7 for one transition."""
    return DAY | {
        "products": {"fuel": {"settle": 2}},
        "sources": {"feed": {"max_rate": supply, "price": 3}},
        "tanks": {"T": {"product": "fuel", "capacity": capacity, "switch_cost": 40}},
        "outlets": {"ship": {"product": "fuel", "price": 10, "orders": [{"during": EVENING, "max": most}]}},
        "lines": {"feed -> T": {"closed": ["12:00-24:00"]}, "T -> ship": {"max_rate": pump}},
    }


def diluter(**first_order):
    """What is left after the morning's 300 m³ can be diluted by half: 1,050 m³ at 200, less 250 m³ at 60."""
    orders = [{"during": MORNING, "min": 300, "max": 300, **first_order}, {"during": EVENING}]
    return DAY | {
        "products": {"fuel": {"spec": {"sulfur": {"max": 10}}}},
        "sources": {"slop": {"max_rate": 80, "price": 60, "quality": {"sulfur": 18}}},
        "tanks": {"T": {"product": "fuel", "capacity": 1500, "volume": 800, "quality": {"sulfur": 6}}},
        "outlets": {"ship": {"product": "fuel", "price": 200, "orders": orders}},
        "lines": {"slop -> T": {"closed": ["00:00-04:00", "14:00-24:00"]}, "T -> ship": {"max_rate": 150}},
    }


def assert_best(data, profit):
    result = hybrid.solve(case_from_data(data), work_limit=8, explain=False)
    assert result.profit == pytest.approx(profit, rel=1e-6)
    assert result.bound >= profit * (1 - 1e-9)


@HUGE
@pytest.mark.parametrize("keys", [["capacity"], ["pump"], ["most"], ["capacity", "pump", "most"]])
def test_a_huge_limit_is_no_limit(keys, huge):
    assert_best(terminal(**dict.fromkeys(keys, huge)), 600 * 7 - 40)


@HUGE
@pytest.mark.parametrize("by_header", [False, True])
def test_an_endless_supply_and_tank_are_used_as_far_as_the_order_goes(by_header, huge):
    data = terminal(capacity=huge, supply=huge, pump=huge, most=900)
    if by_header:
        data["mixers"] = {"header": {}}
        data["lines"] |= {"feed -> header": data["lines"].pop("feed -> T"), "header -> T": {}}
    assert_best(data, 900 * 7 - 40)


@HUGE
def test_a_tank_that_never_runs_dry(huge):
    data = terminal(capacity=huge)
    data["tanks"]["T"]["volume"] = huge
    assert_best(data, 3000 * 10)


@HUGE
def test_an_order_that_must_be_met_does_not_drown_the_rest(huge):
    assert_best(diluter(shortfall_cost=huge), 195_000)


@HUGE
@pytest.mark.parametrize("key", ["cost", "hourly_cost", "switch_cost"])
def test_a_line_that_must_never_be_used_does_not_drown_the_rest(key, huge):
    data = diluter()
    data["outlets"]["flare"] = {}
    data["lines"]["T -> flare"] = {"max_rate": 100, key: huge}
    assert_best(data, 195_000)


@pytest.mark.parametrize("cost", [1e6, 1e12])
def test_no_rule_is_broken_to_avoid_a_huge_shortfall_cost(cost):
    data = diluter()
    data["outlets"]["ship"]["orders"][1] |= {"min": 1000, "shortfall_cost": cost}
    result = hybrid.solve(case_from_data(data), work_limit=8, explain=False)
    assert result.profit == pytest.approx(195_000 - 250 * cost, rel=1e-7)


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_a_blend_is_the_same_in_any_units(factor):
    assert_best(scaled(diluter(), factor), 195_000 * factor)
    assert_best(repriced(diluter(), factor), 195_000 * factor)
    assert_best(remeasured(diluter(), "sulfur", factor), 195_000)


@pytest.mark.parametrize(
    ("gains", "costs", "usual"),
    [
        ([300], [100, 1e6, 2e6], 300),
        ([300, 1e6], [100], 300),
        ([1, 500], [400], 500),
        ([500], [0.01, 0.02], 500),
        ([40], [120], 120),
        ([], [5, 400, 1e9], 400),
        ([0], [0], 1),
    ],
)
def test_the_usual_price_leaves_out_those_far_beyond_the_rest(gains, costs, usual):
    assert usual_price(np.array(gains, dtype=float), np.array(costs, dtype=float)) == usual


@pytest.mark.parametrize("seed", range(20))
def test_a_valid_schedule_stays_within_what_can_flow_and_be_held(seed):
    data, schedule = known(seed)
    for tank in data["tanks"].values():
        tank["capacity"] = 1e12
    case = case_from_data(data)
    problem, verdict = Problem(Plant(case)), hybrid.check(case, schedule)
    for tank, levels in verdict.trace.levels.items():
        assert all(problem.floor[tank] - 1e-6 <= level <= problem.capacity[tank] + 1e-6 for _, level in levels)
    for link in problem.links:
        volumes = [transfer.volume for transfer in schedule.transfers if transfer.line == link.name]
        assert sum(volumes) <= problem.reach.carried[link.index] + 1e-6
        assert max(volumes, default=0) <= problem.one_transfer[link.index] + 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_the_tables_by_period_agree_with_the_plant_hour_by_hour(seed):
    plant = Plant(known(seed).case)
    problem = Problem(plant)
    for table, value in (problem.available, plant.available), (problem.stop_is_free, plant.stop_is_free):
        assert table.tolist() == [[value(link, hour) for hour in problem.midpoints] for link in plant.links]
    for profile in plant.profiles():
        assert plant.over(profile, problem.events).tolist() == [plant.at(profile, hour) for hour in problem.events]
