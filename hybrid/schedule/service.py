"""Which cargo and which order each transfer serves."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from cases.calendars import Span, joined
from cases.model import Cargo, Case, Order
from cases.plant import Arrival, Link, Plant, Window
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Transfer

Booking = Arrival | Window
"""A cargo or an order."""


class Piece(NamedTuple):
    """A transfer, or the part of it that lies between two hours at which an order opens or closes."""

    link: Link
    transfer: Transfer
    start: float
    end: float
    cargo: Arrival | None
    orders: tuple[Window, ...]
    """Those that it could serve. It serves one only if there is no other."""

    @property
    def volume(self) -> float:
        return self.transfer.rate * (self.end - self.start)

    @property
    def ship(self) -> Booking | None:
        """Its cargo, or else its order if that is unbroken."""
        if self.cargo is None and len(self.orders) == 1 and self.orders[0].order.unbroken:
            return self.orders[0]
        return self.cargo


class Service:
    """Plain orders, which only the time of a transfer tells apart, are left out: `Flows` has their volumes."""

    def __init__(self, plant: Plant, placed: list[tuple[Link, Transfer]], booked: frozenset[str]) -> None:
        self._plant = plant
        self.outlets = booked | {link.to for link, t in placed if t.order is not None and plant.orders.get(link.to)}
        """Those whose deliveries are followed order by order."""
        self.served: dict[Booking, list[Piece]] = {a: [] for arrivals in plant.cargoes.values() for a in arrivals}
        self.served.update((w, []) for name, windows in plant.orders.items() if name in self.outlets for w in windows)
        self.pieces: list[Piece] = []
        """Of the transfers that leave a source with cargoes, enter one of `outlets`, or use equipment."""
        if not (plant.cargoes or self.outlets or plant.users):
            return
        shared = {link for users in plant.users.values() for links in users for link in links}
        for link, transfer in placed:
            if link.port in plant.cargoes or link.to in self.outlets or link in shared:
                self._cut(link, transfer)

    def _cut(self, link: Link, transfer: Transfer) -> None:
        cargo = next((a for a in self._plant.cargoes.get(link.port, ()) if a.cargo.name == transfer.cargo), None)
        windows = self._plant.orders[link.to] if link.to in self.outlets else []
        windows = [window for window in windows if transfer.order in (None, window.order.name)]
        # A transfer that only rounding takes past an order's edge is not cut there.
        edges = {h for w in windows for h in (w.start, w.end) if transfer.start + TIME < h < transfer.end - TIME}
        for start, end in pairwise([transfer.start, *sorted(edges), transfer.end]):
            orders = tuple(window for window in windows if window.start <= (start + end) / 2 < window.end)
            piece = Piece(link, transfer, start, end, cargo, orders)
            self.pieces.append(piece)
            if cargo is not None:
                self.served[cargo].append(piece)
            if len(orders) == 1:
                self.served[orders[0]].append(piece)

    def volume(self, booking: Booking) -> float:
        return sum((piece.volume for piece in self.served[booking]), 0.0)

    def stretches(self, booking: Booking) -> list[Span]:
        return stretches_of(self.served[booking])


def stretches_of(pieces: Iterable[Piece]) -> list[Span]:
    """The unbroken stretches in which any of these is lined up."""
    return joined(((piece.start, piece.end) for piece in pieces), TIME)


def terms(booking: Booking) -> Cargo | Order:
    return booking.cargo if isinstance(booking, Arrival) else booking.order


def name_of(booking: Booking) -> str:
    """An order without a name goes by its `during`."""
    return booking.cargo.name if isinstance(booking, Arrival) else booking.order.name or booking.order.during


def booking_names(case: Case) -> dict[str, dict[str, list[str]]]:
    """Under `cargo` and `order`, the names that a transfer may give, by node. A key is absent if there are none."""
    cargoes = {node: [cargo.name for cargo in source.cargoes or ()] for node, source in case.sources.items()}
    orders = {node: [o.name for o in outlet.orders or () if o.name] for node, outlet in case.outlets.items()}
    return {key: names for key, names in (("cargo", cargoes), ("order", orders)) if any(names.values())}


def is_ship(order: Order) -> bool:
    return order.unbroken or order.due is not None
