"""Distillate pools: two streams, of which one alone is off spec, run down through a header into certified tanks."""

from benchmarks.generator.plants.area import Area, Feed, Spec, dealt, round_figure
from benchmarks.generator.plants.components import Component, component, supply
from benchmarks.generator.plants.operators import Operator, inspect, operate, run_down
from benchmarks.generator.plants.qualities import blended, varied
from benchmarks.generator.plants.shipping import lift, load_trucks
from benchmarks.generator.plants.tanks import farm

_PROPERTIES = ("sulfur", "cetane", "flash", "smoke", "density")
_CUTTER = (4, 44, 42, 24, 0.8)
_BOOSTER = (1, 76, 72, 45, 0.78)
# The good stream, the poor one, and the sides of the spec.
_POOLS = {
    "jet": ((3, 46, 47, 29, 0.793), (9, 42, 43, 22.5, 0.806), {"smoke": "min", "flash": "min"}),
    "diesel": (
        (6.5, 54, 68, 18, 0.834),
        (13.5, 47.5, 62, 14, 0.86),
        {"sulfur": "max", "cetane": "min", "flash": "min", "density": "min max"},
    ),
    "heating-oil": ((30, 48, 66, 16, 0.845), (85, 38, 60, 11, 0.885), {"sulfur": "max", "density": "max"}),
    "marine-gasoil": ((300, 47, 72, 15, 0.855), (1400, 36, 64, 10, 0.9), {"sulfur": "max", "cetane": "min"}),
}


def build(area: Area, tanks: int) -> None:
    pools = max(1, min(len(_POOLS), round(tanks / 5.5)))
    names = list(_POOLS)[:pools] if pools > 1 or area.upstream else [area.rng.choice(list(_POOLS)[:2])]
    # The pools compete for one cutter.
    cutter = component(area, "cutter", 590, _quality(_CUTTER), split=pools > 1) if tanks > 5 else None
    operators = []
    for name, count in zip(names, dealt(tanks - bool(cutter), pools), strict=True):
        operators += _pool(area, name, count, cutter, first=name == names[0])
    operate(area, operators)
    if cutter:
        supply(area, cutter)


def _pool(area: Area, name: str, count: int, cutter: Component | None, first: bool) -> list[Operator]:
    rng, hours = area.rng, area.clock.hours
    good, poor = (varied(rng, _quality(values)) for values in _POOLS[name][:2])
    main = (area.main_feed if first else area.feed)(f"{name}-main", rng.uniform(70, 170), rng.randint(600, 620), good)
    side = area.feed(f"{name}-side", main.mean * rng.uniform(0.35, 0.7), main.price - 25, poor)
    header, streams = area.add("mixers", f"{name}-header"), [(main, good), (side, poor)]
    area.line(main.port, header)
    area.line(side.port, header)
    if cutter:
        dose = round_figure(main.mean * rng.uniform(0.04, 0.09))
        streams.append((Feed(cutter.tank, [dose] * hours, cutter.price), cutter.quality))
        area.line(cutter.tank, header, running=True, min_rate=round_figure(dose / 3), max_rate=3 * dose)
    for stream, _ in streams:
        area.flow(stream.port, header, 0, stream.rates)
    pooled = Feed(header, [sum(rates) for rates in zip(*(stream.rates for stream, _ in streams), strict=True)], 0)
    waits = {"settle": rng.randint(4, 10), "analysis": rng.randint(4, 16 if name == "jet" else 8)}
    product = area.add("products", name, stock_value=main.price + 10, **waits)
    area.specs.append(Spec(_POOLS[name][2], [product]))
    quality = blended((stream.mean, quality) for stream, quality in streams)
    tanks = farm(area, product, name.upper()[:3], count, pooled.mean * rng.uniform(26, 42), quality, empty=count // 2)
    if rng.random() < 0.5:
        most = round_figure(pooled.mean / 10)
        booster = area.add("sources", f"{name}-booster", max_rate=most, price=980, quality=_quality(_BOOSTER))
        for tank in tanks:
            area.line(booster, tank.name, min_rate=round_figure(most / 8))
    price = main.price + rng.randint(25, 40)
    surcharge = rng.choice([None, {"cost": 4, "during": ["17:00-21:00"]}])
    pipeline = area.add("outlets", f"{name}-pipeline", product=product, price=price, surcharge=surcharge)
    rack = area.add("outlets", f"{name}-rack", product=product, price=price + 15)
    operators = [run_down(area, pooled, tanks), load_trucks(area, tanks, rack, pooled.mean * rng.uniform(3, 6))]
    return [*operators, lift(area, tanks, pipeline), *([inspect(area, tanks)] if first and count > 3 else [])]


def _quality(values: tuple[float, ...]) -> dict[str, float]:
    return dict(zip(_PROPERTIES, values, strict=True))
