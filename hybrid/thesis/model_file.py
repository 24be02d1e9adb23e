"""Writes a program as an LP or MPS file, in the plain forms that every solver reads alike.

Readers disagree on a constant in the objective, on an LP row with two limits, on short headings, on an integer's
default bounds and on OBJSENSE, so none of them is used. HiGHS's own LP files have the headings `bin` and `gen`, which
CBC takes for variables, so that it solves the relaxation. Pyomo's writer changes the name of every row.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cases.solving.arrays import Ints
from lp_stage.solver.names import Group
from lp_stage.solver.program import Matrix, Program

_LONGEST_NAME = 84
"""CBC takes 100 characters, and a name may yet gain a suffix."""
_LONGEST_LINE = 250
_NEGLIGIBLE, _UNLIMITED = 1e-9, 1e20
"""What HiGHS takes for 0 and for infinity, so that the file holds the model that is solved here."""
_CONSTANT = "constant"

_Terms = list[tuple[str, float]]


class _Column(NamedTuple):
    name: str
    lower: float
    upper: float
    profit: float
    integer: bool


class _Row(NamedTuple):
    name: str
    sense: str
    limit: float
    terms: _Terms


def write_model(program: Program, path: Path, comment: str) -> None:
    """The suffix, `.lp` or `.mps`, gives the format. Fixed variables and rows that cannot bind are left out.

    `comment` is a line of ASCII for the top of the file."""
    matrix = program.matrix()
    if matrix.contradictory:
        # The broken rows hold only fixed variables, and so would be left out.
        program.row("contradiction", [(1.0, program.variables("contradiction", (1,), upper=1.0))], lower=2.0)
        matrix = program.matrix()
    names = _names(program.variable_groups, matrix.columns)
    figures = _limits(matrix.lower), _limits(matrix.upper), matrix.profit.tolist(), matrix.integer.tolist()
    columns = [*map(_Column, names, *figures), _Column(_CONSTANT, 1.0, 1.0, matrix.offset, False)]
    rows = list(_rows(matrix, _names(program.row_groups, matrix.rows), names))
    mark, lines = ("\\", _lp_lines) if path.suffix.lower() == ".lp" else ("*", _mps_lines)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"{mark} {comment}\n")
        file.writelines(f"{line}\n" for line in lines(columns, rows))


def _limits(values: Any) -> list[float]:
    return list(np.where(np.abs(values) < _UNLIMITED, values, np.copysign(np.inf, values)).tolist())


def _rows(matrix: Matrix, names: list[str], column_names: list[str]) -> Iterator[_Row]:
    """A row with two different limits becomes two."""
    entries = matrix.entries
    starts, places, weights = entries.indptr.tolist(), entries.indices.tolist(), entries.data.tolist()
    for row, (name, low, high) in enumerate(
        zip(names, *map(_limits, (matrix.row_lower, matrix.row_upper)), strict=True)
    ):
        span = range(starts[row], starts[row + 1])
        terms = [(column_names[places[i]], weights[i]) for i in span if abs(weights[i]) > _NEGLIGIBLE]
        terms = terms or [(_CONSTANT, 0.0)]
        if low == high:
            yield _Row(name, "=", low, terms)
            continue
        two_sided = math.isfinite(low) and math.isfinite(high)
        for suffix, sense, limit in ((".min", ">=", low), (".max", "<=", high)):
            if math.isfinite(limit):
                yield _Row(name + suffix * two_sided, sense, limit, terms)


def _lp_lines(columns: list[_Column], rows: list[_Row]) -> Iterator[str]:
    used = {name for row in rows for name, _ in row.terms}
    objective = [(column.name, column.profit) for column in columns if column.profit or column.name not in used]
    yield "Maximize"
    yield from _wrapped(["profit:", *_sum(objective)])
    yield "Subject To"
    for row in rows:
        yield from _wrapped([f"{row.name}:", *_sum(row.terms), f"{row.sense} {_number(row.limit)}"])
    yield "Bounds"
    for name, lower, upper, _, _ in columns:
        if math.isfinite(upper):
            yield f" {_number(lower)} <= {name} <= {_number(upper)}"
        elif lower:
            yield f" {name} >= {_number(lower)}" if math.isfinite(lower) else f" {name} free"
    if integers := [f" {column.name}" for column in columns if column.integer]:
        yield from ("Generals", *integers)
    yield "End"


def _sum(terms: _Terms) -> Iterator[str]:
    return (f"{'-' if weight < 0 else '+'} {_number(abs(weight))} {name}" for name, weight in terms)


def _wrapped(pieces: Iterable[str]) -> Iterator[str]:
    line = ""
    for piece in pieces:
        if len(line) + len(piece) >= _LONGEST_LINE:
            yield line
            line = " "
        line += f" {piece}"
    yield line


def _mps_lines(columns: list[_Column], rows: list[_Row]) -> Iterator[str]:
    entries = {column.name: [("minus_profit", -column.profit)] for column in columns}
    for row in rows:
        for name, weight in row.terms:
            entries[name].append((row.name, weight))
    yield "* Free MPS. The objective is minus the profit, and is minimised."
    yield from ("NAME schedule FREE", "ROWS", " N minus_profit")
    letters = {"=": "E", ">=": "G", "<=": "L"}
    yield from (f" {letters[row.sense]} {row.name}" for row in rows)
    yield "COLUMNS"
    among_integers = False
    for number, column in enumerate(columns):  # The last is the constant, which closes any block of integers.
        if column.integer != among_integers:
            yield f" marker{number} 'MARKER' '{'INTORG' if column.integer else 'INTEND'}'"
            among_integers = column.integer
        yield from (f" {column.name} {row} {_number(weight)}" for row, weight in entries[column.name])
    yield "RHS"
    yield from (f" limits {row.name} {_number(row.limit)}" for row in rows if row.limit)
    yield "BOUNDS"
    for column in columns:
        yield from _mps_bounds(column)
    yield "ENDATA"


def _mps_bounds(column: _Column) -> Iterator[str]:
    name, lower, upper, _, integer = column
    if math.isinf(lower):
        yield f" {'FR' if math.isinf(upper) else 'MI'} bounds {name}"
    elif lower:
        yield f" LO bounds {name} {_number(lower)}"
    if math.isfinite(upper):
        yield f" UP bounds {name} {_number(upper)}"
    elif integer and math.isfinite(lower):
        yield f" PL bounds {name}"


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _names(groups: list[Group], kept: Ints) -> list[str]:
    """Names that would be the same are told apart by `#2`, `#3` and so on."""
    every = np.array([name for group in groups for name in group.names()], dtype=object)
    seen: Counter[str] = Counter()
    names = []
    for name in map(_legal, every[kept]):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names


def _legal(name: str) -> str:
    """Accents go, and whatever else either format refuses becomes an underscore."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"[^A-Za-z0-9_.,()]", "_", letters.replace(" -> ", "_to_").replace(")(", ","))
    half = _LONGEST_NAME // 2
    return plain if len(plain) <= _LONGEST_NAME else f"{plain[:half]}..{plain[-half:]}"
