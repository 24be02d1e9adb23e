"""Hands a MILP to a Pyomo solver, and waits for its answer."""

import os
import subprocess
import tempfile
import time
from typing import Any

import numpy as np

from cases.solving.arrays import Floats
from lp_stage.solver.program import Matrix

_TIME_LIMIT_OPTIONS = {
    "TimeLimit": ("gurobi", "gurobi_direct", "gurobi_persistent"),
    "timelimit": ("cplex_direct", "cplex_persistent", "xpress", "xpress_direct", "xpress_persistent"),
    "dparam.optimizer_max_time": ("mosek", "mosek_direct", "mosek_persistent"),
    "time_limit": ("cuopt",),
    "MaxTime": ("baron",),
}
"""The solver's own option, for each of Pyomo's links that takes `timelimit` and does not pass it on."""
_LONGEST_SECONDS = 2_000_000
"""GLPK, and the wait for any program, count milliseconds in 32 bits."""


def _concrete_model(matrix: Matrix) -> Any:
    """The MILP by number alone, which is quicker to send and to build than one with names."""
    import pyomo.environ as pyomo

    model, entries = pyomo.ConcreteModel(), matrix.entries
    model.x = pyomo.Var(
        range(entries.shape[1]),
        domain=lambda _, i: pyomo.Integers if matrix.integer[i] else pyomo.Reals,
        bounds=lambda _, i: (float(matrix.lower[i]), float(matrix.upper[i])),
    )

    def total(weights: Floats, columns: Any) -> Any:
        return pyomo.quicksum(w * model.x[i] for w, i in zip(weights.tolist(), columns.tolist(), strict=True))

    def rule(_: object, row: int) -> Any:
        span = slice(*entries.indptr[row : row + 2])
        body = total(entries.data[span], entries.indices[span])
        return float(matrix.row_lower[row]), body, float(matrix.row_upper[row])

    model.rules = pyomo.Constraint(range(entries.shape[0]), rule=rule)
    priced = np.flatnonzero(matrix.profit)
    model.profit = pyomo.Objective(expr=total(matrix.profit[priced], priced), sense=pyomo.maximize)
    return model


def answer_in(folder: str, matrix: Matrix, solver: str, effort: float, deadline: float) -> tuple[Floats | None, bool]:
    """For a process of its own. Pyomo's files go in the `folder`, as a process that is killed cannot remove them."""
    tempfile.tempdir = os.environ["TMPDIR"] = folder
    return answer(matrix, solver, effort, deadline)


def answer(matrix: Matrix, solver: str, effort: float, deadline: float) -> tuple[Floats | None, bool]:
    """The values found, if any, and whether the search was complete."""
    from pyomo.environ import SolverFactory

    model, link = _concrete_model(matrix), SolverFactory(solver)
    if hasattr(link, "has_instance"):
        link.set_instance(model)
    seconds = max(int(min(effort, deadline - time.time(), _LONGEST_SECONDS)), 1)
    for option, links in _TIME_LIMIT_OPTIONS.items():
        if solver in links:
            link.options[option] = seconds
    try:
        results = link.solve(model, timelimit=seconds, load_solutions=False)
    except subprocess.TimeoutExpired:  # Pyomo ends a program that overruns by a second.
        return None, False
    ending = str(results.solver.termination_condition)
    impossible = ending in ("infeasible", "infeasibleOrUnbounded")
    if ending in ("error", "solverFailure", "internalSolverError", "licensingProblems"):
        raise RuntimeError(f"it ended with the status {ending}")
    if impossible or not len(results.solution) or ending == "intermediateNonInteger":
        return None, impossible
    model.solutions.load_from(results)
    values = np.array([variable.value or 0.0 for variable in model.x.values()])
    return np.clip(values, matrix.lower, matrix.upper), ending == "optimal"
