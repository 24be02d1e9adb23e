"""The top rate of each line: its own, or one that follows through the network."""

import math
from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from cases.model import Profile
from cases.plant import Link, Plant

Rates = NDArray[np.float64]


def top_rates(plant: Plant) -> list[float]:
    """An upper limit on each line's rate at any hour; infinite where nothing limits it."""

    def extreme(pick: Callable[[Iterable[float]], float]) -> Callable[[Profile], Rates]:
        return lambda profile: np.array([pick(values_of(profile))], dtype=float)

    always = np.ones((len(plant.links), 1), dtype=bool)
    return [float(top) for top in _Network(plant, always, extreme(min), extreme(max)).tops()[:, 0]]


def top_rates_at(plant: Plant, hours: Rates, available: NDArray[np.bool_]) -> Rates:
    """An upper limit on each line's rate at each of these hours, given when it is available."""

    def values(profile: Profile) -> Rates:
        return plant.over(profile, hours)

    return _Network(plant, available, values, values).tops()


def top_intake(plant: Plant, node: str, top: Rates) -> Rates:
    """An upper limit on a node's total intake, for each column of the lines' top rates."""
    receiver, nothing = plant.receivers[node], np.zeros(top.shape[1])
    from_tanks = [top[link.index] for link in plant.into[node] if link.port in plant.case.tanks]
    others = sum((top[link.index] for link in plant.into[node] if link.port not in plant.case.tanks), nothing)
    total = others + _together(from_tanks, nothing, at_once=receiver.merge or node in plant.case.mixers)
    return total if receiver.max_rate is None else np.minimum(total, receiver.max_rate)


def values_of(profile: Profile) -> list[float]:
    return [step.value for step in profile] if isinstance(profile, tuple) else [profile]


def _together(rates: list[Rates], nothing: Rates, at_once: bool) -> Rates:
    return reduce(np.add if at_once else np.maximum, rates, nothing)


class _Network:
    """Passes limits up and down the lines. `low` and `high` give the range of a profile in each column."""

    def __init__(
        self,
        plant: Plant,
        available: NDArray[np.bool_],
        low: Callable[[Profile], Rates],
        high: Callable[[Profile], Rates],
    ) -> None:
        self.plant, self.low, self.high = plant, low, high
        self.top: Rates = np.zeros(available.shape)
        for link in plant.links:
            self.top[link.index] = np.where(available[link.index], self._own_limit(link), 0.0)

    def tops(self) -> Rates:
        case, top = self.plant.case, self.top
        passing = {*case.units, *case.mixers}
        joined = [link for link in self.plant.links if link.sender in passing or link.to in passing]
        for _ in range(len(top) + 2):
            before = top.copy()
            for link in joined:
                top[link.index] = np.minimum(top[link.index], np.minimum(self._can_supply(link), self._can_take(link)))
            if (top >= before * (1 - 1e-6)).all():
                break
        return top

    def _own_limit(self, link: Link) -> Rates | float:
        limits = [link.line.max_rate, self.plant.receivers[link.to].max_rate]
        source = self.plant.case.sources.get(link.port)
        if source and source.rate is None:
            limits.append(source.max_rate)
        stated = min((limit for limit in limits if limit is not None), default=math.inf)
        return np.minimum(stated, self.high(source.rate)) if source and source.rate is not None else stated

    def _can_supply(self, link: Link) -> Rates | float:
        plant = self.plant
        if link.sender in plant.case.mixers:
            return top_intake(plant, link.sender, self.top)
        if unit := plant.case.units.get(link.sender):
            output = unit.outputs[link.port[len(link.sender) + 1 :]]
            share = reduce(np.maximum, map(self.high, (output.yield_, *output.yield_by_feed.values())))
            return share * np.where(share > 0, top_intake(plant, link.sender, self.top), 0.0)
        return math.inf

    def _can_take(self, link: Link) -> Rates | float:
        if link.to in self.plant.case.mixers:
            return self._top_outflow(link.to)
        limit = np.full(self.top.shape[1], math.inf)
        if unit := self.plant.case.units.get(link.to):
            for label, output in unit.outputs.items():
                share = self.low(output.yield_by_feed.get(link.port, output.yield_))
                fed = np.divide(self._top_outflow(f"{link.to}.{label}"), share, out=limit.copy(), where=share > 0)
                limit = np.minimum(limit, fed)
        return limit

    def _top_outflow(self, port: str) -> Rates:
        rates = [self.top[link.index] for link in self.plant.out_of[port]]
        return _together(rates, np.zeros(self.top.shape[1]), at_once=self.plant.ports[port].split)
