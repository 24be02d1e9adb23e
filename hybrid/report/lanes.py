"""What each row of the Gantt charts holds."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from attrs import evolve

from cases.calendars import Span, joined
from cases.plant import Link
from hybrid.amounts import with_currency
from hybrid.report.scene import Scene, arrowed, hover, shortened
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
    colour: str = ""
    """Where it is not that of its state."""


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
        details.append(scene.quality(trace.carried(carried[0])))
        text = _named(carried, scene.figure(sum(t.volume for t in carried)))
        yield _spell(scene, tank, "sending", start, end, details, text)
    yield from _calendar(scene, tank, "outage", scene.plant.outages[tank])


def _receipt(scene: Scene, batch: Batch) -> Spell:
    total = sum(batch.recipe.values())
    details = [f"level {scene.figure(batch.opening)} → {scene.volume(batch.closing)}", scene.quality(batch.quality)]
    if batch.end < batch.release < math.inf:
        details.append(f"release at {scene.when(batch.release)}")
    for origin, volume in sorted(batch.recipe.items(), key=lambda part: -part[1]):
        details.append(f"from {origin}: {scene.volume(volume)} ({volume / (total or 1):.0%})")
    into = (t for link in scene.plant.into[batch.tank] for t in scene.transfers[link.name])
    received = [t for t in into if t.start < batch.end - TIME and t.end > batch.start + TIME]
    details.append(_ships_text(received))
    return _spell(
        scene, batch.tank, "receiving", batch.start, batch.end, details, _named(received, scene.figure(total))
    )


def outlet_lane(scene: Scene, outlet: str) -> Iterator[Spell]:
    plant, surcharge = scene.plant, scene.case.outlets[outlet].surcharge
    slots = zip(plant.fixed_events, plant.fixed_events[1:], strict=False)
    yield from _calendar(scene, outlet, "window", joined(s for s in slots if plant.accepts(outlet, sum(s) / 2)))
    for start, end, carried in _lineups(scene, plant.into[outlet]):
        details = [
            line
            for t in carried
            for line in (f"from {t.from_}: {_flow_text(scene, t)}", scene.quality(scene.trace.carried(t)))
        ]
        text = _named(carried, ", ".join(shortened(t.from_) for t in carried))
        yield _spell(scene, outlet, "delivering", start, end, details, text)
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
        text = _named(carried, scene.rate(sum(t.rate for t in through)))
        details = [f"{arrowed(t.line)}: {_flow_text(scene, t)}" for t in carried]
        yield _spell(scene, node, "in use", start, end, details, text)
    yield from _calendar(scene, node, "outage", plant.outages[node])


def line_lane(scene: Scene, link: Link) -> Iterator[Spell]:
    name = arrowed(link.name)
    for run in _runs_by_ship(scene.transfers[link.name]):
        text = _named([run], scene.figure(run.volume))
        yield _spell(scene, name, "in use", run.start, run.end, [_flow_text(scene, run)], text)
    yield from _calendar(scene, name, "closed", scene.plant.closed[link.index])
    yield from _calendar(scene, name, "pinned", [(p.start, p.end) for p in scene.plant.pins if p.link is link])


def lab_lane(scene: Scene) -> Iterator[Spell]:
    return _calendar(scene, "lab", "window", scene.plant.lab, "samples can be taken")


def _calendar(scene: Scene, name: str, state: str, spans: Iterable[Span], detail: str = "") -> Iterator[Spell]:
    horizon = scene.plant.horizon
    return (_spell(scene, name, state, start, end, [detail]) for start, end in spans if end > 0 and start < horizon)


def _spell(scene: Scene, name: str, state: str, start: float, end: float, details: list[str], text: str = "") -> Spell:
    start, end = scene.inside(start), scene.inside(end)
    return Spell(state, start, end, hover(f"{name}: {state}", [scene.lasting(start, end), *details]), text)


def _lineups(scene: Scene, links: Sequence[Link]) -> Iterator[Lineup]:
    transfers = [transfer for link in links for transfer in scene.transfers[link.name]]
    changes = (scene.inside(hour) for run in _runs_by_ship(transfers) for hour in (run.start, run.end))
    edges = [hour for hour, _ in joined(((hour, hour) for hour in changes), TIME)]
    volumes: list[dict[tuple[str, str, str | None, str | None], float]] = [{} for _ in edges[1:]]
    for transfer in transfers:
        first, last = bisect_right(edges, transfer.start + TIME) - 1, bisect_left(edges, transfer.end - TIME)
        for slot in range(max(first, 0), min(last, len(volumes))):
            hours = min(transfer.end, edges[slot + 1]) - max(transfer.start, edges[slot])
            line = transfer.from_, transfer.to, transfer.cargo, transfer.order
            volumes[slot][line] = volumes[slot].get(line, 0.0) + transfer.rate * hours
    for start, end, by_line in zip(edges, edges[1:], volumes, strict=False):
        if by_line:
            carried = [
                Transfer(from_, to, start, end, volume, cargo=cargo, order=order)
                for (from_, to, cargo, order), volume in by_line.items()
            ]
            yield Lineup(start, end, carried)


def _runs_by_ship(transfers: Iterable[Transfer]) -> Iterator[Transfer]:
    """Runs, cut where one cargo or order gives way to the next."""
    by_ship: dict[tuple[str | None, str | None], list[Transfer]] = {}
    for transfer in transfers:
        by_ship.setdefault((transfer.cargo, transfer.order), []).append(transfer)
    for (cargo, order), own in by_ship.items():
        yield from (evolve(run, cargo=cargo, order=order) for run in runs_of(own))


def _named(transfers: Iterable[Transfer], text: str) -> str:
    """A bar's label: its ships' names where it has any, as both seldom fit."""
    return ", ".join(dict.fromkeys(shortened(name) for t in transfers for name in (t.cargo, t.order) if name)) or text


def _ships_text(transfers: Iterable[Transfer]) -> str:
    names = (f"{kind} {name}" for t in transfers for kind, name in (("cargo", t.cargo), ("order", t.order)) if name)
    return ", ".join(dict.fromkeys(names))


def _flow_text(scene: Scene, transfer: Transfer) -> str:
    parts = scene.volume(transfer.volume), f"mean {scene.rate(transfer.rate)}", _ships_text([transfer])
    return ", ".join(filter(None, parts))


def _level_text(scene: Scene, tank: str, start: float, end: float) -> str:
    before, after = (scene.figure(scene.level_at(tank, hour)) for hour in (start, end))
    return f"level {before if before == after else f'{before} → {after}'} {scene.labels.volume}"
