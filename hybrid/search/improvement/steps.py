"""One step of the search: select an operator, search its neighbourhood within the cuts, and judge the candidate."""

import math
import time
from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve, frozen
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.edits import grafted, slots_in
from cases.solving.grid import without_idle_events
from cases.solving.sections import Boundary, near
from hybrid.search.bounding.bounds import Bounds
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.improvement.local_branching import LocalBranching
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.operators import Margin, Operator, margins_for, operators_for, select
from hybrid.search.state import State
from lp_stage.stage import Candidate

_FAILURES_TO_DOUBLE_EFFORT = 30
_MOST_EFFORT = 2.5
_EASED_WEIGHT = 0.1
"""For the operators of a section whose lineup a wider search has chosen."""
_LEAST_MERGED_GAIN = 10.0
"""Run penalties that a gain on an outdated schedule must be worth to be carried over."""
_TYPICAL_HEADWAY = 0.1
"""The share of a violation whose repair counts as a typical gain."""
_FAILURE_OF_AN_EDIT = 0.25
"""What a try by the LP alone counts for, as it searches far less of a plant that is not small."""


@frozen(eq=False)
class _Gain:
    label: str
    centre: Candidate
    move: Move


class Steps:
    """Owns the operators and the cuts. With no `branching`, neighbourhoods are searched without cuts."""

    def __init__(
        self,
        state: State,
        bounds: Bounds,
        neighbourhoods: Sequence[Neighbourhood],
        branching: LocalBranching | None = None,
    ) -> None:
        self.state, self.bounds, self.neighbourhoods, self._branching = state, bounds, neighbourhoods, branching
        self._settings = state.evaluator.settings.selection
        self._operators = operators_for(state.evaluator, neighbourhoods)
        self._margins = {each.name: margins_for(each, state.evaluator.settings) for each in neighbourhoods}
        self._last_gain: _Gain | None = None
        self._overtaken: list[_Gain] = []
        """Gains on a centre that another worker's gain has replaced. They may still hold."""

    def begin(self, shake: bool = False) -> None:
        """Set a worker to one neighbourhood. To `shake` is to leave the centre for any valid candidate."""
        state, centre = self.state, self.state.current
        assert centre is not None
        if self._overtaken and not state.polishing:
            gain = self._overtaken.pop()
            job = partial(_carried_over, state.evaluator, centre, gain)
            state.begin(gain.label, job, lambda move: self._take(_Gain(gain.label, centre, move)))
            return
        by_time = not state.pool.budget.repeatable
        eligible = self._eligible(centre, shake) or self._operators
        operator = select(eligible, state.rng, by_time, self._settings, levelled=not centre.feasible)
        boundary, neighbourhood = operator.boundary, operator.neighbourhood
        margin = select(self._margins[neighbourhood.name], state.rng, by_time, self._settings)
        is_branching = self._branching and centre.feasible and not state.polishing and neighbourhood.stage != "lp"
        step = Step(
            evolve(state.evaluator, focus=boundary.section.lines) if boundary and centre.feasible else state.evaluator,
            centre,
            cutoff=None if shake else centre,
            boundary=boundary,
            size=neighbourhood.size * operator.scale,
            cuts=self._branching.cuts(centre.flows, operator, shake) if self._branching and is_branching else (),
            rng=state.spawn(),
            budget=state.pool.budget,
            margin=margin.slots,
            effort_factor=1.0 if state.polishing else self._effort_factor,
        )
        state.pool.begin(
            neighbourhood.label, partial(_timed, neighbourhood, step), partial(self._judge, operator, margin, step)
        )

    def advance(self) -> None:
        """Set every idle worker to a bound that is due or to a neighbourhood, and wait for one job to end."""
        while self.state.pool.has_room:
            if not self.bounds.begin_if_due():
                self.begin()
        self.state.pool.collect()

    def ease_off(self, boundary: Boundary) -> None:
        """Seldom look for another lineup of this section, as a wider search has chosen it.

        What each operator earned on the schedules before that is forgotten.
        """
        self._operators = operators_for(self.state.evaluator, self.neighbourhoods)
        for operator in self._operators:
            if operator.boundary is boundary:
                operator.weight *= _EASED_WEIGHT

    @property
    def _effort_factor(self) -> float:
        return min(1 + self.state.failures / _FAILURES_TO_DOUBLE_EFFORT, _MOST_EFFORT)

    def _eligible(self, centre: Candidate, shake: bool) -> list[Operator]:
        operators, problem = self._operators, self.state.evaluator.problem
        if self.state.polishing:
            return [
                evolve(operator, weight=operator.typical_gain) for operator in operators if operator.boundary is None
            ]
        if shake:
            return [operator for operator in operators if operator.neighbourhood.stage != "lp"]
        if centre.violations.any():
            return [
                o
                for o in operators
                if not o.boundary or centre.violations[near(problem, o.boundary.section.inside)].any()
            ]
        return operators

    def _judge(self, operator: Operator, margin: Margin, step: Step, result: tuple[Move, float | None]) -> None:
        (move, seconds), state, label = result, self.state, operator.neighbourhood.label
        gain = _gain(move.candidate, step.centre)
        earned = gain / operator.typical_gain if step.centre.feasible else _headway(move.candidate, step.centre)
        for tally in operator, operator.family, margin:
            tally.count(earned, seconds)
        operator.adapt(move.finished)
        if self._branching and gain <= state.evaluator.problem.run_penalty / 2:
            self._branching.learn(operator, step, move)
        if step.cutoff:
            is_taken = self._take(_Gain(label, step.centre, move))
        else:
            is_taken = state.leave(step.centre, label, move.candidate)
        if not is_taken:
            is_slight = operator.neighbourhood.is_one_edit and not state.evaluator.problem.is_small
            state.count_failure(_FAILURE_OF_AN_EDIT if is_slight else 1.0)

    def _take(self, gain: _Gain) -> bool:
        """Of two gains on one centre the larger is taken, and the other is carried over to it."""
        state, last, before = self.state, self._last_gain, self.state.current
        is_taken = state.consider(gain.label, gain.move.candidate)
        if before is not gain.centre:
            if not is_taken:
                self._carry_over(gain)
            elif last and last.move.candidate and before and last.move.candidate.flows is before.flows:
                self._carry_over(last)
        if is_taken:
            self._last_gain = gain
        return is_taken

    def _carry_over(self, lost: _Gain) -> None:
        least = _LEAST_MERGED_GAIN * self.state.evaluator.problem.run_penalty
        if lost.centre.feasible and _gain(lost.move.candidate, lost.centre) > least:
            self._overtaken.append(lost)


def _timed(neighbourhood: Neighbourhood, step: Step) -> tuple[Move, float | None]:
    """The move and its seconds, unless the clock must decide nothing."""
    began, move = time.monotonic(), neighbourhood.search(step)
    return move, None if step.budget.repeatable else time.monotonic() - began


def _headway(candidate: Candidate | None, miss: Candidate) -> float:
    return max(1 - candidate.violation / miss.violation, 0.0) / _TYPICAL_HEADWAY if candidate else 0.0


def _gain(candidate: Candidate | None, centre: Candidate) -> float:
    if candidate is None or not is_better(candidate, centre):
        return 0.0
    return (
        candidate.objective + candidate.expected_gain - centre.objective - centre.expected_gain
        if centre.feasible
        else math.inf
    )


def _carried_over(evaluator: Evaluator, centre: Candidate, gain: _Gain, budget: Budget, rng: Generator) -> Move:
    """Where the lineup has not changed meanwhile, the gain's whole span is taken over and one LP joins it up."""
    move, before, times = gain.move, gain.centre.flows, without_idle_events(evaluator.problem, centre.flows).times
    assert move.candidate is not None
    # The span's ends may have moved since.
    live = times[times <= move.live[0]][-1], times[times >= move.live[1]].min(initial=math.inf)
    if (centre.flows.on_grid(before.times).on == before.on)[:, slots_in(before.times, live)].all():
        flows = grafted(centre.flows, move.candidate.flows, np.ones_like(move.lines), move.live)
        return Move(evaluator.retime(flows, budget, rng, live, cutoff=centre, hops=0), move.lines, live)
    if not move.lines.any():
        return Move(None, move.lines, live)
    flows = grafted(centre.flows, move.candidate.flows, move.lines, move.live)
    return Move(evaluator.evaluate(flows, budget, rng, live, centre), move.lines, live)
