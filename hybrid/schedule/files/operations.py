"""Reads transfers from transfers.csv, or from the operations list of schedule.xlsx."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from attrs import evolve

from cases.errors import Unreadable, notify
from cases.fields import SIZE
from cases.measures import TONNE
from cases.model import Case, Measures
from cases.plant import Plant
from cases.readers.notation import DAY_FIRST, MONTH_FIRST, Notation
from cases.readers.quantities import Quantity, split_unit
from hybrid.schedule.files.names import spelt_as_in
from hybrid.schedule.files.rounding import MINUTE, InFull, own_start, unrounded
from hybrid.schedule.files.table import FilledRow, Table, cell_of, finite_number
from hybrid.schedule.files.workbook import OPERATIONS
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from hybrid.schedule.naming import NAMED, transfer_names
from hybrid.schedule.rebase import rebase
from hybrid.schedule.size import refuse_too_large

_COLUMNS = ("from", "to", "start", "end", "volume")
_UNIT, _FULL_VOLUME = "volume_unit", "full_volume"
_OUR_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{6})?")
_WEEKDAY = re.compile(r"^[^\d\s]{1,12}\s+(?=\d{4}-\d\d-\d\d\s)")
"""As the workbook shows it before a date, in the spreadsheet's language."""
_EARLIER_PLAN = timedelta(days=14)
"""How far outside the horizon an earlier plan may reach and still settle the order of day and month."""
_MOST_HOURS = 30_000
"""A smaller number is hours since the start; a larger one is a date as Excel counts them."""


def read_operations(path: Path, case: Case) -> Schedule:
    plant = Plant(case)
    # Where the case names no order, a column headed Order is someone's own, and is not read. So with the others.
    named = transfer_names(case)
    names = {
        *plant.ports,
        *plant.receivers,
        *(n for by_node in named.values() for each in by_node.values() for n in each),
    }
    columns = {column: column for column in (*_COLUMNS, *named, _UNIT)}
    table = Table(path, columns, _COLUMNS, OPERATIONS, names, case.measures, hints=(*InFull._fields, _FULL_VOLUME))
    _refuse_older_cubic_metres(table, case)
    times = table.values("start", "end")
    notation = Notation(date_order=_order_that_fits(times, case), epoch=table.epoch)
    notation.observe(numbers=[*table.numbers("volume"), *times], dates=times)
    units = {str(unit) for unit in table.values(_UNIT)}
    read = [_transfer(table, record, plant, notation, named, units) for record in table.records]
    table.finish()
    transfers = [transfer for transfer in read if transfer]
    refuse_too_large(path, case, transfers)
    if not any(notation.is_number(time) and abs(_number(time, notation)) < _MOST_HOURS for time in times):
        in_full = [InFull(*(_hint(record, column) for column in InFull._fields)) for record in table.records]
        transfers = _in_horizon(path, plant, transfers, in_full)
    return Schedule(transfers, case=case)


def _in_horizon(path: Path, plant: Plant, transfers: list[Transfer], in_full: list[InFull]) -> list[Transfer]:
    """Clock times with their rounding undone. A plan that was made for another start is cut to the horizon."""

    def cut(whole: list[Transfer]) -> list[Transfer]:
        if not (inside := rebase(Schedule(whole), plant.as_written).transfers):
            begins = plant.clock(min(transfer.start for transfer in whole))
            raise outside_the_case(path, begins, plant.case)
        return list(inside)

    began = own_start(transfers, in_full)
    if began is None and (early := sum(transfer.start < -MINUTE for transfer in transfers)):
        rows = dict(zip(transfers, in_full, strict=True))
        transfers = cut(transfers)
        in_full = [rows.get(transfer, InFull(None, None, None)) for transfer in transfers]
        problem = (
            f"{early} of its rows start before the case, so it is taken for an earlier plan and cut to the horizon"
        )
        notify(path, problem, "If it is not one, correct their dates")
    try:
        transfers, moved = unrounded(plant, transfers, [row.shifted(began or 0.0) for row in in_full])
    except ScheduleError as error:
        raise ScheduleError(f"{path}: {error}") from None
    if moved:
        problem = f"its times are taken to be rounded, and are moved by up to {3600 * moved:.2g} s to fit the rules"
        notify(path, problem, "To have them read as they stand, give hours since the start")
    return cut(transfers) if began else transfers


def outside_the_case(path: Path, begins: datetime, case: Case) -> ScheduleError:
    return ScheduleError(
        f"{path}: the schedule starts on {begins}, and none of it falls within the case, "
        f"which runs from {case.start} to {case.end}."
    )


def _refuse_older_cubic_metres(table: Table, case: Case) -> None:
    """Our transfers.csv once named every unit but m³. It is known by its headings and the form of its times."""
    times = table.values("start", "end")
    is_ours = tuple(table.headings()[:5]) == _COLUMNS and times and all(_OUR_TIME.fullmatch(str(t)) for t in times)
    is_bare = not table.values(_UNIT) and table.values("volume") == table.numbers("volume")
    if is_ours and is_bare and (unit := case.measures.volume) != Measures().volume:
        problem = f"this names no unit, as an older transfers.csv in m³ does, and the case is in {unit}"
        convert = "" if unit == TONNE else "volume (m3) to have it converted, or "
        remedy = f"Head it {convert}volume ({unit})"
        table.refuse_heading("volume", problem, remedy)


def _volumes(table: Table, record: FilledRow, units: set[str]) -> Quantity:
    """How a row's volume is read. A row that someone has added, with no unit, has that of all the others."""
    if not units:
        return table.volumes
    own = _UNIT in record.cells or len(units) > 1
    volumes = evolve(table.volumes, heading=str(cell_of(record, _UNIT)) if own else min(units))
    factor = volumes.factor("")
    if table.volumes.heading and factor != table.volumes.factor(""):
        raise Unreadable(f"the heading of the volumes says {table.volumes.heading}", "Correct one of them")
    return volumes


def _hint(record: FilledRow, column: str) -> float | None:
    """A hint only ever adds digits to what its row says, so one that is damaged is passed over."""
    cell = record.hints.get(column)
    with suppress(ValueError):
        return float(cell) if isinstance(cell, float) else float(str(cell).replace(",", "."))
    return None


def _volume(record: FilledRow, notation: Notation, volumes: Quantity) -> float:
    """Saved as CSV, the workbook shows a volume to one decimal or three, and has it in full further along."""
    shown, full = cell_of(record, "volume"), _hint(record, _FULL_VOLUME)
    if full is not None and isinstance(shown, str) and notation.is_number(shown):
        stated = _number(shown, notation)
        if abs(full - stated) <= (0.05 if re.search(r"[.,]\d$", shown) else 0.0005) + 1e-9:
            return _number(full, notation, volumes)
    return _number(shown, notation, volumes)


def _transfer(
    table: Table,
    record: FilledRow,
    plant: Plant,
    notation: Notation,
    named: dict[str, dict[str, list[str]]],
    units: set[str],
) -> Transfer | None:
    volumes = table.volumes
    with table.reading(record, _UNIT):
        volumes = _volumes(table, record, units)
    names, numbers = [], []
    for column, known in (("from", plant.ports), ("to", plant.receivers)):
        with table.reading(record, column):
            names.append(spelt_as_in(known, cell_of(record, column)))
    for column in ("start", "end"):
        with table.reading(record, column):
            numbers.append(_hour(cell_of(record, column), plant, notation))
    with table.reading(record, "volume"):
        numbers.append(_volume(record, notation, volumes))
    if (len(names), len(numbers)) != (2, 3):
        return None
    (from_, to), (start, end, volume), served = names, numbers, {}
    for column in NAMED:
        if column in record.cells:
            node = from_ if column == "cargo" else to
            with table.reading(record, column):
                served[column] = spelt_as_in(named[column].get(node, ()), cell_of(record, column))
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
        moment = notation.moment(_WEEKDAY.sub("", value) if isinstance(value, str) else value)
    except Unreadable as flaw:
        raise Unreadable(flaw.problem, "Write it as 2025-03-10 08:00") from None
    return plant.hour(moment)


def _order_that_fits(times: list[object], case: Case) -> str | None:
    """The one order of day and month, if there is one, that puts every time within the horizon, or else near it."""
    written = {time for time in times if isinstance(time, str) and not Notation().is_number(time)}

    def fits(order: str, reach: timedelta) -> bool:
        notation = Notation(date_order=order)
        try:
            moments: list[datetime] = [notation.moment(time) for time in written]
        except Unreadable:
            return False
        return all(max(case.start - moment, moment - case.end) <= reach for moment in moments)

    for reach in (timedelta(), _EARLIER_PLAN):
        if fitting := [order for order in (DAY_FIRST, MONTH_FIRST) if fits(order, reach)]:
            return fitting[0] if len(fitting) == 1 else None
    return None
