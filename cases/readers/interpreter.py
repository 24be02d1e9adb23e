"""Gives the text of one file its meaning: each value is read as what its field holds, so a tank called NO stays so."""

from collections.abc import Callable

from attrs import evolve

from cases.errors import Fault, Unreadable
from cases.readers.densities import STAND_IN
from cases.readers.notation import Notation
from cases.readers.quantities import CaseUnits, Quantity
from cases.readers.text import folded
from cases.readers.values import line_name, name_of, observe, read_name, read_quality, read_value
from cases.shapes import Keyed, LineName, Listed, Named, Number, Scalar, Shape, Varying
from cases.units import NeedsDensity
from cases.validation.entries import Entry, KeyPath


def interpreted(
    root: Entry,
    shape: Shape,
    notation_of: Callable[[Entry], Notation],
    faults: list[Fault],
    units: CaseUnits | None = None,
) -> Entry:
    """The entries with keys in their one spelling and values typed. A value that cannot be read carries its flaw.

    Without `units`, no number may carry one."""
    walk = _Walk(faults)
    result = walk.copy(root, shape, ())
    for entry, scalar, _ in walk.scalars:
        observe(entry.value, scalar, notation_of(entry))
    for entry, scalar, kind in walk.scalars:
        quantity = Quantity(kind, units, entry.unit) if kind and units else None
        try:
            if units and isinstance(scalar, Number) and scalar.quality:
                entry.value, entry.unit = read_quality(entry.value, entry.unit, notation_of(entry))
            else:
                _read(entry, scalar, notation_of(entry), quantity)
        except Unreadable as flaw:
            entry.flaw = flaw
            if isinstance(entry.value, tuple):
                entry.value = " to ".join(map(str, entry.value))
    return result


def _read(entry: Entry, shape: Scalar, notation: Notation, quantity: Quantity | None) -> None:
    """A number that needs a density is read at a stand-in, and keeps its flaw until the true one is found."""
    try:
        entry.value = read_value(entry.value, shape, notation, quantity)
    except NeedsDensity as flaw:
        flaw.written = entry.value
        entry.value = read_value(entry.value, shape, notation, quantity and evolve(quantity, density=STAND_IN))
        raise


class _Walk:
    def __init__(self, faults: list[Fault]) -> None:
        self._faults = faults
        self.scalars: list[tuple[Entry, Scalar, str]] = []

    def copy(self, entry: Entry, shape: Shape, path: KeyPath, unit: str = "") -> Entry:
        value = entry.value
        if entry.flaw or value is None:
            return entry
        is_single = not isinstance(value, list | dict)
        if isinstance(shape, Listed) and shape.keeps_lone and is_single:
            shape = shape.item
        if isinstance(shape, Varying):
            shape = shape.steps if isinstance(value, list) else shape.number
        if isinstance(shape, Named) and isinstance(shape.item, Varying) and isinstance(value, list):
            value = _steps_by_name(value) or value
        if isinstance(shape, Named) and shape.mixture and is_single:
            return _whole_of(entry)
        if isinstance(shape, Keyed | Named):
            return entry.holding(self._mapping(value, shape, path, unit)) if isinstance(value, dict) else entry
        if isinstance(shape, Listed):
            if shape.lone and is_single:
                value = [entry]
            if not isinstance(value, list):
                return entry
            shapes = [(isinstance(item.value, dict) and shape.amendment) or shape.item for item in value]
            return entry.holding([self.copy(item, shapes[n], (*path, n), unit) for n, item in enumerate(value)])
        copy = entry.holding(value)
        if is_single:
            self.scalars.append((copy, shape, unit))
        return copy

    def _mapping(self, written: dict[str, Entry], shape: Keyed | Named, path: KeyPath, unit: str) -> dict[str, Entry]:
        result: dict[str, Entry] = {}
        for text, child in written.items():
            item: Shape | None
            field = None
            if isinstance(shape, Named):
                key, item = line_name(text) if isinstance(shape.key, LineName) else name_of(text), shape.item
            else:
                field = shape.fields.get(text) or shape.fields.get(folded(text))
                key, item = (field.key, field.shape) if field else (text, None)
            if key in result:
                self._faults.append(duplicate(key, result[key], child, path))
            else:
                result[key] = self.copy(child, item, (*path, key), (field and field.unit) or unit) if item else child
        return result


def duplicate(key: str, first: Entry, again: Entry, path: KeyPath = ()) -> Fault:
    earlier = f", first at {first.spot if first.file == again.file else first.where()}" if first.spot else ""
    return Fault(again.where(path), key, f"this is a duplicate: it is given twice{earlier}", "Keep one, or rename one")


def _whole_of(name: Entry) -> Entry:
    """A mixture of one thing."""
    try:
        return name.holding({read_name(name.value): name.holding(1.0)})
    except Unreadable as flaw:
        return evolve(name, flaw=flaw)


def _steps_by_name(steps: list[Entry]) -> dict[str, Entry] | None:
    """`[{from, value: {name: number}}]` as `{name: [{from, value}]}`; None if it is not of that form."""
    by_name: dict[str, Entry] = {}
    for step in steps:
        values = step.child("value")
        if values is None or not isinstance(values.value, dict):
            return None
        for name, value in values.value.items():
            by_name.setdefault(name, step.holding([])).value.append(step.holding({**step.value, "value": value}))
    return by_name
