"""The kinds of value that a field can hold."""

from collections.abc import Callable, Mapping
from functools import cached_property
from keyword import iskeyword
from typing import Any

from attrs import NOTHING, fields_dict, frozen


@frozen
class Number:
    """A finite number. A `fraction` may be written as a percentage, and the hours of a `duration` as `20 min`.

    A `quality` is in the unit of its property."""

    signed: bool = False
    positive: bool = False
    fraction: bool = False
    duration: bool = False
    whole: bool = False
    quality: bool = False


@frozen
class Text:
    """A name, or one of `choices`. Nothing refers to a `label`, so it may be a date.

    A name that is `or_line` may also be `FROM -> TO`. `meaning` finds the choice that another spelling stands for."""

    choices: tuple[str, ...] = ()
    label: bool = False
    or_line: bool = False
    meaning: Callable[[str], str | None] | None = None


@frozen
class Flag:
    """True or false."""


@frozen
class Moment:
    """A timestamp in plant time."""


@frozen
class Period:
    """A calendar entry; a `dated` one does not repeat."""

    dated: bool = False


@frozen
class LineName:
    """`FROM -> TO`."""


@frozen
class Listed:
    """A list, of any length or of exactly `length`. If `lone`, a single value stands for a list of one.

    With `keeps_lone` it stays a single value, which means something else. An `amendment` may stand for an item."""

    item: "Shape"
    length: int | None = None
    lone: bool = False
    keeps_lone: bool = False
    amendment: "Keyed | None" = None


@frozen
class Named:
    """A mapping whose keys the author chooses. Those of one that is `by_property` name properties.

    A `mixture` holds fractions that add up to 1, and a single name stands for the whole."""

    item: "Shape"
    key: Text | LineName = Text()
    by_property: bool = False
    mixture: bool = False


@frozen
class Varying:
    """A number, or a list of steps that give it over time."""

    number: Number
    steps: Listed


@frozen
class Field:
    """One key of a record, with what the reference, the schema and a table's header say about it."""

    key: str
    shape: "Shape"
    note: str
    unit: str = ""
    required: bool = False
    file_only: bool = False
    """Whether the reader acts on it, so that the case does not hold it."""

    @property
    def attribute(self) -> str:
        return f"{self.key}_" if iskeyword(self.key) else self.key


@frozen
class Amendment:
    """The model of a record that only amends a list, and of which the case holds nothing."""


@frozen(eq=False)
class Keyed:
    """A mapping with fixed keys, and the class of the model that holds it."""

    model: type
    fields: Mapping[str, Field]

    @cached_property
    def stored(self) -> dict[str, Field]:
        """The fields that the model holds."""
        return {key: field for key, field in self.fields.items() if not field.file_only}

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The model's value for each key that may be left out."""
        attributes = fields_dict(self.model)
        found = {key: attributes[f.attribute].default for key, f in self.fields.items() if f.attribute in attributes}
        return {key: getattr(d, "factory", lambda d=d: d)() for key, d in found.items() if d is not NOTHING}


Scalar = Number | Text | Flag | Moment | Period | LineName
Shape = Scalar | Listed | Named | Varying | Keyed


def record(model: type, *fields: Field) -> Keyed:
    return Keyed(model, {field.key: field for field in fields})
