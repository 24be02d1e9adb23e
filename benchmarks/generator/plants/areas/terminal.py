"""A terminal: segregated products come by one pipeline, and leave by ship and by truck. No quality is tracked."""

from benchmarks.generator.plants.area import Area, dealt
from benchmarks.generator.plants.operators import inspect, operate
from benchmarks.generator.plants.shipping import Berth, lift, load_trucks, receive_batches
from benchmarks.generator.plants.tanks import farm

# Price, and hours to settle and to analyse.
PRODUCTS = {
    "gasoline": (590, 2, 3),
    "diesel": (630, 4, 3),
    "jet": (645, 12, 8),
    "premium": (620, 2, 3),
    "heating-oil": (600, 4, 2),
    "naphtha": (520, 2, 2),
    "marine-gasoil": (585, 6, 3),
    "biodiesel": (900, 6, 6),
}
_PRODUCTS_PER_BERTH = 4


def build(area: Area, tanks: int) -> None:
    rng = area.rng
    counts = dealt(tanks, max(2, min(len(PRODUCTS), round(tanks / rng.uniform(3, 4)))))
    routes = range(1 + (len(counts) > _PRODUCTS_PER_BERTH))
    pipelines, berths = ([Berth(f"{area.prefix}{kind}-{n}") for n in routes] for kind in ("pipeline", "berth"))
    operators = []
    for place, ((name, (price, settle, analysis)), count) in enumerate(zip(PRODUCTS.items(), counts, strict=False)):
        product = area.add("products", name, settle=settle, analysis=analysis, stock_value=price)
        stored = farm(area, product, name.upper()[:3], count, rng.uniform(6000, 15000), None)
        source = area.add("sources", f"{name}-receipt", price=price)
        ship = area.add("outlets", f"{name}-ship", product=product, price=price + rng.randint(7, 12))
        if count > 2 or rng.random() < 0.5:
            rack = area.add("outlets", f"{name}-rack", product=product, price=price + rng.randint(14, 20))
            operators.append(load_trucks(area, stored, rack, stored.batch * rng.uniform(0.06, 0.12)))
        operators.append(lift(area, stored, ship, berth=berths[place % len(routes)], every=rng.randint(44, 80)))
        operators.append(receive_batches(area, source, stored, pipelines[place % len(routes)]))
        if count > 3 and rng.random() < 0.4:
            operators.insert(0, inspect(area, stored))
    operate(area, operators)
