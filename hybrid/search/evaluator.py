"""Evaluates a lineup: the LP stage turns it into a candidate schedule."""

import math
import time
from typing import Any

from attrs import evolve, field, frozen
from numpy.random import Generator

from cases.calendars import Span
from cases.plant import INSTANT
from cases.solving.arrays import Ints, Mask
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS, slots_in, time_shared, unlined, with_changes_apart, without_slots
from cases.solving.grid import Flows, frame_around, subdivided
from cases.solving.problem import Problem
from cases.solving.rate_changes import ForcedChanges
from cases.solving.sections import Boundary, boosters, loose_lines, sections
from hybrid.search.settings import SETTINGS, Settings
from lp_stage.milp import propose
from lp_stage.plan.pooled import Plan, boundaries_of, make_plan
from lp_stage.stage import Candidate, optimise

_SAME_VIOLATION = 1e-3
"""Violations that differ by less than this share are told apart by objective."""
_HOPELESS = 0.5
"""The value of this many batches is the most by which a candidate that is worked on may trail the cutoff."""
_TRUST_IN_DRAFTS = 0.8
"""Sharing out the loose lines loses a little, by chance, so a gain is judged mostly on the drafts."""
_SLOWEST_HOP, _SECONDS_FOR_ANY_HOP = 3.0, 0.5
"""Times the first solve. Slots of next to no length now and then keep the simplex method busy for a minute."""
_DRAFTS_KEPT = 8
_LOOSE_SLOTS = 40


def is_better(candidate: Candidate | None, than: Candidate | None, by: float = 0.0) -> bool:
    """Less violation comes first, and then more objective."""
    if candidate is None or than is None:
        return candidate is not None
    if (
        candidate.feasible != than.feasible
        or abs(candidate.violation - than.violation) > _SAME_VIOLATION * than.violation
    ):
        return candidate.violation < than.violation
    return (
        candidate.objective + candidate.expected_gain > than.objective + than.expected_gain + by
        and candidate.violation <= than.violation * (1 + 1e-6)
    )


@frozen(eq=False)
class Evaluator:
    """A problem with its plan and sections. `loose` lines get their lineup last, from the flows that the LP wants."""

    problem: Problem
    plan: Plan
    sections: list[Boundary]
    loose: Mask
    boosters: Mask
    settings: Settings
    forced: ForcedChanges | None = field(default=None, kw_only=True)
    """If given, a candidate pays for the changes of rate that its lineup forces."""
    focus: Mask | None = field(default=None, kw_only=True)
    """The lines whose events pass others. Those of a section that has not changed have done so already."""
    drafts: dict[tuple[Flows, Span], Candidate | None] = field(factory=dict, kw_only=True)
    """A cache, which changes no result."""

    @classmethod
    def set_up(cls, problem: Problem, budget: Budget, settings: Settings = SETTINGS) -> "Evaluator | None":
        if (plan := make_plan(problem, budget)) is None:
            return None
        boundary = boundaries_of(problem, sections(problem), plan, budget)
        return cls(problem, plan, boundary, loose_lines(problem) & ~problem.passive, boosters(problem), settings)

    @property
    def taking_turns(self) -> list[Ints]:
        """The groups of loose lines that exclude each other."""
        return [group for group in self.problem.exclusive if self.loose[group].all()]

    def of_problem(self, problem: Problem) -> "Evaluator":
        """With the same plan and sections, for a variant of its problem."""
        return evolve(self, problem=problem, drafts={})

    def unsteadiness(self, on: Mask, period: Ints) -> float:
        changes = self.forced.count(on, period) if self.forced else 0
        return changes * self.settings.evaluation.change_penalty * self.problem.run_penalty

    def retime(
        self,
        flows: Flows,
        budget: Budget,
        rng: Generator,
        live: Span = ALWAYS,
        pooled: Mask | None = None,
        cutoff: Candidate | None = None,
        hops: int | None = None,
        quick: bool = False,
    ) -> Candidate | None:
        """The LP stage, again and again, with events passing each other while that may beat the cutoff."""
        problem, settings = self.problem, self.settings.evaluation
        if problem.case.step:
            hops = 0
        elif hops is None:
            hops = settings.most_hops
        reach = _HOPELESS * problem.typical_volume * problem.typical_price
        floor = cutoff.objective - reach if cutoff and cutoff.feasible else -math.inf
        began = time.monotonic()
        candidate = self._optimised(flows, budget, live=live, pooled=pooled, to_beat=floor, quick=quick)
        patience = _SLOWEST_HOP * (time.monotonic() - began) + _SECONDS_FOR_ANY_HOP
        for hop in range(hops):
            if candidate is None or (quick and candidate.feasible):
                break
            if candidate.objective - 2 * candidate.violation * problem.typical_price < floor:
                break
            nudged = with_changes_apart(
                problem,
                candidate.flows,
                flows,
                rng,
                live,
                self.focus,
                candidate.worst_slots if quick or not (cutoff and cutoff.feasible) else None,
            )
            if len(nudged.times) == len(candidate.flows.times):
                break
            before, flows = candidate, candidate.flows
            again = self._optimised(nudged, budget.within(patience), live=live, pooled=pooled, quick=quick)
            if again is None or not is_better(again, before, problem.run_penalty):
                break
            candidate = again
            if not _on_course(before, candidate, cutoff, hops - hop - 1):
                break
        if candidate is not None and not (cutoff and cutoff.feasible):
            candidate = self._without_squeezed_runs(candidate, budget, live, pooled, quick)
        return evolve(candidate, expected_gain=cutoff.expected_gain) if candidate and cutoff else candidate

    def _optimised(self, flows: Flows, budget: Budget, **terms: Any) -> Candidate | None:
        if (found := optimise(self.problem, flows, budget, **terms)) is None:
            return None
        cost = self.unsteadiness(found.flows.on, self.problem.period_of(found.flows.times))
        return evolve(found, objective=found.objective - cost)

    def _without_squeezed_runs(
        self, miss: Candidate, budget: Budget, live: Span, pooled: Mask | None, quick: bool
    ) -> Candidate:
        """Where a run that breaks a rule is as short as it may be, the LP would be rid of it if it could."""
        problem, flows = self.problem, miss.flows
        is_squeezed = (flows.hours < problem.shortest_run + INSTANT) & miss.violations.any(axis=0)
        if (fewer := without_slots(problem, flows, is_squeezed & slots_in(flows.times, live))) is None:
            return miss
        again = self._optimised(fewer, budget, live=live, pooled=pooled, quick=quick)
        return again if again is not None and is_better(again, miss) else miss

    def evaluate(
        self,
        flows: Flows,
        budget: Budget,
        rng: Generator,
        live: Span = ALWAYS,
        cutoff: Candidate | None = None,
        quick: bool = False,
    ) -> Candidate | None:
        """A whole schedule from a lineup of the lines that are not loose. None if it cannot beat the cutoff.

        If `quick`, the first valid one will do.
        """
        problem = self.problem
        if not self.loose.any():
            return self.retime(flows, budget, rng, live, cutoff=cutoff, quick=quick)
        draft = self.retime(unlined(flows, self.loose, live), budget, rng, live, self.loose, cutoff, quick=quick)
        usual = cutoff
        if cutoff and cutoff.feasible and is_better(draft, cutoff):
            usual = self._draft_of(cutoff, live, budget)
        if draft is None or not is_better(draft, usual, problem.run_penalty / 2):
            return None
        shared = time_shared(problem, draft.flows, self.loose, live)
        candidate = self.retime(shared, budget, rng, live, hops=0, quick=quick)
        if candidate is None or candidate.violation > draft.violation * (1 + _SAME_VIOLATION):
            decided = self._line_up_loose(candidate.flows if candidate else shared, budget, rng, live, quick)
            candidate = decided if is_better(decided, candidate) else candidate
        if candidate is None or cutoff is None or usual is None or not (candidate.feasible and cutoff.feasible):
            return candidate
        unrealised = (draft.objective - usual.objective) - (candidate.objective - cutoff.objective)
        trust = _TRUST_IN_DRAFTS
        return evolve(
            candidate,
            expected_gain=cutoff.expected_gain + trust * unrealised if unrealised > 0 else cutoff.expected_gain,
        )

    def _draft_of(self, candidate: Candidate, live: Span, budget: Budget) -> Candidate:
        """The same schedule with its loose lines pooled, as the yardstick for other drafts."""
        key = candidate.flows, live
        draft = self.drafts.get(key)
        if draft is None:
            flows = unlined(candidate.flows, self.loose, live)
            draft = self._optimised(flows, budget, live=live, pooled=self.loose)
            if len(self.drafts) > _DRAFTS_KEPT:
                self.drafts.clear()
            self.drafts[key] = draft
        return (
            evolve(draft, expected_gain=candidate.expected_gain) if draft is not None and draft.feasible else candidate
        )

    def _line_up_loose(self, flows: Flows, budget: Budget, rng: Generator, live: Span, quick: bool) -> Candidate | None:
        problem, settings = self.problem, self.settings.evaluation
        if problem.case.step:
            flows = flows.on_grid(
                subdivided(problem, flows.times, max(problem.case.step, flows.times[-1] / _LOOSE_SLOTS), *live)
            )
        frame = frame_around(problem, flows, free=self.loose[:, None], frozen=~slots_in(flows.times, live))
        found = propose(
            problem, frame, budget.of(settings.loose_effort), penalty=settings.penalty * problem.typical_price
        ).found
        return self.retime(found[-1], budget, rng, live, hops=2, quick=quick) if found else None


def _on_course(before: Candidate, now: Candidate, cutoff: Candidate | None, steps_left: int) -> bool:
    if not now.feasible:
        return now.violation - steps_left * (before.violation - now.violation) <= (cutoff.violation if cutoff else 0.0)
    gain = now.objective - before.objective if before.feasible else math.inf
    return cutoff is None or not cutoff.feasible or now.objective + steps_left * gain > cutoff.objective
