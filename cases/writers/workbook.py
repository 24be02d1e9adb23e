"""Writes tables as the sheets of a workbook."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill

from cases.readers.periods import stamp
from cases.shapes import LineName, Listed, Moment, Period, Text
from cases.sheets import END
from cases.writers.drop_downs import add_drop_downs
from cases.writers.tables import Cell, Table

_HEADER_ROW = 2
_CLOCK, _DAY, _TEXT = "yyyy-mm-dd hh:mm", "yyyy-mm-dd", "@"
_WIDEST = 90


def write_workbook(tables: Sequence[Table], path: Path, base: Sequence[Table] = ()) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for table in tables:
        sheet = book.create_sheet(table.name)
        sheet.cell(1, 1, table.note).font = Font(italic=True, color="595959")
        _write_header(sheet, table)
        for number, row in enumerate(table.rows, _HEADER_ROW + 1):
            for column, value in enumerate(row, 1):
                if value is not None:
                    _write_cell(sheet.cell(number, column), value)
    add_drop_downs(book, tables, base, _HEADER_ROW)
    book.save(path)


def _write_header(sheet: Any, table: Table) -> None:
    for column, (field, heading) in enumerate(zip(table.columns, table.headings, strict=True)):
        cell = sheet.cell(_HEADER_ROW, column + 1, heading)
        cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F4E78")
        cell.comment = Comment(field.note, "hybrid", width=320, height=90)
        is_time = isinstance(field.shape, Moment | Period)
        widest = max([len(heading), 16 * is_time, *(len(str(row[column] or "")) for row in table.rows)])
        dimensions = sheet.column_dimensions[cell.column_letter]
        dimensions.width = min(widest + 3, _WIDEST)
        if is_time and field != END:  # Left to itself, Excel shows whether an end was typed with its time.
            dimensions.number_format = _CLOCK
        elif isinstance(field.shape, Text | LineName | Listed) and table.name != "case":
            dimensions.number_format = _TEXT  # Or Excel turns a tank typed as 1-2 into a date.
    sheet.freeze_panes = sheet.cell(_HEADER_ROW + 1, 2).coordinate


def _write_cell(cell: Any, value: Cell) -> None:
    if isinstance(value, datetime) and value.microsecond:
        value = stamp(value)  # Finer than Excel's dates.
    cell.value = repr(value) if isinstance(value, float) else value
    if isinstance(value, str):
        cell.data_type, cell.number_format = "s", _TEXT  # Never a formula.
    elif isinstance(value, float):
        cell.data_type = "n"  # All 17 digits, where openpyxl would write 16.
    elif isinstance(value, date):
        cell.number_format = _CLOCK if isinstance(value, datetime) else _DAY
