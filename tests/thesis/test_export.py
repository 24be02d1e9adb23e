import re
import shutil
import subprocess

import highspy
import numpy as np
import pytest
from attrs import evolve

import hybrid
from hybrid.thesis.model_file import write_model
from lp_stage.solver.program import Program
from tests.thesis.samples import LEFTOVER, case_of, small


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


def by_highs(path):
    return read_back(path).getObjectiveValue()


def by_cbc(path):
    said = subprocess.run(["cbc", path, "solve"], capture_output=True, text=True, check=True).stdout
    assert "###" not in said and "Optimal solution found" in said, said
    return float(re.search(r"Objective value:\s+(\S+)", said)[1])


def by_glpk(path):
    answer, form = path.with_suffix(".txt"), "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", form, path, "-o", answer], capture_output=True, check=True)
    return float(re.search(r"INTEGER OPTIMAL\nObjective:.* = (\S+)", answer.read_text())[1])


def profit_in(path, solver=by_highs):
    return solver(path) * (-1 if path.suffix == ".mps" else 1)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


each_format = pytest.mark.parametrize("suffix", [".lp", ".mps"])
each_solver = pytest.mark.parametrize(
    "solver", [by_highs, pytest.param(by_cbc, marks=needs("cbc")), pytest.param(by_glpk, marks=needs("glpsol"))]
)


@each_format
@each_solver
def test_every_solver_finds_the_same_profit(solver, suffix, tmp_path):
    case, best = small("swing")
    hybrid.export(case, tmp_path / f"model{suffix}")
    assert profit_in(tmp_path / f"model{suffix}", solver) == pytest.approx(best, rel=1e-4)


@each_format
@each_solver
def test_every_solver_reads_each_kind_of_limit_alike(solver, suffix, tmp_path):
    program = Program()

    def variable(lower, upper, profit, **more):
        return program.variables("x", (1,), lower, upper, profit, labels=["a long name " * 30], **more)

    variable(3, 3, 100)
    variable(-7, -2, -1)
    variable(-np.inf, -2, 1)
    variable(4, 1e30, -1)
    variable(0, 9, 0)
    program.row("free", [(1.0, variable(-np.inf, np.inf, -1))], lower=-11)
    program.row("whole", [(2.0, variable(0, np.inf, 1, integer=True))], upper=35)
    for profit in (1, -1):
        program.row("two_sided", [(1.0, variable(0, 50, profit))], 20, 43)
    write_model(program, tmp_path / f"model{suffix}", "Every kind of bound.")
    assert profit_in(tmp_path / f"model{suffix}", solver) == pytest.approx(300 + 7 - 2 - 4 + 11 + 17 + 43 - 20)


@pytest.mark.parametrize(
    ("name", "suffix"), [("heel", ".lp"), ("heel", ".mps"), ("swing", ".LP"), ("lab-hours", ".mps")]
)
def test_highs_reads_the_file_back_to_the_same_optimum(name, suffix, tmp_path):
    case, best = small(name)
    hybrid.export(case, tmp_path / f"model{suffix}")
    assert profit_in(tmp_path / f"model{suffix}") == pytest.approx(best, rel=1e-4)


def test_the_settings_change_the_model(tmp_path):
    hybrid.export(LEFTOVER, tmp_path / "model.lp", relaxed_quality=True)
    assert read_back(tmp_path / "model.lp").getObjectiveValue() > 9000 / 7 + 1
    hybrid.export(small("heel")[0], tmp_path / "model.lp", events=np.int64(6))
    highs = read_back(tmp_path / "model.lp")
    slots = {int(slot) for slot in re.findall(r"\bon\(\w+,(\d+)\)", " ".join(highs.getLp().col_names_))}
    assert slots == set(range(5))


@each_format
@each_solver
def test_any_names_come_out_readable_legal_and_unique(solver, suffix, tmp_path):
    tanks = ["Tanque Ação 1", "T-1", "T+1", "油", "x" * 90]
    case = case_of(
        step=6,
        sources={"feed": {"rate": 10, "price": 2}},
        tanks={name: {"capacity": 100, "switch_cost": 5} for name in tanks},
        lines={f"feed -> {name}": {} for name in tanks},
    )
    hybrid.export(case, tmp_path / f"model{suffix}")
    highs = read_back(tmp_path / f"model{suffix}")
    assert profit_in(tmp_path / f"model{suffix}", solver) == pytest.approx(-245)
    columns, rows = highs.getLp().col_names_, highs.getLp().row_names_
    assert {"volume(feed_to_Tanque_Acao_1,0)", "on(feed_to_T_1,1)", "on(feed_to_T_1,1)#2"} <= set(columns)
    assert "level(Tanque_Acao_1,1)" in rows
    for names in columns, rows:
        assert len(set(names)) == len(names)
        assert all(re.fullmatch(r"[a-z][\w.,()#]{1,99}", name, re.ASCII) for name in names)


def test_a_rule_that_no_variable_can_meet_stays_in_the_file(tmp_path):
    case = case_of(
        step=12,
        sources={"feed": {"rate": 10}},
        outlets={"out": {"outages": ["2025-03-10"]}},
        lines={"feed -> out": {}},
    )
    hybrid.export(case, tmp_path / "model.lp")
    assert read_back(tmp_path / "model.lp").getModelStatus() == highspy.HighsModelStatus.kInfeasible


@pytest.mark.parametrize(
    ("name", "events", "error", "message"),
    [
        ("model.txt", None, hybrid.OptionError, r"\.lp or \.mps"),
        ("model.lp", 3, hybrid.OptionError, "from 4, the case's fixed events"),
        ("model.lp", 10**9, hybrid.OptionError, "to 5000"),
        ("absent/model.lp", None, OSError, "cannot write"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_nothing(name, events, error, message, tmp_path):
    with pytest.raises(error, match=message):
        hybrid.export(small("heel")[0], tmp_path / name, events=events)
    assert not list(tmp_path.iterdir())


@each_format
@each_solver
def test_the_file_names_its_units(solver, suffix, tmp_path):
    (case, best), path = small("swing"), tmp_path / f"model{suffix}"
    hybrid.export(case, path)
    assert path.read_text().splitlines()[0][2:] == "Volumes are in m3, times in hours, and money in $."
    hybrid.export(evolve(case, measures=hybrid.Measures(volume="bbl", currency="€")), path)
    assert path.read_text().splitlines()[0][2:] == "Volumes are in bbl, times in hours, and money in EURO SIGN."
    assert profit_in(path, solver) == pytest.approx(best, rel=1e-4)
