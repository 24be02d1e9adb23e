"""Checks on single values. Each returns the value as the model holds it, or raises Unreadable."""

import math
import unicodedata
from datetime import datetime
from numbers import Real

from cases import limits
from cases.calendars import FORMS, dated_period, either_midnight, entry_spans, is_bare_date, is_weekly, timestamp
from cases.errors import Unreadable, spelling_hint
from cases.natives import native
from cases.plant import ARROW
from cases.shapes import Flag, LineName, Moment, Number, Period, Scalar, Text

ANY_MOMENT = datetime(2000, 1, 1)


def checked(value: object, shape: Scalar) -> object:
    value = native(value)
    match shape:
        case Number():
            return _number(value, shape)
        case Text():
            return _text(value, shape)
        case Flag():
            return _flag(value)
        case Moment():
            return _moment(value)
        case Period():
            return _period(value, shape)
        case LineName():
            return _line_name(value)


def _number(value: object, shape: Number) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise Unreadable("this is not a number", "Give one number, such as 12.5")
    if value != value or abs(value) == math.inf:
        raise Unreadable("this is not a finite number", "Give a finite number, or leave the key out for no limit")
    if not value <= limits.MAGNITUDE or value < -limits.MAGNITUDE:
        raise Unreadable(f"this is beyond the limit of {limits.MAGNITUDE:g}", "Check the number and its unit")
    number = float(value)
    if shape.positive and number <= 0:
        raise Unreadable("this must be above 0", "Give a positive number, or leave the key out if it is optional")
    if not shape.signed and number < 0:
        raise Unreadable("this cannot be negative", "Give 0 or more")
    if shape.whole and not number.is_integer():
        raise Unreadable("this is not a whole number", f"Give {math.floor(number)} or {math.ceil(number)}")
    return int(number) if shape.whole else number


def _text(value: object, shape: Text) -> str:
    if not isinstance(value, str) or not value.strip():
        raise Unreadable("this is not a name", "Give some text")
    if shape.meaning:
        if choice := shape.meaning(value):
            return choice
        # No nearest spelling is offered: Mbbl is one letter from both bbl and kbbl.
        raise Unreadable("this is not a known unit", f"Use one of: {', '.join(shape.choices)}")
    if shape.choices and value not in shape.choices:
        raise Unreadable("this is not a known choice", spelling_hint(value, shape.choices))
    if len(value) > limits.NAME_LENGTH and not (shape.or_line and ARROW in value):
        raise Unreadable(f"a name has at most {limits.NAME_LENGTH} characters", "Shorten it")
    if value != value.strip() or any(unicodedata.category(char) in ("Cc", "Cs") for char in value):
        raise Unreadable("a name cannot hold a control character, or start or end with a space", "Retype it")
    return value


def _flag(value: object) -> bool:
    if not isinstance(value, Real) or value not in (0, 1):
        raise Unreadable("this is neither true nor false", "Give true or false")
    return bool(value)


def _moment(value: object) -> datetime:
    if not isinstance(value, datetime):
        raise Unreadable("this is not a date and time", "Write it as 2025-03-10 08:00")
    if value.tzinfo:
        raise Unreadable("plant time has no time zone", "Give the plant's clock time alone")
    if value.year not in limits.YEARS:
        raise Unreadable(f"the year lies outside {limits.YEARS[0]} to {limits.YEARS[-1]}", "Check the date")
    return value


def _period(value: object, shape: Period) -> str:
    forms = "2025-03-12, or 2025-03-12 06:00 to 2025-03-13 18:00" if shape.dated else FORMS
    if not isinstance(value, str):
        raise Unreadable("this is not one calendar entry", f"Write it as {forms}")
    if shape.dated and is_weekly(value):
        remedy = f"Write it as {forms}. An order repeats if it has every, such as day or Mon-Fri"
        raise Unreadable("this needs a date, as it happens once", remedy)
    if is_bare_date(end := value.partition(" to ")[2]):
        raise either_midnight(timestamp(end))
    try:
        entry_spans(value, ANY_MOMENT, 0.0)
    except (ValueError, OverflowError) as error:
        raise Unreadable(f"this is not a calendar entry: {error}", f"Write it as {forms}") from None
    for moment in () if is_weekly(value) else dated_period(value):
        _moment(moment)
    return value


def _line_name(value: object) -> str:
    ends = value.split(ARROW) if isinstance(value, str) else []
    if len(ends) != 2 or not all(end.strip() for end in ends):
        raise Unreadable("this does not name a line", f"Write it as FROM{ARROW}TO")
    return ARROW.join(ends)
