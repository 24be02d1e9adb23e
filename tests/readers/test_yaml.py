import json
import pickle
import subprocess
import sys
from datetime import datetime

import pytest

from cases import limits
from cases.errors import CaseError
from cases.model import Step
from cases.readers import case_from_data, read_case
from cases.writers import case_to_data
from tests.readers.conftest import EVERY_KEY, SMALL, faults_of


def test_a_base_merges_mappings_and_replaces_lists(write):
    write(SMALL + "lab: [05:00-06:00, 07:00-08:00]", name="plant/plant.yaml")
    case = read_case(
        write("base: plant/plant.yaml\nlab: [09:00-10:00]\ntanks: {A: {volume: 7}}\nlines: {A->pipe: {cost: 1}}")
    )
    assert (case.tanks["A"].volume, case.tanks["A"].capacity, case.lab) == (7, 1200, ("09:00-10:00",))
    assert (case.lines["A -> pipe"].cost, case.lines["A -> pipe"].max_rate) == (1, 50)


def test_a_fault_in_a_base_names_that_file(write):
    write(SMALL, ("settle: 2", "settle: soon"), name="plant.yaml")
    [fault] = faults_of(write("base: plant.yaml"))
    assert "plant.yaml, line 6, products.gasoline.settle = soon" in fault


def test_a_cycle_of_bases_is_named(write):
    write("base: week.yaml", name="plant.yaml")
    assert "week.yaml -> plant.yaml -> week.yaml" in faults_of(write("base: plant.yaml"))[0]


def test_a_file_wins_over_a_bundled_name_and_an_output_folder_does_not(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("{}", name="recap-1/schedule.json")
    write(SMALL, name="swing")
    assert len(read_case("recap-1").tanks) == 16
    assert read_case("swing").name == "small"
    assert read_case("heel") == read_case("small/heel")
    assert "Did you mean recap-month?" in faults_of("recap-mnth")[0]


def test_yaml_loads_no_table_library():
    code = (
        "import sys, cases.readers as r; r.read_case('recap-month'); print({'pandas', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_names_stay_text(write):
    case = read_case(write(EVERY_KEY))
    assert list(case.sources) == ["NO", "007"]
    assert "101" in case.tanks
    assert case.lines["007 -> U.1"].when_down == "NO"


def test_plain_data_round_trips(write):
    case = read_case(write(EVERY_KEY))
    data = json.loads(json.dumps(case_to_data(case)))
    assert case_from_data(data) == case == read_case(write(json.dumps(data, indent="\t"), name="week.json"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*assumed to be Windows-1252")
def test_encodings(write, encoding):
    assert read_case(write(EVERY_KEY, ("\n", "\r\n"), encoding=encoding)) == read_case(write(EVERY_KEY))


@pytest.mark.parametrize(
    "change",
    [
        ("end: 2025-03-14 00:00", "End: 14/03/2025"),
        ("capacity: 1200", "Capacity: 1.2e3"),
        ("capacity: 1200", "capacity: '1,200'"),
        ("capacity: 900", "<<: {capacity: 900}"),
        ("yield: 0.4", "yield: 40%"),
        ("format: 1", "format: 1.0"),
        ("name: small", "name:\xa0small\nx-tank: &tank {}"),
        ("price: 300", "price: R$ 300"),
        ("A -> pipe: {max_rate", "A  →pipe: {max rate"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*states no currency")
def test_other_spellings(write, change):
    assert read_case(write(SMALL, change)) == read_case(write(SMALL))


def test_tabs_alone_may_indent(write):
    assert read_case(write(SMALL, ("  ", "\t"))) == read_case(write(SMALL))


def test_calendars_are_normalised(write):
    case = read_case(write(SMALL + "lab: [MON - friday 8:00 – 5:00 pm, 13/03/2025 6:00 to 13/03/2025 24:00]"))
    assert case.lab == ("Mon-Fri 08:00-17:00", "2025-03-13 06:00 to 2025-03-14 00:00")


def test_qualities_may_be_given_step_by_step(write):
    steps = "[{from: 2025-03-10, value: {octane: 82}}, {from: 2025-03-11, value: {octane: 83}}]"
    quality = read_case(write(SMALL, ("{octane: 82.5}", steps))).sources["feed"].quality
    assert quality == {"octane": (Step(datetime(2025, 3, 10), 82), Step(datetime(2025, 3, 11), 83))}


def test_an_ambiguous_date_names_its_setting(write):
    change = ("end: 2025-03-14 00:00", "end: 03/04/2025")
    assert "date_order: day-first" in faults_of(write(SMALL, change))[0]
    assert read_case(write(SMALL + "date_order: day-first", change)).end == datetime(2025, 4, 3)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "empty"),
        ("- a", "not a case"),
        ("a: [1\nb: 2", "not valid YAML"),
        ("a:\n  c: 1\n\tb: 1", "not tabs"),
        ("a: \0\1\2\0\0\0", "not text"),
        ("a: !!python/name:os.system", "tag"),
        ("a: &a [*a]", "alias"),
        ("a: 1\n---\nb: 2", "second YAML document"),
        ("[" * 5000, "nested"),
        (BOMB, "aliases"),
        ("#" * (limits.FILE_BYTES + 1), "larger than the limit"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_no_case_is_refused(write, text, said):
    assert said in faults_of(write(text))[0]


def test_an_error_survives_a_trip_between_processes():
    with pytest.raises(CaseError) as caught:
        case_from_data({"start": "soon"})
    assert pickle.loads(pickle.dumps(caught.value)).faults == caught.value.faults
