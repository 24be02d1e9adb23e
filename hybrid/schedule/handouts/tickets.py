"""A ticket for each blend: what to draw from which tank, and what it should make."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from cases.plant import ARROW, Plant
from hybrid.schedule.handouts.margins import least_room, margins_at, margins_of
from hybrid.schedule.handouts.rates import rates_between
from hybrid.schedule.records import Blend
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.trace import Trace
from hybrid.schedule.transfer import Transfer

_SAME_SHARE = 0.001


@frozen
class Expected:
    """A property as blended and in the tank afterwards, each with its margin to the nearer limit."""

    name: str
    min: float | None
    max: float | None
    blended: float
    margin: float | None
    """At the blend's worst moment."""
    margin_asked: float | None
    in_tank: float | None
    tank_margin: float | None


@frozen(kw_only=True)
class Ticket:
    number: int
    blend: Blend
    """Its feeds are in order of their component's share."""
    rate: float
    """The mean while it flows."""
    one_recipe: bool
    """If not, the shares are means."""
    levels: tuple[float, float] | None
    """Its tank's, before and after."""
    qualities: tuple[Expected, ...]


def tickets(plant: Plant, trace: Trace) -> list[Ticket]:
    """In order of start. A header with only one component to draw on blends nothing."""
    by_line: dict[str, list[Transfer]] = defaultdict(list)
    for transfer in trace.transfers:
        by_line[transfer.line].append(transfer)
    blenders = {mixer for mixer in plant.case.mixers if _can_blend(plant, mixer)}
    blends = (blend for blend in trace.blends if blend.mixer in blenders and blend.feeds)
    return [_ticket(plant, trace, by_line, number, blend) for number, blend in enumerate(blends, 1)]


def _can_blend(plant: Plant, mixer: str) -> bool:
    tanks = (plant.case.tanks.get(link.port) for link in plant.into[mixer])
    return len(plant.components(mixer)) > 1 or any(tank and tank.products for tank in tanks)


def _ticket(plant: Plant, trace: Trace, by_line: dict[str, list[Transfer]], number: int, blend: Blend) -> Ticket:
    components = [
        [t for feed in blend.feeds if feed.component == name for t in by_line[f"{feed.port}{ARROW}{blend.mixer}"]]
        for name in blend.shares
    ]
    edges, rates = rates_between([by_line[blend.line], *components], blend.start, blend.end)
    hours, intake = np.diff(edges), rates[1:].sum(axis=0)
    flowing = (rates[0] > 0) & (intake > 0) & (hours > TIME)
    feeds = sorted(blend.feeds, key=lambda feed: (-round(blend.shares[feed.component], 6), feed.component, feed.start))
    is_tank = blend.to in plant.case.tanks
    return Ticket(
        number=number,
        blend=evolve(blend, feeds=tuple(feeds)),
        rate=blend.volume / float(hours[rates[0] > 0].sum() or blend.end - blend.start),
        one_recipe=not flowing.any() or bool(np.ptp(rates[1:, flowing] / intake[flowing], axis=1).max() <= _SAME_SHARE),
        levels=(trace.level_at(blend.to, blend.start), trace.level_at(blend.to, blend.end)) if is_tank else None,
        qualities=tuple(_expected(plant, trace, blend)),
    )


def _expected(plant: Plant, trace: Trace, blend: Blend) -> Iterator[Expected]:
    """Those that a spec limits come first. A limit that changes on the way is given where the margin is least."""
    grade = plant.case.products[blend.product].spec if blend.product else {}
    run = Transfer(blend.mixer, blend.to, blend.start, blend.end, blend.volume)
    margins = margins_of(plant, trace, [plant.link[blend.line].line.spec, grade], run)
    in_tank = trace.quality_at(blend.to, blend.end) if blend.to in plant.case.tanks else {}
    tank_margins = list(margins_at(plant, [grade], in_tank, blend.end))
    limits = {(margin.name, margin.side): margin.limit for margin in margins}
    asked = plant.case.mixers[blend.mixer].margins or {}
    for name in sorted(blend.quality, key=lambda name: least_room(margins, name) is None):
        yield Expected(
            name,
            limits.get((name, "min")),
            limits.get((name, "max")),
            blend.quality[name],
            least_room(margins, name),
            asked.get(name) if name in grade else None,
            in_tank.get(name),
            least_room(tank_margins, name),
        )
