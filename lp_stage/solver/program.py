"""A linear program written a whole array of variables or rows at a time, as row by row is slower than solving."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from cases.solving.arrays import Floats, Ints, Mask
from lp_stage.solver.names import ALONE, Group, Labels, Name
from lp_stage.solver.units import Units

Term = tuple[ArrayLike, Ints]
"""Coefficients and the variables that they multiply. Axes before those of the rows are summed."""
ANCHOR = "anchor"
_LARGE_TERM = 4096


@frozen(eq=False)
class Matrix:
    """A program without its fixed variables and the rows that cannot bind. `columns` and `rows` say which remain."""

    entries: Any
    lower: Floats
    upper: Floats
    profit: Floats
    integer: Mask
    row_lower: Floats
    row_upper: Floats
    offset: float
    columns: Ints
    rows: Ints
    contradictory: bool
    units: Units
    column_unit: Floats
    row_unit: Floats

    def in_units(self) -> "Matrix":
        """The same program as the solver is to see it."""
        if self.units == Units():
            return self
        entries, column, row = self.entries.copy(), self.column_unit, self.row_unit
        entries.data *= column[entries.indices] / np.repeat(row, np.diff(entries.indptr))
        return evolve(
            self,
            entries=entries,
            lower=self.lower / column,
            upper=self.upper / column,
            profit=self.profit * column / self.units.money,
            row_lower=self.row_lower / row,
            row_upper=self.row_upper / row,
            offset=self.offset / self.units.money,
        )

    def fractional(self) -> "Matrix":
        return evolve(self, integer=np.zeros_like(self.integer))

    def part(self, rows: Ints, columns: Ints) -> "Matrix":
        return Matrix(
            self.entries[rows][:, columns],
            self.lower[columns],
            self.upper[columns],
            self.profit[columns],
            self.integer[columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.offset,
            self.columns[columns],
            self.rows[rows],
            self.contradictory,
            self.units,
            self.column_unit[columns],
            self.row_unit[rows],
        )


class Program:
    """Variables and rows, to maximise profit.

    A continuous variable is `sized`, which is to say in m³, unless it is declared otherwise. So is a row that has one.
    """

    def __init__(self, units: Units | None = None) -> None:
        self.units = units or Units()
        self._unsized_rows: list[Ints] = []
        self.variable_groups: list[Group] = []
        self.row_groups: list[Group] = []
        self.size = self.row_count = 0
        self._columns = np.zeros((5, 32768))
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._row_limits: list[tuple[Floats, Floats]] = []
        self.zero = self.variables("zero", (), upper=0.0, sized=False)
        self.one = self.variables("one", (), 1.0, 1.0, sized=False)

    @property
    def lower(self) -> Floats:
        return self._columns[0, : self.size]

    @property
    def upper(self) -> Floats:
        return self._columns[1, : self.size]

    @property
    def profit(self) -> Floats:
        return self._columns[2, : self.size]

    @property
    def sized(self) -> Mask:
        return np.asarray(self._columns[4, : self.size] > self._columns[3, : self.size])

    def variables(
        self,
        name: Name,
        shape: tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        profit: ArrayLike = 0.0,
        integer: ArrayLike = False,
        labels: Labels = None,
        sized: ArrayLike = True,
    ) -> Ints:
        first, count = self.size, math.prod(shape)
        self.size += count
        if self.size > self._columns.shape[1]:
            self._columns = np.pad(self._columns, ((0, 0), (0, self.size)))
        block = self._columns[:, first : self.size].reshape(5, *shape)
        block[0], block[1], block[2], block[3], block[4] = lower, upper, profit, integer, sized
        numbers = np.arange(first, self.size, dtype=np.int64).reshape(shape)
        self.variable_groups.append(Group(name, first, count, numbers, labels))
        return numbers.copy()

    def rows(
        self,
        name: Name,
        where: Mask,
        terms: Iterable[Term],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        labels: Labels = None,
        sized: bool = True,
    ) -> Ints:
        """Add `lower <= sum of terms <= upper` wherever `where` holds. Returns the rows' numbers, and -1 elsewhere."""
        numbers = np.full(where.shape, -1, dtype=np.int64)
        count = int(np.count_nonzero(where))
        if not count:
            return numbers
        numbers[where] = np.arange(self.row_count, self.row_count + count)
        for coefficient, variable in terms:
            self._entries.append(_entries(numbers, variable, coefficient))
        if not sized:
            self._unsized_rows.append(numbers[where])
        self._row_limits.append((_at(lower, where, count), _at(upper, where, count)))
        self.row_groups.append(Group(name, self.row_count, count, numbers, labels))
        self.row_count += count
        return numbers

    def add(self, rows: Ints, coefficient: ArrayLike, variable: Ints) -> None:
        """Add a term to rows that exist, by their numbers. That suits rows whose sums differ in length."""
        self._entries.append(_entries(rows, variable, coefficient))

    def row(self, name: Name, terms: Iterable[Term], lower: float = -np.inf, upper: float = np.inf) -> int:
        """Add one row, which sums every entry of its terms."""
        flat = [(_spread(c, v.shape)[:, None], v.reshape(-1, 1)) for c, v in terms]
        return int(self.rows(name, np.ones(1, dtype=bool), flat, lower, upper, ALONE)[0])

    def sparse_rows(self, name: Name, entries: Any, variables: Ints, lower: Floats, upper: Floats) -> Ints:
        """Add the rows of a SciPy array, whose columns stand for these variables."""
        numbers, entries = self.rows(name, np.ones(len(lower), dtype=bool), [], lower, upper), entries.tocoo()
        self._entries.append((numbers[entries.row], variables[entries.col], entries.data))
        return numbers

    def matrix(self, whole: bool = False) -> Matrix:
        """If `whole`, it keeps the rows that cannot bind."""
        # Solvers take no program without a row and a column.
        self.row(ANCHOR, [(1.0, self.variables(ANCHOR, (1,), upper=1.0, sized=False))], upper=0.0)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        present = (rows >= 0) & (values != 0)
        rows, columns, values = rows[present], columns[present], values[present]
        low, high = (np.concatenate(part) for part in zip(*self._row_limits, strict=True))
        lower, upper = self.lower, self.upper
        column_unit, row_unit = self._volume_units(rows, columns)
        fixed = lower >= upper
        settled = fixed[columns]
        constant = np.bincount(rows[settled], values[settled] * lower[columns[settled]], self.row_count)
        size = np.bincount(rows[settled], np.abs(values[settled] * lower[columns[settled]]), self.row_count)
        rows, columns, values = rows[~settled], columns[~settled], values[~settled]
        low, high = low - constant, high - constant
        least = np.bincount(rows, values * np.where(values > 0, lower[columns], upper[columns]), self.row_count)
        most = np.bincount(rows, values * np.where(values > 0, upper[columns], lower[columns]), self.row_count)
        empty = np.bincount(rows, minlength=self.row_count) == 0
        binding = ~empty & (whole | (least < low - 1e-10 * row_unit) | (most > high + 1e-10 * row_unit))
        broken = empty & (np.maximum(low, -high) > 1e-5 * row_unit + 1e-6 * size)
        live, kept = np.flatnonzero(~fixed), np.flatnonzero(binding)
        present = binding[rows]
        places = (np.cumsum(binding) - 1)[rows[present]], (np.cumsum(~fixed) - 1)[columns[present]]
        return Matrix(
            entries=csr_array((values[present], places), shape=(len(kept), len(live))),
            lower=lower[live],
            upper=upper[live],
            profit=self.profit[live],
            integer=self._columns[3, live] > 0,
            row_lower=low[kept],
            row_upper=high[kept],
            offset=float(self.profit[fixed] @ lower[fixed]),
            columns=live,
            rows=kept,
            contradictory=bool(broken.any() or (lower > upper + 1e-6 * column_unit).any()),
            units=self.units.for_costs_up_to(float(np.abs(self.profit * column_unit)[live].max()) / self.units.volume),
            column_unit=column_unit[live],
            row_unit=row_unit[kept],
        )

    def _volume_units(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """The unit of each variable and of each row, given where the entries lie."""
        column_unit, row_unit = np.ones(self.size), np.ones(self.row_count)
        if self.units.volume != 1:
            sized = self.sized
            column_unit[sized] = row_unit[rows[sized[columns]]] = self.units.volume
            for numbers in self._unsized_rows:
                row_unit[numbers] = 1.0
        return column_unit, row_unit


def negated(terms: Iterable[Term]) -> list[Term]:
    return scaled(-1.0, terms)


def scaled(factor: ArrayLike, terms: Iterable[Term]) -> list[Term]:
    return [(np.multiply(factor, coefficient), variable) for coefficient, variable in terms]


def _entries(rows: Ints, variables: Ints, coefficients: ArrayLike) -> tuple[Ints, Ints, Floats]:
    """A term's rows, columns and values. A large term is mostly empty, and is thinned before it is copied."""
    if isinstance(coefficients, int | float) and rows.shape == variables.shape:
        present = rows >= 0
        kept = rows[present]
        return kept, variables[present], np.full(len(kept), float(coefficients))
    spread = np.broadcast(rows, variables, coefficients)
    shape = spread.shape
    if spread.size < _LARGE_TERM:
        return _spread(rows, shape, int), _spread(variables, shape, int), _spread(coefficients, shape)
    present = np.empty(shape, dtype=bool)
    np.logical_and(np.not_equal(coefficients, 0), rows >= 0, out=present)
    places = np.unravel_index(np.flatnonzero(present), shape)
    kept, columns, values = (np.broadcast_to(each, shape)[places] for each in (rows, variables, coefficients))
    return kept, columns, values.astype(float, copy=False)


def _at(values: ArrayLike, where: Mask, count: int) -> Any:
    return (
        np.full(count, float(values))
        if isinstance(values, int | float)
        else _spread(values, where.shape)[where.ravel()]
    )


def _spread(values: ArrayLike, shape: tuple[int, ...], kind: type = float) -> Any:
    """Broadcast and flattened, several times faster than by `np.broadcast_to`."""
    full: Any = np.empty(shape, dtype=kind)
    full[...] = values
    return full.ravel()
