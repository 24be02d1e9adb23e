"""Where results go, and that no run costs another case its own."""

from pathlib import Path

import pytest

import hybrid
from cases.writers import write_case
from hybrid.output.lock import locked
from tests.output.faulty_disk import contents
from tests.output.samples import CASE, case_data, case_file, solved
from tests.processes import ENDLESS, HYBRID, read_json, started, until


@pytest.fixture
def solve(hybrid_command, monkeypatch):
    """Each result sells as many m³ as its case's price, which tells the results apart."""
    monkeypatch.setitem(vars(hybrid), "solve", lambda case, **_: solved(case.outlets["ship"].price))
    return lambda *arguments: hybrid_command("solve", *arguments)


def priced(path, price):
    return case_file(Path(path), case_data(price=price))


def results():
    return {file.parent.as_posix(): read_json(file)["transfers"][0]["volume"] for file in Path().rglob("schedule.json")}


def test_cases_with_a_named_base_each_have_a_folder(solve):
    case_file(Path("plant.yaml"))
    for week in (1, 2, 3):
        solve(case_file(Path(f"week{week}.yaml"), {"base": "plant.yaml", "outlets": {"ship": {"price": week}}}))
    assert results() == {"out/week1": 1, "out/week2": 2, "out/week3": 3}


def test_files_of_one_name_each_keep_a_folder_through_edits(solve):
    for price, name in enumerate(["a/week.yaml", "b/week.yaml", "a/week.json", "b/week.yaml", "b/week.yaml"], 1):
        assert solve(priced(name, price)).exit_code == 0
    assert results() == {"out/week": 1, "out/week~2": 5, "out/week~2/previous": 4, "out/week~3": 3}


def test_a_folder_of_tables_and_a_bundled_case_go_by_their_names(solve, hybrid_command, monkeypatch):
    write_case(CASE, "week 7")
    solve("week 7/")
    monkeypatch.setitem(vars(hybrid), "solve", lambda case, **_: 1 / 0)
    hybrid_command("solve", "small/heel")
    assert sorted(folder.name for folder in Path("out").iterdir()) == ["heel", "week-7"]


def test_cases_sent_to_one_folder_lose_nothing(solve):
    for week in (1, 2, 3):
        done = solve(priced(f"week{week}.yaml", week), "--out", "o")
    assert "previous-2" in done.output
    solve("absent.yaml", "--out", "o")
    assert results() == {"o/previous": 3, "o/previous-2": 1, "o/previous-3": 2}


def test_the_plan_that_a_new_case_starts_from_is_kept_for_good(solve):
    solve(priced("monday.yaml", 1), "--out", "o")
    for price in (2, 3, 4):
        solve(priced("tuesday.yaml", price), "--out", "o", "--start-from", "o/schedule.json")
    assert results() == {"o": 4, "o/previous": 3, "o/previous-2": 1}


def test_a_case_that_no_longer_reads_has_its_result_set_aside_and_a_mistyped_name_does_not(solve):
    solve(priced("week.yaml", 1))
    assert solve("week.yml").exit_code == 2 and results() == {"out/week": 1}
    Path("week.yaml").write_text("tanks: [")
    assert solve("week.yaml").exit_code == 2 and results() == {"out/week/previous": 1}


@pytest.mark.parametrize("case", ["week.yaml", "absent.yaml"])
def test_a_folder_in_use_is_refused_and_left_alone(solve, case):
    solve(priced("week.yaml", 1), "--out", "o")
    before = contents(Path("o"))
    with locked(Path("o")):
        done = solve(case, "--out", "o")
    assert done.exit_code == 2 and "another run is writing to o" in done.output and contents(Path("o")) == before


def test_a_solve_holds_its_folder_until_it_is_killed(solve, tmp_path):
    with started(*HYBRID, "solve", "blend-shop", "--out", tmp_path / "o", *ENDLESS):
        until((tmp_path / "o" / "case.yaml").exists)
        assert solve(priced("week.yaml", 1), "--out", "o").exit_code == 2
    assert solve("week.yaml", "--out", "o").exit_code == 0
