"""The units of qualities as people write them, and the conversions among them that are certain."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache

from attrs import frozen

from cases.errors import Unreadable
from cases.model import Case

API_OFFSET = 131.5
"""Degrees API are 141.5 over the specific gravity, less this."""
_WATER = Fraction("999.016")
"""kg/m³ at 60 °F, to which both API and specific gravity refer."""
_POUND, _GALLON = Fraction("0.45359237"), Fraction("0.003785411784")
SHARE, DENSITY, TEMPERATURE, SCALE = "share", "density", "temperature", "scale"


@frozen
class QualityUnit:
    """A value in its `family`'s common unit is `size` times the number, plus `zero`. One that is not known has none."""

    symbol: str
    family: str = ""
    size: Fraction = Fraction(1)
    zero: Fraction = Fraction(0)
    basis: str = ""
    """What a share is of, where the unit says."""


API = QualityUnit("°API", DENSITY)
SPECIFIC_GRAVITY = QualityUnit("SG", DENSITY, _WATER)
_MILLIONTH, _PERCENT = Fraction(1, 10**6), Fraction(1, 100)


def _percent_of(words: str) -> str:
    return " ".join(form.format(word) for word in words.split() for form in ("{}%", "%{}", "%by{}"))


_KNOWN = (
    (QualityUnit("%", SHARE, _PERCENT), ""),
    (QualityUnit("fraction", SHARE), "frac"),
    (
        QualityUnit("wt%", SHARE, _PERCENT, basis="mass"),
        _percent_of("wt w m weight mass massa masse masa peso gew m/m w/w wt/wt p/p") + " g/100g",
    ),
    (QualityUnit("g/kg", SHARE, Fraction(1, 1000), basis="mass"), "mg/g"),
    (QualityUnit("ppm", SHARE, _MILLIONTH, basis="mass"), "ppmw wppm ppmwt wtppm ppmm ppmm/m ppmw/w"),
    (QualityUnit("mg/kg", SHARE, _MILLIONTH, basis="mass"), "μg/g ug/g g/t"),
    (QualityUnit("ppb", SHARE, _MILLIONTH / 1000, basis="mass"), "ppbw wppb μg/kg ug/kg"),
    (QualityUnit("vol%", SHARE, _PERCENT, basis="volume"), _percent_of("vol v lv volume v/v vol/vol")),
    (QualityUnit("ppmv", SHARE, _MILLIONTH, basis="volume"), "vppm ppmvol ppmv/v"),
    (QualityUnit("mol%", SHARE, _PERCENT, basis="moles"), _percent_of("mol mole")),
    (API, "api degapi degreeapi degreesapi apigravity grauapi"),
    (SPECIFIC_GRAVITY, "spgr specificgravity relativedensity"),
    (QualityUnit("kg/m³", DENSITY), "kgm-3 g/l кг/м3"),
    (QualityUnit("g/cm³", DENSITY, Fraction(1000)), "g/ml g/cc kg/l kg/dm3 t/m3"),
    (QualityUnit("lb/gal", DENSITY, _POUND / _GALLON), "lbs/gal lb/usgal"),
    (QualityUnit("lb/bbl", DENSITY, _POUND / _GALLON / 42), "lbs/bbl"),
    (QualityUnit("lb/ft³", DENSITY, _POUND / Fraction("0.3048") ** 3), "lbs/ft3"),
    (QualityUnit("mg/L", DENSITY, Fraction(1, 1000)), "g/m3"),
    (QualityUnit("mg/100 mL", DENSITY, Fraction(1, 100)), ""),
    (QualityUnit("kPa", "pressure"), "kpaa"),
    (QualityUnit("hPa", "pressure", Fraction(1, 10)), "mbar"),
    (QualityUnit("bar", "pressure", Fraction(100)), "bara"),
    (QualityUnit("psi", "pressure", _POUND * Fraction("9.80665") / Fraction("0.0254") ** 2 / 1000), "psia"),
    (QualityUnit("kgf/cm²", "pressure", Fraction("98.0665")), "kg/cm2"),
    (QualityUnit("°C", TEMPERATURE), "c degc celsius"),
    (QualityUnit("°F", TEMPERATURE, Fraction(5, 9), Fraction(-160, 9)), "f degf fahrenheit"),
    (QualityUnit("cSt", "kinematic viscosity"), "mm2/s centistokes"),
    (QualityUnit("cP", "dynamic viscosity"), "mpas mpa·s centipoise"),
    *((QualityUnit(name, SCALE), "") for name in ("RON", "MON", "AKI")),
)
_BRACKET = re.compile(r"(.*?\S) *[(\[]([^()\[\]]+)[)\]]")
_LAST_WORD = re.compile(r"(.*[^ ,_-])[ ,_-]+([^ ,_-]{3,})")
_TEST_TEMPERATURE = re.compile(r"\d *[°º˚][CF][)\]]$")
"""As in `viscosity (at 40 °C)`, which is not measured in °C."""
_DEGREES = re.compile(r"°|deg(?:rees?)?|graus?|grados?")
_STANDARD_CONDITIONS = re.compile(r"(?:@|at)?(?:15°?c|60(?:/60)?°?f|60/60)$")
_API_NAME = re.compile(
    r"(?:crude|oil|feed|deg(?:rees?)?|gr(?:av(?:ity|idade|edad)?)?|dens(?:ity|idade?)|graus?|grados?|grad|dichte"
    r"|value|度|比重|重度|(?:at)?(?:60f?|15c))*"
)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).casefold()
    return re.sub(r"[\s.,^_()]|-(?!\d)", "", re.sub("percent|pct", "%", text))


_SPELLINGS = {word: unit for unit, words in _KNOWN for word in (_plain(unit.symbol), *words.split())}


@lru_cache(maxsize=1024)
def quality_unit(written: str) -> QualityUnit:
    """A unit that is not known stands only for itself."""
    plain = _plain(written)
    standard = _SPELLINGS.get(_STANDARD_CONDITIONS.sub("", plain))
    return _SPELLINGS.get(plain) or (standard if standard and standard.family == DENSITY else QualityUnit(written))


def bracketed(name: str) -> tuple[str, str]:
    """`sulfur (ppm)` as `sulfur` and `ppm`. Any other name has no second part."""
    parts = _BRACKET.fullmatch(name)
    return (parts[1], parts[2].strip()) if parts else (name, "")


@lru_cache(maxsize=1024)
def without_unit(name: str) -> tuple[str, str]:
    """`flash (°F)` or `sulfur_ppm` as a name and a known unit. Any other name has no second part."""
    last_word = None if _TEST_TEMPERATURE.search(name) else _LAST_WORD.fullmatch(name)
    for stem, unit in (bracketed(name), last_word.groups() if last_word else (name, "")):
        if quality_unit(unit).family not in ("", SCALE):
            return stem, unit
    return name, ""


@lru_cache(maxsize=1024)
def unit_in_name(name: str) -> QualityUnit | None:
    """The unit that a property's name gives away, as `flash (°F)` and `API gravity` do."""
    if unit := without_unit(name)[1]:
        return quality_unit(unit)
    before, api, after = re.sub(r"[\W_]", "", _plain(bracketed(name)[0])).partition("api")
    return API if api and _API_NAME.fullmatch(before + after) else None


def is_degrees(written: str) -> bool:
    """Whether it says degrees, and not of which scale."""
    return _DEGREES.fullmatch(_plain(written)) is not None


def counts_degrees(unit: QualityUnit) -> bool:
    return unit == API or unit.family == TEMPERATURE or is_degrees(unit.symbol)


def unit_for(name: str, written: str) -> QualityUnit:
    """Beside API gravity, `deg`, `at 60 °F` and a dash all stand for °API."""
    rest = _STANDARD_CONDITIONS.sub("", _plain(written))
    return API if (not rest or is_degrees(rest)) and unit_in_name(name) == API else quality_unit(written)


def unit_of_property(case: Case, name: str) -> QualityUnit | None:
    law = case.properties.get(name)
    return unit_for(name, law.unit) if law and law.unit else unit_in_name(name)


def unit_label(case: Case, name: str) -> str:
    """What to show beside a property's values. It is empty where none is stated, or the name shows it."""
    law = case.properties.get(name)
    return law.unit if law and law.unit and unit_for(name, law.unit) != unit_in_name(name) else ""


def unit_after(case: Case, name: str) -> str:
    """What follows a value of this property in a sentence."""
    return f" {unit_label(case, name)}".rstrip()


def headed(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def is_same(one: QualityUnit, other: QualityUnit) -> bool:
    return _plain(one.symbol) == _plain(other.symbol)


def can_be_same(one: QualityUnit, other: QualityUnit) -> bool:
    """A plain % may stand for wt% or vol%."""
    return is_same(one, other) or (
        "%" in (one.symbol, other.symbol) and one.size == other.size == _PERCENT and one.family == other.family
    )


def require_convertible(name: str, old: QualityUnit, new: QualityUnit) -> None:
    """Raises Unreadable unless what turns the one into the other is certain."""
    if is_same(old, new) or (is_degrees(old.symbol) and counts_degrees(new)):
        return
    if old.family != new.family or old.family in ("", SCALE):
        reason = "no conversion between them is known"
    elif old.basis and new.basis and old.basis != new.basis:
        reason = f"a share by {old.basis} is not one by {new.basis}"
    else:
        return
    problem = f"this {name} is in {old.symbol}, the case has {name} in {new.symbol}, and {reason}"
    raise Unreadable(problem, f"Give every {name} in one unit")


def converted(name: str, number: float, old: QualityUnit, new: QualityUnit) -> float:
    """Exact where it can be, so that 0.2 wt% is 2000 ppm. Raises Unreadable if the conversion is not certain."""
    require_convertible(name, old, new)
    if is_same(old, new) or is_degrees(old.symbol) or not abs(number) < 1e100:
        return number
    value, offset = Fraction(repr(number)), Fraction(API_OFFSET)
    if API in (old, new) and number <= (-API_OFFSET if old == API else 0):
        raise Unreadable(f"no material has a density of {number:g} {old.symbol}", "Check the number and its unit")
    common = _WATER * (offset + 10) / (offset + value) if old == API else value * old.size + old.zero
    result = _WATER * (offset + 10) / common - offset if new == API else (common - new.zero) / new.size
    return float(min(result, Fraction(10**100)))


def reverses(old: QualityUnit, new: QualityUnit) -> bool:
    """Whether more of the one is less of the other."""
    return (old == API) != (new == API)
