"""An LP that is kept alive in HiGHS while a MILP's binaries take one set of values after another."""

import math
from typing import Any

import highspy
import numpy as np
from attrs import evolve, frozen

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.budget import Budget
from lp_stage.screen.benders import BendersCuts
from lp_stage.screen.reduction import TOLERANCE, Limits, Reduction
from lp_stage.solver import highs
from lp_stage.solver.aggregation import aggregated
from lp_stage.solver.program import Matrix

_OPTIONS = highs.DEVEX | {
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
_MOST_PIVOTS = 400
_SURPLUS_ROWS = 1.15
"""Times the rows that were last needed, beyond which the slack ones are dropped."""
_SECONDS_FOR_LIMITS, _SECONDS_TO_START, _SECONDS_TO_PIVOT = 3e-8, 5e-7, 2.5e-8
"""For each row and column. They put the work that is done in terms that do not depend on the clock."""
_SECONDS_TO_ASK, _SECONDS_TO_CALL = 2e-4, 6e-4
_Status = highspy.HighsModelStatus


@frozen(eq=False)
class _Start:
    limits: Limits
    rows: Ints
    basis: highspy.HighsBasis
    values: Floats


class LiveProgram:
    """Each solve starts from the basis that was last kept. HiGHS holds only the rows that have been needed.

    It must be used within `highs.on_this_thread`.
    """

    def __init__(self, matrix: Matrix, binaries: Ints, followers: Ints, budget: Budget) -> None:
        self._whole, self._budget = matrix, budget
        self._small = aggregated(matrix.in_units(), np.append(binaries, followers))
        columns = self._small.matrix.columns
        places = np.searchsorted(columns, binaries), np.flatnonzero(np.isin(columns, followers))
        self._reduction = Reduction(self._small.matrix, *places)
        self._lp = lp = self._reduction.matrix
        self._size, self._pattern = len(lp.columns), abs(lp.entries)
        self._cuts: BendersCuts | None = None
        self._rows = np.zeros(0, dtype=np.int64)
        # The dual method can stop at a bound only if it minimises.
        empty = evolve(lp.part(self._rows, np.arange(self._size)), profit=-lp.profit, offset=0.0)
        self._highs: Any = highs.loaded(evolve(empty, integer=np.zeros_like(lp.integer)), budget, _OPTIONS)
        highs.require(self._highs.changeObjectiveSense(highspy.ObjSense.kMinimize), "a change of sense")
        self._held = Limits(np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper), 0.0)
        self._start: _Start | None = None
        self._values, self._needed = np.zeros(self._size), 0
        self.work = 0.0
        """About the seconds spent since the first solve."""

    def profit(self, binaries: Floats, to_beat: float = -math.inf) -> float:
        """The most that these values allow; minus infinity as soon as that is sure to be less than `to_beat`."""
        money = self._whole.units.money
        self.work += _SECONDS_FOR_LIMITS * len(self._held.low) + _SECONDS_TO_ASK
        limits = self._reduction.limits(binaries)
        if limits is None:
            return -math.inf
        self._cuts = self._cuts or BendersCuts(self._lp, limits)
        if (bound := money * self._cuts.bound(limits)) < to_beat:
            return -math.inf
        if self._start and self._is_optimal(self._start, limits, bound / money):
            self._go_back(self._start)
            self._hold(limits)
            self._values = self._start.values
            return bound
        if (wanted := self._reduction.binding(limits)) is None:
            return -math.inf
        if self._start:
            self._go_back(self._start)
            changed = limits.differ_from(self._start.limits)
            wanted &= changed[self._size :] | (self._pattern @ changed[: self._size] > 0)
        self._hold(limits)
        highs.set_option(self._highs, "objective_bound", limits.offset - to_beat / money)
        while self._solved(wanted):
            if (profit := money * (limits.offset - self._highs.getObjectiveValue())) < to_beat:
                break
            wanted = self._room() < -TOLERANCE
            wanted[self._rows] = False
            if not wanted.any():
                return float(profit)
        return -math.inf

    def keep(self) -> None:
        """Start from the last solve, which must have given a profit."""
        if len(self._rows) > _SURPLUS_ROWS * self._needed and not (self._start and self._values is self._start.values):
            is_basic = np.zeros(len(self._rows), dtype=bool)
            basic = self._highs.getBasicVariables()[1]
            is_basic[-1 - basic[basic < 0]] = True
            self._delete(np.flatnonzero(is_basic & (self._room()[self._rows] > TOLERANCE)))
            self._needed = len(self._rows)
        if self._start is None:
            highs.set_option(self._highs, "simplex_iteration_limit", _MOST_PIVOTS)
            highs.set_option(self._highs, "time_limit", math.inf)
            self.work = 0.0
        self._start = _Start(self._held, self._rows, self._highs.getBasis(), self._values)

    def write(self, values: Floats) -> None:
        """Put the last solve's values among those of all the program's variables."""
        small, own = self._small, np.zeros(len(self._small.matrix.columns))
        own[self._reduction.columns] = self._values
        values[self._whole.columns] = (small.scale @ own + small.shift) * self._whole.column_unit

    def _is_optimal(self, start: _Start, limits: Limits, bound: float) -> bool:
        """Whether the values that were kept lie within other limits, and reach their bound."""
        if bound > limits.offset + (self._lp.profit * start.values).sum() + 100 * TOLERANCE:
            return False
        both = np.append(start.values, self._lp.entries @ start.values)
        return bool((np.abs(both - both.clip(limits.low, limits.high)) <= TOLERANCE).all())

    def _room(self) -> Floats:
        sums, limits = self._lp.entries @ self._values, self._held
        return np.asarray(np.minimum(sums - limits.low[self._size :], limits.high[self._size :] - sums))

    def _go_back(self, start: _Start) -> None:
        if self._held is not start.limits:
            self._delete(np.arange(len(start.rows), len(self._rows)))
            highs.require(self._highs.setBasis(start.basis), "a basis")

    def _delete(self, places: Ints) -> None:
        if len(places):
            highs.require(self._highs.deleteRows(len(places), places.astype(np.int32)), "to delete rows")
            self._rows = np.delete(self._rows, places)

    def _hold(self, limits: Limits) -> None:
        changed, solver = limits.differ_from(self._held), self._highs
        columns, places = np.flatnonzero(changed[: self._size]), np.flatnonzero(changed[self._size + self._rows])
        rows = self._size + self._rows[places]
        for change, own, held in (solver.changeColsBounds, columns, columns), (solver.changeRowsBounds, places, rows):
            highs.require(change(len(own), own.astype(np.int32), limits.low[held], limits.high[held]), "new limits")
        self._held = limits

    def _solved(self, wanted: Mask) -> bool:
        """Solve with these rows too. True at an optimum."""
        solver, limits = self._highs, self._held
        wanted[self._rows] = False
        if len(rows := np.flatnonzero(wanted)):
            entries, low, high = self._lp.entries[rows], limits.low[self._size + rows], limits.high[self._size + rows]
            added = solver.addRows(
                len(rows), low, high, entries.nnz, entries.indptr[:-1], entries.indices, entries.data
            )
            highs.require(added, "new rows")
            self._rows = np.append(self._rows, rows)
        if self._start:
            solver.run()  # Its pivots are limited, so it need not be watched.
        else:
            highs.run(solver, self._budget)
        pivots, status = solver.getInfoValue("simplex_iteration_count")[1], solver.getModelStatus()
        size = self._size + len(self._rows)
        self.work += _SECONDS_TO_CALL + size * (_SECONDS_TO_START + _SECONDS_TO_PIVOT * pivots)
        if self._cuts and status in (_Status.kOptimal, _Status.kObjectiveBound):
            solution = solver.getSolution()
            self._cuts.add(self._rows, -np.array(solution.row_dual))
            self._values = np.array(solution.col_value) if status == _Status.kOptimal else self._values
        return bool(status == _Status.kOptimal)
