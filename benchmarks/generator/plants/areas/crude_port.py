"""A refinery's port: cargoes fill storage tanks, which are blended into the charging tanks that feed each unit."""

from collections.abc import Sequence

from attrs import evolve, frozen

from benchmarks.generator.plants.area import Allotment, Area, DeadEnd, Spec, dealt, round_figure
from benchmarks.generator.plants.berthing import Shared, book, discharge, hand_over, shared, wait_for
from benchmarks.generator.plants.operators import Operator, draw_steadily, operate
from benchmarks.generator.plants.qualities import Quality, blended, varied
from benchmarks.generator.plants.tanks import Farm, Tank, farm

_SWEET = {"sulfur": 0.35, "density": 0.838, "acidity": 0.12, "distillate": 47.0}
_SOUR = {"sulfur": 2.4, "density": 0.882, "acidity": 0.9, "distillate": 56.0}
_LIMITED = (("acidity",), ("acidity",), ("sulfur",), ("sulfur", "acidity"))
_STOCK_VALUE, _USUAL_DISTILLATE = 490, 50
_MIN_RUN, _SHORTEST_FEED = 2, 10


@frozen
class Train:
    """A unit with its charging tanks, and the sweet and the sour storage that can reach them."""

    unit: str
    rate: float
    sour_share: float
    charge: Farm
    storage: list[Farm]


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    limited = rng.choice(_LIMITED)
    known = {*limited, "distillate", *(["density"] if "sulfur" in limited else [])}
    crudes = [{name: value for name, value in crude.items() if name in known} for crude in (_SWEET, _SOUR)]
    rates = [round_figure(rng.uniform(240, 520)) for _ in range(1 + (tanks >= 8) + (tanks >= 16) + (tanks >= 24))]
    each = 2 + (tanks >= 6 * len(rates) + 1)
    storage = _storage(area, tanks - each * len(rates), sum(rates), crudes)
    area.add("products", "charge", settle=rng.randint(2, 4), stock_value=_STOCK_VALUE)
    trains = [_train(area, number, rates, each, storage, crudes) for number in range(len(rates))]
    operators = [_feed(area, train, trains[number - 1], limited) for number, train in enumerate(trains)]
    pumps = [shared(area, "transfer-pump", 1, 300)] if len(trains) == 2 and rng.random() < 0.5 else []
    operators += [_fill_charge_tanks(area, train, pumps) for train in trains]
    operate(area, [*operators, *_jetties(area, storage, crudes, two=tanks >= 14 and rng.random() < 0.6)])
    if not area.calls:
        raise DeadEnd


def _storage(area: Area, tanks: int, throughput: float, crudes: Sequence[Quality]) -> list[Farm]:
    rng = area.rng
    settle = rng.choice([4, 6, 8] if tanks < 4 else [8, 12, 18, 24])
    product = area.add("products", "crude", settle=settle, stock_value=_STOCK_VALUE)
    size = throughput * (rng.uniform(30, 45) if tanks < 4 else rng.uniform(220, 320) / tanks**0.85)
    farms = [
        farm(area, product, kind, count, size, quality, empty=(count > 1) + (count > 4) + (count > 7))
        for kind, count, quality in zip(("SWEET", "SOUR"), dealt(tanks, 2), crudes, strict=True)
    ]
    for tank in (tank for stored in farms for tank in stored):
        tank.entry["quality"] = varied(rng, tank.entry["quality"], 4)
    return farms


def _train(
    area: Area, number: int, rates: Sequence[float], tanks: int, storage: Sequence[Farm], crudes: Sequence[Quality]
) -> Train:
    rng, rate = area.rng, rates[number]
    share = round(rng.uniform(0.55, 0.72) if number % 2 else rng.uniform(0.28, 0.5), 2)
    premiums = {"distillate": {"per_unit": round(rng.uniform(1.5, 3), 1), "base": _USUAL_DISTILLATE}}
    if "acidity" in crudes[0] and rng.random() < 0.3:
        premiums["acidity"] = {"per_unit": -rng.randint(3, 8)}
    limits = {"min_rate": round(rate * rng.uniform(0.84, 0.94)), "max_rate": round(rate * rng.uniform(1.04, 1.14))}
    unit = area.add(
        "outlets", f"CDU-{number + 1}", price=_STOCK_VALUE + rng.randint(22, 32), premiums=premiums, **limits
    )
    area.allotments.append(Allotment([unit], of_runs=True))
    quality = blended(zip((1 - share, share), crudes, strict=True))
    charge = farm(area, "charge", f"CT{number + 1}", tanks, rate * rng.uniform(28, 46), quality)
    # In a large port, no unit is piped to every tank.
    sparse = len(rates) > 1 and len(storage[-1].tanks) > 3
    reached = [
        evolve(stored, tanks=[tank for place, tank in enumerate(stored) if not sparse or (place + number) % 3])
        for stored in storage
    ]
    return Train(unit, rate, share, charge, reached)


def _feed(area: Area, train: Train, neighbour: Train, limited: Sequence[str]) -> Operator:
    """The unit could also draw on one of its neighbour's tanks."""
    tanks = dict.fromkeys([*train.charge, neighbour.charge.tanks[0]])
    lines = [(tank.name, train.unit) for tank in tanks]
    limits = {key: area.sections["outlets"][train.unit][key] for key in ("min_rate", "max_rate")}
    for line in lines:
        area.line(*line, min_run=_SHORTEST_FEED, **limits)
    area.specs.append(Spec(dict.fromkeys(limited, "max"), lines=lines))
    return draw_steadily(area, train.charge, train.unit, train.rate, _SHORTEST_FEED)


def _fill_charge_tanks(area: Area, train: Train, pumps: Sequence[Shared]) -> Operator:
    """Refills a charging tank as soon as it is free: sweet crude first, then sour, from one tank at a time."""
    rate, hour = round_figure(train.rate * area.rng.uniform(3, 4) * (1 + 0.5 * len(pumps))), 0
    lines = [(tank.name, charge.name) for stored in train.storage for tank in stored for charge in train.charge]
    for line in lines:
        area.line(*line, min_rate=round_figure(0.35 * rate), max_rate=round_figure(1.1 * rate), min_run=_MIN_RUN)
    for pump in pumps:
        pump.users.append([" -> ".join(line) for line in lines])
    while True:
        hour, _ = yield from wait_for(pumps, hour, lambda hour: _recipe(area, train, hour, rate))
        for tank, charge, hours, flow in _recipe(area, train, hour, rate):
            tank.pump_into(charge, hour, [flow] * hours)
            hour += hours
        hand_over(pumps, hour)
        yield hour


def _recipe(area: Area, train: Train, start: int, rate: float) -> list[tuple[Tank, Tank, int, float]]:
    """From, to, hours and rate for each part of the next blend. Nothing if no half of a blend can be made now."""
    low = [tank for tank in train.charge.idle(start) if tank.is_low]
    fullest = [max(s.released(start, 0), key=lambda tank: tank.stock, default=None) for s in train.storage]
    if not low or None in fullest:
        return []
    shares = (1 - train.sour_share, train.sour_share)
    volume = min(low[0].room, *(tank.stock / share for tank, share in zip(fullest, shares, strict=True)))
    parts = []
    for stored, share in zip(train.storage, shares, strict=True):
        hours = max(_MIN_RUN, int(volume * share / rate) + 1)
        flow = int(volume * share / hours)
        parts.append((stored.released(start, flow * hours)[0], low[0], hours, flow))
    fits = start + sum(hours for _, _, hours, _ in parts) <= area.clock.hours
    return parts if fits and volume >= low[0].room / 2 and all(part[3] >= 0.4 * rate for part in parts) else []


def _jetties(area: Area, storage: Sequence[Farm], crudes: Sequence[Quality], *, two: bool) -> list[Operator]:
    """One jetty takes every cargo, or each crude has its own and they share the line to the shore."""
    rng = area.rng
    rate = round_figure(storage[0].batch / rng.uniform(7, 12))
    piece = shared(area, "shore-line" if two else "berth", rng.randint(2, 6), rng.uniform(1500, 5000))
    for name in ("sweet-jetty", "sour-jetty") if two else ("jetty",):
        piece.users.append(area.add("sources", name, max_rate=round_figure(1.15 * rate), cargoes=[]))
    sources = [str(piece.users[0]), str(piece.users[-1])]
    for source in dict.fromkeys(sources):
        for tank in (tank for stored in storage for tank in stored):
            area.line(source, tank.name, min_rate=round_figure(0.4 * rate), min_run=_MIN_RUN)
    return [
        _receive_cargoes(
            area, sources[own], rate, piece, (storage[own], storage[1 - own]), (crudes[own], crudes[1 - own])
        )
        for own in (0, 1)
    ]


def _receive_cargoes(
    area: Area, source: str, rate: float, piece: Shared, farms: tuple[Farm, Farm], crudes: tuple[Quality, Quality]
) -> Operator:
    """A cargo is mostly the first crude. It goes to the first farm, and may also be allowed a tank of the second."""
    rng, (own, other), hour = area.rng, farms, 0

    def low(hour: int) -> list[Tank]:
        return [tank for tank in own.idle(hour) if tank.stock < tank.room / 2]

    while True:
        yield (hour := hour + rng.randint(1, 8))
        start, queued = yield from wait_for([piece], hour, low)
        hour = discharge(area, source, low(start)[:2], start, rate, _MIN_RUN)
        if hour > start:
            hand_over([piece], hour)
            foreign = rng.choice([0, 0, 0.1, 0.25])
            quality = varied(rng, blended(zip((1 - foreign, foreign), crudes, strict=True)), 4)
            price = round(_STOCK_VALUE + (quality["distillate"] - _USUAL_DISTILLATE) / 2 + rng.uniform(-3, 3))
            to = [tank.name for tank in (*own, *rng.sample(other.tanks, rng.randint(0, 1)))]
            book(
                area,
                source,
                (start, hour),
                queued,
                rate * (hour - start),
                {"quality": quality, "price": price, "to": to},
            )
