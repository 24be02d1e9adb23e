"""What a neighbourhood is, what one try at it is given, and what it gives back."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from attrs import field, frozen
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.edits import ALWAYS
from cases.solving.grid import Flows, Frame, without_idle_events
from cases.solving.sections import Boundary
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.settings import Settings
from lp_stage.stage import Candidate

_ALL_LIVE = 1.3
"""A horizon that is less than this many times the span to solve is solved whole."""
_AT_THE_VIOLATION = 0.8
"""The share of the windows that are laid where a rule is broken."""
SIZE_SPREAD = (0.7, 1.4)
"""The range of the random factor on a step's size."""
_LEAST_OVERLAP = 0.7
"""The share of a neighbourhood that a reversed cut must cover to be worth its row."""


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
        # With little to decide, more effort would only buy proofs.
        share = np.interp(self.evaluator.problem.choices, [0, 64], [0.2, 1.0])
        return self.budget.of(self.effort_factor * seconds * float(share))

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def cuts_on(self, frame: Frame) -> list[Cut]:
        """The step's own cut, and those others that bear on what this frame leaves free."""
        return [
            *self.cuts[:1],
            *(cut for cut in self.cuts[1:] if cut.bears_on(frame, _LEAST_OVERLAP)),
        ]

    def window(self, flows: Flows, slots: float) -> Span:
        """About that many slots, anywhere; or around a broken rule, if there is one."""
        count, centre = min(max(round(slots), 1), len(flows.hours)), self.centre
        if centre.violations.sum() > 0 and self.rng.random() < _AT_THE_VIOLATION:
            hour = self.rng.choice(centre.flows.times[:-1], p=centre.violations.sum(axis=0) / centre.violations.sum())
            first = int(np.searchsorted(flows.times, hour)) - int(self.rng.integers(count + 1))
        else:
            first = int(self.rng.integers(-(count // 2), len(flows.hours) - count // 2))
        first = min(max(first, 0), len(flows.hours) - count)
        return flows.times[first], flows.times[first + count]

    def window_of_its_size(self, flows: Flows) -> Span:
        """For a size in slots. A wider margin goes with a wider window."""
        size = self.size * (self.margin / self.settings.evaluation.margins[1]) ** 0.5
        return self.window(flows, size * self.rng.uniform(*SIZE_SPREAD))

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
        if len(times) < _ALL_LIVE * (last - first + self.margin):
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


def each_section(evaluator: Evaluator) -> list[Boundary]:
    return evaluator.sections


@frozen
class Neighbourhood:
    """A way to search near a schedule, and the stage that does it."""

    name: str
    stage: str
    search: Callable[[Step], Move]
    scopes: Callable[[Evaluator], Sequence[Boundary | None]] = field(default=lambda evaluator: [None], kw_only=True)
    """The sections on which it has anything to try. None stands for the whole plant, loose lines and all."""
    size: float = field(default=1.0, kw_only=True)
    """At first: slots for CP-SAT or annealing, and binaries for the MILP."""
    seconds: float = field(default=0.2, kw_only=True)
    """About how long a try takes, until that has been measured."""
    weight: Callable[[Evaluator, Boundary | None], float] = field(default=lambda evaluator, scope: 1.0, kw_only=True)
    """How much to favour it on a plant and a scope; 0 leaves it out."""

    @property
    def is_one_edit(self) -> bool:
        return self.stage == "lp" and self.size == 1

    @property
    def label(self) -> str:
        return f"{self.stage}: {self.name}"
