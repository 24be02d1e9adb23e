"""Blenders that make several grades in turn, with a flush between grades. One works shifts; two share components."""

from attrs import frozen

from benchmarks.generator.plants.area import Area, Spec, dealt, round_figure
from benchmarks.generator.plants.areas.slates import Slate, Supply
from benchmarks.generator.plants.berthing import shared
from benchmarks.generator.plants.components import Component, component, cost_of, jittered, matched, supply
from benchmarks.generator.plants.loading import Sale, sell
from benchmarks.generator.plants.operators import Operator, operate
from benchmarks.generator.plants.qualities import blended
from benchmarks.generator.plants.standing import supply_by_road, supply_in_turns
from benchmarks.generator.plants.tanks import Farm, farm

_NIGHTS = "22:00-06:00"
_OFF_SHIFT = ([_NIGHTS], [_NIGHTS, "Sun 06:00-22:00"], [_NIGHTS, "Sat-Sun 06:00-22:00"])
_PAUSE = "04:00-06:00"
"""The operators blend nothing then, so that standing tanks can be swapped. The case does not ask for it."""
_MIN_RUN = 2

Recipe = dict[str, float]


@frozen
class _Grade:
    tanks: Farm
    recipe: Recipe


def build(area: Area, tanks: int, slate: Slate, blenders: int) -> None:
    rng = area.rng
    count = min(len(slate.grades), max(3, round(tanks / 3.3)) if blenders == 1 else max(2, round(tanks / 6)))
    stocks, left = _components(area, slate, count, tanks, split=blenders > 1)
    weights = [{stock.name: slate.ingredients[stock.name].weights[n] for stock in stocks} for n in range(count)]
    recipes = [jittered(rng, each, 0.12) for each in weights]
    mix = jittered(rng, dict.fromkeys(slate.grades[:count], 1.0), 0.5)
    main = stocks[0]
    feed = area.main_feed(main.name, 0, main.price, main.quality) if area.upstream else None
    main_share = sum(share * recipe.get(main.name, 0) for share, recipe in zip(mix.values(), recipes, strict=True))
    output = feed.mean / main_share if feed else rng.uniform(*slate.output)
    closed = rng.choice(_OFF_SHIFT) if blenders == 1 else []
    working = sum(map(bool, area.clock.open_for(closed))) / area.clock.hours
    rate = output / working / rng.uniform(0.5, 0.7)
    grades, sales = [], []
    for (name, share), recipe, number in zip(mix.items(), recipes, dealt(left, count), strict=True):
        cost = round(cost_of(recipe, stocks))
        waits = {"settle": rng.randint(1, 3), "analysis": rng.randint(2, 5)}
        product = area.add("products", name, stock_value=cost + slate.margin[0] // 2, **waits)
        area.specs.append(Spec(slate.sides, [product]))
        quality = blended((recipe.get(stock.name, 0), stock.quality) for stock in stocks)
        filled = farm(area, product, name.upper(), number, rate * rng.uniform(5, 10), quality)
        grades.append(_Grade(filled, recipe))
        sales.append(Sale(filled, cost + rng.randint(*slate.margin), share * output))
    rates = [rate] if blenders == 1 else [0.62 * rate, 0.38 * rate]
    operators = [_blend(area, n, stocks, grades, round_figure(each), closed) for n, each in enumerate(rates, 1)]
    operate(area, [*sell(area, sales), *operators])
    for stock in stocks:
        own, way = matched(area, stock, feed) if stock is main else None, slate.ingredients[stock.name].supply
        if way is Supply.ROAD:
            supply_by_road(area, stock)
        else:
            (supply_in_turns if way is Supply.PAIR else supply)(area, stock, own)


def build_to_recipes(area: Area, tanks: int, slate: Slate) -> None:
    """With one recipe for each blend, limits on its shares, a margin, a least batch and safe stocks."""
    build(area, tanks, slate, blenders=1)
    rng, vessels, blender = area.rng, area.sections["tanks"], next(iter(area.sections["mixers"]))
    area.sections["mixers"][blender] |= {"fixed_recipe": True, "margins": {"ron": rng.choice([0.1, 0.2, 0.3])}}
    feeds = {vessels[port]["product"]: rates for (port, to), rates in area.flows.items() if to == blender}
    for grade in dict.fromkeys(vessels[to]["product"] for port, to in area.flows if port == blender):
        own = [name for name, tank in vessels.items() if tank["product"] == grade]
        made = [(hour, rate) for name in own for hour, rate in enumerate(area.flows.get((blender, name), ())) if rate]
        seen = {name: [rates[hour] / rate for hour, rate in made] for name, rates in feeds.items()}
        used = sorted((name for name in seen if min(seen[name])), key=lambda name: -max(seen[name]))
        shares = {used[0]: {"min": round(0.8 * min(seen[used[0]]), 2)}}
        shares |= {name: {"max": round(1.25 * max(seen[name]) + 0.005, 2)} for name in rng.sample(used[1:], 1)}
        for line in (area.sections["lines"][f"{blender} -> {name}"] for name in own):
            line |= {"shares": shares, "min_volume": round(0.95 * _MIN_RUN * made[0][1])}
        stock = round_figure(sum(vessels[name]["capacity"] for name in own) * rng.uniform(0.2, 0.35))
        area.sections["products"][grade]["safe"] = {"min": stock, "cost": rng.randint(1, 3)}
    for tank in (tank for tank in vessels.values() if tank["product"] in feeds):
        low, high = (round_figure(share * tank["capacity"]) for share in (0.25, 0.85))
        tank["safe"] = {"min": low, "max": high, "cost": rng.randint(1, 3)}


def _components(area: Area, slate: Slate, grades: int, tanks: int, *, split: bool) -> tuple[list[Component], int]:
    """Those that the grades use, as far as the tanks go, and how many tanks that leaves."""
    stocks, left, kept = [], tanks, max(2 * grades, round(0.55 * tanks) if tanks > 10 else 0)
    for name, ingredient in slate.ingredients.items():
        needs = 1 + (ingredient.supply is Supply.PAIR)
        if any(ingredient.weights[:grades]) and left - needs >= kept:
            quality = dict(zip(slate.properties, ingredient.quality, strict=True))
            stocks.append(component(area, name, ingredient.price, quality, split=split))
            left -= needs
    return stocks, left


def _blend(
    area: Area, number: int, stocks: list[Component], grades: list[_Grade], rate: float, closed: list[str]
) -> Operator:
    """Fills a nearly empty tank of the grade that is shortest, to the top or until the shift ends."""
    rng, clock, least = area.rng, area.clock, round_figure(0.55 * rate)
    down = rng.randrange(clock.hours - 24)
    outages = [clock.period(down, down + 24)] if number > 1 else []
    limits = {"min_rate": least, "max_rate": round_figure(1.2 * rate), "optional": True}
    blender = area.add("mixers", f"blender-{number}", cost=number, outages=outages or None, **limits)
    for stock in stocks:
        doses = [rate * grade.recipe[stock.name] for grade in grades if stock.name in grade.recipe]
        most = round_figure(max(doses) * rng.uniform(1.3, 2))
        area.line(stock.tank, blender, running=True, min_rate=round_figure(0.3 * min(doses)), max_rate=most)
    flush = shared(area, f"blender-{number}-grade", rng.randint(1, 3), rate * rng.uniform(1.5, 4))
    for grade in grades:
        flush.users.append([f"{blender} -> {tank.name}" for tank in grade.tanks])
        for tank in grade.tanks:
            area.line(blender, tank.name, min_rate=least, min_run=_MIN_RUN, closed=closed or None)
    open_for, hour = clock.open_for([*closed, *outages, _PAUSE]), 0
    while True:
        low = [(tank, grade) for grade in grades for tank in grade.tanks.idle(hour) if tank.is_low]
        if not low or open_for[hour] < 2 * _MIN_RUN:
            yield (hour := hour + 1)
            continue
        tank, grade = min(low, key=lambda pair: pair[1].tanks.fullness)
        hours, recipe = min(int(tank.room / rate), open_for[hour]), jittered(rng, grade.recipe, 0.02)
        tank.receive(blender, hour, [rate] * hours)
        for stock in stocks:
            if stock.name in recipe:
                area.flow(stock.tank, blender, hour, [rate * recipe[stock.name]] * hours)
        yield (hour := hour + hours + flush.changeover)
