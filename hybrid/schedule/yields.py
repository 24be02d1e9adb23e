"""What each unit makes of its feed, in its mode or from the crudes that reach it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hybrid.schedule.conditions import Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.stirring import Materials
from hybrid.schedule.tracers import Tracers, mix


class Distilled(NamedTuple):
    """R21: a unit with assays in one interval. `crudes` is empty if they are not known."""

    crudes: Mapping[str, float]
    yields: Mapping[str, float]
    cuts: Mapping[str, Tracers | None]
    """Both are by port."""


def distilled(flows: Flows, unit: str, interval: int, leaving: Materials) -> Distilled | None:
    """None if nothing flows into the unit."""
    conditions, period = flows.conditions, flows.period[interval]
    feeds = [link for link in flows.plant.into[unit] if flows.moving[link.index, interval]]
    if not feeds:
        return None
    feed = mix((flows.rates.item(link.index, interval), leaving.get(link.port)) for link in feeds)
    crudes, assays = conditions.tracer_set.crudes(feed), conditions.slates[unit]
    yields, cuts = {}, {}
    for label in flows.plant.case.units[unit].outputs:
        port = f"{unit}.{label}"
        made = [(share, assays[crude][port]) for crude, share in crudes.items() if crude in assays]
        parts = [(share * cut.yields[0].item(period), cut.tracers[period]) for share, cut in made]
        yields[port] = sum(amount for amount, _ in parts)
        cuts[port] = mix(parts) or conditions.streams[period][port]
    return Distilled(crudes, yields, cuts)


def yields(flows: Flows, assayed: Mapping[str, Mapping[int, Distilled]]) -> Iterator[tuple[str, list[Numbers]]]:
    """Each unit's output, with its share of each of the unit's feeds, by interval."""
    for port, own in flows.conditions.yields.items():
        unit, shares = flows.plant.owner[port], [share[flows.period] for share in own]
        if unit in assayed:
            share = np.zeros(len(flows.durations))
            share[list(assayed[unit])] = [each.yields[port] for each in assayed[unit].values()]
            shares = [share] * len(own)
        elif unit in flows.spells:
            for mode, outputs in flows.conditions.slates[unit].items():
                during = flows.during(unit, mode)
                for share, in_mode in zip(shares, outputs[port].yields, strict=True):
                    share[during] = in_mode[flows.period[during]]
        yield port, shares
