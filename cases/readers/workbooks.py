"""The sheets of an .xlsx workbook as grids, with each cell as its user sees it."""

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import ZipFile

from cases import limits
from cases.errors import CaseError, Unreadable, refusal
from cases.readers.cells import dated, error_flaw, formatted, shows_only_the_clock, text_cell
from cases.readers.grids import Grid, Place, Row, filled_rows
from cases.readers.text import read_bytes, tidy

if TYPE_CHECKING:
    from cases.readers.sheet_markup import Block, Markup

_EXCEL_ROWS = 2**20
_FIRST_REAL_YEAR = 1905
"""A time of more than 24 hours, in a format for the clock, is a date just after either of Excel's epochs."""
_STRICT_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_UNCALCULATED = Unreadable(
    "this formula has no saved value, or only a placeholder", "Open the workbook in Excel, recalculate and save it"
)
_HIDDEN_DAYS = Unreadable(
    "the cell holds 24 hours or more, and its format shows only the time of day",
    "Format it as [h]:mm or as Number, and check the value",
)


def read_workbook(path: Path) -> list[Grid]:
    """Each sheet, with formulas at their saved values. Raises CaseError if the file is not a workbook."""
    content = read_bytes(path)
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                problem = f"unpacked, the workbook is larger than the limit of {limits.UNPACKED_BYTES // 10**6} MB"
                raise refusal(path, problem, "Remove the sheets that are not needed")
            content = _transitional(archive) if _is_strict(archive) else content
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions that hold no data.
            return list(_grids(content, str(path)))
    except CaseError:
        raise
    except Exception as error:  # A damaged file can fail anywhere in zipfile, the XML parser or openpyxl.
        problem = f"this is not an .xlsx workbook that can be read ({error})"
        raise refusal(path, problem, "Save it from Excel as .xlsx, with no password") from None


def _is_strict(archive: ZipFile) -> bool:
    links = (archive.read(name) for name in archive.namelist() if name.endswith(".rels"))
    return any(namespace in part for part in links for namespace in _STRICT_NAMESPACES)


def _transitional(archive: ZipFile) -> bytes:
    """A Strict Open XML workbook under the usual namespaces, which are all that openpyxl knows."""
    copy = io.BytesIO()
    with ZipFile(copy, "w") as converted:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            for strict, usual in _STRICT_NAMESPACES.items():
                part = part.replace(strict, usual)
            converted.writestr(name, part)
    return copy.getvalue()


def _grids(content: bytes, file: str) -> Iterator[Grid]:
    from openpyxl.reader.excel import ExcelReader

    from cases.readers.sheet_markup import is_calculated, markup_of
    from cases.readers.strike_rules import outcomes

    reader: Any = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False, rich_text=True)
    reader.read()
    calculated = is_calculated(reader.archive.read(reader.parser.workbook_part_name))
    parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    striking = {n for n, style in enumerate(reader.wb._differential_styles.styles) if style.font and style.font.strike}
    for sheet in reader.wb.worksheets:
        with reader.archive.open(parts[sheet.title]) as part:
            markup = markup_of(part, calculated)
        where, struck = f"{file}, sheet {sheet.title}", set(markup.struck)
        rows = filled_rows(_rows(sheet, markup, struck), where)
        rows, origins = _with_merges(rows, markup.merged, where)
        ruled = set(outcomes((rule for rule in markup.rules if rule.style in striking), rows))
        yield Grid(
            file,
            rows,
            sheet.title,
            epoch=reader.wb.epoch,
            origins=origins,
            hidden=sheet.sheet_state != "visible",
            hidden_rows=markup.hidden_rows,
            hidden_columns=markup.hidden_columns,
            struck=struck | {place for place, holds in ruled if holds},
            maybe_struck={place for place, holds in ruled if holds is None},
        )


def _rows(sheet: Any, markup: "Markup", struck: set[Place]) -> Iterator[Row]:
    """Adds the cells that are struck through to `struck`."""
    sheet.reset_dimensions()  # Some programs state a wrong size.
    for number, cells in zip(range(1, _EXCEL_ROWS + 1), sheet.rows, strict=False):
        values = [_UNCALCULATED if (number, n) in markup.uncalculated else _value(c) for n, c in enumerate(cells)]
        struck.update((number, n) for n, cell in enumerate(cells) if values[n] is not None and _is_struck(cell))
        yield number, values


def _is_struck(cell: Any) -> bool:
    """In whole or in part. Text in several fonts is a list of runs."""
    runs = cell.value if isinstance(cell.value, list) else ()
    return bool(cell.font.strike) or any(run.font.strike for run in runs if hasattr(run, "font") and run.text.strip())


def _value(cell: Any) -> object:
    value = str(cell.value) if isinstance(cell.value, list) else cell.value
    if cell.data_type == "e":
        return error_flaw(value)
    if isinstance(value, str):
        text = _ESCAPED_CONTROL.sub(lambda escape: chr(int(escape[1], 16)), value)
        return text_cell(tidy(re.sub(r"\r+\n?", "\n", text)))
    if isinstance(value, datetime) and value.year < _FIRST_REAL_YEAR and shows_only_the_clock(cell.number_format):
        return _HIDDEN_DAYS
    if isinstance(value, datetime):
        return dated(value, cell.number_format)
    return formatted(value, cell.number_format) if cell.data_type == "n" and value is not None else value


def _with_merges(rows: list[Row], merged: list["Block"], where: str) -> tuple[list[Row], dict[Place, Place]]:
    """The rows with each merged value in every cell that it covers, and the cell that each such copy comes from."""
    cells = {number: list(values) for number, values in rows}
    numbers, width = list(cells), max(map(len, cells.values()), default=0)
    origins: dict[Place, Place] = {}
    copies = 0
    for (top, left), (bottom, right) in merged:
        value = cells[top][left] if left < len(cells.get(top, ())) else None
        columns = range(left, min(right + 1, width))
        for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
            cells[number] += [None] * (columns.stop - len(cells[number]))
            cells[number][left : columns.stop] = [value] * len(columns)
            origins |= {(number, column): (top, left) for column in columns if (number, column) != (top, left)}
            if (copies := copies + len(columns)) > limits.VALUES:
                raise refusal(where, f"merged cells cover more than {limits.VALUES} cells", "Unmerge them")
    return filled_rows(cells.items(), where), origins
