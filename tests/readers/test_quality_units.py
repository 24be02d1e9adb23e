"""Each property has one unit: numbers in another are converted where that is certain, and refused where it is not."""

import re
from datetime import datetime

import openpyxl
import pytest

import hybrid
from cases.errors import CaseError, InputWarning
from cases.model import Limits
from cases.readers import case_from_data, read_case
from cases.writers import write_case
from cases.writers.starters import write_week
from hybrid.batches.sweeps import changed, combinations
from hybrid.schedule.files import write_workbook
from hybrid.schedule.files.gauges import read_measurements
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from tests.readers.books import Styled, write_book
from tests.readers.conftest import faults_of

pytestmark = pytest.mark.filterwarnings("error::cases.errors.InputWarning")

TABLES = {
    "case": [["key", "value"], ["start", "2025-03-10 00:00"], ["end", "2025-03-10 10:00"]],
    "products": [["name"], ["fuel"]],
    "specs": [["product", "property", "max (ppm)"], ["fuel", "sulfur", 50]],
    "sources": [["name", "max_rate", "sulfur (wt%)"], ["feed", 100, 0.15]],
    "tanks": [["name", "product", "capacity", "volume", "sulfur (mg/kg)"], ["T", "fuel", 2000, 500, 20]],
    "outlets": [["name", "product", "price"], ["rack", "fuel", 10]],
    "lines": [["from", "to", "max_rate"], ["feed", "T", 100], ["T", "rack", 400]],
}


@pytest.fixture
def book(tmp_path):
    return lambda **sheets: write_book(tmp_path / "plant.xlsx", TABLES | sheets)


def plant(feed, stock, limits, name="q", rack=None, **more):
    return {
        "start": "2025-03-10 00:00",
        "end": "2025-03-10 10:00",
        "products": {"fuel": {"spec": {name: limits}}},
        "sources": {"feed": {"max_rate": 100, "quality": feed if isinstance(feed, dict) else {name: feed}}},
        "tanks": {
            "T": {"capacity": 2000, "volume": 500, "quality": stock if isinstance(stock, dict) else {name: stock}}
        },
        "outlets": {"rack": {"product": "fuel", "price": 10, **(rack or {})}},
        "lines": {"feed -> T": {}, "T -> rack": {"max_rate": 400}},
        **more,
    }


def refusal_of(data):
    with pytest.raises(CaseError) as caught:
        case_from_data(data)
    return str(caught.value)


def sulfur_of(case):
    stated = case.sources["feed"].quality, case.tanks["T"].quality, case.products["fuel"].spec
    return case.properties["sulfur"].unit, *(each["sulfur"] for each in stated)


IN_PPM = ("ppm", 1500, 20, Limits(max=50))


@pytest.mark.parametrize(
    "sheets",
    [
        {},
        {"sources": [["name", "max_rate", "quality.sulfur [% m/m]"], ["feed", 100, 0.15]]},
        {"sources": [["name", "max_rate", "sulfur"], [None, "m3/h", "wt %"], ["feed", 100, 0.15]]},
        {"sources": [["name", "max_rate", "sulfur"], ["feed", 100, Styled(0.15, '0.00" wt%"')]]},
        {"sources": [["name", "max_rate", "sulfur"], ["feed", 100, Styled(0.15, '0.00"%"')]]},
        {"sources": [["name", "max_rate", "sulfur (ppm)"], ["feed", 100, "1.5 g/kg"]]},
        {"sources": [["name", "max_rate", "quality.sulfur_ppb"], ["feed", 100, 1_500_000]]},
        {"sources": [["name", "max_rate", "sulfur (wt%)"], [None, None, "%"], ["feed", 100, "0.15 %"]]},
        {"specs": [["product", "property", "max", "unit"], ["fuel", "sulfur", 50, "ppmw"]]},
        {"specs": [["product", "property", "max"], ["fuel", "sulfur (ppm)", 50]]},
        {
            "specs": [["product", "property", "max"], ["fuel", "sulfur", 50]],
            "properties": [["name", "unit"], ["sulfur", "ppm"]],
        },
    ],
)
def test_a_unit_is_converted_wherever_a_table_names_it(book, sheets):
    assert sulfur_of(read_case(book(**sheets))) == IN_PPM


def test_changes_cargoes_and_index_tables_are_converted(book):
    sheets = {
        "sources": [["name", "max_rate"], ["feed", 100]],
        "changes": [["node", "field", "from", "value"], ["feed", "sulfur (wt%)", "2025-03-10", 0.1]],
        "cargoes": [["source", "name", "arrives", "volume", "sulfur (g/kg)"], ["feed", "C", "2025-03-10", 9, 2]],
        "indexes": [["property", "value (wt%)", "index"], ["sulfur", 0, 1], ["sulfur", 1, 3]],
    }
    case = read_case(book(**sheets))
    feed = case.sources["feed"]
    assert (feed.quality["sulfur"][0].value, feed.cargoes[0].quality["sulfur"]) == (1000, 2000)
    assert case.properties["sulfur"].index == ((0, 1), (10_000, 3))


@pytest.mark.parametrize(
    ("sheets", "said"),
    [
        ({"sources": [["name", "max_rate", "sulfur (vol%)"], ["feed", 9, 1]]}, "by volume is not one by mass"),
        ({"sources": [["name", "max_rate", "sulfur (mg/L)"], ["feed", 9, 1]]}, "is in mg/L, the case has sulfur in"),
        ({"sources": [["name", "max_rate", "sulfur (grains)"], ["feed", 9, 1]]}, "is in grains"),
        ({"sources": [["name", "max_rate", "sulfur (ppm)"], [None, None, "wt%"], ["feed", 9, 1]]}, "ppm or wt%"),
        ({"sources": [["name", "max_rate", "sulfur (ppm)"], ["feed", 9, Styled(1, '0"%"')]]}, "format says %"),
        ({"specs": [["product", "property", "max (ppm)", "unit"], ["fuel", "sulfur", 1, "wt%"]]}, "ppm or wt%"),
        ({"specs": [["product", "property", "max"], ["fuel", "sulfur", 50]]}, "sulfur is given in wt% and mg/kg"),
    ],
)
def test_what_is_not_certain_is_refused_by_name(book, sheets, said):
    [fault] = faults_of(book(**sheets))
    assert said in fault


@pytest.mark.parametrize(
    ("written", "unit", "number"),
    [
        ("212 °F", "°C", 100),
        ("-40 degC", "F", -40),
        ("9 psi", "kPa", 62.052816),
        ("0.83 g/cm3", "kg/m³", 830),
        ("10 °API", "SG", 1),
        ("30 API", "kg/m3 @ 15°C", 875.29885),
        ("0.85 SG", "API", 34.970588),
        ("3 mm²/s", "cSt", 3),
        ("5000 ppmv", "% v/v", 0.5),
    ],
)
def test_conversions(written, unit, number):
    case = case_from_data(plant(written, 1, {}, properties={"q": {"unit": unit}}))
    assert case.sources["feed"].quality["q"] == pytest.approx(number)


def test_bare_numbers_are_in_the_one_unit_that_is_named():
    with pytest.warns(InputWarning, match="taken to be in ppm"):
        assert case_from_data(plant("900 ppm", 8, {"max": 10})).properties["q"].unit == "ppm"
    with pytest.warns(InputWarning):
        assert case_from_data(plant("1 wt%", "8 ppm", {"min": 0, "max": "9 ppm"})).sources["feed"].quality["q"] == 1e4


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (plant("1 wt%", "1 vol%", {}), "by volume is not one by mass"),
        (plant("3 cSt", "3 cP", {}), "no conversion"),
        (plant("3 blobs", 1, {}), "blobs is not a known unit"),
        (plant("0.2%", 1, {}), "a percentage could mean two things"),
        (plant("50 °C", "150 °F", {}, properties={"q": {"exponent": 2}}), "could go with either"),
        (plant("1 wt%", "9 ppm", {}, rack={"premiums": {"q": {"per_unit": 1}}}), "could go with either"),
        (plant("800 kg/m3", "30 API", {"min": "700 kg/m3", "max": "50 API"}), "limit the same side"),
        (plant(-140, 30, {}, "api"), "no oil has this value"),
        (plant(30, 0.8, {}, properties={"q": {"unit": "SG"}}), "no oil has this value"),
        (plant("9 wt%", "8 wt%", {}, "olefins", rt70={"a": [0, 0, 0], "b": [0, 0, 0]}), "RT-70 takes olefins in vol%"),
    ],
)
def test_faults_of_units(data, said):
    assert said in refusal_of(data)


def test_a_least_api_gravity_is_a_greatest_density():
    case = case_from_data(plant(0.9, 0.8, {"min": "10 API"}, properties={"q": {"unit": "SG"}}))
    assert case.products["fuel"].spec["q"] == Limits(max=1)


@pytest.mark.parametrize("quality", ["{sulfur: 0.003 wt%}", "{sulfur (wt%): 0.003}", "{sulfur: 30}"])
def test_a_week_takes_the_unit_of_its_base(book, write, quality):
    book()
    case = read_case(write(f"base: plant.xlsx\ntanks: {{T: {{quality: {quality}}}}}"))
    assert case.tanks["T"].quality == {"sulfur": 30}


def test_a_week_cannot_guess_or_change_the_unit_of_its_base(book, write):
    week = "base: heel\ntanks: {A: {quality: {octane: 3 wt%}}}\n"
    assert "the base does not say what unit" in faults_of(write(week))[0]
    assert read_case(write(week + "properties: {octane: {unit: g/kg}}")).tanks["A"].quality["octane"] == 30
    book()
    assert "the base has sulfur in ppm" in faults_of(write("base: plant.xlsx\nproperties: {sulfur: {unit: wt%}}"))[0]


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json", "copy.xlsx", "copy"])
def test_the_unit_is_written_out(book, tmp_path, name):
    write_case(read_case(book()), tmp_path / name)
    assert sulfur_of(read_case(tmp_path / name)) == IN_PPM


def test_a_weekly_table_heads_its_qualities_with_their_units(book, tmp_path):
    write_week(tmp_path / "week", str(book()))
    assert "quality.sulfur (ppm)" in (tmp_path / "week/tanks.csv").read_text("utf-8")
    assert sulfur_of(read_case(tmp_path / "week")) == IN_PPM


def test_a_sweep_may_name_a_unit(book):
    [change] = combinations({"sources.feed.quality.sulfur": ["0.3 wt%"]})
    assert changed(read_case(book()), change).sources["feed"].quality["sulfur"] == 3000


@pytest.mark.parametrize(
    "text",
    [
        "tank,volume,sulfur (wt%)\nT,400,0.004",
        "tank,volume,sulfur\n,m3,wt%\nT,400,0.004",
        "tank,volume,sulfur\nT,400,0.004 wt%",
        "tank,volume,sulfur\nT,400,40",
        "tank,property,value (wt%)\nT,sulfur,0.004\nT,volume,400",
        "tank,property,value (m3)\nT,sulfur (wt%),0.004\nT,volume,400",
        "tank,property,value,unit\nT,sulfur,0.004,% m/m\nT,volume,400000,litres",
    ],
)
def test_lab_results_are_converted_and_the_rolled_case_keeps_the_unit(book, write, text):
    rolled = hybrid.roll(read_case(book()), Schedule([]), datetime(2025, 3, 10, 2), write(text, name="lab.csv"))
    assert (rolled.tanks["T"].volume, *sulfur_of(rolled)) == (400, "ppm", 1500, 40, Limits(max=50))


def test_lab_results_in_a_unit_that_is_not_certain_are_refused(book, write):
    with pytest.raises(ScheduleError, match="this sulfur is in mg/L, the case has sulfur in ppm"):
        read_measurements(write("tank,sulfur (mg/L)\nT,4", name="lab.csv"), read_case(book()))
    with pytest.raises(ScheduleError, match="this q is in wt%, and the case does not say"):
        read_measurements(write("tank,q (wt%)\nT,4", name="lab.csv"), case_from_data(plant(1, 1, {})))


def mixed(case):
    """What the tank holds once it has received as much as it opened with."""
    table = Schedule([Transfer("feed", "T", 0, 5, 500)], case=case).qualities_table()
    return dict(zip(table["property"], table["value"], strict=True))


def test_tables_show_the_unit(book, tmp_path):
    case = read_case(book())
    schedule = Schedule([Transfer("feed", "T", 0, 1, 5)], case=case)
    assert set(schedule.qualities_table()["unit"]) == {"ppm"}
    write_workbook(case, schedule, tmp_path / "out.xlsx")
    cells = {cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["Batches"].values for cell in row}
    assert {"sulfur (ppm)", "sulfur giveaway (ppm)"} <= cells


HALF_AND_HALF = 141.5 / ((141.5 / 141.5 + 141.5 / 176.5) / 2) - 131.5


@pytest.mark.parametrize("name", ["api", "API", "°API", "API gravity", "crude_api", "gravity (deg API)", "api60"])
def test_api_gravity_blends_by_specific_gravity(name):
    assert mixed(case_from_data(plant(10, 45, {}, name)))[name] == pytest.approx(HALF_AND_HALF)


def test_api_gravity_is_told_by_its_unit_and_yields_to_a_stated_law():
    assert mixed(case_from_data(plant("10 °API", "45 API", {}, "density")))["density"] == pytest.approx(HALF_AND_HALF)
    assert mixed(case_from_data(plant(10, 45, {}, "capillary")))["capillary"] == 27.5
    assert mixed(case_from_data(plant(10, 45, {}, "api", properties={"api": {"exponent": 1}})))["api"] == 27.5


def test_a_density_in_api_weights_a_blend_by_mass():
    feed, stock = {"q": 100, "density": "10 API"}, {"q": 0, "density": "45 API"}
    case = case_from_data(plant(feed, stock, {}, properties={"q": {"basis": "mass"}}))
    assert mixed(case)["q"] == pytest.approx(100 / (1 + 141.5 / 176.5))
    laws = {"q": {"basis": "mass"}, "density": {"unit": "API"}}
    assert "Give density the unit SG" in refusal_of(plant(feed, stock, {}, properties=laws))


def test_the_solver_blends_api_gravity_to_its_true_limit():
    result = hybrid.solve(case_from_data(plant(10, 45, {"min": HALF_AND_HALF}, "api")), work_limit=20, explain=False)
    assert result.profit == pytest.approx(10 * 1000, rel=1e-5)


def test_api_gravity_earns_a_premium_only_where_it_does_not_mix():
    rack = {"premiums": {"api": {"per_unit": 2, "base": 30}}}
    assert "api mixes in T" in refusal_of(plant(10, 45, {}, "api", rack))
    case = case_from_data(plant(45, 45, {}, "api", rack))
    assert hybrid.check(case, Schedule([Transfer("T", "rack", 0, 1, 100)])).parts["premiums"] == pytest.approx(3000)


def test_the_refusal_of_such_a_premium_names_a_law_that_prices_it_by_volume():
    data = plant(-2, 45, {}, "api", {"premiums": {"api": {"per_unit": 2, "base": 30}}})
    assert "give api `exponent: 1` under properties" in refusal_of(data)
    case = case_from_data(data | {"properties": {"api": {"exponent": 1}}})
    plan = Schedule([Transfer("feed", "T", 0, 5, 500), Transfer("T", "rack", 5, 6, 100)])
    assert hybrid.check(case, plan).parts["premiums"] == pytest.approx(100 * 2 * (21.5 - 30))
    assert hybrid.solve(case, work_limit=10, explain=False).profit >= 500 * (10 + 2 * 15) - 0.01


def test_broken_specs_show_the_unit():
    data = plant("90 ppm", "20 ppm", {"max": "15 ppm"})
    data["tanks"]["T"]["product"] = "fuel"
    broken = hybrid.check(case_from_data(data), Schedule([Transfer("T", "rack", 0, 1, 100)])).broken
    assert [fault.rule for fault in broken] == ["R12", "R13"]
    assert all("q is 20 ppm, 5 ppm over its max 15 ppm" in fault.message for fault in broken)


def test_explanations_show_the_unit():
    firm = {"orders": [{"during": "2025-03-10", "min": 400}]}
    why = hybrid.solve(
        case_from_data(plant("90 ppm", "20 ppm", {"max": "15 ppm"}, rack=firm)), work_limit=10
    ).explanation
    assert any("q max of 15 ppm" in each.message for each in (*why.obstacles, *why.alternatives))
    assert any(re.search(r"from 15 to [\d.]+ ppm", c.message) for remedy in why.remedies for c in remedy.changes)
    why = hybrid.solve(case_from_data(plant("90 ppm", "20 ppm", {"max": "30 ppm"})), work_limit=10).explanation
    assert any(" ppm higher on the q max of fuel" in each.message for each in why.marginal_values)


@pytest.mark.parametrize(
    "name", ["API at 60F", "API gravity (at 60 °F)", "API 15C", "API gr", "gravity (crude API)", "API-Dichte", "API度"]
)
def test_api_gravity_is_known_under_longer_names(name):
    assert mixed(case_from_data(plant(10, 45, {}, name)))[name] == pytest.approx(HALF_AND_HALF)


@pytest.mark.parametrize("unit", ["deg", "°", "degrees", "-", "deg @ 60 °F"])
def test_degrees_of_api_gravity_are_degrees_api(unit, tmp_path):
    case = case_from_data(plant("10°", "45 deg", {}, "api", properties={"api": {"unit": unit}}))
    assert mixed(case)["api"] == pytest.approx(HALF_AND_HALF)
    (tmp_path / "lab.csv").write_text(f"tank,property,value,unit\nT,api,33,{unit}", encoding="utf-8")
    assert read_measurements(tmp_path / "lab.csv", case) == {"T": {"api": 33}}


def test_a_bare_degree_sign_fits_a_temperature_and_no_density_by_mass(book):
    def sheets(name, unit):
        return {
            "specs": [["product", "property", "max", "unit"], ["fuel", name, 900, unit]],
            "sources": [["name", "max_rate", f"{name} ({unit})"], ["feed", 100, 850]],
            "tanks": [["name", "capacity", "volume", name], ["T", 2000, 500, Styled(35, "0.0°")]],
            "properties": [["name", "unit"], [name, unit]],
        }

    assert read_case(book(**sheets("flash", "°C"))).tanks["T"].quality == {"flash": 35}
    [fault] = faults_of(book(**sheets("density", "kg/m³")))
    assert "this density is in °, the case has density in kg/m³" in fault


def test_a_test_temperature_in_a_name_is_not_its_unit():
    case = case_from_data(plant("3 cSt", "4 mm²/s", {}, "viscosity (at 40 °C)"))
    assert case.properties["viscosity (at 40 °C)"].unit == "cSt"


@pytest.mark.parametrize("heading", ["sulfur wt%", "Sulfur, % m/m", "sulfur %", "sulfur_pct"])
def test_a_heading_needs_no_brackets_round_its_unit(book, heading):
    case = read_case(book(sources=[["name", "max_rate", heading], ["feed", 100, 0.15]]))
    assert case.sources["feed"].quality == {"sulfur": 1500}
