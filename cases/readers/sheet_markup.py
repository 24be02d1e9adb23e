"""What openpyxl's streaming reader leaves out of a sheet: merges, hidden and struck cells, rules, bare formulas."""

from collections.abc import Iterator
from itertools import islice, product
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse

from attrs import Factory, define, frozen
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from cases import limits
from cases.readers.grids import Place

Block = tuple[Place, Place]
"""The first and the last cell of a range."""

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_TRUE, _FALSE = ("1", "true"), ("0", "false")
_PLACEHOLDERS = ("", "0", "0.0")


@frozen
class FormatRule:
    """A conditional format. `style` is its place among the workbook's, and `formula` is empty unless it is one."""

    blocks: list[Block]
    style: int
    formula: str


@define
class Markup:
    merged: list[Block] = Factory(list)
    hidden_rows: set[int] = Factory(set)
    hidden_columns: set[int] = Factory(set)
    uncalculated: set[Place] = Factory(set)
    struck: set[Place] = Factory(set)
    """Text with a struck part that is saved in its cell, as openpyxl does, and not among the shared strings."""
    rules: list[FormatRule] = Factory(list)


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
            _note_cells(element, row, calculated, markup)
            element.clear()
        elif element.tag == f"{_MAIN}col" and _is_hidden(element, "width"):
            last = min(int(element.attrib["max"]), limits.TABLE_COLUMNS)
            markup.hidden_columns.update(range(max(int(element.attrib["min"]) - 1, 0), last))
        elif element.tag == f"{_MAIN}mergeCell":
            markup.merged.append(_block(element.attrib["ref"]))
        elif element.tag == f"{_MAIN}conditionalFormatting":
            markup.rules += _rules(element)
    return markup


def _rules(formatting: Element) -> Iterator[FormatRule]:
    blocks = [_block(reference) for reference in formatting.get("sqref", "").split()]
    for rule in formatting.iterfind(f"{_MAIN}cfRule[@dxfId]") if blocks else ():
        formula = rule.findtext(f"{_MAIN}formula", "") if rule.get("type") == "expression" else ""
        yield FormatRule(blocks, int(rule.attrib["dxfId"]), formula)


def _is_struck(run: Element) -> bool:
    strike = run.find(f"{_MAIN}rPr/{_MAIN}strike")
    return strike is not None and strike.get("val") not in _FALSE and bool(run.findtext(f"{_MAIN}t", "").strip())


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in _TRUE or float(element.get(size, 1)) == 0


def _note_cells(cells: Element, row: int, calculated: bool, markup: Markup) -> None:
    column, uncalculated = -1, markup.uncalculated
    for cell in cells:
        column = coordinate_to_tuple(cell.attrib["r"])[1] - 1 if "r" in cell.attrib else column + 1
        if any(map(_is_struck, cell.iter(f"{_MAIN}r"))):
            markup.struck.add((row, column))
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
