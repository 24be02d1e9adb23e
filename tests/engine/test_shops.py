"""Blend shops: apart at a shared berth, with on-spec blends in place of tracers, and repaired where they miss."""

import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.grid import frame_around, idle
from cases.solving.mixing import mix
from cases.solving.problem import Problem
from cases.solving.sections import Section, sections
from cp_stage.berth_plan import SafetyMargins, plan_berths
from hybrid.search.construction.by_sections import first_lineup
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.around_a_miss import lead_up, suspect_lines
from hybrid.search.transfers import to_transfers
from lp_stage.milp import propose
from lp_stage.quality.on_spec_blends import with_on_spec_blends
from lp_stage.rules.formulation import formulate
from lp_stage.stage import Candidate, optimise

DAY = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-11 00:00"}
LATE = "2025-03-10 12:00 to 2025-03-11 00:00"


def shop(name, unbroken=False):
    """Sour stock is the cheaper, and half of it is the most that the spec allows."""
    order = {"during": LATE, "min": 400, "max": 400, "unbroken": unbroken}
    feed = {"min_rate": 10, "switch_cost": 1}
    return {
        "products": {name: {"spec": {"sulfur": {"max": 2}}, "settle": 2}},
        "tanks": {
            f"{name}-sour": {"capacity": 900, "volume": 800, "quality": {"sulfur": 3}},
            f"{name}-sweet": {"capacity": 900, "volume": 800, "quality": {"sulfur": 1}},
            f"{name}-tank": {"product": name, "capacity": 500},
        },
        "mixers": {f"{name}-blender": {"min_rate": 50, "max_rate": 100, "optional": True}},
        "outlets": {f"{name}-ships": {"product": name, "price": 10, "orders": [order]}},
        "lines": {
            f"{name}-sour -> {name}-blender": feed,
            f"{name}-sweet -> {name}-blender": feed | {"cost": 1},
            f"{name}-blender -> {name}-tank": {"min_rate": 50},
            f"{name}-tank -> {name}-ships": {"min_rate": 20, "max_rate": 100},
        },
    }


def two_shops(lines=None):
    """The berth has twelve hours for two liftings of four, and a changeover of two."""
    one, other = shop("road", unbroken=True), shop("marine")
    data = {key: one[key] | other[key] for key in one}
    berth = {"users": ["road-ships", "marine-ships"], "changeover": 2}
    return case_from_data(DAY | data | {"lines": data["lines"] | (lines or {}), "equipment": {"berth": berth}})


def set_up(case):
    return Evaluator.set_up(Problem(Plant(case), 0.25), Budget(repeatable=True))


def test_shops_that_meet_only_at_a_berth_are_lined_up_apart_and_keep_out_of_each_others_way():
    evaluator = set_up(case := two_shops())
    assert [len(sections(evaluator.problem, wide)) for wide in (False, True)] == [1, 2]
    for seed in range(3):
        found = first_lineup(True, evaluator, 0, Budget(repeatable=True), np.random.default_rng(seed))
        assert hybrid.check(case, hybrid.Schedule(to_transfers(evaluator.problem, found.flows))).valid


def test_the_berth_plan_keeps_hours_for_an_order_that_is_no_ships():
    evaluator = set_up(two_shops())
    safety = SafetyMargins(spare_time=0.0, spare_stock=0.0, for_profit=True)
    berths, [booking] = plan_berths(evaluator.problem, evaluator.plan.flows, safety, Budget())
    [ship] = berths.values()
    assert evaluator.problem.links[booking.lines[0]].to == "marine-ships"
    assert booking.end - booking.start >= 4
    assert min(ship.start, booking.start) >= 12
    assert ship.end + 2 <= booking.start or booking.end + 2 <= ship.start


@pytest.mark.parametrize(
    ("lines", "tracked"), [({}, set()), ({"road-sour -> road-tank": {"max_rate": 50}}, {"road-tank"})]
)
def test_only_a_tank_that_blenders_alone_fill_goes_without_tracers(lines, tracked):
    problem = Problem(Plant(two_shops(lines)))
    flows = idle(problem, problem.events)
    model = formulate(problem, frame_around(problem, flows, free=True))
    assert set(with_on_spec_blends(model, mix(problem, flows)).tracking.tanks) == tracked


def test_the_milp_with_on_spec_blends_takes_as_much_cheap_stock_as_the_spec_allows():
    problem = Problem(Plant(case_from_data(DAY | shop("road"))), 0.25)
    frame = frame_around(problem, idle(problem, np.array([0.0, 8.0, 12.0, 24.0])), free=True)
    found = propose(problem, frame, Budget(), hinted=False, on_spec_blends=True).found[-1]
    assert found.volume.sum(axis=1) == pytest.approx([200, 200, 400, 400])


def test_a_repair_favours_the_product_at_fault_and_frees_its_blenders_feeds():
    one, two, three = map(shop, ("road", "marine", "rail"))
    problem = Problem(Plant(case_from_data(DAY | {key: one[key] | two[key] | three[key] for key in one})))
    everything = np.ones(len(problem.links), dtype=bool)
    section = Section(tuple(problem.case.tanks), (), everything, everything, everything)
    flows = idle(problem, problem.events)
    violations = np.zeros(flows.on.shape)
    violations[3, -1] = 400
    rng, miss = np.random.default_rng(0), Candidate(flows, 0.0, 400.0, violations)
    drawn = np.array([suspect_lines(problem, section, miss, rng) for _ in range(200)])
    assert drawn[:, 3].mean() > 0.9 > 0.5 > drawn[:, 7].mean()
    assert drawn[drawn[:, 2], :2].all()


def test_a_repair_may_edit_the_hours_before_a_violation_and_still_reaches_it():
    problem = Problem(Plant(case_from_data(DAY | shop("road"))))
    miss, rng = optimise(problem, idle(problem, problem.events), Budget()), np.random.default_rng(0)
    drawn = [lead_up(np.arange(25.0), 6.0, miss, rng) for _ in range(30)]
    assert all(end - start == 6 and over == 24 for (start, end), over in drawn)
    assert min(end for (_, end), _ in drawn) < 18
