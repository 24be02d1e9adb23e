"""Reads transfers from transfers.csv, or from the operations list of schedule.xlsx."""

from datetime import datetime
from pathlib import Path

from cases.errors import Unreadable
from cases.fields import SIZE
from cases.model import Case
from cases.plant import Plant
from cases.readers.notation import DAY_FIRST, MONTH_FIRST, Notation
from cases.readers.quantities import Quantity, split_unit
from hybrid.schedule.files.table import Record, Table, cell_of, finite_number, spelt_as_in
from hybrid.schedule.files.workbook import OPERATIONS
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.service import booking_names

_COLUMNS = ("from", "to", "start", "end", "volume")
_MOST_HOURS = 30_000
"""A smaller number is hours since the start; a larger one is a date as Excel counts them."""


def read_operations(path: Path, case: Case) -> Schedule:
    plant = Plant(case)
    # Where the case names no order, a column headed Order is someone's own, and is not read. So with cargoes.
    ships = booking_names(case)
    names = {
        *plant.ports,
        *plant.receivers,
        *(n for by_node in ships.values() for each in by_node.values() for n in each),
    }
    table = Table(path, {column: column for column in (*_COLUMNS, *ships)}, _COLUMNS, OPERATIONS, names, case.measures)
    times = table.values("start", "end")
    notation = Notation(date_order=_order_that_fits(times, case), epoch=table.epoch)
    notation.observe(numbers=[*table.numbers("volume"), *times], dates=times)
    transfers = [_transfer(table, record, plant, notation, ships) for record in table.records]
    table.finish()
    return Schedule([transfer for transfer in transfers if transfer], case=case)


def _transfer(
    table: Table, record: Record, plant: Plant, notation: Notation, ships: dict[str, dict[str, list[str]]]
) -> Transfer | None:
    names, numbers = [], []
    for column, known in (("from", plant.ports), ("to", plant.receivers)):
        with table.reading(record, column):
            names.append(spelt_as_in(known, cell_of(record, column)))
    for column in ("start", "end", "volume"):
        with table.reading(record, column):
            value = cell_of(record, column)
            numbers.append(
                _number(value, notation, table.volumes) if column == "volume" else _hour(value, plant, notation)
            )
    if (len(names), len(numbers)) != (2, 3):
        return None
    (from_, to), (start, end, volume), served = names, numbers, {}
    for column, node in (("cargo", from_), ("order", to)):
        if column in record.cells:
            with table.reading(record, column):
                served[column] = spelt_as_in(ships[column].get(node, ()), cell_of(record, column))
    return Transfer(from_, to, start, end, volume, **served)


def _number(value: object, notation: Notation, quantity: Quantity | None = None) -> float:
    try:
        return finite_number(value, SIZE, notation, quantity)
    except Unreadable as flaw:
        if split_unit(value)[1]:
            raise
        raise Unreadable(flaw.problem, "Write one plain number, such as 1200 or 1.25") from None


def _hour(value: object, plant: Plant, notation: Notation) -> float:
    if notation.is_number(value) and abs(hours := _number(value, notation)) < _MOST_HOURS:
        return hours
    try:
        moment = notation.moment(value)
    except Unreadable as flaw:
        raise Unreadable(flaw.problem, "Write it as 2025-03-10 08:00") from None
    return plant.hour(moment)


def _order_that_fits(times: list[object], case: Case) -> str | None:
    """The one order of day and month, if there is one, that puts every time within the horizon."""
    written = {time for time in times if isinstance(time, str) and not Notation().is_number(time)}

    def fits(order: str) -> bool:
        notation = Notation(date_order=order)
        try:
            moments: list[datetime] = [notation.moment(time) for time in written]
        except Unreadable:
            return False
        return all(case.start <= moment <= case.end for moment in moments)

    fitting = [order for order in (DAY_FIRST, MONTH_FIRST) if fits(order)]
    return fitting[0] if len(fitting) == 1 else None
