"""What an LP's optimum gains as a limit is eased.

A dual value is only an upper limit on that: where several limits bind together, one of them may be given the value of
all. So the LP is solved again, over the directions in which its optimum is free to move.
"""

import numpy as np
from attrs import field, frozen

from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from lp_stage.solver import highs
from lp_stage.solver.program import Program

_BINDING = 1e-6
"""How near to a limit counts as on it, in the solver's units."""


@frozen(eq=False)
class Easing:
    """How far each row's limits shift, and which variables' tops rise by 1, for one unit of change."""

    rows: Ints = field(factory=lambda: np.zeros(0, dtype=np.int64))
    """A row that does not exist has the number -1."""
    shifts: Floats | float = 1.0
    tops: Ints = field(factory=lambda: np.zeros(0, dtype=np.int64))


class Sensitivity:
    """A solved LP. `solution.values` is None if it has no optimum, or time ran out."""

    def __init__(self, program: Program, budget: Budget) -> None:
        self._program, self._budget = program, budget
        self._matrix = matrix = program.matrix()
        self.solution = highs.Solution(None)
        if matrix.contradictory or budget.spent:
            return
        scaled = matrix.in_units()
        self._solver = highs.loaded(scaled, budget, {})
        highs.run(self._solver, budget)
        self.solution = highs.read(self._solver, program, matrix)
        if self.solution.values is not None:
            point = self.solution.values[matrix.columns] / matrix.column_unit
            self._columns = _free_directions(point, scaled.lower, scaled.upper)
            self._rows = _free_directions(scaled.entries @ point, scaled.row_lower, scaled.row_upper)
            self._passed_rows = np.array([scaled.row_lower, scaled.row_upper])
            highs.require(self._solver.changeObjectiveOffset(0.0), "an offset")

    def at_most(self, easing: Easing) -> float:
        """The gain by the dual values."""
        rows, variables = self.solution.row_values, self.solution.variable_values
        assert rows is not None and variables is not None
        return float(rows @ self._shifts(easing) + np.maximum(variables[easing.tops], 0.0).sum())

    def gain(self, easing: Easing) -> float | None:
        """The gain per unit of a small change: minus infinity if it leaves no solution, and None if time is up."""
        if self._budget.spent:
            return None
        matrix, solver = self._matrix, self._solver
        shifts = self._shifts(easing)[matrix.rows] / matrix.row_unit
        raised = np.isin(matrix.columns, easing.tops) / matrix.column_unit
        size = max(np.abs(shifts).max(initial=0.0), raised.max()) or 1.0
        (lower, upper), rows = self._columns, self._rows + shifts / size
        every = np.arange(len(lower), dtype=np.int32)
        highs.require(solver.changeColsBounds(len(every), every, lower, upper + raised / size), "new limits")
        for row in np.flatnonzero((rows != self._passed_rows).any(axis=0)).tolist():
            highs.require(solver.changeRowBounds(row, rows[0, row], rows[1, row]), "new limits")
        self._passed_rows = rows
        highs.run(solver, self._budget)
        moved = highs.read(solver, self._program, matrix)
        return None if moved.values is None and self._budget.spent else float(moved.objective * size)

    def _shifts(self, easing: Easing) -> Floats:
        shifts = np.zeros(self._program.row_count + 1)
        np.add.at(shifts, easing.rows, easing.shifts)
        return shifts[:-1]


def _free_directions(point: Floats, lower: Floats, upper: Floats) -> Floats:
    """Limits on a move from the point: 0 towards a limit that it is on, and none otherwise."""
    near = _BINDING + 1e-10 * np.abs(point)
    return np.array([np.where(point - lower <= near, 0.0, -np.inf), np.where(upper - point <= near, 0.0, np.inf)])
