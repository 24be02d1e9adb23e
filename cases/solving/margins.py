"""Quality as the plan and the CP stage see it: for each limit, one number that mixes linearly by volume."""

import numpy as np

from cases.solving.arrays import Floats, Mask
from cases.solving.problem import Problem
from cases.solving.tracking import Limit

_STEADY, _SAME = 0.15, 0.02


class Margins:
    """Arrays run over the plant's limits. A margin is scaled to lie within ±1, and is 0 or more on spec."""

    def __init__(self, problem: Problem) -> None:
        self._tracking = tracking = problem.tracking
        point = np.mean([*tracking.typical.values()] or [np.full(tracking.count, 1 / max(tracking.count, 1))], axis=0)
        forms = [tracking.form(limit, point[:, None])[:, 0] for limit in tracking.limits]
        self._forms = np.array(forms).reshape(len(forms), tracking.count)
        self.stream = {port: self.of(tracers) for port, tracers in tracking.stream.items()}
        """For each port that does not blend, its margins by period."""
        self.on_line = {line: self._mask(limits) for line, limits in tracking.on_line.items()}
        self.at_end = {tank: self._mask(limits) for tank, limits in tracking.at_end.items()}
        self.needed = {node: self.at_end.get(node, self._mask([])) for node in tracking.carried}
        """For each blending node, the limits that matter there or downstream."""
        changed = True
        while changed:
            changed = False
            for link in (link for link in problem.links if link.port in self.needed):
                wanted = self.needed[link.port] | self.on_line[link.index] | self.needed.get(link.to, False)
                changed |= bool((wanted != self.needed[link.port]).any())
                self.needed[link.port] = wanted
        self.steady = {port: margins.max(axis=1, initial=-1.0) for port, margins in self.stream.items()}
        """The best margins of each stream, and of each tank whose quality can hardly change."""
        for tank in tracking.tanks:
            low, high = self.span(tank)
            if (high - low)[self.needed[tank]].max(initial=0.0) < _STEADY:
                self.steady[tank] = high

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
        return np.asarray(self._forms @ tracers)

    def span(self, node: str) -> tuple[Floats, Floats]:
        """The worst and the best that can reach a blending node."""
        if not self._tracking.by_origin:
            return self._tracking.low[node], self._tracking.high[node]
        origins = self._forms[:, self._tracking.high[node] > 0]
        return origins.min(axis=1), origins.max(axis=1)

    def _mask(self, limits: list[Limit]) -> Mask:
        return np.array([limit in limits for limit in self._tracking.limits], dtype=bool)
