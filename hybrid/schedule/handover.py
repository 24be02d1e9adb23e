"""Who has a case's equipment at a time, in the keys of the case that starts then."""

from collections.abc import Callable
from datetime import datetime

from cases.model import LastUse, OpenTransfer
from cases.plant import Link
from hybrid.schedule.flows import Flows
from hybrid.schedule.occupancy import Occupancy, Use
from hybrid.schedule.service import Booking
from hybrid.schedule.tolerances import TIME


class Handover:
    """A transfer that overlaps a ship goes with it whole, so one that is cut at `start` is handed over open."""

    def __init__(self, flows: Flows, start: datetime, ship_under_way: Callable[[Link], Booking | None]) -> None:
        self._plant, self._start, self._ship_under_way = flows.plant, start, ship_under_way
        self._hour = hour = flows.plant.hour(start)
        past = [piece._replace(end=min(piece.end, hour)) for piece in flows.service.pieces if piece.start < hour - TIME]
        self._past = {name: Occupancy(flows.plant, past, name) for name in flows.plant.users}
        self._open = {
            use.link: use.transfer
            for occupancy in flows.occupancies
            for use in occupancy.uses
            if use.holder.beside_ship and use.start + TIME < hour < use.end - TIME
            if not flows.plant.orders.get(use.link.to)
        }

    def transfer(self, link: Link) -> OpenTransfer | None:
        if self._hour < TIME:
            return link.line.transfer
        if (transfer := self._open.get(link)) is None:
            return None
        uses = {name: use for name, past in self._past.items() for use in past.uses if use.transfer is transfer}
        return OpenTransfer(
            rate=float(f"{transfer.rate * self._plant.labels.rate_hours:.12g}"),
            beside_ship=[name for name, use in uses.items() if use.holder.beside_ship],
            needs_ship=[name for name, use in uses.items() if not use.holder.beside_ship and self._too_soon(name, use)],
        )

    def _too_soon(self, name: str, use: Use) -> bool:
        past, stated = self._past[name], use.link.line.transfer
        if any(each.transfer is use.transfer for each in past.open_transfers):
            return stated is not None and name in stated.needs_ship
        rivals = (each for each in (*past.earlier, *past.uses) if each.holder.excludes(use.holder))
        return any(each.end + past.equipment.changeover - use.start > TIME for each in rivals)

    def last_use(self, name: str) -> LastUse | None:
        past = self._past[name]
        if self._hour < TIME:
            return past.equipment.last_use
        over = [use for use in (*past.earlier, *past.uses) if not self._is_open(use)]
        # Of two that end together, the later listed began later.
        last = max((use for use in reversed(over) if not use.holder.beside_ship), key=lambda u: u.end, default=None)
        if last is None:
            return None
        vacated = max(use.end for use in over if use.holder.user == last.holder.user)
        holds_up_others = vacated > max(last.end, self._hour - past.equipment.changeover) + TIME
        by_ship = last.holder.ship is not None
        return LastUse(
            line=last.link.name,
            ended=self._clock(last.end),
            by_ship=by_ship,
            left=by_ship and self._ship_under_way(last.link) not in (None, last.holder.ship),
            vacated=self._clock(vacated) if holds_up_others else None,
        )

    def _is_open(self, use: Use) -> bool:
        return use.transfer is not None and use.transfer is self._open.get(use.link)

    def _clock(self, hour: float) -> datetime:
        return self._start if hour > self._hour - TIME else self._plant.clock(hour)
