"""Turns a case built in Python into entries, so that it meets the same checks as a file."""

from collections.abc import Mapping

from cases.errors import Unreadable
from cases.natives import native
from cases.shapes import Keyed, Listed, Named, Shape, Varying
from cases.validation.entries import Entry


def entries_of(value: object, shape: Shape) -> Entry:
    match shape:
        case Keyed():
            return _record(value, shape)
        case Named() if isinstance(value, Mapping):
            return Entry({native(name): _required(item, shape.item) for name, item in value.items()})
        case Listed() if isinstance(value, tuple):
            return Entry([_required(item, shape.item) for item in value])
        case Varying() if isinstance(value, tuple):
            # The model takes any iterable for steps, and so cuts text into letters.
            is_text = value and all(isinstance(item, str) for item in value)
            return Entry("".join(value)) if is_text else entries_of(value, shape.steps)
    return Entry(value)


def _record(value: object, shape: Keyed) -> Entry:
    if not isinstance(value, shape.model):
        name = shape.model.__name__
        return Entry(repr(value), flaw=Unreadable(f"this is not a {name}", f"Build it with {name}(...)"))
    optional = {key for key, default in shape.defaults.items() if default is None}
    values = {key: getattr(value, field.attribute) for key, field in shape.stored.items()}
    return Entry(
        {
            key: _required(v, shape.fields[key].shape)
            for key, v in values.items()
            if v is not None or key not in optional
        }
    )


def _required(value: object, shape: Shape) -> Entry:
    if value is None:
        return Entry("None", flaw=Unreadable("this cannot be None", "Give a value, or leave it out"))
    return entries_of(value, shape)
