"""A table's header and the rows of data below it, without what people add for the eye: units, comments and totals."""

import re
from collections.abc import Callable, Collection, Iterable
from enum import Enum, auto
from itertools import groupby, zip_longest
from operator import itemgetter

from cases.errors import CaseError, Fault, notify
from cases.quality_units import can_be_same, quality_unit
from cases.readers.grids import Grid, IsHeader, Row, column_letters, heading
from cases.units import is_currency, unit_of

_UNIT_TEXT = re.compile(r"\D{1,8}(?:[23]|100|15|60)?\D{0,8}(?:(?:15|20|40|50|60|100)\D{1,3})?")
_TOTAL = re.compile(
    r"(grand_|sub_?)?(totals?|totais|totale|totaal|sum|soma|suma|summe|gesamt|average|média|итого|всего|合计|合計)"
    r"(_(geral|general|général|volume|stock))?_?:?"
)
_GROUP_TOTAL = re.compile(r"(?:sub-?)?total\s+(.+)|(.+?)\s+(?:(?:sub-?)?total|ergebnis|итог)", re.IGNORECASE)
_NO_UNIT = ("-", "–", "—", "[-]", "(-)")
_MOST_LISTED = 10


class _Total(Enum):
    GRAND = auto()
    """It is one only at the foot."""
    PARTIAL = auto()


def header_and_body(
    grid: Grid, position: int, is_key: IsHeader, is_name: Callable[[str], bool] = lambda _: False
) -> tuple[Row, list[Row]]:
    """The header at `position` in the grid's rows, joined with any row of units, and the rows below.

    `is_key` tells the headings of the columns that say what a row is about."""
    header = grid.rows[position]
    body = [row for row in grid.rows[position + 1 :] if row[1] != header[1] and not _is_comment(row, is_name)]
    if grid.origins:
        header, body = _without_spare_copies(grid, header, body)
    if body and (with_units := _with_units(header, body[0], is_key)):
        return with_units, body[1:]
    return header, body


def without_totals(grid: Grid, body: list[Row], keys: Collection[int], is_name: Callable[[str], bool]) -> list[Row]:
    """The body less its subtotals, and the totals at its foot. The `keys` columns say what a row of data is about."""
    kept: list[Row] = []
    at_foot = True
    for above, row in reversed(list(zip([None, *body], body, strict=False))):
        total = _total_in(grid, row, above, keys, is_name)
        at_foot = at_foot and total is not None
        if total is None or (total is _Total.GRAND and not at_foot):
            kept.append(row)
    return kept[::-1]


def notify_of_unseen(grid: Grid, body: list[Row], columns: Collection[int]) -> None:
    """Tells the user of data in these columns that counts, although hidden. Raises CaseError if any is struck out."""
    read = {(row, n) for row, cells in body for n in columns if n < len(cells) and cells[n] is not None}
    where = grid.title
    if read and grid.hidden:
        notify(where, "this sheet is hidden, and still counts", "To leave it out, delete it")
    hidden_columns = sorted({n for _, n in read if n in grid.hidden_columns})
    for kind, state, labels in (
        ("row", "hidden or filtered out", sorted({row for row, _ in read if row in grid.hidden_rows})),
        ("column", "hidden", [column_letters(n) for n in hidden_columns]),
    ):
        if len(labels) == 1:
            notify(where, f"{kind} {labels[0]} is {state}, and still counts", "To leave it out, delete it")
        elif labels:
            notify(where, f"{kind}s {_listed(labels)} are {state}, and still count", "To leave them out, delete them")
    if struck := sorted(read.intersection(grid.struck)):
        raise CaseError(_struck_row(where, row, [n for _, n in cells]) for row, cells in groupby(struck, itemgetter(0)))
    if doubtful := sorted(read.intersection(grid.maybe_struck)):
        cells = _listed(f"{column_letters(n)}{row}" for row, n in doubtful)
        problem = f"a conditional format may strike through {cells}, and the workbook does not say if it does"
        raise CaseError(
            [Fault(where, None, problem, "Delete the rows that it strikes, and have it colour them instead")]
        )


def _struck_row(sheet: str, row: int, columns: list[int]) -> Fault:
    cells = _listed(f"{column_letters(n)}{row}" for n in columns)
    problem = f"what is struck through ({cells}) may or may not be meant to count"
    return Fault(f"{sheet}, row {row}", None, problem, "Delete it, or take the line off")


def _listed(labels: Iterable[object]) -> str:
    texts = list(map(str, labels))
    return ", ".join(texts[:_MOST_LISTED]) + f" and {len(texts) - _MOST_LISTED} more" * (len(texts) > _MOST_LISTED)


def _is_comment(row: Row, is_name: Callable[[str], bool]) -> bool:
    return str(row[1][0]).startswith("# ") and not is_name(str(row[1][0]))


def _is_copy_in_row(grid: Grid, row: int, column: int) -> bool:
    return grid.origins.get((row, column), (row, column))[1] != column


def _without_spare_copies(grid: Grid, header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Merges that only make a heading, a column or a row larger add nothing to the table."""
    top, origins = header[0], grid.origins
    own = {(row, n) for row, cells in body for n, cell in enumerate(cells) if cell is not None} - origins.keys()
    own_rows, own_columns = {row for row, _ in own}, {n for _, n in own}
    headings = [None if _is_copy_in_row(grid, top, n) and n not in own_columns else c for n, c in enumerate(header[1])]

    def is_spare(row: int, n: int) -> bool:
        return (row, n) in origins and (origins[row, n][0] <= top or n >= len(headings) or headings[n] is None)

    kept = (row for row in body if row[0] in own_rows)
    return (top, headings), [(row, [None if is_spare(row, n) else c for n, c in enumerate(cs)]) for row, cs in kept]


def _with_units(header: Row, row: Row, is_key: IsHeader) -> Row | None:
    """The header joined with the row below it, if that row names nothing and holds only units."""
    pairs = [(name, None if unit in _NO_UNIT else unit) for name, unit in zip_longest(header[1], row[1])]
    if any(unit is not None and (is_key(str(name)) or not _UNIT_TEXT.fullmatch(str(unit))) for name, unit in pairs):
        return None
    return header[0], [_with_unit(name, str(unit).strip("()[]")) if name and unit else name for name, unit in pairs]


def _with_unit(name: object, unit: str) -> object:
    own = heading(name)[1]
    if not own:
        return f"{name} ({unit})"
    both = one_unit(own, unit)
    return name if both == own else f"{str(name).rpartition(own)[0][:-1].rstrip(' ([')} ({both})"


def one_unit(headed: str, other: str) -> str:
    """What a heading's unit and a second one say together. Two that differ are both kept, which no field can take."""
    if not headed or other in _NO_UNIT:
        return headed or other
    qualities = quality_unit(headed), quality_unit(other)
    if can_be_same(*qualities):
        return other if headed == "%" else headed
    one, two = unit_of(headed), unit_of(other)
    if not any(unit.family for unit in qualities) and one and two:
        if one.money and two.money and not (is_currency(one.money, two.money) or is_currency(two.money, one.money)):
            return f"{headed} or {other}"
        if one.in_cents == two.in_cents and two.parts in ({}, one.parts):
            return headed
        if not one.parts and not one.in_cents:
            return other if two.is_money else f"{headed}{other}"
    return f"{headed} or {other}"


def _total_in(
    grid: Grid, row: Row, above: Row | None, keys: Collection[int], is_name: Callable[[str], bool]
) -> _Total | None:
    """The kind of total that a row is labelled as, if any. Excel names a group's after a value in the row above."""
    own = [(n, cell) for n, cell in enumerate(row[1]) if cell is not None and not _is_copy_in_row(grid, row[0], n)]
    label = own[0][1] if own else None
    if not isinstance(label, str):
        return None
    group = _GROUP_TOTAL.fullmatch(label)
    is_group = group and above and ((group[1] or group[2]) in above[1][1:] or (group[2] and group[2] == above[1][0]))
    if not (is_group or _TOTAL.fullmatch(heading(label)[0])) or is_name(label):
        return None
    if is_group:
        notify(f"{grid.file}, {grid.spot(row[0])}", f"{label} is skipped as a total", "If it is not one, rename it")
        return _Total.PARTIAL
    if any(n in keys or (isinstance(cell, str) and cell[0].isalpha()) for n, cell in own[1:]):
        return None
    return _Total.PARTIAL if heading(label)[0].startswith("sub") else _Total.GRAND
