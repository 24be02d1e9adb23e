import threading

import attrs
import numpy as np
import pytest

import hybrid
from cases.errors import CaseError
from cases.readers import case_from_data
from hybrid.batches.ledger import Ledger
from hybrid.batches.plan import assign_folders, plan_runs
from hybrid.batches.runs import earlier_outcome, outcome_in, record
from hybrid.batches.sources import find_sources
from hybrid.batches.sweeps import changed, combinations, parse_sweeps
from hybrid.options import OptionError, Options
from tests.output.samples import CASE, case_data, case_file, selling, solved
from tests.processes import read_json


def runs_of(cases, out, options=None, start=None):
    return list(plan_runs(find_sources(cases, out), [{}], [options or Options()], start))


def test_sweeps_reach_stated_values_defaults_lists_and_calendars():
    texts = ["lines.T -> ship.cost=2", "outlets.ship.orders.1.max=70", "tanks.T.outages=[],[2025-03-10]"]
    first, second = (changed(CASE, changes) for changes in combinations(parse_sweeps(texts)))
    assert second.lines["T -> ship"].cost == 2 and second.outlets["ship"].orders[0].max == 70
    assert (first.tanks["T"].outages, second.tanks["T"].outages) == ((), ("2025-03-10",))


def test_a_name_may_hold_a_dot():
    case = hybrid.read_case("recap-1")
    line = next(name for name in case.lines if "." in name)
    assert changed(case, {f"lines.{line}.cost": 3}).lines[line].cost == 3


def test_numpy_values_are_plain_numbers():
    assert combinations({"a": np.arange(2), "b": [0.5]}) == [{"a": 0, "b": 0.5}, {"a": 1, "b": 0.5}]


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ("outlets.shp.price=1", "did you mean ship"),
        ("outlets.ship.prise=1", "Did you mean price"),
        ("outlets.ship.orders.2.max=1", "from 1 to 1"),
        ("outlets.ship.price.x=1", "single value"),
        ("tanks.T.volume=500", "capacity"),
        ("outlets.ship.price", "cannot read the sweep"),
        ("outlets.ship.price=[1", "cannot read the sweep"),
    ],
)
def test_a_bad_sweep_names_its_fault(sweep, words):
    with pytest.raises((OptionError, CaseError), match=words):
        changed(CASE, combinations(parse_sweeps([sweep]))[0])


def test_folders_and_patterns_give_each_case_once_and_nothing_else(tmp_path):
    case_file(tmp_path / "plant.yaml", {key: value for key, value in case_data().items() if key != "start"})
    case_file(tmp_path / "week.yaml", {"base": "plant.yaml", "start": "2025-03-10 00:00"})
    case_file(tmp_path / "what-if.yaml", {"base": "week.yaml"})
    for other in ("~$week.xlsx", "notes.txt", "out/week/case.yaml", "out/batch.xlsx"):
        case_file(tmp_path / other)
    sources = find_sources([tmp_path, f"{tmp_path}/**/*.yaml", "swing"], tmp_path / "out")
    assert [source.label for source in sources] == ["week", "what-if", "swing"]


def test_the_fingerprint_follows_bases_options_and_the_start_but_not_comments(tmp_path):
    plant, week = case_file(tmp_path / "plant.yaml"), case_file(tmp_path / "week.yaml", {"base": "plant.yaml"})

    def fingerprint(**settings):
        return runs_of([week], tmp_path / "out", **settings)[0].fingerprint

    first = fingerprint()
    plant.write_text(f"# a remark\n{plant.read_text()}")
    assert fingerprint() == first
    others = [fingerprint(options=Options(time_limit=5)), fingerprint(start=selling(1.0))]
    case_file(plant, case_data(price=11))
    assert len({first, *others, fingerprint()}) == 4


def test_a_batch_cancelled_while_reading_changes_nothing(tmp_path):
    cancel = threading.Event()
    cancel.set()
    assert hybrid.batch(CASE, tmp_path / "out", cancel=cancel).empty and not (tmp_path / "out").exists()


def test_two_cases_with_one_name_keep_their_own_folders_in_any_order(tmp_path):
    cases, out = [case_file(tmp_path / "a" / "week.yaml"), case_file(tmp_path / "b" / "Week.yaml")], tmp_path / "out"
    out.mkdir()
    runs = runs_of(cases, out)
    folders = assign_folders(runs, out)
    assert [folder.name for folder in folders] == ["week", "Week~2"]
    for folder, run in zip(folders, runs, strict=True):
        folder.mkdir()
        record(folder, run)
    assert assign_folders(runs_of(cases[::-1], out), out) == folders[::-1]


@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ("products.gas.settle=1:30,20 min,2", [1.5, 1 / 3, 2]),
        ("outlets.ship.price=050,1e3,1_000,'1,200.5'", [50, 1000, 1000, 1200.5]),
        ("tanks.T.product=NO,007,1.10,null", ["NO", "007", "1.10", None]),
        ("lines.U.top -> T.1.running=yes,off", [True, False]),
        ("units.U.outputs.top.yield=35%", [0.35]),
        ("sources.feed.rate.1.value=010", [10]),
        ("products.gas={settle: 1:30}", [{"settle": 1.5}]),
        ("end=13/03/2025 6:00", ["2025-03-13 06:00"]),
        ("outlets.ship.price=0x10,1:30,80%", ["0x10", "1:30", "80%"]),
    ],
)
def test_swept_values_are_read_as_a_case_reads_them(sweep, values):
    assert [value for changes in combinations(parse_sweeps([sweep])) for value in changes.values()] == values


def test_a_sweep_is_not_cut_at_a_thousands_separator():
    with pytest.raises(OptionError, match="write 12,000 as 12000"):
        parse_sweeps(["tanks.T.capacity=12,000"])


def test_times_from_numpy_may_be_swept():
    sweeps = {"end": np.array(["2025-03-12"], "datetime64[ns]"), "step": np.array([30], "timedelta64[m]")}
    assert combinations(sweeps) == [{"end": "2025-03-12 00:00", "step": 0.5}]


@pytest.mark.parametrize(
    ("pattern", "labels"),
    [
        ("week [1]/*.yaml", ["a", "b [old]"]),
        ("**/week [1]/* [old].yaml", ["b [old]"]),
        ("week [1]/[ac].yaml", ["a"]),
        ("week [12]/*.yaml", ["c"]),
    ],
)
def test_brackets_in_a_pattern_are_first_taken_as_part_of_a_name(tmp_path, monkeypatch, pattern, labels):
    for name in ("week [1]/a.yaml", "week [1]/b [old].yaml", "week 1/c.yaml"):
        case_file(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    for written in (pattern, f"{tmp_path}/{pattern}"):
        assert [source.label for source in find_sources([written], tmp_path / "out")] == labels


def test_cases_built_under_one_name_keep_their_own_folders_from_batch_to_batch(tmp_path):
    folders = []
    for price in (10, 20, 10):
        [run] = runs_of([case_from_data(case_data(price=price))], tmp_path)
        [folder] = assign_folders([run], tmp_path)
        folder.mkdir(exist_ok=True)
        record(folder, run)
        folders.append(folder.name)
    assert folders == ["sale", "sale~2", "sale"]


def test_a_result_of_another_case_in_a_runs_folder_is_neither_reused_nor_deleted(tmp_path):
    [run] = runs_of([CASE], tmp_path)
    hybrid.write_result(CASE, solved(), tmp_path)
    record(tmp_path, run, outcome_in(tmp_path, run, None, 1))
    assert earlier_outcome(tmp_path, run).reused
    hybrid.write_result(case_from_data(case_data(price=20)), attrs.evolve(solved(50.0), provenance={}), tmp_path)
    assert earlier_outcome(tmp_path, run) is None
    for _ in range(3):
        Ledger({tmp_path: run}, None).begin([])
        hybrid.write_result(CASE, solved(), tmp_path)
    assert 500 in [read_json(file)["profit"] for file in tmp_path.rglob("schedule.json")]
