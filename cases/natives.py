"""NumPy and pandas values as Python's own, without importing either."""

from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any


def native(value: Any) -> Any:
    """A scalar as the Python value that it shows, and an array as a list of those. Anything else stays as it is."""
    if isinstance(value, Decimal | Fraction):
        return float(value)
    if isinstance(value, datetime) and hasattr(value, "to_pydatetime"):
        return value.to_pydatetime(warn=False) if value == value else str(value)
    if isinstance(value, timedelta) and hasattr(value, "to_pytimedelta"):
        return value.to_pytimedelta()
    if not hasattr(value, "dtype"):
        return value
    if value.ndim:
        return [native(item) for item in value]
    match value.dtype.kind:
        case "f":
            return float(str(value))  # A float32 of 0.1 is 0.1, not 0.10000000149.
        case "M" | "m" as kind:
            # In nanoseconds, item() would give a bare count.
            return str(value) if value != value else value.astype(f"{kind}8[us]").item()
    return value.item()


def whole(value: object) -> Any:
    """A row of a table holds 3 as 3.0."""
    value = native(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def seconds(value: object) -> Any:
    value = native(value)
    return value.total_seconds() if isinstance(value, timedelta) else value


def hours(value: object) -> Any:
    value = native(value)
    return value.total_seconds() / 3600 if isinstance(value, timedelta) else value
