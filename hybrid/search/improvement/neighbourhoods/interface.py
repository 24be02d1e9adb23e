"""What a neighbourhood is, what one try at it is given, and what it gives back."""

from collections.abc import Callable, Iterable

import numpy as np
from attrs import field, frozen
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.edits import ALWAYS
from cases.solving.grid import Flows, Frame, without_idle_events
from cases.solving.problem import Problem
from cases.solving.sections import Boundary
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.settings import Settings
from lp_stage.stage import Candidate


@frozen(eq=False)
class Step:
    """One try at a neighbourhood of the `centre`. With no `cutoff`, a worse candidate will do."""

    evaluator: Evaluator
    centre: Candidate
    cutoff: Candidate | None
    boundary: Boundary | None
    size: float
    cuts: tuple[Cut, ...]
    rng: Generator
    budget: Budget
    margin: int = field()
    effort_factor: float = 1.0

    @margin.default
    def _widest_margin(self) -> int:
        return self.settings.evaluation.margins[-1]

    @property
    def settings(self) -> Settings:
        return self.evaluator.settings

    @property
    def penalty(self) -> float | None:
        if self.centre.feasible:
            return None
        return self.settings.evaluation.penalty * self.evaluator.problem.typical_price * 10 ** self.rng.uniform(0, 2)

    def effort(self, seconds: float) -> Budget:
        sizes, choices = self.settings.sizes, self.evaluator.problem.usable.sum()
        share = np.interp(choices, [0, sizes.full_effort_choices], [sizes.least_effort_share, 1.0])
        return self.budget.of(self.effort_factor * seconds * float(share))

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def cuts_on(self, frame: Frame) -> list[Cut]:
        """The step's own cut, and those others that bear on what this frame leaves free."""
        return [
            *self.cuts[:1],
            *(cut for cut in self.cuts[1:] if cut.bears_on(frame, self.settings.branching.least_overlap)),
        ]

    def window(self, flows: Flows, slots: float) -> Span:
        """About that many slots, anywhere; or around a broken rule, if there is one."""
        count, centre = min(max(round(slots), 1), len(flows.hours)), self.centre
        if centre.violations.sum() > 0 and self.rng.random() < self.settings.selection.at_the_violation:
            hour = self.rng.choice(centre.flows.times[:-1], p=centre.violations.sum(axis=0) / centre.violations.sum())
            first = int(np.searchsorted(flows.times, hour)) - int(self.rng.integers(count + 1))
        else:
            first = int(self.rng.integers(-(count // 2), len(flows.hours) - count // 2))
        first = min(max(first, 0), len(flows.hours) - count)
        return flows.times[first], flows.times[first + count]

    def window_of_its_size(self, flows: Flows) -> Span:
        """For a size in slots. A wider margin goes with a wider window."""
        size = self.size * (self.margin / self.settings.evaluation.margins[1]) ** 0.5
        return self.window(flows, size * self.rng.uniform(*self.settings.moves.size_spread))

    def best_of(self, candidates: Iterable[Candidate | None]) -> Candidate | None:
        """They are made one by one, until one gains. A second is worth its LP only where blends were seen roughly."""
        best = None
        for candidate in candidates:
            best = candidate if is_better(candidate, best) else best
            if is_better(best, self.cutoff) or not self.evaluator.problem.tracking.selective:
                break
        return best

    def live(self, window: Span) -> Span:
        """The span in which volumes may follow a change in the window: about `margin` slots more."""
        times = without_idle_events(self.evaluator.problem, self.centre.flows).times
        first, last = int(np.searchsorted(times, window[0], side="right")) - 1, int(np.searchsorted(times, window[1]))
        if len(times) < self.settings.evaluation.all_live * (last - first + self.margin):
            return ALWAYS
        first, last = max(first - self.margin // 2, 0), last + self.margin // 2
        return times[first], times[last] if last < len(times) - 1 else ALWAYS[1]


@frozen(eq=False)
class Move:
    """What a step gave: a candidate, if any, and the lines and span in which it differs from the centre."""

    candidate: Candidate | None
    lines: Mask
    live: Span
    finished: bool | None = None
    """Whether CP-SAT or the MILP searched to the end."""
    proposed: Flows | None = None
    """Its best lineup, unless that was the centre's."""
    free: Mask | None = None
    window: Span | None = None
    """The lines and the span that it was free to decide."""


@frozen
class Neighbourhood:
    """A way to search near a schedule, and the stage that does it."""

    name: str
    stage: str
    search: Callable[[Step], Move]
    by_section: bool = field(default=False, kw_only=True)
    size: float = field(default=1.0, kw_only=True)
    """At first: slots for CP-SAT or annealing, and binaries for the MILP."""
    seconds: float = field(default=0.2, kw_only=True)
    """About how long a try takes, until that has been measured."""
    polishes: bool = field(default=False, kw_only=True)
    """Whether it works on the whole schedule as it stands, loose lines and all."""
    weight: Callable[[Evaluator], float] = field(default=lambda evaluator: 1.0, kw_only=True)
    """How much to favour it on a plant; 0 leaves it out."""
    suits: Callable[[Problem, Boundary], bool] = field(default=lambda problem, boundary: True, kw_only=True)
    """Whether it has anything to try on a section."""

    @property
    def is_one_edit(self) -> bool:
        return self.stage == "lp" and self.size == 1

    @property
    def label(self) -> str:
        return f"{self.stage}: {self.name}"
