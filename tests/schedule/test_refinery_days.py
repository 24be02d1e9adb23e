"""Storing, rolling and comparing the plans of a blend shop and a refinery."""

import json

import pandas as pd
import pytest
from attrs import evolve
from typer.testing import CliRunner

import hybrid
from cases.errors import InputWarning
from cases.model import Case, Line, Measures, Product, Source, Tank
from cases.writers import write_case
from cli.main import app
from hybrid.schedule.files import read_schedule, schedule_to_data, write_transfers_csv, write_workbook
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from hybrid.schedule.rebase import rebase
from tests.properties.rolling import Roll
from tests.schedule.plants import CASE, ROWS, clock, schedule_of
from tests.schedule.refinery import REFINERY, SHOP_PLAN, blend, cold, refinery_plan, summer

FILES = ("schedule.json", "transfers.csv", "schedule.xlsx")


def saved(plan, path):
    if path.suffix == ".json":
        path.write_text(json.dumps(schedule_to_data(plan)))
    else:
        (write_transfers_csv if path.suffix == ".csv" else write_workbook)(plan.case, plan, path)
    return path


def rows(plan):
    return sorted(
        (t.line, *(round(x, 6) for x in (t.start, t.end, t.volume)), t.product, t.mode) for t in plan.transfers
    )


@pytest.mark.parametrize("name", FILES)
def test_products_and_modes_are_read_back(tmp_path, name):
    plan = refinery_plan()
    assert rows(read_schedule(saved(plan, tmp_path / name), REFINERY)) == rows(plan)


def test_a_table_has_products_and_modes_only_where_the_case_does():
    assert list(refinery_plan().transfers_table())[-2:] == ["product", "mode"]
    assert list(SHOP_PLAN.transfers_table())[-1] == "rate"


@pytest.mark.parametrize("name", FILES)
def test_tonnes_are_read_back_and_never_taken_for_volumes(tmp_path, name):
    by_mass = evolve(CASE, measures=Measures(volume="tonne"))
    plan = schedule_of(ROWS, by_mass)
    assert rows(read_schedule(saved(plan, tmp_path / name), by_mass)) == rows(plan)
    with pytest.raises(ScheduleError, match=r"tonne|mass"):
        read_schedule(tmp_path / name, CASE)
    with pytest.raises(ScheduleError, match=r"m³|m3"):
        read_schedule(saved(schedule_of(ROWS), tmp_path / name), by_mass)
    with pytest.raises(ScheduleError, match="the schedule is in tonnes and the case in m³"):
        rebase(plan, CASE)


@pytest.mark.parametrize("name", FILES)
def test_yesterdays_file_is_cut_to_todays_horizon(tmp_path, name):
    plan = refinery_plan()
    today = hybrid.roll(REFINERY, plan, clock(5), end=clock(11))
    assert rows(read_schedule(saved(plan, tmp_path / name), today)) == rows(rebase(plan, today))
    with pytest.raises(ScheduleError, match="none of it falls within the case"):
        read_schedule(tmp_path / name, hybrid.roll(REFINERY, plan, clock(20)))


def test_yesterdays_table_is_cut_once_its_times_are_rounded_or_its_hours_are_gone(tmp_path):
    plan = refinery_plan(last=summer(10.123, 12.456))
    path, today = saved(plan, tmp_path / "transfers.csv"), hybrid.roll(REFINERY, plan, clock(5))
    table = pd.read_csv(path, parse_dates=["start", "end"])
    table.to_csv(path, index=False, date_format="%d/%m/%Y %H:%M")
    assert rows(read_schedule(path, today)) == rows(rebase(plan, today))
    table.drop(columns=["start_hour", "end_hour"]).to_csv(path, index=False)
    with pytest.warns(InputWarning, match="9 of its rows start before the case"):
        assert rows(read_schedule(path, today)) == rows(rebase(plan, today))


def test_a_wrong_date_in_todays_table_is_still_a_broken_rule(tmp_path):
    path = saved(refinery_plan(), tmp_path / "transfers.csv")
    path.write_text(path.read_text().replace("airport,2025-03-10", "airport,2025-03-09"))
    assert hybrid.check(REFINERY, read_schedule(path, REFINERY)).broken[0].rule == "R1"


def test_rounded_times_are_fitted_to_changeovers_and_a_modes_rate(tmp_path):
    plan = refinery_plan(first=summer(0, 2.2087), jet=cold(4.2087, 8.4245), last=summer(10.4245, 12), ship=[])
    path = saved(plan, tmp_path / "transfers.csv")
    table = pd.read_csv(path, parse_dates=["start", "end"]).drop(columns=["start_hour", "end_hour"])
    table.assign(**{key: table[key].dt.round("min") for key in ("start", "end")}).to_csv(path, index=False)
    with pytest.warns(InputWarning, match="taken to be rounded"):
        assert hybrid.check(REFINERY, read_schedule(path, REFINERY)).broken == ()


@pytest.mark.parametrize(
    ("plan", "hour"),
    [(SHOP_PLAN, hour) for hour in (0.5, 2, 2.25, 11, 12, 13)] + [(refinery_plan(), hour) for hour in (2, 3, 4, 5, 9)],
)
def test_the_rest_of_a_plan_is_valid_and_adds_up_after_one_roll_or_two(plan, hour):
    first = Roll(plan, hour)
    first.assert_the_rest_is_valid_and_adds_up()
    Roll(first.rest, 0.125).assert_the_rest_is_valid_and_adds_up()


@pytest.mark.parametrize(
    ("plan", "hour", "later", "rules"),
    [
        (SHOP_PLAN, 1, blend(0, 2, 120, 0.3), {"R19"}),
        (SHOP_PLAN, 2.25, blend(0.5, 2.5, 120, 0.3), {"R19"}),
        (SHOP_PLAN, 2.25, blend(0.75, 2.75, 120, 0.3), set()),
        (SHOP_PLAN, 0.5, blend(0, 1, 40, 0.4), {"R3"}),
        (SHOP_PLAN, 0.5, blend(0, 1, 50, 0.4), set()),
        (refinery_plan(), 3, cold(0.5, 4.5), {"R22", "R23"}),
        (refinery_plan(), 3, cold(1, 5), set()),
        (refinery_plan(), 6, [*cold(0, 1), *summer(3, 4)], {"R23"}),
        (refinery_plan(), 6, [*cold(0, 2), *summer(4, 5)], set()),
        (refinery_plan(jet=cold(4, 6), last=[], ship=[]), 9, summer(0, 1), {"R23"}),
        (refinery_plan(jet=cold(4, 6), last=[], ship=[]), 9, [*cold(0, 1), *summer(3, 4)], set()),
        (refinery_plan(), 9, [Transfer("S", "airport", 0, 1, 10)], {"R10"}),
    ],
)
def test_a_rolled_case_judges_what_follows_as_the_whole_one_does(plan, hour, later, rules):
    roll = Roll(plan, hour)
    for each in (Schedule(later, case=roll.case), roll.joined(Schedule(later))):
        assert {fault.rule for fault in hybrid.check(each.case, each).broken} == rules


@pytest.mark.parametrize(("gauge", "words"), [(8, "2 under its heel"), (205, "5 over its capacity")])
def test_a_true_gauge_just_outside_the_limits_is_taken_and_rolls_on(gauge, words):
    with pytest.warns(InputWarning, match=words):
        rolled = hybrid.roll(CASE, schedule_of(ROWS), clock(6), {"B": {"volume": gauge}})
    assert hybrid.roll(rolled, Schedule([]), clock(7)).tanks["B"].volume == gauge


@pytest.mark.parametrize("gauge", [0.1, 630, -1])
def test_a_gauge_in_another_unit_is_refused(gauge):
    with pytest.raises(ScheduleError, match="Check that the gauge is in m³"):
        hybrid.roll(CASE, schedule_of(ROWS), clock(1), {"B": {"volume": gauge}})


def test_a_tank_that_opened_empty_rolls_on_far_under_its_heel():
    case = Case(
        start=clock(0),
        end=clock(9),
        sources={"feed": Source(rate=10)},
        tanks={"T": Tank(capacity=900, heel=50, volume=0)},
        lines={"feed -> T": Line()},
    )
    rolled = Roll(Schedule([Transfer("feed", "T", 0, 9, 90)], case=case), 1)
    assert rolled.case.tanks["T"].volume == 10
    assert not Roll(rolled.rest, 5).case.tanks["T"].from_empty


def test_a_gauge_in_cubic_metres_becomes_tonnes_by_the_tanks_density(tmp_path):
    tanks = {name: Tank(capacity=900, volume=100, quality={"density": 800}) for name in "AB"}
    case = Case(start=clock(0), end=clock(9), measures=Measures(volume="tonne"), tanks=tanks | {"C": Tank(capacity=9)})
    (path := tmp_path / "gauges.csv").write_text("tank,volume (m3),density\nA,500,\nB,500,750")
    rolled = hybrid.roll(case, Schedule([]), clock(1), path)
    assert (rolled.tanks["A"].volume, rolled.tanks["B"].volume) == (400, 375)
    path.write_text("tank,volume (m3)\nC,5")
    with pytest.raises(ScheduleError, match="no density is known"):
        hybrid.roll(case, Schedule([]), clock(1), path)


def test_a_gauge_takes_the_density_of_the_tanks_service_if_it_has_none_of_its_own(tmp_path):
    products = {"diesel": Product(density=840), "jet": Product(density=0.8)}
    tank = Tank(capacity=900, volume=100, product="diesel", products=("diesel", "jet"))
    tanks = {"A": tank, "B": tank, "C": evolve(tank, quality={"density": 820})}
    case = Case(start=clock(0), end=clock(9), measures=Measures(volume="tonne"), products=products, tanks=tanks)
    (path := tmp_path / "gauges.csv").write_text("tank,volume (m3),product\nA,500,\nB,500,jet\nC,500,")
    assert [tank.volume for tank in hybrid.roll(case, Schedule([]), clock(1), path).tanks.values()] == [420, 400, 410]


@pytest.mark.parametrize(
    "text",
    [
        "tank,Service,crudes.light,crudes.heavy\nS,Jet,,\nC,,60%,0.4",
        "tank,product,crudes.light (%),crudes.heavy (%)\nS,jet,,\nC,,60,40%",
        "tank,product,crudes\nS,jet,\nC,,Light 60%; heavy 40%",
        "tank,product,crudes\nS,jet,\nC,,light: 0.6; heavy: 0.4",
        "tank,property,value\nS,product,jet\nC,crudes.light,0.6\nC,crudes.heavy,0.4",
    ],
)
def test_measurements_correct_a_service_and_crudes(tmp_path, text):
    (path := tmp_path / "gauges.csv").write_text(text)
    tanks = hybrid.roll(REFINERY, refinery_plan(), clock(2), path).tanks
    assert (tanks["S"].product, dict(tanks["C"].crudes)) == ("jet", pytest.approx({"light": 0.6, "heavy": 0.4}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tank,crudes.light\nC,0.6", "add up to 0.6"),
        ("tank,crudes\nC,light 60%; heavy 60%", "add up to 1.2"),
        ("tank,crudes\nC,ligth 60%; heavy 40%", "Did you mean light"),
        ("tank,crudes\nC,ligth", "Did you mean light"),
        ("tank,crudes,crudes.heavy\nC,light,1", "both by one name and by shares"),
        ("tank,product\nS,fuel", "serves diesel or jet, not fuel"),
    ],
)
def test_a_service_or_crudes_that_cannot_be_are_refused(tmp_path, text, words):
    (path := tmp_path / "gauges.csv").write_text(text)
    with pytest.raises(ScheduleError, match=words):
        hybrid.roll(REFINERY, refinery_plan(), clock(2), path)


def test_compare_shows_services_modes_and_moved_runs(tmp_path):
    write_case(REFINERY, tmp_path / "case.yaml")
    a, b = saved(refinery_plan(), tmp_path / "a.json"), saved(refinery_plan(last=summer(14, 16)), tmp_path / "b.json")
    shown = CliRunner().invoke(app, ["compare", str(a), str(b)]).output
    assert "Services: 0 of 1 changed." in shown and "Modes: 1 of 1 changed." in shown
    assert "Changes: 2." in shown and shown.count("moved ") == 2
