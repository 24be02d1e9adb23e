"""Benders cuts: the marginal values of any solve bound an LP's profit under any other limits."""

import math

import numpy as np

from cases.solving.arrays import Floats, Ints
from lp_stage.screen.reduction import TOLERANCE, Limits
from lp_stage.solver.program import Matrix

_KEPT = 96


class BendersCuts:
    """The latest cuts, each stated at the `first` limits, from which all others differ in few places."""

    def __init__(self, lp: Matrix, first: Limits) -> None:
        self._lp, self._by_column, self._first, self._count = lp, lp.entries.T.tocsr(), first, 0
        self._values, self._at_first = np.zeros((_KEPT, len(first.low))), np.zeros(_KEPT)

    def bound(self, limits: Limits) -> float:
        first, count = self._first, min(self._count, _KEPT)
        low, high = np.flatnonzero(limits.low != first.low), np.flatnonzero(limits.high != first.high)
        # A matrix product would wake the threads of BLAS, which then spin on the solvers' cores.
        change = (np.minimum(self._values[:count, low], 0.0) * (limits.low[low] - first.low[low])).sum(axis=1)
        change += (np.maximum(self._values[:count, high], 0.0) * (limits.high[high] - first.high[high])).sum(axis=1)
        return limits.offset + float((self._at_first[:count] + change).min(initial=math.inf))

    def add(self, rows: Ints, row_values: Floats) -> None:
        by_row = np.zeros(len(self._lp.rows))
        by_row[rows] = row_values
        values = np.append(self._lp.profit - self._by_column @ by_row, by_row)
        at = np.where(values > 0, self._first.high, self._first.low)
        is_open = np.isinf(at)
        if np.abs(values[is_open]).max(initial=0.0) < 100 * TOLERANCE:
            at[is_open], place = 0.0, self._count % _KEPT
            self._values[place], self._at_first[place], self._count = values, (values * at).sum(), self._count + 1
