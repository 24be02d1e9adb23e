"""Tank gauges and lab results, which override a replayed state."""

import math
from collections.abc import Mapping
from datetime import datetime
from numbers import Real

from attrs import evolve

from cases.errors import Unreadable, spelling_hint
from cases.measures import labels
from cases.model import Cargo, Case, Output, Source, Tank
from cases.natives import native
from hybrid.schedule.model import ScheduleError

Measurements = Mapping[str, Mapping[str, float | datetime]]
"""Per tank, any of `volume`, `last_receipt` and its properties."""

VOLUME, LAST_RECEIPT = "volume", "last_receipt"


def measured(case: Case, measurements: Measurements) -> Case:
    """The case with these measurements as its opening state."""
    tanks = dict(case.tanks)
    for name, values in measurements.items():
        try:
            tanks[name] = tank_named(case, name)
            for key, value in values.items():
                tanks[name] = with_measurement(case, tanks[name], native(key), native(value))
        except Unreadable as flaw:
            raise ScheduleError(str(flaw.at(f"measurements of {name}", None))) from None
    return evolve(case, tanks=tanks)


def tank_named(case: Case, name: str) -> Tank:
    if name not in case.tanks:
        raise Unreadable(f"{name} is not a tank of the case", spelling_hint(str(name), case.tanks))
    return case.tanks[name]


def with_measurement(case: Case, tank: Tank, key: str, value: float | datetime) -> Tank:
    """Raises Unreadable if the tank cannot have this value."""
    if key not in (measures := measurable(case)):
        raise Unreadable(f"{key} is not a measure or a property of the case", spelling_hint(str(key), measures))
    if key == LAST_RECEIPT:
        if not isinstance(value, datetime) or value.tzinfo:
            raise Unreadable(f"{key} is {value!r}, not a plant time", "Give a datetime with no zone")
        return evolve(tank, last_receipt=value)
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise Unreadable(f"{key} is {value!r}, not a finite number", "Give a number, or leave it out")
    if key != VOLUME:
        return evolve(tank, quality={**tank.quality, key: float(value)})
    if not tank.heel <= float(value) <= tank.capacity:
        unit = labels(case.measures).volume
        limits = f"the tank's heel of {tank.heel:g} and capacity of {tank.capacity:g} {unit}"
        raise Unreadable(
            f"{float(value):g} {unit} lies outside {limits}", "Check the gauge, or change the tank's limits"
        )
    return evolve(tank, volume=float(value))


def measurable(case: Case) -> list[str]:
    """`volume`, `last_receipt`, and each property that the case states or limits."""
    holders: list[Source | Tank | Output | Cargo] = [*case.sources.values(), *case.tanks.values()]
    holders += [cargo for source in case.sources.values() for cargo in source.cargoes or ()]
    holders += [output for unit in case.units.values() for output in unit.outputs.values()]
    names = [VOLUME, LAST_RECEIPT, *case.properties, *(name for holder in holders for name in holder.quality)]
    names += [name for product in case.products.values() for name in product.spec]
    return [name for name in dict.fromkeys(names) if not case.rt70 or name != case.rt70.aki]
