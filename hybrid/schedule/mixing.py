"""The quality in every tank and on every line, through the whole horizon."""

from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybrid.schedule.flows import Flows
from hybrid.schedule.stirring import Feeds, Materials, Stirring
from hybrid.schedule.tracers import Tracers, differ, mix
from hybrid.schedule.transfer import Transfer
from hybrid.schedule.yields import Distilled, distilled

_MOST_HALVINGS = 14
_STEP_ERROR = 2e-7
_POINTS_PER_CURVE, _MOST_POINTS = 4, 16


class Slice(NamedTuple):
    """An interval, or a part of one short enough that qualities drift almost in a straight line."""

    interval: int
    start: float
    end: float
    held: Materials
    """In the tanks at `start`."""
    samples: tuple[Materials, ...]
    """What leaves each port: one sample if that is steady, or else at the start, the middle and the end."""
    mean: Materials


class Mixing:
    """Follows the tracers from the opening stocks to the end."""

    def __init__(self, flows: Flows) -> None:
        self._flows = flows
        self.decode = flows.conditions.tracer_set.decode
        self.slices: list[Slice] = []
        self._stirrings = _stirrings(flows)
        self.assayed: dict[str, dict[int, Distilled]] = {n: {} for n, u in flows.plant.case.units.items() if u.assays}
        """Each unit with assays, in the intervals in which it is fed."""
        held: Materials = flows.conditions.opening
        for interval, stirring in enumerate(self._stirrings):
            start, end = flows.events[interval : interval + 2]
            leaving = stirring.leaving(held, start)
            if self.assayed and self._distil(interval, leaving):
                leaving = stirring.leaving(held, start)
            after, mean = stirring.advance(held, start, end)
            if stirring.drifts(leaving):
                after = self._drift(interval, start, end, held, after, _MOST_HALVINGS)
            else:
                self.slices.append(Slice(interval, start, end, held, (leaving,), mean))
            held = after
        self.closing = held
        self._starts = [piece.start for piece in self.slices]

    def _distil(self, interval: int, leaving: Materials) -> bool:
        """Whether any unit with assays is fed. Crudes pass through no unit, so no feed waits for another's cuts."""
        fed = {unit: each for unit in self.assayed if (each := distilled(self._flows, unit, interval, leaving))}
        for unit, each in fed.items():
            self.assayed[unit][interval] = each
            self._stirrings[interval].add_streams(each.cuts)
        return bool(fed)

    def _drift(
        self, interval: int, start: float, end: float, held: Materials, rough: Materials, depth: int
    ) -> Materials:
        """Halves the step until two half steps agree with the `rough` whole one, and no quality bends much."""
        stirring, middle = self._stirrings[interval], (start + end) / 2
        halfway, early = stirring.advance(held, start, middle)
        after, late = stirring.advance(halfway, middle, end)
        tanks = [tank for tank in held if stirring.holds_some(tank, end)]
        samples = stirring.leaving(held, start), stirring.leaving(halfway, middle), stirring.leaving(after, end)
        agree = not any(differ(after[tank], rough[tank], _STEP_ERROR) for tank in tanks)
        if depth and (not agree or any(_bends(*(sample[tank] for sample in samples)) for tank in stirring.running)):
            halfway = self._drift(interval, start, middle, held, halfway, depth - 1)
            return self._drift(interval, middle, end, halfway, stirring.advance(halfway, middle, end)[0], depth - 1)
        mean = {port: mix([(1, early[port]), (1, late[port])]) for port in early}
        self.slices.append(Slice(interval, start, end, held, samples, mean))
        return {**after, **{tank: _extrapolated(after[tank], rough[tank]) for tank in tanks}} if agree else after

    def leaving_at(self, piece: Slice, hour: float) -> Materials:
        return self._stirrings[piece.interval].leaving(self._held_at(piece, hour), hour)

    def _held_at(self, piece: Slice, hour: float) -> Materials:
        if hour <= piece.start:
            return piece.held
        return self._stirrings[piece.interval].advance(piece.held, piece.start, hour)[0]

    def held_at(self, tank: str, hour: float) -> Tracers | None:
        if hour >= self._flows.plant.horizon:
            return self.closing[tank]
        piece = self.slices[self._slice_at(hour)]
        if hour <= piece.start:
            return piece.held[tank]
        return self._stirrings[piece.interval].held_after(tank, piece.held, piece.start, hour)

    def quality_at(self, tank: str, hour: float) -> dict[str, float]:
        return self.decode(self.held_at(tank, hour))

    def _slice_at(self, hour: float) -> int:
        return max(bisect_right(self._starts, hour) - 1, 0)

    @cached_property
    def _curves(self) -> dict[str, list[list[int]]]:
        """Per tank, the slices in which it receives, in groups that only events elsewhere in the plant divide."""
        curves: dict[str, list[list[int]]] = {}
        for place, piece in enumerate(self.slices):
            for tank in self._stirrings[piece.interval].tanks:
                own = curves.setdefault(tank, [])
                if own and own[-1][-1] == place - 1 and self._fills_alike(tank, self.slices[own[-1][0]], piece):
                    own[-1].append(place)
                else:
                    own.append([place])
        return curves

    def _fills_alike(self, tank: str, first: Slice, later: Slice) -> bool:
        one, other = self._stirrings[first.interval], self._stirrings[later.interval]
        if tank in one.running or tank in other.running or one.feeds(tank) != other.feeds(tank):
            return False
        before, after = first.samples[0], later.samples[-1]
        return not any(differ(before.get(port), after.get(port), 1e-9) for _, port in one.feeds(tank))

    def history(self, tank: str) -> list[tuple[float, Mapping[str, float]]]:
        points = {0.0: self.slices[0].held[tank]}
        for places in self._curves.get(tank, ()):
            first, last = self.slices[places[0]], self.slices[places[-1]]
            after = self.slices[places[-1] + 1].held if last is not self.slices[-1] else self.closing
            if self.decode(first.held[tank]) != self.decode(after[tank]):
                count = sum(_POINTS_PER_CURVE if len(self.slices[place].samples) == 1 else 1 for place in places)
                for hour in np.linspace(first.start, last.end, min(count, _MOST_POINTS), endpoint=False).tolist():
                    points[hour] = self.held_at(tank, hour)
                points[last.end] = after[tank]
        points[self._flows.plant.horizon] = self.closing[tank]
        return [(hour, self.decode(tracers)) for hour, tracers in points.items()]

    def carried(self, transfer: Transfer) -> tuple[dict[str, float], dict[str, float], dict[str, float]]:
        """The quality of all that a line carries during a transfer, and each property's lowest and highest."""
        index = self._flows.plant.link[transfer.line].index
        rates, moving = self._flows.rates[index], self._flows.moving[index]
        pieces = self.slices[self._slice_at(transfer.start) : self._slice_at(transfer.end) + 1]
        flowing = [piece for piece in pieces if piece.start < transfer.end and moving[piece.interval]]
        port = transfer.from_
        quality = self.decode(mix((float(rates[p.interval]) * (p.end - p.start), p.mean.get(port)) for p in flowing))
        seen = [quality, *map(self.decode, {sample.get(port) for piece in flowing for sample in piece.samples})]
        values = {name: [sample[name] for sample in seen if name in sample] for name in quality}
        return quality, {name: min(v) for name, v in values.items()}, {name: max(v) for name, v in values.items()}


def _streams(flows: Flows) -> list[Materials]:
    """What each source and each unit's output gives, by interval."""
    periods = flows.period.tolist()
    streams: list[Materials] = [flows.conditions.streams[period] for period in periods]
    for arrival, by_period in flows.conditions.cargoes.items():
        for piece in flows.service.served[arrival]:
            for interval in flows.between(piece.start, piece.end):
                streams[interval] = {**streams[interval], arrival.source: by_period[periods[interval]]}
    for unit in flows.spells.keys() & flows.conditions.slates.keys():
        for mode, outputs in flows.conditions.slates[unit].items():
            for interval in np.flatnonzero(flows.during(unit, mode)).tolist():
                made = {port: output.tracers[periods[interval]] for port, output in outputs.items()}
                streams[interval] = {**streams[interval], **made}
    return streams


def _stirrings(flows: Flows) -> list[Stirring]:
    plant, conditions = flows.plant, flows.conditions
    stirrings = [
        Stirring(start, streams, flows.tolerance, flows.nothing)
        for start, streams in zip(flows.events, _streams(flows), strict=False)
    ]
    for node in (*plant.case.mixers, *plant.case.tanks):
        if node not in conditions.tracked:
            continue
        feeds: dict[int, Feeds] = {}
        for link in plant.into[node]:
            rates = flows.rates[link.index]
            flowing = np.flatnonzero(flows.moving[link.index])
            for interval, rate in zip(flowing.tolist(), rates[flowing].tolist(), strict=True):
                feeds.setdefault(interval, []).append((rate, link.port))
        for interval, feed in feeds.items():
            if node in plant.case.mixers:
                stirrings[interval].add_mixer(node, feed)
            else:
                level, outflow = flows.levels[node].item(interval), flows.outflow[node].item(interval)
                stirrings[interval].add_tank(node, feed, level, outflow)
    return stirrings


def _bends(first: Tracers | None, middle: Tracers | None, last: Tracers | None) -> bool:
    return any(
        abs(b - (a + c) / 2) > max(0.02 * abs(c - a), 1e-6 * max(1.0, abs(b)))
        for a, b, c in zip(first or (), middle or (), last or (), strict=False)
    )


def _extrapolated(fine: Tracers | None, rough: Tracers | None) -> Tracers | None:
    """Richardson's step: halving the step leaves a quarter of the error."""
    if fine is None or rough is None:
        return fine
    return tuple(x + (x - y) / 3 for x, y in zip(fine, rough, strict=True))
