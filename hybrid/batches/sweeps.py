"""Sweeps: a case value, named by its keys joined with dots, and the values to try for it."""

import difflib
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from cases.errors import CaseError, Fault
from cases.fields import CASE
from cases.model import Case
from cases.readers import case_from_data
from cases.readers.interpreter import interpreted
from cases.readers.notation import POINT, Notation
from cases.readers.periods import stamp
from cases.readers.plain_data import data_entries
from cases.readers.text import folded
from cases.readers.yaml_file import yaml_entries
from cases.shapes import Keyed, Listed, Named, Shape, Varying
from cases.validation.entries import Entry
from cases.writers import case_to_data
from hybrid.options import OptionError

_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}(,\d{3})*,000(?!\d)")
_NAMED_BY_THE_CASE = ("products", "sources", "units", "outputs", "mixers", "tanks", "outlets", "lines", "equipment")


def parse_sweeps(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Reads each `PATH=VALUE,VALUE`, whose values are written as in a YAML case. They stay text for their field."""
    sweeps: dict[str, list[Any]] = {}
    for text in texts:
        path, _, listed = (part.strip() for part in text.partition("="))
        faults: list[Fault] = []
        try:
            entries = yaml_entries(f"[{listed}]", "", faults)
        except CaseError:
            entries = Entry(None)
        if not path or faults or not entries.value or not isinstance(entries.value, list):
            raise OptionError(f"cannot read the sweep {text!r}: write it as sources.feed.price=400,450,500")
        if (cut := _THOUSANDS.search(listed)) and any(item.value == "000" for item in entries.value):
            raise OptionError(f"sweep {path}: commas part the values, so write {cut[0]} as {cut[0].replace(',', '')}")
        if path in sweeps:
            raise OptionError(f"{path} is swept twice: give all its values in one sweep")
        sweeps[path] = _plain(entries)
    return sweeps


def combinations(sweeps: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """Every choice of one value from each sweep, as plain data."""
    choices = []
    for path, values in sweeps.items():
        listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else []
        if not listed:
            raise OptionError(f"the sweep over {path} needs a list of values")
        choices.append([json.loads(json.dumps(_read(value, path), default=str)) for value in listed])
    return [dict(zip(sweeps, chosen, strict=True)) for chosen in itertools.product(*choices)]


def _read(value: Any, path: str) -> Any:
    """The value as a case file's reader takes it. One that it cannot read stays as written, for its run to refuse."""
    written, faults = data_entries(value), list[Fault]()
    shape = next(_shapes_at(CASE, path.split(".")), None)
    if isinstance(written.value, int | float):
        return written.value
    if shape is None:
        return _plain(written)
    notation = Notation(usual_decimal=POINT)
    read = interpreted(written, shape, lambda _: notation, faults)
    return _plain(written if faults else read)


def _shapes_at(shape: Shape, keys: list[str]) -> Iterator[Shape]:
    """What the field at these keys may hold. A name may hold dots, and the shortest that fits comes first."""
    if not keys:
        yield shape
    elif isinstance(shape, Keyed) and folded(keys[0]) in shape.fields:
        yield from _shapes_at(shape.fields[folded(keys[0])].shape, keys[1:])
    elif isinstance(shape, Named | Listed):
        for length in range(1, len(keys) + 1):
            yield from _shapes_at(shape.item, keys[length:])
    elif isinstance(shape, Varying) and keys[0].isdecimal():
        yield from _shapes_at(shape.steps.item, keys[1:])


def _plain(entry: Entry) -> Any:
    match entry.value:
        case dict(children):
            return {key: _plain(child) for key, child in children.items()}
        case list(children):
            return [_plain(child) for child in children]
        case float(number) if number.is_integer():
            return int(number)
        case datetime() as moment:
            return stamp(moment)
    return entry.value


def changed(case: Case, changes: Mapping[str, Any]) -> Case:
    """The case with these values, checked as a file would be. Raises CaseError or OptionError."""
    if not changes:
        return case
    data = case_to_data(case)
    for path, value in changes.items():
        data = _with_value(data, path, value, whole_path=path)
    return case_from_data(data)


def _place_in(items: list[Any], path: str, whole_path: str, parent: str) -> tuple[int, str]:
    """The item that the path begins with, by its number or else by a cargo's or order's name, and the path's rest."""
    key, _, rest = path.partition(".")
    if key.isdecimal() and 1 <= int(key) <= len(items):
        return int(key) - 1, rest
    places = {item["name"]: at for at, item in enumerate(items) if isinstance(item, dict) and item.get("name")}
    if fitting := [name for name in places if f"{path}.".startswith(f"{name}.")]:
        name = max(fitting, key=len)
        return places[name], path[len(name) + 1 :]
    names = f", or one of {', '.join(places)}" if places else ""
    raise OptionError(
        f"sweep {whole_path}: {parent} is a list, so {key} must be a number from 1 to {len(items)}{names}"
    )


def _with_value(data: Any, path: str, value: Any, whole_path: str, parent: str = "") -> Any:
    if not path:
        return value
    key, _, rest = path.partition(".")
    if isinstance(data, list):
        at, rest = _place_in(data, path, whole_path, parent)
        return [*data[:at], _with_value(data[at], rest, value, whole_path, key), *data[at + 1 :]]
    if not isinstance(data, dict):
        raise OptionError(f"sweep {whole_path}: {parent} is a single value, and has no {key}")
    # Names may hold dots, as the line `unit.top -> tank` does.
    known = [name for name in data if f"{path}.".startswith(f"{name}.")]
    if known:
        key = max(known, key=len)
        rest = path[len(key) + 1 :]
    elif parent in _NAMED_BY_THE_CASE:
        near = difflib.get_close_matches(path.rpartition(".")[0] or path, data, n=1, cutoff=0.4)
        hint = f"; did you mean {near[0]}?" if near else ""
        raise OptionError(f"sweep {whole_path}: the case has no such name among its {parent}{hint}")
    return data | {key: _with_value(data.get(key, {}), rest, value, whole_path, key)}
