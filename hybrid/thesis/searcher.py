"""Runs one MILP after another on the pool, and takes each solution through the LP stage to the record."""

import math
import threading
from functools import partial
from queue import SimpleQueue

import numpy as np
from attrs import evolve

from cases.solving.arrays import Floats, Mask
from cases.solving.budget import Budget
from cases.solving.grid import Flows, idle, with_events
from cases.solving.problem import Problem
from hybrid.options import OptionError, Options
from hybrid.search.pool import WorkerPool
from hybrid.thesis import other_solver
from hybrid.thesis.controller import Answer
from hybrid.thesis.whole_model import milp_of, require_linear, whole_frame, whole_grid
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.stage import Candidate, optimise

_EFFORT_OF_A_STEP = 5.0
"""Under a work limit, what a search may spend that the clock alone would have ended."""


class Searcher:
    """Every model has the same slots, so that a cut means the same in all.

    Its answers, and the `incumbent`, are the MILP's own: a lineup on that grid, with the MILP's objective as its
    objective. `best` is the best of them after exact mixing.
    """

    def __init__(self, problem: Problem, pool: WorkerPool, options: Options, start: Flows | None = None) -> None:
        self.problem, self.pool, self.options = problem, pool, options
        require_linear(problem)
        self._solver = _solver(options)
        self.times = whole_grid(problem)
        if start is not None:
            self.times = with_events(problem, self.times, start.times)
        self.incumbent: Candidate | None = None
        self.best: Candidate | None = None
        self._searches = 0

    def model(self, lineup: Flows | None = None, free: Mask | bool = True, pooled: Mask | bool = False) -> SlotModel:
        """The MILP with what is not `free` fixed at this lineup, or else out of use."""
        frame = whole_frame(self.problem, lineup or idle(self.problem, self.times), free, pooled)
        return milp_of(self.problem, frame, run_penalty=self.problem.run_penalty)

    def share(self, part: float) -> float:
        """The effort that is this part of the time left."""
        return _EFFORT_OF_A_STEP if self.pool.budget.repeatable else part * self.pool.budget.left

    def search(
        self, stage: str, model: SlotModel, effort: float, *, first: bool = False, hint: Candidate | None = None
    ) -> Answer:
        """The best solution that the effort finds, or the `first`. The answer is complete for this model's frame."""
        pool = self.pool
        if pool.stop is not None:
            return Answer(None)
        self._searches += 1
        found: SimpleQueue[Floats] = SimpleQueue()
        done, solutions = threading.Event(), list[highs.Solution]()
        budget = evolve(pool.budget.of(effort), cancelled=partial(self._called_off, pool.budget))

        def job() -> highs.Solution:
            try:
                return self._solve(model, budget, first, hint, found)
            finally:
                done.set()

        pool.begin(stage, job, solutions.append)
        taken = None
        # Under a work limit only the last solution is taken, since timing decides which others are seen.
        while not done.wait(0.1):
            if not found.empty() and not budget.repeatable:
                taken = self._take(stage, model, [found.get() for _ in range(found.qsize())][-1], taken)
            pool.incumbent.tell(stage)
        pool.collect()
        if (values := solutions[0].values) is None and not found.empty():
            values = [found.get() for _ in range(found.qsize())][-1]
        return Answer(taken if values is None else self._take(stage, model, values, taken), solutions[0].finished)

    def _called_off(self, budget: Budget) -> bool:
        return budget.cancelled() or self.pool.incumbent.proven is not None

    def _solve(
        self, model: SlotModel, budget: Budget, first: bool, hint: Candidate | None, found: SimpleQueue[Floats]
    ) -> highs.Solution:
        if self._solver is not None:
            return other_solver.solve(model.program, budget, self._solver)
        settings = {"mip_rel_gap": 1e-6, "random_seed": (self.options.seed + self._searches) % 2**31}
        if first:
            settings["mip_max_improving_sols"] = 1
        free = model.frame.free
        start = None if hint is None else (model.on[free], hint.flows.on[free].astype(np.float64))
        return highs.solve(model.program, budget, start=start, options=settings, found=found.put)

    def _take(self, stage: str, model: SlotModel, values: Floats, taken: Candidate | None) -> Candidate:
        flows, objective = model.flows(values), float(model.program.profit @ values)
        if taken is not None and math.isclose(objective, taken.objective, rel_tol=1e-9):
            return taken
        candidate = Candidate(evolve(flows, times=self.times), objective, 0.0, np.zeros(model.frame.slots))
        if model.frame.pooled.any():
            return candidate
        if self.incumbent is None or objective > self.incumbent.objective:
            self.incumbent = candidate
        exact = optimise(self.problem, flows, self.pool.budget)
        offered = exact is not None and exact.feasible and self._offer(stage, exact)
        if exact is None or not offered or exact.objective < objective - self.problem.run_penalty:
            # The rows are safe, so the solution may stand as it is, as when no time is left for the LP stage.
            self._offer(stage, evolve(candidate, flows=flows))
        return candidate

    def _offer(self, stage: str, candidate: Candidate) -> bool:
        valid = self.pool.incumbent.offer_flows(self.problem, candidate.flows, stage)
        if valid and (self.best is None or candidate.objective > self.best.objective):
            self.best = candidate
        return valid


def _solver(options: Options) -> str | None:
    """Pyomo's name for the solver, or None for our own link to HiGHS."""
    if options.solver.lower() == "highs":
        return None
    if (name := other_solver.installed_as(options.solver.lower())) is None:
        raise OptionError(
            f"the solver {options.solver!r} is not installed, or Pyomo does not know it. "
            "Install it, or use highs, which comes with this program"
        )
    if options.work_limit is not None:
        raise OptionError(f"work_limit needs the solver highs, not {options.solver!r}. Use time_limit with this one")
    return name
