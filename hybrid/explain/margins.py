"""What limits the profit: the marginal values of one LP, on a valid schedule's lineup."""

import copy
import math

import numpy as np
from attrs import evolve

from cases.solving.arrays import Floats
from cases.solving.budget import Budget
from cases.solving.grid import Flows, frame_around, without_idle_events
from cases.solving.mixing import mix, off_spec
from cases.solving.problem import Problem
from hybrid.explain.easings import Easables
from hybrid.explain.elastic import fits
from hybrid.explain.orders import short_orders
from hybrid.explain.waiting import late_ships
from hybrid.explanation import Explanation, MarginalValue
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.schedule.verdict import Verdict
from hybrid.search.transfers import to_flows
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.solver.sensitivity import Sensitivity
from lp_stage.stage import linearised

_MOST_ROUNDS = 4
_NEAR = 1e-4
"""The scaled margin by which a spec may be missed, for the LP's blends to count as true."""
_SECONDS_PER_TRANSFER, _GRACE_SECONDS = 3e-4, 0.2
"""A replay cannot be stopped, so it is begun only if it should end no later than that after the deadline."""


def explain_schedule(problem: Problem, schedule: Schedule, budget: Budget, is_best: bool = False) -> Explanation:
    """Only if the schedule `is_best`, by proof, does it show that doing otherwise would not pay."""
    if len(schedule.transfers) * _SECONDS_PER_TRANSFER > budget.left + _GRACE_SECONDS:
        return Explanation(outcome="valid", skipped=True)
    verdict = replay(problem.physical, schedule)
    values = None if budget.spent else _marginal_values(problem, schedule, verdict, budget)
    return Explanation(
        outcome="valid",
        short_orders=tuple(short_orders(problem, verdict, is_best)),
        late_ships=tuple(sorted(late_ships(problem, verdict, is_best), key=lambda ship: -ship.demurrage)),
        marginal_values=tuple(sorted(values or (), key=lambda each: -each.value * each.step)),
        priced=values is not None,
    )


def _marginal_values(
    problem: Problem, schedule: Schedule, verdict: Verdict, budget: Budget
) -> list[MarginalValue] | None:
    """If time runs out part of the way, those that promised most."""
    if (optimum := _optimum(problem, schedule, verdict.profit, budget)) is None:
        return None
    model, lp, values = optimum
    easables = Easables(model, values, verdict.trace)
    limits, step = list(easables), easables.step
    promised = {limit: lp.at_most(limit.easing) * limit.step for limit in limits if not budget.spent}
    if len(promised) < len(limits):
        return None
    trifle, found = 1e-5 * problem.typical_price * step, list[MarginalValue]()
    for limit in sorted((limit for limit in limits if promised[limit] > trifle), key=lambda limit: -promised[limit]):
        if (value := lp.gain(limit.easing)) is None:
            return found or None
        if value * limit.step > trifle:
            found.append(limit.worth(value, problem.physical.labels.money))
    return found


def _optimum(
    problem: Problem, schedule: Schedule, profit: float, budget: Budget
) -> tuple[SlotModel, Sensitivity, Floats] | None:
    """The lineup's LP, solved. If it gains by blends that true mixing does not bear out, it is built again there."""
    flows = to_flows(problem, schedule)
    flows = flows if problem.tracking.drifts else without_idle_events(problem, flows)
    trifle = 1e-3 * max(abs(profit), problem.typical_price * problem.typical_volume)
    for _ in range(_MOST_ROUNDS):
        if not fits(problem, flows.times, budget):
            return None
        model = _lineup_model(problem, flows)
        lp = _solved(model, budget)
        if (values := lp.solution.values) is None:
            return None
        flows = evolve(model.flows(values), times=flows.times)
        if abs(lp.solution.objective - profit) <= trifle or off_spec(problem, flows, mix(problem, flows))[1] <= _NEAR:
            return model, lp, values
        profit = lp.solution.objective
    return None


def _lineup_model(problem: Problem, flows: Flows) -> SlotModel:
    stated = copy.copy(problem)
    # A top rate that only repeats a limit of the line's ends must not hold back the easing of that limit.
    stated.top, hours = 1.01 * problem.top, np.array(problem.midpoints)
    for link in problem.links:
        if link.line.max_rate is not None and not problem.automatic[link.index]:
            stated.top[link.index] = np.minimum(stated.top[link.index], problem.plant.over(link.line.max_rate, hours))
    stated.damping, stated.run_penalty = 1.0, 0.0
    # No small change moves an event by a whole step.
    frame = frame_around(problem, flows, reach=0.0 if problem.physical.case.step else math.inf)
    return linearised(stated, frame, mix(problem, flows))


def _solved(model: SlotModel, budget: Budget) -> Sensitivity:
    """With no rule giving way, or failing that, by no more than the schedule's rounding."""
    program = model.program
    slack = np.concatenate([each.ravel() for each in model.slacks])
    allowed = program.upper[slack]
    program.upper[slack] = 0.0
    if (firm := Sensitivity(program, budget)).solution.values is not None or budget.spent:
        return firm
    program.upper[slack] = allowed
    values = highs.solve(program, budget).values
    if values is None or values[slack].sum() > 1e-6 * model.problem.typical_volume:
        return firm
    program.lower[slack] = program.upper[slack] = values[slack]
    return Sensitivity(program, budget)
