"""Solvents: a column with a mode for each grade. Each grade has a tank of its own, and the rest swing between them."""

from benchmarks.generator.plants.area import Area, DeadEnd, Entry, Spec, round_figure
from benchmarks.generator.plants.components import Component, component, supply
from benchmarks.generator.plants.operators import Operator, operate
from benchmarks.generator.plants.qualities import varied
from benchmarks.generator.plants.shipping import lift
from benchmarks.generator.plants.tanks import Farm, Tank, farm

_FLASH_POINTS = (42, 52, 62, 72)
_FEED_PRICE, _BOTTOMS_PRICE = 600, 560
_DREGS = 0.03
"""Of its capacity: what a swing tank may hold above its heel as it changes."""
_TANK_CHANGEOVER = 3


def build(area: Area, tanks: int) -> None:
    rng, stock = area.rng, component(area, "solvent-feed", _FEED_PRICE, {"flash": 50})
    rate, waits = round_figure(rng.uniform(30, 90)), {"settle": rng.randint(1, 4), "analysis": rng.randint(2, 6)}
    size, modes, own = rate * rng.uniform(11, 16), {}, {}
    for flash in _FLASH_POINTS[: min(max(tanks // 2 - 1, 2), len(_FLASH_POINTS))]:
        share, quality = round(rng.uniform(0.55, 0.8), 2), varied(rng, {"flash": flash}, 1)
        grade = area.add("products", f"solvent-{flash}", stock_value=rng.randint(700, 800), **waits)
        area.specs.append(Spec({"flash": "min max"}, [grade]))
        outputs = {"top": {"yield": share, "quality": quality}, "bottoms": {"yield": round(1 - share, 2)}}
        modes[grade] = {"cost": rng.randint(8, 16), "min_run": rng.choice([4, 6]), "outputs": outputs}
        (own[grade],) = farm(area, grade, f"D{flash}", 1, size, quality, empty=rng.randint(0, 1))
        own[grade].grade = grade
    swings = [_swing(area, number, modes, size) for number in range(1, tanks - len(modes))]
    farms = {grade: Farm(grade, [tank, *swings], 1) for grade, tank in own.items()}
    limits = {"min_rate": round_figure(0.75 * rate), "max_rate": round_figure(1.12 * rate), "optional": True}
    changes = {"changeover": rng.randint(2, 4), "changeover_cost": round_figure(rate * rng.uniform(15, 40))}
    column = area.add("units", "column", outputs={"top": {}, "bottoms": {}}, modes=modes, **limits, **changes)
    operators = []
    for grade, each in farms.items():
        price = area.sections["products"][grade]["stock_value"] + rng.randint(30, 60)
        outlet = area.add("outlets", f"{grade}-loading", product=grade, price=price)
        operators.append(lift(area, each, outlet, every=rng.randint(14, 20) * len(modes), grade=grade))
        for tank in each:
            mode = None if tank in swings else grade
            area.line(f"{column}.top", tank.name, min_rate=round_figure(0.35 * rate), mode=mode)
    operate(area, [*operators, _run_column(area, stock, column, farms, rate)])
    if all(tank.grade == tank.entry["product"] for tank in swings):
        raise DeadEnd
    supply(area, stock)


def _swing(area: Area, number: int, modes: dict[str, Entry], size: float) -> Tank:
    grade = area.rng.choice(list(modes))
    quality = modes[grade]["outputs"]["top"]["quality"]
    (tank,) = farm(area, grade, f"SWING{number}", 1, size, quality, empty=number % 2, heel_share=0.03)
    tank.grade, entry = grade, tank.entry
    entry |= {"products": list(modes), "change_below": round(entry["heel"] + _DREGS * entry["capacity"], 1)}
    entry |= {"changeover": _TANK_CHANGEOVER, "changeover_cost": 2 * entry["switch_cost"]}
    return tank


def _run_column(area: Area, stock: Component, column: str, farms: dict[str, Farm], rate: float) -> Operator:
    """Makes the grade that is shortest, into the roomiest tank that serves it or is ready to."""
    unit, bottoms, hour = area.sections["units"][column], area.add("outlets", "bottoms", price=_BOTTOMS_PRICE), 0
    area.line(stock.tank, column, running=True)
    area.line(f"{column}.bottoms", bottoms)

    def can_take(tank: Tank, grade: str) -> bool:
        can_change = tank.level <= tank.entry.get("change_below", 0) and tank.free_at + _TANK_CHANGEOVER <= hour
        return (tank.grade == grade or can_change) and tank.room >= rate * unit["modes"][grade]["min_run"]

    while True:
        options = [(grade, tank) for grade in farms for tank in farms[grade].idle(hour) if can_take(tank, grade)]
        if not options:
            yield (hour := hour + 1)
            continue
        grade, tank = min(options, key=lambda pair: sum(t.stock for t in farms[pair[0]] if t.grade == pair[0]))
        share = unit["modes"][grade]["outputs"]["top"]["yield"]
        hours, tank.grade = min(int(tank.room / (rate * share)), area.clock.hours - hour), grade
        area.flow(stock.tank, column, hour, [rate] * hours)
        area.flow(f"{column}.bottoms", bottoms, hour, [rate * (1 - share)] * hours)
        tank.receive(f"{column}.top", hour, [rate * share] * hours)
        area.states[column, hour] = {"mode": grade}
        if "products" in tank.entry:
            area.states[tank.name, hour] = {"product": grade}
        yield (hour := hour + hours + unit["changeover"])
