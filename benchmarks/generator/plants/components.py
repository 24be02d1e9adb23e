"""Running tanks, which fill steadily and are drawn at will. Each is sized afterwards, around what was drawn."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from random import Random

from attrs import frozen

from benchmarks.generator.plants.area import Area, DeadEnd, Feed, round_figure
from benchmarks.generator.plants.qualities import Quality, varied


@frozen
class Component:
    name: str
    tank: str
    price: float
    quality: Quality


def component(area: Area, name: str, price: float, quality: Quality, *, split: bool = False) -> Component:
    price, quality = round(price * area.rng.uniform(0.98, 1.02)), varied(area.rng, quality)
    product = area.add("products", name, stock_value=price)
    tank = area.add("tanks", f"C-{name}", product=product, quality=quality, split=split or None)
    return Component(name, tank, price, quality)


def supply(area: Area, stock: Component, feed: Feed | None = None) -> None:
    """Sizes the tank, and gives it a rundown that about matches its use, unless it has a `feed`."""
    rng, drawn, feed = area.rng, drawn_from(area, stock), feed or rundown(area, stock)
    area.line(feed.port, stock.tank)
    area.flow(feed.port, stock.tank, 0, feed.rates)
    gains = list(accumulate((fed - used for fed, used in zip(feed.rates, drawn, strict=True)), initial=0.0))
    swing = max(gains) - min(gains)
    capacity = round_figure(max(swing * rng.uniform(1.45, 1.9), feed.mean * rng.uniform(40, 70)))
    heel = round_figure(capacity / 10)
    volume = round(heel - min(gains) + (capacity - heel - swing) * rng.uniform(0.35, 0.65), 1)
    area.sections["tanks"][stock.tank] |= {"capacity": capacity, "heel": heel, "volume": volume}


def drawn_from(area: Area, stock: Component) -> list[float]:
    """In each hour."""
    lines = [rates for (port, _), rates in area.flows.items() if port == stock.tank]
    if not lines:
        raise DeadEnd
    return [sum(rates) for rates in zip(*lines, strict=True)]


def rundown(area: Area, stock: Component) -> Feed:
    """A steady source of about what was drawn."""
    hours = area.clock.hours
    rate = float(f"{sum(drawn_from(area, stock)) / hours * area.rng.uniform(0.96, 1.04):.3g}")
    source = area.add("sources", f"{stock.name}-rundown", price=stock.price, quality=stock.quality)
    return Feed(source, [rate] * hours, stock.price)


def matched(area: Area, stock: Component, feed: Feed | None) -> Feed | None:
    """The feed, if about as much was drawn. Otherwise its tank would be sized to hide the difference."""
    if feed and not 0.85 <= sum(drawn_from(area, stock)) / sum(feed.rates) <= 1.15:
        raise DeadEnd
    return feed


def shares(weights: Mapping[str, float]) -> dict[str, float]:
    """A recipe that adds up to 1, without the ingredients that have no weight."""
    return {name: weight / sum(weights.values()) for name, weight in weights.items() if weight}


def jittered(rng: Random, recipe: Mapping[str, float], spread: float) -> dict[str, float]:
    return shares({name: share * rng.uniform(1 - spread, 1 + spread) for name, share in recipe.items()})


def cost_of(recipe: Mapping[str, float], stocks: Sequence[Component]) -> float:
    return sum(recipe.get(stock.name, 0) * stock.price for stock in stocks)
