"""LPG: every sphere can take every grade, and changes grade when it is empty."""

from benchmarks.generator.plants.area import Area, Spec, round_figure
from benchmarks.generator.plants.operators import operate, run_down
from benchmarks.generator.plants.qualities import varied
from benchmarks.generator.plants.shipping import lift, load_trucks
from benchmarks.generator.plants.tanks import farm

# Price, quality, and the sides of the spec.
_GRADES = {
    "propane": (300, {"propane": 96, "vapour-pressure": 1300, "olefins": 3}, {"propane": "min", "olefins": "max"}),
    "butane": (320, {"propane": 3, "vapour-pressure": 390, "olefins": 2}, {"vapour-pressure": "max"}),
    "autogas": (280, {"propane": 50, "vapour-pressure": 900, "olefins": 24}, {"propane": "min max", "olefins": "max"}),
    "propylene": (420, {"propane": 8, "vapour-pressure": 1550, "olefins": 90}, {"olefins": "min"}),
}


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    names = list(_GRADES)[: max(2, min(4, round(tanks / 3.2)))]
    qualities = {name: varied(rng, _GRADES[name][1], 1) for name in names}
    first = area.main_feed("propane-rundown", rng.uniform(25, 55), _GRADES["propane"][0], qualities["propane"])
    feeds = {"propane": first} | {
        name: area.feed(f"{name}-rundown", first.mean * rng.uniform(0.6, 1.1), _GRADES[name][0], qualities[name])
        for name in names[1:]
    }
    stock_value = min(feed.price for feed in feeds.values())
    product = area.add("products", "lpg", settle=rng.randint(1, 3), analysis=rng.randint(1, 3), stock_value=stock_value)
    size, empty = first.mean * rng.uniform(20, 32), len(names) + (tanks > 3 * len(names))
    spheres = farm(area, product, "S", tanks, size, None, empty=empty, heel_share=0.04)
    for place, sphere in enumerate(sorted(spheres, key=lambda sphere: sphere.stock)):
        sphere.grade = names[place % len(names)]
        sphere.entry["quality"] = qualities[sphere.grade]
    operators = [run_down(area, feed, spheres, name) for name, feed in feeds.items()]
    for name, feed in feeds.items():
        grade, price = area.add("products", name), feed.price + rng.randint(30, 50)
        area.specs.append(Spec(_GRADES[name][2], [grade]))
        outlet = area.add("outlets", f"{name}-lifting", product=grade, price=price)
        operators.append(lift(area, spheres, outlet, grade=name))
        if rng.random() < 0.5:
            trucks = area.add("outlets", f"{name}-trucks", product=grade, price=price + 20)
            operators.append(load_trucks(area, spheres, trucks, 6 * feed.mean, name))
    if rng.random() < 0.5:
        spilled = feeds[names[-1]]
        spilled.entry["split"] = True
        area.line(spilled.port, area.add("outlets", "fuel-gas", price=150, max_rate=round_figure(spilled.mean / 5)))
    operate(area, operators)
