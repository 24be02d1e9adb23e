"""The whole MILP of Aires (2005): every line is decided in every slot, and every free event may move."""

import math

import numpy as np

from cases.solving.arrays import Floats, Mask
from cases.solving.grid import Flows, Frame, frame_around, idle, with_events, with_free_events
from cases.solving.problem import SHORTEST_SLOT, Problem
from hybrid import words
from hybrid.options import OptionError
from hybrid.thesis.safe_quality import safe_quality
from lp_stage.quality.tracers import Quality
from lp_stage.rules.formulation import formulate
from lp_stage.rules.variables import SlotModel

_EVENTS_A_DAY = 14
_FEW_STEPS = 48


def whole_model(problem: Problem, *, relaxed_quality: bool = False, events: int | None = None) -> SlotModel:
    """The MILP whose objective is the profit. Its bound holds for its own grid alone."""
    require_linear(problem)
    return milp_of(problem, whole_frame(problem, idle(problem, whole_grid(problem, events))), relaxed_quality)


def require_linear(problem: Problem) -> None:
    """Fixed recipes and assays multiply one variable by another, and no linear rows are safe for them."""
    keys = [".".join(map(str, recipe.key)) for recipe in problem.recipes]
    keys += [f"units.{name}.assays" for name, unit in problem.physical.case.units.items() if unit.assays]
    if keys:
        raise OptionError(
            f"the whole MILP cannot state {words.listed(keys)}, as fixed recipes and assays are not linear. "
            "Solve this case with the method hybrid, which is the default"
        )


def milp_of(problem: Problem, frame: Frame, relaxed_quality: bool = False, run_penalty: float = 0.0) -> SlotModel:
    # A slot of no length could hold a lineup that no schedule shows.
    model = formulate(problem, frame, run_penalty=run_penalty, least_slot=SHORTEST_SLOT)
    if relaxed_quality:
        Quality(model).finish()
    else:
        safe_quality(model)
    return model


def whole_frame(problem: Problem, flows: Flows, free: Mask | bool = True, pooled: Mask | bool = False) -> Frame:
    """Every free event may move, unless the grid already has one at every step."""
    every_step = problem.case.step is not None and flows.hours.max() < 1.001 * problem.case.step
    return frame_around(problem, flows, free=free, pooled=pooled, reach=0.0 if every_step else math.inf)


def whole_grid(problem: Problem, events: int | None = None) -> Floats:
    """The fixed events, and free ones spread evenly between them up to `events` in all, as far as the step allows."""
    horizon, step, fixed = problem.plant.horizon, problem.case.step, problem.events
    if events is None:
        usual = math.ceil(_EVENTS_A_DAY * max(horizon / 24, 1)) + 1
        if step and horizon / step <= max(usual, _FEW_STEPS):
            return with_events(problem, fixed, np.arange(step, horizon, step), apart=SHORTEST_SLOT / 2)
        # A crowded calendar must still leave some events free.
        events = max(usual, len(fixed) + usual // 3)
    return with_free_events(problem, events - len(fixed), np.diff(fixed))
