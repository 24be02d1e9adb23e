"""What it costs the rest of the plant to send more on-spec product to some tanks."""

import numpy as np
from attrs import frozen

from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from cases.solving.grid import frame_around, idle
from cases.solving.problem import Problem
from cases.solving.sections import touching
from lp_stage.quality.tracers import Quality
from lp_stage.rules.formulation import formulate
from lp_stage.rules.objective import planned_runs
from lp_stage.solver import highs

_HALVINGS = 2
_PENALTY = 20.0
_PRIMAL = {"simplex_strategy": 4}
"""Only the prices change, so the last solution is a start for the primal method."""


@frozen(eq=False)
class FeedCurve:
    """Points of a concave curve, by rising `volume`. Each figure is a total over the horizon."""

    volume: Floats
    profit: Floats
    dose: Floats
    """How much of the volume is booster."""
    ceiling: Floats | None
    """If a spec ends the curve: the rate at which each period's feed would just meet it."""

    def profit_at(self, volume: Floats) -> Floats:
        """Below its first point, the curve goes on at its first slope."""
        slope = (self.profit[1] - self.profit[0]) / max(self.volume[1] - self.volume[0], 1e-3)
        return np.asarray(np.interp(volume, self.volume, self.profit) + slope * np.minimum(volume - self.volume[0], 0))


@frozen(eq=False)
class _Point:
    volume: float
    profit: float
    values: Floats


def feed_curves(
    problem: Problem, tanks: tuple[str, ...], feed: Ints, boosters: list[Ints], price: float, budget: Budget
) -> list[FeedCurve] | None:
    """The plan's profit if the tanks had no top and sent nothing, as the worth of a m³ in them goes from 0 to `price`.

    For each curve, they receive on the `feed` and one booster's lines alone. None if time is up.
    """
    frame = frame_around(problem, idle(problem, problem.events), pooled=True)
    model = formulate(problem, frame, penalty=_PENALTY * problem.typical_price)
    planned_runs(model, ~touching(problem, tanks))
    quality = Quality(model)
    quality.finish()
    program, open_to = model.program, model.program.upper.copy()
    basis: highs.Basis | None = None

    def point_at(received: Ints, worth: float) -> _Point | None:
        nonlocal basis
        program.profit[received] += worth
        solution = highs.solve(program, budget, options=_PRIMAL if basis else None, basis=basis)
        program.profit[received] -= worth
        values, basis = solution.values, solution.basis
        return (
            None
            if values is None
            else _Point(values[received].sum(), model.objective_and_violations(values)[0], values)
        )

    def between(received: Ints, left: _Point, right: _Point, halvings: int) -> list[_Point]:
        """The point that lies furthest above a chord is the best one at the chord's own slope."""
        if not halvings or right.volume - left.volume < least_step:
            return []
        middle = point_at(received, (left.profit - right.profit) / (right.volume - left.volume))
        if middle is None or not left.volume + least_step < middle.volume < right.volume - least_step:
            return []
        return [*between(received, left, middle, halvings - 1), middle, *between(received, middle, right, halvings - 1)]

    curves, least_step = list[FeedCurve](), 0.005 * problem.typical_volume
    for booster in boosters:
        received = model.volume[np.append(feed, booster)]
        for tank in tanks:
            program.upper[model.level[tank][1:]] = np.inf
            program.upper[model.volume[np.append(problem.into[tank], problem.out_of[tank])]] = 0.0
        program.upper[received] = open_to[received]
        if (least := point_at(received, 0.0)) is None or (most := point_at(received, price)) is None:
            return None
        points = [least, *between(received, least, most, _HALVINGS), most]
        curve = FeedCurve(
            volume=np.array([point.volume for point in points]),
            profit=np.array([point.profit for point in points]),
            dose=np.array([point.values[model.volume[booster]].sum() for point in points]),
            ceiling=_ceiling(quality, feed, points[-2], most) if most.volume > least.volume + least_step else None,
        )
        curves.append(curve)
    return curves


def _ceiling(quality: Quality, feed: Ints, before: _Point, last: _Point) -> Floats | None:
    """The LP spends a spec's margin in any period that it likes. This gives each period its own margin to spend."""
    problem = quality.model.problem
    if problem.tracking.by_origin or feed[0] not in quality.flow:
        return None
    earlier, margins = (
        sum(np.multiply(quality.flow[line][0], point.values[quality.flow[line][1]]) for line in feed)
        for point in (before, last)
    )
    spent = np.sum(earlier - margins, axis=1) / (last.volume - before.volume)
    left = np.where(spent > 1e-9, np.sum(margins, axis=1) / np.maximum(spent, 1e-9), np.inf)
    if left.min(initial=np.inf) > 0.01 * problem.typical_volume:
        return None
    received = last.values[quality.model.volume[feed]].sum(axis=0)
    spare = np.asarray(margins)[left.argmin()] / spent[left.argmin()]
    return np.asarray((received + spare) / np.diff(problem.events))
