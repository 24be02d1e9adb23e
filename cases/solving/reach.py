"""How much can really flow and be held. People write "no limit" as a huge number, which must not set any scale."""

import math
from collections.abc import Mapping

import numpy as np

from cases.plant import Link, Plant
from cases.rates import highest, values_of
from cases.solving.arrays import Floats

_MOST_ROUNDS = 50
_ENDLESS = 100.0
"""How many times more than is of use a tank could buy, for its supply to count as endless."""


class Reach:
    """Limits on volumes, given the lines' top rates by period and the periods' lengths.

    Every valid schedule keeps them, or can buy less on the `purchases` so that it does, and earn no less.
    Those are lines from a source to a tank on which more volume, left in the tank, gains nothing and mends no spec,
    each with the stock that its tank may have reason to keep.
    """

    def __init__(self, plant: Plant, top: Floats, hours: Floats, purchases: Mapping[Link, float]) -> None:
        self._plant, tanks = plant, plant.case.tanks
        self._top, self._purchases = top, purchases
        self.carried: Floats = top @ hours
        """The most that each line carries in all."""
        self._pass_on_limits()
        self.received = {name: self._total(plant.into[name]) for name in tanks}
        self.sent = {name: self._total(plant.out_of[name]) for name in tanks}
        made = self._total([k for k in plant.links if k.port not in tanks and k.port not in plant.case.mixers])
        # Tanks that feed each other can receive the same stock again and again.
        all_stock = made + sum(tank.opening - tank.heel for tank in tanks.values())
        self.highest = {
            name: float(min(tank.capacity, tank.opening + min(self.received[name], all_stock)))
            for name, tank in tanks.items()
        }
        self.lowest = {name: float(max(tank.heel, tank.opening - self.sent[name])) for name, tank in tanks.items()}

    def in_one_transfer(self, link: Link) -> float:
        """A tank at a standing gauge takes or gives no more than a tankful at a time."""
        most = float(self.carried[link.index])
        if link.port in self.highest and not link.line.running:
            most = min(most, self.highest[link.port] - self.lowest[link.port])
        if link.to in self.highest and not any(out.line.running for out in self._plant.out_of[link.to]):
            most = min(most, self.highest[link.to] - self.lowest[link.to])
        return most

    def _pass_on_limits(self) -> None:
        plant, carried = self._plant, self.carried
        for _ in range(_MOST_ROUNDS):
            before = carried.copy()
            gives = {port: self._can_give(port) for port in plant.ports}
            takes = {node: self._can_take(node) for node in plant.receivers}
            np.minimum(carried, [min(gives[link.port], takes[link.to]) for link in plant.links], out=carried)
            for link in self._purchases:
                if carried[link.index] > _ENDLESS * (useful := self._worth_buying(link)):
                    carried[link.index] = 2 * useful
            if (carried >= 0.99 * before).all():
                break

    def _worth_buying(self, link: Link) -> float:
        """Enough for all that the tank sends and keeps, and to keep pace with its running lines and least rates."""
        plant, out = self._plant, self._plant.out_of[link.to]
        pace = highest(link.line.min_rate) + highest(plant.receivers[link.to].min_rate)
        pace += sum(float(self._top[each.index].max()) for each in out if each.line.running)
        return self._total(out) + self._purchases[link] + pace * plant.horizon

    def _total(self, links: list[Link]) -> float:
        return float(sum(self.carried[link.index] for link in links))

    def _can_give(self, port: str) -> float:
        case, node = self._plant.case, self._plant.owner[port]
        if source := case.sources.get(node):
            return math.inf if source.cargoes is None else sum(cargo.volume for cargo in source.cargoes)
        received = self._total(self._plant.into[node])
        if tank := case.tanks.get(node):
            return tank.opening - tank.heel + received
        return received * (max(self._yields(port)) if node in case.units else 1.0)

    def _can_take(self, node: str) -> float:
        plant, case = self._plant, self._plant.case
        if outlet := case.outlets.get(node):
            orders = [math.inf if w.order.max is None else w.order.max for w in plant.orders[node]]
            return math.inf if outlet.orders is None else sum(orders)
        if unit := case.units.get(node):
            least = {port: min(self._yields(port)) for port in (f"{node}.{label}" for label in unit.outputs)}
            return min((self._total(plant.out_of[p]) / share for p, share in least.items() if share), default=math.inf)
        tank = case.tanks.get(node)
        return self._total(plant.out_of[node]) + (tank.capacity - tank.opening if tank else 0.0)

    def _yields(self, port: str) -> list[float]:
        unit = self._plant.owner[port]
        output = self._plant.case.units[unit].outputs[port[len(unit) + 1 :]]
        return [value for profile in (output.yield_, *output.yield_by_feed.values()) for value in values_of(profile)]
