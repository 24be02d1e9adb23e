"""Blending laws that cannot be applied, and properties that a spec or premium needs and a stream lacks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from attrs import evolve

from cases.blending import CRUDE, DENSITY
from cases.errors import nearest
from cases.fields import CASE
from cases.measures import TONNE
from cases.model import Mixer, Output, Profile, Tank
from cases.plant import ARROW, Plant
from cases.quality_units import API, API_OFFSET, SPECIFIC_GRAVITY, quality_unit, unit_of_property
from cases.rates import highest
from cases.shapes import Named
from cases.slates import in_mode, on_crude
from cases.validation.amounts import cuts_of, values_of
from cases.validation.entries import Finding, Findings, KeyPath
from cases.validation.network import path_of, upstream
from cases.validation.values import values_in

_HEAVIEST = 3.0
"""A specific gravity."""
_NOT_IN_API = f"Give density the unit SG or kg/m³, and write {API.symbol} beside its numbers to have them converted"


def findings(plant: Plant) -> Findings:
    for check in (_names, _laws, _rt70, _premiums, _values, _gravities, _missing_upstream):
        yield from check(plant)


def _names(plant: Plant) -> Findings:
    for path, named in values_in(plant.case, CASE, lambda shape: isinstance(shape, Named) and shape.by_property):
        for name in (name for name in named if name.startswith(CRUDE)):
            problem = f"a property's name cannot start with {CRUDE.strip()}, which marks a crude's share"
            yield Finding((*path, name), None, problem, "Rename it. To say which crudes a stream holds, give crudes")


def _laws(plant: Plant) -> Findings:
    laws, in_tonnes = plant.case.properties, plant.case.measures.volume == TONNE
    if in_tonnes and unit_of_property(plant.case, DENSITY) == API:
        problem = f"density turns tonnes into volumes, and is in {API.symbol} here"
        yield Finding(("properties", DENSITY, "unit"), API.symbol, problem, _NOT_IN_API)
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
        if in_tonnes:
            continue
        if name == DENSITY and not law.is_plain and any(other.basis == "mass" for other in laws.values()):
            yield Finding(path, None, "density weights the blends by mass, and itself blends by volume", "Remove this")
        if law.basis == "mass" and name != DENSITY and unit_of_property(plant.case, DENSITY) == API:
            problem = f"a blend by mass is weighted by density, which is in {API.symbol} here"
            yield Finding((*path, "basis"), law.basis, problem, _NOT_IN_API)


def _gravities(plant: Plant) -> Findings:
    """Each scale has numbers that no material has, which is how one meant for another scale shows."""
    specs = [(("products", name), product.spec) for name, product in plant.case.products.items()]
    specs += [(("lines", link.name), link.line.spec) for link in plant.links]
    stated = [
        (name, *value)
        for holder, quality in _stated_qualities(plant)
        for name, profile in quality.items()
        for value in values_of(profile, (*holder, "quality", name))
    ]
    stated += [
        (name, *value)
        for holder, spec in specs
        for name, limits in spec.items()
        for side, limit in (("min", limits.min), ("max", limits.max))
        if limit is not None
        for value in values_of(limit, (*holder, "spec", name, side))
    ]
    for name, path, value in stated:
        unit = unit_of_property(plant.case, name)
        if unit and ((unit == API and value <= -API_OFFSET) or (unit == SPECIFIC_GRAVITY and value > _HEAVIEST)):
            problem = f"{name} is in {unit.symbol}, and no oil has this value"
            yield Finding(path, value, problem, "Check the number, or write its unit beside it")


def _rt70(plant: Plant) -> Findings:
    if (rt70 := plant.case.rt70) is None:
        return
    if len({rt70.ron, rt70.mon, rt70.aki, rt70.olefins, rt70.aromatics}) < 5:
        yield Finding(("rt70",), None, "two of its properties have one name", "Give each its own name")
    for name, law in plant.case.properties.items():
        if plant.blending.is_rt70(name) and not law.is_plain:
            yield Finding(("properties", name), None, f"{name} already blends by rt70", "Remove one of the two laws")
    for name in (rt70.olefins, rt70.aromatics):
        if (unit := unit_of_property(plant.case, name)) and unit not in map(quality_unit, ("vol%", "%")):
            problem = f"RT-70 takes {name} in vol%, and the case has it in {unit.symbol}"
            yield Finding(("properties", name, "unit"), unit.symbol, problem, "Convert it to vol%")


def _premiums(plant: Plant) -> Findings:
    laws = plant.case.properties
    for name, outlet in plant.case.outlets.items():
        for priced in outlet.premiums:
            if plant.case.measures.volume == TONNE:
                yield from _premium_per_tonne(plant, name, priced)
            elif plant.blending.is_rt70(priced) or (priced in laws and not laws[priced].is_linear):
                law = "rt70" if plant.blending.is_rt70(priced) else "its law under properties"
                problem = f"a premium needs a property that blends plainly by volume, and {priced} blends by {law}"
                remedy = "Price another property that does, such as its blending index"
                yield Finding(("outlets", name, "premiums", priced), None, problem, remedy)
            elif plant.blending.is_api(priced) and (node := _where_it_mixes(plant, priced)):
                problem = (
                    f"{priced} mixes in {node}, and API gravity does not blend plainly by volume, as a premium needs"
                )
                remedy = (
                    f"To blend and price it plainly by volume all the same, give {priced} `exponent: 1` under "
                    "properties. Or price the density or specific gravity, as a property of its own"
                )
                yield Finding(("outlets", name, "premiums", priced), None, problem, remedy)


def _premium_per_tonne(plant: Plant, outlet: str, priced: str) -> Findings:
    law = plant.case.properties.get(priced)
    if not (law and law.basis == "mass" and evolve(law, basis="volume").is_linear) or plant.blending.is_rt70(priced):
        problem = f"a premium per tonne needs a property that blends plainly by mass, and {priced} does not"
        remedy = f"Give {priced} `basis: mass` and no other law under properties, or price another property"
        yield Finding(("outlets", outlet, "premiums", priced), None, problem, remedy)


def _where_it_mixes(plant: Plant, name: str) -> str | None:
    """A tank or mixer that two values of a property can reach."""
    for node in (*plant.case.tanks, *plant.case.mixers):
        streams = (stream for port, to in upstream(plant, node, None, set()) for stream in _streams(plant, port, to))
        profiles = [quality.get(name) for _, _, quality in streams]
        if len({value for each in profiles if each is not None for _, value in values_of(each, ())}) > 1:
            return node
    return None


def _values(plant: Plant) -> Findings:
    laws = plant.case.properties
    weighs = plant.case.measures.volume == TONNE or any(law.basis == "mass" for law in laws.values())
    for holder, quality in _stated_qualities(plant):
        for name, profile in quality.items():
            for path, value in values_of(profile, (*holder, "quality", name)):
                if name == DENSITY and weighs and value <= 0:
                    yield Finding(path, value, "a density must be above 0", "Give the stream's density")
                elif name in laws and laws[name].exponent not in (None, 1) and value < 0:
                    yield Finding(path, value, f"{name} blends on a power, so it cannot be negative", "Give 0 or more")


def _stated_qualities(plant: Plant) -> Iterator[tuple[KeyPath, Mapping[str, Profile]]]:
    for port, stream in plant.ports.items():
        if not isinstance(stream, Mixer) and not (isinstance(stream, Tank) and stream.opening == 0):
            yield path_of(plant, port), stream.quality
        for arrival in plant.cargoes.get(port, ()):
            yield ("sources", port, "cargoes", arrival.position), arrival.cargo.quality
    for name, unit in plant.case.units.items():
        yield from ((path, cut.quality) for path, _, cut in cuts_of(name, unit))


def _missing_upstream(plant: Plant) -> Findings:
    seen: dict[str, set[tuple[str, str | None]]] = defaultdict(set)
    told: set[KeyPath] = set()
    for port, to, needs, purpose in _demands(plant):
        for need in needs:
            for giver, taker in upstream(plant, port, to, seen[need]):
                for holder, name, quality in _streams(plant, giver, taker):
                    if need not in quality and (path := (*holder, "quality", need)) not in told:
                        told.add(path)
                        problem = f"{name} has no {need}, and what it gives can reach {purpose}"
                        similar = nearest(need, quality)
                        alike = f", or spell {similar} and {need} alike" if similar else ""
                        yield Finding(path, None, problem, f"Add {need} to its quality{alike}")


def _demands(plant: Plant) -> Iterator[tuple[str, str | None, tuple[str, ...], str]]:
    """Each stream that a spec or premium applies to, as its port and any one destination, with its needs and why."""
    needs = plant.blending.needs
    for name, tank in plant.case.tanks.items():
        for product in tank.products or filter(None, [tank.product]):
            for limited in plant.case.products[product].spec:
                yield name, None, needs(limited), f"the spec on {limited} of the product {product}"
    for link in plant.links:
        for limited in link.line.spec:
            yield link.port, link.to, needs(limited), f"the spec on {limited} of the line {link.name}"
        if outlet := plant.case.outlets.get(link.to):
            for limited in plant.product(link.to).spec:
                yield link.port, link.to, needs(limited), f"the spec on {limited} of the product {outlet.product}"
            for priced in outlet.premiums:
                yield link.port, link.to, needs(priced), f"the premium on {priced} of {link.to}"


def _streams(plant: Plant, port: str, to: str | None) -> Iterator[tuple[KeyPath, str, Mapping[str, Profile]]]:
    """Whatever enters the plant at a port, or is made there: its keys, its name and its qualities."""
    stream, owner = plant.ports[port], plant.owner[port]
    if isinstance(stream, Mixer) or (isinstance(stream, Tank) and not stream.opening > 0):
        return
    unit, label = plant.case.units.get(owner), port[len(owner) + 1 :]
    if unit and (unit.modes or unit.assays):
        link = plant.link.get(f"{port}{ARROW}{to}")
        for mode in plant.modes(link, owner) if link else unit.modes:
            path: KeyPath = ("units", owner, "modes", mode, "outputs", label)
            yield from _if_made(path, f"{port} in the mode {mode}", in_mode(unit, mode).outputs[label])
        for crude in unit.assays:
            path = ("units", owner, "assays", crude, label)
            yield from _if_made(path, f"{port} from {crude}", on_crude(unit, crude)[label])
    elif port not in plant.cargoes:
        yield path_of(plant, port), port, stream.quality
    for arrival in plant.cargoes.get(port, ()):
        if (cargo := arrival.cargo).to is None or to in (cargo.to or ()):
            path = ("sources", port, "cargoes", arrival.position)
            yield path, f"the cargo {cargo.name}", {**stream.quality, **cargo.quality}


def _if_made(path: KeyPath, name: str, output: Output) -> Iterator[tuple[KeyPath, str, Mapping[str, Profile]]]:
    if any(highest(share) > 0 for share in (output.yield_, *output.yield_by_feed.values())):
        yield path, name, output.quality
