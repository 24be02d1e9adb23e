"""A depot: base stocks come by pipeline, and are blended with ethanol at the rack, straight into the trucks."""

from benchmarks.generator.plants.area import Area, DeadEnd, Lifting, Spec, dealt, round_figure
from benchmarks.generator.plants.components import component, jittered, supply
from benchmarks.generator.plants.operators import Operator, operate
from benchmarks.generator.plants.qualities import Quality, varied
from benchmarks.generator.plants.shipping import RACK_HOURS, Berth, receive_batches
from benchmarks.generator.plants.tanks import Farm, farm

_BASES: dict[str, tuple[int, Quality]] = {
    "regular-base": (560, {"ron": 88.5, "rvp": 56, "ethanol": 0}),
    "premium-base": (610, {"ron": 97, "rvp": 50, "ethanol": 0}),
    "naphtha": (490, {"ron": 76, "rvp": 70, "ethanol": 0}),
}
_ETHANOL: Quality = {"ron": 118, "rvp": 110, "ethanol": 98}
# Shares of each base and of ethanol, and the grade's weight in sales.
_GRADES = {
    "regular": ({"regular-base": 0.8, "premium-base": 0.1, "naphtha": 0.12, "ethanol": 0.095}, 1.0),
    "premium": ({"regular-base": 0.15, "premium-base": 0.8, "ethanol": 0.05}, 0.5),
    "midgrade": ({"regular-base": 0.5, "premium-base": 0.4, "naphtha": 0.05, "ethanol": 0.095}, 0.35),
    "e20": ({"regular-base": 0.7, "naphtha": 0.2, "ethanol": 0.2}, 0.25),
}

Bay = tuple[str, str, dict[str, float], float]
"""A grade's blender, outlet, recipe and usual rate."""


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    ethanol = component(area, "ethanol", 600, _ETHANOL, split=True)
    bases = list(_BASES)[: 2 + (tanks > 7)]
    calendar, scale = rng.choice(RACK_HOURS), rng.uniform(90, 220)
    prices = {name: _BASES[name][0] + rng.randint(-8, 8) for name in bases} | {"ethanol": ethanol.price}
    bays: list[Bay] = []
    for name, (weights, sales) in list(_GRADES.items())[: min(4, rng.randint(2, 3) + (tanks > 9))]:
        recipe = jittered(rng, {part: weight for part, weight in weights.items() if part in prices}, 0.1)
        rate, product = scale * sales, area.add("products", name)
        area.specs.append(Spec({"ron": "min", "rvp": "max", "ethanol": rng.choice(["max", "min max"])}, [product]))
        price = round(sum(share * prices[part] for part, share in recipe.items())) + rng.randint(18, 30)
        outlet = area.add("outlets", f"{name}-rack", product=product, price=price, open=calendar)
        blender = area.add("mixers", f"{name}-blender", max_rate=round_figure(1.5 * rate), cost=0.5)
        area.line(blender, outlet, min_rate=round_figure(0.4 * rate), min_run=2)
        area.line(ethanol.tank, blender, running=True, max_rate=round_figure(0.4 * rate))
        bays.append((blender, outlet, recipe, rate))
    farms, operators, pipeline = {}, [], Berth(area.prefix + "pipeline")
    for name, count in zip(bases, dealt(tanks - 1, len(bases)), strict=True):
        quality, daily = varied(rng, _BASES[name][1]), 14 * sum(rate * r.get(name, 0) for _, _, r, rate in bays)
        product = area.add("products", name, settle=rng.randint(2, 6), analysis=3, stock_value=prices[name])
        farms[name] = farm(area, product, name.upper()[:3], count, daily * rng.uniform(1.7, 2.6), varied(rng, quality))
        source = area.add("sources", f"{name}-receipt", price=prices[name], quality=quality)
        operators.append(receive_batches(area, source, farms[name], pipeline))
        for tank in farms[name]:
            tank.entry["split"] = True
            for blender, _, _, rate in bays:
                area.line(tank.name, blender, max_rate=round_figure(1.5 * rate))
    operate(area, [_load(area, bays, farms, ethanol.tank, calendar), *operators])
    supply(area, ethanol)


def _load(area: Area, bays: list[Bay], farms: dict[str, Farm], ethanol: str, calendar: list[str]) -> Operator:
    """Through each shift, all bays draw a base from the same tank: the oldest, until it runs out."""
    for start, end in area.clock.shifts(calendar):
        rates = {blender: rate * area.rng.uniform(0.8, 1.2) for blender, _, _, rate in bays}
        for blender, outlet, recipe, _ in bays:
            area.flow(blender, outlet, start, [rates[blender]] * (end - start))
            area.flow(ethanol, blender, start, [rates[blender] * recipe["ethanol"]] * (end - start))
            area.liftings.append(Lifting(outlet, start, end, rates[blender] * (end - start)))
        for hour in range(start, end):
            yield hour
            for name, tanks in farms.items():
                draws = {blender: rates[blender] * recipe[name] for blender, _, recipe, _ in bays if name in recipe}
                if not (ready := tanks.released(hour, sum(draws.values()))):
                    raise DeadEnd
                for blender, draw in draws.items():
                    ready[0].send(blender, hour, [draw])
