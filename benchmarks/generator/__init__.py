"""Seeded cases, in two halves: one to tune on, and one that is only ever reported."""

from pathlib import Path
from random import Random

from attrs import evolve

from benchmarks.generator.blend_shop import blend_shop
from benchmarks.generator.plants import PORT_SHAPES, REFINERY_SHAPES, SHAPES, TIED_SHAPES, generate_plant
from benchmarks.generator.refinery import refinery
from cases.model import Case
from cases.readers import case_from_data
from cases.writers import write_case
from hybrid.schedule.model import Schedule

HALVES = ("tuning", "held-out")
_KINDS = ("week-1", "week-2", "shop-1", "shop-2", "long-1")
GENERATED = tuple(f"{half}-{kind}" for half in HALVES for kind in _KINDS)
SCALING = ("days-6", "days-15", "days-30", "days-60", "days-90")
# Tanks and days. The halves have the same sizes, so that their figures can be compared.
_PLANT_SIZES = {
    "blenders-1": (14, 7),
    "blenders-2": (26, 12),
    "blender-1": (9, 6),
    "blender-2": (16, 20),
    "batch-1": (7, 7),
    "batch-2": (13, 12),
    "rack-1": (6, 14),
    "rack-2": (12, 7),
    "header-1": (6, 30),
    "header-2": (11, 10),
    "crude-1": (7, 8),
    "crude-2": (13, 14),
    "spheres-1": (6, 7),
    "spheres-2": (12, 10),
    "daytanks-1": (5, 5),
    "daytanks-2": (10, 10),
    "pool-1": (6, 21),
    "pool-2": (18, 9),
    "terminal-1": (10, 28),
    "terminal-2": (30, 10),
    "site-1": (110, 7),
    "site-2": (50, 10),
}
PLANTS = tuple(f"{half}-{kind}" for half in HALVES for kind in _PLANT_SIZES)
_PORT_SIZES = {
    "ship-terminal-1": (6, 7),
    "ship-terminal-2": (9, 14),
    "ship-terminal-3": (13, 10),
    "ship-terminal-4": (20, 12),
    "crude-port-1": (6, 8),
    "crude-port-2": (9, 14),
    "crude-port-3": (13, 10),
    "crude-port-4": (20, 12),
}
PORTS = tuple(f"{half}-{kind}" for half in HALVES for kind in _PORT_SIZES)
_TIED_SIZES = {
    "grades-1": (10, 7),
    "grades-2": (17, 10),
    "grades-3": (27, 12),
    "lubes-1": (11, 7),
    "lubes-2": (18, 10),
    "lubes-3": (26, 12),
    "twins-1": (10, 7),
    "twins-2": (14, 9),
    "twins-3": (22, 12),
    "campaigns-1": (7, 8),
    "campaigns-2": (12, 14),
    "campaigns-3": (19, 12),
    "pairs-1": (6, 5),
    "pairs-2": (9, 7),
    "pairs-3": (14, 10),
    "coupled-1": (23, 7),
    "coupled-2": (27, 10),
    "coupled-3": (30, 8),
}
TIED = tuple(f"{half}-{kind}" for half in HALVES for kind in _TIED_SIZES)
_REFINERY_SIZES = {
    "recipes-1": (10, 7),
    "recipes-2": (16, 9),
    "recipes-3": (24, 12),
    "modes-1": (6, 7),
    "modes-2": (9, 10),
    "modes-3": (13, 14),
    "assays-1": (10, 7),
    "assays-2": (14, 9),
    "assays-3": (22, 12),
}
REFINERIES = tuple(f"{half}-{kind}" for half in HALVES for kind in _REFINERY_SIZES)


def generate(name: str) -> Case:
    """The name is the seed. It ends with a family or a shape, and a number: `week-7`, `days-45` or `spheres-2`."""
    family, number = _family_and_number(name)
    if family in (*SHAPES, *PORT_SHAPES, *TIED_SHAPES, *REFINERY_SHAPES):
        return named_plant(name)[0]
    rng = Random(name)
    if family == "shop":
        data = blend_shop(rng, grades=2 + min(int(number), 2))
    elif family == "days":
        data = refinery(rng, int(number), weekday=0)
    else:
        data = refinery(rng, 6 if family == "week" else rng.randint(12, 18), weekday=rng.randint(0, 3))
    return case_from_data(data | {"name": name})


def named_plant(name: str) -> tuple[Case, Schedule]:
    """The plant of that name, and the schedule that shows it to be solvable."""
    shape, number = _family_and_number(name)
    tanks, days = (_PLANT_SIZES | _PORT_SIZES | _TIED_SIZES | _REFINERY_SIZES).get(f"{shape}-{number}", (None, None))
    case, known = generate_plant(shape, name, days=days, tanks=tanks)
    case = evolve(case, name=name)
    return case, evolve(known, case=case)


def _family_and_number(name: str) -> tuple[str, str]:
    stem, _, number = name.rpartition("-")
    port = next((shape for shape in PORT_SHAPES if f"-{stem}".endswith(f"-{shape}")), None)
    return port or stem.rpartition("-")[2], number


def written(name: str, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.yaml"
    write_case(generate(name), path)
    return path
