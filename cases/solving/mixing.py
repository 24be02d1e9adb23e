"""Exact mixing of the stages' tracers along given flows: the point about which quality rows are linearised."""

import math
from collections.abc import Iterable

import numpy as np
from attrs import frozen

from cases.solving.arrays import Floats, Mask
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.tracking import Limit

_DRIFT_STEPS, _FAR_OFF = 24, 0.02


@frozen(eq=False)
class Mixture:
    """Tracers along a schedule, in arrays over tracers and then events or slots."""

    level: dict[str, Floats]
    content: dict[str, Floats]
    """In each blending tank, at each event."""
    received: dict[str, Floats]
    sent: dict[str, Floats]
    """The mean of what each port sends in each slot."""
    drift: dict[tuple[str, int], Floats]
    """For a port and a slot in which a tank receives while it sends: what the port sends at several instants."""


def levels(problem: Problem, flows: Flows) -> dict[str, Floats]:
    opening = [tank.opening for tank in problem.case.tanks.values()]
    held = np.column_stack([opening, problem.fills @ flows.volume]).cumsum(axis=1)
    return dict(zip(problem.case.tanks, held, strict=True))


def rough_contents(problem: Problem, flows: Flows, tanks: Iterable[str]) -> dict[str, Floats]:
    """Tracers in these blending tanks at each event, as if each sent only what it held when a slot began."""
    tracking, level = problem.tracking, levels(problem, flows)
    reaching = {port for tank in tanks for port in tracking.upstream[tank]}
    stores, mixers = ([node for node in nodes if node in reaching] for nodes in (tracking.tanks, tracking.mixers))
    links = [link for node in (*stores, *mixers) for link in problem.plant.into[node]]
    streams = sorted({link.port for link in links} & tracking.stream.keys())
    place = {port: row for row, port in enumerate((*stores, *mixers, *streams))}
    if not stores:
        return {}
    first_stream, period = len(stores) + len(mixers), problem.period_of(flows.times)
    shares = np.zeros((len(period), first_stream, len(place)))
    for link in links:
        shares[:, place[link.to], place[link.port]] += np.maximum(flows.volume[link.index], 0.0)
    for node in (*stores, *mixers):
        kept = np.maximum(level[node][:-1], 0.0) if node in level else 0.0
        shares[:, place[node], place[node]] = kept + 1e-9 * problem.typical_volume
    shares /= shares.sum(axis=2, keepdims=True)
    given = np.array([tracking.stream[port] for port in streams]).reshape(
        len(streams), tracking.count, len(problem.midpoints)
    )
    now = np.array([*(tracking.opening.get(n, tracking.typical[n]) for n in (*stores, *mixers)), *given[:, :, 0]])
    contents = [now[: len(stores)].copy()]
    for slot, share in enumerate(shares):
        now[first_stream:] = given[:, :, period[slot]]
        for row in range(len(stores), first_stream):
            now[row] = share[row] @ now
        contents.append(share[: len(stores)] @ now)
        now[: len(stores)] = contents[-1]
    return dict(zip(stores, np.stack(contents, axis=2), strict=True))


def old_share(level: float, received: float, sent: float) -> float:
    """The share of what a stirred tank sends in a slot that was in it when the slot began."""
    if level <= 0:
        return 0.0
    if received <= 0 or sent <= 0:
        return 1.0
    after = level + received - sent
    if after <= 1e-12 * level:
        return min(1.0, level / sent)
    growth = (received - sent) / level
    turnover = sent / level * (math.log1p(growth) / growth if growth else 1.0)
    return -level * math.expm1(-turnover) / sent


def mix(problem: Problem, flows: Flows) -> Mixture:
    return _Mixer(problem, flows).run()


def worst_margin(problem: Problem, mixture: Mixture, port: str, limit: Limit) -> Floats:
    """For each slot, the least margin of what the port sends at any instant."""
    margin = problem.tracking.margin(limit, mixture.sent[port])
    for (where, slot), instants in mixture.drift.items():
        if where == port:
            margin[slot] = problem.tracking.margin(limit, instants).min()
    return margin


def off_spec(problem: Problem, flows: Flows, mixture: Mixture) -> tuple[float, float, Mask]:
    """The volume-weighted total and the worst of the margins by which specs are missed; and the flows far off spec."""
    tracking, trace = problem.tracking, 1e-9 * problem.typical_volume
    misses, spoilt = [], np.zeros_like(flows.on)
    for link in problem.links:
        for limit in tracking.on_line[link.index]:
            misses.append((flows.volume[link.index], miss := -worst_margin(problem, mixture, link.port, limit)))
            spoilt[link.index] |= (miss > _FAR_OFF) & (flows.volume[link.index] > trace)
    if flows.times[-1] == problem.plant.horizon:
        for tank, limits in tracking.at_end.items():
            last = (mixture.content if tank in mixture.content else mixture.sent).get(tank, np.zeros((0, 1)))[:, -1:]
            misses += [(mixture.level[tank][-1:], -tracking.margin(limit, last)) for limit in limits]
    total = sum(float(volume @ np.maximum(miss, 0)) for volume, miss in misses)
    return total, max((float(miss[volume > trace].max(initial=0.0)) for volume, miss in misses), default=0.0), spoilt


class _Mixer:
    def __init__(self, problem: Problem, flows: Flows) -> None:
        self.tracking = tracking = problem.tracking
        self.trace = 1e-9 * problem.typical_volume
        period = problem.period_of(flows.times)
        nodes = [*tracking.mixers, *tracking.tanks]
        volume = np.where(flows.volume > self.trace, flows.volume, 0.0)
        self.level = levels(problem, flows)
        self.sent = {port: tracers[:, period] for port, tracers in tracking.stream.items()}
        self.sent |= {node: np.repeat(tracking.typical[node][:, None], len(period), axis=1) for node in nodes}
        self.received = {node: self.sent[node].copy() for node in nodes}
        self.content = {t: np.repeat(tracking.opening[t][:, None], len(period) + 1, axis=1) for t in tracking.tanks}
        self.intake = {node: volume[problem.into[node]].sum(axis=0).tolist() for node in nodes}
        self.outflow = {tank: volume[problem.out_of[tank]].sum(axis=0).tolist() for tank in tracking.tanks}
        self.from_streams = {node: np.zeros((tracking.count, len(period))) for node in nodes}
        self.from_blends: dict[str, list[tuple[str, list[float]]]] = {node: [] for node in nodes}
        for node in nodes:
            for link in problem.plant.into[node]:
                if link.port in tracking.stream:
                    self.from_streams[node] += self.sent[link.port] * volume[link.index]
                else:
                    self.from_blends[node].append((link.port, volume[link.index].tolist()))
        self.drift: dict[tuple[str, int], Floats] = {}
        self.slots = len(period)

    def run(self) -> Mixture:
        tanks = self.tracking.tanks
        for slot in range(self.slots):
            content = {tank: self.content[tank][:, slot] for tank in tanks}
            if any(self.intake[tank][slot] and self.outflow[tank][slot] for tank in tanks):
                sent, received, content = self._drifting_slot(slot, content)
            else:
                sent = self._through_mixers(slot, dict(content))
                received = {tank: self._blend(tank, slot, sent) for tank in tanks if self.intake[tank][slot]}
                for tank, blend in received.items():
                    held = max(self.level[tank][slot], 0.0)
                    content[tank] = blend + (content[tank] - blend) * (held / (held + self.intake[tank][slot]))
            for node, tracers in sent.items():
                self.sent[node][:, slot] = tracers
                self.received[node][:, slot] = received.get(node, tracers)
            for tank in tanks:
                self.content[tank][:, slot + 1] = content[tank]
        return Mixture(self.level, self.content, self.received, self.sent, self.drift)

    def _blend(self, node: str, slot: int, sent: dict[str, Floats]) -> Floats:
        total = self.from_streams[node][:, slot]
        for port, volumes in self.from_blends[node]:
            if volumes[slot]:
                total = total + volumes[slot] * sent.get(port, self.tracking.typical[port])
        return np.asarray(total / self.intake[node][slot])

    def _through_mixers(self, slot: int, sent: dict[str, Floats]) -> dict[str, Floats]:
        for mixer in self.tracking.mixers:
            if self.intake[mixer][slot]:
                sent[mixer] = self._blend(mixer, slot, sent)
        return sent

    def _sending(self, slot: int, content: dict[str, Floats], old: dict[str, float]) -> dict[str, Floats]:
        """What each node sends, when each receiving tank sends the `old` share of its content and the rest fresh."""
        sent = self._through_mixers(slot, dict(content))
        for _ in range(len(old) + 2 if self.tracking.chained else 1):
            for tank, share in old.items():
                sent[tank] = share * content[tank] + (1 - share) * self._blend(tank, slot, sent)
            self._through_mixers(slot, sent)
        return sent

    def _drifting_slot(
        self, slot: int, content: dict[str, Floats]
    ) -> tuple[dict[str, Floats], dict[str, Floats], dict[str, Floats]]:
        steps = _DRIFT_STEPS if self.tracking.chained else 1
        filling = [tank for tank in content if self.intake[tank][slot]]
        held = {t: np.linspace(self.level[t][slot], self.level[t][slot + 1], steps + 1).tolist() for t in filling}
        means, instants = [], []
        for step in range(steps + 1):
            passing = {tank: 0.0 for tank in filling if held[tank][step] <= self.trace}
            instants.append(self._sending(slot, content, passing))
            if step == steps:
                break
            moved = {t: (self.intake[t][slot] / steps, self.outflow[t][slot] / steps) for t in filling}
            old = {tank: old_share(held[tank][step], *moved[tank]) for tank in filling}
            means.append(self._sending(slot, content, old))
            for tank in filling:
                fresh, left = self._blend(tank, slot, means[-1]), held[tank][step + 1]
                kept = (held[tank][step] - old[tank] * moved[tank][1]) / left if left > self.trace else 0.0
                content[tank] = fresh + (content[tank] - fresh) * min(max(kept, 0.0), 1.0)
        sent = {node: np.mean([mean[node] for mean in means], axis=0) for node in means[0]}
        self.drift |= {(node, slot): np.array([instant[node] for instant in instants]).T for node in sent}
        return sent, {tank: self._blend(tank, slot, sent) for tank in filling}, content
