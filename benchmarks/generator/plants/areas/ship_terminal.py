"""A terminal on the water: cargoes come and ships load at shared berths, beside a truck rack and perhaps a pipeline."""

from collections.abc import Sequence

from attrs import evolve

from benchmarks.generator.plants.area import Allotment, Area, DeadEnd, dealt, round_figure
from benchmarks.generator.plants.areas.terminal import PRODUCTS
from benchmarks.generator.plants.berthing import Shared, book, discharge, hand_over, load, shared, wait_for
from benchmarks.generator.plants.operators import Operator, inspect, operate
from benchmarks.generator.plants.shipping import load_trucks
from benchmarks.generator.plants.tanks import Farm, Tank, farm

_MIN_RUN = 2
_SPOT_SHARE = 0.2


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    counts = dealt(tanks, max(2, min(len(PRODUCTS), round(tanks / rng.uniform(3, 4.5)))))
    berths = [
        shared(area, f"berth-{number + 1}", rng.randint(1, 4), rng.uniform(600, 2000))
        for number in range(1 + (len(counts) > 3 or (tanks > 6 and rng.random() < 0.5)))
    ]
    pump = shared(area, "loading-pump", 1, rng.uniform(200, 600)) if len(berths) > 1 and rng.random() < 0.4 else None
    operators, farms, by_direction = [], [], rng.random() < 0.3
    for place, (name, count) in enumerate(zip(rng.sample(list(PRODUCTS), len(counts)), counts, strict=True)):
        price, settle, analysis = PRODUCTS[name]
        product = area.add("products", name, settle=settle, analysis=analysis, stock_value=price)
        stored = farm(area, product, name.upper()[:3], count, rng.uniform(5000, 16000), None)
        farms.append((stored, price))
        inward, outward = (
            berths[(side if by_direction else place + side * (place // 2)) % len(berths)] for side in (0, 1)
        )
        if place == 0 or (count > 2 and rng.random() < 0.6):
            rack = area.add("outlets", f"{name}-rack", product=product, price=price + rng.randint(18, 26))
            operators.append(load_trucks(area, stored, rack, stored.batch * rng.uniform(0.06, 0.12)))
        operators.append(_load_ships(area, stored, price, [outward, pump] if pump and place < 2 else [outward]))
        operators.append(_receive_cargoes(area, stored, price, inward))
        if count > 3 and rng.random() < 0.3:
            operators.insert(0, inspect(area, stored))
    piped = rng.random() < 0.45
    operate(area, operators + (_pipeline(area, farms[-3:]) if piped else []))
    _offer_spot_ships(area)
    firm = {call.node in area.sections["sources"] for call in area.calls if "min" not in call.terms}
    if len(firm) < 2 or not all(_is_used(area, allotment) for allotment in area.allotments):
        raise DeadEnd


def _receive_cargoes(area: Area, tanks: Farm, price: float, berth: Shared) -> Operator:
    """A tanker comes when tanks are nearly empty, and fills up to three."""
    rng, rate = area.rng, round_figure(tanks.batch / area.rng.uniform(6, 10))
    source = area.add("sources", f"{tanks.product}-cargo", max_rate=round_figure(1.15 * rate), cargoes=[])
    berth.users.append(source)
    for tank in tanks:
        area.line(source, tank.name, min_rate=round_figure(0.4 * rate), min_run=_MIN_RUN)

    def low(hour: int) -> list[Tank]:
        return [tank for tank in tanks.idle(hour) if tank.is_low]

    hour = 0
    while True:
        yield (hour := hour + rng.randint(2, 24))
        start, queued = yield from wait_for([berth], hour, lambda hour: len(low(hour)) >= min(tanks.reserve, 2))
        hour = discharge(area, source, low(start)[: rng.randint(2, 3)], start, rate, _MIN_RUN)
        if hour > start:
            hand_over([berth], hour)
            book(area, source, (start, hour), queued, rate * (hour - start), {"price": price + rng.randint(-3, 2)})


def _load_ships(area: Area, tanks: Farm, price: float, pieces: Sequence[Shared]) -> Operator:
    """A ship calls every day or two, and loads from the oldest released tanks. Some are on spot terms."""
    rng, rate = area.rng, round_figure(tanks.batch / area.rng.uniform(10, 15))
    outlet = area.add("outlets", f"{tanks.product}-ships", product=tanks.product, price=price + 12, orders=[])
    for piece in pieces:
        piece.users.append(outlet)
    for tank in tanks:
        area.line(
            tank.name, outlet, min_rate=round_figure(0.4 * rate), max_rate=round_figure(1.2 * rate), min_run=_MIN_RUN
        )

    def ready(hour: int) -> list[Tank]:
        return tanks.released(hour, _MIN_RUN * rate)

    yield (hour := rng.randint(1, 20))
    while True:
        wanted = tanks.batch * rng.uniform(0.4, 0.9)
        start, queued = yield from wait_for(
            pieces, hour, lambda hour, least=0.7 * wanted: sum(tank.stock for tank in ready(hour)) >= least
        )
        hour, volume = load(area, ready(start), outlet, start, wanted, rate, _MIN_RUN)
        if volume:
            hand_over(pieces, hour)
            spot = rng.random() < _SPOT_SHARE
            terms = {"price": price + rng.randint(17, 22), "min": 0} if spot else {"price": price + rng.randint(10, 15)}
            book(area, outlet, (start, hour), queued, volume, terms)
        yield (hour := hour + rng.randint(4, 36))


def _offer_spot_ships(area: Area) -> None:
    """Rivals of ships that loaded. The operators turned them away, and a better schedule may not."""
    rng = area.rng
    loaded = [call for call in area.calls if call.node in area.sections["outlets"]]
    for call in rng.sample(loaded, min(len(loaded), 1 + len(loaded) // 8)):
        terms = call.terms | {"price": call.terms["price"] + rng.randint(2, 8), "min": 0}
        volume, early = call.volume * rng.uniform(0.5, 0.9), rng.uniform(0, 12)
        area.calls.append(evolve(call, served=False, terms=terms, volume=volume, early=early, queued=0))


def _pipeline(area: Area, farms: Sequence[tuple[Farm, float]]) -> list[Operator]:
    """One line inland carries these products in batches, under a contract for their total."""
    rng = area.rng
    pipeline = shared(area, "pipeline", rng.randint(1, 3), rng.uniform(800, 2500))
    rate = round_figure(min(tanks.batch for tanks, _ in farms) / rng.uniform(25, 40))
    outlets = [
        area.add("outlets", f"{tanks.product}-pipeline", product=tanks.product, price=price + rng.randint(5, 9))
        for tanks, price in farms
    ]
    pipeline.users += outlets
    area.allotments.append(Allotment(outlets, until=rng.choice([None, 24 * (area.clock.hours // 36)])))
    if area.allotments[-1].until:
        area.allotments.append(Allotment(outlets))
    return [_pump_batches(area, tanks, to, rate, pipeline) for (tanks, _), to in zip(farms, outlets, strict=True)]


def _pump_batches(area: Area, tanks: Farm, outlet: str, rate: float, pipeline: Shared) -> Operator:
    rng, min_run, hour = area.rng, 4, 0
    for tank in tanks:
        area.line(
            tank.name, outlet, min_rate=round_figure(0.7 * rate), max_rate=round_figure(1.1 * rate), min_run=min_run
        )
    while True:
        yield (hour := hour + rng.randint(12, 60))
        start, _ = yield from wait_for([pipeline], hour, lambda hour: tanks.released(hour, min_run * rate))
        ready = tanks.released(start, min_run * rate)
        hour, _ = load(area, ready[:1], outlet, start, rate * rng.randint(6, 12), rate, min_run)
        hand_over([pipeline], hour)


def _is_used(area: Area, allotment: Allotment) -> bool:
    return any(to in allotment.outlets and any(rates[: allotment.until]) for (_, to), rates in area.flows.items())
