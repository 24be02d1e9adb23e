"""The blends that mixers make, and each component's share of them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cases.calendars import joined
from cases.plant import Link
from hybrid.schedule.conditions import Flags, Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.tolerances import LEAST_VOLUME, TIME

BLEND_PAUSE = 1.0
"""R19: a run that follows on its line after fewer hours than this belongs to the same blend."""


class Stretch(NamedTuple):
    """The hours of one blend. `recipe` is the one that it had before the horizon, if it began then."""

    start: float
    end: float
    recipe: Mapping[str, float]


def blend_stretches(flows: Flows, link: Link) -> list[Stretch]:
    """The first may lie wholly before the horizon."""
    runs = [(run.start, run.end) for run in flows.runs if run.from_ == link.port and run.to == link.to]
    recipe: Mapping[str, float] = {}
    if blend := link.line.blend:
        recipe, paused = blend.recipe, min(flows.plant.hour(blend.ended), 0.0) if blend.ended else 0.0
        runs.append((paused, paused))
    spans = joined(runs, BLEND_PAUSE - TIME)
    return [Stretch(*span, {} if place else recipe) for place, span in enumerate(spans)]


def feeds_by_component(flows: Flows, mixer: str) -> Iterator[tuple[str, Link, Numbers]]:
    """Each feed's rates as a part of a component. A swing tank's go with its service."""
    for link in flows.plant.into[mixer]:
        if link.port in flows.spells:
            for product in flows.spells[link.port].choices:
                yield product, link, flows.rates[link.index] * flows.during(link.port, product)
        else:
            tank = flows.plant.case.tanks.get(link.port)
            yield (tank and tank.product) or link.port, link, flows.rates[link.index]


class Recipes:
    """One mixer's components through the horizon."""

    def __init__(self, flows: Flows, mixer: str) -> None:
        self._flows, intake = flows, flows.intake[mixer]
        volumes = intake * flows.durations
        self.flowing: Flags = (flows.durations >= TIME) & (volumes > LEAST_VOLUME * flows.conditions.m3)
        """The intervals in which shares mean something."""
        self.shares: dict[str, Numbers] = {}
        for component, _, rates in feeds_by_component(flows, mixer):
            self.shares[component] = self.share(component) + rates / np.where(self.flowing, intake, np.inf)

    def share(self, component: str) -> Numbers:
        return self.shares.get(component, np.zeros(len(self.flowing)))

    def intervals(self, link: Link, start: float, end: float) -> list[int]:
        """Those between two hours in which the mixer flows, with this line in use."""
        span = self._flows.between(start, end)
        counts = (self.flowing & self._flows.in_use[link.index])[span.start : span.stop]
        return [span.start + place for place in np.flatnonzero(counts).tolist()]
