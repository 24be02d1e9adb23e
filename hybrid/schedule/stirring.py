"""Perfect mixing through one interval of constant rates."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from hybrid.schedule.tracers import Tracers, differ, mix

Materials = Mapping[str, Tracers | None]
"""What each tank holds, or what leaves each port."""
Feeds = list[tuple[float, str]]
"""A node's intake, as (rate, port)."""


class Stirring:
    """The tanks and mixers that receive during one interval."""

    def __init__(self, start: float, streams: Materials, tolerance: float, nothing: float) -> None:
        self._start, self._streams, self._tolerance, self._nothing = start, streams, tolerance, nothing
        self._feeds: dict[str, Feeds] = {}
        self._mixers: list[str] = []
        self._tanks: dict[str, tuple[float, float, float]] = {}
        self.running: list[str] = []

    def add_mixer(self, name: str, feeds: Feeds) -> None:
        self._feeds[name] = feeds
        self._mixers.append(name)

    def add_tank(self, name: str, feeds: Feeds, level: float, outflow: float) -> None:
        self._feeds[name] = feeds
        self._tanks[name] = level, sum(rate for rate, _ in feeds), max(outflow, 0.0)
        if outflow > 0:
            self.running.append(name)

    def add_streams(self, streams: Materials) -> None:
        self._streams = {**self._streams, **streams}

    def drifts(self, leaving: Materials) -> bool:
        """Whether a tank sends while it receives something unlike what it holds."""
        return any(differ(leaving[tank], self._intake(tank, leaving), 1e-12) for tank in self.running)

    def holds_some(self, tank: str, hour: float) -> bool:
        return tank in self._tanks and self._level(tank, hour) > self._tolerance

    def leaving(self, held: Materials, hour: float) -> Materials:
        """What leaves each port at an instant. An empty tank passes on what it receives."""
        # Dregs come out first, and are flushed at once.
        empty = self._nothing if hour == self._start else self._tolerance
        return self._leaving(held, {tank: float(self._level(tank, hour) > empty) for tank in self.running})

    def advance(self, held: Materials, start: float, end: float) -> tuple[Materials, Materials]:
        """What the tanks hold at `end`, and the average of what left each port on the way.

        Exact if what each running tank receives is constant, and of second order in the step otherwise."""
        at_end, on_average = {}, {}
        for tank, (_, intake, outflow) in self._tanks.items():
            level = self._level(tank, start)
            kept_shares = _survival(level, intake, outflow, end - start) if level > self._nothing else (0.0, 0.0)
            at_end[tank], on_average[tank] = kept_shares
        mean = self._leaving(held, on_average)
        after = dict(held)
        for tank, kept in at_end.items():
            after[tank] = mix([(kept, held[tank]), (1 - kept, self._intake(tank, mean))])
        return after, mean

    @property
    def tanks(self) -> Iterable[str]:
        return self._tanks.keys()

    def feeds(self, node: str) -> Feeds:
        return self._feeds[node]

    def held_after(self, tank: str, held: Materials, start: float, end: float) -> Tracers | None:
        """What `advance` leaves in one tank, worked out from only what flows into it."""
        if tank not in self._tanks:
            return held[tank]
        ports = self._upstream(tank)
        streams = {port: self._streams[port] for port in ports if port in self._streams}
        part = Stirring(self._start, streams, self._tolerance, self._nothing)
        part._feeds = {node: self._feeds[node] for node in ports if node in self._feeds}
        part._tanks = {node: self._tanks[node] for node in ports if node in self._tanks}
        part._mixers = [node for node in part._feeds if node not in part._tanks]
        part.running = [node for node, (_, _, outflow) in part._tanks.items() if outflow > 0]
        return part.advance({port: held[port] for port in ports if port in held}, start, end)[0][tank]

    def _upstream(self, node: str) -> list[str]:
        """The node, and every port whose material is on its way there."""
        found = [node]
        for each in found:
            found += [port for _, port in self._feeds.get(each, ()) if port not in found]
        return found

    def _level(self, tank: str, hour: float) -> float:
        level, intake, outflow = self._tanks[tank]
        return level + (intake - outflow) * (hour - self._start)

    def _intake(self, node: str, leaving: Materials) -> Tracers | None:
        return mix([(rate, leaving.get(port)) for rate, port in self._feeds[node]])

    def _leaving(self, held: Materials, kept: Mapping[str, float]) -> Materials:
        """What leaves each port, where the share `kept` of a running tank's outflow is what it held."""
        leaving = {**self._streams, **held}
        pending = self._mixers + [tank for tank in self.running if kept[tank] < 1]
        while pending:
            ready = [node for node in pending if not any(port in pending for _, port in self._feeds[node])]
            if not ready:
                return leaving | self._around_cycles(pending, leaving, kept)
            for node in ready:
                own = kept.get(node, 0.0)
                leaving[node] = mix([(own, held.get(node)), (1 - own, self._intake(node, leaving))])
                pending.remove(node)
        return leaving

    def _around_cycles(
        self, nodes: list[str], known: Materials, kept: Mapping[str, float]
    ) -> dict[str, Tracers | None]:
        """Solves for nodes that feed each other, as shares of the materials that enter the cycle."""
        ports = list(dict.fromkeys([*nodes, *(port for node in nodes for _, port in self._feeds[node])]))
        inside, entering = np.zeros((len(nodes), len(nodes))), np.zeros((len(nodes), len(ports)))
        for row, node in enumerate(nodes):
            entering[row, row] = own = kept.get(node, 0.0)
            intake = sum(rate for rate, _ in self._feeds[node])
            for rate, port in self._feeds[node]:
                (inside if port in nodes else entering)[row, ports.index(port)] += (1 - own) * rate / intake
        # The leak keeps a closed loop of empty tanks from making the system singular.
        shares = np.linalg.solve(np.eye(len(nodes)) - inside * (1 - 1e-12), entering)
        return {
            node: mix((share, known.get(port)) for share, port in zip(row, ports, strict=True) if share > 1e-14)
            for node, row in zip(nodes, shares.tolist(), strict=True)
        }


def _survival(level: float, intake: float, outflow: float, hours: float) -> tuple[float, float]:
    """The share of a stirred tank that is still its first contents: after `hours`, and on average in what leaves."""
    growth = (intake - outflow) * hours / level
    if growth <= -1:
        return 0.0, level / (outflow * hours)
    exposure = hours / level * (math.log1p(growth) / growth if growth else 1.0)  # the integral of dt / level(t)
    sent = outflow * hours
    return math.exp(-intake * exposure), min(1.0, -level * math.expm1(-outflow * exposure) / sent) if sent else 1.0
