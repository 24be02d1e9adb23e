"""Solves a program on any installed Pyomo solver.

Pyomo's links cannot be interrupted, and some hold the interpreter lock or take over its output. So each solve has a
process of its own, which is ended when the budget is.
"""

import time
from functools import partial
from tempfile import TemporaryDirectory

from cases.solving.budget import Budget
from hybrid.processes.caller import ChildFailed, call_in_child
from hybrid.thesis.pyomo_solver import answer_in
from lp_stage.solver.highs import Solution
from lp_stage.solver.program import Program

_TO_ANSWER = 1.0
"""Seconds between the solver's time limit and ours."""


def installed_as(name: str) -> str | None:
    """Pyomo's name for this solver, or else for its Python link. None if neither is installed."""
    from pyomo.common.log import LoggingIntercept
    from pyomo.environ import SolverFactory

    with LoggingIntercept(module="pyomo"):
        for known in name, f"{name}_direct":
            if known in SolverFactory and known[0] != "_" and SolverFactory(known).available(exception_flag=False):
                return known
    return None


def solve(program: Program, budget: Budget, solver: str) -> Solution:
    """Maximise. Raises `RuntimeError`, with the solver's last words, if it fails."""
    matrix = program.matrix()
    if matrix.contradictory or budget.spent:
        return Solution(None, finished=matrix.contradictory)
    with TemporaryDirectory(prefix="hybrid-", ignore_cleanup_errors=True) as folder:
        call = partial(answer_in, folder, matrix, solver, budget.effort, time.time() + budget.left - _TO_ANSWER)
        try:
            live, finished = call_in_child(call, solver, lambda: budget.spent) or (None, False)
        except ChildFailed as failure:
            raise RuntimeError(f"the solver {solver} failed: {failure}") from failure
    if live is None:
        return Solution(None, finished=finished)
    values = program.lower.copy()
    values[matrix.columns] = live
    return Solution(values, float(program.profit @ values), finished=finished)
