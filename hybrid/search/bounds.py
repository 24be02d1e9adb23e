"""Proves bounds, each tighter and slower than the last, in a share of the search's time."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from attrs import frozen

from cases.budget import Budget
from cases.grid import Flows
from cases.problem import Problem
from cases.sections import sections
from hybrid.search.crew import Crew
from lp_stage import bound

STAGE = "bound"
_MANY_TRACERS = 30_000
"""On all lines in all periods, beyond which the first bound might take longer than the search."""
_LONGEST_PROOF = 15.0
"""Seconds, after which the largest section's bound falls too slowly to be worth a worker."""


@frozen
class _Task:
    """A job, and the share of the search after which it is due."""

    due: float
    job: Callable[[Budget], object]
    then: Callable[..., None]
    effort: float = math.inf


class Prover:
    """Works on the case as it is stated: no shortest run, and no charge for changes."""

    def __init__(self, problem: Problem, crew: Crew) -> None:
        self.problem, self.crew = problem, crew
        self.on_lineups: Callable[[list[Flows]], None] = lambda lineups: None
        """Hears of the lineups that the relaxation on a stepped case comes across."""
        self._hurried = self._steps_solved = False
        self._parts: list[bound.Part] = []
        self._part_bounds: list[float] = []
        self._tasks = self._plan()
        self._next: _Task | None = None

    def hurry(self) -> None:
        """The search has stalled, so the rest need not wait for its turn."""
        self._hurried = True

    def begin_if_due(self) -> bool:
        if self.crew.busy_with(STAGE):
            return False
        task = self._next = self._next or next(self._tasks, None)
        if task is None or not (self._hurried or self.crew.progress >= task.due):
            return False
        self._next, self._hurried = None, False
        self.crew.begin(
            STAGE, partial(task.job, self.crew.budget.of(task.effort)), task.then, counts=task.effort < math.inf
        )
        return True

    def _plan(self) -> Iterator[_Task]:
        """Each task is made only when the one before has ended."""
        problem, record, seconds = self.problem, self.crew.record, self.crew.seconds_in_all
        if problem.usable.size * problem.tracking.count > _MANY_TRACERS:
            yield _Task(0.0, partial(bound.pooled_bound, problem, blends=False), record.tighten)
            yield _Task(0.05, partial(bound.pooled_bound, problem), record.tighten, seconds / 4)
        else:
            yield _Task(0.0, partial(bound.pooled_bound, problem), record.tighten)
        if bound.steps_are_exact(problem):
            for share in 0.15, 0.55:
                job = partial(bound.step_bound, problem, -math.inf if record.profit is None else record.profit)
                if not self._steps_solved:
                    yield _Task(0.0, job, self._take_steps, share * seconds)
        elif bound.fits_in_one_piece(problem):
            for due, slots in (0.0, 1), (0.1, 24):
                yield _Task(due, partial(bound.whole_bound, problem, slots), record.tighten, seconds / 30)
        else:
            yield _Task(0.3, partial(bound.parts, problem, sections(problem)), self._take_parts, seconds / 3)
            for place, part in enumerate(self._parts):
                if part.can_tighten:
                    effort = min(seconds / 4, max(_LONGEST_PROOF, seconds / 20)) / (5 if place else 1)
                    yield _Task(0.45, part.tighten, partial(self._take_part, place), effort)

    def _take_steps(self, result: tuple[float, list[Flows], bool]) -> None:
        value, lineups, self._steps_solved = result
        self.crew.record.tighten(value)
        self.on_lineups(lineups)

    def _take_parts(self, parts: list[bound.Part]) -> None:
        self._parts, self._part_bounds = parts, [part.bound for part in parts]
        if parts:
            self._take_part(0, math.inf)

    def _take_part(self, place: int, value: float) -> None:
        self._part_bounds[place] = min(self._part_bounds[place], value)
        self.crew.record.tighten(-math.inf if -math.inf in self._part_bounds else sum(self._part_bounds))
