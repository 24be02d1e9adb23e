"""Chooses the next neighbourhood by what each has earned, and sizes it to what its solver can manage."""

import math
from collections.abc import Callable

import numpy as np
from attrs import define, frozen
from numpy.random import Generator

from cases.sections import Terms
from hybrid.search.neighbourhoods import by_cp, by_lp, by_milp
from hybrid.search.neighbourhoods.step import Found, Step
from hybrid.search.workshop import Workshop

_MEMORY = 0.8


@frozen
class Kind:
    """A way to search: the stage that it counts for, its first size, and about how long a try takes."""

    search: Callable[[Step], Found]
    stage: str
    by_section: bool = False
    size: float = math.nan
    seconds: float = 0.2
    polishes: bool = False
    """Whether it works on the whole schedule as it stands, loose lines and all."""
    suits: Callable[[Workshop], float] = lambda shop: 1.0
    """How much to favour it on a plant; 0 leaves it out."""


KINDS = (
    Kind(
        by_cp.reorder_section,
        "cp",
        True,
        24,
        0.3,
        suits=lambda shop: 2 * (not shop.problem.tracking.selective),
    ),
    Kind(
        by_cp.line_up_section,
        "cp",
        True,
        16,
        0.4,
        suits=lambda shop: 0.3 if shop.problem.tracking.selective else 1,
    ),
    Kind(
        by_milp.branch_on_section,
        "milp",
        True,
        50,
        0.6,
        suits=lambda shop: 4 if shop.problem.tracking.selective else 1,
    ),
    Kind(by_milp.branch_on_plant, "milp", False, 80, 0.6, polishes=True),
    Kind(
        by_milp.branch_on_loose,
        "milp",
        False,
        120,
        0.6,
        polishes=True,
        suits=lambda shop: 0.1 * shop.loose.any(),
    ),
    Kind(
        by_milp.branch_on_all,
        "milp",
        False,
        8,
        1.2,
        polishes=True,
        suits=lambda shop: 3.0 if shop.problem.usable.size < 150 else 0.5 * (shop.problem.usable.size < 700),
    ),
    Kind(by_lp.drop_a_run, "lp", True),
    Kind(by_lp.gather_runs, "lp", seconds=0.05, polishes=True, suits=lambda shop: 0.01 * shop.loose.any()),
    Kind(by_lp.retime_all, "lp", seconds=0.4, polishes=True, suits=lambda shop: 0.3),
    Kind(by_lp.boost_again, "lp", seconds=0.3, suits=lambda shop: 2.0 * shop.boosters.any()),
)


@define(eq=False)
class Arm:
    """A neighbourhood of one section. Its `stake` is what a usual gain there is worth."""

    kind: Kind
    terms: Terms | None
    favour: float
    stake: float
    size: float
    gain: float
    tries: int = 0
    wins: int = 0

    @property
    def promise(self) -> float:
        """What a second is expected to earn: from the latest gains, and from how often it has ever gained."""
        return self.favour * (self.gain + 0.5 * self.stake * (self.wins + 1) / (self.tries + 3)) / self.kind.seconds

    def learn(self, gain: float, easy: bool | None) -> None:
        self.tries, self.wins = self.tries + 1, self.wins + (gain > self.stake / 10)
        self.gain = _MEMORY * self.gain + (1 - _MEMORY) * min(gain, 5 * self.stake)
        if easy is not None:
            self.size = float(np.clip(self.size * (1.15 if easy else 0.9), self.kind.size / 2, self.kind.size * 30))


def arms_for(shop: Workshop, kinds: tuple[Kind, ...]) -> list[Arm]:
    problem, arms = shop.problem, []
    for kind in (kind for kind in kinds if kind.suits(shop)):
        for terms in shop.sections if kind.by_section else [None]:
            lines = ~problem.passive if terms is None else terms.section.lines
            costs = (problem.switch_cost + np.abs(problem.hourly_cost).max(axis=1))[lines]
            stake = max(float(costs.mean()) if len(costs) else 0.0, 30 * problem.nuisance)
            if terms is not None:
                # Where much is shipped, a better lineup gains more than a transition.
                sales = (shop.plan.flows.volume * np.maximum(problem.margin, 0))[lines].sum()
                stake += 0.002 * float(sales) * min(1.0, 144 / problem.plant.horizon)
            arms.append(Arm(kind, terms, kind.suits(shop), stake, kind.size, stake / 2))
    return arms


def choose(arms: list[Arm], rng: Generator) -> Arm:
    promise = np.array([arm.promise for arm in arms])
    return arms[rng.choice(len(arms), p=0.9 * promise / promise.sum() + 0.1 / len(arms))]
