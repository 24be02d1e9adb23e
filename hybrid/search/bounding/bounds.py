"""Proves bounds, each tighter and slower than the last, in a share of the search's time."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from attrs import frozen

from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.sections import sections
from hybrid.search.pool import WorkerPool
from hybrid.search.settings import Settings
from lp_stage.bounds import relaxations

STAGE = "bound"
_MANY_TRACERS_ON_LINES = 30_000
"""Over all periods. Beyond this, the first bound might take longer than the search."""
_BLENDS_FROM = 0.05
_GLANCE = 1.0
_STEP_TRIES = ((0.0, 0.15), (0.5, 0.4))
"""The progress at which each try is due, and its share of the search."""
_WHOLE_GRIDS = ((0.0, 1), (0.1, 24))
"""The progress at which each is due, and its slots."""
_SECTIONS_AFTER = 15.0
"""Seconds. Until then a worker earns more by searching."""
_SECTION_SECONDS = 15.0
"""After these, a section's bound falls too slowly to be worth a worker."""
_LEAST_FALL = 1e-4
"""The share of the bound by which a section's must keep falling."""
_OTHER_SECTION_SHARE = 0.2
"""Of the largest section's effort."""


@frozen
class _Task:
    """A job, and the share of the search after which it is due."""

    due: float
    job: Callable[..., object]
    then: Callable[..., None]
    effort: float = math.inf
    is_quick: bool = True
    """If so, it is due at once when a gap is asked for."""
    from_best: bool = False
    """Whether the job takes the incumbent's profit and flows, as they are when it begins."""


class Bounds:
    """Works on the case as it is stated: no shortest run, and no charge for changes."""

    def __init__(self, problem: Problem, pool: WorkerPool, settings: Settings) -> None:
        self.problem, self.pool, self._settings = problem, pool, settings
        self.on_lineups: Callable[[list[Flows]], None] = lambda lineups: None
        """Hears of the lineups that the relaxation on a stepped case comes across."""
        self._hurried = self._quick_hurried = self._has_glanced = False
        self._has_many_tracers = problem.usable.size * problem.tracking.count > _MANY_TRACERS_ON_LINES
        self._step_tries_left = len(_STEP_TRIES) * relaxations.steps_are_exact(problem)
        self._parts: list[relaxations.Part] = []
        self._part_bounds: list[float] = []
        self._tasks = self._plan()
        self._next: _Task | None = None

    @property
    def may_find_lineups(self) -> bool:
        """Whether the MILP on every step is at work, or has another try to come."""
        return self._step_tries_left > 0

    def hurry(self, quick_only: bool = False) -> None:
        """The search has stalled or waits for something, so the next bound need not wait for its turn."""
        self._hurried, self._quick_hurried = self._hurried or not quick_only, True

    def begin_glance(self) -> bool:
        """Once, and briefly, see whether any schedule can exist. A whole bound would keep a worker from finding one."""
        if self._has_glanced or self.pool.busy_with(STAGE):
            return False
        self._has_glanced, budget = True, self.pool.budget.of(_GLANCE)
        job = partial(relaxations.pooled_bound, self.problem, budget, blends=not self._has_many_tracers)
        self.pool.begin(STAGE, job, self.pool.incumbent.tighten, counts=False)
        return True

    def begin_if_due(self) -> bool:
        if self.pool.busy_with(STAGE):
            return False
        task = self._next = self._next or next(self._tasks, None)
        is_early = task and task.is_quick and (self._quick_hurried or self.pool.incumbent.wanted_gap is not None)
        if task is None or not (self._hurried or is_early or self.pool.progress >= task.due):
            return False
        self._next, self._hurried, self._quick_hurried = None, False, False
        job, incumbent = partial(task.job, self.pool.budget.of(task.effort)), self.pool.incumbent
        if task.from_best and incumbent.profit is not None:
            job = partial(job, incumbent.profit, incumbent.flows if task.due else None)
        self.pool.begin(STAGE, job, task.then, counts=task.effort < math.inf)
        return True

    def _plan(self) -> Iterator[_Task]:
        """Each task is made only when the one before has ended."""
        problem, incumbent, seconds = self.problem, self.pool.incumbent, self.pool.seconds_in_all
        plan = self._settings.bounding
        if self._has_many_tracers:
            yield _Task(0.0, partial(relaxations.pooled_bound, problem, blends=False), incumbent.tighten)
            yield _Task(
                _BLENDS_FROM,
                partial(relaxations.pooled_bound, problem),
                incumbent.tighten,
                plan.blends_share * seconds,
            )
        else:
            yield _Task(0.0, partial(relaxations.pooled_bound, problem), incumbent.tighten)
        if self.may_find_lineups:
            for due, share in _STEP_TRIES:
                if self.may_find_lineups:
                    yield _Task(
                        due, partial(relaxations.step_bound, problem), self._take_steps, share * seconds, from_best=True
                    )
        elif problem.is_small:
            for due, slots in _WHOLE_GRIDS:
                yield _Task(
                    due, partial(relaxations.whole_bound, problem, slots), incumbent.tighten, plan.whole_share * seconds
                )
        else:
            yield _Task(
                plan.batches_from,
                partial(relaxations.parts, problem, sections(problem)),
                self._take_parts,
                plan.batches_share * seconds,
            )
            least, most = (share * seconds for share in plan.section_shares)
            trifle = _LEAST_FALL * abs(sum(self._part_bounds))
            # Where the largest section is too large to branch on, the horizon is too long for the others too.
            for place, part in enumerate(self._parts if self._parts and self._parts[0].is_small else ()):
                if part.is_small and part.matrix.integer.any():
                    effort = min(most, max(_SECTION_SECONDS, least)) * (_OTHER_SECTION_SHARE if place else 1)
                    job = partial(part.tighten, trifle)
                    yield _Task(
                        max(plan.sections_from, _SECTIONS_AFTER / seconds),
                        job,
                        partial(self._take_part, place),
                        effort,
                        is_quick=False,
                    )

    def _take_steps(self, result: tuple[float, list[Flows], bool]) -> None:
        value, lineups, is_solved = result
        self._step_tries_left = 0 if is_solved else self._step_tries_left - 1
        self.pool.incumbent.tighten(value)
        self.on_lineups(lineups)

    def _take_parts(self, parts: list[relaxations.Part]) -> None:
        self._parts, self._part_bounds = parts, [part.bound for part in parts]
        if parts:
            self._take_part(0, math.inf)

    def _take_part(self, place: int, value: float) -> None:
        self._part_bounds[place] = min(self._part_bounds[place], value)
        self.pool.incumbent.tighten(-math.inf if -math.inf in self._part_bounds else sum(self._part_bounds))
