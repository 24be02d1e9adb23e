"""The time limit on its way to solvers that need a licence, seen through a stand-in for Pyomo's link."""

import math
import subprocess
import time

import pyomo.environ
import pytest

from hybrid.thesis.pyomo_solver import answer
from lp_stage.solver.program import Program


class OverrunningLink:
    def __init__(self):
        self.options = {}

    def solve(self, model, timelimit, **_):
        self.timelimit = timelimit
        raise subprocess.TimeoutExpired("solver", timelimit)


@pytest.fixture
def link(monkeypatch):
    link = OverrunningLink()
    monkeypatch.setattr(pyomo.environ, "SolverFactory", lambda name: link)
    return link


def matrix():
    program = Program()
    program.variables("x", (1,), upper=1.0, profit=1.0)
    return program.matrix()


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("gurobi", {"TimeLimit": 7}),
        ("gurobi_direct", {"TimeLimit": 7}),
        ("cplex_direct", {"timelimit": 7}),
        ("xpress_direct", {"timelimit": 7}),
        ("cbc", {}),
    ],
)
def test_the_time_limit_goes_by_the_name_that_the_solver_knows(link, solver, options):
    assert answer(matrix(), solver, 7.5, time.time() + 3600) == (None, False)
    assert link.options == options and link.timelimit == 7


def test_a_huge_time_limit_fits_a_count_of_milliseconds(link):
    answer(matrix(), "glpk", math.inf, math.inf)
    assert 1000 * link.timelimit < 2**31
