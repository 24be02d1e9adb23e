"""Dicts and lists from Python or JSON, as entries."""

from collections.abc import Mapping

from cases import limits
from cases.errors import refusal
from cases.natives import native
from cases.readers.values import name_of
from cases.validation.entries import Entry


def data_entries(data: object, file: str = "", depth: int = 0) -> Entry:
    if depth > limits.NESTING:
        raise refusal(file or "the case", f"it is nested past the limit of {limits.NESTING} levels", "Flatten it")
    data = native(data)
    if isinstance(data, Mapping):
        return Entry({name_of(native(key)): data_entries(value, file, depth + 1) for key, value in data.items()}, file)
    if isinstance(data, list | tuple):
        return Entry([data_entries(item, file, depth + 1) for item in data], file)
    return Entry(data, file)
