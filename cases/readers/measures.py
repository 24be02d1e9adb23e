"""The measures that a file is read in, and the numbers of a base or a whole case under other ones."""

from attrs import evolve

from cases.errors import CaseError, Fault, notify, refusal
from cases.fields import CASE, MEASURES
from cases.measures import TONNE, labels
from cases.model import Case, Measures
from cases.readers.interpreter import interpreted
from cases.readers.notation import Notation
from cases.readers.numbers import numbers_in
from cases.readers.quantities import CaseUnits, scaled
from cases.readers.text import folded
from cases.units import is_currency, ratio, volume_named
from cases.validation import sound_case, validate
from cases.validation.builder import Builder
from cases.validation.entries import Entry
from cases.validation.objects import entries_of

_KEY = "measures"
_NO_CROSSING = "a whole case cannot be converted between tonnes and volumes, as its yields and shares would change"


def in_measures(case: Case, measures: Measures) -> Case:
    """The same plant with its volumes, rates and prices in other units. Another currency only renames the money."""
    case = validate(case)
    measures = _built(entries_of(measures, MEASURES))
    if _crosses(case.measures, measures):
        raise refusal(case.name, _NO_CROSSING, "Keep the case in its own kind of unit")
    root = entries_of(evolve(case, measures=measures), CASE)
    _restate(root, case.measures, measures)
    return sound_case(root)


def settle_units(root: Entry, below: Entry | None, faults: list[Fault]) -> CaseUnits:
    """The units of a file over its base, whose numbers are converted to them.

    Raises CaseError if the measures are unsound, as no number can then be read."""
    key = next((key for key in root.value if folded(key) == _KEY), None)
    own = interpreted(root.value[key], MEASURES, lambda _: Notation(), faults) if key else Entry({})
    if key and isinstance(own.value, dict):
        _part_rate(own.value)
        root.value[key] = own
    inherited = (below and below.child(_KEY)) or Entry({})
    stated = own.holding((inherited.value or {}) | own.value) if isinstance(own.value, dict) else own
    units = CaseUnits(_built(stated), _states(stated, "currency"))
    if below:
        _convert_base(below, inherited, units, own)
    return units


def notify_of_currency(root: Entry, units: CaseUnits) -> None:
    shown, usual = units.currency_shown, units.measures.currency
    if shown and not is_currency(shown, usual):
        problem = f"the case states no currency, so all its money is taken to be in {shown}, and is shown as {usual}"
        notify(root.file or "the case", problem, f"Set measures.currency to {shown}")


def _part_rate(stated: dict[str, Entry]) -> None:
    """`rate: bbl/d` is `rate: day`, where its volume is the case's."""
    rate, volume = stated.get("rate"), stated.get("volume")
    if rate is None or not isinstance(rate.value, str):
        return
    top, slash, time = rate.value.replace(" per ", "/").partition("/")
    if not slash or not (named := volume_named(top)):
        return
    if volume and volume.value is not None and volume_named(str(volume.value)) != named:
        problem = f"rates are in the case's volume, {volume.value}, per hour or per day"
        raise CaseError([Fault(rate.where((_KEY, "rate")), rate.value, problem, "Give hour or day")])
    stated["volume"], stated["rate"] = rate.holding(named), rate.holding(time)


def _built(stated: Entry) -> Measures:
    builder = Builder()
    measures: Measures = builder.build(stated, MEASURES, (_KEY,))
    if builder.faults:
        raise CaseError(builder.faults)
    return measures


def _states(stated: Entry, key: str) -> bool:
    return (stated.child(key) or Entry(None)).value is not None


def _convert_base(below: Entry, inherited: Entry, units: CaseUnits, own: Entry) -> None:
    old, new = _built(inherited), units.measures
    if _states(inherited, "currency") and not is_currency(new.currency, old.currency):
        where = own.nearest_to(("currency",)).where((_KEY, "currency"))
        problem = f"the base's money is in {old.currency}, and no rate of exchange is known"
        raise CaseError([Fault(where, new.currency, problem, "State all money in one currency")])
    if _crosses(old, new):
        if _states(inherited, "volume"):
            where = own.nearest_to(("volume",)).where((_KEY, "volume"))
            raise CaseError([Fault(where, new.volume, _NO_CROSSING, f"Keep to the base's {old.volume}")])
        problem = "the base states no unit, and its numbers are taken to be in tonnes too"
        notify(own.where((_KEY,)), problem, "To be sure, state the volume in the base's measures")
        old = evolve(old, volume=TONNE)
    if any(getattr(old, key) != getattr(new, key) and not _states(inherited, key) for key in ("volume", "rate")):
        was, now = (f"{each.volume} and {each.rate}" for each in (labels(old), labels(new)))
        problem = f"the base is taken to be in {was}, and is converted to {now}"
        notify(own.where((_KEY,)), problem, "To be sure, state the volume and rate in the base's measures")
    _restate(below, old, new)


def _crosses(old: Measures, new: Measures) -> bool:
    return (old.volume == TONNE) != (new.volume == TONNE)


def _restate(root: Entry, old: Measures, new: Measures) -> None:
    if (old.volume, old.rate) != (new.volume, new.rate):
        for _, entry, _, kind in numbers_in(root, CASE):
            if kind:
                entry.value = scaled(entry.value, ratio(kind, old, new))
