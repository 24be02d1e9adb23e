"""Who has each piece of equipment, and when."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from cases.calendars import Span
from cases.model import LastUse
from cases.plant import Link, Plant
from hybrid.schedule.service import Booking, Piece, Service, name_of, stretches_of
from hybrid.schedule.tolerances import TIME


class Holder(NamedTuple):
    """A user, by its place in the equipment's list, or one of that user's ships."""

    user: int
    ship: Booking | Literal["left"] | None
    beside_ship: bool = False
    """A plain transfer that overlaps a ship of the same user goes with that ship, and is no user of its own."""

    def excludes(self, other: "Holder") -> bool:
        return self.user != other.user or (self.ship != other.ship and not (self.beside_ship or other.beside_ship))


class Hold(NamedTuple):
    holder: Holder
    start: float
    end: float


class Occupancy:
    """One piece of equipment through the horizon."""

    def __init__(self, plant: Plant, service: Service, name: str) -> None:
        self._plant, self.name, self.equipment = plant, name, plant.case.equipment[name]
        self.pieces: dict[Holder, list[Piece]] = {}
        for user, links in enumerate(plant.users[name]):
            own = [piece for piece in service.pieces if piece.link in links]
            alongside = stretches_of(piece for piece in own if piece.ship)
            for piece in (part for whole in own for part in _parts(plant, whole, alongside)):
                beside = not piece.ship and any(min(b, piece.end) - max(a, piece.start) > TIME for a, b in alongside)
                self.pieces.setdefault(Holder(user, piece.ship, beside), []).append(piece)
        holds = (Hold(holder, *span) for holder, pieces in self.pieces.items() for span in stretches_of(pieces))
        self.holds = sorted(holds, key=lambda hold: (hold.start, hold.end))
        self.earlier = [] if self.equipment.last_use is None else list(self._before(self.equipment.last_use))
        """The last hold before the horizon, if there was one."""

    def _before(self, last: LastUse) -> Iterator[Hold]:
        plant = self._plant
        for user, links in enumerate(plant.users[self.name]):
            if (link := plant.link.get(last.line)) in links:
                holder = Holder(user, (_under_way(plant, link) or "left") if last.by_ship else None)
                yield Hold(holder, -math.inf, plant.hour(last.ended))

    @property
    def turns(self) -> list[Hold]:
        return [hold for hold in self.holds if not hold.holder.beside_ship]

    @property
    def changes(self) -> int:
        return sum(one.holder != other.holder for one, other in pairwise([*self.earlier, *self.turns]))

    def user_label(self, holder: Holder) -> str:
        return ", ".join(self.equipment.users[holder.user])

    def label(self, holder: Holder) -> str:
        if holder.ship is None:
            return self.user_label(holder)
        if isinstance(holder.ship, str):
            return f"the last ship of {self.user_label(holder)}"
        return f"{name_of(holder.ship)} ({self.user_label(holder)})"


def _parts(plant: Plant, piece: Piece, alongside: list[Span]) -> list[Piece]:
    """A delivery to an order goes with a ship only while that is there. Any other transfer goes with it whole."""
    if piece.ship or not plant.orders.get(piece.link.to):
        return [piece]
    edges = [hour for span in alongside for hour in span if piece.start + TIME < hour < piece.end - TIME]
    return [piece._replace(start=start, end=end) for start, end in pairwise([piece.start, *edges, piece.end])]


def _under_way(plant: Plant, link: Link) -> Booking | None:
    cargoes: list[Booking] = [a for a in plant.cargoes.get(link.port, ()) if a.cargo.under_way]
    orders = [w for w in plant.orders.get(link.to, ()) if w.order.under_way and w.order.unbroken]
    return next(iter([*cargoes, *orders]), None)
