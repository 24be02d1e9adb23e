"""What each row of the Gantt charts holds."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from cases.calendars import Span, joined
from cases.plant import Link
from hybrid.amounts import with_currency
from hybrid.report.page import number
from hybrid.report.scene import Scene, arrowed, hover, quality_text, shortened
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.trace import Batch
from hybrid.schedule.transfer import Transfer, runs_of

_STATES = {"settling": "settling", "waiting": "waiting for the lab", "lab": "in the lab", "released": "released"}


class Spell(NamedTuple):
    """A stretch of hours in one state."""

    state: str
    start: float
    end: float
    hover: str
    text: str = ""


class Lineup(NamedTuple):
    """A stretch in which the same lines are in use, with what each carries in it."""

    start: float
    end: float
    carried: list[Transfer]


def tank_lane(scene: Scene, tank: str) -> Iterator[Spell]:
    trace = scene.trace
    for period in trace.periods[tank]:
        if period.state in _STATES:
            holds = _level_text(scene, tank, period.start, period.end)
            yield _spell(scene, tank, _STATES[period.state], period.start, period.end, [holds])
    yield from (_receipt(scene, batch) for batch in scene.batches[tank])
    for start, end, carried in _lineups(scene, scene.plant.out_of[tank]):
        details = [*(f"to {t.to}: {_flow_text(scene, t)}" for t in carried), _level_text(scene, tank, start, end)]
        details.append(quality_text(trace.carried(carried[0])))
        yield _spell(scene, tank, "sending", start, end, details, scene.figure(sum(t.volume for t in carried)))
    yield from _calendar(scene, tank, "outage", scene.plant.outages[tank])


def _receipt(scene: Scene, batch: Batch) -> Spell:
    total = sum(batch.recipe.values())
    details = [f"level {scene.figure(batch.opening)} → {scene.volume(batch.closing)}", quality_text(batch.quality)]
    if batch.end < batch.release < math.inf:
        details.append(f"release at {scene.when(batch.release)}")
    for origin, volume in sorted(batch.recipe.items(), key=lambda part: -part[1]):
        details.append(f"from {origin}: {scene.volume(volume)} ({volume / (total or 1):.0%})")
    return _spell(scene, batch.tank, "receiving", batch.start, batch.end, details, scene.figure(total))


def outlet_lane(scene: Scene, outlet: str) -> Iterator[Spell]:
    plant, surcharge = scene.plant, scene.case.outlets[outlet].surcharge
    slots = zip(plant.fixed_events, plant.fixed_events[1:], strict=False)
    yield from _calendar(scene, outlet, "window", joined(s for s in slots if plant.accepts(outlet, sum(s) / 2)))
    for start, end, carried in _lineups(scene, plant.into[outlet]):
        details = [
            line for t in carried for line in (f"from {t.from_}: {_flow_text(scene, t)}", quality_text(scene.trace.carried(t)))
        ]
        yield _spell(scene, outlet, "delivering", start, end, details, ", ".join(shortened(t.from_) for t in carried))
    if surcharge:
        cost = f"{with_currency(f'{surcharge.cost:g}', scene.case.measures)} more per {scene.labels.volume}"
        yield from _calendar(scene, outlet, "peak hours", plant.peak[outlet], cost)
    yield from _calendar(scene, outlet, "outage", plant.outages[outlet])


def process_lane(scene: Scene, node: str) -> Iterator[Spell]:
    """A source, a unit or a mixer."""
    plant = scene.plant
    links = [link for link in plant.links if node in (link.sender, link.to)]
    for start, end, carried in _lineups(scene, links):
        through = [t for t in carried if t.to == node] or carried
        rate = scene.rate(sum(t.rate for t in through))
        yield _spell(scene, node, "in use", start, end, [f"{arrowed(t.line)}: {_flow_text(scene, t)}" for t in carried], rate)
    yield from _calendar(scene, node, "outage", plant.outages[node])


def line_lane(scene: Scene, link: Link) -> Iterator[Spell]:
    name = arrowed(link.name)
    for run in runs_of(scene.transfers[link.name]):
        yield _spell(scene, name, "in use", run.start, run.end, [_flow_text(scene, run)], scene.figure(run.volume))
    yield from _calendar(scene, name, "closed", scene.plant.closed[link.index])
    yield from _calendar(scene, name, "pinned", [(p.start, p.end) for p in scene.plant.pins if p.link is link])


def lab_lane(scene: Scene) -> Iterator[Spell]:
    return _calendar(scene, "lab", "window", scene.plant.lab, "samples can be taken")


def _calendar(scene: Scene, name: str, state: str, spans: Iterable[Span], detail: str = "") -> Iterator[Spell]:
    horizon = scene.plant.horizon
    return (_spell(scene, name, state, start, end, [detail]) for start, end in spans if end > 0 and start < horizon)


def _spell(scene: Scene, name: str, state: str, start: float, end: float, details: list[str], text: str = "") -> Spell:
    start, end = scene.inside(start), scene.inside(end)
    times = f"{scene.during(start, end)} ({number(end - start)} h)"
    return Spell(state, start, end, hover(f"{name}: {state}", [times, *details]), text)


def _lineups(scene: Scene, links: Sequence[Link]) -> Iterator[Lineup]:
    transfers = [transfer for link in links for transfer in scene.transfers[link.name]]
    changes = (scene.inside(hour) for run in runs_of(transfers) for hour in (run.start, run.end))
    edges = [hour for hour, _ in joined(((hour, hour) for hour in changes), TIME)]
    volumes: list[dict[tuple[str, str], float]] = [{} for _ in edges[1:]]
    for transfer in transfers:
        first, last = bisect_right(edges, transfer.start + TIME) - 1, bisect_left(edges, transfer.end - TIME)
        for slot in range(max(first, 0), min(last, len(volumes))):
            hours = min(transfer.end, edges[slot + 1]) - max(transfer.start, edges[slot])
            line = transfer.from_, transfer.to
            volumes[slot][line] = volumes[slot].get(line, 0.0) + transfer.rate * hours
    for start, end, by_line in zip(edges, edges[1:], volumes, strict=False):
        if by_line:
            yield Lineup(start, end, [Transfer(*line, start, end, volume) for line, volume in by_line.items()])


def _flow_text(scene: Scene, transfer: Transfer) -> str:
    return f"{scene.volume(transfer.volume)}, mean {scene.rate(transfer.rate)}"


def _level_text(scene: Scene, tank: str, start: float, end: float) -> str:
    before, after = (scene.figure(scene.level_at(tank, hour)) for hour in (start, end))
    return f"level {before if before == after else f'{before} → {after}'} {scene.labels.volume}"
