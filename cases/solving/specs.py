"""Specs as the solvers see them: one side of one property at a time, for as long as its value holds."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby

from attrs import evolve, frozen

from cases.model import Case, Limits, Line, Profile, Step
from cases.plant import Plant


@frozen(order=True)
class Limit:
    """One side of a spec, between two hours. `sign` is 1 for a minimum and -1 for a maximum."""

    name: str
    sign: int
    value: float
    start: float = 0.0
    end: float = math.inf


def limits_of(plant: Plant, specs: Iterable[Mapping[str, Limits]]) -> list[Limit]:
    sides = [(name, *side) for spec in specs for name, both in spec.items() for side in ((1, both.min), (-1, both.max))]
    return sorted(
        {Limit(name, sign, *held) for name, sign, side in sides if side is not None for held in _held(plant, side)}
    )


def with_spec(plant: Plant, line: Line, spec: Mapping[str, Limits]) -> Line:
    """The line, held to this spec as well as its own."""

    def both(one: Limits, other: Limits) -> Limits:
        return Limits(min=_tightest(plant, max, one.min, other.min), max=_tightest(plant, min, one.max, other.max))

    return evolve(line, spec={**line.spec, **{key: both(each, line.spec.get(key, each)) for key, each in spec.items()}})


def with_margins(plant: Plant) -> Case:
    """R19: a blender's margins become specs on the lines out of it."""
    case, lines = plant.case, dict(plant.case.lines)
    for name, margins in ((name, mixer.margins) for name, mixer in case.mixers.items() if mixer.margins is not None):
        for link in plant.out_of[name]:
            spec = {
                key: Limits(min=_shifted(each.min, margins.get(key, 0)), max=_shifted(each.max, -margins.get(key, 0)))
                for key, each in plant.product(link.to).spec.items()
            }
            lines[link.name] = with_spec(plant, link.line, spec)
    return evolve(case, lines=lines)


def _held(plant: Plant, side: Profile) -> Iterator[tuple[float, float, float]]:
    """Each value that holds within the horizon, with its hours."""
    steps = sorted(plant.hour(step.from_) for step in side) if isinstance(side, tuple) else []
    hours = [0.0, *(hour for hour in steps if 0 < hour < plant.horizon)]
    firsts = [(value, next(same)) for value, same in groupby(hours, key=lambda hour: plant.at(side, hour + 1e-6))]
    for (value, start), end in zip(firsts, [*(start for _, start in firsts[1:]), math.inf], strict=True):
        yield value, start, end


def _shifted(side: Profile | None, by: float) -> Profile | None:
    if isinstance(side, tuple):
        return tuple(evolve(step, value=step.value + by) for step in side)
    return None if side is None else side + by


def _tightest(plant: Plant, pick: Callable[[list[float]], float], *sides: Profile | None) -> Profile | None:
    given = [side for side in sides if side is not None]
    moments = sorted({step.from_ for side in given if isinstance(side, tuple) for step in side})
    steps = [Step(at, pick([plant.at(side, plant.hour(at) + 1e-6) for side in given])) for at in moments]
    return tuple(steps) or (pick([plant.at(side, 0.0) for side in given]) if given else None)
