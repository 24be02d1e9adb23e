"""What the CP stage maximises: margins at the plan's values, less hours lined up and transitions."""

import numpy as np
from ortools.sat.python import cp_model

from cp_stage.lineup_rules import was_on
from cp_stage.variables import SectionModel, negation


def margins(model: SectionModel) -> None:
    problem, prices = model.problem, model.problem.damped(model.problem.margin)
    for line in model.lines:
        for slot in model.slots:
            margin = prices[line, model.frame.period[slot]] + model.boundary.worth[line]
            model.gains.append((margin * model.unit, model.volume[line][slot]))
            model.gains.append(
                (-problem.hourly_cost[line, model.frame.period[slot]] * model.hours[slot], model.on[line][slot])
            )


def transitions(model: SectionModel, run_penalty: float) -> None:
    """Charge for the end of each run."""
    problem, frame = model.problem, model.frame
    for line in model.lines:
        for event in range(model.slots.start, min(model.slots.stop + 1, frame.slots)):
            before, after = was_on(model, line, event), model.on[line][event]
            if before is False or after is True:
                continue
            if after is False or before is True:
                stop = before if after is False else negation(after)
            else:
                stop = model.cp.new_bool_var("")
                model.any_of(negation(before), after, stop)
            paid = not problem.stop_is_free[line, frame.period[event]]
            model.gains.append((-problem.switch_cost[line] * paid - run_penalty, stop))


def maximise(model: SectionModel) -> None:
    """Set the objective in whole numbers."""
    gains = [(gain, amount) for gain, amount in model.gains if gain and not isinstance(amount, int)]
    money = min(model.problem.run_penalty, model.problem.typical_price * model.unit / 100)
    weights = np.round(np.array([gain for gain, _ in gains]) / money).astype(np.int64).tolist()
    model.cp.maximize(cp_model.LinearExpr.weighted_sum([amount for _, amount in gains], weights))
