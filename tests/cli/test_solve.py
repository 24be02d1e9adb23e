"""The command around the engine. Where a test needs the engine to fail or to hang, it supplies one that does."""

import re
import tempfile
import threading
from pathlib import Path

import attrs
import pytest

import hybrid
from cli.solve_options import HELP
from hybrid.options import Options
from hybrid.output.estimate import WritingTime
from hybrid.result import Progress, Status, Stop
from tests.output.faulty_disk import FaultyDisk, contents
from tests.output.samples import CASE, case_data, case_file, nearly_solved, selling, solved, unsolved
from tests.processes import ROOT, read_json


@pytest.fixture
def engine(monkeypatch, tmp_path):
    case_file(tmp_path / "sale.yaml")
    return lambda solve: monkeypatch.setitem(vars(hybrid), "solve", solve)


def incumbent(volume):
    return Progress(seconds=0.0, stage="lp", profit=10.0 * volume, bound=1250.0, schedule=selling(volume))


def test_a_solve_prints_its_summary_and_writes_a_schedule_that_checks(hybrid_command, tmp_path):
    done = hybrid_command("solve", case_file(tmp_path / "week.yaml"), "--work-limit", 3)
    assert done.exit_code == 0
    for words in ("a valid schedule", "Profit 1,000.00, bound", "gap", "sales", "Delivered", "2025-03-10", "Earned"):
        assert words in done.output
    assert hybrid_command("check", "week.yaml", "out/week/schedule.json").exit_code == 0


def test_every_option_has_help_and_is_in_the_docs():
    names = {field.name for field in attrs.fields(Options)}
    assert set(HELP) == names
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8").replace("--no-", "--")
    assert [name for name in names if f"--{name.replace('_', '-')}" not in manual] == []


def test_the_engine_gets_the_options_and_the_time_that_is_left(hybrid_command, engine, tmp_path):
    given = {}
    engine(lambda case, **settings: given.update(settings) or solved())
    hybrid_command("solve", "sale.yaml", "--out", "o", "--time-limit", 30, "--seed", 7, "--no-explain", "--k", 3)
    assert 0 < given["time_limit"] < 30 and (given["seed"], given["explain"], given["k"]) == (7, False, 3)
    data = read_json(tmp_path / "o" / "schedule.json")
    assert data["provenance"]["options"]["time_limit"] == 30
    assert data["history"][0][0] > solved().history[0][0]


@pytest.mark.parametrize(
    ("status", "words"), [(Status.INFEASIBLE, "proven impossible"), (Status.NOT_FOUND, "one may exist")]
)
def test_no_schedule_exits_3_and_says_which_kind(hybrid_command, engine, tmp_path, status, words):
    engine(lambda case, **_: unsolved(status))
    done = hybrid_command("solve", "sale.yaml", "--out", "o")
    assert done.exit_code == 3 and words in done.output
    assert read_json(tmp_path / "o" / "no-schedule.json")["status"] == status


def test_with_no_proof_the_terminal_and_the_report_show_the_nearest_attempt(hybrid_command, engine, tmp_path):
    engine(lambda case, **_: nearly_solved())
    done = hybrid_command("solve", "sale.yaml", "--out", "o")
    assert done.exit_code == 3 and "Written to o: report.html, case.yaml, no-schedule.json" in done.output
    page = (tmp_path / "o" / "report.html").read_text(encoding="utf-8")
    for words in ("nothing is proven", "R8 level", "Allow more time"):
        assert words in done.output and words in page
    assert "NOT VALID" in page
    assert read_json(tmp_path / "o" / "no-schedule.json")["explanation"]["broken"][0]["rule"] == "R8"


def test_a_best_effort_is_marked_and_still_exits_3(hybrid_command, engine):
    engine(lambda case, **_: unsolved(best_effort=selling(120.0)))
    done = hybrid_command("solve", "sale.yaml", "--best-effort")
    assert done.exit_code == 3 and "NOT VALID" in done.output and "R8 level" in done.output


def test_an_engine_that_overruns_is_not_waited_for(hybrid_command, engine, tmp_path):
    release = threading.Event()
    engine(lambda case, progress, **_: progress(incumbent(40.0)) or release.wait())
    done = hybrid_command("solve", "sale.yaml", "--out", "o", "--time-limit", 0.5)
    release.set()
    data = read_json(tmp_path / "o" / "schedule.json")
    assert done.exit_code == 0 and (data["profit"], data["stop"]) == (400, "time-limit")


@pytest.fixture
def slow_to_write(monkeypatch):
    """As for a very large site, whose files take longer than the whole time limit."""
    monkeypatch.setattr(WritingTime, "of", lambda self, schedule: 2000.0)


def test_little_time_is_kept_for_a_schedule_that_may_never_come(hybrid_command, engine, tmp_path, slow_to_write):
    given = {}
    engine(lambda case, **settings: given.update(settings) or nearly_solved())
    done = hybrid_command("solve", "sale.yaml", "--out", "o", "--time-limit", 1000)
    assert 850 < given["time_limit"] < 900 and not given["cancel"].is_set()
    assert "no time left to draw" in done.output and not (tmp_path / "o" / "report.html").exists()
    assert read_json(tmp_path / "o" / "no-schedule.json")["explanation"]["broken"][0]["rule"] == "R8"


def test_a_search_is_called_off_in_time_to_write_what_it_has_found(hybrid_command, engine, tmp_path, slow_to_write):
    ended = threading.Event()

    def solve(case, progress, cancel, **_):
        try:
            progress(incumbent(40.0))
            assert cancel.wait(60)
            return attrs.evolve(solved(40.0), stop=Stop.CANCELLED)
        finally:
            ended.set()

    engine(solve)
    assert hybrid_command("solve", "sale.yaml", "--out", "o", "--time-limit", 1000).exit_code == 0
    data = read_json(tmp_path / "o" / "schedule.json")
    assert (data["profit"], data["stop"]) == (400, "time-limit") and ended.wait(30)


def test_more_time_is_kept_on_a_machine_that_was_slow_to_write_the_case():
    quick, slow, stalled = (WritingTime.paced_by(CASE, 10**6, seconds).of(selling(1.0)) for seconds in (0.1, 4, 4000))
    assert quick == WritingTime(CASE).of(selling(1.0)) and 1.5 * quick < slow < stalled < 5 * quick


def test_an_engine_that_fails_leaves_its_last_incumbent(hybrid_command, engine, tmp_path):
    engine(lambda case, progress, **_: progress(incumbent(40.0)) or 1 / 0)
    done = hybrid_command("solve", "sale.yaml", "--out", "o")
    data = read_json(tmp_path / "o" / "schedule.json")
    assert done.exit_code == 4 and "Traceback" not in done.output and (data["profit"], data["stop"]) == (400, None)
    assert "ZeroDivisionError" in (tmp_path / "o" / "error.txt").read_text()


def test_an_unwritable_folder_is_reported_before_solving(hybrid_command, engine):
    engine(lambda case, **_: 1 / 0)
    done = hybrid_command("solve", "sale.yaml", "--out", "sale.yaml/results")
    assert done.exit_code == 2 and "cannot write sale.yaml" in done.output


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.yaml"], "no such file"),
        (["sale.yaml", "--time-limit", "nan"], "time_limit"),
        (["sale.yaml", "--start-from", "absent.json"], "absent.json"),
    ],
)
def test_bad_input_exits_2_and_sets_an_older_result_aside(hybrid_command, engine, tmp_path, arguments, words):
    hybrid.write_result(CASE, solved(), "o")
    done = hybrid_command("solve", *arguments, "--out", "o")
    assert done.exit_code == 2 and words in done.output
    assert sorted(path.name for path in (tmp_path / "o").iterdir()) == [".lock", "previous"]


def test_the_start_file_outlives_a_failed_run_and_is_kept_after_a_good_one(hybrid_command, engine, tmp_path):
    start = hybrid.write_result(CASE, solved(50.0), "o")[0]
    engine(lambda case, **_: unsolved())
    done = hybrid_command("solve", "sale.yaml", "--out", "o", "--start-from", start)
    assert "not this run's result" in done.output and read_json(start)["profit"] == 500
    engine(lambda case, start_from, **_: solved(2 * start_from.transfers[0].volume))
    hybrid_command("solve", "sale.yaml", "--out", "o", "--start-from", start)
    assert read_json(start)["profit"] == 1000
    assert read_json(tmp_path / "o" / "previous" / "schedule.json")["profit"] == 500
    assert (tmp_path / "o" / "previous" / "report.html").exists()


def test_a_solved_case_that_serves_as_a_base_is_not_replaced(hybrid_command, engine, tmp_path):
    hybrid.write_result(CASE, solved(), "o")
    case_file(tmp_path / "next.yaml", {"base": "o/case.yaml", "name": "next"})
    engine(lambda case, **_: solved())
    assert hybrid_command("solve", "next.yaml", "--out", "o").exit_code == 0
    assert hybrid.read_case("o/case.yaml") == CASE and hybrid.read_case("o/case-2.yaml").name == "next"


def test_a_result_never_replaces_its_own_case(hybrid_command, tmp_path):
    case = case_file(tmp_path / "schedule.json")
    done = hybrid_command("solve", case, "--out", ".")
    assert done.exit_code == 2 and read_json(case) == case_data()


@pytest.mark.parametrize("name", ["schedule.json", "schedule.xlsx"])
def test_a_file_that_is_locked_during_the_search_costs_nothing(hybrid_command, engine, tmp_path, monkeypatch, name):
    disk = FaultyDisk(monkeypatch, tmp_path)
    engine(lambda case, progress, **_: disk.lock(tmp_path / "o" / name) or progress(incumbent(40.0)) or solved())
    done = hybrid_command("solve", "sale.yaml", "--out", "o")
    beside = name.replace(".", ".latest.")
    assert done.exit_code == 0 and f"beside it, as {beside}" in done.output and len(contents(tmp_path / "o")) == 5
    assert "Profit 1,000.00" in hybrid_command("check", "sale.yaml", f"o/{beside}").output


def test_a_result_outlives_its_folders_disk(hybrid_command, engine, tmp_path, monkeypatch):
    disk = FaultyDisk(monkeypatch, tmp_path / "o")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    engine(lambda case, **_: setattr(disk, "fails", lambda name, paths: bool(paths)) or solved())
    done = hybrid_command("solve", "sale.yaml", "--out", "o")
    assert done.exit_code == 2 and "Profit 1,000.00" in done.output and ".partial" not in done.output
    assert read_json(Path(re.search(r"kept in (.*)\.", done.output)[1], "schedule.json"))["profit"] == 1000


def test_bad_input_is_still_explained_where_the_older_result_is_locked(hybrid_command, tmp_path, monkeypatch):
    hybrid.write_result(CASE, solved(), "o")
    FaultyDisk(monkeypatch, tmp_path).lock(tmp_path / "o" / "schedule.xlsx")
    done = hybrid_command("solve", "absent.yaml", "--out", "o")
    assert done.exit_code == 2 and "no such file" in done.output and "earlier result stays" in done.output
