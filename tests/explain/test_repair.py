"""Upsets whose least repair can be seen by eye."""

import json
import threading

import pytest
from attrs import evolve
from typer.testing import CliRunner

import hybrid
from cases.readers import case_from_data
from cli.main import app
from hybrid import Schedule, Transfer
from hybrid.explain.levers import with_value
from hybrid.schedule.files.json_file import schedule_to_data
from hybrid.schedule.replan import change_lines, replan_lines, replan_of
from hybrid.schedule.run_changes import run_changes
from hybrid.search.replanning.branching import Branch
from hybrid.search.replanning.frontier import Frontier
from tests.engine.test_areas import two_depots

DAYS = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-12 00:00"}


def during(start, end):
    return " to ".join(f"2025-03-{10 + hour // 24} {hour % 24:02}:00" for hour in (start, end))


def order(name, start, end, volume):
    return {"name": name, "during": during(start, end), "min": volume, "max": volume, "unbroken": True}


ORDERS = [order("first", 12, 24, 400), order("second", 26, 32, 200)]


def shop(*, orders=ORDERS, pins=(), arrives=2, **tanks):
    """A blender fills two tanks, which settle for 3 h and load ships. A cargo of base stock comes at 02:00."""
    tank, feed = {"product": "fuel", "capacity": 600, "switch_cost": 20}, {"min_rate": 5, "max_rate": 100}
    cargo = {"name": "coaster", "arrives": f"2025-03-10 {arrives:02}:00", "volume": 300}
    return case_from_data(
        DAYS
        | {
            "products": {"fuel": {"settle": 3, "spec": {"octane": {"min": 90}}}},
            "sources": {
                "dock": {"max_rate": 100, "cargoes": [cargo], "quality": {"octane": 85}},
                "booster": {"max_rate": 100, "price": 30, "quality": {"octane": 105}},
            },
            "mixers": {"blender": {"min_rate": 50, "max_rate": 100, "optional": True, "fixed_recipe": True}},
            "tanks": {
                "base": {"capacity": 2000, "volume": 1200, "quality": {"octane": 85}, "switch_cost": 20},
                "A": tank | tanks.get("A", {}),
                "B": tank | {"volume": 200, "quality": {"octane": 90}} | tanks.get("B", {}),
            },
            "outlets": {"ships": {"product": "fuel", "price": 50, "orders": list(orders)}},
            "lines": {
                "dock -> base": {"min_rate": 100},
                "base -> blender": feed | {"running": True},
                "booster -> blender": feed,
                **{f"blender -> {name}": {"min_rate": 50} for name in "AB"},
                **{f"{name} -> ships": {"min_rate": 80, "max_rate": 100} for name in "AB"},
            },
            "pins": list(pins),
        }
    )


PLAN = Schedule(
    [
        Transfer("dock", "base", 2, 5, 300, cargo="coaster"),
        Transfer("base", "blender", 5, 9, 300),
        Transfer("booster", "blender", 5, 9, 100),
        Transfer("blender", "A", 5, 9, 400),
        Transfer("A", "ships", 16, 20, 400, order="first"),
        Transfer("B", "ships", 30, 32, 200, order="second"),
    ]
)
BLEND = {"base -> blender", "booster -> blender", "blender -> A"}
MOVED_BLEND = shop(pins=[{"line": "blender -> A", "during": during(8, 12)}])


def replanned(case, plan=PLAN, **options):
    """The wide gap ends the search soon after the repair."""
    usual = {"change_cost": 1e4, "work_limit": 3, "gap": 0.9, "explain": False}
    return hybrid.solve(case, start_from=plan, **usual | options)


def changes(result):
    return {(change.kind, (change.after or change.before).line) for change in result.replan.changes}


def test_a_plan_that_still_holds_is_kept_whole():
    replan = replanned(shop(), work_limit=1).replan
    assert replan.earlier_valid and replan.kept == 6 and not replan.changes and not replan.given_up


def test_a_pinned_blend_takes_its_feeds_along():
    assert changes(replanned(MOVED_BLEND)) == {("moved", line) for line in BLEND}


def test_a_late_cargo_moves_its_own_run_alone():
    result = replanned(shop(arrives=14))
    assert changes(result) == {("moved", "dock -> base")} and result.replan.changes[0].after.start >= 14


def test_a_ship_whose_tank_is_out_loads_from_a_like_one():
    case = shop(A={"volume": 200, "quality": {"octane": 90}}, B={"outages": [during(24, 48)]})
    assert changes(replanned(case)) == {("handed over", "A -> ships")}


def test_a_late_ship_with_a_soft_minimum_is_loaded_later_and_not_let_go():
    def soft(*orders):
        return shop(orders=[each | {"shortfall_cost": 500} for each in orders])

    found = []
    late = soft(ORDERS[0], order("second", 40, 47, 200))
    result = replanned(late, change_cost=1, max_changes=1, progress=found.append)
    assert changes(result) == {("moved", "B -> ships")}
    assert next(each.stage for each in found if each.profit == pytest.approx(result.profit, rel=1e-3)) == "repair"
    assert "after 100,000 for shortfalls" in change_lines(late, result.replan)[1]


def test_a_cancelled_order_drops_its_run():
    assert changes(replanned(shop(orders=ORDERS[:1]))) == {("dropped", "B -> ships")}


@pytest.mark.parametrize("by", ["move runs", "branch on the fault"])
def test_an_order_that_no_stock_covers_gets_a_whole_batch(by, monkeypatch):
    if by == "move runs":
        monkeypatch.setattr(Branch, "search", lambda *_: (None, []))
    else:
        monkeypatch.setattr(Frontier, "go_on_from", lambda *_: None)
    found, stop = [], threading.Event()

    def hear(progress):
        if progress.schedule:
            found.append(run_changes(PLAN.runs(), progress.schedule.runs()))
            stop.set()

    result = replanned(shop(orders=[*ORDERS, order("spot", 40, 47, 500)]), work_limit=8, progress=hear, cancel=stop)
    assert {change.kind for change in found[0]} == {"added"} and len(found[0]) <= 4
    assert {"blender", "ships"} < {change.after.to for change in found[0]} and result.neighbourhoods[by].gains


def test_a_tank_that_tests_off_spec_does_not_ship_as_it_is():
    result = replanned(shop(B={"quality": {"octane": 89}}), work_limit=6)
    assert not result.replan.earlier_valid and not result.replan.given_up and len(result.replan.changes) <= 3


def test_a_unit_keeps_its_mode_when_its_campaign_moves():
    modes = {"light": {"outputs": {"top": {"yield": 1}}}, "heavy": {"outputs": {"top": {"yield": 0.5}}}}
    still = {"min_rate": 10, "max_rate": 10, "optional": True, "changeover": 2, "outputs": {"top": {}}, "modes": modes}
    case = case_from_data(
        DAYS
        | {
            "sources": {"crude": {"max_rate": 10}},
            "units": {"still": still | {"outages": [during(20, 26)]}},
            "outlets": {"sales": {"price": 1, "orders": [{"during": during(0, 48), "min": 60, "max": 60}]}},
            "lines": {"crude -> still": {"switch_cost": 1}, "still.top -> sales": {"min_rate": 5}},
        }
    )
    rows = [("crude", "still", 2, 6, 40, None, None, None, "light"), ("still.top", "sales", 2, 6, 40)]
    rows += [("crude", "still", 21, 25, 40, None, None, None, "heavy"), ("still.top", "sales", 21, 25, 20)]
    result = replanned(case, Schedule(Transfer(*row) for row in rows))
    assert changes(result) == {("moved", "crude -> still"), ("moved", "still.top -> sales")}
    assert [t.mode for t in result.schedule.transfers if t.to == "still"] == ["light", "heavy"]


def test_a_limit_that_no_repair_meets_gives_the_fewest_changes_that_work():
    result = replanned(MOVED_BLEND, max_changes=2, explain=True)
    assert result.status == "not-found" and result.schedule is None
    assert (result.replan.max_changes, result.replan.fewest_changes) == (2, 3)
    (remedy,) = result.explanation.remedies
    assert remedy.changes[0].key == ("max_changes",) and hybrid.check(MOVED_BLEND, remedy.schedule).valid
    assert len(replanned(MOVED_BLEND, max_changes=3).replan.changes) == 3


def test_a_limit_holds_for_every_incumbent_where_more_changes_would_pay():
    case, plan = (
        with_value(shop(), ("outlets", "ships", "orders"), None),
        Schedule(evolve(each, order=None) for each in PLAN.transfers),
    )
    seen = []
    limited = replanned(case, plan, change_cost=0, max_changes=1, work_limit=6, progress=lambda p: seen.append(p))
    assert all(len(run_changes(plan.runs(), p.schedule.runs())) <= 1 for p in seen if p.schedule)
    assert limited.replan.earlier_profit <= limited.profit < replanned(case, plan, change_cost=0, work_limit=6).profit


def test_areas_share_the_limit(monkeypatch):
    monkeypatch.setattr("cases.solving.problem._FEW_CHOICES", 0)
    plan = []
    for name, rate in ("a", 20), ("b", 15):
        plan += [
            Transfer(f"{name}-feed", f"{name}-1", 0, 12, 12 * rate),
            Transfer(f"{name}-1", f"{name}-rack", 15, 18, 180),
        ]
        plan += [Transfer(f"{name}-feed", f"{name}-2", 12, 24, 12 * rate)]
    case = evolve(two_depots(), end="2025-03-11 00:00")
    for name in "ab":
        case = with_value(case, ("outlets", f"{name}-rack", "outages"), (during(14, 19),))
    refused, allowed = (replanned(case, Schedule(plan), max_changes=most) for most in (1, 2))
    assert refused.schedule is None and refused.replan.fewest_changes == 2
    assert len(allowed.replan.changes) == 2 and not allowed.replan.given_up


def test_a_limit_needs_a_plan_to_count_from():
    with pytest.raises(hybrid.OptionError, match="start_from"):
        hybrid.solve(shop(), max_changes=0)


def test_the_summary_says_first_that_a_plan_was_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("hybrid.search.replanning.repair.Repair.run", lambda _, trimmed: trimmed)
    hybrid.write_case(shop(), tmp_path / "case.yaml")
    stray = Schedule([Transfer("B", "ships", 0, 1, 90)])
    (tmp_path / "plan.json").write_text(json.dumps(schedule_to_data(stray)), encoding="utf-8")
    files = [str(tmp_path / "case.yaml"), "--start-from", str(tmp_path / "plan.json"), "--out", str(tmp_path / "out")]
    printed = CliRunner().invoke(app, ["solve", *files, "--gap", "0.9", "--work-limit", "8"]).output
    assert 0 <= printed.index("The earlier plan was given up") < printed.index("Profit") < printed.index("added: ")


def test_a_frozen_feed_that_resumes_after_a_trip_goes_on_to_its_min_run():
    feed = {"min_rate": 10, "max_rate": 10, "min_run": 20}
    case = case_from_data(
        DAYS
        | {
            "units": {"still": {"min_rate": 10, "outages": [during(2, 8)], "outputs": {"oil": {"yield": 1}}}},
            "tanks": {name: {"capacity": 500, "volume": 400} for name in "AB"},
            "outlets": {"pipe": {"price": 5}},
            "lines": {"A -> still": feed, "B -> still": feed, "still.oil -> pipe": {}},
        }
    )
    rows = ("A", "still", 0, 22, 220), ("B", "still", 22, 48, 260), ("still.oil", "pipe", 0, 48, 480)
    plan = Schedule([Transfer(*row) for row in rows])
    result = hybrid.solve(case, start_from=plan, freeze=12, change_cost=100, work_limit=2, explain=False)
    resumed = [run for run in result.schedule.runs() if run.from_ == "A"][1]
    assert (resumed.start, resumed.end) == pytest.approx((8, 28), abs=0.01)


def test_the_workbook_lists_every_change_and_the_summary_a_few():
    trickle = Schedule([Transfer("B", "ships", hour, hour + 1, 10) for hour in range(0, 24, 2)])
    replan = replan_of(shop(), trickle, Schedule([]))
    assert sum("dropped" in line for line in replan_lines(shop(), replan)) == 12
    assert change_lines(shop(), replan)[-1] == "  and 4 more, which the workbook and the report list"


def test_a_repair_that_changes_no_run_says_that_its_volumes_differ():
    weaker = with_value(shop(), ("tanks", "base", "quality", "octane"), 84)
    replan = replanned(weaker).replan
    assert not replan.changes and "the shift needs the new lists" in replan_lines(weaker, replan)[-1]
    assert "new lists" not in replan_lines(shop(), replan_of(shop(), PLAN, PLAN))[-1]
