"""Solves a program on any installed Pyomo solver.

Pyomo's links cannot be interrupted, and some hold the interpreter lock or take over its output. So each solve has a
process of its own, which runs `solver_process` and is ended when the budget is.
"""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from cases.solving.budget import Budget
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
    with TemporaryDirectory(prefix="hybrid-") as name:
        folder = Path(name)
        request = matrix, solver, budget.effort, time.time() + budget.left - _TO_ANSWER
        (folder / "request").write_bytes(pickle.dumps(request))
        if not _run(folder, budget):
            return Solution(None)
        if not (folder / "answer").exists():
            said = (folder / "log").read_text(errors="replace").strip().splitlines()
            raise RuntimeError(f"the solver {solver} failed: {said[-1] if said else 'it gave no reason'}")
        live, finished = pickle.loads((folder / "answer").read_bytes())
    if live is None:
        return Solution(None, finished=finished)
    values = program.lower.copy()
    values[matrix.columns] = live
    return Solution(values, float(program.profit @ values), finished=finished)


def _run(folder: Path, budget: Budget) -> bool:
    """Whether the process ended before the budget did."""
    command = [sys.executable, "-P", "-m", "hybrid.thesis.solver_process", str(folder)]
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "TMPDIR": str(folder)}
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=settings, start_new_session=True
        ) as child,
    ):
        while child.poll() is None and not budget.spent:
            time.sleep(0.02)
        ended = child.poll() is not None
        child.kill()
    return ended
