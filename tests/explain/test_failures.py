import json
import threading
from datetime import datetime

import pytest

import hybrid
from hybrid.explain.keys import with_value
from tests.explain.plants import blender, depot, one_tank, starved, swing

OVERFLOW = hybrid.read_case("cases/bundled/small/overflow.yaml")


def explained(case, **settings):
    """Also checks every remedy, with no solver."""
    result = hybrid.solve(case, work_limit=8, **settings)
    assert result.schedule is None
    assert result.explanation.remedies
    for remedy in result.explanation.remedies:
        assert hybrid.check(remedy.case, remedy.schedule).valid
    return result.explanation


def facts(obstacles):
    return [(each.rule, each.equipment, pytest.approx(each.amount, rel=1e-4)) for each in obstacles]


def changes(explanation):
    return [{change.key: change.amount for change in remedy.changes} for remedy in explanation.remedies]


def pin(line, start, end, **volume):
    return {"line": line, "during": f"2025-03-10 {start} to 2025-03-10 {end}", **volume}


def test_overflow_says_which_tanks_fill_and_when():
    explanation = explained(OVERFLOW)
    assert explanation.outcome == "impossible"
    assert facts(explanation.obstacles) == [("R8", "A, B", 600)]
    assert explanation.obstacles[0].start == datetime(2025, 3, 15, 12)
    text = "\n".join(explanation.lines())
    assert "The solvent tanks are full on 15 March at 12:00, and 600 m³ of rundown have nowhere to go" in text
    assert "before trucks can load" in text
    assert changes(explanation) == [{("sources", "rundown", "rate"): pytest.approx(600)}]
    assert json.loads(json.dumps(explanation.to_data())) == explanation.to_data()


def test_tanks_that_fill_between_two_events_are_timed_to_the_minute():
    explanation = explained(with_value(OVERFLOW, ("tanks", "A", "volume"), 90))
    assert explanation.obstacles[0].start == datetime(2025, 3, 15, 12, 12)


def test_an_order_that_cannot_be_met():
    explanation = explained(depot(order={"min": 400}))
    assert facts(explanation.obstacles) == [("R11", "trucks", 60)]
    assert explanation.remedies[0].case.outlets["trucks"].orders[0].min == 340


def test_a_shortfall_cost_makes_that_order_possible():
    result = hybrid.solve(depot(order={"min": 400, "shortfall_cost": 7}), work_limit=8)
    assert result.profit == pytest.approx(340 * 50 - 100 * 20 - 60 * 7)
    assert [(order.short, order.cause) for order in result.explanation.short_orders] == [(pytest.approx(60), "stock")]


def test_a_final_stock_out_of_reach():
    explanation = explained(depot(final_stock=500))
    assert facts(explanation.obstacles) == [("R13", "fuel", 160)]
    assert changes(explanation) == [{("products", "fuel", "final_stock"): 160}]


def test_an_order_and_a_final_stock_that_compete_give_two_remedies():
    found = changes(explained(depot(order={"min": 300}, final_stock=100)))
    assert {("products", "fuel", "final_stock"): 60} in found
    assert {("outlets", "trucks", "orders", 0, "min"): 60} in found


def test_a_spec_out_of_reach():
    explanation = explained(blender(83))
    assert facts(explanation.alternatives) == [("R12", "fuel", 3)]
    assert {("products", "fuel", "spec", "octane", "min"): 3} in changes(explanation)


def test_a_starved_unit_needs_less_than_its_worst_moment_suggests():
    explanation = explained(starved())
    assert facts(explanation.obstacles) == [("R5", "still", 60)]
    assert explanation.obstacles[0].start == datetime(2025, 3, 10, 18)
    assert explanation.remedies[0].case.units["still"].min_rate == 7.5


def test_only_the_pins_that_conflict_are_named():
    times = [("01:00", "02:00", 80), ("20:00", "21:00", 10), ("03:00", "04:00", 80)]
    explanation = explained(depot(pins=[pin("T -> trucks", a, b, volume=volume) for a, b, volume in times]))
    message = explanation.obstacles[0].message
    assert "Pin 1" in message and "pin 3" in message and "pin 2" not in message
    assert changes(explanation) == [{("pins", 2, "volume"): 20}, {("pins", 0): 1}, {("pins", 2): 1}]


def test_pins_that_leave_a_feed_no_tank_are_a_proof():
    pins = [pin("A -> trucks", "10:00", "11:00"), pin("B -> trucks", "12:00", "13:00")]
    explanation = explained(swing(pins=pins))
    assert explanation.outcome == "impossible"
    assert (explanation.obstacles[0].rule, explanation.obstacles[0].amount) == ("R14", 2)


def test_a_failure_that_the_relaxation_misses_is_explained_from_the_nearest_miss():
    explanation = explained(one_tank())
    assert explanation.obstacles
    assert all(list(remedy) == [("sources", "feed", "rate")] for remedy in changes(explanation))


def test_a_work_limit_makes_the_explanation_repeatable():
    assert explained(one_tank()).to_data() == explained(one_tank()).to_data()


@pytest.mark.parametrize("explain", [True, False])
def test_the_best_effort_of_a_proven_failure_breaks_the_least(explain):
    result = hybrid.solve(OVERFLOW, work_limit=8, best_effort=True, explain=explain)
    assert result.status == "infeasible" and (result.explanation is not None) == explain
    assert facts(hybrid.check(OVERFLOW, result.best_effort).broken) == [("R4", "rundown", 600)]


def test_a_cancelled_solve_claims_nothing():
    cancel = threading.Event()
    cancel.set()
    result = hybrid.solve(OVERFLOW, cancel=cancel)
    assert (result.status, result.stop) == ("not-found", "cancelled")
    assert result.explanation.outcome == "not-found" and not result.explanation.remedies
