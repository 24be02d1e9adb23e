"""Compiles a case's rules into primitives. A new limit on volumes, stocks, rates or shares is one function here."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from cases.model import Safe
from cases.plant import covered
from cases.rates import highest
from cases.solving.arrays import Floats
from cases.solving.network import Network
from cases.solving.primitives import (
    Duty,
    Key,
    Need,
    Primitive,
    RateLimit,
    Recipe,
    Recovery,
    RunLimit,
    ShareLimit,
    StockLimit,
    Swing,
    VolumeLimit,
)
from cases.solving.ships import indices
from cases.solving.variants import left_over


def compiled(network: Network, hours: Floats) -> list[Primitive]:
    """`hours` are the middles of the periods."""
    by_period = [each for rule in (_intake, _pins) for each in rule(network, hours)]
    rules = _level, _orders, _the_end, _cargoes, _ships, _quotas, _recipes, _safe_stock, _service, _modes
    return [*by_period, *(each for rule in rules for each in rule(network))]


def midnights(network: Network) -> list[float]:
    """The start, each midnight and the end, if a safe stock is charged by the day."""
    plant, case = network.stated, network.stated.case
    if not any(each.safe for entries in (case.tanks, case.products) for each in entries.values()):
        return []
    first = plant.hour(datetime.combine(case.start.date() + timedelta(days=1), time()))
    return [0.0, *np.arange(first, plant.horizon - 1e-6, 24.0).tolist(), plant.horizon]


def _intake(network: Network, hours: Floats) -> Iterator[Primitive]:
    """R5. A swing tank or a unit with modes that may not stand idle takes its least in one state or another."""
    plant, stated, limits = network.plant, network.stated, {}
    for name, node in plant.receivers.items():
        least = np.where(covered(plant.outages[name], hours), 0.0, plant.over(node.min_rate, hours))
        most = plant.over(math.inf if node.max_rate is None else node.max_rate, hours)
        feeds = network.own(plant.into[name]) if name in plant.case.tanks else indices(plant.into[name])
        limits[name] = least
        if least.any() or node.max_rate is not None:
            yield RateLimit(rule="intake", label=(name,), lines=feeds, least=least, most=most, optional=node.optional)
    for name in (name for name in network.states if not stated.receivers[name].optional):
        each, feeds = np.array([limits[node] for node in network.nodes(name)]), network.lines(stated.into[name])
        if each.any():
            least, most = each.min(axis=0), np.full(len(hours), np.inf)
            yield RateLimit(rule="intake", label=(name,), lines=feeds, least=least, most=most, optional=False)
            yield Duty(rule="intake_fed", label=(name,), lines=feeds, periods=each.any(axis=0) & (least == 0))


def _level(network: Network) -> Iterator[Primitive]:
    """R8, for a tank that opens outside its limits. Any other's are the bounds of its level."""
    stated = network.stated
    for name, tank in stated.case.tanks.items():
        if not tank.heel <= tank.opening <= tank.capacity:
            sign, amount = (1, tank.heel) if tank.opening < tank.heel else (-1, tank.capacity)
            sends, lines = stated.out_of[name], network.lines((stated.out_of if sign > 0 else stated.into)[name])
            stands = bool(sends) and not any(link.line.running for link in sends)
            yield Recovery(
                rule="level_recovery",
                label=(name,),
                lines=lines,
                tanks=network.nodes(name),
                opening=tank.opening,
                amount=amount,
                sign=sign,
                stands=stands,
            )


def _orders(network: Network) -> Iterator[Primitive]:
    """R11."""
    plant, ships = network.plant, {ship.label: ship for ship in network.ships}
    for outlet, window in ((outlet, window) for outlet, windows in plant.orders.items() for window in windows):
        order, ship = window.order, ships.get(outlet)
        yield VolumeLimit(
            rule="orders",
            label=(outlet, window.position + 1),
            key=("outlets", ship.node if ship else outlet, "orders", (ship or window).position),
            lines=indices(plant.into[outlet]),
            start=max(window.start, 0.0),
            end=min(window.end, plant.horizon),
            least=order.min,
            most=math.inf if order.max is None else order.max,
            price=order.shortfall_cost,
        )


def _the_end(network: Network) -> Iterator[Primitive]:
    """R13."""
    case, horizon = network.plant.case, network.plant.horizon
    for name, product in ((name, product) for name, product in case.products.items() if product.final_stock):
        tanks = tuple(tank for tank in case.tanks if case.tanks[tank].product == name)
        yield StockLimit(
            rule="the_end",
            label=(name,),
            key=("products", name, "final_stock"),
            lines=network.lines_of_tanks(tanks),
            tanks=tanks,
            start=horizon,
            end=horizon,
            amount=product.final_stock,
        )


def _pins(network: Network, hours: Floats) -> Iterator[Primitive]:
    """R14."""
    for number, pin in enumerate(network.stated.pins, 1):
        lines = network.lines([pin.link])
        yield Duty(rule="pins", label=(number,), lines=lines, periods=covered([(pin.start, pin.end)], hours))
        if pin.volume is not None:
            yield VolumeLimit(
                rule="pins",
                label=(number,),
                key=("pins", pin.position),
                sides=("volume", "volume"),
                lines=lines,
                start=pin.start,
                end=pin.end,
                least=pin.volume,
                most=pin.volume,
            )


def _cargoes(network: Network) -> Iterator[Primitive]:
    """R15."""
    for ship in (ship for ship in network.ships if ship.is_cargo):
        yield VolumeLimit(
            rule="cargoes",
            label=(ship.label,),
            key=("sources", ship.node, "cargoes", ship.position),
            sides=("volume", "volume"),
            lines=np.array([ship.line]),
            start=0.0,
            end=ship.end,
            least=ship.least,
            most=ship.most,
        )


def _ships(network: Network) -> Iterator[Primitive]:
    """R15 and R16: a hose is in use only for a ship, and a ship is served only by a hose."""
    for node in dict.fromkeys(ship.node for ship in network.ships):
        ships = np.array([ship.line for ship in network.ships if ship.node == node])
        hoses = indices(network.plain.lines_of([node]))
        yield Need(rule="ships_hose", label=(node,), lines=hoses, others=ships)
        yield Need(rule="ships_served", label=(node,), lines=ships, others=hoses)


def _quotas(network: Network) -> Iterator[Primitive]:
    """R18."""
    plant = network.plain
    for each in plant.quotas:
        quota, start, end = each.quota, max(each.start, 0.0), min(each.end, plant.horizon)
        lines, label, key = indices(each.links), (each.position + 1,), ("quotas", each.position)
        least, most = quota.min, math.inf if quota.max is None else quota.max
        yield VolumeLimit(
            rule="quotas", label=label, key=key, lines=lines, start=start, end=end, least=least, most=most
        )
        if quota.max_runs == 0:
            yield VolumeLimit(rule="quotas_no_runs", label=label, lines=lines, start=start, end=end, most=0.0)
        if quota.max_runs is not None:
            counted = np.array([k.line.since is not None and quota.under_way and not start for k in each.links], bool)
            yield RunLimit(
                rule="quotas",
                label=label,
                key=(*key, "max_runs"),
                lines=lines,
                start=start,
                end=end,
                most=int(quota.max_runs),
                counted=counted,
            )


def _recipes(network: Network) -> Iterator[Primitive]:
    """R19. Margins are among the specs of the network's lines."""
    plant, none = network.plain, np.zeros(0, dtype=np.int64)
    for name, mixer in plant.case.mixers.items():
        parts = {component: indices(links) for component, links in plant.components(name).items()}
        for link in (None, *plant.out_of[name]):
            for component, share in (link.line if link else mixer).shares.items():
                key = ("lines", network.variants[link.index].stated.name) if link else ("mixers", name)
                yield ShareLimit(
                    rule="recipes_share",
                    label=(link.name if link else name, component),
                    key=(*key, "shares", component),
                    lines=indices(plant.into[name]),
                    part=parts.get(component, none),
                    least=share.min,
                    most=share.max,
                    while_on=link.index if link else None,
                )
        if mixer.fixed_recipe and len(parts) > 1:
            under_way = {
                k.index: (plant.hour(b.ended) if b.ended else 0.0, np.array([b.recipe.get(c, 0.0) for c in parts]))
                for k in plant.out_of[name]
                if (b := k.line.blend)
            }
            yield Recipe(
                rule="recipes",
                label=(name,),
                key=("mixers", name, "fixed_recipe"),
                lines=indices(plant.out_of[name]),
                components=list(parts.values()),
                under_way=under_way,
            )


def _safe_stock(network: Network) -> Iterator[Primitive]:
    """R20."""
    stated, tanks = network.stated.case, network.plant.case.tanks
    kept: list[tuple[Key, Safe, tuple[str, ...]]] = [
        (("tanks", name), tank.safe, network.nodes(name)) for name, tank in stated.tanks.items() if tank.safe
    ]
    for name, safe in ((name, product.safe) for name, product in stated.products.items() if product.safe):
        kept.append((("products", name), safe, tuple(tank for tank in tanks if tanks[tank].product == name)))
    for key, safe, own in kept:
        for side, sign, amount, paid in ("min", 1, safe.min, safe.paid_below), ("max", -1, safe.max, safe.paid_above):
            for day, (start, end) in enumerate(
                pairwise(midnights(network)) if amount is not None and safe.cost else ()
            ):
                yield StockLimit(
                    rule="safe_stock",
                    label=(key[1], side, day + 1),
                    key=(*key, "safe", side),
                    lines=network.lines_of_tanks(own),
                    tanks=own,
                    start=start,
                    end=end,
                    amount=(amount or 0.0) - sign * paid * (not day),
                    sign=sign,
                    price=safe.cost,
                )


def _service(network: Network) -> Iterator[Primitive]:
    """R22. The wait and the cost of a change are its equipment's."""
    plant = network.plant
    for name, tank in ((name, tank) for name, tank in network.stated.case.tanks.items() if tank.products):
        tanks = network.nodes(name)
        yield Swing(
            rule="service",
            label=(name,),
            lines=indices([link for each in tanks for link in plant.into[each] if link.port in tanks]),
            equipment=network.piece_of(name),
            tanks=tanks,
            receipts=[network.own(plant.into[each]) for each in tanks],
            heel=min(tank.heel, tank.opening),
            capacity=max(tank.capacity, tank.opening),
            most_left=left_over(tank),
        )


def _modes(network: Network) -> Iterator[Primitive]:
    """R23: an output that might stay lined up with no flow does so only while its mode is fed."""
    plant = network.plant
    for unit in (node for name in network.states if name in network.stated.case.units for node in network.nodes(name)):
        sends = [link for link in plant.links if link.sender == unit and not highest(link.line.min_rate)]
        if idlers := [link for link in sends if plant.switch_cost(link) or link.line.hourly_cost < 0]:
            yield Need(rule="modes", label=(unit,), lines=indices(idlers), others=indices(plant.into[unit]))
