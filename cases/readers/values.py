"""The one reader of single values, for cases, plans, gauges and sweeps. Each is read as what its field holds."""

import re
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction

from cases.errors import Unreadable
from cases.fields import QUALITY
from cases.plant import ARROW
from cases.quality_units import can_be_same, counts_degrees, is_degrees, quality_unit
from cases.readers import durations
from cases.readers.cells import Percent, Shown
from cases.readers.notation import Notation, flag
from cases.readers.periods import dates_in, period, stamp
from cases.readers.quantities import Quantity, refuse_stray_unit, scaled, split_unit
from cases.readers.text import folded, tidy
from cases.shapes import Flag, LineName, Moment, Number, Period, Scalar, Text

_ARROWS = re.compile(r"\s*(?:-+>|→|–>)\s*")
_RETYPE_AS_TEXT = "Format the cell as Text, and type the name again"


def observe(value: object, shape: Scalar, notation: Notation) -> None:
    """Shows a value to its file's notation, as evidence of how that file writes numbers and dates."""
    if isinstance(shape, Number):
        notation.observe(numbers=durations.numbers_in(value) if shape.duration else [split_unit(value)[0]])
    elif isinstance(shape, Moment | Period):
        notation.observe(dates=dates_in(value))


def read_value(value: object, shape: Scalar, notation: Notation, quantity: Quantity | None = None) -> object:
    """Raises Unreadable if the value is not of this shape, or could mean two things."""
    if isinstance(value, Unreadable):
        raise value
    match shape:
        case Number():
            return read_number(value, shape, notation, quantity)
        case Flag():
            return flag(value)
        case Moment():
            return notation.moment(value)
        case Period():
            return period(value, notation)
        case LineName() | Text(or_line=True):
            return line_name(read_name(value))
        case Text(label=True) if isinstance(value, date):
            return stamp(notation.moment(value)).removesuffix(" 00:00")
        case Text():
            choice = re.sub(r"[.,]0+$", "", folded(name_of(value)))
            return next((known for known in shape.choices if folded(known) == choice), None) or read_name(value)


def read_number(value: object, shape: Number, notation: Notation, quantity: Quantity | None = None) -> float:
    """The number in its field's own unit. Whatever unit it carries is converted to the `quantity`, or refused."""
    if shape.duration and (hours := durations.hours_in(value, notation.number)) is not None:
        if quantity and quantity.factor("") != 1 and isinstance(value, str) and not re.search("[a-zA-Z]", value):
            raise Unreadable(f"this could be in hours or in {quantity.heading}", "Give one plain number")
        return hours
    if isinstance(value, Shown) and value.unit:
        if shape.duration and value.text and (hours := durations.hours_in(value.text, float)) is not None:
            return hours
        if quantity:
            return scaled(float(value), quantity.of_format(value))
        refuse_stray_unit(value, is_quality=shape.signed)
    if quantity is None:
        return _unitless_number(value, shape, notation)
    number, unit = (value, "") if shape.duration else split_unit(value)
    factor = quantity.of_text(unit)
    if shape.fraction and _percentage(number, shape, notation) is not None:
        factor = Fraction(1)  # The cell says percent, and its heading may say so too.
    return scaled(_unitless_number(number, shape, notation), factor)


def read_quality(value: object, heading: str, notation: Notation) -> tuple[float, str]:
    """The number, and the unit that its text, its cell's format or else its heading names."""
    if isinstance(value, str) and can_be_same(quality_unit("%"), quality_unit(heading)):
        value = value.rstrip("% ") if notation.is_number(value.rstrip("% ")) else value
    if " or " in heading:
        raise Unreadable(f"this is headed with two units, {heading}", "Keep one of them")
    number, own = split_unit(value)
    if isinstance(value, str) and value.endswith("°"):
        number, own = value[:-1], "°"
    if is_degrees(own or _unit_shown(value)):
        own = heading if counts_degrees(quality_unit(heading)) else "°"
        return read_number(number, QUALITY, notation), own
    if own and quality_unit(own).family:
        return read_number(number, QUALITY, notation), own
    if own and not notation.is_number(value):
        problem = f"this is not a number, and {own} is not a known unit of a quality"
        raise Unreadable(problem, "Give the plain number, and state the unit under properties")
    shown = _unit_shown(value)
    if shown and heading and not can_be_same(quality_unit(shown), quality_unit(heading)):
        raise Unreadable(f"the cell's format says {shown}, and its heading says {heading}", "Correct one of them")
    return read_number(value, QUALITY, notation), heading or shown


def _unit_shown(value: object) -> str:
    """The sign of a currency, or the k of a format that shows thousands, is no unit of a quality."""
    if not isinstance(value, Shown) or value.scale > 1 or not (value.unit or value.text):
        return ""
    if value.unit:
        return value.unit if any(map(str.isalpha, value.unit)) else ""
    return next((sign for sign in "%°" if str(value.text).endswith(sign)), "")


def _unitless_number(value: object, shape: Number, notation: Notation) -> float:
    if isinstance(value, date | time | timedelta):
        raise Unreadable("this is a date or a time, not a number", "Format the cell as Number, and type it again")
    if (share := _percentage(value, shape, notation)) is None:
        return _bare_number(value, shape, notation)
    if not shape.fraction:
        remedy = "or name its basis, as in 0.2 wt% or 1.8 vol%" if shape.quality else "in the field's unit"
        raise Unreadable("a percentage could mean two things here", f"Give the plain number, {remedy}")
    return share


def read_name(value: object) -> str:
    """A name as its cell shows it. Raises Unreadable if a spreadsheet has turned it into something else."""
    if isinstance(value, Unreadable):
        raise value
    if isinstance(value, date | time | timedelta):
        raise Unreadable("this is a date or a time, which Excel makes of a name such as 3-1", _RETYPE_AS_TEXT)
    if isinstance(value, Shown) and value.text is None:
        raise Unreadable("this is a number, which Excel makes of a name such as 1E3 or 1/2", _RETYPE_AS_TEXT)
    return name_of(value)


def name_of(value: object) -> str:
    """A name as text, even where a spreadsheet holds it as a number."""
    if isinstance(value, Shown) and value.text:
        return tidy(value.text)
    if isinstance(value, Percent):
        return f"{100 * value:.12g}%"
    return str(int(value)) if isinstance(value, float) and value.is_integer() else tidy(str(value))


def line_name(value: object) -> str:
    text = name_of(value)
    return ARROW.join(map(str.strip, text.split(ARROW) if ARROW in text else _ARROWS.split(text)))


def _percentage(value: object, shape: Number, notation: Notation) -> float | None:
    """The fraction that a percentage stands for; None if the value is not one."""
    if isinstance(value, Percent):
        return float(value)
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return float(Decimal(repr(notation.number(value.rstrip("% ")))) / 100)
    # A format that only appends the sign leaves 1.8 as 1.8, which is right for a quality and wrong for a size.
    if isinstance(value, Shown) and (value.text or "").endswith("%") and not shape.signed:
        return float(Decimal(repr(float(value))) / 100)
    return None


def _bare_number(value: object, shape: Number, notation: Notation) -> float:
    if shape.duration and not notation.is_number(value):
        raise Unreadable("this is not a length of time", "Give hours, such as 1.5, or write 90 min or 1:30")
    return notation.number(value)
