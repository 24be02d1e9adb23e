"""One row of a table as the record that YAML would give."""

from collections.abc import Collection

from attrs import evolve

from cases.errors import Unreadable
from cases.readers.bodies import one_unit
from cases.readers.columns import Cells
from cases.readers.grids import heading
from cases.readers.lists import listed, paired
from cases.readers.text import folded
from cases.readers.values import name_of
from cases.shapes import Field, Listed, Named
from cases.sheets import ON_SPEC, SHEETS, fits_one_cell
from cases.validation.entries import Entry


def record_of(cells: Cells, sheet: str, crudes: Collection[str] = ()) -> dict[str, Entry]:
    """A heading that names one of the `crudes` in another letter case takes its spelling."""
    record: dict[str, Entry] = {}
    # A mapping in one cell comes after the columns of its parts, to be held against them.
    for keys, entry in sorted(cells.items(), key=lambda cell: _is_mapping(sheet, ".".join(cell[0]))):
        holder, (*outer, key) = record, keys
        for step in outer:
            holder = holder.setdefault(step, evolve(entry, value={}, flaw=None, unit="")).value
        if outer == ["crudes"] and key not in crudes:
            key = next((crude for crude in crudes if folded(crude) == folded(key)), key)
        value = value_of(entry, SHEETS[sheet].columns.get(".".join(keys)))
        if key in holder and value.value != {}:
            problem = f"the row gives {key} both here and at {holder[key].spot}"
            value = evolve(entry, flaw=Unreadable(problem, "Empty one of the two"))
        if key not in holder or value.flaw:
            holder[key] = value
    return record


def value_of(entry: Entry, field: Field | None) -> Entry:
    """A cell as the list or mapping that it may hold."""
    if field is None or entry.flaw:
        return entry
    if isinstance(field.shape, Listed):
        return listed(entry, field.shape)
    if field.key == "margins" and folded(name_of(entry.value)) in (folded(ON_SPEC), "{}", "0"):
        return entry.holding({})
    pairs = paired(entry) if fits_one_cell(field) else entry
    if field.key == "margins" and not isinstance(pairs.value, dict):
        remedy = f"Write it as octane: 0.3; rvp: 2, or {ON_SPEC} for the spec alone. Or add columns margins.NAME"
        return evolve(entry, flaw=pairs.flaw or Unreadable("this does not give margins by property", remedy))
    return pairs


def period_of(cells: Cells) -> Entry:
    """Takes the columns `from` and `to` out of a row, as one period."""
    begin, end = cells.pop(("from",)), cells.pop(("to",), None)
    if end is None:
        return begin
    return end if end.flaw else begin.holding((begin.value, end.value))


def in_unit(limit: Entry, unit: Entry) -> Entry:
    """A limit with the unit that its row names."""
    return evolve(limit, unit=one_unit(limit.unit, name_of(unit.value)), flaw=limit.flaw or unit.flaw)


def under(label: Entry, entry: Entry) -> Entry:
    """A value with the unit that its row's label names, as `step (min)` does."""
    return evolve(entry, unit=heading(label.value)[1] or entry.unit)


def _is_mapping(sheet: str, key: str) -> bool:
    field = SHEETS[sheet].columns.get(key)
    return field is not None and isinstance(field.shape, Named)
