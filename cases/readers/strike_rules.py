"""The cells that conditional formats strike through. A workbook saves the rule, and not its outcome."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from openpyxl.utils.cell import column_index_from_string

from cases.readers.grids import Place, Row
from cases.readers.sheet_markup import FormatRule

_COMPARISON = re.compile(
    r"(?P<held_column>\$?)(?P<column>[A-Z]{1,3})(?P<held_row>\$?)(?P<row>\d+)"
    r' *(?P<sign>=|<>) *(?:"(?P<text>[^"]*)"|(?P<flag>TRUE|FALSE))'
)


def outcomes(rules: Iterable[FormatRule], rows: Sequence[Row]) -> Iterator[tuple[Place, bool | None]]:
    """Each cell under a rule, and whether the rule holds there. That is None unless it is as plain as `$E2="off"`."""
    cells = dict(rows)
    for rule in rules:
        comparison = _COMPARISON.fullmatch(rule.formula)
        first_row, first_column = rule.blocks[0][0]
        for (top, left), (bottom, right) in rule.blocks:
            for row in (row for row in cells if top <= row <= bottom):
                for column in range(left, min(right + 1, len(cells[row]))):
                    shift = row - first_row, column - first_column
                    yield (row, column), _holds(comparison, shift, cells) if comparison else None


def _holds(comparison: re.Match[str], shift: Place, cells: Mapping[int, Sequence[object]]) -> bool:
    """A formula is written for the first cell of its range, and moves with each other cell."""
    row = cells.get(int(comparison["row"]) + (0 if comparison["held_row"] else shift[0]), ())
    column = column_index_from_string(comparison["column"]) - 1 + (0 if comparison["held_column"] else shift[1])
    value = row[column] if 0 <= column < len(row) else None
    wanted = comparison["flag"] or comparison["text"]
    return (("" if value is None else str(value)).casefold() == wanted.casefold()) == (comparison["sign"] == "=")
