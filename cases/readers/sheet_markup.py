"""What openpyxl's streaming reader leaves out of a sheet: merged and hidden cells, and formulas never calculated."""

from itertools import islice, product
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from attrs import Factory, define
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from cases import limits
from cases.readers.grids import Place

Block = tuple[Place, Place]
"""The first and the last cell of a range."""

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_TRUE, _FALSE = ("1", "true"), ("0", "false")
_PLACEHOLDERS = ("", "0", "0.0")


@define
class Markup:
    merged: list[Block] = Factory(list)
    hidden_rows: set[int] = Factory(set)
    hidden_columns: set[int] = Factory(set)
    uncalculated: set[Place] = Factory(set)


def is_calculated(workbook_xml: bytes) -> bool:
    """Whether a spreadsheet program worked out the saved values. Libraries leave that to the next one to open it."""
    settings = fromstring(workbook_xml).find(f"{_MAIN}calcPr")
    if settings is None or settings.get("fullCalcOnLoad") in _TRUE:
        return False
    return settings.get("calcOnSave") not in _FALSE and settings.get("calcCompleted") not in _FALSE


def markup_of(sheet_xml: IO[bytes], calculated: bool) -> Markup:
    markup, row = Markup(), 0
    for _, element in iterparse(sheet_xml):
        if element.tag == f"{_MAIN}row":
            row = int(float(element.get("r", row + 1)))
            if _is_hidden(element, "ht"):
                markup.hidden_rows.add(row)
            _note_formulas(element, row, calculated, markup.uncalculated)
            element.clear()
        elif element.tag == f"{_MAIN}col" and _is_hidden(element, "width"):
            last = min(int(element.attrib["max"]), limits.TABLE_COLUMNS)
            markup.hidden_columns.update(range(max(int(element.attrib["min"]) - 1, 0), last))
        elif element.tag == f"{_MAIN}mergeCell":
            markup.merged.append(_block(element.attrib["ref"]))
    return markup


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in _TRUE or float(element.get(size, 1)) == 0


def _note_formulas(cells: Element, row: int, calculated: bool, uncalculated: set[Place]) -> None:
    column = -1
    for cell in cells:
        column = coordinate_to_tuple(cell.attrib["r"])[1] - 1 if "r" in cell.attrib else column + 1
        formula = cell.find(f"{_MAIN}f")
        if formula is None or _has_result(cell, calculated):
            continue
        uncalculated.add((row, column))
        if formula.get("t") == "array" and "ref" in formula.attrib:
            (top, left), (bottom, right) = _block(formula.attrib["ref"])
            spilled = product(range(top, bottom + 1), range(left, right + 1))
            uncalculated.update(islice(spilled, max(limits.VALUES - len(uncalculated), 0)))


def _has_result(cell: Element, calculated: bool) -> bool:
    saved = cell.findtext(f"{_MAIN}v") or cell.findtext(f"{_MAIN}is/{_MAIN}t") or ""
    return bool(saved or cell.get("t") == "str") if calculated else saved not in _PLACEHOLDERS


def _block(reference: str) -> Block:
    left, top, right, bottom = range_boundaries(reference)
    return (top or 1, (left or 1) - 1), (bottom or limits.TABLE_ROWS, (right or limits.TABLE_COLUMNS) - 1)
