"""Quality as the plan and the CP stage see it: for each limit, one number that mixes linearly by volume."""

import copy
from typing import Self

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.problem import Problem
from cases.solving.specs import Limit

_STEADY, _SAME = 0.15, 0.02


class Margins:
    """Arrays run over the plant's limits. A margin is scaled to lie within ±1, and is 0 or more on spec."""

    def __init__(self, problem: Problem) -> None:
        self._tracking = tracking = problem.tracking
        point = np.mean([*tracking.typical.values()] or [np.full(tracking.count, 1 / max(tracking.count, 1))], axis=0)
        forms = [tracking.form(limit, point[:, None])[:, 0] for limit in tracking.limits]
        self.forms = np.array(forms).reshape(len(forms), tracking.count)
        """Weights that give each limit's margin from tracers."""
        self.stream = {port: self.of(tracers) for port, tracers in tracking.stream.items()}
        """For each port that does not blend, its margins by period."""
        self.binding = {line: self._mask(limits) for line, limits in tracking.on_line.items()}
        self.on_line = self.binding | {k: self.binding[k] | self._mask(more) for k, more in tracking.advice.items()}
        """The limits that CP-SAT keeps on each line, at one time or another."""
        self._problem = problem
        self.at_end = {tank: self._mask(limits) for tank, limits in tracking.at_end.items()}
        self.needed = self._needed()
        """For each blending node, those that matter there or downstream."""
        self.steady = {port: margins.max(axis=1, initial=-1.0) for port, margins in self.stream.items()}
        """The best margins of each stream, and of each tank whose quality can hardly change."""
        for tank in tracking.tanks:
            low, high = self.span(tank)
            if (high - low)[self.needed[tank]].max(initial=0.0) < _STEADY:
                self.steady[tank] = high

    def until(self, hour: float) -> Self:
        """For a window that ends then. Only at the horizon must all its tanks be on a spec that began on the way."""
        near, always = copy.copy(self), self._tracking.in_force[:, 0] | (hour >= self._problem.plant.horizon)
        near.at_end = {tank: limits & always for tank, limits in self.at_end.items()}
        return near

    def in_force(self, line: int, periods: Ints) -> list[Mask]:
        """Each set of limits that the line has in one of these periods."""
        limits = self._tracking.in_force[:, periods].T & self.on_line[line]
        return list({each.tobytes(): each for each in limits}.values())

    def at(self, line: int, period: int) -> Mask:
        return np.asarray(self.on_line[line] & self._tracking.in_force[:, period])

    def _needed(self) -> dict[str, Mask]:
        needed, changed = {node: self.at_end.get(node, self._mask([])) for node in self._tracking.carried}, True
        while changed:
            changed = False
            for link in (link for link in self._problem.links if link.port in needed):
                wanted = needed[link.port] | self.on_line[link.index] | needed.get(link.to, False)
                changed |= bool((wanted != needed[link.port]).any())
                needed[link.port] = wanted
        return needed

    def ingredients(self, ports: list[str]) -> list[list[int]]:
        """The places of these steady ports, in groups that can stand in for each other."""
        groups: list[list[int]] = []
        for place, port in enumerate(ports):
            alike = (g for g in groups if np.abs(self.steady[port] - self.steady[ports[g[0]]]).max() < _SAME)
            if (group := next(alike, None)) is None:
                groups.append(group := [])
            group.append(place)
        return groups

    def of(self, tracers: Floats) -> Floats:
        """Exact for a linear limit. A nonlinear one is taken at its tangent for a typical blend."""
        return np.asarray(self.forms @ tracers)

    def span(self, node: str) -> tuple[Floats, Floats]:
        """The worst and the best that can reach a blending node."""
        if not self._tracking.by_origin:
            return self._tracking.low[node], self._tracking.high[node]
        origins = self.forms[:, self._tracking.high[node] > 0]
        return origins.min(axis=1), origins.max(axis=1)

    def _mask(self, limits: list[Limit]) -> Mask:
        wanted = set(limits)
        return np.array([limit in wanted for limit in self._tracking.limits], dtype=bool)
