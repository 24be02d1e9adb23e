"""Each rule of a blend shop or a refinery, on a plant whose best profit can be worked out on paper."""

import threading

import numpy as np
import pytest

import hybrid
from benchmarks.generator import written
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.search.construction.by_sections import first_lineup
from hybrid.search.evaluator import Evaluator
from hybrid.search.transfers import to_transfers
from lp_stage.bounds.relaxations import pooled_bound, step_bound
from lp_stage.plan.pooled import make_plan
from tests.engine.refineries import blend_shop, column, crude_unit, depot, during, plant, steps, swing_tank
from tests.properties.test_tiny_cases import every_bound
from tests.thesis.test_export import by_highs

pytestmark = pytest.mark.filterwarnings("ignore:.*opens 20 m³ under its heel")

TONNES = {"measures": {"volume": "tonne"}}
DEAR_LATER = {"price": steps((0, 0), (5, 40))}
IN_RUNS, SOME = {"min_rate": 20, "min_run": 1}, {"min": 500}
ALL_DAY = {"min_rate": 100, "optional": False}


def refilled(volume):
    """A running tank that opens under its heel, and gets 10 m³/h."""
    return plant(
        sources={"feed": {"rate": 10}},
        tanks={"T": {"capacity": 1000, "heel": 100, "volume": volume}},
        outlets={"ship": {"price": steps((0, 30), (1, 1), (8, 10))}},
        lines={"feed -> T": {}, "T -> ship": {"max_rate": 100, "running": True}},
    )


LINEAR = {
    # Half of each, at a mean cost of 25.
    "a margin": (lambda: blend_shop(octane=88, blender={"margins": {"octane": 2}}), 1000 * 25),
    # 70% rich costs 31.
    "a mixer's share": (lambda: blend_shop(blender={"shares": {"lean": {"max": 0.3}}}), 1000 * 19),
    "a line's share": (lambda: blend_shop(line={"shares": {"rich": {"min": 0.7}}}), 1000 * 19),
    "a spec in steps": (lambda: blend_shop(octane=steps((0, 90), (4, 80))), 400 * 25 + 600 * 40),
    "a rate in steps": (lambda: blend_shop(blender={"max_rate": steps((0, 100), (4, 50))}), 700 * 25),
    # Equal volumes are 4 t of lean to 5 t of rich.
    "tonnes": (lambda: blend_shop(**TONNES), 1000 * (50 - (4 * 10 + 5 * 40) / 9)),
    "a least volume": (lambda: depot(line={"min_volume": 300}, order={"max": 200}), 0),
    "a safe stock that holds": (lambda: depot(tank={"safe": {"min": 400, "cost": 12}}), 200 * 10),
    "a safe stock that gives": (lambda: depot(tank={"safe": {"min": 400, "cost": 4}}), 500 * 10 - 300 * 4),
    # It may pass on what it gets in the first hour. At 08:00 it has 50 m³ to spare, and 20 more come.
    "a gauge under the heel": (lambda: refilled(80), 10 * 30 + 70 * 10),
    "a change of service": (lambda: swing_tank(), 200 * 5 + 200 * 20 - 50),
    # Empty at 02:00, it may be filled from 07:00. The last 2 h go to filling for 48 min and loading for 72.
    "a long changeover": (lambda: swing_tank(tank={"changeover": 5}), 200 * 5 + 180 * 20 - 50),
    "a change of mode": (lambda: column(), 20 * 30 + 70 * 10 - 5),
    # The light grade's order closes at 04:00, so it goes first, and must last until then.
    "a mode's min_run": (lambda: column(light={"min_run": 4}, wanted={"during": during(0, 4)}), 600 + 50 * 10 - 5),
}
BILINEAR = {
    # Rich is free for five hours and then dear. All rich earns 30,000, half and half 35,000, and a free recipe 37,500.
    "a fixed recipe": (lambda: blend_shop(rich=DEAR_LATER, blender={"fixed_recipe": True} | ALL_DAY), 35_000),
    # Sweet earns 2 and sour 6, and the diesel is on spec with as much of one as of the other.
    "assays": (lambda: crude_unit(), 500 * 2 + 500 * 6),
}
CASES = LINEAR | BILINEAR


def assert_reaches(case, best):
    """The search is called off once it is there."""
    enough = threading.Event()

    def watch(progress):
        if progress.profit is not None and progress.profit >= best - 0.5:
            enough.set()

    result = hybrid.solve(case, work_limit=12, workers=1, explain=False, progress=watch, cancel=enough)
    assert result.profit == pytest.approx(best, abs=0.5)
    assert min(every_bound(case)) >= best - 1e-3


@pytest.mark.parametrize("name", CASES)
def test_the_search_finds_the_best_profit_and_no_bound_lies_below_it(name):
    build, best = CASES[name]
    assert_reaches(build(), best)


@pytest.mark.parametrize("name", LINEAR)
def test_the_exported_milp_has_the_best_profit(name, tmp_path):
    build, best = LINEAR[name]
    hybrid.export(build(), path := tmp_path / "model.lp", events=9)
    assert by_highs(path) == pytest.approx(best, abs=0.5)


@pytest.mark.parametrize(("name", "key"), [("a fixed recipe", "mixers.blender.fixed_recipe"), ("assays", "CDU.assays")])
def test_the_whole_milp_refuses_what_is_bilinear_by_name(name, key, tmp_path):
    case = BILINEAR[name][0]()
    with pytest.raises(hybrid.OptionError, match=key):
        hybrid.export(case, tmp_path / "model.lp")
    with pytest.raises(hybrid.OptionError, match=key):
        hybrid.solve(case, method="monolithic", work_limit=1)
    assert not list(tmp_path.iterdir())


def first_by_sections(case):
    """CP-SAT's first lineup, after the LP stage."""
    problem, budget = Problem(Plant(case), 0.25), Budget(repeatable=True)
    candidate = first_lineup(True, Evaluator.set_up(problem, budget), 0, budget, np.random.default_rng(0))
    verdict = hybrid.check(case, hybrid.Schedule(to_transfers(problem, candidate.flows)))
    assert candidate.feasible and verdict.broken == ()
    return verdict


@pytest.mark.parametrize(
    "case",
    [
        blend_shop(blender={"fixed_recipe": True}, rich=DEAR_LATER, line=IN_RUNS, order={"min": 800}),
        blend_shop(blender={"margins": {"octane": 2}}, line=IN_RUNS | {"shares": {"rich": {"min": 0.7}}}, order=SOME),
        depot(line={"min_volume": 300, "cost": 13}, order={"min": 100}),
        crude_unit(order={"min": 300}),
    ],
)
def test_a_first_lineup_by_sections_meets_a_firm_order_under_the_rule(case):
    assert all(order.delivered >= order.min - 1e-6 for order in first_by_sections(case).deliveries)


def test_a_first_lineup_by_sections_changes_a_service_after_its_changeover():
    verdict = first_by_sections(swing_tank(jet={"min": 150}))
    diesel, jet = verdict.trace.services["T"]
    emptied = max(run.end for run in verdict.runs if run.to == "trucks")
    assert (diesel.name, jet.name) == ("diesel", "jet") and jet.start >= emptied + 3 - 1e-6


def test_a_first_lineup_by_sections_keeps_a_mode_for_its_min_run():
    first, then = {"during": during(0, 5), "min": 10}, {"during": during(3, 10), "min": 45}
    verdict = first_by_sections(column(light={"min_run": 4}, wanted=first, barge=then))
    light, heavy = [spell for spell in verdict.trace.modes["U"] if spell.name]
    assert (light.name, heavy.name) == ("light", "heavy") and heavy.start - light.start >= 4 + 1 - 1e-6


def test_the_campaign_plan_has_one_mode_at_a_time_and_sends_each_grade_to_its_own_service(tmp_path):
    problem = Problem(Plant(hybrid.read_case(written("tuning-modes-1", tmp_path))))
    plan = make_plan(problem, Budget(repeatable=True), rng=np.random.default_rng(0))
    fed = np.array([plan.roomy.volume[problem.into[mode]].sum(axis=0) for mode in problem.network.nodes("column")])
    assert (fed > 1e-3).sum(axis=0).max() == 1
    for link in (link for link in problem.links if ".top" in link.port and plan.roomy.volume[link.index].sum() > 1e-3):
        assert problem.case.tanks[link.to].product in link.port


def test_a_unit_that_opens_in_no_mode_may_wait_for_its_feed():
    busy = {"min_rate": 10}
    late = {"max_rate": steps((0, 0), (6, 20))}
    case = column(unit={"optional": False, "changeover": 0}, light=busy, heavy=busy, feed=late)
    assert_reaches(case, 20 * 30 + 20 * 10 - 5)


def test_a_unit_may_rest_only_in_a_mode_with_no_least_rate():
    early = {"max_rate": steps((0, 20), (6, 0))}
    case = column(unit={"optional": False, "changeover": 0, "mode": "light"}, light={"min_rate": 10}, feed=early)
    assert_reaches(case, 20 * 30 + 40 * 10 - 5)


def test_a_trip_at_the_start_excuses_what_a_run_owes():
    owing = {"min_volume": 100, "volume_owed": 60, "since": "2025-03-09 23:00", "closed": [during(0, 2)]}
    problem = Problem(Plant(depot(line=owing, step=2)))
    assert step_bound(problem, Budget(repeatable=True))[0] == pytest.approx(500 * 10)


def test_what_is_renamed_as_a_day_begins_counts_towards_that_days_safe_stock():
    case = swing_tank(tank={"volume": 50}, grade={"safe": {"min": 50, "cost": 100}})
    transfers = ("kerosene", "T", 0, 2, 200), ("T", "airport", 8, 10, 200)
    verdict = hybrid.check(case, hybrid.Schedule([hybrid.Transfer(*each) for each in transfers]))
    assert verdict.valid and verdict.profit == pytest.approx(200 * 20 - 50)
    assert min(every_bound(case)) >= verdict.profit - 1e-3


def test_the_safe_stock_of_a_product_with_no_tank_is_charged_in_one_area_alone():
    case = plant(
        products={"jet": {"safe": {"min": 10, "cost": 3}}},
        tanks={name: {"capacity": 100, "volume": 100} for name in "AB"},
        outlets={name: {"price": 1} for name in "XY"},
        lines={"A -> X": {"max_rate": 50}, "B -> Y": {"max_rate": 50}},
    )
    assert min(every_bound(case)) == pytest.approx(200 - 10 * 3)


def test_the_pooled_bound_knows_a_lines_shares():
    problem = Problem(Plant(LINEAR["a line's share"][0]()))
    assert pooled_bound(problem, Budget(repeatable=True)) == pytest.approx(1000 * 19)
