"""One step of the search: select an operator, search its neighbourhood within the cuts, and judge the candidate."""

from collections.abc import Sequence
from functools import partial

from attrs import evolve
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.edits import grafted
from cases.solving.sections import Terms, near
from hybrid.search.bounds import Bounds
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.local_branching import LocalBranching
from hybrid.search.neighbourhoods import NEIGHBOURHOODS, dose_boosters
from hybrid.search.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.operators import Operator, operators_for, select
from hybrid.search.settings import SETTINGS
from hybrid.search.state import State
from lp_stage.stage import Candidate

_SETTINGS = SETTINGS.selection


class Steps:
    """Owns the operators and the cuts. With no `branching`, neighbourhoods are searched without cuts."""

    def __init__(
        self,
        state: State,
        bounds: Bounds,
        branching: LocalBranching | None,
        neighbourhoods: Sequence[Neighbourhood] = NEIGHBOURHOODS,
    ) -> None:
        self.state, self.bounds, self._branching, self._neighbourhoods = state, bounds, branching, neighbourhoods
        self._operators = operators_for(state.evaluator, neighbourhoods)
        self._overtaken: list[tuple[str, Move]] = []
        """Gains on a centre that another worker's gain has replaced. They may still hold."""

    def begin(self, shake: bool = False) -> None:
        """Set a worker to one neighbourhood. To `shake` is to leave the centre for any valid candidate."""
        state, centre = self.state, self.state.current
        assert centre is not None
        if self._overtaken and not state.polishing:
            label, move = self._overtaken.pop()
            state.begin(label, partial(_carried_over, state.evaluator, centre, move))
            return
        operator = select(self._eligible(centre, shake) or self._operators, state.rng)
        terms, neighbourhood = operator.terms, operator.neighbourhood
        is_branching = self._branching and centre.feasible and not state.polishing and neighbourhood.stage != "lp"
        step = Step(
            evolve(state.evaluator, focus=terms.section.lines) if terms and centre.feasible else state.evaluator,
            centre,
            cutoff=None if shake else centre,
            terms=terms,
            size=neighbourhood.size * operator.scale,
            cuts=self._branching.cuts(centre.flows, operator, shake) if self._branching and is_branching else (),
            rng=state.spawn(),
            budget=state.pool.budget,
            effort_factor=1.0 if state.polishing else self._effort_factor,
        )
        state.pool.begin(neighbourhood.label, partial(neighbourhood.search, step), partial(self._judge, operator, step))

    def advance(self) -> None:
        """Set every idle worker to a bound that is due or to a neighbourhood, and wait for one job to end."""
        while self.state.pool.has_room:
            if not self.bounds.begin_if_due():
                self.begin()
        self.state.pool.collect()

    def ease_off(self, terms: Terms) -> None:
        """Seldom look for another lineup of this section, as a wider search has chosen it.

        What each operator earned on the schedules before that is forgotten.
        """
        self._operators = operators_for(self.state.evaluator, self._neighbourhoods)
        for operator in self._operators:
            if operator.terms is terms or operator.neighbourhood is dose_boosters.NEIGHBOURHOOD:
                operator.weight *= _SETTINGS.eased_weight

    @property
    def _effort_factor(self) -> float:
        return min(1 + self.state.failures / _SETTINGS.failures_to_double_effort, _SETTINGS.most_effort)

    def _eligible(self, centre: Candidate, shake: bool) -> list[Operator]:
        operators, problem = self._operators, self.state.evaluator.problem
        if self.state.polishing:
            return [evolve(operator, weight=1.0) for operator in operators if operator.neighbourhood.polishes]
        if shake:
            return [operator for operator in operators if operator.neighbourhood.stage != "lp"]
        if centre.strain.any():
            return [o for o in operators if not o.terms or centre.strain[near(problem, o.terms.section.inside)].any()]
        return operators

    def _judge(self, operator: Operator, step: Step, move: Move) -> None:
        state, candidate, centre, label = self.state, move.candidate, step.centre, operator.neighbourhood.label
        gain = 0.0
        if candidate is not None and is_better(candidate, centre):
            gain = candidate.merit + candidate.credit - centre.merit - centre.credit
            gain = gain if centre.feasible else operator.typical_gain
        operator.update(gain, move.finished)
        if self._branching and gain <= state.evaluator.problem.run_penalty / 2:
            self._branching.learn(operator, step, move)
        if not (state.leave(centre, label, candidate) if step.cutoff is None else state.consider(label, candidate)):
            state.count_failure()
            is_worth_it = gain > _SETTINGS.least_merged_gain * state.evaluator.problem.run_penalty
            if is_worth_it and state.current is not None and move.lines.any():
                self._overtaken.append((label, move))


def _carried_over(
    evaluator: Evaluator, centre: Candidate, move: Move, budget: Budget, rng: Generator
) -> Candidate | None:
    assert move.candidate is not None
    flows = grafted(centre.flows, move.candidate.flows, move.lines, move.live)
    return evaluator.evaluate(flows, budget, rng, move.live, centre)
