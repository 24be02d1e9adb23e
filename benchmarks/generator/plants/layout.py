"""Which areas a plant has, and how they are joined."""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle
from random import Random

from attrs import frozen

from benchmarks.generator.plants.area import Area, DeadEnd, Feed, dealt
from benchmarks.generator.plants.areas import (
    batch_blending,
    crude,
    crude_port,
    day_tanks,
    inline_blending,
    rack_blending,
    rundown_pool,
    ship_terminal,
    spheres,
    terminal,
)
from benchmarks.generator.plants.clock import Clock

SITE = "site"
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


def lay_out(shape: str, tanks: int, rng: Random, clock: Clock) -> Area:
    """The whole plant as one area. A shape with more tanks than one of its areas can have is repeated."""
    if shape in PORT_KINDS:
        return _operable(PORT_KINDS[shape], tanks, rng, clock, "", None)
    if shape == SITE:
        parts = _site(tanks, rng)
    else:
        kind = KINDS[shape]
        parts = [(shape, max(kind.fewest, count)) for count in dealt(tanks, math.ceil(tanks / kind.most))]
    plant = Area(rng, clock, "", 1.0)
    for number, (name, count) in enumerate(parts, 1):
        offer = next((output for output in plant.outputs if output[0] == KINDS[name].cut), None)
        if offer:
            plant.outputs.remove(offer)
        prefix = f"A{number}-" if len(parts) > 1 else ""
        plant.absorb(_operable(KINDS[name], count, rng, clock, prefix, offer[1] if offer else None))
    for cut, feed in plant.outputs:
        pool = plant.add("outlets", f"{feed.port.partition('.')[0]}-{cut}", price=feed.price)
        plant.line(feed.port, pool)
        plant.flow(feed.port, pool, 0, feed.rates)
    return plant


def _site(tanks: int, rng: Random) -> list[tuple[str, int]]:
    """A crude area, the areas that its units feed, and then those that stand alone."""
    fronts, blending = rng.sample(["header", "crude"], 2), rng.sample(["blenders", "blender"], 2)
    fed = rng.sample([blending[0], "batch", "spheres", "daytanks", "pool"], 5)
    names = cycle([fronts[0], *fed, "terminal", "rack", blending[1], fronts[1], "pool"])
    parts: list[tuple[str, int]] = []
    while tanks >= 5 or not parts:
        name = next(names)
        kind = KINDS[name]
        count = rng.randint(kind.fewest + 2, (kind.fewest + kind.most) // 2 + 1)
        if tanks - count < 5:
            count = max(kind.fewest, min(tanks, kind.most))
        parts.append((name, count))
        tanks -= count
    return parts


def _operable(kind: Kind, tanks: int, rng: Random, clock: Clock, prefix: str, upstream: Feed | None) -> Area:
    """Draws the area again, with slightly larger tanks each time, until its operators reach the horizon."""
    for attempt in range(_ATTEMPTS):
        area = Area(rng, clock, prefix, 1 + attempt / 100, upstream)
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
