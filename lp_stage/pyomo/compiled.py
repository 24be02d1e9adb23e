"""A lineup's Pyomo model, compiled once, and stated again about other flows.

Pyomo takes longer to build and compile a model than HiGHS takes to solve it from a basis. So only the rows on the
tangent are replaced between solves, and that is done in the compiled form.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from cases.solving.arrays import Ints
from cases.solving.grid import Flows
from cases.solving.mixing import mix
from lp_stage.pyomo.model import one_at_a_time, variables_of
from lp_stage.pyomo.stage import LineupLp
from lp_stage.quality.tracers import Quality
from lp_stage.rules.recipe_rules import recipes
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Program

_PENALTY = 2000.0
"""Typical prices for a m³ off spec. A tangent may be too far off to allow any solution, and the next one mends that."""


def add_constraints(model: Any, function: Callable[[Any], object]) -> None:
    """Call a user's function on the model. Raises `ValueError` if it does more than add to it."""
    profit = model.profit.expr
    returned = function(model)
    if list(model.component_data_objects(Objective, active=True)) != [model.profit] or model.profit.expr is not profit:
        raise ValueError("the objective must stay the profit; to change it, use lp_model and lp_schedule")
    if isinstance(returned, RelationalExpression) or (
        isinstance(returned, Constraint) and returned.model() is not model
    ):
        raise ValueError("a constraint must be added to the model, as in model.name = Constraint(...), not returned")


class Compiled:
    """The model's variables, rules and profit, with whatever has been added to it. It must be linear."""

    def __init__(self, lineup: LineupLp, model: Any) -> None:
        self.lineup, self.problem, stated = lineup, lineup.problem, lineup.slots.program
        restated = {group.rule for group in stated.row_groups if group.first >= lineup.rows_before_quality}
        for rule in model.component_map(Constraint).values():
            if rule.local_name in {*restated, "recipes", "recipes_pause"}:
                rule.deactivate()
        with one_at_a_time():
            form = LinearStandardFormCompiler().write(
                model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
            )
            known = variables_of(model, stated)
        number = {id(variable): place for place, variable in known.items()}
        added = [variable for variable in form.columns if id(variable) not in number]
        self._own, self._added = lineup.variable_count, len(added)
        number |= {id(variable): self._own + place for place, variable in enumerate(added)}
        self._columns = np.array([number[id(variable)] for variable in form.columns], dtype=np.int64)
        self._lower, self._upper = (
            np.append(each[: self._own], [0] * len(added)) for each in (stated.lower, stated.upper)
        )
        self._is_whole = [variable.is_integer() for variable in added]
        for variable in (*known.values(), *added):
            low, high = (variable.value,) * 2 if variable.fixed else variable.bounds
            self._lower[number[id(variable)]] = -np.inf if low is None else low
            self._upper[number[id(variable)]] = np.inf if high is None else high
        self.gains = np.zeros(self._own + len(added))
        """What one unit of each variable adds to the profit."""
        self.gains[self._columns], self.offset = form.c.toarray()[0], float(form.c_offset[0])
        side, limits = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, dtype=float)
        self._entries = form.A.tocoo()
        self._limits = np.where(side > 0, -np.inf, limits), np.where(side < 0, np.inf, limits)

    def about(self, flows: Flows, add_aims: Callable[[SlotModel], Ints]) -> tuple[Quality, Ints]:
        """The model with mixing and recipes on their tangents at these flows, and what `add_aims` returns."""
        slots, stated, first = (
            copy.copy(self.lineup.slots),
            self.lineup.slots.program,
            self.lineup.variables_before_quality,
        )
        slots.frame, slots.program = self.lineup.about(flows), (program := Program(stated.units))
        slots.penalty, slots.slacks, slots._blamed = _PENALTY * self.problem.dearest_price, [], []
        program.variables("rules", (first - program.size,), sized=stated.sized[program.size : first])
        quality = Quality(slots, mix(self.problem, slots.frame.flows))
        program.variables("added", (self._added,), integer=self._is_whole, sized=False)
        program.lower[:], program.upper[:], program.profit[:] = self._lower, self._upper, self.gains
        program.sparse_rows("rules", self._entries, self._columns, *self._limits)
        # These come first, so that their numbers do not shift with the tangent's, and a basis still fits.
        aims, profit = add_aims(slots), program.profit.copy()
        recipes(slots)
        quality.tangent(list(self.problem.tracking.carried))
        quality.finish()
        program.profit[: len(profit)] = profit
        return quality, aims
