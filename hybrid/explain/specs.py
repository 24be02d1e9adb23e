"""Which values of the case lie behind each limit on quality that the models know."""

import math
from collections.abc import Iterator, Mapping

from attrs import frozen

from cases.blending import DENSITY
from cases.model import Limits
from cases.plant import INSTANT, Plant
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from cases.solving.specs import Limit
from lp_stage.quality.tracers import limit_name


@frozen(eq=False)
class SpecRows:
    """Where one limit applies: on a line, or with no line, to a tank's last content."""

    key: Key
    limit: Limit
    name: Key
    """That of its rows in the model."""
    port: str
    line: int | None
    margin: Key | None = None
    """The blender's margin by which the limit lies inside the spec at `key`."""
    is_stated_twice: bool = False
    """Whether a line and its destination have the same limit, so that easing one of them leaves it as it is."""


def spec_rows(problem: Problem) -> Iterator[SpecRows]:
    """The compiled lines that have specs all stand for one of the case's."""
    plant, tracking = problem.physical, problem.tracking
    for link, variant in zip(problem.links, problem.network.variants, strict=False):
        stated, mixer = variant.stated, plant.case.mixers.get(variant.stated.port)
        holder = plant.case.outlets.get(stated.to) or problem.case.tanks.get(link.to)
        product, margins = holder.product if holder else None, mixer.margins if mixer else None
        for limit in tracking.on_line[link.index]:
            margin = (margins or {}).get(limit.name, 0.0)
            found: list[tuple[Key, Key | None]] = []
            if _states(plant, stated.line.spec, limit):
                found.append((("lines", stated.name), None))
            if product and margins is not None and _states(plant, plant.case.products[product].spec, limit, margin):
                found.append(
                    (("products", product), ("mixers", stated.port, "margins", limit.name) if margin else None)
                )
            elif product and stated.to in plant.case.outlets and _states(plant, plant.product(stated.to).spec, limit):
                found.append((("products", product), None))
            for owner, margin_key in found[:1]:
                name = "quality", link.name, limit_name(limit)
                yield SpecRows(_key(owner, limit), limit, name, link.port, link.index, margin_key, len(found) > 1)
    for tank, limits in tracking.at_end.items():
        for limit in limits:
            key = _key(("products", problem.case.tanks[tank].product or ""), limit)
            yield SpecRows(key, limit, ("quality_left", tank, limit_name(limit)), tank, None)


def index_slope(problem: Problem, limit: Limit, weight: float) -> float:
    """How much a limit's scaled margin grows as the limit is eased by one unit of its property.

    `weight` is that of an amount in a blend, for a property that the amounts themselves do not weight.
    """
    blending, slope = problem.physical.blending, 1.0
    if problem.tracking.is_linear(limit):
        nudge = 1e-6 * (abs(limit.value) or 1e-3)
        slope = abs(
            blending.index(limit.name, limit.value - limit.sign * nudge) - blending.index(limit.name, limit.value)
        )
        slope *= (weight if blending.weight(limit.name) else 1.0) / nudge
    return slope / problem.tracking.scale[limit]


def stated_densities(problem: Problem) -> list[float]:
    qualities = (getattr(port, "quality", {}) for port in problem.plant.ports.values())
    return [problem.plant.at(quality[DENSITY], 0) for quality in qualities if DENSITY in quality]


def _states(plant: Plant, spec: Mapping[str, Limits], limit: Limit, margin: float = 0.0) -> bool:
    side = getattr(spec.get(limit.name), _side(limit), None)
    return side is not None and math.isclose(plant.at(side, limit.start + INSTANT) + limit.sign * margin, limit.value)


def _key(owner: Key, limit: Limit) -> Key:
    return *owner, "spec", limit.name, _side(limit)


def _side(limit: Limit) -> str:
    return "min" if limit.sign > 0 else "max"
