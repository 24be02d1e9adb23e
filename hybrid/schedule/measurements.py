"""Tank gauges and lab results, which override a replayed state."""

import math
from collections.abc import Mapping
from datetime import datetime
from numbers import Real

from attrs import evolve

from cases.errors import Unreadable, notify, spelling_hint
from cases.measures import labels
from cases.model import Cargo, Case, Output, Source, Tank
from cases.natives import native
from cases.slates import slates
from cases.validation.amounts import is_true_gauge
from hybrid.schedule.conditions import crude_names
from hybrid.schedule.model import ScheduleError

Reading = float | datetime | str | Mapping[str, float]
Measurements = Mapping[str, Mapping[str, Reading]]
"""Per tank, any of `volume`, `last_receipt`, `product`, `crudes` and its properties."""

VOLUME, LAST_RECEIPT, PRODUCT, CRUDES = "volume", "last_receipt", "product", "crudes"
_SHARES_ROUNDED = 0.011
"""By how much typed shares may miss 1, as three thirds in whole percent do."""


def measured(case: Case, measurements: Measurements) -> Case:
    """The case with these measurements as its opening state."""
    tanks = dict(case.tanks)
    for name, values in measurements.items():
        try:
            tanks[name] = tank_named(case, name)
            for key, value in values.items():
                tanks[name] = with_measurement(case, tanks[name], native(key), native(value))
            if VOLUME in values:
                _notify_outside_limits(labels(case.measures).volume, name, tanks[name])
        except Unreadable as flaw:
            raise ScheduleError(str(flaw.at(f"measurements of {name}", None))) from None
    return evolve(case, tanks=tanks)


def _notify_outside_limits(unit: str, name: str, tank: Tank) -> None:
    for excess, where in (
        (tank.heel - tank.opening, "under its heel"),
        (tank.opening - tank.capacity, "over its capacity"),
    ):
        if excess > 0:
            problem = f"the gauge reads {tank.opening:g} {unit}, {excess:g} {where}, and is taken as true"
            notify(f"measurements of {name}", problem, "The tank may only move back towards its limits")


def tank_named(case: Case, name: str) -> Tank:
    if name not in case.tanks:
        raise Unreadable(f"{name} is not a tank of the case", spelling_hint(str(name), case.tanks))
    return case.tanks[name]


def with_measurement(case: Case, tank: Tank, key: str, value: Reading) -> Tank:
    """Raises Unreadable if the tank cannot have this value."""
    if key not in (measures := measurable(case)):
        raise Unreadable(f"{key} is not a measure or a property of the case", spelling_hint(str(key), measures))
    if key == LAST_RECEIPT:
        if not isinstance(value, datetime) or value.tzinfo:
            raise Unreadable(f"{key} is {value!r}, not a plant time", "Give a datetime with no zone")
        return evolve(tank, last_receipt=value)
    if key == PRODUCT:
        return _in_service(tank, value)
    if key == CRUDES:
        return evolve(tank, crudes=_crudes(case, value))
    number = _number(key, value)
    if key != VOLUME:
        return evolve(tank, quality={**tank.quality, key: number})
    if number < 0 or not is_true_gauge(tank, number):
        unit = labels(case.measures).volume
        limits = f"the tank's heel of {tank.heel:g} and capacity of {tank.capacity:g} {unit}"
        remedy = f"Check that the gauge is in {unit}, or change the tank's limits"
        raise Unreadable(f"{number:g} {unit} lies far outside {limits}", remedy)
    return evolve(tank, volume=number)


def _number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise Unreadable(f"{key} is {value!r}, not a finite number", "Give a number, or leave it out")
    return float(value)


def _in_service(tank: Tank, product: Reading) -> Tank:
    served = tank.products or (tank.product,)
    if not isinstance(product, str) or product not in served:
        names = " or ".join(name or "no product" for name in served)
        raise Unreadable(f"the tank serves {names}, not {product}", "Correct it, or add it to the tank's products")
    return evolve(tank, product=product)


def _crudes(case: Case, stated: Reading) -> dict[str, float]:
    """The whole mixture: a crude that it leaves out is not there."""
    if not isinstance(stated, str | Mapping):
        raise Unreadable(f"{CRUDES} is {stated!r}", "Give one crude's name, or each crude's share")
    known = crude_names(case)
    shares = {stated: 1.0} if isinstance(stated, str) else {crude: _number(crude, x) for crude, x in stated.items()}
    for crude, share in shares.items():
        if crude not in known:
            raise Unreadable(f"{crude} is not a crude of the case", spelling_hint(str(crude), known))
        if share < 0:
            raise Unreadable(f"the share of {crude} is negative", "Give a fraction such as 0.6")
    if abs((total := sum(shares.values())) - 1) > _SHARES_ROUNDED:
        remedy = "Give every crude in the tank, as a fraction such as 0.6"
        raise Unreadable(f"the shares of its crudes add up to {total:g}, not 1", remedy)
    return {crude: share / total for crude, share in shares.items() if share}


def measurable(case: Case) -> list[str]:
    """`volume`, `last_receipt`, each property that the case states or limits, and what else it has a use for."""
    holders: list[Source | Tank | Output | Cargo] = [*case.sources.values(), *case.tanks.values()]
    holders += [cargo for source in case.sources.values() for cargo in source.cargoes or ()]
    holders += [output for unit in case.units.values() for output in unit.outputs.values()]
    names = [VOLUME, LAST_RECEIPT, *case.properties, *(name for holder in holders for name in holder.quality)]
    names += [name for product in case.products.values() for name in product.spec]
    cuts = [slate.values() for unit in case.units.values() for slate in slates(unit)]
    names += [name for outputs in cuts for output in outputs for name in output.quality]
    names += [PRODUCT] * any(tank.products for tank in case.tanks.values()) + [CRUDES] * bool(crude_names(case))
    return [name for name in dict.fromkeys(names) if not case.rt70 or name != case.rt70.aki]
