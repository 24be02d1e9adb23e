"""Drop-down lists in a workbook. Those of names follow the sheets as rows are added, and refuse nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from cases.fields import NODE_SECTIONS
from cases.plant import ARROW
from cases.shapes import Flag, Shape, Text
from cases.sheets import CASE_KEYS
from cases.writers.tables import Table

NAMES_SHEET = "# names"
"""Hidden, and not read. A list must lie in one column, so this sheet gathers the names from several others."""

_SPARE_NAMES = 60
_SPARE_ROWS = 1000
_JOINED_BY = {"outputs": ".", "lines": ARROW}
"""The sheets whose first two columns make a name."""
_IN_SECOND_COLUMN = {"modes": "modes", "cuts": "outputs"}
"""The kinds of name that a sheet defines for each unit, and that sheet."""
_EVERY = '"day,Mon-Fri,Mon-Sat,Sat-Sun"'
_PORTS = ("sources", "outputs", "mixers", "tanks")
_RECEIVERS = ("units", "mixers", "tanks", "outlets")
_NAMED_IN: Mapping[str, tuple[str, ...]] = {
    "product": ("products",),
    "source": ("sources",),
    "products": ("products",),
    **{f"{sheet} unit": ("units",) for sheet in ("outputs", "assays", "modes", "mode_outputs")},
    "mixer": ("mixers",),
    "component": ("products", "sources", "outputs", "mixers"),
    "mode": ("modes",),
    "cut": ("cuts",),
    "output": ("cuts",),
    "crude": ("crudes",),
    "crudes": ("crudes",),
    "outlet": ("outlets",),
    "line": ("lines",),
    "last_use.line": ("lines",),
    "node": NODE_SECTIONS,
    "when_down": NODE_SECTIONS,
    "users": NODE_SECTIONS,
    "lines": NODE_SECTIONS,
    "lines from": _PORTS,
    "lines to": _RECEIVERS,
    "cargoes to": _RECEIVERS,
    "changes node": (*NODE_SECTIONS, "outputs", "lines"),
}
"""For a column, or one of a certain sheet, the sheets that define its names."""


def add_drop_downs(book: Any, tables: Sequence[Table], base: Sequence[Table], header_row: int) -> None:
    names = _Names(book, tables, base, header_row)
    for table in tables:
        sheet, last_row = book[table.name], header_row + len(table.rows) + _SPARE_ROWS
        for column, field in enumerate(table.columns, 1):
            sections = _NAMED_IN.get(f"{table.name} {field.key}") or _NAMED_IN.get(field.key)
            letter = get_column_letter(column)
            offered = names.list_of(sections) if sections else _EVERY if field.key == "every" else _choices(field.shape)
            _offer(sheet, f"{letter}{header_row + 1}:{letter}{last_row}", offered)
        if table.name == "case":
            for number, row in enumerate(table.rows, header_row + 1):
                _offer(sheet, f"B{number}", _choices(CASE_KEYS[str(row[0])].shape))


def _choices(shape: Shape) -> str:
    choices = ("true", "false") if isinstance(shape, Flag) else shape.choices if isinstance(shape, Text) else ()
    return f'"{",".join(choices)}"' if len(choices) > 1 else ""


def _offer(sheet: Any, cells: str, formula: str) -> None:
    if formula:
        rule = DataValidation(type="list", formula1=formula, allow_blank=True, showErrorMessage=False, sqref=cells)
        sheet.add_data_validation(rule)


class _Names:
    """Each list is a column of the hidden sheet. Above its names stand the running counts of its sections."""

    def __init__(self, book: Any, tables: Sequence[Table], base: Sequence[Table], header_row: int) -> None:
        self._sheet = book.create_sheet(NAMES_SHEET)
        self._sheet.sheet_state = "hidden"
        self._own, self._base = ({table.name: table for table in each} for each in (tables, base))
        self._header_row = header_row
        self._lists: dict[tuple[str, ...], str] = {}

    def list_of(self, sections: tuple[str, ...]) -> str:
        """The formula for the names that these sheets define."""
        if sections not in self._lists:
            self._lists[sections] = self._gathered(sections, get_column_letter(len(self._lists) + 1))
        return self._lists[sections]

    def _gathered(self, sections: tuple[str, ...], letter: str) -> str:
        sheets = {section: _IN_SECOND_COLUMN.get(section, section) for section in sections}
        fixed = [name for section in sections if sheets[section] not in self._own for name in self._fixed(section)]
        live = [(section, self._own[sheets[section]]) for section in sections if sheets[section] in self._own]
        self._sheet[f"{letter}1"] = len(fixed)
        for number, (_, table) in enumerate(live, 2):
            self._sheet[f"{letter}{number}"] = f"={letter}{number - 1}+{self._count(table)}"
        top = len(live) + 1
        for number, name in enumerate(fixed, top + 1):
            self._sheet[f"{letter}{number}"] = name
            self._sheet[f"{letter}{number}"].data_type = "s"  # Never a formula.
        size = len(fixed) + sum(len(table.rows) for _, table in live) + _SPARE_NAMES * bool(live)
        for place in range(len(fixed) + 1, size + 1):
            self._sheet[f"{letter}{top + place}"] = f"={self._name_at(place, live, letter)}"
        first, count = (f"'{NAMES_SHEET}'!${letter}${row}" for row in (top + 1, top))
        return f"OFFSET({first},0,0,MAX(1,{count}),1)"

    def _fixed(self, section: str) -> list[str]:
        """The base's names. The assays repeat each crude, so a list of crudes cannot follow their sheet either."""
        if section == "crudes":
            rows = [row for tables in (self._own, self._base) if "assays" in tables for row in tables["assays"].rows]
            return list(dict.fromkeys(str(row[1]) for row in rows))
        sheet = _IN_SECOND_COLUMN.get(section, section)
        rows = self._base[sheet].rows if sheet in self._base else []
        if section in _IN_SECOND_COLUMN:
            return list(dict.fromkeys(str(row[1]) for row in rows))
        return [_JOINED_BY[section].join(map(str, row[:2])) if section in _JOINED_BY else str(row[0]) for row in rows]

    def _count(self, table: Table) -> str:
        """The rows from the header to the last name. Counting filled cells would lose those below an empty row."""
        cells = f"{table.name}!$A$1:$A${self._header_row + len(table.rows) + _SPARE_ROWS}"
        return f'SUMPRODUCT(MAX(({cells}<>"")*ROW({cells})))-{self._header_row}'

    def _name_at(self, place: int, live: Sequence[tuple[str, Table]], letter: str) -> str:
        formula = '""'
        for number, (section, table) in reversed(list(enumerate(live, 2))):
            row = f"{place + self._header_row}-{letter}${number - 1}"
            first, second = (f"INDEX({table.name}!${column}:${column},{row})" for column in "AB")
            name = second if section in _IN_SECOND_COLUMN else first
            name += f'&"{_JOINED_BY[section]}"&{second}' if section in _JOINED_BY else '&""'
            formula = f"IF({place}<={letter}${number},{name},{formula})"
        return formula
