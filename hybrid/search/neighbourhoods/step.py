"""One try at a neighbourhood, and what it gives."""

import numpy as np
from attrs import frozen
from numpy.random import Generator

from cases.arrays import Mask
from cases.budget import Budget
from cases.calendars import Span
from cases.cuts import Cut
from cases.edits import ALWAYS
from cases.grid import Flows
from cases.sections import Terms
from hybrid.search.workshop import PENALTY, Workshop
from lp_stage.stage import Trial

LIVE_PERIODS, _LIVE_SLOTS = 26, 90
"""The LP slows much faster than it grows, so a long schedule is solved again only this far around a change."""


@frozen(eq=False)
class Step:
    """One try at a neighbourhood. With no `rival`, a worse schedule will do."""

    shop: Workshop
    parent: Trial
    rival: Trial | None
    terms: Terms | None
    size: float
    cuts: tuple[Cut, ...]
    rng: Generator
    budget: Budget
    zeal: float = 1.0
    """How many times its usual effort a solver gets."""

    @property
    def penalty(self) -> float | None:
        if self.parent.feasible:
            return None
        return PENALTY * self.shop.problem.typical_price * 10 ** self.rng.uniform(0, 2)

    def effort(self, seconds: float) -> Budget:
        """Less for a tiny plant, where more time only buys proofs."""
        return self.budget.of(self.zeal * seconds * min(0.2 + self.shop.problem.usable.sum() / 80, 1.0))

    def seed(self) -> int:
        return int(self.rng.integers(2**31))

    def window(self, flows: Flows, slots: float) -> Span:
        """About that many slots, anywhere; or around a broken rule, if there is one."""
        count, parent = min(max(round(slots), 1), len(flows.hours)), self.parent
        if parent.strain.sum() > 0 and self.rng.random() < 0.8:
            hour = self.rng.choice(parent.flows.times[:-1], p=parent.strain.sum(axis=0) / parent.strain.sum())
            first = int(np.searchsorted(flows.times, hour)) - int(self.rng.integers(count + 1))
        else:
            first = int(self.rng.integers(-(count // 2), len(flows.hours) - count // 2))
        first = min(max(first, 0), len(flows.hours) - count)
        return flows.times[first], flows.times[first + count]

    def live(self, window: Span) -> Span:
        """The span, between fixed events, in which volumes may follow a change in the window."""
        events = self.shop.problem.events
        periods = min(LIVE_PERIODS, _LIVE_SLOTS * len(events) // len(self.parent.flows.times) + 2)
        if self.parent.strain.any() and len(self.parent.flows.times) > _LIVE_SLOTS / 2:
            periods = max(periods // 3, 3)
        if len(events) < 1.6 * periods:
            return ALWAYS
        first, last = int(np.searchsorted(events, window[0], side="right")) - 1, int(np.searchsorted(events, window[1]))
        spare = max(periods - (last - first), periods // 3) // 2
        return events[max(first - spare, 0)], events[min(last + spare, len(events) - 1)]


@frozen(eq=False)
class Found:
    """What a step gave: a schedule, the lines and span that it changed, and whether the solver had time to spare."""

    trial: Trial | None
    lines: Mask
    live: Span
    easy: bool | None = None
