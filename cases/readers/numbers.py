"""The numbers in a tree of entries that has been interpreted."""

from collections.abc import Iterator

from cases.shapes import Keyed, Listed, Named, Number, Shape, Varying
from cases.validation.entries import Entry, KeyPath


def numbers_in(
    entry: Entry, shape: Shape, path: KeyPath = (), unit: str = ""
) -> Iterator[tuple[KeyPath, Entry, Number, str]]:
    """Each number with its keys, its shape and its field's unit."""
    value = entry.value
    if isinstance(shape, Varying):
        shape = shape.steps if isinstance(value, list) else shape.number
    if isinstance(shape, Keyed) and isinstance(value, dict):
        for key, field in shape.fields.items():
            if key in value:
                yield from numbers_in(value[key], field.shape, (*path, key), field.unit or unit)
    elif isinstance(shape, Named | Listed) and isinstance(value, dict | list):
        for place, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(child, shape.item, (*path, place), unit)
    elif isinstance(shape, Number) and isinstance(value, float):
        yield path, entry, shape, unit
