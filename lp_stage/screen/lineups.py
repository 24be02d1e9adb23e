"""Screens one lineup after another on one grid, with the MILP's rows in an LP that is kept alive."""

import math

import numpy as np

from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.grid import Flows, Frame, without_empty_slots
from cases.solving.mixing import mix
from cases.solving.problem import Problem
from lp_stage.quality.on_spec_blends import with_on_spec_blends
from lp_stage.quality.tracers import Quality
from lp_stage.rules.formulation import formulate
from lp_stage.rules.objective import planned_runs
from lp_stage.screen.live import LiveProgram
from lp_stage.solver.program import Matrix


class Screen:
    """The frame's free part of the lineup may change. Quality is approximate, so the LP stage has the last word."""

    def __init__(
        self,
        problem: Problem,
        frame: Frame,
        budget: Budget,
        penalty: float | None = None,
        relaxed: bool = False,
        on_spec_blends: bool = False,
    ) -> None:
        """If `relaxed`, a free line from one blend into another may take any origins that its tank holds.

        With `on_spec_blends`, a blender's tanks have no tracers.
        """
        self._free, mixture = frame.free, mix(problem, frame.flows)
        self.count = 0
        """Of the lineups that it has judged."""
        self.trifle = problem.run_penalty / 2
        """A gain that is not worth a change."""
        self._model = model = formulate(problem, frame, penalty=penalty, run_penalty=problem.run_penalty)
        planned_runs(model)
        quality = with_on_spec_blends(model, mixture) if on_spec_blends else Quality(model, mixture)
        quality.safe_heels(quality.tracking.product_tanks)
        _tie_blends(quality, relaxed)
        quality.finish()
        followers = np.concatenate([each.ravel() for each in model.followers])
        binaries = model.on[frame.free]
        self._live = LiveProgram(_without_far_future(quality), binaries, np.setdiff1d(followers, binaries), budget)

    @property
    def work(self) -> float:
        """About the seconds that the lineups after the first have taken, by a count that is the same on any machine."""
        return self._live.work

    def objective(self, on: Mask, to_beat: float = -math.inf) -> float:
        """Up to a constant. Minus infinity if the lineup cannot work, or falls short."""
        self.count += 1
        return self._live.profit(on[self._free].astype(np.float64), to_beat)

    def keep(self) -> None:
        """The lineups to come will be like the last."""
        self._live.keep()

    def flows(self, on: Mask) -> Flows:
        """Of the last lineup, which this must be."""
        model = self._model
        values = model.program.lower.copy()
        self._live.write(values)
        values[model.on] = on
        return without_empty_slots(model.problem, model.flows(values))


def _tie_blends(quality: Quality, relaxed: bool) -> None:
    """A line that is out of use carries no tracers, and one into another blend carries what its tank holds."""
    model, tracking = quality.model, quality.tracking
    problem, frame = model.problem, model.frame
    feeding = [n for n in tracking.carried if any(k.to in tracking.carried for k in problem.plant.out_of[n])]
    quality.tangent(
        [node for node in tracking.carried if node not in tracking.product_tanks], () if relaxed else feeding
    )
    for node, carried in tracking.carried.items():
        lines = problem.out_of[node]
        sent, on = np.array([quality.flow[line][1] for line in lines.tolist()]), model.on[lines][:, None]
        where, most = carried[:, None] & frame.free[lines][:, None], model.most[lines][:, None]
        model.program.rows("quality_off", where, [(1, sent), (-most, on)], upper=0)
        model.program.rows("quality_off", where & (not tracking.by_origin), [(1, sent), (most, on)], lower=0)


def _without_far_future(quality: Quality) -> Matrix:
    """Later levels rise and fall with those at one event, so one row takes the place of all their balances."""
    model, program = quality.model, quality.model.program
    last = int(np.flatnonzero(~model.frame.frozen)[-1]) + 1
    # What is blended into a tank is judged when it is next sent.
    sends = [model.frame.must[model.problem.out_of[tank], last:].any(axis=0) for tank in quality.content]
    last += max((int(np.append(each, True).argmax()) + 1 for each in sends), default=0)
    if last >= model.frame.slots - 1:
        return program.matrix()
    later, change = model.levels[:, last:], (model.problem.fills @ model.frame.flows.volume[:, last:]).cumsum(axis=1)
    for bounds, tightest in (program.lower, np.max), (program.upper, np.min):
        bounds[later[:, 0]] = tightest(np.column_stack([bounds[later[:, 0]], bounds[later[:, 1:]] - change]), axis=1)
    every = np.ones(len(later), dtype=bool)
    program.rows("level", every, [(1, later[:, -1]), (-1, later[:, 0])], change[:, -1], change[:, -1])
    tracers = [content[:, last + 1 :] for content in quality.content.values()]
    tracers += [quality.flow[k.index][1][:, last:] for k in model.problem.links if k.port in quality.tracking.carried]
    matrix = program.matrix()
    is_far = np.isin(matrix.columns, np.concatenate([each.ravel() for each in (later[:, 1:-1], *tracers)]))
    return matrix.part(np.flatnonzero(abs(matrix.entries) @ is_far == 0), np.flatnonzero(~is_far))
