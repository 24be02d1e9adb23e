"""Finds every value of a kind in a case, wherever its fields allow one."""

from collections.abc import Callable, Iterator
from typing import Any

from cases.shapes import Keyed, Listed, Named, Shape
from cases.validation.entries import KeyPath


def values_in(
    value: Any, shape: Shape, wanted: Callable[[Shape], bool], path: KeyPath = ()
) -> Iterator[tuple[KeyPath, Any]]:
    """Each value whose shape is wanted, with its keys. Those that are 0 or empty are passed over."""
    if wanted(shape):
        yield path, value
    elif isinstance(shape, Keyed):
        for key, field in shape.stored.items():
            if child := getattr(value, field.attribute):
                yield from values_in(child, field.shape, wanted, (*path, key))
    elif isinstance(shape, Named) or (isinstance(shape, Listed) and isinstance(shape.item, Keyed)):
        for place, child in value.items() if isinstance(shape, Named) else enumerate(value):
            yield from values_in(child, shape.item, wanted, (*path, place))
