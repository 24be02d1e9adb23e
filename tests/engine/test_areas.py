"""Plants that come apart into areas."""

import numpy as np
import pytest
from attrs import evolve

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.areas import areas, unit_borders
from cases.solving.grid import idle
from cases.solving.problem import Problem
from hybrid.search.construction import CONSTRUCTORS
from hybrid.search.settings import Construction, Settings
from hybrid.search.strategy import Strategy
from tests.engine.strategies import solved_by


def depot(name, feed):
    """Two tanks that take a feed in turn and ship it, with a settling time between."""
    tanks = {f"{name}-{n}": {"product": name, "capacity": 400, "switch_cost": 5} for n in (1, 2)}
    lines = {f"{feed} -> {tank}": {} for tank in tanks} | {f"{t} -> {name}-rack": {"max_rate": 90} for t in tanks}
    outlets = {f"{name}-rack": {"product": name, "price": 10}}
    return {"products": {name: {"settle": 2}}, "tanks": tanks, "outlets": outlets, "lines": lines}


def site(*parts):
    data = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-12 00:00"}
    for part in parts:
        for section, entries in part.items():
            data[section] = data.get(section, {}) | entries
    return case_from_data(data)


def two_depots(**changes):
    sources = {"a-feed": {"rate": 20}, "b-feed": {"rate": 15, "outages": ["2025-03-11 00:00 to 2025-03-11 06:00"]}}
    return site(depot("a", "a-feed"), depot("b", "b-feed"), {"sources": sources}, changes)


def behind_a_unit():
    unit = {"min_rate": 30, "max_rate": 50, "outputs": {"a": {"yield": 0.6}, "b": {"yield": 0.4}}}
    front = {"sources": {"crude": {"max_rate": 50}}, "units": {"still": unit}, "lines": {"crude -> still": {}}}
    return site(depot("a", "still.a"), depot("b", "still.b"), front)


@pytest.fixture
def split_small_plants(monkeypatch):
    monkeypatch.setattr("cases.solving.problem._FEW_CHOICES", 0)
    monkeypatch.setattr("cases.solving.areas._MOST_TANKS", 3)


def test_parts_that_share_nothing_are_areas():
    found = areas(Problem(Plant(two_depots())))
    assert [sorted(case.tanks) for case in found] == [["a-1", "a-2"], ["b-1", "b-2"]]


def test_a_final_stock_joins_the_tanks_of_its_product():
    tanks = {"b-1": {"product": "a", "capacity": 400}}
    assert len(areas(Problem(Plant(two_depots(tanks=tanks, products={"a": {"final_stock": 50}}))))) == 1


def test_an_area_knows_the_outages_that_open_its_standby_lines():
    case = two_depots(lines={"a-1 -> a-rack": {"max_rate": 90, "when_down": "b-feed"}})
    area = Plant(next(area for area in areas(Problem(Plant(case))) if "a-1" in area.tanks))
    assert [area.available(area.link["a-1 -> a-rack"], hour) for hour in (12, 27)] == [False, True]


def test_a_small_plant_is_not_cut_at_its_units():
    assert unit_borders(Problem(Plant(behind_a_unit()))) == set()


def test_a_held_unit_feeds_each_area_its_yield_of_the_given_rate(split_small_plants):
    problem = Problem(Plant(behind_a_unit()))
    guide = idle(problem, np.array([0.0, 24.0, 48.0]))
    guide.volume[problem.into["still"]] = [24 * 30, 24 * 50]
    feeds = {n: s for area in areas(problem, unit_borders(problem), guide) for n, s in area.sources.items()}
    assert [step.value for step in feeds["still.a"].rate] == pytest.approx([18, 30])
    assert [step.value for step in feeds["still.b"].rate] == pytest.approx([12, 20])


@pytest.mark.parametrize("build", [two_depots, behind_a_unit])
def test_the_areas_make_one_valid_schedule_under_a_bound_for_the_whole(build, split_small_plants):
    case = build()
    result = hybrid.solve(case, work_limit=12, explain=False)
    assert hybrid.check(case, result.schedule).valid
    assert {transfer.to for transfer in result.schedule.transfers} >= {"a-rack", "b-rack"}
    assert sum(stage.earned for stage in result.stages.values()) == pytest.approx(result.profit)
    # All that can be fed cannot be shipped, as the last of it has no time to settle.
    assert 0 < result.profit <= result.bound <= 10 * 50 * 48 + 1e-6


def test_each_area_is_searched_with_the_strategy_that_was_given(split_small_plants):
    settings, seen = Settings(construction=Construction(vain_repairs=5)), set()

    def build(evaluator, *arguments):
        seen.add((tuple(sorted(evaluator.problem.case.tanks)), evaluator.settings))
        return CONSTRUCTORS[0].build(evaluator, *arguments)

    strategy = Strategy(settings=settings, constructors=(evolve(CONSTRUCTORS[0], build=build),))
    assert solved_by(strategy, two_depots(), work_limit=4).schedule is not None
    assert seen == {(("a-1", "a-2"), settings), (("b-1", "b-2"), settings)}


def test_one_impossible_area_proves_the_case_impossible(split_small_plants):
    case = two_depots(products={"b": {"settle": 2, "final_stock": 790}})
    assert hybrid.solve(case, work_limit=20, explain=False).status is hybrid.Status.INFEASIBLE


def test_replanning_keeps_the_frozen_hours_in_every_area(split_small_plants):
    case = two_depots()
    first = hybrid.solve(case, work_limit=6, explain=False).schedule
    again = hybrid.solve(case, work_limit=6, explain=False, seed=1, start_from=first, freeze=12).schedule

    def in_use(schedule, hour):
        return {run.line for run in schedule.runs() if run.start <= hour < run.end}

    assert all(in_use(again, hour) == in_use(first, hour) for hour in np.arange(0.37, 12))
