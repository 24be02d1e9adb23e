"""A plant's data by period: the stretch between two fixed events, in which nothing in the case changes."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from cases.arrays import Floats, Ints, Mask
from cases.plant import INSTANT, Link, Plant, covered
from cases.rates import top_rates_at
from cases.reach import Reach
from cases.tracking import Tracking

SHORTEST_SLOT = 0.002
"""Hours. Twice the shortest transfer that R1 allows, so that rounding cannot break the rule."""


class Problem:
    """What both stages need to know. Arrays run over lines and then periods, unless their names say otherwise."""

    def __init__(self, plant: Plant, shortest_run: float = 0.0) -> None:
        self.plant = plant
        self.case = case = plant.case
        self.links = links = plant.links
        self.shortest_run = min(shortest_run, plant.horizon)
        self.events = self._events()
        hours = (self.events[:-1] + self.events[1:]) / 2
        self.midpoints: list[float] = hours.tolist()
        self.available = plant.availability(hours)
        accepts = plant.acceptance(hours + INSTANT)
        self.stop_is_free = self._by_line(lambda link: link.to in accepts and ~accepts[link.to]) > 0
        """Whether a run that stops as this period begins is free: its outlet has closed."""
        self.top = top_rates_at(plant, hours, self.available)
        self.reach = Reach(plant, self.top @ np.diff(self.events))
        self.capacity = self.reach.highest
        """What each tank can come to hold: its capacity, or less where that can never be reached."""
        self.margin = self._by_line(lambda link: self._margin(link, hours))
        self.min_rate = np.array([link.line.min_rate for link in links], dtype=float)
        self.hourly_cost = self._by_line(lambda link: link.line.hourly_cost)
        self.switch_cost = np.array([plant.switch_cost(link) for link in links], dtype=float)
        self.under_way = np.array([link.line.since is not None for link in links], dtype=bool)
        self.usable = self.available & (self.top >= self.min_rate[:, None] * (1 - 1e-9))
        self.pinned = np.zeros_like(self.available)
        for pin in plant.pins:
            self.pinned[pin.link.index] |= covered([(pin.start, pin.end)], hours)
        self.into = {node: indices(found) for node, found in plant.into.items()}
        self.out_of = {port: indices(found) for port, found in plant.out_of.items()}
        self.gauged = {tank: indices([k for k in plant.out_of[tank] if not k.line.running]) for tank in case.tanks}
        """Each tank's lines that wait for a standing gauge and release."""
        self.supply = {name: self._supply(name, hours) for name in case.sources}
        self.least_intake = {
            name: np.where(covered(plant.outages[name], hours), 0.0, node.min_rate)
            for name, node in plant.receivers.items()
        }
        self.yields = {
            port: self._yields(unit, port, hours) for port, unit in plant.owner.items() if unit in case.units
        }
        """For each unit output, its yield on each of the unit's feeds."""
        self.exclusive = self._exclusive()
        """R7: groups of lines of which only one may be in use."""
        for group in self.exclusive:
            self.usable[group] &= self.pinned[group] | ~self.pinned[group].any(axis=0)
        self.tracking = Tracking(plant, self.midpoints)
        self.passive = self._passive()
        """Lines whose use costs nothing and hinders nothing, so that they need no decision."""

    def period_of(self, times: Floats) -> Ints:
        """The period of each slot of a grid that holds every fixed event."""
        middles = (times[:-1] + times[1:]) / 2
        return np.clip(np.searchsorted(self.events, middles) - 1, 0, len(self.events) - 2).astype(np.int64)

    def on_step(self, times: Floats) -> Mask:
        """R1: whether a transfer may start or end at each of these hours."""
        step = self.case.step
        if not step:
            return np.ones(len(times), dtype=bool)
        return np.asarray(np.abs(times - step * np.round(times / step)) < 10 * INSTANT)

    @cached_property
    def typical_volume(self) -> float:
        """The size of a batch, which scales tolerances and penalties."""
        sizes = [tank.capacity - tank.heel for tank in self.case.tanks.values()]
        sizes = [size for size in sizes if size > 0] or list(self.top[self.top > 0] * self.plant.horizon)
        return float(np.median(sizes)) if sizes else 1.0

    @cached_property
    def typical_price(self) -> float:
        """The most that one m³ is likely to be worth, which scales penalties."""
        fixed_costs = np.abs(self.hourly_cost).max(axis=1) * min(self.plant.horizon, 24.0) + self.switch_cost
        shortfalls = [w.order.shortfall_cost or 0.0 for windows in self.plant.orders.values() for w in windows]
        prices = np.abs(self.margin).max(initial=0.0), fixed_costs.max(initial=0.0) / self.typical_volume, *shortfalls
        return float(max(prices)) or 1.0

    @cached_property
    def nuisance(self) -> float:
        """What the search charges for any run, so that a lineup changes only for a real gain."""
        return 1e-4 * self.typical_price * self.typical_volume

    def _events(self) -> Floats:
        """The fixed events. One that is off the step is flanked by steps, between which no rate can change."""
        events = np.array(self.plant.fixed_events)
        # A long horizon is solved in pieces, which end at fixed events.
        days = [np.arange(a + 24, b - 12, 24.0) for a, b in pairwise(events) if b - a > 72]
        events = np.union1d(events, np.concatenate([events[:1], *days]))
        if step := self.case.step:
            below = step * np.floor(events[~self.on_step(events)] / step)
            flanks = np.concatenate([below, below + step])
            flanks = flanks[flanks < self.plant.horizon]
            events = np.union1d(events, [hour for hour in flanks if np.abs(events - hour).min() > 10 * INSTANT])
            events = events[np.diff(events, prepend=-1.0) > INSTANT]
        return events

    def _by_line(self, value: Callable[[Link], ArrayLike], links: list[Link] | None = None) -> Floats:
        links = self.links if links is None else links
        table = np.zeros((len(links), len(self.midpoints)))
        for row, link in zip(table, links, strict=True):
            row[:] = value(link)
        return table

    def _yields(self, unit: str, port: str, hours: Floats) -> Floats:
        plant, output = self.plant, self.case.units[unit].outputs[port[len(unit) + 1 :]]
        return self._by_line(
            lambda feed: plant.over(output.yield_by_feed.get(feed.port, output.yield_), hours), plant.into[unit]
        )

    def _supply(self, name: str, hours: Floats) -> Floats:
        source = self.case.sources[name]
        most = math.inf if source.max_rate is None else source.max_rate
        rate = self.plant.over(most if source.rate is None else source.rate, hours)
        return np.where(covered(self.plant.outages[name], hours), 0.0, rate)

    def _margin(self, link: Link, hours: Floats) -> Floats:
        """What one m³ on this line adds to the profit."""
        plant, case = self.plant, self.case
        margin = np.full(len(hours), float(-link.line.cost - plant.receivers[link.to].cost))
        if source := case.sources.get(link.port):
            margin -= plant.over(source.price, hours)
        if link.port in case.tanks:
            margin -= plant.product(link.port).stock_value
        if link.to in case.tanks:
            margin += plant.product(link.to).stock_value
        if outlet := case.outlets.get(link.to):
            margin += plant.over(outlet.price, hours)
            if outlet.surcharge:
                margin -= outlet.surcharge.cost * covered(plant.peak[link.to], hours)
        return margin

    def _exclusive(self) -> list[Ints]:
        plant, case = self.plant, self.case
        groups = [self.out_of[name] for name, port in plant.ports.items() if not port.split]
        for name, node in plant.receivers.items():
            if not node.merge and name not in case.mixers:
                groups.append(indices([link for link in plant.into[name] if link.port in case.tanks]))
        return [group for group in groups if len(group) > 1]

    def _passive(self) -> Mask:
        passive = (self.min_rate == 0) & ~self.hourly_cost.any(axis=1) & (self.switch_cost == 0)
        for group in self.exclusive:
            passive[group] = False
        for tank, gauged in self.gauged.items():
            if len(gauged):
                passive[gauged] = passive[self.into[tank]] = False
        for tank in self.tracking.tanks:
            # A running line must be shut while its tank is off spec.
            passive[[line for line in self.out_of[tank] if self.tracking.on_line[line]]] = False
        for name, node in self.plant.receivers.items():
            if node.optional and node.min_rate:
                passive[self.into[name]] = False
        return np.asarray(passive & (self.case.step is None or self.on_step(self.events).all()))


def indices(links: list[Link]) -> Ints:
    return np.array([link.index for link in links], dtype=np.int64)
