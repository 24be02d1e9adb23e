import subprocess
import sys

import pyomo.environ as pyomo
import pytest

import hybrid
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.grid import frame_around, idle, subdivided
from cases.solving.problem import Problem
from hybrid.thesis.pyomo_solver import _concrete_model
from lp_stage.quality.tracers import Quality
from lp_stage.rules.formulation import formulate
from lp_stage.solver import highs

SOLVE_ON_BOTH = """
from ortools.sat.python import cp_model

highs = highspy.Highs()
highs.silent()
highs.maximize(highs.addVariable(ub=3))
model, solver = cp_model.CpModel(), cp_model.CpSolver()
model.maximize(model.new_int_var(0, 4, "x"))
solver.solve(model)
print(highs.getObjectiveValue(), solver.objective_value)
"""


@pytest.mark.parametrize("imports", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"])
def test_highs_and_cp_sat_share_a_process_in_either_order(imports):
    done = subprocess.run([sys.executable, "-c", f"import {imports}{SOLVE_ON_BOTH}"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "3.0 4.0"), done.stderr


@pytest.mark.parametrize("lineup", ["free", "pooled"])
@pytest.mark.parametrize("name", ["swing", "heel", "pinned", "campaign"])
def test_our_link_to_highs_gives_the_optimum_that_pyomos_own_does(name, lineup):
    problem = Problem(Plant(hybrid.read_case(name)))
    flows = idle(problem, subdivided(problem, problem.events, problem.plant.horizon / 4))
    model = formulate(problem, frame_around(problem, flows, reach=problem.plant.horizon, **{lineup: True}))
    Quality(model).finish()
    ours = highs.solve(model.program, Budget(), options={"mip_rel_gap": 0})
    assert ours.finished
    assert model.program.profit @ ours.values == pytest.approx(ours.objective, rel=1e-7)
    matrix = model.program.matrix()
    theirs = _concrete_model(matrix)
    pyomo.SolverFactory("highs").solve(theirs, options={"mip_rel_gap": 0, "threads": 1})
    assert ours.objective == pytest.approx(pyomo.value(theirs.profit) + matrix.offset, rel=1e-7)
