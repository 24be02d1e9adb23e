"""The densities along a schedule, which turn its volumes into the masses that a spec by mass is about."""

from functools import cached_property

import numpy as np

from cases.blending import DENSITY
from cases.solving.arrays import Floats
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.schedule.model import Transfer
from hybrid.schedule.trace import Trace


class Densities:
    """On the grid of the flows. Where nothing flows or is held, the plant's usual density stands in."""

    def __init__(self, problem: Problem, flows: Flows, trace: Trace) -> None:
        self._problem, self._flows, self._trace = problem, flows, trace
        self._carried: dict[int, Floats] = {}
        self._held: dict[str, Floats] = {}

    @cached_property
    def usual(self) -> float:
        plant = self._problem.physical
        qualities = (getattr(port, "quality", {}) for port in plant.ports.values())
        return float(np.median([plant.at(quality[DENSITY], 0) for quality in qualities if DENSITY in quality] or 1.0))

    def carried(self, line: int) -> Floats:
        """By slot."""
        if line not in self._carried:
            link, times, volumes = self._problem.links[line], self._flows.times.tolist(), self._flows.volume[line]
            found = self._carried[line] = np.full(len(volumes), self.usual)
            for slot in np.flatnonzero(volumes > 0).tolist():
                transfer = Transfer(link.port, link.to, times[slot], times[slot + 1], float(volumes[slot]))
                found[slot] = self._trace.carried(transfer).get(DENSITY, self.usual)
        return self._carried[line]

    def held(self, tank: str) -> Floats:
        """By event."""
        if tank not in self._held:
            tracers = (self._trace.tracers_at(tank, hour) for hour in self._flows.times.tolist())
            self._held[tank] = np.array([known.get(DENSITY, self.usual) for known in tracers])
        return self._held[tank]
