"""What is left of a MILP once its binaries have values: an LP whose bounds and limits alone depend on them."""

import numpy as np
from attrs import frozen

from cases.solving.arrays import Floats, Ints, Mask
from lp_stage.solver.program import Matrix

TOLERANCE = 1e-4
"""Loose, as the schedule that a search starts from keeps its own rules only up to rounding."""
_HUGE = 1e12


@frozen(eq=False)
class Limits:
    """`low` and `high` run over the LP's columns and then its rows. `offset` is the profit that is settled."""

    low: Floats
    high: Floats
    offset: float

    def differ_from(self, other: "Limits") -> Mask:
        return np.asarray((self.low != other.low) | (self.high != other.high))


class Reduction:
    """Takes out the columns of the binaries. Each of their `followers` has the least value that they allow."""

    def __init__(self, matrix: Matrix, binaries: Ints, followers: Ints) -> None:
        known = np.append(binaries, followers)
        self.columns = columns = np.setdiff1d(np.arange(len(matrix.lower)), known)
        count = np.diff(matrix.entries[:, columns].indptr)
        self._followers = _Bounds(matrix, followers, binaries, count == 0)
        self._bounds = _Bounds(matrix, columns, known, count == 1)
        rows, logic = np.flatnonzero(count > 1), np.flatnonzero(count == 0)
        self._logic = matrix.entries[logic][:, known], matrix.row_lower[logic], matrix.row_upper[logic]
        self.matrix, self._known = matrix.part(rows, columns), matrix.entries[rows][:, known]
        self._rising, self._falling = self.matrix.entries.maximum(0), self.matrix.entries.minimum(0)
        self._profit = matrix.profit[known]

    def limits(self, binaries: Floats) -> Limits | None:
        """None if the binaries break a row of their own, or leave a column no value."""
        followers, most = self._followers.given(binaries)
        known, (logic, logic_lower, logic_upper) = np.append(binaries, followers), self._logic
        sums = logic @ known
        if _is_crossed(followers, most) or _is_crossed(logic_lower, sums) or _is_crossed(sums, logic_upper):
            return None
        lower, upper = self._bounds.given(known)
        if _is_crossed(lower, upper):
            return None
        matrix, taken = self.matrix, self._known @ known
        return Limits(
            np.append(lower, matrix.row_lower - taken),
            np.append(np.maximum(upper, lower), matrix.row_upper - taken),
            matrix.offset + float(self._profit @ known),
        )

    def binding(self, limits: Limits) -> Mask | None:
        """The rows that can bind within the columns' bounds. None if one cannot be kept."""
        size = len(self.columns)
        low, high = np.maximum(limits.low[:size], -_HUGE), np.minimum(limits.high[:size], _HUGE)
        least, most = self._rising @ low + self._falling @ high, self._rising @ high + self._falling @ low
        if _is_crossed(limits.low[size:], most) or _is_crossed(least, limits.high[size:]):
            return None
        return np.asarray((least < limits.low[size:] - TOLERANCE) | (most > limits.high[size:] + TOLERANCE))


class _Bounds:
    """The bounds that some columns get from the rows that hold one of them, and else only what is known."""

    def __init__(self, matrix: Matrix, columns: Ints, known: Ints, among: Mask) -> None:
        own = matrix.entries[:, columns]
        rows = np.flatnonzero(among & (np.diff(own.indptr) == 1))
        self._column, self._factor = own.indices[own.indptr[rows]], own.data[own.indptr[rows]]
        self._known = matrix.entries[rows][:, known]
        limits = matrix.row_lower[rows], matrix.row_upper[rows]
        self._least, self._most = np.where(self._factor > 0, limits, limits[::-1])
        self._lower, self._upper = matrix.lower[columns], matrix.upper[columns]

    def given(self, values: Floats) -> tuple[Floats, Floats]:
        lower, upper, taken = self._lower.copy(), self._upper.copy(), self._known @ values
        np.maximum.at(lower, self._column, (self._least - taken) / self._factor)
        np.minimum.at(upper, self._column, (self._most - taken) / self._factor)
        return lower, upper


def _is_crossed(lower: Floats, upper: Floats) -> bool:
    return bool((lower > upper + TOLERANCE).any())
