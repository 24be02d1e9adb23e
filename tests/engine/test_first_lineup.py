"""The pieces of the search for a first valid schedule."""

import threading
from unittest.mock import patch

import numpy as np
import pytest
from attrs import evolve

import hybrid
from benchmarks.generator.plants import small_plant
from cases.model import Line
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.grid import frame_around, idle
from cases.solving.part_slots import in_parts_of_slots
from cases.solving.problem import Problem
from cases.solving.sealing import sealed
from cases.solving.ships import Berthing
from cp_stage.stage import CpOptions, line_up
from hybrid.search.construction import CONSTRUCTORS
from hybrid.search.evaluator import Evaluator
from hybrid.search.transfers import to_transfers
from lp_stage.stage import optimise
from tests.engine.rotating_plant import rotating_plant

DAY = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-11 00:00"}
BY_SECTIONS = [each for each in CONSTRUCTORS if each.rebuild]


def each_of(constructors):
    return pytest.mark.parametrize("constructor", constructors, ids=lambda constructor: constructor.name)


def batch_plant():
    """A narrow spec that only two components together can meet, each pumped in its turn."""
    pump = {"min_rate": 50, "max_rate": 200, "min_run": 1}
    order = {"during": "2025-03-10 16:00 to 2025-03-11 00:00", "min": 600, "max": 600}
    return case_from_data(
        DAY
        | {
            "products": {"fuel": {"spec": {"sulfur": {"min": 1.9, "max": 2.1}}, "settle": 3}},
            "tanks": {
                "sour": {"capacity": 900, "volume": 800, "quality": {"sulfur": 3}},
                "sweet": {"capacity": 900, "volume": 800, "quality": {"sulfur": 1}},
                "blend": {"product": "fuel", "capacity": 900},
            },
            "outlets": {"barge": {"product": "fuel", "price": 10, "orders": [order]}},
            "lines": {"sour -> blend": pump, "sweet -> blend": pump, "blend -> barge": {"max_rate": 200}},
        }
    )


def shop_of(case):
    return Evaluator.set_up(Problem(Plant(case), 0.25), Budget(repeatable=True))


@each_of(CONSTRUCTORS)
def test_every_constructor_finds_the_blend_that_a_firm_order_needs(constructor):
    candidate = constructor.build(shop_of(batch_plant()), 0, Budget(repeatable=True), np.random.default_rng(0))
    assert candidate.feasible
    assert candidate.flows.volume[2].sum() == pytest.approx(600)


@each_of(BY_SECTIONS)
def test_a_miss_is_blamed_on_its_lines_and_hours_and_then_mended(constructor):
    evaluator, budget = shop_of(batch_plant()), Budget(repeatable=True)
    miss = optimise(evaluator.problem, idle(evaluator.problem, evaluator.problem.events), budget)
    assert miss.violation == pytest.approx(600)
    assert np.argwhere(miss.violations).tolist() == [[2, 1]]
    assert constructor.rebuild(evaluator, miss, 0, budget, np.random.default_rng(0)).feasible


@each_of(BY_SECTIONS)
def test_a_tank_changes_service_only_at_its_heel_and_drowns_that_before_it_ships(constructor):
    def lifting(product, during):
        return {"product": product, "price": 9, "orders": [{"during": during, "min": 300}]}

    pump = {"min_rate": 20, "max_rate": 300}
    case = case_from_data(
        DAY
        | {
            "products": {"light": {"spec": {"c3": {"min": 90}}}, "heavy": {"spec": {"c3": {"max": 10}}}},
            "sources": {
                name: {"max_rate": 100, "price": 1, "quality": {"c3": c3}} for name, c3 in (("c3", 95), ("c4", 5))
            },
            "tanks": {"S": {"capacity": 1000, "heel": 40, "volume": 500, "quality": {"c3": 95}}},
            "outlets": {
                "light": lifting("light", "2025-03-10 00:00 to 2025-03-10 06:00"),
                "heavy": lifting("heavy", "2025-03-10 20:00 to 2025-03-11 00:00"),
            },
            "lines": dict.fromkeys(("c3 -> S", "c4 -> S", "S -> light", "S -> heavy"), pump),
        }
    )
    evaluator = Evaluator.set_up(problem := Problem(Plant(case)), Budget())
    found = constructor.build(evaluator, 0, Budget(repeatable=True), np.random.default_rng(0))
    assert hybrid.check(case, hybrid.Schedule(to_transfers(problem, found.flows))).valid
    assert found.flows.volume[1].sum() >= 40 * (95 - 10) / (10 - 5) - 1e-3


def test_lines_that_share_a_slot_take_turns_and_keep_their_volumes():
    problem = Problem(Plant(batch_plant()))
    flows = idle(problem, np.array([0.0, 8.0, 16.0, 24.0]))
    flows.on[:2, 0], flows.volume[:2, 0] = True, [100, 500]
    turns = in_parts_of_slots(problem, flows, np.ones(3, dtype=bool))
    assert turns.on[:2].sum(axis=0).max() == 1
    assert turns.volume.sum(axis=1) == pytest.approx([100, 500, 0])
    rates = (turns.volume / turns.hours)[turns.on]
    assert rates.min() >= 50 - 1e-9
    assert rates.max() <= 200


def test_a_schedule_of_the_sealed_case_is_valid_for_the_case():
    case = hybrid.read_case("gasoline-blender")
    stricter, valid = sealed(Problem(Plant(case))), threading.Event()
    assert not Problem(Plant(stricter)).tracking.tanks
    result = hybrid.solve(
        stricter, work_limit=20, explain=False, cancel=valid, progress=lambda p: p.schedule and valid.set()
    )
    assert hybrid.check(case, result.schedule).valid


def test_where_doing_nothing_is_valid_even_a_search_that_never_began_has_a_schedule():
    nodes = {"sources": {"bought": {"max_rate": 10}}, "outlets": {"rack": {"price": 1}}}
    case, at_once = case_from_data(DAY | nodes | {"lines": {"bought -> rack": {}}}), threading.Event()
    at_once.set()
    result = hybrid.solve(case, cancel=at_once)
    assert (result.status, result.profit, result.schedule.transfers) == (hybrid.Status.FEASIBLE, 0, ())


@each_of(BY_SECTIONS)
def test_orders_that_must_be_met_are_lined_up_as_firm_ones(constructor):
    firm, _ = small_plant(6)
    outlets = {
        name: evolve(outlet, orders=outlet.orders and [evolve(order, shortfall_cost=1e9) for order in outlet.orders])
        for name, outlet in firm.outlets.items()
    }
    problem = Problem(Plant(evolve(firm, outlets=outlets)), 0.25)
    budget = Budget(repeatable=True)
    found = constructor.build(Evaluator.set_up(problem, budget), 0, budget, np.random.default_rng(0))
    assert hybrid.check(firm, hybrid.Schedule(to_transfers(problem, found.flows))).valid


def test_a_case_with_orders_that_must_be_met_is_still_built_for_profit():
    case = rotating_plant()
    orders = [evolve(order, min=order.max, shortfall_cost=1e9) for order in case.outlets["pipeline"].orders]
    case = evolve(case, outlets=case.outlets | {"pipeline": evolve(case.outlets["pipeline"], orders=orders)})
    with patch("hybrid.search.largest_section.profitable_lineup", return_value=None) as for_profit:
        hybrid.solve(case, work_limit=12, explain=False)
    assert for_profit.called


def test_a_ship_that_has_left_short_does_not_fail_the_later_windows():
    def ship(name, during):
        return {"name": name, "during": during, "min": 300, "unbroken": True}

    ships = [
        ship("early", "2025-03-10 00:00 to 2025-03-10 08:00"),
        ship("late", "2025-03-10 16:00 to 2025-03-11 00:00"),
    ]
    tanks, lines = {"T": {"capacity": 900, "volume": 900}}, {"T -> jetty": {"min_rate": 50, "max_rate": 100}}
    case = case_from_data(DAY | {"tanks": tanks, "outlets": {"jetty": {"price": 9, "orders": ships}}, "lines": lines})
    evaluator = shop_of(case)
    problem, [boundary] = evaluator.problem, evaluator.sections
    berths = {each.line: Berthing(hour, hour + 8, 300) for each, hour in zip(problem.ships, (0, 16), strict=True)}
    frame = frame_around(problem, idle(problem, problem.events), free=True, frozen=problem.events[:-1] < 8)
    options = CpOptions(for_profit=False, delay=1.0)
    found = line_up(problem, frame, evolve(boundary, berths=berths), options, Budget(repeatable=True).of(1)).found
    assert found[-1].volume[problem.ships[1].line].sum() >= 299


def test_a_miss_loses_a_run_that_the_lp_has_squeezed_to_the_shortest():
    case = evolve(batch_plant(), lines={**batch_plant().lines, "sour -> barge": Line(min_rate=50, max_rate=200)})
    evaluator = shop_of(case)
    spoilt = idle(evaluator.problem, np.array([0.0, 4.0, 8.0, 16.0, 23.0, 24.0]))
    spoilt.on[[0, 1, 2, 3], [0, 1, 3, 4]] = True
    spoilt.volume[spoilt.on] = 300, 300, 550, 50
    assert not optimise(evaluator.problem, spoilt, Budget()).feasible
    mended = evaluator.retime(spoilt, Budget(), np.random.default_rng(0), hops=0)
    assert mended.feasible and not mended.flows.on[3].any()
