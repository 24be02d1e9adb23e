"""Outlets that share loading pumps. Their orders' windows overlap, so the sequence is left to be found."""

from collections.abc import Sequence

from attrs import frozen

from benchmarks.generator.plants.area import Area, Lifting, round_figure
from benchmarks.generator.plants.berthing import Shared, hand_over, load, shared, wait_for
from benchmarks.generator.plants.operators import Operator
from benchmarks.generator.plants.tanks import Farm

_OUTLETS_PER_PUMP = 4
_SHORTEST_PARCEL = 3
_MOST_OF_THE_BERTH = 0.18
"""The share of its time that one area takes, so that some is left for the next."""


@frozen
class Sale:
    tanks: Farm
    price: float
    hourly: float
    """What is sold in an hour, on average."""


def sell(area: Area, sales: Sequence[Sale], closed: Sequence[str] = ()) -> list[Operator]:
    """An outlet for each product. Where the site has a berth, the least product leaves over that instead."""
    rng, operators = area.rng, []
    if area.berth_taken is not None:
        least, *sales = sorted(sales, key=lambda sale: sale.hourly)
        area.at_berth = area.add("outlets", "ships", product=least.tanks.product, price=least.price)
        operators.append(_load_parcels(area, least, area.at_berth, [], ()))
    count = -(-len(sales) // _OUTLETS_PER_PUMP) if len(sales) > 1 else 0
    cost = sales[0].tanks.batch ** 0.5 * rng.uniform(2, 6)
    pumps = [shared(area, f"loading-pump-{number + 1}", rng.randint(0, 2), cost) for number in range(count)]
    for number, sale in enumerate(sales):
        product, own = sale.tanks.product, [pumps[number % count]] if pumps else []
        outlet = area.add("outlets", f"{product.removeprefix(area.prefix)}-loading", product=product, price=sale.price)
        for pump in own:
            pump.users.append(outlet)
        operators.append(_load_parcels(area, sale, outlet, own, closed))
    return operators


def _load_parcels(area: Area, sale: Sale, outlet: str, pumps: Sequence[Shared], closed: Sequence[str]) -> Operator:
    """A parcel falls due as sales add up, and goes once a tank is released and the pump is free."""
    rng, tanks = area.rng, sale.tanks
    rate = round_figure(tanks.batch / rng.uniform(5.5, 8))
    limits = {"min_rate": round_figure(0.4 * rate), "max_rate": round_figure(1.2 * rate), "min_run": 1}
    for tank in tanks:
        area.line(tank.name, outlet, closed=list(closed) or None, **limits)
    open_for = area.clock.open_for(closed, area.berth_taken if outlet == area.at_berth else None)

    def can_load(hour: int) -> bool:
        return open_for[hour] >= _SHORTEST_PARCEL and bool(tanks.released(hour, _SHORTEST_PARCEL * rate))

    hour, due = 0, rng.uniform(0, min(tanks.batch / sale.hourly, area.clock.hours / 2))
    while True:
        yield (hour := max(hour, round(due)))
        start, _ = yield from wait_for(pumps, hour, can_load)
        wanted = min(tanks.batch * rng.uniform(0.6, 1.2), rate * (open_for[start] - 0.5))
        hour, volume = load(area, tanks.released(start, rate), outlet, start, wanted, rate, 1)
        hand_over(pumps, hour)
        area.liftings.append(Lifting(outlet, start, hour, volume, outlet, (rng.uniform(1, 8), rng.uniform(2, 8))))
        due += volume / sale.hourly
        if outlet == area.at_berth:
            due = max(due, start + (hour - start) / _MOST_OF_THE_BERTH)
