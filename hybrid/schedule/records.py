"""What mixers and units with assays make, as records for those who read a schedule."""

from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np
from attrs import frozen

from cases.model import Limits
from cases.plant import Link
from hybrid.schedule.blends import blend_stretches, feeds_by_component
from hybrid.schedule.flows import Flows
from hybrid.schedule.in_force import spec_at
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Transfer


@frozen(kw_only=True)
class Feed:
    """What one port gives to a blend. `hours` are those in which it flows, and `share` is of the whole blend."""

    component: str
    port: str
    start: float
    end: float
    hours: float
    volume: float
    share: float

    @property
    def rate(self) -> float:
        """Per hour, while it flows."""
        return self.volume / self.hours


@frozen(kw_only=True)
class Blend:
    """A run on a line out of a mixer, with any that follow on that line after less than an hour."""

    mixer: str
    line: str
    to: str
    product: str | None
    """That of the tank or outlet `to`."""
    start: float
    end: float
    volume: float
    shares: Mapping[str, float]
    """By component, over the whole blend."""
    feeds: tuple[Feed, ...]
    quality: Mapping[str, float]
    """Of all of it mixed."""
    spec: Mapping[str, Limits]
    """The tightest of the line's and the product's as it ends, without the mixer's margins."""


@frozen(kw_only=True)
class Slate:
    """A stretch of hours in which a unit with assays runs one mixture of crudes. Outputs go by their own names."""

    start: float
    end: float
    volume: float
    crudes: Mapping[str, float]
    yields: Mapping[str, float]
    qualities: Mapping[str, Mapping[str, float]]


def blends(flows: Flows, mixing: Mixing) -> Iterator[Blend]:
    """Those that carry anything."""
    plant = flows.plant
    for link in (link for mixer in plant.case.mixers for link in plant.out_of[mixer]):
        for stretch in blend_stretches(flows, link):
            runs = [run for run in flows.runs if run.line == link.name and stretch.start <= run.start < stretch.end]
            if (volume := sum(run.volume for run in runs)) <= flows.nothing:
                continue
            start, end = runs[0].start, stretch.end
            feeds, shares = tuple(_feeds(flows, link, start, end, volume)), dict[str, float]()
            for feed in feeds:
                shares[feed.component] = shares.get(feed.component, 0.0) + feed.share
            yield Blend(
                mixer=link.port,
                line=link.name,
                to=link.to,
                product=flows.product_name(link.to, end - TIME),
                start=start,
                end=end,
                volume=volume,
                shares=shares,
                feeds=feeds,
                quality=mixing.carried(Transfer(link.port, link.to, start, end, volume))[0],
                spec=spec_at(plant, end - TIME, link.line.spec, flows.product(link.to, end - TIME).spec),
            )


def _feeds(flows: Flows, link: Link, start: float, end: float, whole: float) -> Iterator[Feed]:
    """A mixer that splits gives each line its part of every feed."""
    span = np.array(flows.between(start, end), dtype=int)
    sent = flows.outflow[link.port][span]
    part = flows.rates[link.index, span] / np.where(sent > 0, sent, np.inf)
    for component, feed, rates in feeds_by_component(flows, link.port):
        volumes = rates[span] * part * flows.durations[span]
        if (volume := float(volumes.sum())) > flows.tolerance:
            flowing = span[volumes > 0]
            yield Feed(
                component=component,
                port=feed.port,
                start=flows.events[flowing[0]],
                end=flows.events[flowing[-1] + 1],
                hours=float(flows.durations[flowing].sum()),
                volume=volume,
                share=volume / whole,
            )


def slates(flows: Flows, mixing: Mixing, unit: str) -> Iterator[Slate]:
    assayed = mixing.assayed[unit]

    def rounded(interval: int) -> list[dict[str, float]] | None:
        if (each := assayed.get(interval)) is None:
            return None
        figures = each.crudes, each.yields, *map(mixing.decode, each.cuts.values())
        return [{name: round(value, 6) for name, value in by_name.items()} for by_name in figures]

    lasting = np.flatnonzero(flows.durations >= TIME).tolist()
    for alike, group in groupby(lasting, rounded):
        if alike is not None:
            intervals = list(group)
            start, end, first = flows.events[intervals[0]], flows.events[intervals[-1] + 1], assayed[intervals[0]]
            outputs = {label: f"{unit}.{label}" for label in flows.plant.case.units[unit].outputs}
            yield Slate(
                start=start,
                end=end,
                volume=flows.volume(flows.intake[unit], start, end),
                crudes=first.crudes,
                yields={label: first.yields[port] for label, port in outputs.items()},
                qualities={label: mixing.decode(first.cuts[port]) for label, port in outputs.items()},
            )
