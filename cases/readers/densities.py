"""Converts masses in a case by volume, and volumes in a case in tonnes, where the case gives their density."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from cases.blending import DENSITY
from cases.errors import Unreadable, notify
from cases.plant import ARROW
from cases.quality_units import API, converted, quality_unit, unit_for, unit_in_name
from cases.readers.quantities import scaled
from cases.units import NeedsDensity
from cases.validation.entries import Entry, KeyPath

STAND_IN = Fraction(1, 2)
"""The density at which such a number is read at first. A half loses no digits, and tells a tonne from a m³."""

_T_PER_M3 = quality_unit("t/m³")
_OILS = (0.4, 1.3)
"""t/m³. The range tells a density in kg/m³ from one in t/m³, where the case names no unit."""
_MOST_LISTED = 6


def convert_by_density(root: Entry) -> None:
    """For the whole case. A number whose density is not found keeps its flaw."""
    waiting = list(_waiting(root, ()))
    if not waiting:
        return
    densities, used = _Densities(root), dict[str, Fraction]()
    for path, entry in waiting:
        if not isinstance(flaw := entry.flaw, NeedsDensity):
            continue  # The repeats of an order share their numbers.
        if found := next(((name, density) for name, density in densities.at(path) if density), None):
            entry.value, entry.flaw = scaled(entry.value, (found[1] / STAND_IN) ** flaw.power), None
            used.setdefault(*found)
            continue
        holder = next((name for name, _ in densities.at(path)), None)
        remedy = f"{flaw.remedy}, or give {holder} one density" if holder else flaw.remedy
        entry.value, entry.flaw = flaw.written, Unreadable(flaw.problem, remedy)
    if used:
        listed = [f"{name} at {float(density) * 1000:.6g} kg/m³" for name, density in used.items()]
        more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
        problem = f"converted between tonnes and volumes: {', '.join(listed[:_MOST_LISTED])}{more}"
        notify(root.file or "the case", problem, "If another density applies, convert the numbers yourself")


def _waiting(entry: Entry, path: KeyPath) -> Iterator[tuple[KeyPath, Entry]]:
    if isinstance(entry.flaw, NeedsDensity):
        yield path, entry
    elif isinstance(entry.value, dict | list):
        for key, child in entry.value.items() if isinstance(entry.value, dict) else enumerate(entry.value):
            yield from _waiting(child, (*path, key))


class _Densities:
    def __init__(self, root: Entry) -> None:
        self._root = root
        self._outputs = {
            f"{name}.{label}": output
            for name, unit in root.named("units").items()
            for label, output in unit.named("outputs").items()
            if not unit.named("assays") and not unit.named("modes")
        }

    def at(self, path: KeyPath) -> Iterator[tuple[str, Fraction | None]]:
        """Whatever may give the density of the number at these keys, nearest first, with that density in t/m³."""
        match path:
            case ("sources", str(name), "cargoes", int(), *_):
                cargo = self._root.nearest_to(path[:4])
                yield f"the cargo {cargo.value_of('name')}", self._of_stream(cargo)
                yield from self._of_node(name)
            case ("sources" | "tanks" | "outlets", str(name), *_):
                yield from self._of_node(name)
            case ("products", str(name), *_):
                yield from self._of_product(name)
            case ("lines", str(line), *_):
                yield from self._of_line(line)
            case ("pins", int(), *_):
                yield from self._of_line(str(self._root.nearest_to(path[:2]).value_of("line")))

    def _of_line(self, line: str) -> Iterator[tuple[str, Fraction | None]]:
        port, _, to = line.partition(ARROW)
        yield from self._of_node(port)
        if outlet := self._root.named("outlets").get(to):
            yield from self._of_product(outlet.value_of("product"))

    def _of_node(self, name: str) -> Iterator[tuple[str, Fraction | None]]:
        root = self._root
        stream = root.named("sources").get(name) or root.named("tanks").get(name) or self._outputs.get(name)
        if stream:
            yield name, self._of_stream(stream)
        if holder := stream or root.named("outlets").get(name):
            yield from self._of_product(holder.value_of("product"))

    def _of_product(self, name: object) -> Iterator[tuple[str, Fraction | None]]:
        if isinstance(name, str) and (product := self._root.named("products").get(name)):
            yield f"the product {name}", density_by_size(product.value_of(DENSITY))

    def _of_stream(self, stream: Entry) -> Fraction | None:
        quality = stream.child("quality") or Entry({})
        for name in sorted(stream.named("quality"), key=lambda name: name != DENSITY):
            value, law = quality.value_of(name), self._root.named("properties").get(name)
            written = law and law.value_of("unit")
            unit = unit_for(name, written) if isinstance(written, str) else unit_in_name(name)
            if name == DENSITY and unit is None:
                return density_by_size(value)
            if unit and isinstance(value, float) and (name == DENSITY or unit == API):
                with suppress(Unreadable):
                    return density_by_size(converted(name, value, unit, _T_PER_M3))
        return None


def density_by_size(value: object) -> Fraction | None:
    if not isinstance(value, float):
        return None
    scales = (scale for scale in (1, 1000) if _OILS[0] * scale <= value <= _OILS[1] * scale)
    return next((Fraction(repr(value)) / scale for scale in scales), None)
