"""The changes of rate that a lineup forces where the flow cannot stop, estimated with no solver."""

import numpy as np

from cases.plant import SAME_RATE
from cases.solving.arrays import Bundles, Ints, Mask
from cases.solving.problem import Problem


class ForcedChanges:
    """A port's flow is upset when its supply steps, or it gains or loses a line. A run that goes on must take that up.

    A feed from stock can do so. Otherwise the port's own line does, and upsets the mixer or unit at its other end.
    """

    def __init__(self, problem: Problem) -> None:
        plant, case, no_lines = problem.plant, problem.case, np.zeros(0, dtype=np.int64)
        ports = [port for port, lines in problem.out_of.items() if not problem.intermittent[lines].all()]
        ports = [port for port in ports if port not in case.tanks and not _is_at_will(problem, port)]
        self._sends = Bundles([problem.out_of[port] for port in ports])
        self._feeds = Bundles([problem.into.get(plant.owner[port], no_lines) for port in ports])
        self._is_stock = np.array([[k.port in case.tanks or _is_at_will(problem, k.port)] for k in problem.links])
        # A split stream keeps the units that it feeds steady, and varies its other lines.
        self._passes_on = np.array([[k.to in case.mixers or not plant.ports[k.port].split] for k in problem.links])
        supply = [problem.supply.get(port, np.zeros(len(problem.midpoints))) for port in ports]
        self._supply = np.reshape(supply, (len(ports), len(problem.midpoints)))

    def count(self, on: Mask, period: Ints) -> int:
        if not self._sends.lists:
            return 0
        sends, feeds, supply, goes_on = self._sends, self._feeds, self._supply[:, period], on[:, 1:] & on[:, :-1]
        upset = np.abs(np.diff(supply)) > SAME_RATE * np.maximum(supply[:, 1:], supply[:, :-1])
        upset |= (np.diff(sends.count(on)) != 0) | (np.diff(feeds.count(on)) != 0)
        is_taken_up, changed = feeds.any(goes_on & self._is_stock), np.zeros_like(goes_on)
        while True:
            changed[sends.members] = (upset & ~is_taken_up)[sends.owner]
            if not (reached := feeds.any(changed & goes_on & self._passes_on) & ~upset).any():
                return int((upset & sends.any(goes_on)).sum())
            upset |= reached


def _is_at_will(problem: Problem, port: str) -> bool:
    return port in problem.case.sources and problem.case.sources[port].rate is None
