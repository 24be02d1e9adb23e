"""What a schedule delivers and what it earns."""

from collections.abc import Iterator

import numpy as np

from cases.measures import TONNE
from cases.plant import Arrival, Link, Window
from hybrid.schedule.conditions import Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.safe_stock import safe_stock_days, safe_stocks
from hybrid.schedule.service import terms
from hybrid.schedule.verdict import Call, Delivery


def deliveries(flows: Flows) -> Iterator[Delivery]:
    plant = flows.plant
    for name, outlet in plant.case.outlets.items():
        intake = flows.intake[name]
        if outlet.orders is None:
            total = float(intake @ flows.durations)
            yield Delivery(
                outlet=name,
                position=None,
                during=None,
                start=0.0,
                end=plant.horizon,
                min=0.0,
                max=None,
                delivered=total,
            )
        for window in sorted(plant.orders[name], key=lambda window: window.start):
            yield Delivery(
                outlet=name,
                position=window.position,
                during=window.order.during,
                start=window.start,
                end=window.end,
                min=window.order.min,
                max=window.order.max,
                delivered=_delivered(flows, window),
                name=window.order.name,
            )


def _delivered(flows: Flows, window: Window) -> float:
    if window.outlet in flows.service.outlets:
        return flows.service.volume(window)
    return flows.volume(flows.intake[window.outlet], window.start, window.end)


def profit_parts(
    flows: Flows, mixing: Mixing, delivered: tuple[Delivery, ...], calls: tuple[Call, ...]
) -> dict[str, float]:
    """The profit by part, with costs negative."""
    plant, conditions = flows.plant, flows.conditions
    volumes = flows.rates * flows.durations
    carried = list(zip(plant.links, volumes.sum(axis=1), flows.in_use @ flows.durations, strict=True))
    changeovers = [each.equipment.changeover_cost * each.changes for each in flows.occupancies]
    changeovers += [each.stated.changeover_cost * len(each.changes) for each in flows.spells.values()]
    parts = {
        "sales": _worth(flows, volumes, conditions.sale_price, Window),
        "stock": sum(_stock_gained(flows, tank) for tank in flows.levels),
        "purchases": -_worth(flows, volumes, conditions.purchase_price, Arrival),
        "processing": -sum(_processing(flows, link, volume) for link, volume, _ in carried),
        "lines": -sum(link.line.cost * volume + link.line.hourly_cost * hours for link, volume, hours in carried),
        "surcharges": -np.sum(volumes * conditions.surcharge[:, flows.period]),
        "transitions": -sum(plant.switch_cost(link) for link, _ in flows.stops),
        "shortfall": -sum(_shortfall_cost(flows, delivery) for delivery in delivered),
        "demurrage": -sum(call.demurrage for call in calls),
        "changeovers": -sum(changeovers),
        "premiums": _premiums(flows, mixing),
    }
    if safe_stocks(plant.case):
        parts["safe_stock"] = -sum(day.cost for day in safe_stock_days(flows, plant.horizon))
    return {part: float(value) + 0.0 for part, value in parts.items()}  # adding 0.0 turns -0.0 into 0.0


def _stock_gained(flows: Flows, tank: str) -> float:
    """R22: what a swing tank holds loses value by a change of service, and gains none."""
    levels, products = flows.levels[tank], flows.plant.case.products
    if tank not in flows.spells:
        return flows.plant.product(tank).stock_value * float(levels[-1] - levels[0])
    spells = flows.spells[tank].all
    values = [products[spell.name].stock_value if spell.name else 0.0 for spell in spells]
    rises = (
        max(0.0, new - old) * flows.level_at(tank, spell.start)
        for old, new, spell in zip(values, values[1:], spells[1:], strict=False)
    )
    return float(values[-1] * levels[-1] - values[0] * levels[0]) - sum(rises)


def _processing(flows: Flows, link: Link, volume: float) -> float:
    if link.to not in flows.spells:
        return flows.plant.receivers[link.to].cost * volume
    cost = flows.of_node(link.to, "cost")
    assert cost is not None
    return float((cost * flows.rates[link.index]) @ flows.durations)


def _worth(flows: Flows, volumes: Numbers, prices: Numbers, kind: type[Arrival | Window]) -> float:
    """The volumes at their lines' prices, or at that of their cargo or order where it has one."""
    prices = prices[:, flows.period]
    worth = float(np.sum(volumes * prices))
    for booking, pieces in flows.service.served.items():
        if isinstance(booking, kind) and (own := terms(booking).price) is not None:
            worth += sum(p.transfer.rate * flows.volume(own - prices[p.link.index], p.start, p.end) for p in pieces)
    return worth


def _premiums(flows: Flows, mixing: Mixing) -> float:
    """A premium is linear in its property, so the mean of what leaves a drifting tank prices it exactly."""
    total, tracer_set = 0.0, flows.conditions.tracer_set
    # In tonnes, a property that blends by volume is a ratio of two tracers.
    read = tracer_set.decode if flows.plant.case.measures.volume == TONNE else tracer_set.named
    for link in flows.conditions.premium_lines:
        premiums, rates = flows.plant.case.outlets[link.to].premiums, flows.rates[link.index].tolist()
        for piece in mixing.slices:
            if rate := rates[piece.interval]:
                known = read(piece.mean[link.port])
                extra = sum(p.per_unit * (known[name] - p.base) for name, p in premiums.items() if name in known)
                total += extra * rate * (piece.end - piece.start)
    return total


def _shortfall_cost(flows: Flows, delivery: Delivery) -> float:
    if delivery.position is None:
        return 0.0
    order = (flows.plant.case.outlets[delivery.outlet].orders or ())[delivery.position]
    return (order.shortfall_cost or 0.0) * delivery.shortfall
