"""An operator is a neighbourhood on one section. The next is drawn by what each has earned, as in ALNS."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from attrs import define
from numpy.random import Generator

from cases.solving.sections import Boundary
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods.interface import Neighbourhood
from hybrid.search.settings import Selection, Settings

_LEAST_SECONDS = 0.05
"""What even the quickest try counts for."""
_LARGEST_GAIN = 5.0
_LEAST_WIN = 0.1
"""In typical gains: the most that a try is credited with, and the least that counts as a win."""
_LEAST_TYPICAL_GAIN = 30.0
"""In run penalties."""
_GAIN_ON_SALES = 0.002
_SALES_HOURS = 144.0
"""A better lineup is likely to gain that share of a section's sales in so many hours."""
_SIZE_RANGE = (0.5, 30.0)
"""As multiples of the first size or radius."""


@define(eq=False, kw_only=True)
class Tally:
    """What a choice has earned, in typical gains, and how long it takes."""

    settings: Selection
    seconds: float
    weight: float = 1.0
    mean_gain: float = 0.5
    tries: int = 0
    wins: int = 0

    @property
    def promise(self) -> float:
        """What a try is expected to earn: from the latest gains, and from how often it has ever gained."""
        return self.mean_gain + 0.5 * (self.wins + 1) / (self.tries + 3)

    @property
    def score(self) -> float:
        return self.weight * self.promise / max(self.seconds, _LEAST_SECONDS)

    def count(self, gain: float, seconds: float | None) -> None:
        self.tries, self.wins = self.tries + 1, self.wins + (gain > _LEAST_WIN)
        self.mean_gain += (1 - self.settings.memory) * (min(gain, _LARGEST_GAIN) - self.mean_gain)
        if seconds is not None:
            self.seconds += max(1 - self.settings.memory, 1 / (self.tries + 1)) * (seconds - self.seconds)


@define(eq=False, kw_only=True)
class Margin(Tally):
    slots: int


@define(eq=False, kw_only=True)
class Operator(Tally):
    neighbourhood: Neighbourhood
    boundary: Boundary | None
    typical_gain: float
    family: Tally
    """Its neighbourhood on all sections together. A run has too few steps to learn about each alone."""
    scale: float = 1.0
    """Of the neighbourhood's size and of its cut's radius k, which adapt to what the solver can manage."""

    @property
    def promise(self) -> float:
        return math.sqrt(super().promise * self.family.promise)

    def adapt(self, finished: bool | None) -> None:
        if finished is not None:
            factor = self.settings.growth if finished else self.settings.shrinkage
            self.scale = float(np.clip(self.scale * factor, *_SIZE_RANGE))


T = TypeVar("T", bound=Tally)


def operators_for(evaluator: Evaluator, neighbourhoods: Sequence[Neighbourhood]) -> list[Operator]:
    operators, settings = [], evaluator.settings.selection
    for neighbourhood in neighbourhoods:
        family, seconds = Tally(settings=settings, seconds=neighbourhood.seconds), neighbourhood.seconds
        for boundary in (scope for scope in neighbourhood.scopes(evaluator) if neighbourhood.weight(evaluator, scope)):
            gain = _typical_gain(evaluator, boundary)
            weight = neighbourhood.weight(evaluator, boundary) * gain
            operators.append(
                Operator(
                    settings=settings,
                    neighbourhood=neighbourhood,
                    boundary=boundary,
                    typical_gain=gain,
                    family=family,
                    weight=weight,
                    seconds=seconds,
                )
            )
    return operators


def margins_for(neighbourhood: Neighbourhood, settings: Settings) -> list[Margin]:
    sizes = settings.evaluation.margins
    return [
        Margin(settings=settings.selection, slots=slots, seconds=neighbourhood.seconds * (slots / sizes[1]) ** 1.5)
        for slots in sizes
    ]


def select(choices: Sequence[T], rng: Generator, by_time: bool, settings: Selection, levelled: bool = False) -> T:
    """Each gets a share of the tries by its score; or of the time, so that the quick ones are drawn more often.

    If `levelled`, the weights count for less: they say what earns a profit, and not what mends a miss.
    """
    scores = np.array([choice.score / math.sqrt(choice.weight) ** levelled for choice in choices])
    even = settings.exploration
    shares = (1 - even) * scores / scores.sum() + even / len(choices)
    draws = shares / np.maximum([choice.seconds for choice in choices], _LEAST_SECONDS) ** by_time
    return choices[rng.choice(len(choices), p=draws / draws.sum())]


def _typical_gain(evaluator: Evaluator, boundary: Boundary | None) -> float:
    """A transition saved; and where much is shipped, a share of the sales."""
    problem = evaluator.problem
    lines = ~problem.passive if boundary is None else boundary.section.lines
    costs = (problem.switch_cost + np.abs(problem.hourly_cost).max(axis=1))[lines]
    gain = max(float(costs.mean()) if len(costs) else 0.0, _LEAST_TYPICAL_GAIN * problem.run_penalty)
    if boundary is None:
        return gain
    sales = float((evaluator.plan.flows.volume * np.maximum(problem.margin, 0))[lines].sum())
    return gain + _GAIN_ON_SALES * sales * min(1.0, _SALES_HOURS / problem.plant.horizon)
