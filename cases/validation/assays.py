"""Assays that do not fit their unit, and crudes that can reach one unknown or without an assay."""

from collections.abc import Iterator, Mapping

from cases.errors import nearest
from cases.fields import is_whole
from cases.model import Mixer, Output, Tank, Unit
from cases.plant import Link, Plant
from cases.validation.amounts import cuts_of
from cases.validation.entries import Finding, Findings, KeyPath
from cases.validation.network import path_of, upstream


def findings(plant: Plant) -> Findings:
    yield from _mixtures(plant)
    for name, unit in plant.case.units.items():
        if unit.assays and unit.modes:
            remedy = "Keep one of them, or split it into two units in a row"
            yield Finding(("units", name, "modes"), None, f"{name} has both assays and modes", remedy)
        elif unit.assays:
            yield from _yields(name, unit)
            yield from _feeds(plant, name)
            yield from _running_lines(plant, name)


def _mixtures(plant: Plant) -> Findings:
    case = plant.case
    stated: list[tuple[KeyPath, Mapping[str, float]]] = [(("tanks", n), tank.crudes) for n, tank in case.tanks.items()]
    for name, source in case.sources.items():
        stated.append((("sources", name), source.crudes))
        stated += [(("sources", name, "cargoes", n), cargo.crudes) for n, cargo in enumerate(source.cargoes or ())]
    for path, crudes in stated:
        total = sum(crudes.values())
        if crudes and total >= 0 and not is_whole(total):  # A share that could not be read is NaN.
            remedy = "Write 0.4 or 40% for a share of 40" if is_whole(total / 100) else "Give each crude's share"
            listed = ", ".join(f"{crude} {share:.6g}" for crude, share in crudes.items())
            yield Finding((*path, "crudes"), listed, f"the crudes add up to {total:.6g}, not to 1", remedy)


def _yields(name: str, unit: Unit) -> Findings:
    for crude in (crude for crude, cuts in unit.assays.items() if not cuts):
        yield Finding(("units", name, "assays", crude), None, "this assay has no cuts", "Give each output's yield")
    for path, _, cut in cuts_of(name, unit):
        if cut.yield_ is None:
            yield Finding((*path, "yield"), None, "this is missing", "Add the cut's share of the crude")
    for label in (label for label, output in unit.outputs.items() if output.yield_by_feed):
        path = ("units", name, "outputs", label, "yield_by_feed")
        yield Finding(path, None, f"the yields of {name} follow from its assays", "Remove this, or the assays")


def _feeds(plant: Plant, unit: str) -> Findings:
    assays = plant.case.units[unit].assays
    seen: set[tuple[str, str | None]] = set()
    told: set[KeyPath] = set()
    for port, to in (found for link in plant.into[unit] for found in upstream(plant, link.port, unit, seen)):
        if isinstance(plant.ports[port], Output):
            problem = f"crudes do not pass through a unit, and {port} can reach {unit}, which has assays"
            yield Finding(path_of(plant, port), None, problem, f"Keep it from {unit}, or give {unit} plain yields")
        for path, name, crudes in _crudes_from(plant, port, to):
            if path in told:
                continue
            told.add(path)
            if not crudes:
                problem = f"{name} has no crudes, and what it gives can reach {unit}, which has assays"
                yield Finding((*path, "crudes"), None, problem, "Add crudes: one crude's name, or each one's share")
            for crude in (crude for crude, share in crudes.items() if share > 0 and crude not in assays):
                similar = nearest(crude, assays)
                remedy = f"Add its assay, or spell {similar} and {crude} alike" if similar else "Add its assay"
                if set(crude) & set(",;/+") and sum(known in crude for known in assays) > 1:
                    remedy = "Write a mixture with each crude's share, as in light 40%; heavy 60%"
                yield Finding(
                    (*path, "crudes", crude), crude, f"this can reach {unit}, which has no assay of it", remedy
                )


def _crudes_from(plant: Plant, port: str, to: str | None) -> Iterator[tuple[KeyPath, str, Mapping[str, float]]]:
    """Whatever enters the plant at a port: the keys under which its crudes belong, its name and those crudes."""
    stream = plant.ports[port]
    if isinstance(stream, Mixer | Output) or (isinstance(stream, Tank) and not stream.opening > 0):
        return
    if port not in plant.cargoes:
        yield path_of(plant, port), port, stream.crudes
    for arrival in plant.cargoes.get(port, ()):
        cargo = arrival.cargo
        if cargo.to is not None and to not in cargo.to:
            continue
        if cargo.crudes or not stream.crudes:
            yield ("sources", port, "cargoes", arrival.position), f"the cargo {cargo.name}", cargo.crudes
        else:
            yield path_of(plant, port), port, stream.crudes


def _running_lines(plant: Plant, unit: str) -> Findings:
    waiting: list[Link] = list(plant.into[unit])
    passed: set[str] = set()
    while waiting:
        link = waiting.pop()
        if link.port in plant.case.tanks and link.line.running:
            problem = f"{link.port} cannot receive while it feeds {unit}, whose yields follow from its assays"
            yield Finding(("lines", link.name, "running"), None, problem, "Remove running")
        elif link.port in plant.case.mixers and link.port not in passed:
            passed.add(link.port)
            waiting += plant.into[link.port]
