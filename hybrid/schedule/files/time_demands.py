"""What the rules ask of a schedule's event times, if its volumes and its order of events stay as they are.

These only guide a search for the times before rounding. No schedule is valid by them: the replay alone says that.
"""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cases.model import Profile, Unit
from cases.plant import INSTANT, Link
from hybrid.schedule.blends import BLEND_PAUSE
from hybrid.schedule.conditions import Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.occupancy import Hold
from hybrid.schedule.records import blends
from hybrid.schedule.tolerances import SHORTEST_TRANSFER
from hybrid.schedule.yields import yields

Limit = Numbers | float | None
"""A rate in each interval, one for all, or none."""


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
        self._mixing = Mixing(flows)
        self._moves: dict[Link, list[tuple[float, int, int]]] = {link: [] for link in flows.plant.links}
        for link, transfer in flows.placed:
            self._moves[link].append((transfer.volume, self._event(transfer.start), self._event(transfer.end)))

    def __iter__(self) -> Iterator[Demand]:
        for demands in (self._lines, self._nodes, self._balances, self._levels, self._totals, self._waits):
            yield from demands()
        yield from self._recipes()
        yield from self._changes()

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

    def _rate(self, terms: list[Term], first: int, last: int, low: Limit, high: Limit) -> Iterator[Demand]:
        """Limits that change count at their tightest between the two events."""
        inside = slice(first, max(last, first + 1))
        if low is not None and (least := float(np.max(self._by_interval(low)[inside], initial=0.0))) > 0:
            yield Demand([*terms, Term(-least, first, last)], least=0.0)
        if high is not None and (most := float(np.min(self._by_interval(high)[inside], initial=math.inf))) < math.inf:
            yield Demand([*terms, Term(-most, first, last)], most=0.0)

    def _by_interval(self, limit: Numbers | float) -> Numbers:
        return np.broadcast_to(np.asarray(limit, dtype=float), self._flows.durations.shape)

    def _over(self, limit: Profile | None) -> Limit:
        return None if limit is None else self._flows.over(limit)

    def _lines(self) -> Iterator[Demand]:
        for link, moves in self._moves.items():
            low, high = self._over(link.line.min_rate), self._over(link.line.max_rate)
            for volume, start, end in moves:
                yield from self._rate([Term(volume, start, end, (start, end))], start, end, low, high)

    def _busy(self, links: list[Link]) -> list[int]:
        """Each interval in which any of these is in use."""
        return list(map(int, np.flatnonzero(self._flows.count_in_use(links))))

    def _nodes(self) -> Iterator[Demand]:
        flows, plant = self._flows, self._plant
        limited = [(plant.into[n], flows.of_node(n, "min_rate"), flows.of_node(n, "max_rate")) for n in plant.receivers]
        for name, source in plant.case.sources.items():
            most = source.max_rate if source.rate is None else source.rate
            limited.append((plant.out_of[name], self._over(source.rate), self._over(most)))
        for links, low, high in limited:
            for at in self._busy(links) if high is not None or (low is not None and np.any(low)) else ():
                yield from self._rate(self._carried(links, at, at + 1), at, at + 1, low, high)

    def _balances(self) -> Iterator[Demand]:
        plant = self._plant
        shares = dict(yields(self._flows, self._mixing.assayed))
        for port in (*plant.case.mixers, *shares):
            feeds = plant.into[plant.owner[port]]
            for at in self._busy(plant.out_of[port]):
                terms = self._carried(plant.out_of[port], at, at + 1, -1.0)
                for place, feed in enumerate(feeds):
                    terms += self._carried([feed], at, at + 1, shares[port][place][at] if port in shares else 1.0)
                yield Demand(terms, 0.0, 0.0)

    def _recipes(self) -> Iterator[Demand]:
        """A blend keeps the shares that it has as a whole, and stays a pause apart from the next."""
        plant, ended = self._plant, dict[str, float]()
        for blend in (each for each in blends(self._flows, self._mixing) if plant.case.mixers[each.mixer].fixed_recipe):
            if blend.line in ended:
                yield self.gap(ended[blend.line], blend.start, BLEND_PAUSE)
            ended[blend.line] = blend.end
            for component, share in blend.shares.items():
                ports = {feed.port for feed in blend.feeds if feed.component == component}
                own = [link for link in plant.into[blend.mixer] if link.port in ports]
                for at in self._flows.between(blend.start, blend.end):
                    terms = self._carried(own, at, at + 1) + self._carried(plant.into[blend.mixer], at, at + 1, -share)
                    yield Demand(terms, 0.0, 0.0)

    def _changes(self) -> Iterator[Demand]:
        for spells in self._flows.spells.values():
            for before, after in spells.changes:
                if math.isfinite(idle := spells.idle_since(after.start)):
                    yield self.gap(idle, after.start, spells.stated.changeover)
                if isinstance(spells.stated, Unit):
                    first, last = spells.fed(before, after.start)
                    if math.isfinite(first):
                        yield self.gap(first, last, spells.stated.modes[str(before.name)].min_run)

    def _levels(self) -> Iterator[Demand]:
        flows, plant = self._flows, self._plant
        for name, tank in plant.case.tanks.items():
            levels, near = flows.levels[name], 4 * self._doubt * (flows.intake[name] + flows.outflow[name]).max()
            # A level depends on the times only while a transfer is under way.
            is_moving = np.append(flows.intake[name] + flows.outflow[name] > 0, False)
            is_near = (levels < tank.heel + near) | (levels > tank.capacity - near)
            for at in np.flatnonzero(is_moving & is_near).tolist():
                terms = self._carried(plant.into[name], 0, at) + self._carried(plant.out_of[name], 0, at, -1.0)
                yield Demand(terms, min(tank.heel - tank.opening, 0.0), max(tank.capacity - tank.opening, 0.0))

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
        product = self._flows.received_product(tank, received)
        yield self.gap(received, sent, product.settle + product.analysis)
        settled = received + product.settle - self._doubt
        if product.analysis and (hours := next((each for each in self._plant.lab if settled <= each[1]), None)):
            yield self.gap(0.0, sent, hours[0] + product.analysis)
            if self._plant.release(tank, received + self._doubt, service=product) > sent + 2 * self._doubt:
                yield self.gap(0.0, received, -math.inf, hours[1] - product.settle)
