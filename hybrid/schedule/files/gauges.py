"""Reads tank gauges and lab results from a CSV file or a workbook."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import cast

from attrs import evolve

from cases.blending import DENSITY
from cases.errors import Unreadable, spelling_hint
from cases.fields import FRACTION, SIZE
from cases.model import Case
from cases.quality_units import SCALE, bracketed, converted, is_degrees, unit_for, unit_of_property
from cases.readers.bodies import one_unit
from cases.readers.cells import Percent
from cases.readers.code_pages import stated_encoding
from cases.readers.densities import density_by_size
from cases.readers.grids import heading, is_notes
from cases.readers.lists import paired
from cases.readers.notation import COMMA, POINT, Notation
from cases.readers.qualities import unit_unknown
from cases.readers.text import folded
from cases.readers.values import read_name, read_quality
from cases.units import unit_of
from cases.validation.entries import Entry
from hybrid.schedule.conditions import crude_names
from hybrid.schedule.files.names import spelt_as_in
from hybrid.schedule.files.table import FilledRow, Table, as_schedule_error, cell_of, finite_number
from hybrid.schedule.measurements import (
    CRUDES,
    LAST_RECEIPT,
    PRODUCT,
    VOLUME,
    Measurements,
    Reading,
    measurable,
    tank_named,
    with_measurement,
)
from hybrid.schedule.model import ScheduleError

_HEADINGS = {"tank": "tank", "name": "tank", "level": VOLUME, "gauge": VOLUME, "property": "property", "value": "value"}
_UNIT = "unit"
_SHARE_OF = f"{CRUDES}."


class _Gauges(Table):
    def unit_over(self, column: str) -> str:
        return heading(self._header[self._places[column]])[1]


def read_measurements(
    path: str | PathLike[str], case: Case, *, decimal: str | None = None, encoding: str | None = None
) -> Measurements:
    """A row per tank with a column per measure, or rows of `tank`, `property` and `value`.

    `case` starts when they were taken: a tank's density there turns a volume into tonnes, or the reverse."""
    if decimal not in (None, POINT, COMMA):
        raise ScheduleError(f"decimal must be {POINT} or {COMMA}, not {decimal!r}")
    measures = [*measurable(case), *(_SHARE_OF + crude for crude in crude_names(case))]
    spellings = {form: name for name in measures for form in (folded(name), f"quality.{folded(name)}")}
    columns = _HEADINGS | {_UNIT: _UNIT, "units": _UNIT} | spellings | {name: name for name in measures}
    if PRODUCT in measures:
        columns.setdefault("service", PRODUCT)
    with as_schedule_error(), stated_encoding(encoding):
        names = [*case.tanks, *measures]
        table = _Gauges(Path(path), columns, ["tank"], "Measurements", names, case.measures, has_densities=True)
    for text in table.other_headings:
        if not is_notes(text):
            remedy = spelling_hint(text, measures, "Start its heading with # to have it ignored")
            table.refuse_heading(text, "this is not a measure or a property of the case", remedy)
    notation = Notation(decimal=decimal, setting="--{option} {choice}", epoch=table.epoch, whole_seconds=True)
    numeric = [name for name in measures if name not in (PRODUCT, CRUDES)]
    notation.observe(numbers=table.numbers("value", *numeric), dates=table.values("value", LAST_RECEIPT))
    readings: dict[str, dict[str, Reading]] = {}
    # Levels come last, as one may need the density that the lab gives, or that of a corrected service.
    for record, column, tank, key, unit in sorted(_cells(table, case, measures), key=lambda cell: cell[3] == VOLUME):
        with table.reading(record, column):
            values, cell = readings.setdefault(tank, {}), cell_of(record, column)
            if key == VOLUME:
                density = _density(case, tank, values)
                volumes = evolve(table.volumes, heading=unit or table.volumes.heading, density=density)
                value: Reading = finite_number(cell, SIZE, notation, volumes)
            else:
                value = _value(case, key, cell, unit, notation)
            if not key.startswith(_SHARE_OF):
                with_measurement(case, case.tanks[tank], key, value)
            if values.setdefault(key, value) != value:
                raise Unreadable(f"an earlier row gives {tank} another {key}", "Keep one of them")
    table.finish()
    for tank, values in readings.items():
        try:
            _gather_crudes(case, tank, values)
        except Unreadable as flaw:
            raise ScheduleError(str(flaw.at(f"{path}, {tank}", None))) from None
    if not readings:
        raise ScheduleError(f"{path}: holds no measurement. Beside each tank, give any of {', '.join(measures)}.")
    return readings


def _cells(table: _Gauges, case: Case, measures: list[str]) -> Iterator[tuple[FilledRow, str, str, str, str]]:
    """Each measurement's row and column, its tank, what it measures, and its unit."""
    for record in table.records:
        with table.reading(record, "tank"):
            tank = spelt_as_in(case.tanks, cell_of(record, "tank"))
            tank_named(case, tank)
            for column in record.cells:
                if column not in ("tank", "property") and (column != _UNIT or _UNIT in measures):
                    with table.reading(record, column):
                        yield record, column, tank, *_measure(table, record, column, measures)


def _density(case: Case, name: str, measured: Mapping[str, Reading]) -> Fraction | None:
    """In t/m³: the lab's, or else the tank's own, or else its product's."""
    tank = case.tanks[name]
    if (own := measured.get(DENSITY, tank.quality.get(DENSITY))) is not None:
        return density_by_size(float(cast(float, own)))
    product = case.products.get(cast(str, measured.get(PRODUCT, tank.product)))
    return density_by_size(float(product.density)) if product and product.density else None


def _gather_crudes(case: Case, tank: str, values: dict[str, Reading]) -> None:
    """Makes one mixture of the shares, which may stand in several columns or rows."""
    keys = [key for key in values if key.startswith(_SHARE_OF)]
    if keys and CRUDES in values:
        raise Unreadable("its crudes are given both by one name and by shares", "Keep one of them")
    if keys:
        values[CRUDES] = {key.removeprefix(_SHARE_OF): cast(float, values.pop(key)) for key in keys}
        with_measurement(case, case.tanks[tank], CRUDES, values[CRUDES])


def _measure(table: _Gauges, record: FilledRow, column: str, measures: list[str]) -> tuple[str, str]:
    """What a cell measures, and the unit that its heading or its row names."""
    beside = read_name(record.cells[_UNIT]) if _UNIT in record.cells and _UNIT not in measures else ""
    key, unit = column, table.unit_over(column)
    if column == "value":
        if "property" not in record.cells:
            raise Unreadable("this row names no property", "Say what the value is in a column headed property")
        key = spelt_as_in(measures, cell_of(record, "property"))
        if key not in measures:
            key, beside = spelt_as_in(measures, bracketed(key)[0]), one_unit(bracketed(key)[1], beside or "-")
        if key == VOLUME or (
            (over := unit_of(unit)) and (over.volume or over.mass) and not (over.per_volume or over.per_mass)
        ):
            unit = ""  # Volumes and qualities share the column, and its heading speaks for only one of them.
    elif beside and len(record.cells) > len(("tank", _UNIT, column)):
        raise Unreadable(
            f"{beside} could be the unit of any number in this row", "Put each unit in its column's heading"
        )
    unit = one_unit(unit, beside) if beside else unit
    return key, "" if unit in ("-", bracketed(key)[1]) else unit


def _value(case: Case, key: str, cell: object, unit: str, notation: Notation) -> Reading:
    if key == PRODUCT:
        return spelt_as_in(case.products, cell)
    if key == CRUDES:
        return _mixture(case, cell, notation)
    if key.startswith(_SHARE_OF):
        is_bare = not isinstance(cell, Percent) and not str(cell).endswith("%")
        return (
            finite_number(cell, SIZE, notation) / 100
            if is_bare and "%" in unit
            else finite_number(cell, FRACTION, notation)
        )
    if key != LAST_RECEIPT:
        return _quality(case, key, *read_quality(cell, unit, notation))
    try:
        return notation.moment(cell)
    except Unreadable as flaw:
        raise Unreadable(flaw.problem, "Write it as 2025-03-10 08:00") from None


def _mixture(case: Case, cell: object, notation: Notation) -> Reading:
    """One crude's name, or shares as a case writes them: `light 40%; heavy 60%`."""
    known = crude_names(case)
    name = spelt_as_in(known, cell)
    pairs = paired(Entry(name))
    if name in known or not isinstance(pairs.value, dict):
        return name
    return {
        spelt_as_in(known, crude): finite_number(share.value, FRACTION, notation)
        for crude, share in pairs.value.items()
    }


def _quality(case: Case, name: str, number: float, written: str) -> float:
    unit, own = unit_for(name, written), unit_of_property(case, name)
    if written and own:
        return converted(name, number, unit, own)
    if written and unit.family != SCALE and not is_degrees(written) and name in measurable(case):
        raise unit_unknown(name, unit, "the case")
    return number
