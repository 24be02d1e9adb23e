"""Who takes turns at each piece of equipment: R17's users, a swing tank's services, and a unit's modes."""

import math
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from cases.plant import INSTANT, Plant
from cases.solving.arrays import Ints, Mask
from cases.solving.network import Network
from cases.solving.ships import Ship, indices
from cases.solving.variants import opening_state

USUAL_LOAD = 0.6
"""The share of its hours that a plan counts on. Changeovers and waiting take the rest."""


@frozen(eq=False)
class User:
    """A ship on some of a user's `lines`; or, with no `ship`, those lines while none of that user's ships is served."""

    number: int
    """Its place in the equipment's `users`."""
    lines: Ints
    ship: Ship | None = None
    least_turn: float = 0.0
    """Hours from its first use to the end of its last, before another may follow."""

    @property
    def is_whole_ship(self) -> bool:
        """Whether it has the equipment for as long as its ship is served."""
        return self.ship is not None and len(self.lines) == len(self.ship.hoses)


@frozen(eq=False)
class Booking:
    """Hours that a berth is kept for some lines."""

    lines: Ints
    start: float
    end: float


@frozen(eq=False)
class Piece:
    name: str
    users: list[User]
    changeover: float
    cost: float
    last_user: int | None
    """Before the start: its place in `users`, or one past them for a ship that has left."""
    ready: float
    """When any other may begin."""
    starts_beside_ship: bool
    """If so, a transfer went with a ship before the start, and `last_user` and `ready` are stricter than R17."""
    held_until: float = -math.inf
    """If the last user has yet to have its least turn, the hour until which it must go on."""

    @cached_property
    def lines(self) -> Ints:
        ships = [user.ship.line for user in self.users if user.ship]
        return np.unique(np.concatenate([ships, *(user.lines for user in self.users)]).astype(np.int64))

    @property
    def is_berth(self) -> bool:
        return any(user.is_whole_ship for user in self.users)

    def among(self, lines: Mask) -> "Piece":
        """With only the users whose lines these are."""
        kept = [place for place, user in enumerate(self.users) if lines[user.lines].all()]
        last = None if self.last_user is None else [*kept, self.last_user].index(self.last_user)
        return evolve(self, users=[self.users[place] for place in kept], last_user=last)

    def ships_beside(self, user: User) -> list[int]:
        """The places of the ships that stand in for this user's lines while they are served."""
        return [place for place, other in enumerate(self.users) if other.ship and other.number == user.number]

    def lines_in_turn(self, number: int, exclusive: list[Ints]) -> list[Ints]:
        """Sets of lines, of each of which only one is in use at a time, and only while that user has the equipment."""
        users = [user for user in self.users if user.number == number]
        ships = [user.ship.line for user in users if user.ship and user.is_whole_ship]
        lines = np.unique(np.concatenate([user.lines for user in users]))
        groups = [shared for group in exclusive if len(shared := np.intersect1d(group, lines)) > 1]
        alone = np.setdiff1d(lines, np.concatenate([lines[:0], *groups]))
        return [*([np.array(ships)] if ships else []), *groups, *alone[:, None]]

    def least_changeovers(self) -> int:
        """One between each two ships that must be served. An open transfer may get one back."""
        firm = {place for place, u in enumerate(self.users) if u.ship and u.is_whole_ship and u.ship.least}
        if self.starts_beside_ship:
            return max(len(firm) - 1, 0) - 1
        return max(len(firm | ({self.last_user} - {None})) - 1, 0)

    @property
    def is_exact(self) -> bool:
        """The solvers are stricter than R17 on a line that is in use beside a ship."""
        return not (self.starts_beside_ship or any(u.ship is None and self.ships_beside(u) for u in self.users))

    def in_use(self, must: Mask, may: Mask) -> tuple[Mask, Mask]:
        """By user and slot, whether it surely has the equipment, and whether it may."""
        surely, maybe = (
            np.array([on[u.lines].any(axis=0) & (on[u.ship.line] if u.ship else True) for u in self.users])
            for on in (must, may)
        )
        for place, user in enumerate(self.users):
            if user.ship is None:
                surely[place] &= ~maybe[self.ships_beside(user)].any(axis=0)
                maybe[place] &= ~surely[self.ships_beside(user)].any(axis=0)
        return surely, maybe

    def changeovers(self, on: Mask) -> int:
        order = np.nonzero(self.in_use(on, on)[0].T)[1]
        return int(np.count_nonzero(np.diff(order if self.last_user is None else np.append(self.last_user, order))))


def pieces_of(network: Network) -> list[Piece]:
    plant, ships, pieces = network.plain, network.ships, [_of_states(network, node) for node in network.states]
    for name, stated in plant.case.equipment.items():
        users = [u for number, links in enumerate(plant.users[name]) for u in _users(number, indices(links), ships)]
        if users:
            pieces.append(Piece(name, users, stated.changeover, stated.changeover_cost, *_at_start(plant, name, users)))
    return pieces


def _of_states(network: Network, name: str) -> Piece:
    """A service is in use while any of its lines is, and a mode while it is fed."""
    stated, plant, states = network.stated, network.plant, network.states[name]
    tank, unit = stated.case.tanks.get(name), stated.case.units.get(name)
    node, users = tank or stated.case.units[name], []
    for number, (state, own) in enumerate(zip(states, network.nodes(name), strict=True)):
        lines = network.own([*plant.into[own], *plant.out_of.get(own, ())])
        users.append(User(number, lines, least_turn=unit.modes[state].min_run if unit else 0.0))
    uses = [
        node.idle_since,
        tank and tank.last_receipt,
        *(k.line.since and stated.case.start for k in stated.lines_of([name])),
    ]
    idle = max((stated.hour(moment) for moment in uses if moment), default=-math.inf)
    last = None if (opening := opening_state(stated.case, name)) is None else states.index(opening)
    ready, owed = -math.inf if last is None else idle + node.changeover, -math.inf
    if unit and unit.mode_since and last is not None:
        held = stated.hour(unit.mode_since) + users[last].least_turn
        owed = held if held > (stated.hour(unit.idle_since) if unit.idle_since else 0.0) + INSTANT else owed
    return Piece(network.piece_of(name), users, node.changeover, node.changeover_cost, last, ready, False, owed)


def _at_start(plant: Plant, name: str, users: list[User]) -> tuple[int | None, float, bool]:
    """The last user, when any other may begin, and whether that is stricter than R17."""
    stated, last, ready = plant.case.equipment[name], None, -math.inf
    number = {link.name: number for number, links in enumerate(plant.users[name]) for link in links}

    def place(line: str, by_ship: bool) -> int:
        index = plant.link[line].index
        fits = (by_ship and u.ship.under_way and index in u.ship.hoses if u.ship else not by_ship for u in users)
        return next((n for n, fit in enumerate(fits) if fit and users[n].number == number[line]), len(users))

    if use := stated.last_use:
        last = len(users) if use.by_ship and use.left else place(use.line, use.by_ship)
        ready = plant.hour(use.ended) + stated.changeover
    transfers = {line: transfer for line in number if (transfer := plant.link[line].line.transfer)}
    if transfers:
        ship_stays = last is not None and last < len(users) and users[last].ship is not None
        is_alone = any(name not in transfer.beside_ship for transfer in transfers.values())
        if is_alone or (ready <= 0 and not ship_stays):
            last = place(next(iter(transfers)), by_ship=False)
        return last, stated.changeover, True
    if use and use.vacated:
        return last, max(ready, plant.hour(use.vacated) + stated.changeover), True
    return last, ready, False


def _users(number: int, lines: Ints, ships: list[Ship]) -> list[User]:
    """A transfer from a cargo straight to an order is the cargo's alone."""
    unloading = [line for ship in ships if ship.is_cargo for line in ship.hoses.tolist()]
    others = np.setdiff1d(lines, unloading)
    served = [(ship, np.intersect1d(lines if ship.is_cargo else others, ship.hoses)) for ship in ships]
    users = [User(number, hoses, ship) for ship, hoses in served if ship.unbroken and len(hoses)]
    for_ships = {line for user in users for line in user.lines.tolist()}
    for_ships -= {line for ship, hoses in served if not ship.unbroken for line in hoses.tolist()}
    return users if for_ships >= set(lines.tolist()) else [*users, User(number, lines)]
