"""Runs CP-SAT within a budget."""

from ortools.sat.python import cp_model

from cases.solving.budget import Budget, watched

_WORK_PER_SECOND = 0.6
"""CP-SAT's deterministic time in about a second."""


def solve_within(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    budget: Budget,
    collector: cp_model.CpSolverSolutionCallback | None = None,
) -> cp_model.CpSolverStatus:
    """The clock ends it too, unless it is repeatable: bounds can creep for seconds, which counts as no work."""
    settings = solver.parameters
    settings.num_workers, settings.catch_sigint_signal = 1, False
    settings.max_time_in_seconds = budget.seconds
    settings.max_deterministic_time = _WORK_PER_SECOND * budget.effort
    with watched(budget, solver.stop_search):
        return solver.solve(model, collector)
