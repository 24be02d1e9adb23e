"""Operators who share berths, pumps and pipelines: first come, first served, with a changeover after each turn."""

import math
from collections.abc import Callable, Generator, Sequence

from attrs import define, field

from benchmarks.generator.plants.area import Area, Call, Entry, round_figure
from benchmarks.generator.plants.tanks import Tank

_LONGEST_QUEUE = 18
"""Hours. A ship that would wait longer is taken to have come later."""


@define(eq=False)
class Shared:
    """A piece of equipment. `users` is the list in its entry in the case."""

    users: list[str | list[str]]
    changeover: int
    free_at: int = 0
    queue: list[object] = field(factory=list)


def shared(area: Area, name: str, changeover: int, cost: float) -> Shared:
    users: list[str | list[str]] = []
    area.add("equipment", name, users=users, changeover=changeover, changeover_cost=round_figure(cost))
    return Shared(users, changeover)


def wait_for(
    pieces: Sequence[Shared], hour: int, can_work: Callable[[int], object]
) -> Generator[int, None, tuple[int, int]]:
    """Returns the hour at which the tanks and all the pieces are ready, and how long it queued for the pieces."""
    ticket, since = object(), None
    while True:
        able = can_work(hour)
        if able and since is None:
            since = hour
            for piece in pieces:
                piece.queue.append(ticket)
        if since is not None and (not able or all(p.queue[0] is ticket and p.free_at <= hour for p in pieces)):
            for piece in pieces:
                piece.queue.remove(ticket)
            if able:
                return hour, min(hour - since, _LONGEST_QUEUE)
            since = None
        yield (hour := hour + 1)


def hand_over(pieces: Sequence[Shared], hour: int) -> None:
    for piece in pieces:
        piece.free_at = hour + piece.changeover


def discharge(area: Area, source: str, tanks: Sequence[Tank], start: int, rate: float, min_run: int) -> int:
    """Fills the tanks in one stretch, and returns the hour at which that ends."""
    for tank in tanks:
        hours = min(int(tank.room * area.rng.uniform(0.8, 1) / rate), area.clock.hours - start)
        if hours >= min_run:
            tank.receive(source, start, [rate] * hours)
            start += hours
    return start


def load(
    area: Area, tanks: Sequence[Tank], outlet: str, start: int, wanted: float, rate: float, min_run: int
) -> tuple[int, float]:
    """Draws on the tanks in one stretch. Returns the hour at which that ends, and the volume."""
    volume = 0.0
    for tank in tanks:
        hours = min(int(tank.stock / rate), math.ceil((wanted - volume) / rate), area.clock.hours - start)
        if hours >= min_run:
            tank.send(outlet, start, [rate] * hours)
            start, volume = start + hours, volume + rate * hours
    return start, volume


def book(area: Area, node: str, span: tuple[int, int], queued: int, volume: float, terms: Entry) -> None:
    """Notes a ship's call. Larger ships cost more to keep waiting."""
    rng = area.rng
    terms = terms | {"demurrage": round_figure(rng.uniform(6, 9) * math.sqrt(volume))}
    leeway = rng.uniform(2, 12), rng.uniform(0, 6), rng.uniform(14, 40)
    area.calls.append(Call(node, *span, queued, volume, terms, *leeway))
