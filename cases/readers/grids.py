"""The cells of a CSV file or a sheet, as people really save them, and the header that lies among them."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from attrs import Factory, frozen

from cases import limits
from cases.errors import refusal
from cases.readers.cells import text_cell
from cases.readers.notation import EXCEL_EPOCH
from cases.readers.text import folded, tidy

Row = tuple[int, Sequence[object]]
"""A row's number, and its cells. An empty cell is None, and one that shows an error is Unreadable."""
Place = tuple[int, int]
"""A cell's row number, and its column from 0."""
IsHeader = Callable[[str], bool]

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 30
_UNIT = re.compile(r"[(\[\uff08]([^()\[\]]*)[)\]\uff09]$")
_NOTES = re.compile(r"^#|(^|_)(not[ae]s?|comments?|coment\w*|remarks?|obs|observa\w*|descri\w*|read_?me)\b")
_FORMULA_START = re.compile(r"'*[=+\-@]")


@frozen
class Grid:
    """The rows that hold anything, of a CSV file (which has a `delimiter`) or of one `sheet` of a workbook."""

    file: str
    rows: Sequence[Row]
    sheet: str = ""
    delimiter: str = ""
    epoch: datetime = EXCEL_EPOCH
    origins: Mapping[Place, Place] = Factory(dict)
    """For each cell that a merge covers, the cell whose value it repeats."""
    hidden: bool = False
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()
    struck: Collection[Place] = ()
    maybe_struck: Collection[Place] = ()
    """Under a conditional format that strikes through, and whose outcome cannot be told."""

    @property
    def title(self) -> str:
        return f"{self.file}, sheet {self.sheet}" if self.sheet else self.file

    def spot(self, row: int, column: int = 0) -> str:
        """Where a cell is in its file. Columns count from 0."""
        row, column = self.origins.get((row, column), (row, column))
        return f"sheet {self.sheet}, cell {column_letters(column)}{row}" if self.sheet else f"line {row}"

    def header(self, is_header: IsHeader) -> int | None:
        """The position in `rows` of the header: the first with the most known headings, below any title."""
        scores = [_score(cells, is_header) for _, cells in self.rows[:_TITLE_ROWS]]
        return scores.index(max(scores)) if any(scores) else None


def heading(cell: object) -> tuple[str, str]:
    """A heading's key and unit: `Max Rate (m³/h)` gives `max_rate` and `m³/h`."""
    text = "" if cell is None else str(cell)
    unit = _UNIT.search(text)
    return (folded(text[: unit.start()]), unit[1].strip()) if unit else (folded(text), "")


def is_notes(name: str) -> bool:
    """Whether a column or sheet is named as one for people alone."""
    return _NOTES.search(folded(name)) is not None


def as_csv_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. `csv_grid` undoes it."""
    return f"'{text}" if _FORMULA_START.match(text) else text


def csv_grid(text: str, path: Path, is_header: IsHeader) -> Grid:
    """Splits on the delimiter that best reveals the header. Raises CaseError if the file is not a table."""
    top = [line for line in text.split("\n", 1000)[:1000] if line.strip(_DELIMITERS + " ")][:_TITLE_ROWS]

    def score(delimiter: str) -> int:
        return max((_score([cell.strip('" ') for cell in line.split(delimiter)], is_header) for line in top), default=0)

    delimiter = max(_DELIMITERS, key=score)
    # A lenient reader lets a quote that is never closed swallow the rest of the file.
    padding = re.compile(f'(?<=") +(?=[{delimiter}\n]|$)(?<!{re.escape(delimiter)}" )')
    reader = csv.reader(io.StringIO(padding.sub("", text)), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, first_line = [], 1
    try:
        for cells in reader:
            rows.append((first_line, [_csv_cell(cell) for cell in cells]))
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(f"{path}, line {first_line}", f"this is not valid CSV: {error}", "Check the quotes") from None
    return Grid(str(path), filled_rows(rows, str(path)), delimiter=delimiter)


def _csv_cell(text: str) -> object:
    text = tidy(text)
    if text.startswith('="') and text.endswith('"'):  # How exporters keep Excel from turning 007 into 7.
        return text[2:-1] or None
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text_cell(text)


def filled_rows(rows: Iterable[Row], where: str) -> list[Row]:
    filled: list[Row] = []
    for number, cells in rows:
        if any(cell is not None for cell in cells):
            filled.append((number, cells[: limits.TABLE_COLUMNS]))
        if len(filled) > limits.TABLE_ROWS or any(cell is not None for cell in cells[limits.TABLE_COLUMNS :]):
            problem = f"the table passes the limit of {limits.TABLE_ROWS} rows or {limits.TABLE_COLUMNS} columns"
            raise refusal(where, problem, "Remove what is not needed")
    return filled


def _score(cells: Iterable[object], is_header: IsHeader) -> int:
    return len({cell for cell in cells if isinstance(cell, str) and is_header(tidy(cell))})


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
