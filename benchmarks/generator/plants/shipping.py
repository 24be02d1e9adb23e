"""Operators who move product in and out of a plant: liftings, a truck rack, and receipts by pipeline."""

import math

from attrs import define

from benchmarks.generator.plants.area import Area, Lifting, round_figure
from benchmarks.generator.plants.operators import Operator, unload
from benchmarks.generator.plants.tanks import Farm

RACK_HOURS = (["Mon-Fri 06:00-18:00"], ["Mon-Fri 05:00-21:00", "Sat 06:00-13:00"], ["06:00-20:00"])


@define
class Berth:
    """A jetty or a pipeline, which serves one parcel at a time."""

    name: str
    free_at: int = 0


def lift(
    area: Area,
    tanks: Farm,
    outlet: str,
    *,
    berth: Berth | None = None,
    every: int | None = None,
    grade: str | None = None,
) -> Operator:
    """Ships a parcel from the oldest tanks when empty ones run short, or else about `every` so many hours."""
    rng, berth = area.rng, berth or Berth(outlet)
    rate, min_run = tanks.batch / rng.uniform(6, 10), rng.choice([1, 2])
    limits = {"min_rate": round_figure(0.4 * rate), "max_rate": round_figure(1.15 * rate), "min_run": min_run}
    hourly_cost = rng.choice([None, None, round_figure(rate / 8)])
    for tank in tanks:
        area.line(tank.name, outlet, hourly_cost=hourly_cost, **limits)
    yield (hour := rng.randint(2, every or 8))
    while True:
        start, wanted, volume = hour, tanks.batch * rng.uniform(0.65, 1.3), 0.0
        due = berth.free_at <= hour and (every or tanks.is_crowded)
        for tank in tanks.released(hour, 1.5 * rate, grade) if due else []:
            # A tank is not left with dregs that nobody could ship.
            part = tank.stock if tank.stock < wanted - volume + 0.3 * tanks.batch else wanted - volume
            hours = math.ceil(part / rate)
            if wanted - volume < 2 * rate or hour + hours > area.clock.hours:
                break
            tank.send(outlet, hour, [part / hours] * hours)
            hour, volume = hour + hours, volume + part
        if volume:
            leeway = rng.uniform(0.5, 3), rng.uniform(1, 3)
            area.liftings.append(Lifting(outlet, start, hour, volume, berth.name, leeway))
            berth.free_at = hour + rng.randint(2, 5)
        yield (hour := max(hour + 1, start + round(every * rng.uniform(0.8, 1.2)) if volume and every else 0))


def load_trucks(area: Area, tanks: Farm, outlet: str, daily: float, grade: str | None = None) -> Operator:
    """Serves each day's trucks from the released tank that holds least."""
    calendar = area.sections["outlets"][outlet]["open"] = area.rng.choice(RACK_HOURS)
    shifts = area.clock.shifts(calendar)
    usual = daily / max(end - start for start, end in shifts)
    for tank in tanks:
        area.line(tank.name, outlet, min_rate=round_figure(0.25 * usual), max_rate=round_figure(1.6 * usual))
    for start, end in shifts:
        yield start
        rates = [usual * area.rng.uniform(0.8, 1.2)] * (end - start)
        if ready := tanks.released(start, sum(rates), grade):
            min(ready, key=lambda tank: tank.stock).send(outlet, start, rates)
            area.liftings.append(Lifting(outlet, start, end, sum(rates)))


def receive_batches(area: Area, source: str, tanks: Farm, pipeline: Berth) -> Operator:
    """Calls for a batch whenever a tank is nearly empty and the pipeline is free."""
    rate, hour = round_figure(tanks.batch / area.rng.uniform(8, 13)), 0
    for tank in tanks:
        area.line(source, tank.name, min_rate=round_figure(0.6 * rate), min_run=2)
    while True:
        low = [tank for tank in tanks.idle(hour) if tank.is_low]
        if len(low) >= tanks.reserve and pipeline.free_at <= hour:
            pipeline.free_at = unload(area, source, low[: area.rng.randint(1, 2)], hour, rate) + 2
        yield (hour := hour + 2)
