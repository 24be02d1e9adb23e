"""R20: what stocks outside their safe range cost, day by day."""

from collections.abc import Iterator
from datetime import datetime, time
from itertools import pairwise
from typing import Literal

import numpy as np
from attrs import frozen

from cases.model import Case, Safe
from cases.plant import INSTANT, Plant
from hybrid.schedule.conditions import Numbers
from hybrid.schedule.flows import Flows

Holder = Literal["tank", "product"]


@frozen(kw_only=True)
class SafeStockDay:
    """A tank's or a product's stock on one calendar day, or on the part of it in the horizon."""

    kind: Holder
    name: str
    start: float
    end: float
    below: float
    """The deepest fall below the safe `min`, or 0."""
    above: float
    cost: float


def safe_stocks(case: Case) -> list[tuple[Holder, str, Safe]]:
    found: list[tuple[Holder, str, Safe]] = [("tank", name, t.safe) for name, t in case.tanks.items() if t.safe]
    return found + [("product", name, product.safe) for name, product in case.products.items() if product.safe]


def safe_stock_days(flows: Flows, until: float) -> Iterator[SafeStockDay]:
    """Each day of each safe stock, from the start to this hour."""
    for kind, name, safe in safe_stocks(flows.plant.case):
        opening, closing = _stocks(flows, kind, name)
        for day, (start, end) in enumerate(pairwise([0.0, *_midnights(flows.plant, until), until])):
            lowest, highest = _range(flows, opening, closing, start, end)
            below = 0.0 if safe.min is None else max(0.0, safe.min - lowest)
            above = 0.0 if safe.max is None else max(0.0, highest - safe.max)
            paid_below, paid_above = (0.0, 0.0) if day else (safe.paid_below, safe.paid_above)
            cost = safe.cost * (max(0.0, below - paid_below) + max(0.0, above - paid_above))
            yield SafeStockDay(kind=kind, name=name, start=start, end=end, below=below, above=above, cost=cost)


def _midnights(plant: Plant, until: float) -> list[float]:
    first = plant.hour(datetime.combine(plant.case.start, time())) + 24
    return [float(hour) for hour in np.arange(first, until - INSTANT, 24)]


def _stocks(flows: Flows, kind: Holder, name: str) -> tuple[Numbers, Numbers]:
    """The stock as each interval opens and closes. A product's jumps where a swing tank joins or leaves it."""
    if kind == "tank":
        return flows.levels[name][:-1], flows.levels[name][1:]
    opening, closing = np.zeros((2, len(flows.durations)))
    for tank, stated in flows.plant.case.tanks.items():
        if name == stated.product or name in stated.products:
            serves = flows.during(tank, name) if stated.products else 1.0
            opening += flows.levels[tank][:-1] * serves
            closing += flows.levels[tank][1:] * serves
    return opening, closing


def _range(flows: Flows, opening: Numbers, closing: Numbers, start: float, end: float) -> tuple[float, float]:
    span = flows.between(start + INSTANT / 2, end - INSTANT / 2) or flows.between(start, end)
    first, last, inside = span[0], span[-1], slice(span.start, span.stop)

    def within(interval: int, hour: float) -> float:
        return float(np.interp(hour, flows.events[interval : interval + 2], (opening[interval], closing[interval])))

    stocks = np.concatenate([[within(first, start), within(last, end)], opening[inside][1:], closing[inside][:-1]])
    return float(stocks.min()), float(stocks.max())
