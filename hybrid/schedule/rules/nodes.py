"""The rules about what nodes give and take: R4 to R7, and R11."""

from collections.abc import Iterable, Iterator

import numpy as np

from hybrid.schedule.conditions import Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.rules.faults import Finding, figure, flowing, lasting, quantity
from hybrid.schedule.verdict import Delivery
from hybrid.schedule.yields import yields


def supply(flows: Flows) -> Iterator[Finding]:
    """R4: a source gives exactly its `rate`, or at most its `max_rate`; nothing in an outage."""
    for name, source in flows.plant.case.sources.items():
        given, down = flows.outflow[name], flows.conditions.down[name][flows.period]
        most: Numbers | float = np.inf if source.max_rate is None else flows.over(source.max_rate)
        if source.rate is not None:
            most = flows.conditions.rate[name][flows.period]
            yield from flowing(
                flows, name, np.where(down, 0.0, most) - given, "{} that must be taken has nowhere to go"
            )
        yield from flowing(flows, name, given - np.where(down, 0.0, most), "gives {} more than it has")


def intake(flows: Flows) -> Iterator[Finding]:
    """R5: a node's total intake lies between its rates."""
    for name, node in flows.plant.receivers.items():
        taken, least, most = flows.intake[name], flows.of_node(name, "min_rate"), flows.of_node(name, "max_rate")
        if most is not None:
            yield from flowing(flows, name, taken - most, "takes {} too much for max_rate", most)
        if least is not None and (node.min_rate or name in flows.spells):
            applies = ~flows.conditions.down[name][flows.period]
            if node.optional:
                applies &= flows.count_in_use(flows.plant.into[name]) > 0
            yield from flowing(flows, name, (least - taken) * applies, "takes {} too little for min_rate", least)


def balance(flows: Flows, mixing: Mixing) -> Iterator[Finding]:
    """R6: a unit's output is its yield times its intake; a mixer sends what it receives."""
    plant = flows.plant
    for port, shares in yields(flows, mixing.assayed):
        surplus = -flows.outflow[port]
        for feed, share in zip(plant.into[plant.owner[port]], shares, strict=True):
            surplus += share * flows.rates[feed.index]
        yield from flowing(flows, port, surplus, "sends {} less than the unit yields")
        yield from flowing(flows, port, -surplus, "sends {} more than the unit yields")
    for mixer in plant.case.mixers:
        surplus = flows.intake[mixer] - flows.outflow[mixer]
        yield from flowing(flows, mixer, surplus, "sends {} less than it receives")
        yield from flowing(flows, mixer, -surplus, "sends {} more than it receives")


def one_at_a_time(flows: Flows) -> Iterator[Finding]:
    """R7: a port feeds one line unless `split`; a node draws from one tank unless it is a mixer or has `merge`."""
    plant = flows.plant
    for port, links in plant.out_of.items():
        if len(links) > 1 and not plant.ports[port].split:
            yield from lasting(flows, port, flows.count_in_use(links) > 1, "feeds more than one line")
    for name, node in plant.receivers.items():
        from_tanks = [link for link in plant.into[name] if link.port in plant.case.tanks]
        if len(from_tanks) > 1 and not node.merge and name not in plant.case.mixers:
            yield from lasting(flows, name, flows.count_in_use(from_tanks) > 1, "draws from more than one tank")


def orders(flows: Flows, deliveries: Iterable[Delivery]) -> Iterator[Finding]:
    """R11: what an outlet gets during an order lies between its `min` and `max`."""
    for delivery in deliveries:
        if delivery.position is None:
            continue
        order = (flows.plant.case.outlets[delivery.outlet].orders or ())[delivery.position]
        where = delivery.outlet, max(delivery.start, 0.0), min(delivery.end, flows.plant.horizon)
        gets = f"gets {quantity(flows, delivery.delivered)}"
        whose = "the order's" if order.name is None else f"order {order.name}'s"
        if delivery.shortfall > flows.tolerance and order.shortfall_cost is None:
            message = f"{gets}, {quantity(flows, delivery.shortfall)} under {whose} min {figure(order.min)}"
            yield Finding(*where, delivery.shortfall, flows.unit, message)
        if order.max is not None and (excess := delivery.delivered - order.max) > flows.tolerance:
            message = f"{gets}, {quantity(flows, excess)} over {whose} max {figure(order.max)}"
            yield Finding(*where, excess, flows.unit, message)
