"""A case as plain data under the file's keys."""

from collections.abc import Mapping
from typing import Any

from cases.fields import CASE, FORMAT, UNIT
from cases.model import Case, Measures
from cases.natives import native
from cases.readers.periods import stamp
from cases.shapes import Flag, Keyed, Listed, Moment, Named, Number, Shape, Varying


def case_to_data(case: Case) -> dict[str, Any]:
    """Dicts, lists, text and numbers that JSON can hold, and that read back as this case. Defaults are left out."""
    return {"format": FORMAT, "name": native(case.name), **_plain(case, CASE)}


def with_units_named(data: Mapping[str, Any]) -> dict[str, Any]:
    """A whole case's data with its volume and rate stated near the top, even where they are the defaults."""
    usual = Measures()
    measures = {"volume": usual.volume, "rate": usual.rate, **data.get("measures", {})}
    head = {"format": data["format"], "name": data["name"], "measures": measures}
    return {**head, **data, **head}


def _with_yields(unit: dict[str, Any]) -> dict[str, Any]:
    """A yield of 0 is left out only where assays or modes give the output one."""
    cuts = [cut for mode in unit.get("modes", {}).values() for cut in mode.get("outputs", {}).items()]
    given = {name for name, cut in cuts if "yield" in cut}
    if "outputs" not in unit or "assays" in unit:
        return unit
    return unit | {"outputs": {n: each if n in given else {"yield": 0} | each for n, each in unit["outputs"].items()}}


def _plain(value: Any, shape: Shape) -> Any:
    match shape:
        case Keyed():
            values = {key: getattr(value, field.attribute) for key, field in shape.stored.items()}
            stated = {key: v for key, v in values.items() if key not in shape.defaults or v != shape.defaults[key]}
            plain = {key: _plain(v, shape.fields[key].shape) for key, v in stated.items()}
            return _with_yields(plain) if shape is UNIT else plain
        case Named(mixture=True) if list(value.values()) == [1]:
            return native(next(iter(value)))
        case Named():
            return {native(name): _plain(item, shape.item) for name, item in value.items()}
        case Listed(keeps_lone=True) if isinstance(value, str):
            return value
        case Listed(item=Listed(lone=True)):
            return [inner[0] if len(inner) == 1 else inner for inner in (_plain(item, shape.item) for item in value)]
        case Listed():
            return [_plain(item, shape.item) for item in value]
        case Varying():
            return _plain(value, shape.steps if isinstance(value, tuple) else shape.number)
        case Number():
            return int(value) if float(value).is_integer() else float(native(value))
        case Moment():
            return stamp(value)
        case Flag():
            return bool(value)
    return native(value)
