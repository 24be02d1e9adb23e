"""Fuel oil: residue and cutters are pumped in turn into a blend tank, whose specs have two sides."""

import math

from benchmarks.generator.plants.area import Area, Spec, dealt, round_figure
from benchmarks.generator.plants.components import Component, component, cost_of, jittered, shares, supply
from benchmarks.generator.plants.operators import Operator, operate, run_down
from benchmarks.generator.plants.qualities import blended, varied
from benchmarks.generator.plants.shipping import Berth, lift
from benchmarks.generator.plants.tanks import Farm, farm

_RESIDUE = {"viscosity": 8000, "sulfur": 3.5, "density": 1.0}
_GASOIL = {"viscosity": 2.6, "sulfur": 0.1, "density": 0.845}
# Price, quality, and weight among the cutters.
_CUTTERS = {
    "cycle-oil": (540, {"viscosity": 3, "sulfur": 0.6, "density": 0.915}, 18),
    "slurry": (360, {"viscosity": 150, "sulfur": 1.4, "density": 1.05}, 8),
    "heavy-gasoil": (500, {"viscosity": 25, "sulfur": 1.8, "density": 0.92}, 8),
}
_RESIDUE_SHARES = {"ifo-380": 0.7, "ifo-180": 0.61, "ifo-80": 0.5, "ifo-30": 0.36}

Recipe = dict[str, float]


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    quality = varied(rng, _RESIDUE)
    feed = area.main_feed("vacuum-residue", rng.uniform(60, 130), rng.randint(325, 350), quality)
    size = feed.mean * rng.uniform(30, 44)
    product = area.add("products", "residue", stock_value=feed.price)
    residue = farm(area, product, "VR", 2 + (tanks > 10), 1.2 * size, quality, empty=1)
    cutters = [component(area, name, *_CUTTERS[name][:2]) for name in list(_CUTTERS)[: min(3, (tanks - 1) // 3)]]
    gasoil = area.add("sources", "gasoil-cutter", max_rate=round_figure(size / 12), price=640, quality=_GASOIL)
    ingredients = [Component("residue", "", feed.price, quality), *cutters, Component("gasoil", gasoil, 640, _GASOIL)]
    left = tanks - len(residue.tanks) - len(cutters)
    sides = {"viscosity": "min max", "sulfur": "max", "density": rng.choice(["max", "min max"])}
    grades, operators, jetty = [], [run_down(area, feed, residue)], Berth(area.prefix + "jetty")
    for name, count in zip(_RESIDUE_SHARES, dealt(left, min(4, max(1, round(left / 2.6)))), strict=False):
        thinners = shares({cutter.name: _CUTTERS[cutter.name][2] for cutter in cutters} | {"gasoil": 5})
        recipe = {thinner: share * (1 - _RESIDUE_SHARES[name]) for thinner, share in thinners.items()}
        recipe = jittered(rng, {"residue": _RESIDUE_SHARES[name]} | recipe, 0.06)
        cost = round(cost_of(recipe, ingredients))
        product = area.add("products", name, settle=rng.randint(3, 6), analysis=rng.randint(2, 4), stock_value=cost + 8)
        area.specs.append(Spec(sides, [product]))
        mixed = blended((recipe[part.name], part.quality) for part in ingredients)
        filled = farm(area, product, f"B{name[4:]}", count, size * rng.uniform(0.9, 1.3), mixed)
        grades.append((filled, recipe))
        barges = area.add("outlets", f"barges-{name[4:]}", product=product, price=cost + rng.randint(20, 32))
        operators.append(lift(area, filled, barges, berth=jetty))
    operate(area, [*operators, _blend(area, residue, ingredients[1:], grades)])
    for cutter in cutters:
        supply(area, cutter)


def _blend(area: Area, residue: Farm, cutters: list[Component], grades: list[tuple[Farm, Recipe]]) -> Operator:
    """Makes a batch as soon as there is residue and a nearly empty tank: the residue first, then each cutter."""
    main_rate = round_figure(residue.batch / 8)
    pumps = {cutter.name: round_figure(main_rate / 2) for cutter in cutters}
    pumps["gasoil"] = area.sections["sources"][cutters[-1].tank]["max_rate"]
    for tank in (tank for tanks, _ in grades for tank in tanks):
        for store in residue:
            area.line(store.name, tank.name, min_rate=round_figure(main_rate / 3), max_rate=main_rate, min_run=2)
        for cutter in cutters:
            most, running = pumps[cutter.name], cutter.name != "gasoil" or None
            area.line(cutter.tank, tank.name, running=running, min_rate=round_figure(most / 8), max_rate=most)
    hour = 0
    while True:
        low = [(tank, recipe) for tanks, recipe in grades for tank in tanks.idle(hour) if tank.is_low]
        stores = residue.released(hour, residue.batch / 4)
        if not (low and stores):
            yield (hour := hour + 1)
            continue
        tank, recipe = min(low, key=lambda pair: pair[0].free_at)
        recipe = jittered(area.rng, recipe, 0.015)
        volume = min(tank.room, stores[0].stock / recipe["residue"])
        main = _pumped(volume * recipe["residue"], main_rate)
        doses = [_pumped(volume * recipe[cutter.name], pumps[cutter.name]) for cutter in cutters]
        too_small = any(dose[0] < pumps[cutter.name] / 7 for cutter, dose in zip(cutters, doses, strict=True))
        if too_small or len(main) < 2 or hour + len(main) + sum(map(len, doses)) > area.clock.hours:
            yield (hour := hour + 1)
            continue
        stores[0].pump_into(tank, hour, main)
        for cutter, dose in zip(cutters, doses, strict=True):
            tank.receive(cutter.tank, tank.free_at, dose)
        yield (hour := tank.free_at)


def _pumped(volume: float, top_rate: float) -> list[float]:
    hours = math.ceil(volume / (0.9 * top_rate))
    return [volume / hours] * hours
