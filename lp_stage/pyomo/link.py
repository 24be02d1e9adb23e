"""Solves a linear Pyomo model on HiGHS.

Pyomo's own link cannot be called off, and takes over the process's output while it runs. This one has Pyomo compile
the model, as its direct links do.
"""

from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from cases.solving.budget import Budget
from lp_stage.pyomo.model import one_at_a_time
from lp_stage.solver import highs
from lp_stage.solver.program import Program
from lp_stage.solver.units import Units

_NOT_VOLUMES = ("time", "hours", "hours_in_use")


def solve(model: Any, budget: Budget, units: Units) -> bool:
    """Whether it found the optimum. If so, the variables hold it, and `model.dual` the marginal values of the rows."""
    with one_at_a_time():
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None)
    if not form.columns:
        return True
    sign = -int(form.objectives[0].sense)
    program, limits = Program(units), np.asarray(form.rhs, dtype=float)
    lower, upper = np.array([variable.bounds for variable in form.columns], dtype=float).T
    columns = program.variables(
        "variables",
        lower.shape,
        np.nan_to_num(lower, nan=-np.inf),
        np.nan_to_num(upper, nan=np.inf),
        sign * form.c.toarray()[0],
        integer=[variable.is_integer() for variable in form.columns],
        sized=[variable.parent_component().local_name not in _NOT_VOLUMES for variable in form.columns],
    )
    side = np.array([row.bound_type for row in form.rows])
    rows = program.sparse_rows(
        "rows", form.A, columns, np.where(side > 0, -np.inf, limits), np.where(side < 0, np.inf, limits)
    )
    solution = highs.solve_lp(program, budget)
    if solution.values is None or solution.row_values is None:
        return False
    for variable, value in zip(form.columns, solution.values[columns].tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    if model.component("dual") is None:
        return True
    model.dual.clear()
    for row, value in zip(form.rows, (sign * solution.row_values[rows]).tolist(), strict=True):
        model.dual[row.constraint] = model.dual.get(row.constraint, 0.0) + value
    return True
