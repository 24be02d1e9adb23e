"""Simple rules for filling and drawing tanks. An operator is a generator that yields the hour of its next decision."""

import heapq
from collections.abc import Iterable, Iterator
from itertools import accumulate

from benchmarks.generator.plants.area import Area, DeadEnd, Feed, round_figure
from benchmarks.generator.plants.tanks import Farm, Tank

Operator = Iterator[int]


def operate(area: Area, operators: Iterable[Operator]) -> None:
    """Lets each act in turn until the horizon ends. Within an hour, the one listed first acts first."""
    waiting = [(0, rank, operator) for rank, operator in enumerate(operators)]
    while waiting:
        _, rank, operator = heapq.heappop(waiting)
        hour = next(operator, area.clock.hours)
        if hour < area.clock.hours:
            heapq.heappush(waiting, (hour, rank, operator))


def run_down(area: Area, feed: Feed, tanks: Farm, grade: str | None = None) -> Operator:
    """Fills the roomiest tank to the top, and then the next. A tank changes grade only at its heel."""
    min_run, hour = area.rng.choice([3, 4, 6]), 0
    for tank in tanks:
        area.line(feed.port, tank.name, min_rate=round_figure(0.6 * min(feed.rates)), min_run=min_run)
    while True:
        fit = [tank for tank in tanks.idle(hour) if tank.grade == grade or tank.stock < 0.025 * tank.room]
        hours = sum(total <= fit[0].room for total in accumulate(feed.rates[hour:])) if fit else 0
        if hours < min(min_run, area.clock.hours - hour):
            raise DeadEnd
        fit[0].grade = grade
        fit[0].receive(feed.port, hour, feed.rates[hour : hour + hours])
        yield (hour := hour + hours)


def draw_steadily(area: Area, tanks: Farm, node: str, rate: float, min_run: int) -> Operator:
    """Feeds a node without pause, emptying the oldest tank and then the next. The caller adds the lines."""
    hour = 0
    while True:
        left = area.clock.hours - hour
        if not (ready := tanks.released(hour, rate * min(min_run, left))):
            raise DeadEnd
        tank = ready[0] if hour else min(ready, key=lambda tank: tank.stock)
        if not hour:
            area.sections["lines"][f"{tank.name} -> {node}"]["since"] = area.clock.stamp(-area.rng.randint(2, 30))
        hours = min(int(tank.stock / rate), left)
        tank.send(node, hour, [rate] * hours)
        yield (hour := hour + hours)


def unload(area: Area, source: str, into: Iterable[Tank], start: int, rate: float) -> int:
    """Fills the tanks one after another, and returns the hour at which that ends."""
    for tank in into:
        hours = min(int(tank.room * area.rng.uniform(0.85, 1) / rate), area.clock.hours - start)
        tank.receive(source, start, [rate] * hours)
        start += hours
    return start


def inspect(area: Area, tanks: Farm) -> Operator:
    """Takes one nearly empty tank out of service for a day or more."""
    yield (hour := area.rng.randrange(area.clock.hours // 2))
    while not (low := [tank for tank in tanks.idle(hour) if tank.is_low]):
        yield (hour := hour + 1)
    low[0].free_at = min(hour + area.rng.randrange(24, 24 + area.clock.hours // 4, 4), area.clock.hours)
    low[0].entry["outages"] = [area.clock.period(hour, low[0].free_at)]
