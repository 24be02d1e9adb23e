"""Reads tank gauges and lab results from a CSV file or a workbook."""

from datetime import datetime
from os import PathLike
from pathlib import Path

from cases.errors import Unreadable, spelling_hint
from cases.fields import SIGNED, SIZE
from cases.model import Case
from cases.readers.code_pages import stated_encoding
from cases.readers.grids import is_notes
from cases.readers.notation import COMMA, POINT, Notation
from cases.readers.quantities import Quantity
from cases.readers.text import folded
from hybrid.schedule.files.table import Record, Table, as_schedule_error, cell_of, finite_number, spelt_as_in
from hybrid.schedule.measurements import LAST_RECEIPT, VOLUME, Measurements, measurable, tank_named, with_measurement
from hybrid.schedule.model import ScheduleError

_HEADINGS = {"tank": "tank", "name": "tank", "level": VOLUME, "gauge": VOLUME, "property": "property", "value": "value"}


def read_measurements(
    path: str | PathLike[str], case: Case, *, decimal: str | None = None, encoding: str | None = None
) -> Measurements:
    """A row per tank with a column per measure, or rows of `tank`, `property` and `value`."""
    if decimal not in (None, POINT, COMMA):
        raise ScheduleError(f"decimal must be {POINT} or {COMMA}, not {decimal!r}")
    measures = measurable(case)
    spellings = {form: name for name in measures for form in (folded(name), f"quality.{folded(name)}")}
    columns = _HEADINGS | spellings | {name: name for name in measures}
    with as_schedule_error(), stated_encoding(encoding):
        table = Table(Path(path), columns, ["tank"], "Measurements", [*case.tanks, *measures], case.measures)
    for text in table.other_headings:
        if not is_notes(text):
            remedy = spelling_hint(text, measures, "Start its heading with # to have it ignored")
            table.refuse_heading(text, "this is not a measure or a property of the case", remedy)
    notation = Notation(decimal=decimal, setting="--{option} {choice}", epoch=table.epoch, whole_seconds=True)
    notation.observe(numbers=table.numbers("value", *measures), dates=table.values("value", LAST_RECEIPT))
    readings: dict[str, dict[str, float | datetime]] = {}
    for record in table.records:
        with table.reading(record, "tank"):
            tank = spelt_as_in(case.tanks, cell_of(record, "tank"))
            tank_named(case, tank)
            for column in record.cells:
                if column not in ("tank", "property"):
                    with table.reading(record, column):
                        key = _property(record, measures) if column == "value" else column
                        value = _value(key, cell_of(record, column), notation, table.volumes)
                        with_measurement(case, case.tanks[tank], key, value)
                        if readings.setdefault(tank, {}).setdefault(key, value) != value:
                            raise Unreadable(f"an earlier row gives {tank} another {key}", "Keep one of them")
    table.finish()
    if not readings:
        raise ScheduleError(f"{path}: holds no measurement. Beside each tank, give any of {', '.join(measures)}.")
    return readings


def _property(record: Record, measures: list[str]) -> str:
    if "property" not in record.cells:
        raise Unreadable("this row names no property", "Say what the value is in a column headed property")
    return spelt_as_in(measures, cell_of(record, "property"))


def _value(key: str, cell: object, notation: Notation, volumes: Quantity) -> float | datetime:
    if key == VOLUME:
        return finite_number(cell, SIZE, notation, volumes)
    if key != LAST_RECEIPT:
        return finite_number(cell, SIGNED, notation)
    try:
        return notation.moment(cell)
    except Unreadable as flaw:
        raise Unreadable(flaw.problem, "Write it as 2025-03-10 08:00") from None
