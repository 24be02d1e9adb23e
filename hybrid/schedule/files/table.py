"""The one table in a CSV file or workbook that has the columns asked for."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path

from attrs import evolve, frozen

from cases.errors import CaseError, Fault, Unreadable
from cases.measures import TONNE
from cases.model import Measures
from cases.readers.bodies import header_and_body, notify_of_unseen, without_totals
from cases.readers.durations import seconds_in
from cases.readers.grids import Grid, Row, csv_grid, heading
from cases.readers.notation import Notation
from cases.readers.quantities import CaseUnits, Quantity, split_unit
from cases.readers.text import folded, read_bytes, read_text
from cases.readers.values import read_number
from cases.readers.workbooks import read_workbook
from cases.shapes import Number
from cases.units import VOLUME
from hybrid.schedule.files.names import spelt_as_in
from hybrid.schedule.model import ScheduleError

_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NAME_COLUMNS = ("from", "to", "tank", "property")


@frozen
class FilledRow:
    """A row's filled cells, by column."""

    number: int
    cells: Mapping[str, object]
    hints: Mapping[str, object]


class Table:
    """`columns` maps each accepted heading to its column. Faults are gathered until `finish`.

    `names` are those of the case. They tell a tank called Total from a total.
    `hints` are columns that are passed on as they are: they make no header, no row and no fault.
    If it `has_densities`, a mass may head a column of volumes or the reverse, for its reader to convert."""

    def __init__(
        self,
        path: Path,
        columns: Mapping[str, str],
        needed: Iterable[str],
        sheet: str,
        names: Collection[str],
        measures: Measures,
        hints: Collection[str] = (),
        has_densities: bool = False,
    ) -> None:
        self._columns, self._needed, self._names = columns, tuple(needed), names
        self._has_densities = has_densities
        if measures.volume == TONNE and "volume" in columns:
            self._columns = {"mass": "volume", **columns}
        self._grid, position = self._found(path, sheet)
        (self._header_number, self._header), body = header_and_body(self._grid, position, self._is_key, self._is_name)
        self.epoch = self._grid.epoch
        self.volumes = Quantity(VOLUME, CaseUnits(measures))
        """Turns a volume into the case's unit, from that of its cell or its column's heading."""
        self._faults: list[Fault] = []
        self._places: dict[str, int] = {}
        self.other_headings: list[str] = []
        for place, cell in enumerate(self._header):
            self._add_column(place, cell)
        headings = [heading(cell)[0].replace("full_mass", "full_volume") for cell in self._header]
        self._hints = {key: place for place, key in enumerate(headings) if key in hints}
        keys = [place for column, place in self._places.items() if column in _NAME_COLUMNS]
        body = without_totals(self._grid, body, keys, self._is_name)
        notify_of_unseen(self._grid, body, self._places.values())
        self.records = list(self._records(body))

    def _is_key(self, text: str) -> bool:
        return self._column(text) in _NAME_COLUMNS

    def _is_name(self, text: str) -> bool:
        with suppress(Unreadable):
            return spelt_as_in(self._names, text) in self._names
        return True  # It is one of several.

    def _column(self, cell: object) -> str | None:
        return (
            self._columns.get(str(cell)) or self._columns.get(folded(str(cell))) or self._columns.get(heading(cell)[0])
        )

    def _found(self, path: Path, sheet: str) -> tuple[Grid, int]:
        def is_header(text: str) -> bool:
            return self._column(text) is not None

        with as_schedule_error():
            is_workbook = path.suffix.lower() == ".xlsx" or read_bytes(path).startswith(_SPREADSHEET_MARKS)
            grids = read_workbook(path) if is_workbook else [csv_grid(read_text(path), path, is_header)]
        named = [grid for grid in grids if sheet and folded(grid.sheet) == folded(sheet)]
        lacking, found = list(self._needed), []
        for grid in named or grids:
            if (position := grid.header(is_header)) is not None:
                present = {self._column(cell) for cell in grid.rows[position][1]}
                lacking = min(lacking, missing := [key for key in self._needed if key not in present], key=len)
                found += [] if missing else [(grid, position)]
        if len(found) > 1:
            sheets = ", ".join(grid.sheet for grid, _ in found)
            raise ScheduleError(f"{path}: more than one sheet could be meant ({sheets}). Keep one, or name it {sheet}.")
        if not found:
            raise ScheduleError(f"{path}: no column {', '.join(lacking)} is found. Add it to the header row.")
        return found[0]

    def _add_column(self, place: int, cell: object) -> None:
        column, where = self._column(cell), self._where(self._header_number, place)
        if column is None:
            self.other_headings += [] if cell is None else [str(cell)]
        elif self._places.setdefault(column, place) != place:
            self._faults.append(Fault(where, cell, f"the column {column} is given twice", "Keep one of them"))
        elif column in ("volume", "value"):
            self._note_volume_unit(column, cell, where)
        elif column in ("start", "end") and seconds_in(heading(cell)[1]) not in (None, seconds_in("h")):
            self._faults.append(Fault(where, cell, "this column is read in hours", "Convert it, or give clock times"))

    def _note_volume_unit(self, column: str, cell: object, where: str) -> None:
        headed = evolve(self.volumes, heading=heading(cell)[1])
        try:
            evolve(headed, density=Fraction(1) if self._has_densities else None).factor("")
        except Unreadable as flaw:
            # A column of values may hold qualities alone, under a unit of theirs.
            self._faults += [flaw.at(where, cell)] if column == "volume" else []
        else:
            self.volumes = headed if headed.heading else self.volumes

    def _records(self, body: list[Row]) -> Iterator[FilledRow]:
        headed = {place for place, cell in enumerate(self._header) if cell is not None}
        for number, row in body:
            filled = {place: cell for place, cell in enumerate(row) if cell is not None}
            # In a CSV file, this is the sign of a decimal comma that has cut a number in two.
            if self._grid.delimiter and (stray := [p for p in filled if p > min(headed) and p not in headed]):
                remedy = "Give the column a heading, or put quotes round a value that holds the separator"
                self._faults.append(Fault(self._where(number), filled[stray[0]], "this cell has no heading", remedy))
            elif cells := {column: filled[place] for column, place in self._places.items() if place in filled}:
                yield FilledRow(number, cells, {key: filled.get(place) for key, place in self._hints.items()})

    def _where(self, number: int, place: int = 0) -> str:
        return f"{self._grid.file}, {self._grid.spot(number, place)}"

    def values(self, *columns: str) -> list[object]:
        return [record.cells[column] for record in self.records for column in columns if column in record.cells]

    def numbers(self, *columns: str) -> list[object]:
        """The values, less any unit that they are written with."""
        return [split_unit(value)[0] for value in self.values(*columns)]

    @contextmanager
    def reading(self, record: FilledRow, column: str) -> Iterator[None]:
        """Notes what is unreadable in the block as a fault of this cell."""
        try:
            yield
        except Unreadable as flaw:
            value = record.cells.get(column)
            where = f"{self._where(record.number, self._places[column])}, {column}"
            self._faults.append(flaw.at(where, None if isinstance(value, Unreadable) else value))

    def headings(self) -> list[str]:
        return [str(cell) for cell in self._header if cell is not None]

    def refuse_heading(self, text: str, problem: str, remedy: str) -> None:
        place = [str(cell) for cell in self._header].index(text)
        self._faults.append(Fault(self._where(self._header_number, place), text, problem, remedy))

    def finish(self) -> None:
        """Raises ScheduleError, listing every fault."""
        if self._faults:
            raise ScheduleError(str(CaseError(self._faults)))


@contextmanager
def as_schedule_error() -> Iterator[None]:
    try:
        yield
    except CaseError as error:
        raise ScheduleError(str(error)) from None


def cell_of(record: FilledRow, column: str) -> object:
    value = record.cells.get(column, Unreadable("this cell is empty", "Fill it in, or remove the row"))
    if isinstance(value, Unreadable):
        raise value
    return value


def finite_number(value: object, shape: Number, notation: Notation, quantity: Quantity | None = None) -> float:
    number = read_number(value, shape, notation, quantity)
    if not math.isfinite(number):
        raise Unreadable("this is not a finite number", "Give a number such as 12.5")
    return number
