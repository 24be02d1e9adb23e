"""Recipes, safe stocks, assays, swing tanks, modes and limits that change."""

import openpyxl
import pytest
from attrs import evolve

from cases import limits
from cases.errors import InputWarning
from cases.readers import read_case
from cases.writers import write_case
from cases.writers.starters import write_week
from tests.readers.conftest import REFINERY, SMALL, faults_of

CASE_CSV = "key,value\nbase,../plant.yaml\n"


@pytest.fixture
def tables(write):
    """A folder of these tables over the refinery."""

    def tables(**texts):
        write(REFINERY, name="plant.yaml")
        for name, text in texts.items():
            write(text, name=f"week/{name}.csv")
        return write(CASE_CSV, name="week/case.csv").parent

    return tables


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json", "copy.xlsx", "copy"])
def test_every_key_survives_every_format(write, tmp_path, name):
    case = read_case(write(REFINERY))
    write_case(case, tmp_path / name)
    assert read_case(tmp_path / name) == case
    assert (case.lines["HDT.out -> SW"].product, case.lines["HDT.out -> SW"].mode) == ("jet", ("kero",))
    assert (case.mixers["header"].margins, case.sources["ships"].crudes) == ({}, {"Light": 1})


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("gas: {yield: 0}", "gas: {}", "HDT.outputs.gas.yield: this is missing"),
        ("rest: {yield: 0.6}", "rest: {}", "assays.Light.rest.yield: this is missing"),
        ("rest: {yield: 0.6}", "rest: {yield: 60}", "Write 0.6 for 60%"),
        ("rest: {yield: 0.6}", "rests: {yield: 0.6}", "Did you mean rest?"),
        ("{top: {},", "{top: {yield_by_feed: {header: 0.1}},", "follow from its assays"),
        ("    assays:", "    modes: {kero: {}}\n    assays:", "both assays and modes"),
        ("{Light: 0.5,", "{Light: 0.4,", "add up to 0.9"),
        ("{Light: 0.5,", "{Ligth: 0.5,", "tanks.CR.crudes.Ligth = Ligth: this can reach CDU, which has no assay"),
        ("    crudes: Light\n", "", "the cargo C-1 has no crudes"),
        ("CR -> header: {}", "CR -> header: {running: true}", "CR cannot receive while it feeds CDU"),
        ("lines:", "lines:\n  HDT.gas -> CR: {}", "crudes do not pass through a unit"),
        ("0.4, quality: {rvp: 50}", "0.4", "CDU.top from Light has no rvp"),
        ("0.99, quality: {smoke: 25}", "0.99", "HDT.out in the mode kero has no smoke"),
        ("diesel: {}", "diesel: {spec: {cloud: {max: 0}}}", "the spec on cloud of the product diesel"),
        ("{rvp: 350}", '{rvp: 350, "crude: a": 1}', "cannot start with crude:"),
        ("[jet, diesel]", "[jet, deisel]", "Did you mean diesel?"),
        ("{product: jet, products", "{product: jet/diesel, products", "list them all under products"),
        ("[jet, diesel]", "[jet, jet]", "listed twice"),
        ("{product: jet, products", "{products", "needs its service at the start"),
        ("{product: jet, products", "{product: naphtha, products", "not among the products of SW"),
        ("change_below: 50", "change_below: 950", "above the capacity"),
        ("idle_since: 2025-03-09", "idle_since: 2025-03-19", "after the start"),
        ("{product: jet, mode", "{product: petrol, mode", "this is no product of SW"),
        ("N -> blender: {}", "N -> blender: {mode: kero}", "neither end of the line is a unit with modes"),
        ("[kero, gasoil]", "gasoil, since: 2025-03-09 23:00", "when the mode of HDT is kero"),
        ("mode: kero", "mode: kreo", "HDT has no mode of this name"),
        ("min_rate: 10, cost", "min_rate: 10, max_rate: 5, cost", "modes.kero.min_rate = 10: this is above"),
        ("  airport: {", "  SW [jet]: {}\n  airport: {", "keeps this name for jet at SW"),
        ("naphtha: {min: 0.5}", "N: {min: 0.5}", "shares.N = N: this is no component of blender"),
        ("{max: 0.05}", "{max: 5}", "Write 0.05 for 5%"),
        ("{max: 0.05}", "{min: 0.6}", "the least shares add up to 1.1"),
        ("naphtha: {min: 0.5}", "naphtha: {max: 0.96}", "with those of blender, add up to 0.99"),
        ("{butane: {max: 0.03}}", "{butane: {min: 0.1}}", "outside the mixer's own limits"),
        ("N -> blender: {}", "N -> blender: {shares: {naphtha: {}}}", "N is no mixer"),
        ("recipe: {naphtha", "recipe: {naptha", "Did you mean naphtha?"),
        ("{rvp: 2}", "{rpv: 2}", "no product's spec limits this"),
        ("{rvp: 2}", "{rvp: 11}", "from 2025-03-12 00:00, this leaves no room in the spec of petrol"),
        ("value: 30}", "value: 0}", "min_volume needs a min_rate above 0, or from 2025-03-13 00:00"),
        ("value: 30}", "value: 95}", "from 2025-03-13 00:00, this is above the max_rate of 90"),
        ("from: 2025-03-01", "from: 2025-03-11", "spec.rvp.max[1].from"),
        ("{max: 800, cost: 1}", "{max: 800}", "safe.cost: this is missing"),
        ("{max: 800, cost: 1}", "{cost: 1}", "has no level"),
    ],
)
def test_one_mistake_gives_one_fault(write, old, new, said):
    [fault] = faults_of(write(REFINERY, (old, new)))
    assert said in fault


def test_a_mode_that_cannot_use_a_line_needs_no_quality_for_it(write):
    case = read_case(write(REFINERY, (", quality: {smoke: [{from: 2025-03-10, value: 12}]}", "")))
    assert case.units["HDT"].modes["gasoil"].outputs["out"].quality == {}


def test_pins_in_two_modes_need_the_changeover_between_them(write):
    pins = """pins:
      - {line: CDU.rest -> HDT, during: 2025-03-11 00:00 to 2025-03-11 04:00}
      - {line: HDT.out -> SW, during: 2025-03-11 05:00 to 2025-03-11 08:00}"""
    [fault] = faults_of(write(REFINERY + pins, ("[kero, gasoil]", "gasoil")))
    assert "HDT must change its mode between them, which takes 2 h" in fault


def test_the_size_counts_each_service_mode_and_crude(write, monkeypatch):
    monkeypatch.setattr(limits, "LINES", 18)
    assert "it has 19 lines, counting one for each service, mode and crude" in faults_of(write(REFINERY))[0]


@pytest.mark.parametrize(
    ("text", "old", "new", "said"),
    [
        (SMALL, "volume: 100", "volume: 1230", "A opens 30 m³ over its capacity of 1200"),
        (SMALL, "volume: 100", "volume: 100, heel: 120", "A opens 20 m³ under its heel of 120"),
        (SMALL, "volume: 100", "volume: 100, changeover: 2", "has no effect"),
        (REFINERY, "yield: 0.6", "yield: 0.06", "the yields of Light add up to 0.46"),
        (REFINERY, "    assays:", "    assays:\n      LIGHT.: {rest: {yield: 1}}", "taken for two crudes"),
        (REFINERY, "optional: true", "min_rate: 5", "HDT can never change its mode"),
        (REFINERY, "{yield: 0.99, quality", "{quality", "in the mode kero, HDT makes nothing of its feed"),
    ],
    ids=range(7),
)
def test_what_is_sound_and_odd_is_told(write, text, old, new, said):
    with pytest.warns(InputWarning, match=said):
        read_case(write(text, (old, new)))


def test_products_with_a_comma_between_them_are_shown_the_separator(tables):
    assert "Put ; between them" in faults_of(tables(tanks='name,products\nSW,"jet, diesel"\n'))[0]


@pytest.mark.parametrize("name", ["copy.yaml", "copy.xlsx"])
def test_a_products_density_is_kept_for_the_days_that_follow(write, tmp_path, name):
    write_case(read_case(write(REFINERY, ("diesel: {}", "diesel: {density: 840}"))), tmp_path / name)
    assert read_case(tmp_path / name).products["diesel"].density == 840


def test_a_mixture_without_its_shares_is_shown_how_to_write_them(tables):
    assays = "crude,cut,yield,rvp\nMedium,top,0.35,55\nMedium,rest,0.65,\n"
    [fault] = faults_of(tables(assays=assays, tanks="name,crudes\nCR,Light 80; Medium 20\n"))
    assert "as in light 40%; heavy 60%" in fault


def test_a_planners_assays_need_no_unit_and_may_be_in_percent(tables):
    assays = "Crude,Cut,Yield (vol%),RVP\nMedium,top,35,55\nMedium,rest,65%,\n"
    cuts = read_case(tables(assays=assays)).units["CDU"].assays["Medium"]
    assert (cuts["top"].yield_, cuts["top"].quality, cuts["rest"].yield_) == (0.35, {"rvp": 55}, 0.65)
    assert "wt% is a share by mass" in faults_of(tables(assays=assays.replace("vol%", "wt%")))[0]


@pytest.mark.parametrize(
    ("tanks", "light"),
    [
        ("name,crude\nCR,Light\n", 1),
        ("name;crudes\nCR;Light 30%, heavy (old) 70%\n", 0.3),
        ("name,crudes\nCR,Light: 0.3; heavy (old): 0.7\n", 0.3),
        ("name,CRUDES.LIGHT (%),crudes.heavy (old)\nCR,30,0.7\n", 0.3),
        ("name,crudes.Light\nCR,1\n", 1),
    ],
)
def test_a_tanks_crudes_replace_those_of_the_base(tables, tanks, light):
    crudes = read_case(tables(tanks=tanks)).tanks["CR"].crudes
    assert crudes == ({"Light": 1} if light == 1 else {"Light": 0.3, "heavy (old)": 0.7})


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("tanks", "name,crudes,crudes.Light\nCR,Light,1\n", "gives crudes both here and at line 2"),
        ("mixers", "name,margins\nblender,0.3\n", "does not give margins by property"),
        ("mode_outputs", "unit,mode,output,yield\nHDT,kerro,out,1\n", "Did you mean kero?"),
        ("changes", "node,field,from,value\nN,capacity,2025-03-10,5\n", "Give min_rate or max_rate"),
        ("specs", "product,property,min,from\njet,smoke,20,\njet,smoke,21,2025-03-12\n", "a from too"),
        ("shares", "component,max\nbutane,0.1\n", "belongs to one mixer or to one line"),
    ],
)
def test_a_mistake_in_a_table_names_its_row(tables, name, text, said):
    fault = faults_of(tables(**{name: text}))[0]
    assert f"{name}.csv, line 2" in fault
    assert said in fault


def test_a_margin_converts_as_a_difference_and_steps_turn_with_their_limit(write):
    specs = "{flash: {min: 40 °C}, density: {min: [{from: 2025-03-10, value: 10 °API}]}}"
    case = read_case(
        write(
            "start: 2025-03-10\nend: 2025-03-11\nproperties: {density: {unit: SG}}\n"
            f"products: {{jet: {{spec: {specs}}}}}\nmixers: {{M: {{margins: {{flash: 9 °F}}}}}}"
        )
    )
    assert case.mixers["M"].margins == {"flash": 5}
    assert [step.value for step in case.products["jet"].spec["density"].max] == [1]


def test_a_week_offers_services_modes_and_crudes(write, tmp_path):
    plant = write(REFINERY, name="plant.yaml")
    write_week(tmp_path / "week.xlsx", str(plant))
    book = openpyxl.load_workbook(tmp_path / "week.xlsx")
    assert {"product", "crudes", "crudes.Light"} <= {cell.value for cell in book["tanks"][2]}
    assert [cell.value for cell in book["units"][3]] == ["HDT", "kero", None]
    assert {"gasoil", "heavy (old)"} <= {cell for row in book["# names"].values for cell in row}
    assert read_case(tmp_path / "week.xlsx") == evolve(read_case(plant), name="week")
