"""The costs that are not per m³: transitions, and hours lined up. The rest is on the volumes themselves."""

import numpy as np

from cases.solving.arrays import Mask
from lp_stage.rules.lineup_rules import stop_is_free
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term


def transitions(model: SlotModel, run_penalty: float) -> None:
    """Charge for the end of each run."""
    problem, program = model.problem, model.program
    was_on = model.was_on[:, :-1]
    counted = ~problem.passive & ~model.implied.any(axis=1)
    cost = (problem.switch_cost + run_penalty * counted)[:, None]
    free = stop_is_free(model)
    possible = model.could_be(was_on) & ~model.must_be(model.on) & ~free & ~model.frame.pooled & ~model.implied
    certain = possible & model.must_be(was_on) & ~model.could_be(model.on)
    stop = program.variables("stop", possible.shape, certain, possible, -cost, labels=model.line_names, sized=False)
    program.rows(
        "transitions", possible & ~certain, [(1, stop), (-1, was_on), (1, model.on)], lower=0, labels=model.line_names
    )
    model.followers.append(stop)
    # A free stop is no reason for a run that gains nothing.
    np.subtract.at(program.profit, was_on[free & counted[:, None]], run_penalty)
    program.profit[model.on[counted, -1]] -= run_penalty


def planned_runs(model: SlotModel, lines: Mask | bool = True) -> None:
    """Those of the lines that are pooled pay a transition for each tankful, or a plan would use them for trifles."""
    cost = lines * model.problem.switch_cost / model.problem.one_transfer
    model.program.profit[model.volume] -= model.frame.pooled * cost[:, None]


def hourly_costs(model: SlotModel) -> None:
    frame, program, names = model.frame, model.program, model.line_names
    cost = model.problem.hourly_cost[:, frame.period]
    timed = frame.longest > frame.shortest
    program.profit[model.on] -= cost * frame.longest * ~timed
    where = frame.may & timed & (cost != 0)
    if not where.any():
        return
    used = program.variables(
        "hours_in_use", where.shape, upper=frame.longest * where, profit=-cost, labels=names, sized=False
    )
    since_on: list[Term] = [(1, used), (-1, model.hours), (-frame.longest, model.on)]
    program.rows("hourly_cost", where & (cost > 0), since_on, lower=-frame.longest, labels=names)
    program.rows(
        "hourly_flow", where & (cost > 0) & frame.free, [(model.top, used), (-1, model.volume)], 0, labels=names
    )
    program.rows("hourly_credit", where & (cost < 0), [(1, used), (-1, model.hours)], upper=0, labels=names)
    program.rows("hourly_off", where & (cost < 0), [(1, used), (-frame.longest, model.on)], upper=0, labels=names)
