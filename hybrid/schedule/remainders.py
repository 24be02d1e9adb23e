"""What is left of a case's orders, cargoes, quotas and pins at a time."""

from collections.abc import Iterator
from datetime import datetime

from attrs import evolve

from cases.calendars import dated_period
from cases.model import Cargo, Order, Pin, Quota
from cases.plant import Arrival, Link, Window
from hybrid.schedule.flows import Flows
from hybrid.schedule.service import Booking, is_ship, terms
from hybrid.schedule.tolerances import LEAST_VOLUME, TIME


class Remainders:
    """A schedule's flows, as far as they have got by `start`."""

    def __init__(self, flows: Flows, start: datetime) -> None:
        self._flows, self._plant, self._start, self._hour = flows, flows.plant, start, flows.plant.hour(start)

    def cargoes(self, source: str) -> Iterator[Cargo]:
        for arrival in self._plant.cargoes[source]:
            cargo, under_way = arrival.cargo, self._under_way(arrival)
            # A case has no empty cargo, so one that is empty but still connected keeps a trace within the tolerance.
            left = max(_left(cargo.volume, self._done(arrival)), LEAST_VOLUME * self._flows.conditions.m3 / 2)
            if under_way or self._last_served(arrival) is None or left > self._flows.tolerance:
                yield evolve(cargo, volume=left, due=self._due(arrival), under_way=under_way)

    def orders(self, outlet: str) -> Iterator[Order]:
        windows = {window.position: window for window in self._plant.orders[outlet]}
        for position, order in enumerate(self._plant.case.outlets[outlet].orders or ()):
            opens, closes = dated_period(order.during)
            if closes <= self._start:
                continue
            if position not in windows or opens >= self._start:
                yield order
            else:
                # A ship keeps its time of arrival, from which its wait is counted.
                during = order.during if is_ship(order) else _during(self._start, closes)
                yield evolve(self._order(windows[position]), during=during)

    def _order(self, window: Window) -> Order:
        order, under_way = window.order, self._under_way(window)
        begun = self._last_served(window) is not None or order.under_way
        if order.unbroken and begun and not under_way:
            # The ship has left. Its window stays, or the outlet would seem to close when another order ends.
            return Order(name=order.name, during=order.during, max=0.0, left=True)
        done = self._done(window)
        most = None if order.max is None else _left(order.max, done)
        return evolve(order, min=self._owed(order.min, done), max=most, due=self._due(window), under_way=under_way)

    def _owed(self, least: float, done: float) -> float:
        """What only rounding has left undelivered must not call for another run."""
        return 0.0 if done and least - done <= self._flows.tolerance else _left(least, done)

    def _done(self, booking: Booking) -> float:
        flows = self._flows
        if isinstance(booking, Window) and booking.outlet not in flows.service.outlets:
            return flows.volume(flows.intake[booking.outlet], booking.start, self._hour)
        begun = (piece for piece in flows.service.served[booking] if piece.start < self._hour)
        return sum(piece.transfer.rate * (min(piece.end, self._hour) - piece.start) for piece in begun)

    def _last_served(self, booking: Booking) -> float | None:
        """The end of the latest transfer that has begun, which may lie ahead."""
        pieces = self._flows.service.served.get(booking, ())
        return max((piece.end for piece in pieces if piece.start < self._hour - TIME), default=None)

    def _under_way(self, booking: Booking) -> bool:
        """An order that is served until this very hour may go on. A cargo does unless it has ended, and is empty."""
        if (end := self._last_served(booking)) is None:
            return terms(booking).under_way and self._hour <= TIME
        if end < self._hour - TIME:
            return False
        if isinstance(booking, Window):
            return booking.order.unbroken
        goes_on = self._flows.service.stretches(booking)[-1][1] > self._hour + TIME
        return goes_on or booking.cargo.volume - self._done(booking) > self._flows.tolerance

    def _due(self, booking: Booking) -> datetime | None:
        """Demurrage up to the latest hour of service is spent, and the next case does not count it again."""
        due, end = terms(booking).due, self._last_served(booking)
        return due if due is None or end is None else max(due, self._clock_by_now(end))

    def _clock_by_now(self, hour: float) -> datetime:
        return self._start if hour > self._hour - TIME else self._plant.clock(hour)

    def ship_under_way(self, link: Link) -> Booking | None:
        cargoes: list[Arrival] = self._plant.cargoes.get(link.port, [])
        orders = [window for window in self._plant.orders.get(link.to, ()) if window.end > self._hour]
        ships: list[Booking] = [*cargoes, *orders]
        return next(filter(self._under_way, ships), None)

    def quotas(self) -> Iterator[Quota]:
        flows, allowances = self._flows, {allowance.position: allowance for allowance in self._plant.quotas}
        for position, quota in enumerate(self._plant.case.quotas):
            opens, closes = dated_period(quota.during) if quota.during else (datetime.min, datetime.max)
            if closes <= self._start:
                continue
            if (allowance := allowances.get(position)) is None or opens >= self._start:
                yield quota
                continue
            done = flows.volume(flows.total(allowance.links), allowance.start, self._hour)
            # A run that the next case has under way is counted there, whether or not it goes on.
            runs = flows.counted_runs(allowance)
            ended = sum(run.end <= self._hour - TIME for run in runs)
            running = any(run.start < self._hour - TIME < run.end for run in runs)
            yield evolve(
                quota,
                during=quota.during and _during(self._start, closes),
                min=self._owed(quota.min, done),
                max=None if quota.max is None else _left(quota.max, done),
                max_runs=None if quota.max_runs is None else max(0, quota.max_runs - ended),
                under_way=quota.under_way if self._hour < TIME else running and quota.max_runs is not None,
            )

    def pins(self) -> Iterator[Pin]:
        flows, plant = self._flows, self._plant
        for pin in plant.case.pins:
            begins, ends = dated_period(pin.during)
            if begins >= self._start:
                yield pin
            elif ends > self._start:
                done = flows.volume(flows.rates[plant.link[pin.line].index], plant.hour(begins), self._hour)
                volume = None if pin.volume is None else _left(pin.volume, done)
                yield evolve(pin, during=_during(self._start, ends), volume=volume)


def _left(whole: float, done: float) -> float:
    return max(0.0, round(whole - done, 9))


def _during(start: datetime, end: datetime) -> str:
    moments = (m.isoformat(" ", "auto" if m.second or m.microsecond else "minutes") for m in (start, end))
    return " to ".join(moments)
