"""The unit that a number carries in its text, its cell's format or its heading, and the number in the case's own."""

import math
import re
from fractions import Fraction

from attrs import define, evolve, frozen

from cases.errors import Unreadable
from cases.model import Measures
from cases.readers.cells import Shown, may_be_unit
from cases.readers.text import narrow, tidy
from cases.units import MONEY, PER_HOUR, PER_VOLUME, Unit, conversion, is_currency, label, looks_like_money, unit_of

_WITH_UNIT = re.compile(
    r"(?P<open>\(?)(?P<sign>[-−+]?) ?(?P<before>[^\d\s.,+\-−()]*) ?"
    r"(?P<number>[-−+(]?[.,]?\d(?:[\d.,'’_ ]*\d)?[.,]?(?:[eE][-+]?\d+)?[-)]?) ?"
    r"(?P<after>[^\d\s.,()-][^()]*)?(?P<close>\)?)"
)
_LONGEST = 80
_MONEY_KINDS = (MONEY, PER_VOLUME, PER_HOUR)


@define
class CaseUnits:
    """The units that one file is read into. If no currency is stated, the first that the file shows is the case's."""

    measures: Measures
    currency_is_stated: bool = True
    currency_shown: str = ""

    def factor(self, written: str, kind: str, is_heading: bool = False, density: Fraction | None = None) -> Fraction:
        """What turns a number in the written unit into the case's own. Raises Unreadable if nothing does."""
        unit = unit_of(written)
        if self.currency_is_stated or kind not in _MONEY_KINDS or not (unit and unit.money):
            return conversion(written, kind, self.measures, density)
        if not looks_like_money(unit.money):
            remedy = (
                f"Convert it to {label(kind, self.measures)}, or set measures.currency if all money is in {unit.money}"
            )
            raise Unreadable(f"{unit.money} is not a known currency", remedy)
        factor = conversion(written, kind, evolve(self.measures, currency=unit.money), density)
        if not (is_heading and written == kind):  # Tables that state no currency have $ in their headings for any.
            first = self.currency_shown = self.currency_shown or unit.money
            if not (is_currency(unit.money, first) or is_currency(first, unit.money)):
                problem = f"this is in {unit.money}, and other money in the file is in {first}"
                raise Unreadable(problem, "Convert all to one currency, and state it as measures.currency")
        return factor


@frozen
class Quantity:
    """What a number is read as: a `kind` of `cases.units`, under a `heading` that may name another unit.

    With a `density` in t/m³, a mass may stand for a volume, and the reverse."""

    kind: str
    units: CaseUnits
    heading: str = ""
    density: Fraction | None = None

    def factor(self, own: str) -> Fraction:
        """For a cell with this unit of its own, or none. A bare currency leaves the rest to the heading."""
        if not own:
            return self.units.factor(self.heading, self.kind, True, self.density) if self.heading else Fraction(1)
        factor = self.units.factor(own, self.kind, density=self.density)
        unit = unit_of(own, self.units.measures.currency)
        if unit is None or unit.parts:
            return factor
        above = unit_of(self.heading, self.units.measures.currency) or Unit()
        return self.factor("") / above.money_size * unit.money_size

    def of_text(self, own: str) -> Fraction:
        unit, currency = unit_of(own, self.units.measures.currency), self.units.measures.currency
        if unit and unit.money and not (looks_like_money(unit.money) or is_currency(unit.money, currency)):
            raise Unreadable(f"this is not a number, and {own} is not a known unit", "Give one number, such as 12.5")
        return self.factor(own)

    def of_format(self, cell: Shown) -> Fraction:
        """A format may be left over from another use of the column, so it cannot overrule the heading."""
        if cell.scale > 1 and not _names_a_unit(cell.unit):
            return self.factor("")
        try:
            factor = self.factor(cell.unit) / (cell.scale if _names_a_unit(cell.unit) else 1)
        except Unreadable as flaw:
            flaw.problem = f"the cell shows {cell.text or cell.unit}, and {flaw.problem}"
            raise
        if self.heading and factor != self.factor(""):
            problem = f"the cell's format says {cell.unit}, and its heading says {self.heading}"
            raise Unreadable(problem, "Correct one of them")
        return factor


def split_unit(value: object) -> tuple[object, str]:
    """`$70/bbl` as `70` and `$/bbl`. Anything else stays as it is, with no unit."""
    if not isinstance(value, str) or len(value) > _LONGEST or not (parts := _WITH_UNIT.fullmatch(narrow(tidy(value)))):
        return value, ""
    unit = f"{parts['before']} {parts['after'] or ''}".strip().replace(" /", "/")
    if not may_be_unit(unit):
        return value, ""
    return "".join(parts.group("open", "sign", "number", "close")), unit


def scaled(number: float, factor: Fraction) -> float:
    """Exact where it can be, so that 12.3 kbbl is 12300 bbl."""
    if factor == 1 or not math.isfinite(number):
        return number
    try:
        return float(Fraction(repr(number)) * factor)
    except OverflowError:
        return math.copysign(math.inf, number)


def refuse_stray_unit(cell: Shown, is_quality: bool) -> None:
    """For a number with no unit to convert to. A quality may show one of its own, such as kg/m³."""
    unit = unit_of(cell.unit)
    is_volume = unit is not None and unit.volume is not None and not (unit.per_volume or unit.per_mass)
    if is_volume or not (is_quality or (unit and unit.parts in ({}, {"hours": 1}))):
        problem = f"the cell shows {cell.text or cell.unit}, which is not in the field's unit"
        raise Unreadable(problem, "Convert it, and format the cell as Number")


def _names_a_unit(text: str) -> bool:
    """The k or m of a format that shows thousands or millions is none."""
    unit = unit_of(text)
    return unit is not None and bool(unit.parts.keys() - {"hours"})
