"""Ships as the solvers see them: each cargo and each ship's order has a line of its own.

A source with cargoes becomes a mixer that they feed, and an outlet with ships becomes a mixer that feeds their orders.
A ship is being served while its line is in use. The case's own lines come first, and keep their names and runs.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from attrs import evolve, frozen

from cases.model import Line, Mixer, Outlet
from cases.plant import ARROW, INSTANT, Arrival, Link, Plant, Window
from cases.rates import top_intake, top_rates
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.assays import INTAKE_KEYS
from cases.solving.specs import with_spec


@frozen(eq=False, kw_only=True)
class Ship:
    """A cargo, or an order of an outlet that has ships. `position` is its place in its `node`'s list."""

    line: int
    node: str
    position: int
    name: str | None
    is_cargo: bool
    hoses: Ints
    """The case's lines that may serve it."""
    start: float
    end: float
    least: float
    """What it must get within the horizon."""
    most: float
    due: float
    demurrage: float
    unbroken: bool
    under_way: bool

    @property
    def label(self) -> str:
        name = f"order {self.position + 1}" if self.name is None else self.name
        return f"{self.node} [{name}]"


@frozen(eq=False)
class Berthing:
    """When a berth plan serves a ship, and with how much. A ship that it leaves out has no time and no volume."""

    start: float
    end: float
    volume: float


def with_ship_lines(plant: Plant) -> tuple[Plant, list[Ship]]:
    """The plant itself if it has no ships. Equipment, quotas and premiums are left to be read from `plant`."""
    case = plant.case
    loading = [name for name, windows in plant.orders.items() if _has_ships(windows)]
    if not (plant.cargoes or loading):
        return plant, []
    sources, mixers, outlets, lines = dict(case.sources), dict(case.mixers), dict(case.outlets), dict(case.lines)
    ships: list[Ship] = []
    for name, arrivals in plant.cargoes.items():
        source = sources.pop(name)
        mixers[name] = Mixer(split=source.split, outages=source.outages)
        for arrival in arrivals:
            ships.append(ship := _cargo(plant, arrival, len(lines)))
            cargo, lines[f"{ship.label}{ARROW}{name}"] = arrival.cargo, Line()
            price = source.price if cargo.price is None else cargo.price
            quality = {**source.quality, **cargo.quality}
            sources[ship.label] = evolve(source, price=price, quality=quality, cargoes=[cargo])
    tops = np.array(top_rates(plant))[:, None]
    for name in loading:
        outlet, top = outlets.pop(name), float(top_intake(plant, name, tops)[0])
        mixers[name] = Mixer(**{key: getattr(outlet, key) for key in INTAKE_KEYS})
        lines |= {link.name: with_spec(plant, link.line, plant.product(name).spec) for link in plant.into[name]}
        for window in plant.orders[name]:
            ships.append(ship := _order(plant, window, len(lines)))
            lines[f"{name}{ARROW}{ship.label}"] = Line(max_rate=top)
            outlets[ship.label] = Outlet(
                price=outlet.price, open=outlet.open, orders=[window.order], surcharge=outlet.surcharge
            )
    return Plant(evolve(case, sources=sources, mixers=mixers, outlets=outlets, lines=lines)), ships


def with_their_hoses(available: Mask, hours: Floats, plant: Plant, jetties: Mapping[str, list[Ship]]) -> Mask:
    """A ship's line is available only once it has come and while a hose is; and a hose only while a ship is."""
    available = available.copy()
    for node in dict.fromkeys([*jetties, *plant.cargoes]):
        wanted, hoses = np.zeros_like(available), indices(plant.lines_of([node]))
        for ship in jetties.get(node, ()):
            available[ship.line] &= (hours > ship.start) & available[ship.hoses].any(axis=0)
            wanted[ship.hoses] |= available[ship.line]
        available[hoses] &= wanted[hoses]
    return available


def cargo_routes(plant: Plant, jetties: Mapping[str, list[Ship]]) -> list[tuple[str, Ints, Ints]]:
    """For each cargo with a `to`: its label, the lines of the cargoes that can go nowhere else, and its hoses."""
    return [
        (ship.label, np.array([other.line for other in ships if set(other.hoses) <= set(ship.hoses)]), ship.hoses)
        for node, ships in jetties.items()
        for ship in ships
        if len(ship.hoses) < len(plant.lines_of([node]))
    ]


def cargoes_in_turn(plant: Plant, jetties: Mapping[str, list[Ship]]) -> Iterator[Ints]:
    """R15, as groups of lines that exclude each other: a source's cargoes, and each with the hoses barred to it."""
    for node, ships in ((node, ships) for node, ships in jetties.items() if node in plant.cargoes):
        yield np.array([ship.line for ship in ships])
        for ship in ships:
            barred = np.setdiff1d(indices(plant.out_of[node]), ship.hoses)
            apart = barred[:, None] if plant.ports[node].split else barred[None]
            yield from (np.append(ship.line, lines) for lines in apart)


def indices(links: list[Link]) -> Ints:
    return np.array([link.index for link in links], dtype=np.int64)


def _has_ships(windows: list[Window]) -> bool:
    in_turn = pairwise(sorted(windows, key=lambda window: window.start))
    overlap = any(later.start < earlier.end - INSTANT for earlier, later in in_turn)
    return overlap or any(w.order.unbroken or w.order.demurrage or w.order.left for w in windows)


def _cargo(plant: Plant, arrival: Arrival, line: int) -> Ship:
    cargo = arrival.cargo
    return Ship(
        line=line,
        node=arrival.source,
        position=arrival.position,
        name=cargo.name,
        is_cargo=True,
        hoses=indices([link for link in plant.out_of[arrival.source] if cargo.to is None or link.to in cargo.to]),
        start=max(arrival.arrives, 0.0),
        end=plant.horizon,
        least=0.0 if arrival.may_wait else cargo.volume,
        most=cargo.volume,
        due=math.inf if cargo.due is None else plant.hour(cargo.due),
        demurrage=cargo.demurrage,
        unbroken=True,
        under_way=cargo.under_way,
    )


def _order(plant: Plant, window: Window, line: int) -> Ship:
    order = window.order
    return Ship(
        line=line,
        node=window.outlet,
        position=window.position,
        name=order.name,
        is_cargo=False,
        hoses=indices(plant.into[window.outlet]),
        start=plant.horizon if order.left else max(window.start, 0.0),
        end=min(window.end, plant.horizon),
        least=order.min if order.shortfall_cost is None else 0.0,
        most=math.inf if order.max is None else order.max,
        due=math.inf if order.due is None else plant.hour(order.due),
        demurrage=order.demurrage,
        unbroken=order.unbroken or order.left,
        under_way=order.under_way,
    )
