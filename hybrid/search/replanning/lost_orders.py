"""Soft orders that a repair has let go. A shortfall breaks no rule, so the smallest repair is often to drop one."""

from collections.abc import Sequence

from attrs import evolve

from cases.model import Case, Order
from cases.plant import Plant
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.schedule.tolerances import widest_tolerance


def with_lost_orders_firm(plant: Plant, earlier: Schedule, repaired: Schedule) -> Case | None:
    """The case with firm minimums, but for those that were short all along. None if the repair has lost no order."""
    case, rounding = plant.case, widest_tolerance(plant.case.measures)
    if all(window.order.shortfall_cost is None for windows in plant.orders.values() for window in windows):
        return None
    short = [each for each in replay(plant, repaired).deliveries if each.shortfall > rounding]
    as_before = {
        (each.outlet, each.position)
        for each in short
        if each.delivered > rounding and _sent(earlier, each.outlet) <= _sent(repaired, each.outlet) + rounding
    }
    if len(as_before) == len(short):
        return None

    def firm(outlet: str, orders: Sequence[Order]) -> list[Order]:
        return [o if (outlet, place) in as_before else evolve(o, shortfall_cost=None) for place, o in enumerate(orders)]

    outlets = {
        name: evolve(each, orders=each.orders and firm(name, each.orders)) for name, each in case.outlets.items()
    }
    return evolve(case, outlets=outlets)


def _sent(schedule: Schedule, outlet: str) -> float:
    return sum(transfer.volume for transfer in schedule.transfers if transfer.to == outlet)
