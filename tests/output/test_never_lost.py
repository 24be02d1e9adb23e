"""Locked files, and a failure at every file operation."""

import itertools
import json
import warnings

import pytest

import hybrid
from cases.atomic import OutputError
from hybrid.batches.runs import Run, RunOutcome
from hybrid.batches.table import clear_tables, write_tables
from hybrid.output import files
from hybrid.output.folder import SCHEDULE_FILES, SHIP_CALLS, OutputFolder, stamped
from hybrid.output.owners import Owner
from hybrid.provenance import case_hash
from tests.output.faulty_disk import FaultyDisk, contents
from tests.output.samples import CASE, selling, solved, unsolved
from tests.processes import read_json

USERS = {"notes.txt": b"mine", "previous/notes.txt": b"mine too"}


OWNER = Owner(case_hash=case_hash(CASE))


def result(label, prefix="", made_for=OWNER.case_hash):
    files = {prefix + name: stamped(f"{label} {name}".encode()) for name in (*SCHEDULE_FILES, "case.yaml")}
    record = {"notes": [label], "provenance": {"case_hash": made_for}}
    return files | {f"{prefix}schedule.json": json.dumps(record).encode()}


BEFORE = USERS | result("last") | result("older", "previous/") | {"error.txt": b"an older failure"}
SET_ASIDE = USERS | result("last", "previous/")


def filled(folder, content=BEFORE):
    (folder / "previous").mkdir(parents=True)
    for name, data in content.items():
        (folder / name).write_bytes(data)
    return folder


@pytest.fixture
def disk(monkeypatch, tmp_path):
    return FaultyDisk(monkeypatch, tmp_path)


def each_failure(disk, tmp_path, action, *, for_good, content=BEFORE):
    """Each folder that the action leaves, with its error, as one operation after another fails."""
    for number in itertools.count(1):
        folder, error = filled(tmp_path / str(number), content), None
        disk.fail_at(number, for_good=for_good)
        try:
            action(folder)
        except OutputError as raised:
            error = raised
            assert str(folder) in str(error) and ".partial" not in str(error) and ".unfinished" not in str(error)
        reached = disk.count >= number
        disk.mend()
        if not reached:
            assert number > 5
            return
        yield folder, error


def visible(folder):
    return {name: data for name, data in contents(folder).items() if not name.startswith(".partial")}


@pytest.mark.parametrize("start", [None, "schedule.xlsx"])
def test_setting_aside_is_all_or_nothing(disk, tmp_path, start):
    def prepare(folder):
        OutputFolder(folder, start_file=start and folder / start, owner=OWNER).prepare()

    kept = {start: BEFORE[start]} if start else {}
    elsewhere = USERS | result("older", "previous/") | result("last", "previous-2/")
    for folder, error in each_failure(disk, tmp_path, prepare, for_good=False):
        # A record that cannot be read could be another case's, so its result is kept.
        both = SET_ASIDE | result("older", "previous-2/")
        assert visible(folder) in ([BEFORE] if error else [SET_ASIDE | kept, elsewhere | kept, both | kept])


@pytest.mark.parametrize("for_good", [False, True])
def test_another_cases_result_outlives_any_failure(disk, tmp_path, for_good):
    def prepare(folder):
        OutputFolder(folder, owner=OWNER).prepare()

    before = USERS | result("last") | result("other", "previous/", made_for="another case")
    for folder, _ in each_failure(disk, tmp_path, prepare, for_good=for_good, content=before):
        prepare(folder)
        assert sorted(contents(folder).values()) == sorted(before.values())


@pytest.mark.parametrize("start", [None, "schedule.json"])
def test_the_next_run_finishes_what_a_killed_one_began(disk, tmp_path, start):
    def prepare(folder):
        OutputFolder(folder, start_file=start and folder / start, owner=OWNER).prepare()

    for folder, _ in each_failure(disk, tmp_path, prepare, for_good=True):
        prepare(folder)
        assert contents(folder) == SET_ASIDE | ({start: BEFORE[start]} if start else {})


def test_a_failure_while_writing_costs_one_file_at_most_and_names_it(disk, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "report_page", lambda *_, **__: b"page")
    monkeypatch.setattr(files, "write_workbook", lambda case, schedule, file, **_: file.write_bytes(b"book"))
    made = solved()

    def write(folder):
        with warnings.catch_warnings(action="ignore"):
            hybrid.write_result(CASE, made, folder)

    for folder, error in each_failure(disk, tmp_path, write, for_good=False, content=USERS):
        written = [name.replace(".latest", "").replace("-2", "") for name in visible(folder).keys() - USERS.keys()]
        missing = {*SCHEDULE_FILES, "case.yaml"}.difference(written, [SHIP_CALLS])
        if error is None:
            assert not missing
        elif written:
            assert [str(folder / name) in str(error) for name in missing] == [True]


def test_the_error_of_any_other_writer_names_the_users_file(disk, tmp_path):
    writers = {"page.html": lambda file: hybrid.write_report(CASE, selling(100.0), file)}
    writers["model.lp"] = lambda file: hybrid.export(CASE, file)
    for name, write in writers.items():
        disk.lock(tmp_path / name)
        with pytest.raises(OSError, match=f"cannot write .*{name}: Permission denied\\. "):
            write(tmp_path / name)
    assert contents(tmp_path) == {}


def test_a_locked_workbook_stops_a_run_from_starting_however_often_it_is_tried(disk, tmp_path):
    disk.lock(filled(tmp_path) / "schedule.xlsx")
    for _ in range(2):
        with pytest.raises(OSError, match=r"cannot move .*schedule\.xlsx"):
            OutputFolder(tmp_path, owner=OWNER).prepare()
        assert contents(tmp_path) == BEFORE


def test_a_locked_file_among_the_previous_results_keeps_them_whole(disk, tmp_path):
    disk.lock(filled(tmp_path) / "previous" / "schedule.xlsx")
    assert OutputFolder(tmp_path, owner=OWNER).set_aside() == tmp_path / "previous-2"
    assert contents(tmp_path) == USERS | result("older", "previous/") | result("last", "previous-2/")


def test_a_result_that_is_made_goes_beside_a_locked_file(disk, tmp_path):
    disk.lock(filled(tmp_path) / "schedule.xlsx")
    with pytest.warns(UserWarning, match=r"schedule\.xlsx could not be replaced.* as schedule\.latest\.xlsx"):
        written = hybrid.write_result(CASE, solved(), tmp_path)
    assert hybrid.check(CASE, hybrid.read_schedule(written[2], CASE)).profit == pytest.approx(1000)
    assert contents(tmp_path).items() >= SET_ASIDE.items()
    disk.mend()
    hybrid.write_result(CASE, solved(50.0), tmp_path)
    assert not written[2].exists() and (tmp_path / "previous" / "schedule.latest.xlsx").exists()
    assert read_json(tmp_path / "previous" / "schedule.json")["profit"] == 1000


@pytest.mark.parametrize("name", ["schedule.json", "schedule.xlsx"])
def test_a_file_that_stayed_behind_does_not_displace_the_rest_of_its_result(disk, tmp_path, name):
    disk.lock(filled(tmp_path) / name)
    with pytest.warns(UserWarning, match="belongs to an earlier result"):
        hybrid.write_result(CASE, unsolved(), tmp_path)
    disk.mend()
    OutputFolder(tmp_path, owner=OWNER).prepare()
    assert contents(tmp_path).items() >= SET_ASIDE.items()


def test_the_table_of_a_batch_goes_beside_a_locked_one(disk, tmp_path):
    run = Run(case="week", changes={}, seed=0, label="week", identity="1")
    outcomes = [RunOutcome(run=run, folder=tmp_path / "week", status="cancelled")]
    write_tables(outcomes, tmp_path)
    disk.lock(tmp_path / "batch.xlsx")
    clear_tables(tmp_path)
    with pytest.warns(UserWarning, match=r"as batch\.latest\.xlsx"):
        write_tables(outcomes, tmp_path)
    assert set(contents(tmp_path)) == {"batch.csv", "batch.xlsx", "batch.latest.xlsx", "batch.html"}
