"""Splits a relaxation by section. The rows that join sections are priced, so the parts' bounds add up to a bound."""

from typing import Any

import numpy as np
from attrs import evolve
from scipy.sparse import bmat
from scipy.sparse.csgraph import connected_components

from cases.solving.arrays import Floats, Ints, Mask
from lp_stage.solver.program import Matrix


def split(matrix: Matrix, owner: Ints, prices: Floats) -> list[Matrix]:
    """One matrix for each owner of variables, the first holding the constant. Any prices give a valid bound.

    `owner` is -1 for a variable that simply goes with those that it shares rows with.
    """
    entries, parts = matrix.entries.tocoo(), int(owner.max(initial=0)) + 1
    owned = owner[entries.col] >= 0
    touches = np.zeros((entries.shape[0], parts), dtype=bool)
    touches[entries.row[owned], owner[entries.col[owned]]] = True
    joining = touches.sum(axis=1) > 1
    side = np.where(prices > 0, matrix.row_upper, matrix.row_lower)
    prices = np.where(joining & np.isfinite(side), prices, 0.0)
    profit = matrix.profit - matrix.entries.T @ prices
    constant = matrix.offset + float(prices @ np.where(prices != 0, side, 0.0))

    count, piece = _pieces(matrix.entries[~joining])
    owner_of_piece = np.zeros(count, dtype=np.int64)
    np.maximum.at(owner_of_piece, piece[: len(owner)], owner)
    column_part, row_part = np.split(owner_of_piece[piece], [len(owner)])
    result: list[Matrix] = []
    for part in range(parts):
        columns, rows = np.flatnonzero(column_part == part), np.flatnonzero(~joining)[row_part == part]
        if len(columns):
            result.append(
                evolve(matrix.part(rows, columns), profit=profit[columns], offset=0.0 if result else constant)
            )
    return result


def joined_to(matrix: Matrix, columns: Mask) -> Matrix:
    """The part of the matrix that rows tie to these columns."""
    of_column, of_row = np.split(_pieces(matrix.entries)[1], [len(columns)])
    return matrix.part(*(np.flatnonzero(np.isin(piece, of_column[columns])) for piece in (of_row, of_column)))


def _pieces(entries: Any) -> tuple[int, Ints]:
    """How many unconnected pieces there are, and the piece of each column and then of each row."""
    count, piece = connected_components(bmat([[None, abs(entries).T], [abs(entries), None]]), directed=False)
    return count, piece
