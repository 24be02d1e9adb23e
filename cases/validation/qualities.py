"""Blending laws that cannot be applied, and properties that a spec needs and a stream lacks."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from cases.blending import DENSITY
from cases.errors import nearest
from cases.model import Limits, Mixer, Property, Source, Tank
from cases.plant import Plant
from cases.validation.amounts import values_of
from cases.validation.entries import Finding, Findings
from cases.validation.network import path_of


def findings(plant: Plant) -> Findings:
    for check in (_laws, _rt70, _values, _missing_upstream):
        yield from check(plant)


def _laws(plant: Plant) -> Findings:
    laws = plant.case.properties
    for name, law in laws.items():
        path = ("properties", name)
        if law.exponent is not None and law.index is not None:
            yield Finding((*path, "exponent"), law.exponent, "the property also has an index table", "Keep one of them")
        if law.index is not None and len(law.index) < 2:
            yield Finding((*path, "index"), None, "an index table needs two rows or more", "Add rows of [value, index]")
        for position, (before, row) in enumerate(pairwise(law.index or ()), 1):
            if row[0] <= before[0] or row[1] <= before[1]:
                problem = "an index table increases in both value and index"
                yield Finding((*path, "index", position), str(list(row)), problem, "Sort the rows, and check this one")
        if name == DENSITY and law != Property() and any(other.basis == "mass" for other in laws.values()):
            yield Finding(path, None, "density weights the blends by mass, and itself blends by volume", "Remove this")


def _rt70(plant: Plant) -> Findings:
    if (rt70 := plant.case.rt70) is None:
        return
    if len({rt70.ron, rt70.mon, rt70.aki, rt70.olefins, rt70.aromatics}) < 5:
        yield Finding(("rt70",), None, "two of its properties have one name", "Give each its own name")
    for name, law in plant.case.properties.items():
        if plant.blending.is_rt70(name) and law != Property():
            yield Finding(("properties", name), None, f"{name} already blends by rt70", "Remove one of the two laws")


def _values(plant: Plant) -> Findings:
    laws = plant.case.properties
    by_mass = any(law.basis == "mass" for law in laws.values())
    for port, stream in plant.ports.items():
        if isinstance(stream, Mixer) or (isinstance(stream, Tank) and stream.opening == 0):
            continue
        for name, profile in stream.quality.items():
            for path, value in values_of(profile, (*path_of(plant, port), "quality", name)):
                if name == DENSITY and by_mass and value <= 0:
                    yield Finding(path, value, "a density must be above 0", "Give the stream's density")
                elif name in laws and laws[name].exponent and value < 0:
                    yield Finding(path, value, f"{name} blends on a power, so it cannot be negative", "Give 0 or more")


def _missing_upstream(plant: Plant) -> Findings:
    seen: set[tuple[str, str]] = set()
    for start, spec, owner in _specs(plant):
        for limited in spec:
            for need in plant.blending.needs(limited):
                for port in _upstream(plant, start, need, seen):
                    stream = plant.ports[port]
                    if isinstance(stream, Mixer) or need in stream.quality:
                        continue
                    if isinstance(stream, Source) and stream.cargoes is not None:
                        if all(need in cargo.quality for cargo in stream.cargoes):
                            continue
                    if isinstance(stream, Tank) and not stream.opening > 0:
                        continue
                    problem = f"{port} has no {need}, and what it gives can reach the spec on {limited} of {owner}"
                    similar = nearest(need, stream.quality)
                    remedy = f"Add {need} to its quality" + (
                        f", or spell {similar} and {need} alike" if similar else ""
                    )
                    yield Finding((*path_of(plant, port), "quality", need), None, problem, remedy)


def _specs(plant: Plant) -> Iterator[tuple[str, Mapping[str, Limits], str]]:
    """Each spec, with the port whose stream it limits and whose spec it is."""
    for name, tank in plant.case.tanks.items():
        yield name, plant.product(name).spec, f"the product {tank.product}"
    for link in plant.links:
        yield link.port, link.line.spec, f"the line {link.name}"
        if outlet := plant.case.outlets.get(link.to):
            yield link.port, plant.product(link.to).spec, f"the product {outlet.product}"


def _upstream(plant: Plant, start: str, need: str, seen: set[tuple[str, str]]) -> Iterator[str]:
    """The ports whose material can reach `start`, less those already seen for this property."""
    waiting = [start]
    while waiting:
        port = waiting.pop()
        if (port, need) not in seen:
            seen.add((port, need))
            yield port
            if isinstance(plant.ports[port], Mixer | Tank):
                waiting += [link.port for link in plant.into[port]]
