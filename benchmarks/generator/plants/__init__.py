"""Ordinary plants that are known to be solvable.

Operators with simple rules run a drawn plant first. Its firm orders, final stocks and specs are then set around what
they did. That schedule is only a witness: no method is given it.
"""

from datetime import datetime, timedelta
from random import Random

from benchmarks.generator.plants import charters, demands
from benchmarks.generator.plants.area import Area
from benchmarks.generator.plants.clock import Clock
from benchmarks.generator.plants.layout import (
    ASSAYS,
    COUPLED,
    KINDS,
    PORT_KINDS,
    REFINERY_KINDS,
    SITE,
    TANKS,
    TIED_KINDS,
    lay_out,
)
from benchmarks.generator.plants.qualities import LAWS
from cases.model import Case
from cases.plant import Plant
from cases.readers import case_from_data
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay

SHAPES = (*KINDS, SITE)
PORT_SHAPES = tuple(PORT_KINDS)
TIED_SHAPES = (*TIED_KINDS, COUPLED)
REFINERY_SHAPES = (*REFINERY_KINDS, ASSAYS)
USUAL_TIGHTNESS = 0.5
_MONDAY = datetime(2025, 9, 1)
_LABS = ((), ("06:00-22:00",), ("06:00-22:00",), ("07:00-19:00",))
_WEEKDAY_LAB = ("Mon-Fri 07:00-17:00",)


def generate_plant(
    shape: str,
    seed: int | str,
    *,
    days: int | None = None,
    tanks: int | None = None,
    tightness: float = USUAL_TIGHTNESS,
) -> tuple[Case, Schedule]:
    """A case, and a valid schedule for it. `tightness`, from 0 to 1, changes what is demanded and nothing else."""
    if shape not in TANKS:
        raise ValueError(f"{shape} is not one of {', '.join(TANKS)}")
    shortest = 3 if shape in PORT_SHAPES else 5
    fewest, most = (5, 120) if shape in SHAPES else TANKS[shape]
    sized = (days is None or shortest <= days <= 30) and (tanks is None or fewest <= tanks <= most)
    if not (sized and 0 <= tightness <= 1):
        raise ValueError(f"a plant has a tightness of 0 to 1, {shortest} to 30 days, and {fewest} to {most} tanks")
    rng = Random(f"{shape}-{seed}")
    usual_days = rng.randint(5, 14)
    usual_tanks = rng.randint(*TANKS[shape])
    lab = rng.choice([*_LABS[1:], _WEEKDAY_LAB] if shape in ("pool", "lubes") else _LABS)
    clock = Clock(_MONDAY + timedelta(days=rng.randrange(7)), 24 * (days or usual_days), lab)
    plant = lay_out(shape, tanks or usual_tanks, rng, clock)
    return _demanding(plant, f"{shape}-{seed}", slack=5 ** (1 - 2 * tightness))


def small_plant(seed: int, tightness: float = USUAL_TIGHTNESS) -> tuple[Case, Schedule]:
    """Five days on 5 to 8 tanks, for property tests. Successive seeds go through the shapes."""
    shape = list(KINDS)[seed % len(KINDS)]
    return generate_plant(shape, seed, days=5, tanks=Random(seed).randint(5, 8), tightness=tightness)


def small_port(seed: int, tightness: float = USUAL_TIGHTNESS) -> tuple[Case, Schedule]:
    """Three to five days on 4 or 5 tanks, for property tests. Successive seeds go through the ports' shapes."""
    rng, shape = Random(seed), PORT_SHAPES[seed % len(PORT_SHAPES)]
    return generate_plant(shape, seed, days=rng.randint(3, 5), tanks=rng.randint(4, 5), tightness=tightness)


def _demanding(plant: Area, name: str, slack: float) -> tuple[Case, Schedule]:
    moves = charters.charter_ships(plant, demands.transfers(plant), slack)
    charters.set_quotas(plant, moves, slack)
    demands.fix_supplies(plant)
    demands.place_orders(plant, slack)
    demands.fix_final_stocks(plant, slack)
    demands.open_specs(plant)
    verdict = replay(Plant(_case(plant, name)), Schedule(moves))
    demands.close_specs(plant, moves, verdict.trace, slack)
    case = _case(plant, name)
    return case, Schedule(moves, verdict.profit, case)


def _case(plant: Area, name: str) -> Case:
    clock, limited = plant.clock, {limited for spec in plant.specs for limited in spec.sides}
    data = {"format": 1, "name": name, "start": clock.stamp(0), "end": clock.stamp(clock.hours)}
    laws = {"properties": {limited_name: law for limited_name, law in LAWS.items() if limited_name in limited}}
    lists = {key: list(entries) for key, entries in (("lab", clock.lab), ("quotas", plant.quotas)) if entries}
    return case_from_data(data | lists | laws | plant.sections)
