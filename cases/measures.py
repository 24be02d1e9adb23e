"""A case's units. Volumes and money stay as the case states them; rates are computed per hour."""

from collections.abc import Mapping
from typing import TypeVar

from attrs import asdict, evolve, frozen

from cases.model import Case, Line, Measures, Mode, Profile, Receiver, Source

_Limited = TypeVar("_Limited", bound=Receiver | Line | Mode)


@frozen
class VolumeUnit:
    symbol: str
    in_m3: float


VOLUME_UNITS = {
    "m3": VolumeUnit("m³", 1.0),
    "bbl": VolumeUnit("bbl", 0.158987294928),
    "kbbl": VolumeUnit("kbbl", 158.987294928),
    "gal": VolumeUnit("gal", 0.003785411784),
    "litre": VolumeUnit("L", 0.001),
}
TONNE = "tonne"
"""Given as a case's `volume`, it makes every amount a mass."""
RATE_HOURS = {"hour": 1.0, "day": 24.0}


@frozen(kw_only=True)
class _Hourly(Measures):
    """Marks a case whose rates are per hour already. They are still shown in the unit that it names."""


@frozen
class Labels:
    """How to show amounts to the author of a case."""

    volume: str
    rate: str
    money: str
    price: str
    rate_hours: float
    """A rate per hour times this is in the unit `rate`."""


def labels(measures: Measures) -> Labels:
    volume, money = "t" if measures.volume == TONNE else VOLUME_UNITS[measures.volume].symbol, measures.currency
    return Labels(volume, f"{volume}/{measures.rate[0]}", money, f"{money}/{volume}", RATE_HOURS[measures.rate])


def hourly(case: Case) -> Case:
    """The case with every rate per hour. It is for computing, and never goes back to a user."""
    if isinstance(case.measures, _Hourly) or (hours := RATE_HOURS[case.measures.rate]) == 1:
        return case
    return evolve(_with_rates_over(case, hours), measures=_Hourly(**asdict(case.measures)))


def as_written(case: Case) -> Case:
    """A case that was made from an `hourly` one, with its rates in the unit that it names."""
    if not isinstance(case.measures, _Hourly):
        return case
    return evolve(
        _with_rates_over(case, 1 / RATE_HOURS[case.measures.rate]), measures=Measures(**asdict(case.measures))
    )


def _with_rates_over(case: Case, hours: float) -> Case:
    def over(rate: Profile | None) -> Profile | None:
        if isinstance(rate, tuple):
            return tuple(evolve(step, value=step.value / hours) for step in rate)
        return None if rate is None else rate / hours

    def limited(entries: Mapping[str, _Limited]) -> dict[str, _Limited]:
        return {n: evolve(e, min_rate=over(e.min_rate), max_rate=over(e.max_rate)) for n, e in entries.items()}  # type: ignore[arg-type]

    def supplied(source: Source) -> Source:
        return evolve(source, rate=over(source.rate), max_rate=over(source.max_rate))

    return evolve(
        case,
        sources={name: supplied(source) for name, source in case.sources.items()},
        units={name: evolve(unit, modes=limited(unit.modes)) for name, unit in limited(case.units).items()},
        mixers=limited(case.mixers),
        tanks=limited(case.tanks),
        outlets=limited(case.outlets),
        lines=limited(case.lines),
    )
