"""Exact mixing of the stages' tracers along given flows: the point about which quality rows are linearised."""

import math
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
from attrs import frozen

from cases.solving.arrays import Floats, Mask
from cases.solving.blends import off_recipe
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.specs import Limit

_DRIFT_STEPS, _FAR_OFF = 24, 0.02
_SHARE_WEIGHT = 0.1
"""What a share that is off counts for, beside a margin."""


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


def with_cuts(problem: Problem, flows: Flows) -> Flows:
    """With the volumes that follow from each tapped feed: of each crude, and of its cuts."""
    volume, period = flows.volume.copy(), problem.period_of(flows.times)
    for tap in problem.tracking.taps:
        volume[tap.feed.index] = volume[problem.into[tap.feed.port]].sum(axis=0)
        sent = mix(problem, Flows(flows.times, flows.on, volume)).sent[tap.feed.port]
        volume[tap.lines] = np.maximum(problem.tracking.shares(tap) @ sent, 0.0) * volume[tap.feed.index]
        fed = {problem.links[line].to: line for line in tap.lines}
        for port in (port for port in problem.yields if problem.plant.owner[port] in fed):
            volume[problem.out_of[port]] = problem.yields[port][:, period] * volume[fed[problem.plant.owner[port]]]
    return Flows(flows.times, flows.on, volume)


def worst_margin(problem: Problem, mixture: Mixture, port: str, limit: Limit) -> Floats:
    """For each slot, the least margin of what the port sends at any instant."""
    margin = problem.tracking.margin(limit, mixture.sent[port])
    for (where, slot), instants in mixture.drift.items():
        if where == port:
            margin[slot] = problem.tracking.margin(limit, instants).min()
    return margin


def off_spec(problem: Problem, flows: Flows, mixture: Mixture) -> tuple[float, float, Mask]:
    """The weighted total and the worst of the misses of specs, recipes and assays; and the flows far off spec."""
    tracking, trace = problem.tracking, 1e-9 * problem.typical_volume
    misses, spoilt = [], np.zeros_like(flows.on)
    margin, period = cache(partial(worst_margin, problem, mixture)), problem.period_of(flows.times)
    in_force = dict(zip(tracking.limits, tracking.in_force[:, period], strict=True))
    for link in problem.links:
        for limit in tracking.on_line[link.index]:
            misses.append((flows.volume[link.index], miss := -margin(link.port, limit) * in_force[limit]))
            spoilt[link.index] |= (miss > _FAR_OFF) & (flows.volume[link.index] > trace)
    if flows.times[-1] == problem.plant.horizon:
        for tank, limits in tracking.at_end.items():
            last = (mixture.content if tank in mixture.content else mixture.sent).get(tank, np.zeros((0, 1)))[:, -1:]
            misses += [(mixture.level[tank][-1:], -tracking.margin(limit, last)) for limit in limits]
    misses += [(made, _SHARE_WEIGHT * miss) for made, miss in off_recipe(problem, flows)]
    for tap in tracking.taps:
        fed = flows.volume[tap.feed.index]
        off = np.abs(flows.volume[tap.lines] - tracking.shares(tap) @ mixture.sent[tap.feed.port] * fed).max(axis=0)
        misses.append((fed, _SHARE_WEIGHT * off / np.maximum(fed, 1000 * problem.trace)))
    volume, miss = map(np.concatenate, zip((np.zeros(0), np.zeros(0)), *misses, strict=True))
    return float(volume @ np.maximum(miss, 0)), float(miss[volume > trace].max(initial=0.0)), spoilt


class _Mixer:
    """In each slot, what a node receives is `shares` of what the tanks send, and `rest`. Slots are the first axis."""

    def __init__(self, problem: Problem, flows: Flows) -> None:
        self.tracking = tracking = problem.tracking
        self.trace = 1e-9 * problem.typical_volume
        period, tanks = problem.period_of(flows.times), tracking.tanks
        self.nodes = [*tanks, *tracking.mixers]
        place = {node: row for row, node in enumerate(self.nodes)}
        volume = np.where(flows.volume > self.trace, flows.volume, 0.0)
        self.level = levels(problem, flows)
        self.streams = {port: tracers[:, period] for port, tracers in tracking.stream.items()}
        self.shares = np.zeros((len(period), len(place), len(tanks)))
        self.rest = np.zeros((len(period), len(place), tracking.count))
        self.intake = np.zeros((len(period), len(place)))
        for node in (*tracking.mixers, *tanks):
            row, intake = place[node], volume[problem.into[node]].sum(axis=0)
            self.intake[:, row] = intake
            self.rest[intake == 0, row] = tracking.typical[node]
            for link in problem.plant.into[node]:
                share = volume[link.index] / np.maximum(intake, self.trace)
                if link.port in self.streams:
                    self.rest[:, row] += (self.streams[link.port] * share).T
                elif link.port in tanks:
                    self.shares[:, row, place[link.port]] += share
                elif link.port in place:
                    self.shares[:, row] += share[:, None] * self.shares[:, place[link.port]]
                    self.rest[:, row] += share[:, None] * self.rest[:, place[link.port]]
        self.held = np.array([self.level[tank] for tank in tanks]).reshape(len(tanks), len(period) + 1).T
        outflow = [volume[problem.out_of[tank]].sum(axis=0) for tank in tanks]
        self.outflow = np.array(outflow).reshape(len(tanks), len(period)).T
        self.drift: dict[tuple[str, int], Floats] = {}

    def run(self) -> Mixture:
        tanks, count = self.tracking.tanks, len(self.tracking.tanks)
        intake = self.intake[:, :count]
        fresh = (intake / np.maximum(np.maximum(self.held[:-1], 0.0) + intake, self.trace))[:, :, None]
        kept, added = (1 - fresh) * np.eye(count) + fresh * self.shares[:, :count], fresh * self.rest[:, :count]
        content = np.zeros((len(intake) + 1, count, self.tracking.count))
        content[0] = np.array([self.tracking.opening[tank] for tank in tanks]).reshape(content[0].shape)
        means = {}
        drifts = np.asarray(((intake > 0) & (self.outflow > 0)).any(axis=1))
        for slot in range(len(drifts) if count else 0):
            if drifts[slot]:
                means[slot], content[slot + 1] = self._drifting_slot(slot, content[slot])
            else:
                content[slot + 1] = kept[slot] @ content[slot] + added[slot]
        sent = content[:-1].copy()
        for slot, mean in means.items():
            sent[slot] = mean
        received = self.shares @ sent + self.rest
        received[:, :count] = np.where(intake[:, :, None] > 0, received[:, :count], sent)
        sent = np.concatenate([sent, received[:, count:]], axis=1)
        return Mixture(
            self.level,
            dict(zip(tanks, content.transpose(1, 2, 0), strict=True)),
            dict(zip(self.nodes, received.transpose(1, 2, 0), strict=True)),
            self.streams | dict(zip(self.nodes, sent.transpose(1, 2, 0), strict=True)),
            self.drift,
        )

    def _drifting_slot(self, slot: int, content: Floats) -> tuple[Floats, Floats]:
        """The mean of what the tanks send, and what they then hold, where one sends while it receives."""
        count = len(content)
        shares, rest, filling = self.shares[slot, :count], self.rest[slot, :count], self.intake[slot, :count] > 0
        # A tank's feed is steady, unless it comes from another that is filling.
        is_chain = bool(shares[filling][:, filling].any())
        steps, rounds = _DRIFT_STEPS if self.tracking.chained else 1, int(filling.sum()) + 2 if is_chain else 1
        held = np.linspace(self.held[slot], self.held[slot + 1], steps + 1)
        intake, outflow = self.intake[slot, :count] / steps, self.outflow[slot] / steps
        old = np.ones((steps, count))
        for tank in np.flatnonzero(filling):
            old[:, tank] = [old_share(level, intake[tank], outflow[tank]) for level in held[:-1, tank].tolist()]
        kept = np.where(held[1:] > self.trace, (held[:-1] - old * outflow) / np.maximum(held[1:], self.trace), 0.0)
        kept, not_passing = np.where(filling, kept.clip(0, 1), 1.0), np.where(filling & (held <= self.trace), 0.0, 1.0)

        def sending(contents: Floats, old: Floats, rest: Floats) -> Floats:
            """Each tank sends the `old` share of its content, and the rest fresh."""
            sent, old = contents, old[..., None]
            for _ in range(rounds):
                sent = old * contents + (1 - old) * (shares @ sent + rest)
            return sent

        # Each step is linear in the contents, so all are worked out at once: as weights on those, and a remainder.
        same, others = np.eye(count, count + rest.shape[1]), np.hstack([np.zeros((count, count)), rest])
        means = sending(same, old, others)
        fresh = shares @ means + others
        following, contents = fresh + (same - fresh) * kept[:, :, None], np.empty((steps + 1, *content.shape))
        contents[0] = content
        for step, weights in enumerate(following):
            contents[step + 1] = weights[:, :count] @ contents[step] + weights[:, count:]
        mean = (means[..., :count] @ contents[:-1] + means[..., count:]).mean(axis=0)
        instants = sending(contents, not_passing, rest)
        instants = np.concatenate([instants, self.shares[slot, count:] @ instants + self.rest[slot, count:]], axis=1)
        self.drift |= {(node, slot): each for node, each in zip(self.nodes, instants.transpose(1, 2, 0), strict=True)}
        return mean, contents[-1]
