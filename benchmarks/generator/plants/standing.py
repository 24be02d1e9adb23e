"""Component tanks that cannot send while they receive. They are filled, and then sized, around what was drawn."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from benchmarks.generator.plants.area import Area, DeadEnd, Entry, Feed, round_figure
from benchmarks.generator.plants.components import Component, drawn_from, rundown

_SETTLE = 2
_SHORTEST_TURN = 8
_DELIVERY = 3


def supply_in_turns(area: Area, stock: Component, feed: Feed | None = None) -> None:
    """Adds a second tank. The rundown fills one while the other is drawn, and they swap when nothing is blended."""
    feed, drawn = feed or rundown(area, stock), drawn_from(area, stock)
    pair = stock.tank, area.add("tanks", f"C-{stock.name}-2", **area.sections["tanks"][stock.tank])
    draws = {to: area.flows.pop((port, to)) for port, to in list(area.flows) if port == stock.tank}
    for to, entry in _make_standing(area, stock).items():
        area.line(pair[1], to, **entry)
    for tank in pair:
        area.line(feed.port, tank, min_rate=round_figure(0.6 * min(feed.rates)), min_run=_SHORTEST_TURN - 2)
    for turn, (start, end) in enumerate(pairwise(_swaps(area, feed, drawn))):
        area.flow(feed.port, pair[1 - turn % 2], start, feed.rates[start:end])
        for to, rates in draws.items():
            area.flow(pair[turn % 2], to, start, rates[start:end])
    _size(area, pair)


def supply_by_road(area: Area, stock: Component) -> None:
    """It is bought at will. A lot is delivered once that much is used, when nothing is blended."""
    drawn, hours = drawn_from(area, stock), area.clock.hours
    _make_standing(area, stock)
    rate = round_figure(sum(drawn) / hours * area.rng.uniform(50, 90) / _DELIVERY)
    most = round_figure(1.2 * rate)
    source = area.add("sources", f"{stock.name}-trucks", max_rate=most, price=stock.price, quality=stock.quality)
    area.line(source, stock.tank, min_rate=round_figure(0.4 * rate), min_run=1)
    hour, bought = 0, 0.0
    while hour + _DELIVERY <= hours:
        if sum(drawn[:hour]) - bought >= rate * _DELIVERY and not any(drawn[hour : hour + _DELIVERY + _SETTLE]):
            area.flow(source, stock.tank, hour, [rate] * _DELIVERY)
            hour, bought = hour + _DELIVERY, bought + rate * _DELIVERY
        else:
            hour += 1
    _size(area, [stock.tank])


def _make_standing(area: Area, stock: Component) -> dict[str, Entry]:
    """Returns the tank's lines, by their destination."""
    area.sections["products"][area.prefix + stock.name]["settle"] = _SETTLE
    out = f"{stock.tank} -> "
    lines = {line.removeprefix(out): entry for line, entry in area.sections["lines"].items() if line.startswith(out)}
    for entry in lines.values():
        del entry["running"]
    return lines


def _swaps(area: Area, feed: Feed, drawn: list[float]) -> list[int]:
    """The horizon's ends, and between them the pauses at which the tank that is drawn is nearest to empty."""
    hours = area.clock.hours
    pauses = [hour for hour in range(hours - _SHORTEST_TURN) if not any(drawn[hour : hour + _SETTLE])]
    fed, used = (list(accumulate(rates, initial=0.0)) for rates in (feed.rates, drawn))
    held = feed.mean * area.rng.uniform(8, 16) + max(out - into for into, out in zip(fed, used, strict=True))
    swaps, other = [0], 0.0
    while used[-1] - used[start := swaps[-1]] > held:
        left = {hour: held - used[hour] + used[start] for hour in pauses if hour >= start + _SHORTEST_TURN}
        if not left:
            break
        swaps.append(end := min(left, key=lambda hour: abs(left[hour])))
        held, other = other + fed[end] - fed[start], left[end]
    if len(swaps) < 2:
        raise DeadEnd
    return [*swaps, hours]


def _size(area: Area, tanks: Sequence[str]) -> None:
    """Gives them one capacity, a little more than the widest swing."""
    gains = {}
    for tank in tanks:
        lines = [
            [rate if to == tank else -rate for rate in rates]
            for (port, to), rates in area.flows.items()
            if tank in (port, to)
        ]
        gains[tank] = list(accumulate(map(sum, zip(*lines, strict=True)), initial=0.0))
    capacity = round_figure(max(max(each) - min(each) for each in gains.values()) * area.rng.uniform(1.25, 1.5))
    heel = round_figure(0.08 * capacity)
    for tank, each in gains.items():
        spare = capacity - heel - max(each) + min(each)
        volume = round(heel - min(each) + spare * area.rng.uniform(0.3, 0.7), 2)
        switch_cost = round_figure(3 * capacity**0.5)
        area.sections["tanks"][tank] |= {
            "capacity": capacity,
            "heel": heel,
            "volume": volume,
            "switch_cost": switch_cost,
        }
