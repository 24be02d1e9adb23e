"""Lays a case's data out as the rows of its sheets."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

from attrs import asdict, evolve, frozen

from cases.calendars import dated_period, is_weekly
from cases.fields import NODE_SECTIONS
from cases.model import Measures
from cases.plant import ARROW
from cases.readers.lists import as_list_item
from cases.shapes import Field, Listed, Moment, Named, Text, Varying
from cases.sheets import CASE_KEYS, JOINER, NONE, SEPARATOR, SHEETS
from cases.units import label

Cell = str | float | bool | date | None
Rows = dict[str, list[dict[str, Cell]]]

_NOTES = Field("notes", Text(), "For people: this column is not read.")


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
            _add(rows, section, name, {"name": name}, record)
    for name, record in data.get("lines", {}).items():
        _add(rows, "lines", name, dict(zip(("from", "to"), name.split(ARROW), strict=True)), record)
    rows["pins"] = [pin | _ends(pin["during"]) for pin in data.get("pins", ())]
    for quota in data.get("quotas", ()):
        _add(rows, "quotas", "", _ends(quota["during"]) if "during" in quota else {}, quota)
    rows["specs"] = [row | {"unit": units.get(row["property"])} for row in rows["specs"]]
    return [_table(name, sheet_rows, measures, units) for name, sheet_rows in rows.items()]


def number_text(number: float) -> str:
    """A number that reads the same under either regional setting: 1.125 gets a fourth decimal."""
    text = repr(number)
    whole, _, decimals = text.lstrip("-").partition(".")
    return f"{text}0" if len(decimals) == 3 and decimals.isdigit() and whole != "0" and len(whole) <= 3 else text


def _add(rows: Rows, sheet: str, name: str, row: dict[str, Cell], record: Mapping[str, Any]) -> None:
    rows[sheet].append(row)
    columns = SHEETS[sheet].columns
    for key, value in _flattened(record, columns):
        field = columns.get(key) or columns.get(key.partition(".")[0])
        shape = field and (field.shape.item if isinstance(field.shape, Named) else field.shape)
        if key == "outputs":
            for port, output in value.items():
                _add(rows, "outputs", f"{name}.{port}", {"unit": name, "name": port}, output)
        elif key == "spec":
            owner = {"line" if sheet == "lines" else "product": name}
            rows["specs"] += [owner | {"property": prop} | limits for prop, limits in value.items()]
        elif key == "index":
            rows["indexes"] += [{"property": name, "value": point[0], "index": point[1]} for point in value]
        elif key == "outages":
            rows["outages"] += [{"node": name} | _ends(entry) for entry in value]
        elif key == "orders" and value:
            for order in value:
                _add(rows, "orders", name, {"outlet": name, **_ends(order["during"])}, order)
        elif key == "cargoes" and value:
            for cargo in value:
                _add(rows, "cargoes", cargo["name"], {"source": name}, cargo)
        elif key == "premiums":
            rows["premiums"] += [{"outlet": name, "property": prop} | premium for prop, premium in value.items()]
        elif isinstance(shape, Varying) and isinstance(value, list):
            about = {"source": name, "node": name, "field": key}
            steps = [about | step | {"from": datetime.fromisoformat(step["from"])} for step in value]
            rows["rates" if key == "rate" else "changes"] += steps
        elif field:
            row[key] = _cell(value, field)


def _flattened(record: Mapping[str, Any], columns: Mapping[str, Field]) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and any(column.partition(".")[0] == key for column in columns):
            yield from ((f"{key}.{inner}", item) for inner, item in value.items())
        else:
            yield key, value


def _cell(value: Any, field: Field) -> Cell:
    if value is not None and isinstance(field.shape, Moment):
        return datetime.fromisoformat(value)
    if value is not None and isinstance(field.shape, Listed):
        return f"{SEPARATOR} ".join(map(_list_item, value)) or NONE
    cell: Cell = value
    return cell


def _list_item(item: str | float | list[str]) -> str:
    if isinstance(item, list):
        return JOINER.join(map(as_list_item, item))
    return as_list_item(item) if isinstance(item, str) else number_text(item)


def _ends(entry: str) -> dict[str, Cell]:
    if is_weekly(entry):
        return {"from": entry}
    begin, end = dated_period(entry)
    return {"from": begin, "to": end} if " to " in entry else {"from": begin.date()}


def _quality_unit(column: str, units: Mapping[str, str]) -> str:
    """One that holds brackets cannot stand in a heading, and is left to the table of properties."""
    key, _, name = column.partition(".")
    unit = units.get(name, "") if key == "quality" else ""
    return "" if set(unit) & set("()[]") else unit


def _table(name: str, rows: list[dict[str, Cell]], measures: Measures, units: Mapping[str, str]) -> Table:
    columns: list[Field] = []
    for key, field in SHEETS[name].columns.items():
        if isinstance(field.shape, Named):
            used = dict.fromkeys(column for row in rows for column in row if column.startswith(f"{key}."))
            columns += [evolve(field, key=column, unit=_quality_unit(column, units)) for column in used]
        elif key != "outages":
            columns.append(evolve(field, unit=label(field.unit, measures)))
    columns.append(_NOTES)
    return Table(name, SHEETS[name].note, columns, [[row.get(column.key) for column in columns] for row in rows])
