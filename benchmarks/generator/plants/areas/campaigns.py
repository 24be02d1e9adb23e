"""Solvents: one column makes its grades in campaigns. Each way to run it is a unit, and they share one piece."""

from attrs import frozen

from benchmarks.generator.plants.area import Area, Spec, dealt, round_figure
from benchmarks.generator.plants.berthing import shared
from benchmarks.generator.plants.components import Component, component, matched, supply
from benchmarks.generator.plants.loading import Sale, sell
from benchmarks.generator.plants.operators import Operator, operate
from benchmarks.generator.plants.qualities import varied
from benchmarks.generator.plants.tanks import Farm, Tank, farm

_FLASH_POINTS = (42, 47, 52, 57, 62, 67, 72, 77)
_FEED_PRICE, _BOTTOMS_PRICE = 600, 560
_LOADING_CLOSED = ((), ("22:00-06:00",), ("20:00-06:00", "Sun 06:00-20:00"))


@frozen
class _Cut:
    port: str
    share: float
    tanks: Farm


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    stock = component(area, "solvent-feed", _FEED_PRICE, {"flash": 50})
    feed = area.main_feed(stock.name, 0, stock.price, stock.quality) if area.upstream else None
    throughput = feed.mean if feed else rng.uniform(20, 70)
    rate = round_figure(throughput / rng.uniform(0.62, 0.9))
    counts = dealt(tanks - 1, min(len(_FLASH_POINTS), (tanks - 1) // 2))
    grades = iter(zip(_FLASH_POINTS, counts, strict=False))
    sizes = dealt(len(counts), max(3, (len(counts) + 1) // 2))
    modes = dict(_mode(area, n, rate, [next(grades) for _ in range(size)]) for n, size in enumerate(sizes, 1))
    cuts = [cut for own in modes.values() for cut in own]
    for cut, heavier in zip(cuts, [*cuts[1:], None], strict=True):
        # A little of a cut may go to the next grade, as far as its spec allows.
        for tank in [*cut.tanks, *(heavier.tanks.tanks[:1] if heavier else [])]:
            area.line(cut.port, tank.name, min_rate=round_figure(0.6 * rate * cut.share))
    values = [area.sections["products"][cut.tanks.product]["stock_value"] for cut in cuts]
    sales = [
        Sale(cut.tanks, value + rng.randint(30, 60), throughput * cut.share / len(modes))
        for cut, value in zip(cuts, values, strict=True)
    ]
    operate(area, [*sell(area, sales, rng.choice(_LOADING_CLOSED)), _run_column(area, stock, modes, rate)])
    supply(area, stock, matched(area, stock, feed))


def _mode(area: Area, number: int, rate: float, grades: list[tuple[int, int]]) -> tuple[str, list[_Cut]]:
    """A unit with a cut for each grade, given by its flash point and its number of tanks."""
    rng, name, outputs, cuts = area.rng, f"column-mode-{number}", {}, []
    for output, (flash, count) in zip(("top", "side"), grades, strict=False):
        share, quality = round(rng.uniform(0.55, 0.8) / len(grades), 2), varied(rng, {"flash": flash}, 1)
        waits = {"settle": rng.randint(1, 4), "analysis": rng.randint(2, 6)}
        product = area.add("products", f"solvent-{flash}", stock_value=rng.randint(700, 800), **waits)
        area.specs.append(Spec({"flash": "min max"}, [product]))
        tanks = farm(area, product, f"D{flash}", count, rate * share * rng.uniform(14, 24), quality)
        outputs[output] = {"yield": share, "quality": quality}
        cuts.append(_Cut(f"{area.prefix}{name}.{output}", share, tanks))
    outputs["bottoms"] = {"yield": round(1 - sum(cut.share for cut in cuts), 2)}
    limits = {"min_rate": round_figure(0.75 * rate), "max_rate": round_figure(1.12 * rate), "optional": True}
    return area.add("units", name, cost=rng.randint(8, 16), outputs=outputs, **limits), cuts


def _run_column(area: Area, stock: Component, modes: dict[str, list[_Cut]], rate: float) -> Operator:
    """Runs the mode whose grade is shortest, until the tanks that were at least half empty are full."""
    rng, hour, min_run = area.rng, 0, area.rng.choice([6, 8])
    column = shared(area, "column", rng.randint(2, 5), rate * rng.uniform(15, 40))
    bottoms = area.add("outlets", "column-bottoms", price=_BOTTOMS_PRICE)
    for unit in modes:
        column.users.append(unit)
        area.line(stock.tank, unit, running=True, min_rate=round_figure(0.75 * rate), min_run=min_run)
        area.line(f"{unit}.bottoms", bottoms)

    def room(cut: _Cut) -> list[tuple[Tank, int]]:
        return [(tank, int(tank.room / (rate * cut.share))) for tank in cut.tanks.idle(hour) if tank.room > tank.stock]

    while True:
        lasts = {unit: min(sum(hours for _, hours in room(cut)) for cut in cuts) for unit, cuts in modes.items()}
        if not (possible := [unit for unit in modes if lasts[unit] >= min_run]):
            yield (hour := hour + 1)
            continue
        unit = min(possible, key=lambda unit: min(cut.tanks.fullness for cut in modes[unit]))
        hours = min(lasts[unit], area.clock.hours - hour)
        area.flow(stock.tank, unit, hour, [rate] * hours)
        area.flow(f"{unit}.bottoms", bottoms, hour, [rate * (1 - sum(cut.share for cut in modes[unit]))] * hours)
        for cut in modes[unit]:
            done = 0
            for tank, most in room(cut):
                if part := min(most, hours - done):
                    tank.receive(cut.port, hour + done, [rate * cut.share] * part)
                    done += part
        yield (hour := hour + hours + column.changeover)
