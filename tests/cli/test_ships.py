"""Ships and a case's own units, in the terminal and in the result folder."""

import csv
import json

import hybrid
from tests.output.harbour import HARBOUR, RESULT
from tests.output.samples import CASE, solved


def test_a_result_lists_its_ships_and_keeps_its_units(hybrid_command, tmp_path):
    hybrid.write_result(HARBOUR, RESULT, "o")
    _, term, spot = csv.DictReader((tmp_path / "o" / "ship-calls.csv").read_text().splitlines())
    assert [term[key] for key in ("end", "wait", "demurrage", "currency")] == [
        "2025-03-10 13:00",
        "6.0",
        "1500.0",
        "EUR",
    ]
    assert (spot["name"], spot["start"]) == ("'=Spot", "")
    assert json.loads((tmp_path / "o" / "schedule.json").read_text())["measures"]["volume"] == "kbbl"
    assert hybrid.read_case("o/case.yaml") == HARBOUR

    said = [" ".join(line.split()) for line in hybrid_command("check", "o/case.yaml", "o").output.splitlines()]
    assert "Outlet Order Min kbbl Max kbbl Delivered kbbl" in said
    assert "arm Term 100.00 130.50 125.500" in said
    assert "Term arm 03-10 08:00 03-10 13:00 6.0 3.0 1,500" in said


def test_an_older_table_of_ships_does_not_stay_beside_a_result_without_any(tmp_path):
    hybrid.write_result(HARBOUR, RESULT, tmp_path)
    hybrid.write_result(CASE, solved(), tmp_path)
    assert list(tmp_path.rglob("ship-calls.csv")) == [tmp_path / "previous" / "ship-calls.csv"]


def test_results_in_different_units_are_not_compared(hybrid_command):
    hybrid.write_result(HARBOUR, RESULT, "a")
    hybrid.write_result(CASE, solved(), "b")
    done = hybrid_command("compare", "a", "b")
    assert done.exit_code == 2 and "kbbl" in done.output
