"""Compiles a case's rules into primitives. A new limit on volumes, stocks, rates or shares is one function here."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np
from attrs import evolve

from cases.calendars import Span
from cases.model import Receiver, Safe
from cases.plant import covered
from cases.rates import lowest
from cases.solving.arrays import Floats, Ints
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
from cases.solving.variants import in_state, left_over, opening_state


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
    """R5. A swing tank or a unit with modes that may not stand idle takes the least of the state that it is in."""
    plant, stated, limits = network.plant, network.stated, {}

    def least_of(name: str, node: Receiver, outages: list[Span]) -> Floats:
        limits[name] = np.where(covered(outages, hours), 0.0, plant.over(node.min_rate, hours))
        return limits[name]

    for name, node in plant.receivers.items():
        least, most = least_of(name, node, plant.outages[name]), math.inf if node.max_rate is None else node.max_rate
        feeds = network.own(plant.into[name]) if name in plant.case.tanks else indices(plant.into[name])
        if least.any() or node.max_rate is not None:
            yield _rate_limit(network, name, feeds, least, plant.over(most, hours), node.optional)
    for name in (name for name in network.states if not stated.receivers[name].optional):
        opening, feeds = opening_state(stated.case, name), network.lines(stated.into[name])
        # Until it is first fed, a unit that opens in no mode has its own least.
        least_of(name, stated.receivers[name], stated.outages[name])
        nodes = dict.fromkeys([*network.nodes(name), in_state(name, opening)])
        if (least := np.min([limits[node] for node in nodes], axis=0)).any():
            slowest = min(nodes, key=lambda node: limits[node].sum())
            yield evolve(_rate_limit(network, slowest, feeds, least, least + np.inf, optional=False), label=(name,))
        for state in (node for node in nodes if limits[node][least == 0].any()):
            yield Duty(
                rule="intake_fed",
                label=(state,),
                lines=feeds,
                periods=(limits[state] > 0) & (least == 0),
                after=network.own(plant.into.get(state, ())),
                at_first=state == in_state(name, opening),
            )


def _rate_limit(network: Network, node: str, feeds: Ints, least: Floats, most: Floats, optional: bool) -> RateLimit:
    case, (name, state) = network.stated.case, network.origin(node)
    kind = next(kind for kind in ("units", "mixers", "tanks", "outlets") if name in getattr(case, kind))

    def side(rate: str) -> Key:
        is_the_modes = state and kind == "units" and getattr(case.units[name].modes[state], rate) is not None
        return ("modes", state, rate) if state and is_the_modes else (rate,)

    return RateLimit(
        rule="intake",
        label=(node,),
        key=(kind, name),
        sides=(side("min_rate"), side("max_rate")),
        lines=feeds,
        least=least,
        most=most,
        optional=optional,
    )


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
                key=("tanks", name, "heel" if sign > 0 else "capacity"),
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
                    label=(*key, side, day + 1),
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
            key=("tanks", name),
            lines=indices([link for each in tanks for link in plant.into[each] if link.port in tanks]),
            equipment=network.piece_of(name),
            tanks=tanks,
            receipts=[network.own(plant.into[each]) for each in tanks],
            heel=min(tank.heel, tank.opening),
            capacity=max(tank.capacity, tank.opening),
            most_left=left_over(tank),
        )


def _modes(network: Network) -> Iterator[Primitive]:
    """R23: an output that has reason to stay lined up with no flow does so only while its mode is fed."""
    plant, stated = network.plant, network.stated
    watched = [pin.link for pin in stated.pins] + stated.lines_of([*network.states.keys() & stated.case.tanks.keys()])
    watched += stated.lines_of(ship.node for ship in network.ships)
    watched += [link for each in stated.quotas if each.quota.max_runs is not None for link in each.links]
    has_reason = set(network.lines(watched).tolist())
    for unit in (node for name in network.states if name in stated.case.units for node in network.nodes(name)):
        sends = [link for link in plant.links if link.sender == unit and not lowest(link.line.min_rate)]
        if idlers := [k for k in sends if plant.switch_cost(k) or k.line.hourly_cost < 0 or k.index in has_reason]:
            yield Need(rule="modes", label=(unit,), lines=indices(idlers), others=indices(plant.into[unit]))
