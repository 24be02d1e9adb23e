"""Takes out each variable that an equation ties to one other. HiGHS does that too, but not from a basis."""

from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array

from cases.solving.arrays import Floats, Ints
from lp_stage.solver.program import Matrix

_ROUNDS, _WIDEST_RATIO, _ROUNDING = 3, 1e3, 1e-12
_CROSSED = 1e-7


@frozen(eq=False)
class Aggregated:
    """The values of the first matrix are `scale` times those of this one, plus `shift`."""

    matrix: Matrix
    scale: Any
    shift: Floats


def aggregated(matrix: Matrix, spared: Ints) -> Aggregated:
    """The `spared` ones of the program's variables stay as they are."""
    whole = _once(matrix, spared)
    for _ in range(_ROUNDS - 1):
        more = _once(whole.matrix, spared)
        whole = Aggregated(more.matrix, whole.scale @ more.scale, whole.scale @ more.shift + whole.shift)
    return whole


def without_empty_rows(matrix: Matrix) -> Matrix:
    """Without the equations that have been used up. Limits that merging has crossed by rounding meet again."""
    is_met = (matrix.row_lower < _CROSSED) & (matrix.row_upper > -_CROSSED)
    rows = np.flatnonzero((np.diff(matrix.entries.indptr) > 0) | ~is_met)
    upper = np.where(matrix.lower - matrix.upper < _CROSSED, np.maximum(matrix.lower, matrix.upper), matrix.upper)
    return evolve(
        matrix,
        entries=matrix.entries[rows],
        upper=upper,
        row_lower=matrix.row_lower[rows],
        row_upper=matrix.row_upper[rows],
        rows=matrix.rows[rows],
        row_unit=matrix.row_unit[rows],
    )


def _once(matrix: Matrix, spared: Ints) -> Aggregated:
    """Of the two variables in such an equation the later goes, so that chains end at a root."""
    entries, size, is_spared = matrix.entries, len(matrix.columns), np.isin(matrix.columns, spared)
    rows = np.flatnonzero((np.diff(entries.indptr) == 2) & (matrix.row_lower == matrix.row_upper))
    entries.sort_indices()
    places = entries.indptr[rows] + np.array([[0], [1]])
    (stays, goes), (factor, divisor) = entries.indices[places], entries.data[places]
    ratio = np.abs(factor / np.where(divisor, divisor, np.inf))
    fit = ~(is_spared[stays] | is_spared[goes]) & (ratio < _WIDEST_RATIO) & (ratio > 1 / _WIDEST_RATIO)
    used = np.flatnonzero(fit)[np.unique(goes[fit], return_index=True)[1]]
    root, scale, shift = np.arange(size), np.ones(size), np.zeros(size)
    root[goes[used]], scale[goes[used]] = stays[used], -factor[used] / divisor[used]
    shift[goes[used]] = matrix.row_lower[rows[used]] / divisor[used]
    while (root[root] != root).any():
        root, scale, shift = root[root], scale * scale[root], shift + scale * shift[root]
    kept, place = np.unique(root, return_inverse=True)
    through = csr_array((scale, place, np.arange(size + 1)), shape=(size, len(kept)))
    lower, upper = np.full(len(kept), -np.inf), np.full(len(kept), np.inf)
    ends = (np.array([matrix.lower, matrix.upper]) - shift) / scale
    np.maximum.at(lower, place, ends.min(axis=0))
    np.minimum.at(upper, place, ends.max(axis=0))
    merged, taken = entries @ through, entries @ shift
    merged.data[np.abs(merged.data) < _ROUNDING] = 0.0
    merged.eliminate_zeros()
    smaller = evolve(
        matrix,
        entries=merged,
        lower=lower,
        upper=upper,
        profit=matrix.profit @ through,
        integer=matrix.integer[kept],
        row_lower=matrix.row_lower - taken,
        row_upper=matrix.row_upper - taken,
        offset=matrix.offset + float(matrix.profit @ shift),
        columns=matrix.columns[kept],
        column_unit=matrix.column_unit[kept],
    )
    return Aggregated(smaller, through, shift)
