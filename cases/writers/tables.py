"""Lays a case's data out as the rows of its sheets."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

from attrs import asdict, evolve, frozen

from cases.calendars import dated_period, is_weekly
from cases.fields import NODE_SECTIONS
from cases.model import Measures
from cases.plant import ARROW
from cases.readers.lists import as_list_item, paired
from cases.shapes import Field, Listed, Moment, Named, Text
from cases.sheets import CASE_KEYS, JOINER, NONE, ON_SPEC, SEPARATOR, SHEETS, can_vary, fits_one_cell
from cases.units import label
from cases.validation.entries import Entry

Cell = str | float | bool | date | None
Row = dict[str, Cell]
Rows = dict[str, list[Row]]

_NOTES = Field("notes", Text(), "For people: this column is not read.")
_IN_ONE_CELL = "Write several as a: 0.4; b: 0.6, or give each a column whose heading ends in .NAME."
_CARRIED = (
    "safe.paid_below",
    "safe.paid_above",
    "volume_owed",
    "blend.recipe",
    "blend.ended",
    "mode_since",
    "idle_since",
    "from_empty",
)
"""What `roll` writes. Few people do, so these get a column only where they are used."""


@frozen
class Table:
    name: str
    note: str
    columns: list[Field]
    rows: list[list[Cell]]

    @property
    def headings(self) -> list[str]:
        return [f"{column.key} ({column.unit})" if column.unit else column.key for column in self.columns]


def tables_of(data: Mapping[str, Any]) -> list[Table]:
    """Every sheet, empty ones too, so that there is a place for whatever the user adds."""
    units = {name: law["unit"] for name, law in data.get("properties", {}).items() if "unit" in law}
    rows: Rows = {name: [] for name in SHEETS}
    measures = Measures(**data.get("measures", {}))
    data = {**data, "measures": asdict(measures)}  # The headings name them, so they are stated even where usual.
    for key, field in CASE_KEYS.items():
        holder, _, inner = key.partition(".")
        value = data.get(holder, {}).get(inner) if inner else data.get(key)
        if key != "encoding" and (not inner or holder in data):  # What is written is always Unicode.
            note = f"{field.note} ({field.unit})" if field.unit else field.note
            rows["case"].append({"key": key, "value": _cell(value, field), "notes": note})
    for section in ("properties", "products", *NODE_SECTIONS, "equipment"):
        for name, record in data.get(section, {}).items():
            _add(rows, section, {"node": name}, {"name": name}, record)
    for name, record in data.get("lines", {}).items():
        _add(rows, "lines", {"node": name}, dict(zip(("from", "to"), name.split(ARROW), strict=True)), record)
    rows["pins"] = [pin | _ends(pin["during"]) for pin in data.get("pins", ())]
    for quota in data.get("quotas", ()):
        _add(rows, "quotas", {"node": ""}, _ends(quota["during"]) if "during" in quota else {}, quota)
    rows["specs"] = [row | {"unit": units.get(row["property"])} for row in rows["specs"]]
    return [_table(name, sheet_rows, measures, units) for name, sheet_rows in rows.items()]


def number_text(number: float) -> str:
    """A number that reads the same under either regional setting: 1.125 gets a fourth decimal."""
    text = repr(number)
    whole, _, decimals = text.lstrip("-").partition(".")
    return f"{text}0" if len(decimals) == 3 and decimals.isdigit() and whole != "0" and len(whole) <= 3 else text


def _add(rows: Rows, sheet: str, about: Row, row: Row, record: Mapping[str, Any]) -> None:
    """`about` holds the `node` that the record belongs to, and any `mode` or `crude`."""
    rows[sheet].append(row)
    for key, value, field in _flattened(record, SHEETS[sheet].columns):
        if field and can_vary(field) and isinstance(value, list):
            steps = [about | {"source": about["node"], "field": key} | _dated(step) for step in value]
            rows["rates" if key == "rate" else "changes"] += steps
        elif not _add_elsewhere(rows, sheet, about, key, value) and field:
            row[key] = _cell(value, field)


def _add_elsewhere(rows: Rows, sheet: str, about: Row, key: str, value: Any) -> bool:
    """Whether the key has a sheet of its own, to which its rows have then been added."""
    name = about["node"]
    if key == "outputs":
        for part, output in value.items():
            row = {"unit": name, "name": part, "mode": about.get("mode"), "output": part}
            _add(rows, "mode_outputs" if sheet == "modes" else key, about | {"node": f"{name}.{part}"}, row, output)
    elif key == "modes":
        for part, mode in value.items():
            _add(rows, key, about | {"mode": part}, {"unit": name, "name": part}, mode)
    elif key == "assays":
        for crude, part, cut in ((crude, *cut) for crude, cuts in value.items() for cut in cuts.items()):
            row = {"unit": name, "crude": crude, "cut": part}
            _add(rows, key, {"node": f"{name}.{part}", "crude": crude}, row, cut)
    elif key == "spec":
        owner = {"line" if sheet == "lines" else "product": name}
        rows["specs"] += [owner | {"property": p} | row for p, limits in value.items() for row in _limits(limits)]
    elif key == "shares":
        owner = {"line" if sheet == "lines" else "mixer": name}
        rows[key] += [owner | {"component": component} | share for component, share in value.items()]
    elif key == "index":
        rows["indexes"] += [{"property": name, "value": point[0], "index": point[1]} for point in value]
    elif key == "outages":
        rows[key] += [{"node": name} | _ends(entry) for entry in value]
    elif key == "orders" and value:
        for order in value:
            _add(rows, key, about, {"outlet": name, **_ends(order["during"])}, order)
    elif key == "cargoes" and value:
        for cargo in value:
            _add(rows, key, about, {"source": name}, cargo)
    elif key == "premiums":
        rows[key] += [{"outlet": name, "property": prop} | premium for prop, premium in value.items()]
    else:
        return False
    return True


def _limits(limits: Mapping[str, Any]) -> Iterator[Row]:
    """One row for what is fixed, and one for each step."""
    fixed = {side: limit for side, limit in limits.items() if not isinstance(limit, list)}
    if fixed or not limits:
        yield fixed
    for side in (side for side in limits if side not in fixed):
        yield from (_dated({"from": step["from"], side: step["value"]}) for step in limits[side])


def _dated(step: Mapping[str, Any]) -> Row:
    return {**step, "from": datetime.fromisoformat(step["from"])}


def _flattened(
    record: Mapping[str, Any], columns: Mapping[str, Field], prefix: str = ""
) -> Iterator[tuple[str, Any, Field | None]]:
    """Each value with the heading and the field of its column."""
    for name, value in record.items():
        key = prefix + name
        field = columns.get(key)
        if field and fits_one_cell(field) and isinstance(value, str) and paired(Entry(value)).value != value:
            value = {value: 1}  # In a cell, this name would be taken for shares.
        if not isinstance(value, dict):
            yield key, value, field
        elif key == "margins" and not value:
            yield key, ON_SPEC, field
        elif field:
            yield from ((f"{key}.{inner}", item, field) for inner, item in value.items())
        elif any(column.startswith(f"{key}.") for column in columns):
            yield from _flattened(value, columns, f"{key}.")
        else:
            yield key, value, None


def _cell(value: Any, field: Field) -> Cell:
    if value is not None and isinstance(field.shape, Moment):
        return datetime.fromisoformat(value)
    if isinstance(field.shape, Listed) and field.shape.keeps_lone and (isinstance(value, str) or len(value) == 1):
        return as_list_item(value) if isinstance(value, str) else as_list_item(value[0]) + SEPARATOR
    if value is not None and isinstance(field.shape, Listed):
        return f"{SEPARATOR} ".join(map(_list_item, value)) or NONE
    cell: Cell = value
    return cell


def _list_item(item: str | float | list[str]) -> str:
    if isinstance(item, list):
        return JOINER.join(map(as_list_item, item))
    return as_list_item(item) if isinstance(item, str) else number_text(item)


def _ends(entry: str) -> Row:
    if is_weekly(entry):
        return {"from": entry}
    begin, end = dated_period(entry)
    return {"from": begin, "to": end} if " to " in entry else {"from": begin.date()}


def _quality_unit(column: str, units: Mapping[str, str]) -> str:
    """One that holds brackets cannot stand in a heading, and is left to the table of properties."""
    key, _, name = column.partition(".")
    unit = units.get(name, "") if key in ("quality", "margins") else ""
    return "" if set(unit) & set("()[]") else unit


def _table(name: str, rows: list[Row], measures: Measures, units: Mapping[str, str]) -> Table:
    columns: list[Field] = []
    for key, field in SHEETS[name].columns.items():
        if isinstance(field.shape, Named):
            if fits_one_cell(field) and (key not in _CARRIED or any(key in row for row in rows)):
                columns.append(evolve(field, shape=Text(), unit="", note=f"{field.note} {_IN_ONE_CELL}"))
            used = dict.fromkeys(column for row in rows for column in row if column.startswith(f"{key}."))
            columns += [evolve(field, key=column, unit=_quality_unit(column, units)) for column in used]
        elif key != "outages" and (key not in _CARRIED or any(key in row for row in rows)):
            columns.append(evolve(field, unit=label(field.unit, measures)))
    columns.append(_NOTES)
    return Table(name, SHEETS[name].note, columns, [[row.get(column.key) for column in columns] for row in rows])
