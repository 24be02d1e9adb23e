"""What the outside solvers share: the whole model, and the way from a solution to a schedule."""

import math
import time

from benchmarks.contenders.track import Track
from benchmarks.roster import ROSTER
from cases.plant import Plant
from cases.solving.arrays import Floats
from cases.solving.budget import Budget
from cases.solving.grid import Flows, frame_around, idle
from cases.solving.problem import Problem
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.search.transfers import to_transfers
from hybrid.thesis.whole_model import milp_of, whole_grid, whole_model
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Matrix
from lp_stage.stage import optimise


class Peer:
    """A peer is spared the shortest run that the product imposes on itself, and gets the LP stage's help."""

    def __init__(self, track: Track) -> None:
        self.track, self.problem = track, Problem(Plant(track.case))
        self.budget = Budget(time.monotonic() + track.left, track.stop.is_set)
        self._best = -math.inf

    def model(self, free_times: bool = True) -> SlotModel:
        problem, relaxed = self.problem, ROSTER[self.track.job.contender].relaxed_quality
        if free_times:
            return whole_model(problem, relaxed_quality=relaxed)
        return milp_of(problem, frame_around(problem, idle(problem, whole_grid(problem)), free=True), relaxed)

    def offer(self, schedule: Schedule) -> bool:
        """Hand the schedule in if it is the best so far. Returns whether it is valid."""
        verdict = replay(self.problem.physical, schedule)
        if verdict.valid and verdict.profit > self._best:
            self._best = verdict.profit
            self.track.hand_in(schedule)
        return verdict.valid

    def offer_retimed(self, flows: Flows) -> None:
        candidate = optimise(self.problem, flows, self.budget)
        if candidate is not None and candidate.feasible:
            self.offer(Schedule(to_transfers(self.problem, candidate.flows)))

    def offer_solution(self, model: SlotModel, values: Floats) -> None:
        """As it stands, and then with exact mixing and free event times."""
        flows = model.flows(values)
        self.offer(Schedule(to_transfers(self.problem, flows)))
        self.offer_retimed(flows)


def with_fixed_variables(model: SlotModel, matrix: Matrix, solved: Floats) -> Floats:
    values = model.program.lower.copy()
    values[matrix.columns] = solved
    return values
