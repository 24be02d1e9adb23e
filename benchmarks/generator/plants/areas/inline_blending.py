"""Gasoline: components in running tanks, one or two in-line blenders, and certified tanks for each grade."""

from attrs import frozen

from benchmarks.generator.plants.area import Area, Spec, dealt, round_figure
from benchmarks.generator.plants.components import Component, component, cost_of, jittered, shares, supply
from benchmarks.generator.plants.operators import Operator, operate
from benchmarks.generator.plants.qualities import blended
from benchmarks.generator.plants.shipping import lift, load_trucks
from benchmarks.generator.plants.tanks import Farm, farm

PROPERTIES = ("ron", "mon", "rvp", "sulfur", "benzene", "density")
# Price, quality, and weight in the leanest and in the richest grade.
COMPONENTS = {
    "light-naphtha": (470, (72, 70, 76, 3, 1.3, 0.665), (12, 3)),
    "reformate": (625, (101.5, 90, 25, 0.5, 1.6, 0.82), (16, 42)),
    "light-fcc": (565, (93.5, 81, 68, 12, 0.9, 0.69), (26, 10)),
    "alkylate": (640, (96, 93.5, 35, 6, 0, 0.7), (4, 28)),
    "heavy-fcc": (555, (91.5, 80.5, 18, 20, 0.5, 0.79), (28, 4)),
    "butane": (350, (94, 90, 370, 8, 0, 0.58), (2.5, 3.5)),
    "isomerate": (550, (87.5, 85.5, 88, 0.5, 0.05, 0.655), (15, 8)),
    "ether": (760, (115, 100, 40, 2, 0, 0.745), (0, 7)),
    "raffinate": (490, (68, 66, 42, 1, 0.3, 0.69), (5, 0)),
    "toluene": (720, (112, 99, 8, 0.5, 0.2, 0.87), (0, 5)),
}
_GRADES = ("regular", "premium", "super", "export", "midgrade", "racing")
_RICHNESS = (0.0, 0.6, 1.0, 0.15, 0.35, 0.85)
_LIMITS = {"ron": "min", "rvp": "max", "sulfur": "max", "mon": "min", "benzene": "max"}


@frozen
class _Grade:
    tanks: Farm
    recipe: dict[str, float]


def build(area: Area, tanks: int, blenders: int) -> None:
    rng = area.rng
    stocks = [
        component(area, name, price, dict(zip(PROPERTIES, quality, strict=True)), split=blenders > 1)
        for name, (price, quality, _) in list(COMPONENTS.items())[: max(3, round(tanks * rng.uniform(0.36, 0.46)))]
    ]
    left = tanks - len(stocks)
    counts = dealt(left, min(len(_GRADES), max(blenders, left // 2 if left < 6 else round(left / 2.8))))
    recipes = [_recipe(area, stocks, richness) for richness in _RICHNESS[: len(counts)]]
    naphtha = area.main_feed(stocks[0].name, 0, stocks[0].price, stocks[0].quality) if area.upstream else None
    busy = rng.uniform(0.5, 0.75)
    output = naphtha.mean * len(recipes) / sum(r[stocks[0].name] for r in recipes) if naphtha else rng.uniform(200, 420)
    rate = round_figure(output / busy / (blenders if naphtha else 1))
    sides = dict(list(_LIMITS.items())[: rng.randint(3, 5)])
    grades, operators = [], []
    for name, count, recipe in zip(_GRADES, counts, recipes, strict=False):
        cost = round(cost_of(recipe, stocks))
        waits = {"settle": rng.randint(2, 4), "analysis": rng.randint(3, 6)}
        product = area.add("products", name, stock_value=cost + 12, **waits)
        area.specs.append(Spec(sides, [product]))
        quality = blended((recipe.get(stock.name, 0), stock.quality) for stock in stocks)
        filled = farm(area, product, name.upper()[:3], count, rate * rng.uniform(9, 14), quality)
        grades.append(_Grade(filled, recipe))
        price = cost + rng.randint(24, 36)
        operators.append(lift(area, filled, area.add("outlets", f"{name}-lifting", product=product, price=price)))
        if count > 2 and rng.random() < 0.4:
            rack = area.add("outlets", f"{name}-rack", product=product, price=price + 8)
            operators.append(load_trucks(area, filled, rack, filled.batch / 7))
    for number in range(blenders):
        # With grades enough, each blender has one that the other cannot reach.
        served = grades[number : len(grades) - 1 + number] if blenders > 1 and len(grades) > 2 else grades
        operators.append(_blend(area, f"blender-{number + 1}", stocks, served, rate, busy))
    operate(area, operators)
    for stock in stocks:
        supply(area, stock, naphtha if stock is stocks[0] else None)


def _recipe(area: Area, stocks: list[Component], richness: float) -> dict[str, float]:
    ends = {stock.name: COMPONENTS[stock.name][2] for stock in stocks}
    weights = {name: lean + richness * (rich - lean) for name, (lean, rich) in ends.items()}
    return jittered(area.rng, shares({name: weight for name, weight in weights.items() if weight >= 2}), 0.15)


def _blend(area: Area, name: str, stocks: list[Component], grades: list[_Grade], rate: float, busy: float) -> Operator:
    """Fills the nearly empty tank that has waited longest, and rests so as to work a `busy` share of the time."""
    rng, min_run = area.rng, 3
    least, switch_cost = round_figure(0.6 * rate), round_figure(rate * rng.uniform(1.5, 3))
    blender = area.add("mixers", name, min_rate=least, max_rate=round_figure(1.2 * rate), optional=True, cost=1)
    for stock in stocks:
        most = max(0.04, *(grade.recipe.get(stock.name, 0) for grade in grades))
        area.line(stock.tank, blender, running=True, max_rate=round_figure(rate * most * rng.uniform(1.3, 2)))
    for tank in (tank for grade in grades for tank in grade.tanks):
        area.line(blender, tank.name, min_rate=least, min_run=min_run, switch_cost=switch_cost)
    yield (hour := rng.randint(0, 4))
    while hour + min_run <= area.clock.hours:
        low = [(tank, grade) for grade in grades for tank in grade.tanks.idle(hour) if tank.is_low]
        if not low:
            yield (hour := hour + 1)
            continue
        tank, grade = min(low, key=lambda pair: pair[0].free_at)
        hours, recipe = min(int(tank.room / rate), area.clock.hours - hour), jittered(rng, grade.recipe, 0.02)
        tank.receive(blender, hour, [rate] * hours)
        for stock in stocks:
            area.flow(stock.tank, blender, hour, [rate * recipe.get(stock.name, 0)] * hours)
        yield (hour := hour + round(hours / busy))
