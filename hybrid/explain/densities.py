"""The densities along a schedule, which weight a spec by mass in a case in volumes, or by volume in one in tonnes."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from cases.blending import DENSITY
from cases.measures import TONNE
from cases.solving.arrays import Floats
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.explain.specs import stated_densities
from hybrid.schedule.model import Transfer
from hybrid.schedule.trace import Trace


def weight_at(problem: Problem, density: float) -> float:
    """The mass of a unit of volume, or the volume of a tonne."""
    return 1 / density if problem.case.measures.volume == TONNE else density


class Weights:
    """On the grid of the flows. Where nothing flows or is held, the plant's usual density stands in."""

    def __init__(self, problem: Problem, flows: Flows, trace: Trace) -> None:
        self._problem, self._flows, self._trace = problem, flows, trace
        self._carried: dict[int, Floats] = {}
        self._held: dict[str, Floats] = {}

    @cached_property
    def usual(self) -> float:
        return weight_at(self._problem, float(np.median(stated_densities(self._problem) or 1.0)))

    def carried(self, line: int) -> Floats:
        """By slot."""
        if line not in self._carried:
            link, times = self._problem.network.variants[line].stated, self._flows.times.tolist()
            volumes = self._flows.volume[line]
            found = self._carried[line] = np.full(len(volumes), self.usual)
            for slot in np.flatnonzero(volumes > 0).tolist():
                transfer = Transfer(link.port, link.to, times[slot], times[slot + 1], float(volumes[slot]))
                found[slot] = self._of(self._trace.carried(transfer))
        return self._carried[line]

    def held(self, tank: str) -> Floats:
        """By event."""
        if (tank := self._problem.network.origin(tank)[0]) not in self._held:
            self._held[tank] = np.array([self._of(self._trace.quality_at(tank, hour)) for hour in self._flows.times])
        return self._held[tank]

    def _of(self, quality: Mapping[str, float]) -> float:
        return weight_at(self._problem, quality[DENSITY]) if quality.get(DENSITY) else self.usual
