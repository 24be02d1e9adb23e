"""Builds the model from entries, noting every value that does not fit its field."""

import math
from typing import Any

from cases.errors import Fault, Unreadable, nearest, spelling_hint
from cases.shapes import Keyed, Listed, Moment, Named, Number, Shape, Varying
from cases.validation.entries import Entry, KeyPath
from cases.validation.scalars import ANY_MOMENT, checked

_DECIMAL_COMMA = "A comma inside { } starts a new key: write numbers with a decimal point and no separators"


class Builder:
    """A bad value is left out, or a bad number becomes NaN, so that the checks across fields can still run."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.bad_paths: set[KeyPath] = set()

    def build(self, entry: Entry, shape: Shape, path: KeyPath = ()) -> Any:
        """The model's value for an entry; None if there is none to be had."""
        try:
            if entry.flaw:
                raise entry.flaw
            match shape:
                case Keyed():
                    return self._record(entry, shape, path)
                case Named():
                    return self._named(entry, shape, path)
                case Listed(keeps_lone=True) if not isinstance(entry.value, list):
                    return self.build(entry, shape.item, path)
                case Listed():
                    return self._listed(entry, shape, path)
                case Varying():
                    return self._varying(entry, shape, path)
            return checked(entry.value, shape)
        except Unreadable as flaw:
            self._note(path, entry, flaw.problem, flaw.remedy)
            return math.nan if isinstance(shape, Number | Varying) else None

    def _note(self, path: KeyPath, entry: Entry, problem: str, remedy: str) -> None:
        value = None if isinstance(entry.value, dict | list) else entry.value
        self.faults.append(Fault(entry.where(path), value, problem, remedy))
        self.bad_paths.add(path)

    def _record(self, entry: Entry, shape: Keyed, path: KeyPath) -> object:
        written = _mapping(entry, f"Give keys such as {', '.join(list(shape.fields)[:3])}")
        values, misspelt = {}, set()
        for key, child in written.items():
            if key not in shape.fields:
                misspelt.add(self._unknown_key(key, child, shape, path))
            elif child.value is not None or child.flaw:
                values[key] = self.build(child, shape.fields[key].shape, (*path, key))
        for key, field in shape.fields.items():
            if key not in values and key in misspelt and isinstance(field.shape, Number | Varying):
                values[key] = math.nan
            if field.required and values.get(key) is None:
                if key not in values and key not in misspelt:
                    self._note((*path, key), entry.holding(None), "this is missing", f"Add {key}. {field.note}")
                if isinstance(field.shape, Number | Varying):
                    values[key] = math.nan
                elif isinstance(field.shape, Moment) and not path:
                    values[key] = ANY_MOMENT
                else:
                    return None
        stated = {field.attribute: values.get(key) for key, field in shape.stored.items()}
        return shape.model(**{attribute: value for attribute, value in stated.items() if value is not None})

    def _unknown_key(self, key: str, entry: Entry, shape: Keyed, path: KeyPath) -> str | None:
        """Notes the key, and returns the one that was probably meant."""
        remedy = _DECIMAL_COMMA if _is_cut_number(key, entry) else spelling_hint(str(key), shape.fields)
        self._note((*path, key), entry, f"{key} is not a known key", remedy)
        meant = nearest(str(key), shape.fields)
        if meant:
            self.bad_paths.add((*path, meant))
        return meant

    def _named(self, entry: Entry, shape: Named, path: KeyPath) -> dict[str, Any]:
        values = {}
        for name, child in _mapping(entry, "Give each one as NAME: VALUE").items():
            here = (*path, name if isinstance(name, str) else repr(name))
            if child.value is None and not child.flaw and not isinstance(shape.item, Keyed):
                if _is_cut_number(name, child):
                    self._note(here, child, "this has no value", _DECIMAL_COMMA)
            elif self.build(child.holding(name), shape.key, here) is not None:
                value = self.build(child, shape.item, here)
                # A node that cannot be read still exists, for the lines that name it.
                value = Builder().build(Entry({}), shape.item, here) if value is None else value
                if value is not None:
                    values[name] = value
        return values

    def _listed(self, entry: Entry, shape: Listed, path: KeyPath) -> tuple[Any, ...] | None:
        if not isinstance(entry.value, list):
            raise Unreadable("this is not a list", "Put the entries between [ and ], or start each with a dash")
        if shape.length not in (None, len(entry.value)):
            raise Unreadable(f"this has {len(entry.value)} values", f"Give exactly {shape.length}")
        items = [self.build(child, shape.item, (*path, position)) for position, child in enumerate(entry.value)]
        sound = tuple(item for item in items if item is not None)
        # Later faults are placed by position, so the entries that were left out go last.
        entry.value = [child for _, child in sorted(zip(items, entry.value, strict=True), key=lambda p: p[0] is None)]
        return sound

    def _varying(self, entry: Entry, shape: Varying, path: KeyPath) -> object:
        if not isinstance(entry.value, list):
            return checked(entry.value, shape.number)
        if not entry.value:
            raise Unreadable("this list has no steps", "Give a number, or steps of {from, value}")
        steps = self.build(entry, shape.steps, path)
        return steps if len(steps) == len(entry.value) else math.nan


def _mapping(entry: Entry, remedy: str) -> dict[str, Entry]:
    if entry.value is not None and not isinstance(entry.value, dict):
        raise Unreadable("this is not a mapping of keys to values", remedy)
    return entry.value or {}


def _is_cut_number(key: object, entry: Entry) -> bool:
    """Whether a key is the tail of a number, as 6 is in `{gum: 4,6}`."""
    return entry.value is None and str(key).partition(" ")[0].replace(".", "").isdigit()
