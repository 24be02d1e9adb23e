import math
import subprocess
import sys

import pytest
from attrs import evolve

from cases.model import Case, Limits, Line, Order, Outlet, Pin, Step, Tank
from cases.plant import Plant
from hybrid.schedule.replay import replay
from hybrid.schedule.verdict import RULE_NAMES
from tests.schedule.plants import CASE, PARTS, ROWS, START, changed, clock, judged, schedule_of

DAY = "2025-03-10 00:00 to 2025-03-10 20:00"


def rows(line, *transfers):
    return {**ROWS, line: transfers}


def dispatch(*transfers):
    return rows("A -> pipeline", *transfers)


def ordered(**values):
    return changed("outlets", "pipeline", orders=[Order(during=DAY, **values)])


def with_yield(**values):
    outputs = CASE.units["still"].outputs
    return changed("units", "still", outputs={**outputs, "top": evolve(outputs["top"], **values)})


# rule, case, transfers, and the fault's equipment, start, end and amount
DAMAGE = [
    ("R1", CASE, rows("A -> slop", (1, 2, 3)), "A -> slop", 1, 2, 3),
    ("R1", CASE, rows("still.bottom -> slop", (0, 25, 50)), "still.bottom -> slop", 0, 25, 1),
    ("R1", CASE, dispatch((16, 19, 45), (18, 20, 30)), "A -> pipeline", 18, 19, 1),
    ("R1", CASE, dispatch((20, 16, 100)), "A -> pipeline", 20, 20, 4),
    ("R1", CASE, dispatch((16, 20, math.nan)), "A -> pipeline", 0, 0, 0),
    ("R1", CASE, dispatch((16, 20, -1)), "A -> pipeline", 16, 20, 1),
    ("R1", CASE, dispatch((16, 16.0005, 0.01), (16.0005, 20, 99)), "A -> pipeline", 16, 16.0005, 0.0005),
    ("R1", evolve(CASE, step=1), dispatch((16.25, 20, 100)), "A -> pipeline", 16.25, 20, 0.25),
    ("R2", CASE, dispatch((17, 21, 100)), "A -> pipeline", 20, 21, 1),
    ("R2", changed("lines", "header -> A", closed=["22:00-03:00"]), ROWS, "header -> A", 0, 3, 3),
    ("R2", changed("lines", "header -> B", when_down="still"), ROWS, "header -> B", 12, 24, 12),
    ("R2", changed("tanks", "B", outages=["04:00-06:00"]), ROWS, "B -> pipeline", 4, 5, 1),
    ("R2", changed("outlets", "slop", open=["Mon 00:00-17:00"]), ROWS, "still.bottom -> slop", 17, 24, 7),
    ("R3", CASE, dispatch((18, 20, 100)), "A -> pipeline", 18, 20, 20),
    ("R3", CASE, dispatch((16, 20, 30)), "A -> pipeline", 16, 20, 10),
    ("R3", CASE, dispatch((16, 17.5, 30)), "A -> pipeline", 16, 17.5, 0.5),
    ("R3", changed("lines", "A -> pipeline", since=clock(-0.5)), ROWS, "A -> pipeline", 0, 0, 1.5),
    ("R4", changed("sources", "feed", rate=[Step(START, 10), Step(clock(10), 11)]), ROWS, "feed", 10, 24, 14),
    ("R4", changed("sources", "booster", max_rate=0.5), ROWS, "booster", 0, 12, 6),
    ("R5", changed("units", "still", max_rate=9), ROWS, "still", 0, 24, 24),
    ("R5", changed("tanks", "A", min_rate=1), ROWS, "A", 12, 24, 12),
    ("R5", changed("tanks", "B", min_rate=9, optional=True), ROWS, "B", 12, 24, 12),
    ("R6", CASE, rows("still.bottom -> slop", (0, 24, 36)), "still.bottom", 0, 24, 12),
    ("R6", CASE, rows("header -> B", (12, 24, 102)), "header", 12, 24, 6),
    ("R6", with_yield(yield_=[Step(START, 0.8), Step(clock(20), 0.7)]), ROWS, "still.top", 20, 24, 4),
    ("R6", with_yield(yield_by_feed={"feed": 0.75}), ROWS, "still.top", 0, 24, 12),
    ("R7", CASE, rows("header -> B", (11, 12, 0), (12, 24, 96)), "header", 11, 12, 1),
    ("R7", CASE, rows("B -> pipeline", (1, 5, 80), (15, 17, 20)), "pipeline", 16, 17, 1),
    ("R8", changed("tanks", "B", capacity=100), ROWS, "B", 22, 24, 16),
    ("R8", changed("tanks", "B", heel=40), ROWS, "B", 4, 14.5, 20),
    ("R9", CASE, dispatch((10, 12, 20)), "A", 10, 12, 2),
    ("R10", CASE, dispatch((14, 18, 100)), "A", 14, 15, 1),
    ("R10", changed("tanks", "B", last_receipt=clock(-2)), ROWS, "B", 1, 5, 5),
    ("R11", ordered(min=200), ROWS, "pipeline", 0, 20, 20),
    ("R11", ordered(max=150), ROWS, "pipeline", 0, 20, 30),
    ("R12", changed("tanks", "B", quality={"octane": 79}), ROWS, "B -> pipeline", 1, 5, 1),
    ("R12", changed("lines", "header -> A", spec={"octane": Limits(max=83)}), ROWS, "header -> A", 0, 12, 1),
    ("R13", changed("products", "fuel", final_stock=150), ROWS, "fuel", 24, 24, 6),
    ("R13", changed("products", "fuel", spec={"octane": Limits(min=83)}), ROWS, "B", 24, 24, 83 - 9572 / 116),
    ("R14", CASE, rows("B -> pipeline", (3, 5, 80)), "B -> pipeline", 2, 3, 1),
    ("R14", CASE, rows("B -> pipeline", (1, 5, 60)), "B -> pipeline", 2, 4, 10),
]


def test_a_valid_schedule_passes_at_its_profit():
    verdict = judged(ROWS)
    assert verdict.valid
    assert verdict.parts == pytest.approx(PARTS)
    assert verdict.profit == pytest.approx(sum(PARTS.values()))
    assert [(d.outlet, d.delivered) for d in verdict.deliveries] == [("pipeline", 180), ("slop", 48)]


@pytest.mark.parametrize("damage", DAMAGE, ids=[f"{RULE_NAMES[rule]}-{where}" for rule, _, _, where, *_ in DAMAGE])
def test_damage_is_named(damage):
    rule, case, transfers, equipment, start, end, amount = damage
    verdict = judged(transfers, case)
    [fault] = [fault for fault in verdict.broken if (fault.rule, fault.equipment) == (rule, equipment)]
    assert not verdict.valid
    assert (fault.hour, fault.end_hour, fault.amount) == pytest.approx((start, end, amount))
    assert str(fault).startswith(f"{rule} {RULE_NAMES[rule]}: {equipment}, {clock(start):%Y-%m-%d %H:%M}")


def test_a_misspelt_line_gets_a_hint():
    [fault] = judged(rows("A -> pipline", (21, 22, 0))).broken
    assert fault.message.endswith("Did you mean A -> pipeline?")


def test_no_rule_lacks_a_test():
    assert {rule for rule, *_ in DAMAGE} == set(list(RULE_NAMES)[:14])  # test_ships.py has the others


@pytest.mark.parametrize(
    ("case", "transfers"),
    [
        pytest.param(CASE, dispatch((19, 20, 30)), id="a short run that ends as its outlet closes"),
        pytest.param(evolve(CASE, pins=()), rows("B -> pipeline", (0, 1, 30)), id="a short run from the start"),
        pytest.param(CASE, dispatch((16, 17, 20), (17.00005, 18, 30)), id="transfers that all but touch"),
        pytest.param(CASE, dispatch((15, 20, 100)), id="sending at the moment of release"),
        pytest.param(evolve(CASE, lab=["05:00-14:00"]), ROWS, id="a sample as the lab closes"),
        pytest.param(changed("lines", "A -> pipeline", running=True), dispatch((10, 14, 60)), id="a running line"),
        pytest.param(
            changed("mixers", "header", split=True), rows("header -> B", (11, 12, 0), (12, 24, 96)), id="split"
        ),
        pytest.param(evolve(CASE, pins=[Pin(line="A -> pipeline", during="2025-03-12")]), ROWS, id="a later pin"),
    ],
)
def test_what_the_rules_allow(case, transfers):
    assert judged(transfers, case).broken == ()


def test_a_soft_minimum_costs_money_and_breaks_nothing():
    verdict = judged(ROWS, ordered(min=200, shortfall_cost=3))
    assert verdict.valid
    assert verdict.parts["shortfall"] == pytest.approx(-60)


def test_prices_follow_the_clock():
    case = changed("sources", "feed", price=[Step(START, 3), Step(clock(6), 5)])
    case = changed("outlets", "pipeline", case, price=[Step(START, 50), Step(clock(19), 60)])
    parts = judged(ROWS, case).parts
    assert parts["purchases"] == pytest.approx(PARTS["purchases"] - 2 * 180)
    assert parts["sales"] == pytest.approx(PARTS["sales"] + 10 * 25)


def test_a_run_under_way_that_is_not_carried_on_pays_its_transition():
    verdict = judged(ROWS, changed("lines", "header -> B", since=clock(-3)))
    assert verdict.valid
    assert verdict.parts["transitions"] == PARTS["transitions"] - 5


@pytest.mark.parametrize(("error", "rules"), [(0.005, []), (1, ["profit"]), (math.nan, ["profit"])])
def test_a_stated_profit_must_be_the_replayed_one(error, rules):
    schedule = evolve(schedule_of(ROWS), profit=sum(PARTS.values()) + error)
    assert [fault.rule for fault in replay(Plant(CASE), schedule).broken] == rules


def test_many_small_faults_add_up():
    slices = [(hour / 2, hour / 2 + 0.5, 1 - 0.001) for hour in range(48)]
    [fault] = judged(rows("still.bottom -> slop", *slices)).broken
    assert (fault.rule, fault.amount) == ("R6", pytest.approx(0.048))


@pytest.mark.parametrize(("size", "valid"), [(5000, True), (1, False)])
def test_the_volume_tolerance_shrinks_with_the_plant(size, valid):
    tanks, lines = {"T": Tank(capacity=size, volume=size)}, {"T -> out": Line(max_rate=size)}
    case = Case(start=START, end=clock(2), tanks=tanks, outlets={"out": Outlet()}, lines=lines)
    assert judged({"T -> out": [(0, 2, size + 0.005)]}, case).valid is valid


def test_a_huge_tank_does_not_widen_the_volume_tolerance():
    tanks = {"T": Tank(capacity=1, volume=1), "sump": Tank(capacity=1e6, volume=0)}
    lines = {"T -> sump": Line(max_rate=1), "sump -> out": Line(max_rate=1)}
    case = Case(start=START, end=clock(2), tanks=tanks, outlets={"out": Outlet()}, lines=lines)
    assert judged({"T -> sump": [(0, 2, 1)]}, case).valid
    assert [fault.rule for fault in judged({"T -> sump": [(0, 2, 1.005)]}, case).broken] == ["R8"]


def test_the_replay_loads_neither_pandas_nor_a_solver():
    code = "import sys, hybrid.schedule.replay; print({'pandas', 'ortools', 'pyomo', 'highspy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
