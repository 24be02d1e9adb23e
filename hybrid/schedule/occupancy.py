"""Who has each piece of equipment, and when."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from cases.calendars import Span, joined
from cases.model import LastUse
from cases.plant import Link, Plant
from hybrid.schedule.service import Booking, Piece, name_of, stretches_of
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Transfer

_SAME_RATE = 1e-6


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


class Use(NamedTuple):
    """One line's part in a hold. A use that lies before the horizon has a `transfer` only if that is carried on."""

    holder: Holder
    link: Link
    start: float
    end: float
    transfer: Transfer | None = None


class Occupancy:
    """One piece of equipment through the horizon."""

    def __init__(self, plant: Plant, pieces: list[Piece], name: str) -> None:
        self._plant, self.name, self.equipment = plant, name, plant.case.equipment[name]
        self.uses: list[Use] = []
        self.last_uses = list(self._last_uses(self.equipment.last_use)) if self.equipment.last_use else []
        self.open_transfers: list[Use] = []
        """The parts before the horizon of the transfers that are under way at its start."""
        for user, links in enumerate(plant.users[name]):
            self._add(user, links, [piece for piece in pieces if piece.link in links])
        spans: dict[Holder, list[Span]] = {}
        for use in self.uses:
            spans.setdefault(use.holder, []).append((use.start, use.end))
        holds = (Hold(holder, *span) for holder, each in spans.items() for span in joined(each, TIME))
        self.holds = sorted(holds, key=lambda hold: (hold.start, hold.end))

    def _add(self, user: int, links: list[Link], own: list[Piece]) -> None:
        alongside, rests = stretches_of(piece for piece in own if piece.ship), {}
        for piece in (part for whole in own for part in _parts(self._plant, whole, alongside)):
            beside = not piece.ship and any(min(b, piece.end) - max(a, piece.start) > TIME for a, b in alongside)
            is_rest = carries_on(self._plant, piece.transfer)
            holder = Holder(user, piece.ship, beside or (is_rest and not piece.ship and self._has_met_ship(piece.link)))
            self.uses.append(Use(holder, piece.link, piece.start, piece.end, piece.transfer))
            if is_rest:
                rests[piece.link] = self.uses[-1]
        for link in (link for link in links if link.line.transfer):
            alone = Use(Holder(user, None, self._has_met_ship(link)), link, 0.0, 0.0)
            self.open_transfers.append(rests.get(link, alone)._replace(start=-math.inf, end=0.0))

    def _has_met_ship(self, link: Link) -> bool:
        return link.line.transfer is not None and self.name in link.line.transfer.beside_ship

    def _last_uses(self, last: LastUse) -> Iterator[Use]:
        plant = self._plant
        for user, links in enumerate(plant.users[self.name]):
            if (link := plant.link.get(last.line)) and link in links:
                ship = None if last.left else _under_way(plant, link)
                yield Use(
                    Holder(user, (ship or "left") if last.by_ship else None), link, -math.inf, plant.hour(last.ended)
                )
                if last.vacated:
                    yield Use(Holder(user, None, beside_ship=True), link, -math.inf, plant.hour(last.vacated))

    @property
    def earlier(self) -> list[Use]:
        """What is known of its use before the horizon."""
        return [*self.last_uses, *self.open_transfers]

    @property
    def turns(self) -> list[Hold]:
        return [hold for hold in self.holds if not hold.holder.beside_ship]

    @property
    def changes(self) -> int:
        """An open transfer that had met no ship has paid as a user of its own, and gets that back if it meets one."""
        last = [use.holder for use in self.last_uses]
        paid = [Holder(use.holder.user, None, self._has_met_ship(use.link)) for use in self.open_transfers]
        now = [*(use.holder for use in self.open_transfers), *(hold.holder for hold in self.holds)]
        return _changes([*last, *now]) - _changes([*last, *paid])

    def user_label(self, holder: Holder) -> str:
        return ", ".join(self.equipment.users[holder.user])

    def label(self, holder: Holder) -> str:
        if holder.ship is None:
            return self.user_label(holder)
        if isinstance(holder.ship, str):
            return f"the last ship of {self.user_label(holder)}"
        return f"{name_of(holder.ship)} ({self.user_label(holder)})"


def carries_on(plant: Plant, transfer: Transfer) -> bool:
    """Whether it is the rest of the transfer that its line has under way at the start."""
    if transfer.start >= TIME or (stated := plant.link[transfer.line].line.transfer) is None:
        return False
    # `hourly` leaves this rate as it is written.
    return math.isclose(transfer.rate * plant.labels.rate_hours, stated.rate, rel_tol=_SAME_RATE)


def _changes(holders: Iterable[Holder]) -> int:
    return sum(one != other for one, other in pairwise(holder for holder in holders if not holder.beside_ship))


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
