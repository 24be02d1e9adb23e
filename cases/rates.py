"""The top rate of each line: its own, or one that follows through the network."""

import math
from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from cases.model import Profile
from cases.plant import Link, Plant
from cases.slates import in_mode, slates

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
    return np.minimum(total, max(highest(rate) for rate in _top_intakes(plant, node)))


def values_of(profile: Profile) -> list[float]:
    return [step.value for step in profile] if isinstance(profile, tuple) else [profile]


def highest(profile: Profile | None) -> float:
    """The most that a limit ever allows."""
    return math.inf if profile is None else max(values_of(profile))


def lowest(profile: Profile) -> float:
    return min(values_of(profile))


def _top_intakes(plant: Plant, node: str) -> list[Profile | None]:
    """A node's `max_rate`, or that of each of its modes."""
    unit = plant.case.units.get(node)
    return [in_mode(unit, m).max_rate for m in unit.modes] if unit and unit.modes else [plant.receivers[node].max_rate]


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

    def _most(self, limit: Profile | None) -> Rates | float:
        return math.inf if limit is None else self.high(limit)

    def _intake(self, node: str) -> Rates:
        return np.asarray(reduce(np.maximum, map(self._most, _top_intakes(self.plant, node))))

    def _own_limit(self, link: Link) -> Rates:
        limit = np.minimum(self._most(link.line.max_rate), self._intake(link.to))
        if source := self.plant.case.sources.get(link.port):
            return np.minimum(limit, self._most(source.max_rate if source.rate is None else source.rate))
        return limit

    def _can_supply(self, link: Link) -> Rates | float:
        plant = self.plant
        if link.sender not in plant.case.mixers and link.sender not in plant.case.units:
            return math.inf
        fed = np.minimum(top_intake(plant, link.sender, self.top), self._intake(link.sender))
        if unit := plant.case.units.get(link.sender):
            outputs = [slate[link.port[len(link.sender) + 1 :]] for slate in slates(unit)]
            share = reduce(np.maximum, (self.high(y) for o in outputs for y in (o.yield_, *o.yield_by_feed.values())))
            return share * np.where(share > 0, fed, 0.0)
        return fed

    def _can_take(self, link: Link) -> Rates | float:
        if link.to in self.plant.case.mixers:
            return self._top_outflow(link.to)
        limit = np.full(self.top.shape[1], math.inf)
        if unit := self.plant.case.units.get(link.to):
            for label in unit.outputs:
                outputs = [slate[label] for slate in slates(unit)]
                share = reduce(np.minimum, (self.low(o.yield_by_feed.get(link.port, o.yield_)) for o in outputs))
                fed = np.divide(self._top_outflow(f"{link.to}.{label}"), share, out=limit.copy(), where=share > 0)
                limit = np.minimum(limit, fed)
        return limit

    def _top_outflow(self, port: str) -> Rates:
        rates = [self.top[link.index] for link in self.plant.out_of[port]]
        return _together(rates, np.zeros(self.top.shape[1]), at_once=self.plant.ports[port].split)
