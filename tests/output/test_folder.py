import attrs
import openpyxl
import pytest
import yaml

import hybrid
from cases.atomic import write_whole
from cases.readers import case_from_data
from hybrid.output.folder import OutputFolder, folder_name
from hybrid.output.lock import locked
from hybrid.provenance import case_hash
from hybrid.schedule.files import read_schedule
from tests.output.faulty_disk import contents
from tests.output.samples import CASE, case_data, case_file, nearly_solved, selling, solved, unsolved
from tests.processes import read_json


def names(files):
    return sorted(file.name for file in files)


def test_every_file_is_written_and_reads_back(tmp_path):
    files = hybrid.write_result(CASE, solved(), tmp_path / "new" / "folder")
    assert names(files) == ["case.yaml", "report.html", "schedule.json", "schedule.xlsx", "transfers.csv"]
    assert names(files[0].parent.iterdir()) == [".lock", *names(files)]
    case = hybrid.read_case(files[0].parent / "case.yaml")
    assert case == CASE
    for name in ("schedule.json", "transfers.csv", "schedule.xlsx"):
        verdict = hybrid.check(case, read_schedule(files[0].parent / name, case))
        assert verdict.valid and verdict.profit == pytest.approx(1000)


def test_the_json_records_the_search_and_what_made_it(tmp_path):
    hybrid.write_result(CASE, solved(), tmp_path)
    data = read_json(tmp_path / "schedule.json")
    assert (data["status"], data["stop"], data["bound"], data["gap"]) == ("feasible", "no-improvement", 1250, 0.2)
    assert data["history"] == [[0.5, 1000]] and data["bound_history"] == [[0.1, 1250]]
    assert data["stages"]["lp"]["earned"] == data["parts"]["sales"] == 1000
    made = data["provenance"]
    assert made["case_hash"] == case_hash(CASE) and made["seed"] == 0 and made["options"]["method"] == "hybrid"
    assert {"hybrid-refinery-scheduler", "ortools", "highspy", "pyomo"} <= set(made["versions"])


def test_the_hash_follows_content_and_not_layout(tmp_path):
    data = case_data()
    case_file(tmp_path / "plant.yaml", {key: data.pop(key) for key in ("lines", "tanks")})
    split = hybrid.read_case(case_file(tmp_path / "week.yaml", data | {"base": "plant.yaml"}))
    assert case_hash(split) == case_hash(CASE) == case_hash(case_from_data(case_data(price=10.0)))
    assert case_hash(CASE) != case_hash(case_from_data(case_data(price=10.001)))


def test_failures_leave_no_older_result_in_place_and_lose_none(tmp_path):
    hybrid.write_result(CASE, solved(), tmp_path)
    for _ in range(2):
        assert names(hybrid.write_result(CASE, unsolved(), tmp_path)) == ["case.yaml", "no-schedule.json"]
        assert read_json(tmp_path / "previous" / "schedule.json")["profit"] == 1000
    assert "no-schedule.json" not in names(hybrid.write_result(CASE, solved(), tmp_path))


def test_the_report_of_a_failed_attempt_does_not_displace_that_of_a_schedule(tmp_path):
    hybrid.write_result(CASE, solved(), tmp_path)
    good = contents(tmp_path)
    for result in (nearly_solved(), nearly_solved(), unsolved()):
        hybrid.write_result(CASE, result, tmp_path)
        assert contents(tmp_path / "previous") == good
        assert (tmp_path / "report.html").exists() == (result.explanation is not None)


def test_a_best_effort_is_marked_in_every_file(tmp_path):
    hybrid.write_result(CASE, unsolved(best_effort=selling(120.0)), tmp_path)
    data = read_json(tmp_path / "schedule.json")
    assert data["best_effort"] and not data["valid"] and data["broken"][0].startswith("R8")
    for name in ("schedule.json", "transfers.csv", "report.html"):
        assert "NOT VALID" in (tmp_path / name).read_text(encoding="utf-8")
    for sheet in openpyxl.load_workbook(tmp_path / "schedule.xlsx"):
        assert "NOT VALID" in sheet["A2"].value


def test_a_case_file_of_the_users_is_left_alone(tmp_path):
    hybrid.write_result(CASE, solved(), tmp_path)
    edited = (tmp_path / "case.yaml").read_text() + "# mine now\n"
    (tmp_path / "case.yaml").write_text(edited)
    for name in ("first", "second"):
        hybrid.write_result(attrs.evolve(CASE, name=name), solved(), tmp_path)
        assert (tmp_path / "case.yaml").read_text() == edited
        assert hybrid.read_case(tmp_path / "case-2.yaml").name == name


def test_a_start_file_among_the_previous_results_is_not_replaced(tmp_path):
    for volume in (50.0, 60.0):
        hybrid.write_result(CASE, solved(volume), tmp_path)
    start = tmp_path / "previous" / "schedule.json"
    OutputFolder(tmp_path, start_file=start).prepare()
    assert read_json(start)["profit"] == 500
    assert read_json(tmp_path / "previous-2" / "schedule.json")["profit"] == 600


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    file = tmp_path / "schedule.json"
    file.write_text("old")

    def fill_the_disk(scratch):
        scratch.write_text("ha")
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match=r"cannot write .*schedule\.json: No space"):
        write_whole(file, fill_the_disk)
    assert file.read_text() == "old" and list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("label", "name"), [("../up", "up"), ("a/b\\c: d", "a-b-c-d"), ("..", "case"), ("NUL", "_NUL"), ("Mauá", "Mauá")]
)
def test_a_name_makes_one_harmless_folder(label, name):
    assert folder_name(label) == name


def test_every_file_names_its_unit_even_the_usual_one(tmp_path):
    hybrid.write_result(CASE, solved(), tmp_path)
    record = read_json(tmp_path / "schedule.json")
    assert record["volume_unit"] == record["measures"]["volume"] == "m3"
    assert yaml.safe_load((tmp_path / "case.yaml").read_text())["measures"] == {"volume": "m3", "rate": "hour"}
    assert ",m3," in (tmp_path / "transfers.csv").read_text()
    assert "money in $" in openpyxl.load_workbook(tmp_path / "schedule.xlsx")["Summary"]["A2"].value
    hybrid.write_result(CASE, unsolved(), tmp_path)
    assert read_json(tmp_path / "no-schedule.json")["measures"]["volume"] == "m3"


def test_cases_of_one_name_delete_only_their_own_results(tmp_path):
    dearer = case_from_data(case_data(price=20))
    for case, volume in ((CASE, 10.0), (CASE, 20.0), (CASE, 30.0), (dearer, 40.0), (dearer, 50.0), (dearer, 60.0)):
        hybrid.write_result(case, attrs.evolve(solved(volume), provenance={}), tmp_path)
    kept = {file.parent.name: read_json(file)["transfers"][0]["volume"] for file in tmp_path.glob("*/schedule.json")}
    assert kept == {"previous": 50, "previous-2": 20, "previous-3": 30}
    assert hybrid.read_case(tmp_path / "previous-3" / "case.yaml") == CASE


def test_another_cases_failure_is_kept_with_its_case(tmp_path):
    hybrid.write_result(CASE, solved(), tmp_path)
    hybrid.write_result(CASE, nearly_solved(), tmp_path)
    good, failed = contents(tmp_path / "previous"), {k: v for k, v in contents(tmp_path).items() if "/" not in k}
    hybrid.write_result(case_from_data(case_data(price=20)), solved(), tmp_path)
    assert (contents(tmp_path / "previous"), contents(tmp_path / "previous-2")) == (failed, good)


def test_a_folder_that_another_run_holds_is_refused_and_left_alone(tmp_path):
    hybrid.write_result(CASE, solved(), tmp_path)
    before = contents(tmp_path)
    with locked(tmp_path):
        with pytest.raises(OSError, match="another run is writing to"):
            hybrid.write_result(CASE, solved(50.0), tmp_path)
        with pytest.raises(OSError, match="another run is writing to"):
            hybrid.batch(CASE, tmp_path)
    assert contents(tmp_path) == before
