"""Cargoes, named orders, equipment, quotas and premiums: their faults, and their place in tables."""

from datetime import datetime

import pytest
from attrs import evolve
from openpyxl import load_workbook

from cases.errors import CaseError, InputWarning
from cases.model import Cargo, Equipment, Quota
from cases.readers import read_case
from cases.readers.bundled import bundled_cases
from cases.validation import validate
from cases.writers import case_to_data, write_case
from cases.writers.starters import write_week
from tests.readers.conftest import PORT, faults_of

RESTRICTED = "quality: {sulfur: 2, cut: 30}, to: B"
PINS = "pins: [{line: jetty -> A, during: 2025-03-10 00:00 to 2025-03-10 02:00}, {line: %s}]\nquotas:"


def test_lone_names_are_lists_and_numbers_are_names(write):
    case = read_case(write(PORT))
    assert [(cargo.name, cargo.to) for cargo in case.sources["jetty"].cargoes] == [("007", None), ("2", ("B",))]
    assert case.equipment["berth"].users == (("jetty",), ("A -> ships", "B -> ships"))
    assert (case.quotas[0].lines, repr(case.quotas[0].max_runs)) == (("ships",), "3")
    assert case_to_data(case)["equipment"]["berth"]["users"] == ["jetty", ["A -> ships", "B -> ships"]]


def test_the_bundled_ports_are_sound():
    ports = [name for name in bundled_cases() if name.startswith("ships/")]
    assert {read_case(name).name for name in ports} >= {"busy-jetty", "crude-port", "one-berth"}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("max_rate: 500", "rate: 500", "jetty.rate: a source with cargoes gives only those"),
        ("    max_rate: 500\n", "", "jetty.max_rate: a source with cargoes needs a max_rate"),
        ("name: 2,", "name: 007,", "cargoes[2].name = 007: an earlier cargo of jetty has this name"),
        ("volume: 800", "volume: 0", "cargoes[2].volume = 0: this must be above 0"),
        ("to: B", "to: b", "jetty has no line to b, so 2 cannot go there. Did you mean B?"),
        ("to: B", "to: ships", "Add the line jetty -> ships"),
        ("to: B", "to: []", "no node may take 2"),
        ("due: 2025-03-10 12:00, ", "", "007 has demurrage, and no due time"),
        ("due: 2025-03-10 12:00", "due: noon", "this is not a date"),
        ("due: 2025-03-11 06:00, ", "", "term has demurrage, and no due time"),
        ("to: B", "to: B, under_way: yes", "2 cannot be unloading, as 007 is listed before it"),
        ("arrives: 2025-03-09 20:00", "arrives: 2025-03-10 01:00", "it arrives after the start"),
        ("name: spot, ", "", "this overlaps the order during"),
        ("name: term, ", "", "Give both a name"),
        ("name: spot", "name: term", "an earlier order of ships has this name"),
        ("unbroken: true, under_way", "under_way", "term is not unbroken"),
        ("2025-03-09 12:00 to", "2025-03-10 01:00 to", "its window does not hold the start"),
        ("price: 11", "unbroken: true, under_way: true", "spot and term are both under way"),
        ("[jetty, [", "[jety, [", "users[1] = jety: no line, port or node has this name. Did you mean jetty?"),
        ("lines: ships", "lines: A -> ship", "Did you mean A -> ships?"),
        ("lines: ships", "lines: idle", "no line leads into or out of this"),
        ("lines: ships", "lines: []", "this names no line"),
        ("[jetty, [", "[A, [", "the line A -> ships also belongs to the user A of berth"),
        ("    users: [jetty, [A->ships, B -> ships]]\n", "", "berth.users: this is missing"),
        ("line: jetty -> A, ended", "line: A -> B, ended", "this is not a line of any user of berth"),
        ("ended: 2025-03-10 00:00", "ended: 2025-03-10 00:01", "this is after the start"),
        ("min: 10,", "min: 9000,", "quotas[2].min = 9000: this is above the max of 5000"),
        ("max_runs: 3", "max_runs: 2.5", "this is not a whole number. Give 2 or 3"),
        (
            "sulfur: 2, cut: 30",
            "sulphur: 2, cut: 30",
            "the cargo 2 has no sulfur, and what it gives can reach the spec",
        ),
        ("sulfur: 2, cut: 30", "sulfur: 2", "the cargo 2 has no cut, and what it gives can reach the premium"),
        ("tanks:", "properties: {cut: {exponent: 2}}\ntanks:", "needs a property that blends plainly by volume"),
        ("quotas:", PINS % "B -> ships, during: 2025-03-10 03:00 to 2025-03-10 05:00", "at a time, 2 h apart"),
    ],
)
def test_each_fault_is_told_once(write, old, new, said):
    [fault] = faults_of(write(PORT, (old, new)))
    assert said in fault


def test_a_cargo_needs_only_the_qualities_of_where_it_may_go(write):
    changes = (RESTRICTED, "to: idle"), ("  A -> B", "  jetty -> idle: {}\n  A -> B")
    assert read_case(write(PORT, *changes)).sources["jetty"].cargoes[1].quality == {}


def test_a_case_built_in_python_meets_the_same_checks(write):
    case = read_case(write(PORT))
    cargoes = [Cargo(name="late", arrives="2025-03-11", volume=5, quality={"sulfur": 1, "cut": 9}, demurrage=9)]
    with pytest.raises(CaseError) as caught:
        validate(
            evolve(
                case,
                sources={"jetty": evolve(case.sources["jetty"], cargoes=cargoes)},
                equipment={"pump": Equipment(users=["A", "B"])},
                quotas=[Quota(lines="C", max_runs=1.5)],
            )
        )
    assert sorted(fault.where for fault in caught.value.faults) == [
        "equipment.pump.users[2]",
        "quotas[1].lines",
        "quotas[1].max_runs",
        "sources.jetty.cargoes[1].due",
    ]


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".xlsx", ""])
def test_conversion_loses_nothing(write, tmp_path, suffix):
    odd_name = ("A->ships", "A -> ships"), ("jetty", "quay + arm; 1")
    case = read_case(write(PORT + "measures: {volume: bbl, rate: day, currency: €}", *odd_name))
    write_case(case, tmp_path / f"copy{suffix}")
    assert read_case(tmp_path / f"copy{suffix}") == case


def test_a_case_without_the_keys_is_written_without_them():
    assert not case_to_data(read_case("heel")).keys() & {"measures", "equipment", "quotas"}


def test_a_weeks_cargoes_replace_the_plants_and_its_lists_offer_the_plants_names(write, tmp_path):
    write_week(path := tmp_path / "week.xlsx", str(write(PORT, name="plant.yaml")))
    book = load_workbook(path)
    assert [cell.value for cell in book["cargoes"][2]][4:6] == ["quality.sulfur", "quality.cut"]
    [rule] = [rule for rule in book["cargoes"].data_validations.dataValidation if "A3" in rule.sqref]
    assert not rule.showErrorMessage
    assert book["# names"][rule.formula1.split("!")[1].split(",")[0].replace("$", "")].value == "jetty"
    book["cargoes"].append(["jetty", 12, datetime(2025, 3, 11), "3 kbbl", 1, 33, None, "A; B"])
    book.save(path)
    [cargo] = read_case(path).sources["jetty"].cargoes
    assert (cargo.name, cargo.volume, cargo.to) == ("12", 476.961884784, ("A", "B"))


def test_a_table_of_the_authors_own_is_skipped_and_a_quota_needs_its_start(write):
    write(PORT, name="plant.yaml")
    write("name,maker\nP-1,Acme", name="week/equipment.csv")
    write("lines,from,to,max\nA,,2025-03-11,5", name="week/quotas.csv")
    with pytest.warns(InputWarning, match="equipment.csv: this is skipped"):
        [fault] = faults_of(write("key,value\nbase,../plant.yaml", name="week/case.csv"))
    assert "quotas.csv, line 2 = 2025-03-11: this row has an end and no start" in fault
