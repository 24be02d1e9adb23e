"""A diving heuristic: rounds an LP's choices one after another, each time solving on from the last basis."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from lp_stage.solver import highs
from lp_stage.solver.program import Program

_WHOLE, _NEARLY = 1e-4, 0.8
_DOUBT = 0.15
"""The share by which a value is taken to be off at random, so that one dive is not the next."""
_SECONDS_TO_PIVOT = 2.5e-8
"""For each row. It puts the effort in terms that do not depend on the clock."""
_ONE_SOLVE = 0.08
"""The share of the effort beyond which a rounding counts as failed."""


class Diver:
    """Each of the `choices` is some variables that add up to 1. All its dives share the budget's effort.

    The next to be rounded is the one whose largest value and priority add up to the most.
    """

    def __init__(self, program: Program, choices: Sequence[Ints], priorities: Floats, budget: Budget) -> None:
        self._program, self._matrix, self._budget = program, program.matrix().fractional(), budget
        columns = self._matrix.columns
        places = [np.flatnonzero(np.isin(columns, each)) for each in choices]
        self._choices = [each for each in places if len(each)]
        self._priorities = priorities[[len(each) > 0 for each in places]]
        self._solver = highs.loaded(self._matrix.in_units(), budget, {"solver": "ipm", "simplex_scale_strategy": 0})
        self._pivots = budget.effort / _SECONDS_TO_PIVOT / max(len(self._matrix.rows), 1000)
        self.relaxed = self._solve()
        """The objective with nothing rounded."""
        highs.set_option(self._solver, "solver", "simplex")
        highs.set_option(self._solver, "simplex_iteration_limit", int(_ONE_SOLVE * self._pivots))
        self._root = self._solver.getBasis()

    def dive(self, dear: float, rng: Generator) -> highs.Solution:
        """Where a rounding loses more than what is `dear`, its opposite is tried too."""
        if self.relaxed == -math.inf:
            return highs.Solution(None)
        highs.require(self._solver.setBasis(self._root), "a basis")
        every = np.concatenate(self._choices)
        self._bound(every, self._matrix.lower[every], self._matrix.upper[every])
        objective = self._solve()
        while objective > -math.inf:
            values = np.array(self._solver.getSolution().col_value)
            likeliest = np.array([each[values[each].argmax()] for each in self._choices])
            is_open = np.abs(values[likeliest] - 0.5) < 0.5 - _WHOLE
            if not len(likeliest := likeliest[is_open]):
                return highs.read(self._solver, self._program, self._matrix)
            leaning = values[likeliest] * rng.uniform(1 - _DOUBT, 1.0, len(likeliest))
            sure = likeliest[leaning > _NEARLY * (1 - _DOUBT / 2)]
            one = likeliest[[(leaning + self._priorities[is_open]).argmax()]]
            if len(sure) > 1:
                if (rounded := self._solve_with(sure, 1.0)) > objective - dear:
                    objective = rounded
                    continue
                self._bound(sure, self._matrix.lower[sure], self._matrix.upper[sure])
            if (up := self._solve_with(one, 1.0)) < objective - dear:
                up = down if (down := self._solve_with(one, 0.0)) > up else self._solve_with(one, 1.0)
            objective = up
        return highs.Solution(None)

    def _bound(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        status = self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        highs.require(status, "new limits")

    def _solve_with(self, columns: Ints, value: float) -> float:
        self._bound(columns, np.full(len(columns), value), np.full(len(columns), value))
        return self._solve()

    def _solve(self) -> float:
        if self._budget.spent or self._pivots < 1:
            return -math.inf
        highs.run(self._solver, self._budget)
        self._pivots -= self._solver.getInfo().simplex_iteration_count
        return highs.optimum(self._solver) * self._matrix.units.money
