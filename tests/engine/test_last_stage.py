"""The last stage: steady rates within a share of the profit, room, and the user's own constraints."""

import math
import re
import threading
from unittest.mock import patch

import pyomo.environ as pyomo
import pytest
from attrs import evolve

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.areas import areas
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.engine.last_stage import Area, last_stage
from hybrid.options import Options
from hybrid.output.wording import notes, steadiness_lines
from hybrid.schedule.steadiness import rate_changes, small_runs
from hybrid.search.incumbent import Incumbent
from lp_stage.last.lineups import paused
from tests.processes import ROOT

DAY = {"start": "2025-03-10 00:00", "end": "2025-03-10 12:00"}


def depot(later_price=100, **line):
    """600 m³ to sell at up to 80 m³/h, at a price that may change after six hours."""
    price = [{"from": DAY["start"], "value": 100}, {"from": "2025-03-10 06:00", "value": later_price}]
    return case_from_data(
        DAY
        | {
            "products": {"diesel": {}},
            "tanks": {"T": {"product": "diesel", "capacity": 1000, "volume": 600}},
            "outlets": {"pipeline": {"price": price}},
            "lines": {"T -> pipeline": {"min_rate": 10, "max_rate": 80} | line},
        }
    )


def plan(*rows):
    return hybrid.Schedule(hybrid.Transfer(*line.split(" -> "), *numbers) for line, *numbers in rows)


SLOW_THEN_FAST = plan(("T -> pipeline", 0, 6, 120), ("T -> pipeline", 6, 12, 480))


def finished(case, schedule, bound=math.inf, start_from=None, constraints=None, **options):
    """The schedule after the last stage, and what that reports."""
    problem, options = Problem(Plant(case), 0.25), Options(**options)
    incumbent = Incumbent(problem.physical, 0.0, None, options.gap)
    assert incumbent.offer(schedule, "search")
    incumbent.tighten(bound)
    steadying, unmet = last_stage(
        problem, (), None, options, start_from, constraints, incumbent, Budget(repeatable=True)
    )
    assert hybrid.check(case, incumbent.schedule).valid and not unmet
    return incumbent.schedule, steadying


def test_a_run_gets_one_rate_and_is_one_transfer_where_that_costs_little():
    schedule, steadying = finished(depot(100.5), SLOW_THEN_FAST)
    assert [transfer.rate for transfer in schedule.transfers] == pytest.approx([50])
    assert (steadying.rate_changes_before, steadying.rate_changes) == (1, 0)
    assert steadying.cost == pytest.approx(180 * 0.5)


@pytest.mark.parametrize(
    ("later_price", "settings"),
    [
        (101, {}),
        (100.5, {"steady_share": 0}),
        (100.5, {"bound": 60240}),
        (100.5, {"bound": 60800, "gap": 0.01}),
        (100.5, {"start_from": SLOW_THEN_FAST}),
    ],
    ids=["it pays", "no share", "proven optimum", "proven gap", "valid start"],
)
def test_a_change_of_rate_stays_where_the_profit_must(later_price, settings):
    schedule, steadying = finished(depot(later_price), SLOW_THEN_FAST, **settings)
    assert schedule.profit == pytest.approx(120 * 100 + 480 * later_price)
    assert (rate_changes(schedule), steadying.cost) == (1, pytest.approx(0, abs=0.01))


def test_a_larger_share_buys_what_the_usual_one_does_not():
    assert rate_changes(finished(depot(101), SLOW_THEN_FAST, steady_share=0.004)[0]) == 0


def test_times_and_volumes_come_from_the_lineup_alone():
    schedule, _ = finished(depot(), plan(("T -> pipeline", 1, 2, 10), ("T -> pipeline", 2, 7, 60)))
    assert schedule.profit == pytest.approx(600 * 100) and len(schedule.transfers) == 1


@pytest.mark.parametrize(("settings", "is_kept"), [({"change_cost": 5}, True), ({"freeze": 8}, True), ({}, False)])
def test_a_replan_keeps_the_hours_of_its_runs(settings, is_kept):
    earlier = plan(("T -> pipeline", 1, 7, 60))
    [run] = finished(depot(), earlier, start_from=earlier, **settings)[0].runs()
    assert ((run.start, run.end) == (1, 7)) is is_kept
    assert run.volume == pytest.approx(480 if is_kept else 600)


def test_areas_share_the_allowance_and_together_stay_within_it():
    one = depot(100.5)
    case = evolve(
        one,
        tanks=one.tanks | {"U": one.tanks["T"]},
        outlets=one.outlets | {"rack": depot(101.5).outlets["pipeline"]},
        lines=one.lines | {"U -> rack": one.lines["T -> pipeline"]},
    )
    both = [*SLOW_THEN_FAST.transfers, *(evolve(each, from_="U", to="rack") for each in SLOW_THEN_FAST.transfers)]
    problem, parts = Problem(Plant(case)), []
    for part in areas(problem):
        own = hybrid.Schedule(each for each in both if each.line in part.lines)
        parts.append(Area(Problem(Plant(part)), evolve(own, profit=hybrid.check(part, own).profit), None))
    incumbent = Incumbent(problem.physical, 0.0, None)
    incumbent.offer(hybrid.Schedule(both), "search")
    before = incumbent.profit
    steadying, _ = last_stage(problem, parts, None, Options(), None, None, incumbent, Budget(repeatable=True))
    assert len(parts) == 2 and sorted(each.to for each in incumbent.schedule.transfers) == ["pipeline", "rack", "rack"]
    assert steadying.cost == pytest.approx(before - incumbent.profit) == pytest.approx(90)


BLENDER = case_from_data(
    DAY
    | {
        "products": {"gasoline": {"spec": {"octane": {"min": 90}}}},
        "sources": {
            "low": {"max_rate": 100, "price": 50, "quality": {"octane": 80}},
            "high": {"max_rate": 100, "price": 70, "quality": {"octane": 100}},
            "dear": {"max_rate": 100, "price": 70.1, "quality": {"octane": 100}},
        },
        "mixers": {"blender": {}},
        "tanks": {"T": {"product": "gasoline", "capacity": 1000, "volume": 0}},
        "outlets": {"ship": {"product": "gasoline", "price": 100, "orders": [{"during": "2025-03-10", "max": 600}]}},
        "lines": {
            "low -> blender": {},
            "high -> blender": {},
            "dear -> blender": {"min_rate": 0.5},
            "blender -> T": {"min_rate": 20},
            "T -> ship": {"max_rate": 400},
        },
    }
)
RAGGED_BLEND = plan(
    *(("low -> blender", 0, 3, 250), ("low -> blender", 3, 6, 50), ("high -> blender", 3, 6, 299.5)),
    *(("dear -> blender", 4, 4.5, 0.5), ("blender -> T", 0, 3, 250), ("blender -> T", 3, 4, 116.5)),
    *(("blender -> T", 4, 4.5, 58.75), ("blender -> T", 4.5, 6, 174.75), ("T -> ship", 8, 11, 600)),
)


def test_a_blend_gets_one_recipe_and_loses_a_feed_that_moves_next_to_nothing():
    schedule, _ = finished(BLENDER, RAGGED_BLEND)
    feeds = [transfer for transfer in schedule.transfers if transfer.to == "blender"]
    assert [(feed.from_, round(feed.volume)) for feed in feeds] == [("high", 300), ("low", 300)]
    assert (feeds[0].start, feeds[0].end) == (feeds[1].start, feeds[1].end)
    assert rate_changes(schedule) == small_runs(BLENDER, schedule) == 0


def test_room_that_costs_nothing_is_left_in_a_tank_and_before_a_window_ends():
    case = case_from_data(
        DAY
        | {
            "products": {"diesel": {"stock_value": 50}},
            "sources": {"import": {"max_rate": 400, "price": 50}},
            "tanks": {"T": {"product": "diesel", "capacity": 1000, "volume": 0}},
            "outlets": {
                "barge": {"price": 100, "orders": [{"during": "2025-03-10 06:00 to 2025-03-10 10:00", "max": 600}]}
            },
            "lines": {"import -> T": {"min_rate": 50}, "T -> barge": {"max_rate": 300}},
        }
    )
    schedule, _ = finished(case, plan(("import -> T", 0, 4, 1000), ("T -> barge", 6, 10, 600)))
    receipt, delivery = schedule.transfers
    assert schedule.profit == pytest.approx(600 * 50)
    assert 650 - 1e-6 <= receipt.volume <= 950 + 1e-6 and delivery.end <= 9 + 1e-6


def sold(model):
    return sum(model.volume["T -> pipeline", slot] for slot in model.slots)


def test_a_users_constraint_holds_and_the_claim_of_an_optimum_goes():
    def sell_less(model):
        model.kept = pyomo.Var(bounds=(200, None))
        model.less = pyomo.Constraint(expr=sold(model) + model.kept <= 600)

    free, held = (hybrid.solve(depot(), work_limit=4, explain=False, constraints=each) for each in (None, sell_less))
    assert (free.status, free.stop) == ("optimal", "proven")
    assert (held.status, held.stop, held.unmet_constraints) == ("feasible", "no-improvement", ())
    assert (held.profit, held.bound) == pytest.approx((400 * 100, free.bound))


def test_a_users_limit_on_a_blend_holds_under_exact_mixing():
    def little_low(model):
        model.little = pyomo.Constraint(expr=sum(model.volume["low -> blender", slot] for slot in model.slots) <= 100)
        for level in model.level.values():
            level.setub(500)

    schedule, _ = finished(BLENDER, RAGGED_BLEND, constraints=little_low)
    assert sum(each.volume for each in schedule.transfers if each.from_ == "low") == pytest.approx(100)
    assert schedule.levels_table()["T"].max() <= 500 + 1e-6


def add(expression):
    return lambda model: model.add_component("mine", pyomo.Constraint(expr=expression(model)))


@pytest.mark.parametrize(
    ("constraints", "reason"),
    [
        (add(lambda model: sold(model) >= 700), "mine is broken"),
        (add(lambda model: model.volume["T -> pipe", 0] <= 1), "T -> pipe"),
        (add(lambda model: sold(model) ** 2 <= 100), "nonlinear"),
        (lambda model: model.profit.deactivate(), "objective"),
        (lambda model: sold(model) <= 100, "not returned"),
    ],
    ids=["impossible", "unknown line", "not linear", "another objective", "not added"],
)
def test_constraints_that_cannot_hold_are_reported_and_the_schedule_is_not_lost(constraints, reason):
    result = hybrid.solve(depot(), work_limit=4, explain=False, constraints=constraints)
    assert reason in " ".join(result.unmet_constraints) and "do not hold" in notes(result)[0]
    assert result.profit == pytest.approx(600 * 100)


def test_a_cancelled_solve_says_that_the_constraints_were_not_applied():
    cancel = threading.Event()
    result = hybrid.solve(
        depot(),
        work_limit=4,
        constraints=add(lambda model: sold(model) <= 100),
        progress=lambda progress: progress.schedule and cancel.set(),
        cancel=cancel,
    )
    assert result.schedule is not None and "ended before" in result.unmet_constraints[0]


def test_bad_settings_are_refused():
    with pytest.raises(hybrid.OptionError, match="steady_share must be a fraction"):
        hybrid.solve(depot(), steady_share=2)
    with pytest.raises(hybrid.OptionError, match="constraints must be a function"):
        hybrid.solve(depot(), constraints=["T -> pipeline <= 5"])


def test_the_summary_says_what_steadiness_cost():
    case = depot(100.5)
    schedule, steadying = finished(case, SLOW_THEN_FAST)
    result = hybrid.Result(status="feasible", stop="time-limit", profit=schedule.profit, steadying=steadying)
    assert steadiness_lines(result, case.measures) == [
        "Runs 1, changes of rate 0, from 1 and 1. Steadiness cost 90.00, or 0.15% of the profit."
    ]
    assert steadiness_lines(evolve(result, steadying=None), case.measures) == []


def test_the_manuals_constraint_holds():
    names = {}
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs/pyomo.md").read_text(encoding="utf-8"), re.DOTALL)[1], names)
    result = names["result"]
    assert not result.unmet_constraints
    assert sum(each.volume for each in result.schedule.transfers if each.line == "A -> pipeline") == pytest.approx(900)


def two_grades(top_rate):
    """Each grade needs 600 m³ at its own octane, from one blender, and the dear component is just enough."""
    stocks = {"high": (600, 100), "low": (600, 80)}
    grades = {"regular": 85, "premium": 95}
    return case_from_data(
        DAY
        | {
            "products": {name: {} for name in stocks}
            | {name: {"spec": {"ron": {"min": ron}}, "final_stock": 600} for name, ron in grades.items()},
            "mixers": {"blender": {"max_rate": top_rate}},
            "tanks": {
                name: {"product": name, "capacity": 1000, "volume": volume, "quality": {"ron": ron}}
                for name, (volume, ron) in stocks.items()
            }
            | {name: {"product": name, "capacity": 1000} for name in grades},
            "lines": {f"{name} -> blender": {} for name in stocks} | {f"blender -> {name}": {} for name in grades},
        }
    )


BACK_TO_BACK = plan(
    *[("high -> blender", 0, 6, 150), ("low -> blender", 0, 6, 450), ("blender -> regular", 0, 6, 600)],
    *[("high -> blender", 6, 12, 450), ("low -> blender", 6, 12, 150), ("blender -> premium", 6, 12, 600)],
)


def test_a_blender_stops_for_a_quarter_of_an_hour_between_two_recipes():
    schedule, steadying = finished(two_grades(120), BACK_TO_BACK)
    first, second = sorted((run for run in schedule.runs() if run.from_ == "blender"), key=lambda run: run.start)
    assert second.start - first.end >= 0.25 - 1e-6
    assert (rate_changes(schedule), steadying.cost) == (0, 0)


def test_a_blender_with_no_time_to_spare_goes_straight_on():
    schedule, _ = finished(two_grades(100), BACK_TO_BACK)
    assert rate_changes(schedule) == 2


def test_rates_are_still_made_steady_where_the_rules_leave_no_room_for_a_pause():
    """The pause is planned as if the blender could make up the time."""
    uneven = plan(
        *[("high -> blender", 0, 3, 50), ("low -> blender", 0, 3, 250)],
        *[("high -> blender", 3, 6, 100), ("low -> blender", 3, 6, 200), ("blender -> regular", 0, 6, 600)],
        *[("high -> blender", 6, 12, 450), ("low -> blender", 6, 12, 150), ("blender -> premium", 6, 12, 600)],
    )
    faster = Problem(Plant(two_grades(120)))
    with patch("hybrid.engine.steadying.paused", lambda _, *terms: paused(faster, *terms)):
        schedule, _ = finished(two_grades(100), uneven)
    assert (rate_changes(uneven), rate_changes(schedule)) == (4, 2)


def test_a_blender_pauses_under_a_users_constraints_too():
    def no_more_high(model):
        model.high = pyomo.Constraint(expr=sum(model.volume["high -> blender", slot] for slot in model.slots) <= 600)

    schedule, _ = finished(two_grades(120), BACK_TO_BACK, constraints=no_more_high)
    assert rate_changes(schedule) == 0


def test_a_swap_to_another_recipe_is_one_row_for_the_shift():
    actions = evolve(BACK_TO_BACK, case=two_grades(100)).actions_table()
    [swap] = actions[actions["time"] == "2025-03-10 06:00"].to_dict("records")
    assert swap["action"] == "Swap" and "with high at 75, low at 25" in swap["details"]
