"""What the stages must carry through tanks and mixers to know whether each spec holds.

A tracer mixes linearly by volume. Usually there is one for each limit: the margin by which a stream meets it.
Where blends feed other blends, or a law is nonlinear, there is one for each origin: its share of the stream.
"""

import copy
from collections.abc import Mapping
from functools import cache
from graphlib import TopologicalSorter
from typing import Self

import numpy as np
from attrs import frozen

from cases.plant import Link
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.network import Network
from cases.solving.specs import Limit, limits_of

_MOST_ORIGINS = 12


@frozen(eq=False)
class Tapped:
    """Each of the `lines` takes the share of the `feed` that is the margin of one of the `limits`."""

    feed: Link
    lines: Ints
    limits: list[Limit]


class Tracking:
    """The tracers of a plant: where each is needed, its value in each stream, and the limits upon them."""

    def __init__(self, network: Network, hours: list[float]) -> None:
        self._plant = plant = network.plant
        self._origins: list[dict[str, float]] = []
        case = plant.case
        self._nodes = [*case.mixers, *case.tanks]
        self.upstream = upstream = self._upstream()
        on_line = {link.index: limits_of(plant, plant.specs_on(link)) for link in plant.links}
        at_end = {tank: limits_of(plant, [plant.product(tank).spec]) for tank in case.tanks}
        at_end = {tank: [limit for limit in limits if limit.end >= plant.horizon] for tank, limits in at_end.items()}
        outlets, tapped = network.plain.case.outlets, [(plant.link[tap.feed], tap.lines) for tap in network.taps]
        premiums = {link.index: each.premiums for name, each in outlets.items() for link in network.plain.into[name]}
        self._premiums = {
            line: [(Limit(name, 1, each.base), each.per_unit) for name, each in by_name.items() if each.per_unit]
            for line, by_name in premiums.items()
        }
        paid = [(plant.links[line].port, limit) for line, each in self._premiums.items() for limit, _ in each]
        paid += [(feed.port, limit) for feed, lines in tapped for limit in lines.values()]
        limited = {link.port for link in plant.links if on_line[link.index]} | {t for t in at_end if at_end[t]}
        limited |= {port for port, _ in paid}
        reaching = {port for place in limited for port in upstream[place]}
        streams = [port for port in plant.ports if port in reaching and port not in self._nodes]
        origin_at = {port: self._origins_of(port, hours) for port in streams}
        opening = {n: self._origin(t.quality) for n, t in case.tanks.items() if n in reaching and t.opening > 0}
        own = {port: set(origins) for port, origins in origin_at.items()} | {t: {o} for t, o in opening.items()}
        reach = {port: sorted({o for up in upstream[port] for o in own.get(up, ())}) for port in plant.ports}
        self._moments = np.array([[o.get(t, 0.0) for t in plant.blending.rt70_tracers] for o in self._origins])
        self._raw_margins = cache(self._margins_of_origins)

        self.on_line = {k.index: self._breakable(on_line[k.index], reach[k.port]) for k in plant.links}
        """The limits that each line's flow could break."""
        self.at_end = {tank: self._breakable(at_end[tank], reach[tank]) for tank in case.tanks}
        """The limits that each tank's last content could break."""
        places = [(k.port, limit) for k in plant.links for limit in self.on_line[k.index]]
        places += [(tank, limit) for tank in case.tanks for limit in self.at_end[tank]]
        places += [(port, limit) for port, limit in paid if reach[port]]
        advice = [(plant.link[line], limits) for tap in network.taps for line, limits in tap.advice.items()]
        self.advice = {link.index: self._breakable(limits, reach[link.port]) for link, limits in advice}
        """Limits on some lines that guide CP-SAT, and bind no schedule."""
        self.limits = sorted({limit for _, limit in places}.union(*self.advice.values()))
        spans = np.array([(limit.start, limit.end) for limit in self.limits]).reshape(-1, 2, 1)
        self.in_force: Mask = (spans[:, 0] < hours) & (hours < spans[:, 1])
        """By limit and period."""
        self.taps = [
            Tapped(feed, np.array([plant.link[line].index for line in lines]), list(lines.values()))
            for feed, lines in tapped
            if reach[feed.port]
        ]
        self.scale = {limit: float(np.abs(self._raw_margins(limit)).max()) or 1.0 for limit in self.limits}
        """What each limit's margins are divided by, to lie within ±1."""
        needed = {port for place, _ in places for port in upstream[place]}
        blending = [node for node in self._nodes if node in needed and len(reach[node]) > 1]
        self.tanks = [node for node in blending if node in case.tanks]
        self.mixers = [node for node in self._mixer_order() if node in blending]
        """In order of flow."""
        self.nonlinear = any(plant.blending.is_rt70(limit.name) for limit in self.limits)
        self.chained = any(tank in upstream[node] for tank in self.tanks for node in blending if node != tank)
        choices = [{tuple(self.on_line[link.index]) for link in plant.out_of[tank]} for tank in self.tanks]
        self.priced = [k.index for k in plant.links if self._premiums.get(k.index) and k.port in blending]
        """Lines whose premiums depend on a blend."""
        is_priced = any(tank in upstream[plant.links[line].port] for line in self.priced for tank in self.tanks)
        self.selective = self.chained or is_priced or any(len(limits) > 1 for limits in choices)
        """Whether it matters where a tank's blend goes, so that the relaxation gains by sending origins apart."""
        self.drifts = any(plant.links[k].line.running for tank in self.tanks for k in network.own(plant.out_of[tank]))
        self.pools = [node for node in blending if plant.ports[node].split and len(plant.out_of[node]) > 1]
        """Tanks and mixers whose one blend goes several ways at once."""
        self.is_simple = not (
            self.nonlinear or self.selective or self.drifts or self.taps or {*self.pools} & {*self.mixers}
        )
        most = max(_MOST_ORIGINS * self.selective, len(self.limits) // 2)
        self.by_origin = self.nonlinear or 0 < len(self._origins) <= most

        table = np.eye(len(self._origins)) if self.by_origin else self._margin_table()
        self.count = int(table.shape[1])
        self.stream: dict[str, Floats] = {port: table[origin_at[port]].T for port in streams}
        """For each port that does not blend, its tracers by period."""
        for node in self._nodes:
            if node in needed and node not in blending:
                only = table[reach[node][0]] if reach[node] else np.zeros(self.count)
                self.stream[node] = np.repeat(only[:, None], len(hours), axis=1)
        self.low = {node: table[reach[node]].min(axis=0) for node in blending}
        self.high = {node: table[reach[node]].max(axis=0) for node in blending}
        self.typical = {node: table[reach[node]].mean(axis=0) for node in blending}
        self.opening = {tank: table[opening[tank]] if tank in opening else self.typical[tank] for tank in self.tanks}
        self.carried: dict[str, Mask] = {}
        """For each blending node, the tracers that matter there."""
        for node in blending:
            downstream = {limit for place, limit in places if node in upstream[place]}
            matter = np.array([limit in downstream for limit in self.limits])
            self.carried[node] = self.high[node] > 0 if self.by_origin else matter

    @property
    def product_tanks(self) -> list[str]:
        """Blending tanks that send only at a standing gauge, to places where no more blending is tracked."""
        return [
            tank
            for tank in self.tanks
            if not self.by_origin
            and all(not k.line.running and k.to not in self.carried for k in self._plant.out_of[tank])
            and not any(k.index in self.priced for k in self._plant.out_of[tank])
        ]

    def without(self, nodes: set[str]) -> Self:
        """With no tracers in these nodes, and no limits on what they hold or send."""
        rest, links = copy.copy(self), self._plant.links
        rest.tanks, rest.mixers = ([node for node in each if node not in nodes] for each in (self.tanks, self.mixers))
        rest.carried = {node: tracers for node, tracers in self.carried.items() if node not in nodes}
        rest.at_end = {tank: limits for tank, limits in self.at_end.items() if tank not in nodes}
        rest.on_line = {line: [] if links[line].port in nodes else limits for line, limits in self.on_line.items()}
        return rest

    def premium(self, line: int) -> Floats:
        """Weights that give what a m³ on this line earns from its tracers."""
        known = [(limit, price) for limit, price in self._premiums.get(line, ()) if limit in self.scale]
        forms = [price * self.scale[limit] * self.form(limit, np.zeros(0))[:, 0] for limit, price in known]
        return np.asarray(sum(forms, np.zeros(self.count)))

    def shares(self, tap: Tapped) -> Floats:
        """For each of its lines, weights that give its volume from the feed's tracers."""
        return np.array([self.scale[limit] * self.form(limit, np.zeros(0))[:, 0] for limit in tap.limits])

    def holds(self, limits: list[Limit], period: Ints) -> Mask:
        """By limit and slot, whether it is in force."""
        return self.in_force[[self.limits.index(limit) for limit in limits]][:, period]

    def usual_premium(self, link: Link) -> Floats | float:
        """By period for a stream, and exact. For a blend, that of a typical one."""
        tracers = self.typical.get(link.port, self.stream.get(link.port))
        return 0.0 if tracers is None or not self._premiums.get(link.index) else self.premium(link.index) @ tracers

    def premium_range(self, link: Link) -> tuple[float, float]:
        """The least and the most by which a blend's premium can exceed the usual one."""
        weights, low, high = self.premium(link.index), self.low[link.port], self.high[link.port]
        ends = np.sort([weights * low, weights * high], axis=0).sum(axis=1)
        least, most = np.sort(weights[high > 0])[[0, -1]] if self.by_origin else ends
        return float(least - self.usual_premium(link)), float(most - self.usual_premium(link))

    def is_linear(self, limit: Limit) -> bool:
        return not self._plant.blending.is_rt70(limit.name)

    def form(self, limit: Limit, tracers: Floats) -> Floats:
        """Weights that give the limit's margin from tracers: exact if it is linear, else the tangent at each column."""
        if not self.by_origin:
            return np.eye(self.count)[:, [self.limits.index(limit)]]
        if self.is_linear(limit):
            return self._raw_margins(limit)[:, None] / self.scale[limit]
        # The slope towards each pure origin, added to the margin, is that origin's blending value.
        here, nudge = self._moments.T @ tracers, 1e-5
        margin = self._rt70_margin(limit, here)
        nudged = self._rt70_margin(limit, here[:, None] + nudge * (self._moments.T[..., None] - here[:, None]))
        slopes = (nudged - margin) / nudge
        # The true slopes cancel at the blend itself. What these leave would keep every round just off spec.
        return np.asarray((margin + slopes - (slopes * tracers).sum(axis=0)) / self.scale[limit])

    def margin(self, limit: Limit, tracers: Floats) -> Floats:
        """By how much each column of tracers meets the limit, over its scale."""
        if not self.by_origin:
            return np.array(tracers[self.limits.index(limit)])
        if self.is_linear(limit):
            return np.asarray(self._raw_margins(limit) @ tracers / self.scale[limit])
        return self._rt70_margin(limit, self._moments.T @ tracers) / self.scale[limit]

    def _rt70_margin(self, limit: Limit, moments: Floats) -> Floats:
        values = self._plant.blending.rt70_value(limit.name, moments)
        return np.asarray(limit.sign * (values - limit.value))

    def _origins_of(self, port: str, hours: list[float]) -> list[int]:
        qualities = [tuple(self._plant.stream_quality(port, hour).items()) for hour in hours]
        origins = {quality: self._origin(dict(quality)) for quality in dict.fromkeys(qualities)}
        return [origins[quality] for quality in qualities]

    def _origin(self, quality: Mapping[str, float]) -> int:
        encoded = self._plant.blending.encode(quality)
        if encoded not in self._origins:
            self._origins.append(encoded)
        return self._origins.index(encoded)

    def _margins_of_origins(self, limit: Limit) -> Floats:
        """Each origin's margin. One that lacks the property cannot reach the limit, and counts as 0."""
        blending = self._plant.blending
        if self.is_linear(limit):
            return np.array([limit.sign * blending.above(limit.name, limit.value, each) for each in self._origins])
        known = np.array([all(tracer in o for tracer in blending.tracers(limit.name)) for o in self._origins])
        return np.where(known, self._rt70_margin(limit, self._moments.T), 0.0)

    def _margin_table(self) -> Floats:
        columns = [self._raw_margins(limit) / self.scale[limit] for limit in self.limits]
        return np.array(columns).reshape(len(self.limits), len(self._origins)).T

    def _breakable(self, limits: list[Limit], origins: list[int]) -> list[Limit]:
        return [
            limit
            for limit in limits
            if origins
            and (self._raw_margins(limit)[origins].min() < 0 or (len(origins) > 1 and not self.is_linear(limit)))
        ]

    def _upstream(self) -> dict[str, set[str]]:
        """For each port, itself and every port whose material reaches it without passing a unit."""
        found = {}
        for port in self._plant.ports:
            seen, waiting = {port}, [port]
            while waiting:
                node = waiting.pop()
                fresh = {link.port for link in self._plant.into[node]} - seen if node in self._nodes else set()
                seen |= fresh
                waiting += fresh
            found[port] = seen
        return found

    def _mixer_order(self) -> list[str]:
        mixers = self._plant.case.mixers
        feeds = {name: [link.port for link in self._plant.into[name] if link.port in mixers] for name in mixers}
        return list(TopologicalSorter(feeds).static_order())
