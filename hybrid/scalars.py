"""The scalars of NumPy, pandas and the standard library as plain values. What is none comes back as it is."""

import numbers
import sys
from datetime import timedelta
from typing import Any


def plain(value: object) -> Any:
    numpy = sys.modules.get("numpy")  # Whoever holds its scalars has loaded it.
    if numpy and isinstance(value, numpy.generic | numpy.ndarray) and value.ndim == 0:
        if value.dtype.kind == "f":
            return float(str(value))  # A float32 of 0.1 means 0.1, not 0.10000000149.
        if value.dtype.kind == "m":
            return value.astype("timedelta64[us]").item() if value == value else value
        return value if value.dtype.kind == "M" else value.item()
    if isinstance(value, numbers.Number) and not isinstance(value, int | float | complex):
        return float(value)  # type: ignore[arg-type]
    return value


def whole(value: object) -> Any:
    """A row of a table holds 3 as 3.0."""
    value = plain(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def seconds(value: object) -> Any:
    value = plain(value)
    return value.total_seconds() if isinstance(value, timedelta) else value


def hours(value: object) -> Any:
    value = plain(value)
    return value.total_seconds() / 3600 if isinstance(value, timedelta) else value
