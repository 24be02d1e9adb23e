"""The JSON Schema and the reference page, both made from the definition of the fields."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from cases.fields import FILE, FORMAT, SPARE
from cases.shapes import Field, Flag, Keyed, LineName, Listed, Moment, Named, Number, Period, Shape, Text, Varying
from cases.sheets import CASE_KEYS, SHEETS

_INTRODUCTION = """\
# Case reference

Every key of a case, and every column of its tables. [Writing a case](cases.md) explains the formats.
`hybrid schema --markdown` writes this page, and `hybrid schema` the same as a [JSON Schema](case.schema.json).

A *time* is `2025-03-10 08:00`. A *period* is `2025-03-12` or `2025-03-12 06:00 to 2025-03-13 18:00`. A *calendar* is
a list of periods and of repeating hours, such as `05:00-23:00` or `Mon-Fri 08:00-17:00`. *Steps* are
`[{from: time, value: number}, ...]`, the first of them no later than the start. A *duration* is hours, or
`20 min`, `0:20`, `1 h 30 min`, `2 days` or `1/3`. An *amendment* is `{action, during, was}`: see
[a week over a plant](cases.md#a-week-over-a-plant).

Units are given as for a case that states no `measures`. With them, read the case's own for m³, m³/h and $.
A quality, a limit on one and a premium's `base` are in the [unit of their property](quality.md#units).
"""


def schema_text() -> str:
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Refinery scheduling case"}
    schema: dict[str, Any] = head | _schema(FILE)
    schema["patternProperties"] = {f"^{SPARE}": {}}
    schema["properties"]["format"]["enum"] = [FORMAT]
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


def reference_text() -> str:
    lines = [_INTRODUCTION]
    for path, record in _records(FILE, "", set()):
        lines += [f"## `{path}`" if path else "## The case", "", "| key | holds | unit | default | meaning |"]
        lines += ["|---|---|---|---|---|", *(_row(field, record) for field in record.fields.values()), ""]
    lines += ["## Sheets and CSV files", "", "| name | holds | columns |", "|---|---|---|"]
    lines += [f"| `{s.name}` | {s.note} | {_columns(s.columns.values())} |" for s in SHEETS.values()]
    lines += ["", f"The keys of the sheet `case` are {_columns(CASE_KEYS.values())}.", ""]
    return "\n".join(lines)


def _schema(shape: Shape, whole: bool = False, has_unit: bool = False) -> dict[str, Any]:
    """Only the items of a list must be `whole`: any other key may come from a base."""
    match shape:
        case Keyed():
            keys = {key: _described(field) for key, field in shape.fields.items()}
            return {"type": ["object", "null"], "properties": keys, "additionalProperties": False} | (
                _needed(shape) if whole else {}
            )
        case Named():
            names = {"propertyNames": _schema(shape.key)} if isinstance(shape.key, LineName) else {}
            kinds = ["object", "null", "string", "number"] if shape.mixture else ["object", "null"]
            return {"type": kinds, "additionalProperties": _schema(shape.item, has_unit=has_unit)} | names
        case Listed():
            length = {"minItems": shape.length, "maxItems": shape.length} if shape.length else {}
            item = _schema(shape.item, whole=True)
            item = {"anyOf": [item, _schema(shape.amendment)]} if shape.amendment else item
            array = {"type": "array", "items": item} | length
            return {"anyOf": [array, _schema(shape.item)]} if shape.lone else array
        case Varying():
            return {"anyOf": [_schema(shape.number, has_unit=has_unit), _schema(shape.steps)]}
        case Number():
            least = {"exclusiveMinimum": 0} if shape.positive else {} if shape.signed else {"minimum": 0}
            number = "integer" if shape.whole else "number"
            return {"type": [number, "string"] if shape.duration or shape.quality or has_unit else number, **least}
        case Text(meaning=meaning) if meaning:
            return {"type": "string", "examples": list(shape.choices)}
        case Text():
            return {"enum": list(shape.choices)} if shape.choices else {"type": ["string", "number"]}
        case Flag():
            return {"type": "boolean"}
        case LineName():
            return {"type": "string", "pattern": "->"}
        case Moment() | Period():
            return {"type": "string"}


def _needed(record: Keyed) -> dict[str, Any]:
    """An amendment states only what differs, and a repeating order needs no window."""
    whole = {"required": [key for key, field in record.fields.items() if field.required]}
    excuses = [{"required": [key]} for key in ("action", "every") if key in record.fields]
    return {"anyOf": [whole, *excuses]} if excuses else whole


def _described(field: Field) -> dict[str, Any]:
    description = f"{field.note} ({field.unit})" if field.unit else field.note
    return {"description": description} | _schema(field.shape, has_unit=bool(field.unit))


def _records(shape: Shape, path: str, seen: set[Keyed]) -> Iterator[tuple[str, Keyed]]:
    if isinstance(shape, Named | Listed):
        yield from _records(shape.item, f"{path}.NAME" if isinstance(shape, Named) else f"{path}[]", seen)
    elif isinstance(shape, Keyed) and shape not in seen:
        seen.add(shape)
        yield path, shape
        for key, field in shape.fields.items():
            yield from _records(field.shape, f"{path}.{key}".lstrip("."), seen)


def _row(field: Field, record: Keyed) -> str:
    default = record.defaults.get(field.key)
    stated = isinstance(default, float | bool | str) and field.key != "name"
    shown = "required" if field.required else f"`{str(default).removesuffix('.0').lower()}`" if stated else ""
    return f"| `{field.key}` | {_kind(field.shape)} | {field.unit} | {shown} | {field.note} |"


def _kind(shape: Shape) -> str:
    match shape:
        case Keyed():
            return re.sub(r"(?<=.)(?=[A-Z])", " ", shape.model.__name__).lower()
        case Named(mixture=True):
            return "a name, or fractions by name"
        case Named(item=Named(item=inner)):
            return f"{_kind(inner)}, by two names"
        case Named():
            return f"{_kind(shape.item)}, by name"
        case Listed(item=Period()):
            return "calendar, or amendments" if shape.amendment else "calendar"
        case Listed(lone=True):
            return (
                "a name or a list of names" if isinstance(shape.item, Text) else "list, each a name or a list of names"
            )
        case Listed():
            return f"list of {f'{shape.length} × ' if shape.length else ''}{_kind(shape.item)}"
        case Varying():
            return f"{_kind(shape.number)} or steps"
        case Number(whole=True):
            return "whole number ≥ 0"
        case Number(duration=True):
            return "duration > 0" if shape.positive else "duration"
        case Number():
            return "number > 0" if shape.positive else "number" if shape.signed else "number ≥ 0"
        case Text():
            return " or ".join(f"`{choice}`" for choice in shape.choices) or "text"
    return {Flag: "true or false", Moment: "time", Period: "period", LineName: "text"}[type(shape)]


def _columns(fields: Iterable[Field]) -> str:
    return ", ".join(f"`{f.key}.NAME`" if isinstance(f.shape, Named) else f"`{f.key}`" for f in fields)
