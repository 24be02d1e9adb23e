"""What every search step shares, and the path from a lineup to a schedule."""

import math

from attrs import evolve, field, frozen
from numpy.random import Generator

from cases.arrays import Mask
from cases.budget import Budget
from cases.calendars import Span
from cases.edits import ALWAYS, slots_in, time_shared, unglued, unlined
from cases.grid import Flows, frame_around, subdivided
from cases.problem import Problem
from cases.sections import Terms, boosters, loose_lines, sections
from lp_stage.milp import propose
from lp_stage.plan import Plan, make_plan, terms_for
from lp_stage.stage import Trial, optimise

PENALTY = 30.0
"""What CP-SAT and the MILP pay for breaking a rule by a m³, in typical prices."""
_MOST_HOPS = 6
_TRUST_IN_DRAFTS = 0.8
"""Sharing out the loose lines loses a little, by chance, so a gain is judged mostly on the drafts."""


def is_better(trial: Trial | None, than: Trial | None, by: float = 0.0) -> bool:
    """Less violation comes first, and then more merit."""
    if trial is None or than is None:
        return trial is not None
    if trial.feasible != than.feasible or abs(trial.violation - than.violation) > 1e-3 * than.violation:
        return trial.violation < than.violation
    return trial.merit + trial.credit > than.merit + than.credit + by and trial.violation <= than.violation * (1 + 1e-6)


@frozen(eq=False)
class Workshop:
    """A problem with its plan and sections. `loose` lines get their lineup last, from the flows that the LP wants."""

    problem: Problem
    plan: Plan
    sections: list[Terms]
    loose: Mask
    boosters: Mask
    focus: Mask | None = field(default=None, kw_only=True)
    """The lines whose events pass others. Those of a section that has not changed have done so already."""
    drafts: dict[tuple[Flows, Span], Trial | None] = field(factory=dict, kw_only=True)

    @classmethod
    def set_up(cls, problem: Problem, budget: Budget) -> "Workshop | None":
        if (plan := make_plan(problem, budget)) is None:
            return None
        terms = terms_for(problem, sections(problem), plan, budget)
        return cls(problem, plan, terms, loose_lines(problem) & ~problem.passive, boosters(problem))

    def retime(
        self,
        flows: Flows,
        budget: Budget,
        rng: Generator,
        live: Span = ALWAYS,
        pooled: Mask | None = None,
        rival: Trial | None = None,
        hops: int = _MOST_HOPS,
        quick: bool = False,
    ) -> Trial | None:
        """The LP stage, again and again, with events passing each other for as long as that may overtake the rival."""
        problem, hops = self.problem, 0 if self.problem.case.step else hops
        reach = 0.5 * problem.typical_volume * problem.typical_price
        floor = rival.merit - reach if rival and rival.feasible else -math.inf
        trial = optimise(problem, flows, budget, live=live, pooled=pooled, to_beat=floor, quick=quick)
        for hop in range(hops):
            if trial is None or (quick and trial.feasible):
                break
            if trial.merit - 2 * trial.violation * problem.typical_price < floor:
                break
            nudged = unglued(
                problem,
                trial.flows,
                flows,
                rng,
                live,
                self.focus,
                trial.worst_slots if quick or not (rival and rival.feasible) else None,
            )
            if len(nudged.times) == len(trial.flows.times):
                break
            before, flows = trial, trial.flows
            again = optimise(problem, nudged, budget, live=live, pooled=pooled, quick=quick)
            if again is None or not is_better(again, before, problem.nuisance):
                break
            trial = again
            if not _on_course(before, trial, rival, hops - hop - 1):
                break
        return evolve(trial, credit=rival.credit) if trial and rival else trial

    def finish(
        self,
        flows: Flows,
        budget: Budget,
        rng: Generator,
        live: Span = ALWAYS,
        rival: Trial | None = None,
        quick: bool = False,
    ) -> Trial | None:
        """A whole schedule from a lineup of the lines that are not loose. None if it cannot beat the rival.

        If `quick`, the first valid one will do.
        """
        problem = self.problem
        if not self.loose.any():
            return self.retime(flows, budget, rng, live, rival=rival, quick=quick)
        usual = self._draft_of(rival, live, budget) if rival and rival.feasible else rival
        draft = self.retime(unlined(flows, self.loose, live), budget, rng, live, self.loose, usual, quick=quick)
        if draft is None or not is_better(draft, usual, problem.nuisance / 2):
            return None
        shared = time_shared(problem, draft.flows, self.loose, live)
        trial = self.retime(shared, budget, rng, live, hops=0, quick=quick)
        if trial is None or trial.violation > draft.violation * 1.001:
            decided = self._line_up_loose(trial.flows if trial else shared, budget, rng, live)
            trial = decided if is_better(decided, trial) else trial
        if trial is None or rival is None or usual is None or not (trial.feasible and rival.feasible):
            return trial
        unrealised = (draft.merit - usual.merit) - (trial.merit - rival.merit)
        return evolve(trial, credit=rival.credit + _TRUST_IN_DRAFTS * unrealised if unrealised > 0 else rival.credit)

    def _draft_of(self, trial: Trial, live: Span, budget: Budget) -> Trial:
        """The same schedule with its loose lines pooled, as the yardstick for other drafts."""
        key = trial.flows, live
        draft = self.drafts.get(key)
        if draft is None:
            flows = unlined(trial.flows, self.loose, live)
            draft = optimise(self.problem, flows, budget, live=live, pooled=self.loose)
            if len(self.drafts) > 8:
                self.drafts.clear()
            self.drafts[key] = draft
        return draft if draft is not None and draft.feasible else evolve(trial, credit=0.0)

    def _line_up_loose(self, flows: Flows, budget: Budget, rng: Generator, live: Span) -> Trial | None:
        problem = self.problem
        if problem.case.step:
            flows = flows.on_grid(subdivided(problem, flows.times, max(problem.case.step, flows.times[-1] / 40), *live))
        frame = frame_around(problem, flows, free=self.loose[:, None], frozen=~slots_in(flows.times, live))
        found = propose(problem, frame, budget.of(0.6), penalty=PENALTY * problem.typical_price).found
        return self.retime(found[-1], budget, rng, live, hops=2, quick=True) if found else None


def _on_course(before: Trial, now: Trial, rival: Trial | None, steps_left: int) -> bool:
    if not now.feasible:
        return now.violation - steps_left * (before.violation - now.violation) <= (rival.violation if rival else 0.0)
    gain = now.merit - before.merit if before.feasible else math.inf
    return rival is None or not rival.feasible or now.merit + steps_left * gain > rival.merit
