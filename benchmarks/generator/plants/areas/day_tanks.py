"""Gasoil runs down into day tanks, which are tested and pumped to shipping tanks. One holds an off-spec batch."""

import math

from benchmarks.generator.plants.area import Area, DeadEnd, Spec, round_figure
from benchmarks.generator.plants.operators import Operator, operate, run_down
from benchmarks.generator.plants.qualities import varied
from benchmarks.generator.plants.shipping import lift, load_trucks
from benchmarks.generator.plants.tanks import Farm, Tank, farm

_GASOIL = {"sulfur": 6.5, "flash": 66, "density": 0.836}
_OFF_SPEC = "off-spec"


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    quality = varied(rng, _GASOIL)
    feed = area.main_feed("hydrotreater", rng.uniform(80, 200), rng.randint(590, 620), quality)
    size, count = feed.mean * rng.uniform(13, 20), max(3, round(0.45 * tanks))
    rundown = area.add("products", "rundown", settle=rng.randint(1, 2), analysis=2, stock_value=feed.price)
    waits = {"settle": rng.randint(3, 6), "analysis": rng.randint(3, 5)}
    product = area.add("products", "gasoil", stock_value=feed.price + 10, **waits)
    area.specs.append(Spec({"sulfur": "max", "flash": "min"}, [rundown, product]))
    day = farm(area, rundown, "DAY", count, size, quality, empty=count // 2 + (count > 3))
    shipping = farm(area, product, "SHIP", tanks - count, size * rng.uniform(2, 3), varied(rng, quality))
    spoiled = max(day, key=lambda tank: tank.stock)
    upset = {"sulfur": round(quality["sulfur"] * rng.uniform(2.5, 4), 1), "flash": rng.randint(46, 56)}
    spoiled.entry["quality"], spoiled.grade = quality | upset, _OFF_SPEC
    price = feed.price + rng.randint(25, 40)
    operators = [
        run_down(area, feed, day),
        _pump_over(area, day, shipping, spoiled),
        lift(area, shipping, area.add("outlets", "pipeline", product=product, price=price)),
    ]
    if tanks - count > 2:
        rack = area.add("outlets", "rack", product=product, price=price + 12)
        operators.append(load_trucks(area, shipping, rack, 4 * feed.mean))
    operate(area, operators)
    if sum(area.flows.get((feed.port, spoiled.name), [])) < 0.7 * spoiled.ceiling:
        raise DeadEnd  # Its heel would end off spec, and the spec would follow it.


def _pump_over(area: Area, day: Farm, shipping: Farm, spoiled: Tank) -> Operator:
    """Tops up a shipping tank from the oldest day tank, and follows that with a dose of the off-spec batch."""
    rate, dose_share, hour = round_figure(day.batch / 4), area.rng.uniform(0.25, 0.4), 0
    for tank in day:
        for other in shipping:
            area.line(tank.name, other.name, min_rate=round_figure(rate / 6), max_rate=rate, min_run=1)
    while True:
        ready = day.released(hour, day.batch / 3)
        targets = [tank for tank in shipping.idle(hour) if tank.room > 0.7 * day.batch]
        if ready and targets:
            target, dosing = targets[-1], spoiled.grade == _OFF_SPEC and spoiled.released_at <= hour
            good = min(ready[0].stock, target.room / (1 + dose_share * dosing))
            dose = min(spoiled.stock, dose_share * good) * dosing
            if 0 < spoiled.stock - dose < rate / 5:
                dose = spoiled.stock if good + spoiled.stock <= target.room else dose - rate / 5
            parts = [(tank, volume) for tank, volume in ((ready[0], good), (spoiled, dose)) if volume >= rate / 5.5]
            if hour + sum(math.ceil(volume / rate) for _, volume in parts) > area.clock.hours:
                return
            for tank, volume in parts:
                hours = math.ceil(volume / rate)
                tank.pump_into(target, hour, [volume / hours] * hours)
                hour += hours
        yield (hour := hour + 1)
