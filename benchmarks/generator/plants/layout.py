"""Which areas a plant has, and how they are joined."""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle
from random import Random

from attrs import frozen

from benchmarks.generator.plants.area import Area, DeadEnd, Entry, Feed, dealt
from benchmarks.generator.plants.areas import (
    batch_blending,
    campaigns,
    crude,
    crude_pairs,
    crude_port,
    day_tanks,
    grade_blending,
    inline_blending,
    rack_blending,
    rundown_pool,
    ship_terminal,
    slates,
    spheres,
    swing_tanks,
    terminal,
)
from benchmarks.generator.plants.clock import Clock

SITE, COUPLED, ASSAYS = "site", "coupled", "assays"
_ATTEMPTS = 400


@frozen
class Kind:
    build: Callable[[Area, int], None]
    fewest: int
    most: int
    cut: str | None = None
    """The crude unit's output that it can take as its main feed."""


KINDS = {
    "blenders": Kind(partial(inline_blending.build, blenders=2), 7, 30, "naphtha"),
    "blender": Kind(partial(inline_blending.build, blenders=1), 5, 20, "naphtha"),
    "batch": Kind(batch_blending.build, 5, 16, "residue"),
    "rack": Kind(rack_blending.build, 5, 14),
    "header": Kind(crude.build_with_header, 5, 14),
    "crude": Kind(crude.build_with_charge_tanks, 6, 16),
    "spheres": Kind(spheres.build, 5, 16, "lpg"),
    "daytanks": Kind(day_tanks.build, 5, 12, "gasoil"),
    "pool": Kind(rundown_pool.build, 5, 24, "kerosene"),
    "terminal": Kind(terminal.build, 5, 30),
}
PORT_KINDS = {"ship-terminal": Kind(ship_terminal.build, 4, 30), "crude-port": Kind(crude_port.build, 4, 30)}
TIED_KINDS = {
    "grades": Kind(partial(grade_blending.build, slate=slates.GASOLINE, blenders=1), 9, 30, "naphtha"),
    "lubes": Kind(partial(grade_blending.build, slate=slates.LUBES, blenders=1), 10, 30),
    "twins": Kind(partial(grade_blending.build, slate=slates.DIESEL, blenders=2), 9, 24, "gasoil"),
    "campaigns": Kind(campaigns.build, 7, 24, "kerosene"),
    "pairs": Kind(crude_pairs.build, 5, 20),
}
"""Plants that one blender, column, pump or berth ties together."""
REFINERY_KINDS = {
    "recipes": Kind(partial(grade_blending.build_to_recipes, slate=slates.GASOLINE), 9, 30),
    "modes": Kind(swing_tanks.build, 5, 16),
}
"""Plants with the rules of a blend shop, and with modes and swing tanks."""
_ASSAYED = Kind(crude.build_with_assays, 5, 14)
_FRONT = Kind(partial(crude_pairs.build, distils=True), 5, 7)
TANKS = {name: (kind.fewest, kind.most) for name, kind in (KINDS | PORT_KINDS | TIED_KINDS | REFINERY_KINDS).items()}
TANKS |= {SITE: (100, 120), COUPLED: (23, 30), ASSAYS: (10, 28)}
"""The usual range of each shape."""


def lay_out(shape: str, tanks: int, rng: Random, clock: Clock) -> Area:
    """The whole plant as one area. A shape with more tanks than one of its areas can have is repeated."""
    if kind := (PORT_KINDS | TIED_KINDS | REFINERY_KINDS).get(shape):
        return _operable(kind, tanks, rng, clock, "", None)
    if shape == SITE:
        parts = _site(tanks, rng)
    elif shape == COUPLED:
        parts = _coupled(tanks, rng)
    elif shape == ASSAYS:
        parts = list(zip((_ASSAYED, KINDS["pool"]), dealt(tanks, 2), strict=True))
    else:
        kind = KINDS[shape]
        parts = [(kind, max(kind.fewest, count)) for count in dealt(tanks, math.ceil(tanks / kind.most))]
    plant = Area(rng, clock, "", 1.0)
    for number, (kind, count) in enumerate(parts, 1):
        offer = next((output for output in plant.outputs if output[0] == kind.cut), None)
        if offer:
            plant.outputs.remove(offer)
        prefix = f"A{number}-" if len(parts) > 1 else ""
        berth = plant.sections.get("equipment", {}).get(f"A1-{crude_pairs.BERTH}")
        area = _operable(kind, count, rng, clock, prefix, offer[1] if offer else None, _hours_taken(plant, berth))
        plant.absorb(area)
        if berth:
            berth["users"].append(area.at_berth)
    for cut, feed in plant.outputs:
        pool = plant.add("outlets", f"{feed.port.partition('.')[0]}-{cut}", price=feed.price)
        plant.line(feed.port, pool)
        plant.flow(feed.port, pool, 0, feed.rates)
    return plant


def _site(tanks: int, rng: Random) -> list[tuple[Kind, int]]:
    """A crude area, the areas that its units feed, and then those that stand alone."""
    fronts, blending = rng.sample(["header", "crude"], 2), rng.sample(["blenders", "blender"], 2)
    fed = rng.sample([blending[0], "batch", "spheres", "daytanks", "pool"], 5)
    names = cycle([fronts[0], *fed, "terminal", "rack", blending[1], fronts[1], "pool"])
    parts: list[tuple[Kind, int]] = []
    while tanks >= 5 or not parts:
        kind = KINDS[next(names)]
        count = rng.randint(kind.fewest + 2, (kind.fewest + kind.most) // 2 + 1)
        if tanks - count < 5:
            count = max(kind.fewest, min(tanks, kind.most))
        parts.append((kind, count))
        tanks -= count
    return parts


def _coupled(tanks: int, rng: Random) -> list[tuple[Kind, int]]:
    """A crude unit, and two or three areas that it feeds and whose ships share its berth."""
    kinds = [_FRONT, *rng.sample([kind for kind in TIED_KINDS.values() if kind.cut], 3)]
    if sum(kind.fewest for kind in kinds) > tanks:
        kinds.pop()
    spare = dealt(tanks - sum(kind.fewest for kind in kinds), len(kinds))
    return [(kind, kind.fewest + more) for kind, more in zip(kinds, reversed(spare), strict=True)]


def _hours_taken(plant: Area, piece: Entry | None) -> frozenset[int] | None:
    """Those in which a piece of equipment is in use, or within a changeover of that."""
    if piece is None:
        return None
    lines = [rates for line, rates in plant.flows.items() if not set(line).isdisjoint(piece["users"])]
    around = range(-piece["changeover"], piece["changeover"] + 1)
    return frozenset(hour + shift for rates in lines for hour, rate in enumerate(rates) if rate for shift in around)


def _operable(
    kind: Kind,
    tanks: int,
    rng: Random,
    clock: Clock,
    prefix: str,
    upstream: Feed | None,
    berth_taken: frozenset[int] | None = None,
) -> Area:
    """Draws the area again, with slightly larger tanks each time, until its operators reach the horizon."""
    for attempt in range(_ATTEMPTS):
        area = Area(rng, clock, prefix, 1 + attempt / 100, upstream, berth_taken)
        try:
            kind.build(area, tanks)
        except DeadEnd:
            continue
        served = {lifting.outlet for lifting in area.liftings}
        served.update(outlet for allotment in area.allotments for outlet in allotment.outlets)
        # Without orders or a quota, an outlet would take any amount.
        open_ended = (name for name, o in area.sections["outlets"].items() if "product" in o and "orders" not in o)
        if served.issuperset(open_ended):
            return area
    raise DeadEnd(f"no area of {tanks} tanks could be run for {clock.hours} h")
