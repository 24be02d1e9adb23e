"""R19's blends in a lineup: the runs on a line out of a blender that must keep to one recipe."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from cases.plant import INSTANT
from cases.solving.arrays import Floats, Mask
from cases.solving.edits import runs_of
from cases.solving.grid import Flows
from cases.solving.primitives import Recipe
from cases.solving.problem import Problem

PAUSE = 1.0
"""Hours without a run that end a blend."""


@frozen(eq=False)
class Blend:
    recipe: Recipe
    line: int
    slots: Mask
    follows: int | None
    """The event at which the line's last blend ended, or -1 for one before the start."""
    given: Floats | None
    """Its shares, if it began before the start."""

    def drawn(self, flows: Flows) -> Floats:
        """By component and slot."""
        return np.array([flows.volume[feeds].sum(axis=0) * self.slots for feeds in self.recipe.components])


def blends_in(problem: Problem, flows: Flows) -> Iterator[Blend]:
    for recipe in problem.recipes:
        latest: dict[int, tuple[int, Blend]] = {}
        for place, first, last in runs_of(flows.on[recipe.lines]):
            line = int(recipe.lines[place])
            event, blend = latest.get(line, (None, None))
            ended, given = (flows.times[event], None) if blend else recipe.under_way.get(line, (-np.inf, None))
            goes_on = flows.times[first] - ended < PAUSE - INSTANT
            if blend is None or not goes_on:
                if blend:
                    yield blend
                follows = event if given is None or goes_on else -1
                blend = Blend(recipe, line, np.zeros(len(flows.hours), dtype=bool), follows, given if goes_on else None)
            blend.slots[first:last], latest[line] = True, (last, blend)
        yield from (blend for _, blend in latest.values())


def off_recipe(problem: Problem, flows: Flows) -> Iterator[tuple[Floats, Floats]]:
    """For each blend, its volume by slot, and the most by which a share there is off the blend's own."""
    for blend in blends_in(problem, flows):
        drawn = blend.drawn(flows)
        made = drawn.sum(axis=0)
        shares = drawn.sum(axis=1) / max(made.sum(), problem.trace) if blend.given is None else blend.given
        yield made, np.abs(drawn - shares[:, None] * made).max(axis=0) / np.maximum(made, 1000 * problem.trace)
