"""Crude with no charge tanks: cargoes mix in storage, and each unit draws on two tanks at once, between two limits."""

from attrs import frozen

from benchmarks.generator.plants.area import Allotment, Area, DeadEnd, Spec, dealt, round_figure
from benchmarks.generator.plants.areas.crude import crude_unit
from benchmarks.generator.plants.berthing import Shared, book, discharge, hand_over, shared, wait_for
from benchmarks.generator.plants.operators import Operator, operate
from benchmarks.generator.plants.qualities import Quality, blended, varied
from benchmarks.generator.plants.tanks import Farm, Tank, farm

BERTH = "berth"
_SWEET = {"sulfur": 0.4, "density": 0.836, "distillate": 55.0}
_SOUR = {"sulfur": 2.6, "density": 0.886, "distillate": 45.0}
_STOCK_VALUE, _USUAL_DISTILLATE = 490, 50
_LEAST_SHARE = 0.4
"""Of a unit's feed, from one tank. The lines' minimum is then high enough to rule out three tanks at once."""
_MOST_DRIFT = 0.12


@frozen
class _Storage:
    """The case has one pool of tanks. Only the operators keep the sweeter cargoes apart from the sourer."""

    sides: list[Farm]
    holds: dict[Tank, Quality]


def build(area: Area, tanks: int, *, distils: bool = False) -> None:
    """If it `distils`, the units make cuts for other areas. Otherwise they are outlets that pay for their feed."""
    rng = area.rng
    units = [(crude_unit if distils else _outlet)(area, n)[:2] for n in range(max(1, min(4, tanks // 4)))]
    product = area.add("products", "crude", settle=rng.choice([6, 8, 12]), stock_value=_STOCK_VALUE)
    size = sum(rate for _, rate in units) / len(units) * rng.uniform(28, 42)
    sides = [
        farm(area, product, label, count, size, None, empty=1)
        for label, count in zip(("TA", "TB"), dealt(tanks, 2), strict=True)
    ]
    storage = _Storage(sides, {tank: _crude(area, side) for side, own in enumerate(sides) for tank in own})
    for tank, quality in storage.holds.items():
        tank.entry.update({"quality": quality} | ({"split": True} if len(units) > 1 else {}))
    rate = round_figure(size / rng.uniform(4, 6))
    jetty = area.add("sources", "jetty", max_rate=round_figure(1.15 * rate), cargoes=[])
    berth = shared(area, BERTH, rng.randint(1, 3), rng.uniform(1000, 3000))
    berth.users.append(jetty)
    for tank in storage.holds:
        area.line(jetty, tank.name, min_rate=round_figure(0.3 * rate), min_run=2)
    operators = [_feed(area, storage, *unit) for unit in units]
    operate(area, [*operators, *(_receive(area, storage, side, jetty, berth, rate) for side in (0, 1))])


def _outlet(area: Area, number: int) -> tuple[str, float]:
    rng = area.rng
    rate = round_figure(rng.uniform(260, 520))
    limits = {"min_rate": round(rate * rng.uniform(0.8, 0.92)), "max_rate": round(rate * rng.uniform(1.04, 1.12))}
    premiums = {"distillate": {"per_unit": round(rng.uniform(1.5, 3), 1), "base": _USUAL_DISTILLATE}}
    price = _STOCK_VALUE + rng.randint(18, 28)
    unit = area.add("outlets", f"CDU-{number + 1}", price=price, premiums=premiums, **limits)
    area.allotments.append(Allotment([unit]))
    return unit, rate


def _crude(area: Area, side: int) -> Quality:
    sour = abs(side - area.rng.uniform(0, 0.3))
    return varied(area.rng, blended([(1 - sour, _SWEET), (sour, _SOUR)]))


def _feed(area: Area, storage: _Storage, unit: str, rate: float) -> Operator:
    """Takes the oldest pair that can be blended near the unit's sulfur, until one of the two runs out."""
    rng, hour = area.rng, 0
    target, min_run = rng.uniform(1.35, 1.7), rng.choice([4, 6])
    header = area.add("mixers", f"{unit.removeprefix(area.prefix)}-header")
    area.line(header, unit)
    area.flow(header, unit, 0, [rate] * area.clock.hours)
    area.specs.append(Spec({"sulfur": "min max", "density": "min max"}, lines=[(header, unit)]))
    limits = {"min_rate": round(0.38 * rate), "max_rate": rate, "switch_cost": round_figure(5 * rate)}
    for tank in storage.holds:
        area.line(tank.name, header, min_run=min_run, **limits)
    while True:
        left = area.clock.hours - hour
        sweet, sour = (side.released(hour, (1 - _LEAST_SHARE) * rate * min(min_run, left)) for side in storage.sides)
        blends = (_shares(storage, one, other, target) for one in sweet for other in sour)
        if not (pair := next(filter(None, blends), None)):
            raise DeadEnd
        hours = min(left, *(int(tank.stock / (rate * share)) for tank, share in pair.items()))
        for tank, share in pair.items():
            tank.send(header, hour, [rate * share] * hours)
        yield (hour := hour + hours)


def _shares(storage: _Storage, sweet: Tank, sour: Tank, target: float) -> dict[Tank, float]:
    """Nothing if the lines' limits keep their blend far from the target."""
    low, high = (storage.holds[tank]["sulfur"] for tank in (sweet, sour))
    share = round(min(max((target - low) / (high - low), _LEAST_SHARE), 1 - _LEAST_SHARE), 2)
    return {sweet: 1 - share, sour: share} if abs(low + share * (high - low) - target) <= _MOST_DRIFT else {}


def _receive(area: Area, storage: _Storage, side: int, jetty: str, berth: Shared, rate: float) -> Operator:
    """A cargo comes for the tanks of one side that are nearly empty."""
    hour = 0

    def low(hour: int) -> list[Tank]:
        return [tank for tank in storage.sides[side].idle(hour) if tank.is_low]

    while True:
        yield (hour := hour + area.rng.randint(1, 4))
        start, queued = yield from wait_for([berth], hour, low)
        before = {tank: tank.level for tank in low(start)[:2]}
        if (hour := discharge(area, jetty, list(before), start, rate, 2)) > start:
            hand_over([berth], hour)
            quality = _crude(area, side)
            for tank, level in before.items():
                storage.holds[tank] = blended([(level, storage.holds[tank]), (tank.level - level, quality)])
            price = round(_STOCK_VALUE + (quality["distillate"] - _USUAL_DISTILLATE) / 2)
            book(area, jetty, (start, hour), queued, rate * (hour - start), {"quality": quality, "price": price})
