"""Turns what the operators did into what the case demands: supplies, firm orders, final stocks and specs.

`slack` scales every allowance. At 1 they are about those of the bundled plants.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise

from attrs import evolve

from benchmarks.generator.plants.area import Area, Entry, Lifting, Spec
from benchmarks.generator.plants.qualities import Quality, limit
from hybrid.schedule.model import Transfer
from hybrid.schedule.trace import Trace

_ORDER_BAND = 0.03
_TRUCK_BAND = 0.06
_STOCK_ALLOWANCE = 0.12
_NO_LIMIT = {"min": -1e6, "max": 1e6}


def transfers(plant: Area) -> list[Transfer]:
    found = [
        Transfer(*line, start, end, round(rate * (end - start), 6), **plant.states.get((line[1], start), {}))
        for line, rates in plant.flows.items()
        for start, end, rate in _stretches(rates)
        if rate
    ]
    return sorted(found, key=lambda transfer: transfer.start)


def fix_supplies(plant: Area) -> None:
    """A source that is not bought at will must give just what was taken from it."""
    for name, source in plant.sections["sources"].items():
        if "max_rate" not in source:
            lines = [rates for (port, _), rates in plant.flows.items() if port == name] or [[0.0]]
            hourly = [round(sum(rates), 6) for rates in zip(*lines, strict=True)]
            steps = [{"from": plant.clock.stamp(start), "value": rate} for start, _, rate in _stretches(hourly)]
            source["rate"] = steps if len(steps) > 1 else hourly[0]


def place_orders(plant: Area, slack: float) -> None:
    berths: dict[str | None, list[Lifting]] = defaultdict(list)
    for lifting in sorted(plant.liftings, key=lambda lifting: lifting.start):
        berths[lifting.berth].append(lifting)
    for lifting in berths.pop(None, []):
        _order(plant, lifting, plant.clock.day(lifting.start), slack * _TRUCK_BAND)
    for liftings in berths.values():
        between = [(one.end + other.start) // 2 for one, other in pairwise(liftings)]
        for lifting, earliest, latest in zip(liftings, [0, *between], [*between, plant.clock.hours], strict=True):
            sooner, later = (round(hours * math.sqrt(slack)) for hours in lifting.leeway)
            during = plant.clock.period(max(lifting.start - sooner, earliest), min(lifting.end + later, latest))
            _order(plant, lifting, during, slack * _ORDER_BAND)


def fix_final_stocks(plant: Area, slack: float) -> None:
    tanks = plant.sections["tanks"]
    closing: dict[str, float] = defaultdict(float)
    services = _last_services(plant)
    for name, tank in tanks.items():
        closing[services[name]] += tank["volume"]
    for line, rates in plant.flows.items():
        for node, sign in zip(line, (-1, 1), strict=True):
            if node in tanks:
                closing[services[node]] += sign * sum(rates)
    for product, volume in closing.items():
        plant.sections["products"][product]["final_stock"] = _down(volume * (1 - slack * _STOCK_ALLOWANCE))


def open_specs(plant: Area) -> None:
    """Specs that anything meets, so that a replay tracks their properties."""
    for spec in plant.specs:
        _state(plant, spec, {name: dict(_NO_LIMIT) for name in spec.sides})


def close_specs(plant: Area, moves: list[Transfer], trace: Trace, slack: float) -> None:
    for spec in plant.specs:
        seen = list(_judged_by(plant, spec, moves, trace))
        limits = {
            name: {side: limit(name, side, [quality[name] for quality in seen], slack) for side in sides.split()}
            for name, sides in spec.sides.items()
        }
        _state(plant, spec, limits)


def band_around(volume: float, share: float) -> Entry:
    """A round `min` and `max`."""
    return {"min": _down(volume * (1 - share)), "max": -_down(-volume * (1 + share))}


def _judged_by(plant: Area, spec: Spec, moves: list[Transfer], trace: Trace) -> Iterator[Quality]:
    """Every quality that must meet the spec."""
    outlets = {name for name, outlet in plant.sections["outlets"].items() if outlet.get("product") in spec.products}
    for move in moves:
        if move.to in outlets or (move.from_, move.to) in spec.lines:
            # A header's stream changes when a tank behind it is swapped.
            swaps = {hour for other in moves if other.to == move.from_ for hour in (other.start, other.end)}
            hours = sorted({move.start, move.end, *(hour for hour in swaps if move.start < hour < move.end)})
            yield from (dict(trace.carried(evolve(move, start=start, end=end))) for start, end in pairwise(hours))
        margins = plant.sections.get("mixers", {}).get(move.from_, {}).get("margins")
        if margins is not None and trace.product_at(move.to, move.start) in spec.products:
            blend = trace.carried(move)
            yield from ({name: blend[name] + sign * margins.get(name, 0) for name in blend} for sign in (1, -1))
    for name, product in _last_services(plant).items():
        if product in spec.products:
            yield dict(trace.qualities[name][-1][1])


def _last_services(plant: Area) -> dict[str, str]:
    changes = {node: names["product"] for (node, _), names in plant.states.items() if "product" in names}
    return {name: tank["product"] for name, tank in plant.sections["tanks"].items()} | changes


def _state(plant: Area, spec: Spec, limits: Entry) -> None:
    for product in spec.products:
        plant.sections["products"][product]["spec"] = limits
    for line in spec.lines:
        plant.sections["lines"][" -> ".join(line)]["spec"] = limits


def _order(plant: Area, lifting: Lifting, during: str, band: float) -> None:
    orders = plant.sections["outlets"][lifting.outlet].setdefault("orders", [])
    orders.append({"during": during, **band_around(lifting.volume, band)})


def _down(volume: float) -> int:
    step = 10 if abs(volume) >= 1000 else 1
    return math.floor(volume / step) * step


def _stretches(rates: list[float]) -> Iterator[tuple[int, int, float]]:
    start = 0
    for rate, hours in groupby(rates):
        end = start + len(list(hours))
        yield start, end, rate
        start = end
