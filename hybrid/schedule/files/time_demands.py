"""What the rules ask of a schedule's event times, if its volumes and its order of events stay as they are.

These only guide a search for the times before rounding. No schedule is valid by them: the replay alone says that.
"""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cases.plant import INSTANT, Link
from hybrid.schedule.flows import Flows
from hybrid.schedule.occupancy import Hold
from hybrid.schedule.tolerances import SHORTEST_TRANSFER


class Term(NamedTuple):
    """A weight times the hours between two events; if they lie `within` a transfer, as a share of its length."""

    weight: float
    first: int
    last: int
    within: tuple[int, int] | None = None


class Demand(NamedTuple):
    """The terms add up to between `least` and `most`."""

    terms: list[Term]
    least: float = -math.inf
    most: float = math.inf


class TimeDemands:
    """Events go by their place in `flows.events`. `doubt` is how far a time may be from the true one."""

    def __init__(self, flows: Flows, doubt: float) -> None:
        self._flows, self._plant, self._doubt = flows, flows.plant, doubt
        self._moves: dict[Link, list[tuple[float, int, int]]] = {link: [] for link in flows.plant.links}
        for link, transfer in flows.placed:
            self._moves[link].append((transfer.volume, self._event(transfer.start), self._event(transfer.end)))

    def __iter__(self) -> Iterator[Demand]:
        for demands in (self._lines, self._nodes, self._balances, self._levels, self._totals, self._waits):
            yield from demands()

    def gap(self, earlier: float, later: float, least: float, most: float = math.inf) -> Demand:
        """Either hour may be one at which nothing happens, such as one before the horizon."""
        events, ends = self._flows.events, []
        for hour in (earlier, later):
            is_event = abs(events[event := self._event(hour)] - hour) < INSTANT
            ends.append((event, 0.0) if is_event else (0, hour - events[0]))
        (first, before), (last, after) = ends
        return Demand([Term(1.0, first, last)], least + before - after, most + before - after)

    def _event(self, hour: float) -> int:
        return min(bisect_left(self._flows.events, hour - INSTANT / 1000), len(self._flows.events) - 1)

    def _carried(self, links: Iterable[Link], first: int, last: int, weight: float = 1.0) -> list[Term]:
        return [
            Term(weight * volume, max(first, start), min(last, end), (start, end))
            for link in links
            for volume, start, end in self._moves[link]
            if max(first, start) < min(last, end)
        ]

    def _rate(self, terms: list[Term], first: int, last: int, low: float, high: float | None) -> Iterator[Demand]:
        if low > 0:
            yield Demand([*terms, Term(-low, first, last)], least=0.0)
        if high is not None:
            yield Demand([*terms, Term(-high, first, last)], most=0.0)

    def _lines(self) -> Iterator[Demand]:
        for link, moves in self._moves.items():
            for volume, start, end in moves:
                whole = [Term(volume, start, end, (start, end))]
                yield from self._rate(whole, start, end, link.line.min_rate, link.line.max_rate)

    def _busy(self, links: list[Link]) -> Iterator[tuple[int, int]]:
        """Each interval in which any of these is in use, and its period."""
        intervals = np.flatnonzero(self._flows.count_in_use(links))
        return zip(intervals.tolist(), self._flows.period[intervals].tolist(), strict=True)

    def _nodes(self) -> Iterator[Demand]:
        plant, rates = self._plant, self._flows.conditions.rate
        for name, source in plant.case.sources.items():
            for at, period in self._busy(plant.out_of[name]):
                low, high = (rates[name][period],) * 2 if name in rates else (0.0, source.max_rate)
                yield from self._rate(self._carried(plant.out_of[name], at, at + 1), at, at + 1, low, high)
        for name, node in plant.receivers.items():
            for at, _ in self._busy(plant.into[name]) if node.min_rate or node.max_rate is not None else ():
                terms = self._carried(plant.into[name], at, at + 1)
                yield from self._rate(terms, at, at + 1, node.min_rate, node.max_rate)

    def _balances(self) -> Iterator[Demand]:
        plant, yields = self._plant, self._flows.conditions.yields
        for port in (*plant.case.mixers, *yields):
            feeds = plant.into[plant.owner[port]]
            for at, period in self._busy(plant.out_of[port]):
                terms = self._carried(plant.out_of[port], at, at + 1, -1.0)
                for place, feed in enumerate(feeds):
                    terms += self._carried([feed], at, at + 1, yields[port][place][period] if port in yields else 1.0)
                yield Demand(terms, 0.0, 0.0)

    def _levels(self) -> Iterator[Demand]:
        flows, plant = self._flows, self._plant
        for name, tank in plant.case.tanks.items():
            levels, near = flows.levels[name], 4 * self._doubt * (flows.intake[name] + flows.outflow[name]).max()
            # A level depends on the times only while a transfer is under way.
            is_moving = np.append(flows.intake[name] + flows.outflow[name] > 0, False)
            is_near = (levels < tank.heel + near) | (levels > tank.capacity - near)
            for at in np.flatnonzero(is_moving & is_near).tolist():
                terms = self._carried(plant.into[name], 0, at) + self._carried(plant.out_of[name], 0, at, -1.0)
                yield Demand(terms, tank.heel - tank.opening, tank.capacity - tank.opening)

    def _totals(self) -> Iterator[Demand]:
        plant = self._plant
        totals = [(each.links, each.start, each.end, each.quota.min, each.quota.max) for each in plant.quotas]
        totals += [([pin.link], pin.start, pin.end, pin.volume or 0.0, pin.volume) for pin in plant.pins]
        for name in plant.orders.keys() - self._flows.service.outlets:
            for each in plant.orders[name]:
                least = each.order.min if each.order.shortfall_cost is None else 0.0
                totals.append((plant.into[name], each.start, each.end, least, each.order.max))
        for links, start, end, least, most in totals:
            terms = self._carried(links, self._event(start), self._event(end))
            yield Demand(terms, least, math.inf if most is None else most)

    def _waits(self) -> Iterator[Demand]:
        flows, plant = self._flows, self._plant
        yield from (self.gap(a, b, min(b - a, SHORTEST_TRANSFER)) for a, b in itertools.pairwise(flows.events))
        for link, run in flows.stops:
            if run.start > 0 or link.line.since is not None:
                began = run.start if run.start > 0 or link.line.since is None else plant.hour(link.line.since)
                yield self.gap(began, run.end, link.line.min_run)
        for occupancy in flows.occupancies:
            earlier = [Hold(use.holder, use.start, use.end) for use in occupancy.earlier]
            for one, other in (*itertools.product(earlier, occupancy.turns[:1]), *itertools.pairwise(occupancy.turns)):
                if one.holder.excludes(other.holder):
                    yield self.gap(one.end, other.start, occupancy.equipment.changeover)
        for tank in plant.case.tanks:
            standing = {link.name for link in plant.out_of[tank] if not link.line.running}
            sends = [run.start for run in flows.runs if run.line in standing]
            for received, begin, end in flows.rests(tank):
                if received is not None and (sent := min((s for s in sends if s >= begin), default=end)) < end:
                    yield from self._release(tank, received, sent)

    def _release(self, tank: str, received: float, sent: float) -> Iterator[Demand]:
        product = self._plant.product(tank)
        yield self.gap(received, sent, product.settle + product.analysis)
        settled = received + product.settle - self._doubt
        if product.analysis and (hours := next((each for each in self._plant.lab if settled <= each[1]), None)):
            yield self.gap(0.0, sent, hours[0] + product.analysis)
            if self._plant.release(tank, received + self._doubt) > sent + 2 * self._doubt:
                yield self.gap(0.0, received, -math.inf, hours[1] - product.settle)
