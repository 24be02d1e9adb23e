"""Small workbooks, written as the programs that users have would write them."""

from datetime import datetime
from typing import NamedTuple
from zipfile import ZipFile

from xlsxwriter import Workbook

START = datetime(2025, 3, 10)
PLANT = {
    "case": [["key", "value"], ["start", START], ["end", datetime(2025, 3, 11)]],
    "products": [["name", "settle"], ["petrol", 2]],
    "tanks": [["name", "product", "capacity", "heel"], ["T1", "petrol", 2000, 100], ["T2", "petrol", 2000, 100]],
    "outlets": [["name", "price"], ["rack", 400]],
    "lines": [["from", "to", "max_rate"], ["T1", "rack", 200], ["T2", "rack", 200]],
}


class Styled(NamedTuple):
    value: object
    number_format: str = "General"


class Formula(NamedTuple):
    text: str
    saved: object = 0


def write_book(path, sheets, merges=(), change=None, **options):
    """`merges` are like `tanks!D2:D3`, and `change` is given the XlsxWriter workbook."""
    with Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm", **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for cells in (merge.partition("!")[2] for merge in merges if merge.startswith(f"{name}!")):
                sheet.merge_range(cells, None, book.add_format())
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, Formula):
                        sheet.write_formula(row, column, cell.text, None, cell.saved)
                    elif isinstance(cell, Styled):
                        style = book.add_format({"num_format": cell.number_format})
                        sheet.write(row, column, cell.value, style)
                    elif cell is not None:
                        sheet.write(row, column, cell)
        if change:
            change(book)
    return path


def rewritten(path, *replacements):
    """The workbook with these replacements in its XML."""
    with ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    with ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path
