"""Units as people write them, and what turns a number in one of them into a case's own."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import Any

from attrs import evolve, frozen

from cases.errors import Unreadable
from cases.measures import RATE_HOURS, TONNE, VOLUME_UNITS, labels
from cases.model import Measures
from cases.quality_units import SHARE, quality_unit

RATE, VOLUME, HOURS, PER_VOLUME, MONEY, PER_HOUR = "m³/h", "m³", "h", "$/m³", "$", "$/h"
"""The kinds of quantity, each named by its unit in a case that states no measures."""

_M3 = {name: Fraction(repr(unit.in_m3)) for name, unit in VOLUME_UNITS.items()}
_VOLUMES = {
    word: size
    for size, words in (
        (_M3["m3"], "m3 м3 cbm cum kl cubicmetre cubicmetres cubicmeter cubicmeters metroscúbicos"),
        (_M3["bbl"], "b bbl bbls barrel barrels barril barris barriles"),
        (_M3["kbbl"], "kb kbbl kbbls kilobarrel kilobarrels"),
        (_M3["kbbl"] * 1000, "mmbbl mmbbls"),
        (_M3["gal"], "gal gals gallon gallons usg usgal usgals usgallon usgallons"),
        (_M3["gal"] * 1000, "kgal"),
        (_M3["litre"], "l ltr litre litres liter liters litro litros"),
    )
    for word in words.split()
}
_MASSES = {
    word: size
    for size, words in (
        (Fraction(1), "t te mt т tonne tonnes metricton metrictons metrictonne metrictonnes tonelada toneladas"),
        (Fraction(1000), "kt ktonne ktonnes kilotonne kilotonnes"),
        (Fraction(1, 1000), "kg kgs kilogram kilograms"),
        (Fraction("0.00045359237"), "lb lbs"),
    )
    for word in words.split()
}
"""In tonnes. A plain ton is left out, as it may be a short or a long one."""
_COUNTERPART = {"volume": "mass", "mass": "volume", "per_volume": "per_mass", "per_mass": "per_volume"}
SECONDS_IN = {
    word: seconds
    for seconds, words in (
        (86_400, "d day days dia dias"),
        (3_600, "h hr hrs hour hours hora horas ч"),
        (60, "m min mins minute minutes minuto minutos"),
        (1, "s sec secs second seconds seg segundo segundos"),
    )
    for word in words.split()
}
_SHORT_RATE = re.compile(r"(k?b|g|l|[km]?t)p([dhm])|(k?b)(d)")
_THOUSANDS = re.compile(r"(?:thousands?(?:of)?|[x×]?1,?000|['’]?000s?)(?=\D)")
_AMBIGUOUS = re.compile(r"\bm(b|bbls?|bp?d|gal|l)\b")
_TON = re.compile(r"\b(short|long)?tons?\b")
_SCALE = re.compile(r"k|mm?|mn|bn|c|ct|¢|(us)?cents?|cpg|thousands?|millions?|mil")
_CODES = {
    word: code
    for code, words in (
        ("usd", "$ us$ u$s dollar dollars"),
        ("eur", "€ euro euros"),
        ("gbp", "£"),
        ("brl", "r$ real reais"),
        ("inr", "₹"),
        ("rub", "₽"),
    )
    for word in words.split()
}
_HUNDREDTHS = {
    word: code
    for code, words in (
        ("", "c ¢ ct cts cent cents centavo centavos centime centimes"),
        ("USD", "usc us¢ usx usct uscts uscent uscents usdc usdcent usdcents"),
        ("EUR", "c€ €c ct€ €ct €cent €cents eurc eurct eurcent eurcents eurocent eurocents"),
        ("GBP", "gbx pence"),
    )
    for word in words.split()
}
"""The currency that each is a hundredth of. A plain cent is one of the case's own."""
_HAVE_CENTS = ("usd", "eur", "brl", "aud", "cad", "hkd", "mxn", "nzd", "sgd", "zar")
_SHORT_PRICES = {"cpg": "c/gal", "cpl": "c/l", "ppl": "pence/l"}
_SHARED_SIGNS = {"$": "ars aud cad clp cop hkd mxn nzd sgd twd", "¥": "cny jpy rmb"}
_KIND_NAMES = {
    VOLUME: "a volume",
    RATE: "a rate",
    HOURS: "a length of time",
    PER_VOLUME: "a price",
    MONEY: "a sum of money",
    PER_HOUR: "a cost per hour",
}


class NeedsDensity(Unreadable):
    """A mass where a volume belongs, or the reverse. Converting it takes this `power` of the density."""

    def __init__(self, problem: str, remedy: str, power: int) -> None:
        super().__init__(problem, remedy)
        self.power = power
        self.written: object = None


@frozen
class Unit:
    """The parts that a written unit states. Sizes are in m³, tonnes and hours."""

    money: str = ""
    volume: Fraction | None = None
    hours: Fraction | None = None
    per_volume: Fraction | None = None
    per_hours: Fraction | None = None
    in_cents: bool = False
    mass: Fraction | None = None
    per_mass: Fraction | None = None

    @property
    def is_money(self) -> bool:
        return bool(self.money) or self.in_cents

    @property
    def money_size(self) -> Fraction:
        return Fraction(1, 100 if self.in_cents else 1)

    @property
    def parts(self) -> dict[str, Fraction]:
        sizes = {part: getattr(self, part) for part in (*_COUNTERPART, "hours", "per_hours")}
        return {part: size for part, size in sizes.items() if size is not None}


def volume_named(text: str) -> str | None:
    """The choice of `measures.volume` that this spells."""
    if _plain(text) in _MASSES and _MASSES[_plain(text)] == 1:
        return TONNE
    size = _amount(_plain(text), _VOLUMES)
    return next((name for name in _M3 if _M3[name] == size), None)


def rate_named(text: str) -> str | None:
    """The choice of `measures.rate` that this spells."""
    word = {"hourly": "h", "daily": "d"}.get(plain := _plain(text).lstrip("/"), plain)
    return next((name for name, hours in RATE_HOURS.items() if SECONDS_IN.get(word) == hours * 3600), None)


def label(kind: str, measures: Measures) -> str:
    """The unit of this kind of quantity in a case."""
    own = labels(measures)
    shown = {VOLUME: own.volume, RATE: own.rate, PER_VOLUME: own.price, MONEY: own.money, PER_HOUR: f"{own.money}/h"}
    return shown.get(kind, kind)


def ratio(kind: str, old: Measures, new: Measures) -> Fraction:
    """What turns a quantity under one case's measures into the same under another's. Money is left as it is.

    Raises Unreadable if only one of them is in tonnes."""
    if (old.volume == TONNE) != (new.volume == TONNE):
        problem = f"amounts in {old.volume} cannot be restated in {new.volume}, as that takes each stream's density"
        raise Unreadable(problem, "Keep to tonnes, or to volumes")
    return _ratio(_own(kind, old), _own(kind, new)) if kind in _KIND_NAMES else Fraction(1)


def conversion(written: str, kind: str, measures: Measures, density: Fraction | None = None) -> Fraction:
    """What turns a number in the written unit into the case's own. Raises Unreadable if nothing does.

    A part that is not written is the case's: `$` is a price per its volume, and `per day` a rate of it.
    Between a mass and a volume, it takes a `density` in t/m³."""
    if kind not in _KIND_NAMES:
        return _fraction(written, measures)
    unit, own = unit_of(written, measures.currency), _own(kind, measures)
    target = label(kind, measures)
    lacks_time = kind == RATE and unit is not None and unit.per_hours is None
    fitting = {*own.parts, *(_COUNTERPART.get(part) for part in own.parts)}
    if unit is None or lacks_time or (unit.is_money and not own.money) or unit.parts.keys() - fitting:
        raise _misfit(written, kind, target)
    if unit.money and not is_currency(unit.money, measures.currency):
        problem = f"{unit.money} is not the case's currency, {measures.currency}"
        raise Unreadable(problem, f"Convert it to {target}, or set measures.currency if all money is in {unit.money}")
    if unit.in_cents and not unit.money and _code(measures.currency) not in _HAVE_CENTS:
        raise Unreadable(f"{written} is in cents, and money is in {measures.currency}", f"Convert it to {target}")
    if not (crossing := next(iter(unit.parts.keys() - own.parts.keys()), None)):
        return _ratio(unit, own)
    power = 1 if crossing in ("volume", "per_mass") else -1
    if density is None:
        theirs, ours = ("volume", "mass") if measures.volume == TONNE else ("mass", "volume")
        problem = f"{written} measures by {theirs}, the case by {ours}, and no density is known here"
        raise NeedsDensity(problem, f"Convert it to {target} by its density", power)
    swapped: dict[str, Any] = {crossing: None, _COUNTERPART[crossing]: unit.parts[crossing]}
    return _ratio(evolve(unit, **swapped), own) * density**power


def _fraction(written: str, measures: Measures) -> Fraction:
    """Yields and shares are by whatever the case's amounts are."""
    unit, basis = quality_unit(written), "mass" if measures.volume == TONNE else "volume"
    if unit.family != SHARE:
        raise Unreadable(f"this is read as a fraction, not in {written}", "Convert it")
    if unit.basis not in ("", basis):
        problem = f"{written} is a share by {unit.basis}, and the case's yields and shares are by {basis}"
        raise Unreadable(problem, f"Convert it to a share by {basis}")
    return unit.size


@lru_cache(maxsize=1024)
def unit_of(written: str, currency: str = "") -> Unit | None:
    """None if it is no unit that can be converted. Any word that can be a currency is taken for one."""
    top, slash, bottom = _plain(written).partition("/")
    unit = _numerator(top, written, currency)
    if unit is None or not slash:
        return unit
    if size := _amount(bottom, _VOLUMES):
        return evolve(unit, per_volume=size)
    if size := _amount(bottom, _MASSES):
        return evolve(unit, per_mass=size)
    return evolve(unit, per_hours=Fraction(SECONDS_IN[bottom], 3600)) if bottom in SECONDS_IN else None


def is_currency(written: str, currency: str) -> bool:
    """Whether a sign, code or name can stand for this currency."""
    sign, code = _plain(written), _code(currency)
    return _code(written) == code or code in _SHARED_SIGNS.get(sign, "").split()


def looks_like_money(word: str) -> bool:
    """Whether it is a currency beyond doubt, as `€`, `R$` and `CHF` are."""
    if _plain(word) in (*_CODES, *_CODES.values()):
        return True
    is_sign = _has_sign(word[-1:]) and re.fullmatch(r"(?![KM].$)[A-Z]{0,3}[^¢]", word)
    return bool(is_sign or re.fullmatch("[A-Z]{3}", word))


def _plain(text: str) -> str:
    text = text.replace("GBp", "GBX").replace("USd", "USX")  # Pence and cents, as markets write them.
    text = re.sub(r"\b(per|por)\b", "/", unicodedata.normalize("NFKC", text).casefold())
    text = re.sub(r"[\s.^_]", "", text)
    if short := _SHORT_RATE.fullmatch(text):
        volume, time = filter(None, short.groups())
        return f"{'gal' if volume == 'g' else volume}/{time}"
    return _SHORT_PRICES.get(text, text)


def _code(currency: str) -> str:
    return _CODES.get(plain := _plain(currency), plain)


def _has_sign(word: str) -> bool:
    return any(unicodedata.category(char) == "Sc" for char in word)


def _amount(word: str, sizes: dict[str, Fraction]) -> Fraction | None:
    if thousands := _THOUSANDS.match(word):
        size = sizes.get(word[thousands.end() :])
        return size and size * 1000
    return sizes.get(word)


def _numerator(word: str, written: str, currency: str) -> Unit | None:
    if not word:
        return Unit()
    if word == _plain(currency):
        return Unit(money=currency)
    word = "pence" if word == "p" and _code(currency) == "gbp" else word
    if word in _HUNDREDTHS:
        return Unit(money=_HUNDREDTHS[word], in_cents=True)
    if size := _amount(word, _VOLUMES):
        return Unit(volume=size)
    if size := _amount(word, _MASSES):
        return Unit(mass=size)
    if word in SECONDS_IN:
        return Unit(hours=Fraction(SECONDS_IN[word], 3600))
    # A scale beside a currency, as in k$ or EUR m, is not part of its name.
    scaled = any(
        _SCALE.fullmatch(rest) for rest in re.split("|".join(map(re.escape, [*_CODES, *_CODES.values()])), word)
    )
    is_other = _TON.fullmatch(word) or _AMBIGUOUS.fullmatch(word) or re.search(r"[\d%]", word)
    if is_other or (scaled and word != "c$"):
        return None
    return Unit(money=re.split(r"(?i)/|\b(?:per|por)\b", written)[0].strip())


def _own(kind: str, measures: Measures) -> Unit:
    hour = Fraction(1)
    amount = Unit(mass=Fraction(1)) if measures.volume == TONNE else Unit(volume=_M3[measures.volume])
    return {
        VOLUME: amount,
        RATE: evolve(amount, per_hours=Fraction(RATE_HOURS[measures.rate])),
        HOURS: Unit(hours=hour),
        PER_VOLUME: Unit(measures.currency, per_volume=amount.volume, per_mass=amount.mass),
        MONEY: Unit(measures.currency),
        PER_HOUR: Unit(measures.currency, per_hours=hour),
    }[kind]


def _ratio(unit: Unit, own: Unit) -> Fraction:
    result = unit.money_size
    for part, size in unit.parts.items():
        result *= (size / own.parts[part]) ** (-1 if part.startswith("per_") else 1)
    return result


def _misfit(written: str, kind: str, target: str) -> Unreadable:
    if _AMBIGUOUS.search(written.casefold()):
        problem = f"{written} is ambiguous, as M stands for a thousand to some and a million to others"
        return Unreadable(problem, f"Write kbbl or MMbbl, or convert it to {target}")
    if _TON.search(written.casefold()):
        problem = f"{written} measures by mass, in a ton that may be metric, short or long"
        return Unreadable(problem, f"Write t for tonnes, or convert it to {target}")
    return Unreadable(f"{written} is not a known unit of {_KIND_NAMES[kind]}, which is read in {target}", "Convert it")
