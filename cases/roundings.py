"""The fractions that rounded decimals stand for: 0.333333 hours is a third of an hour."""

from decimal import Decimal
from fractions import Fraction

_DAY = 24


def is_rounding(typed: float, exact: Fraction, least_decimals: int, trusted_decimals: int = 7) -> bool:
    """Whether `typed` is `exact`, rounded or cut off after at least this many decimals.

    Decimals beyond the trusted ones may be the noise of single precision."""
    written = Decimal(repr(float(typed)))
    decimals = -int(written.normalize().as_tuple().exponent)
    short_by, last_place = exact - Fraction(written), Fraction(10) ** -decimals
    if decimals > trusted_decimals:
        return abs(short_by) < Fraction(10) ** -trusted_decimals
    return decimals >= least_decimals and -last_place / 2 <= short_by < last_place


def nearest_multiple(value: float, grain: Fraction) -> Fraction:
    return round(Fraction(float(value)) / grain) * grain


def meant_step(hours: float) -> float:
    """The step that these hours are a rounding of, or else the hours. The rounder a step, the fewer digits show it."""
    if (_DAY / Fraction(repr(float(hours)))).denominator == 1:
        return hours
    candidates = (
        (nearest_multiple(hours, Fraction(1, 12)), 2),
        (nearest_multiple(hours, Fraction(1, 60)), 3),
        (Fraction(float(hours)).limit_denominator(_DAY), 4),
        (nearest_multiple(hours, Fraction(1, 3600)), 5),
    )
    return next((float(exact) for exact, least in candidates if exact and is_rounding(hours, exact, least)), hours)
