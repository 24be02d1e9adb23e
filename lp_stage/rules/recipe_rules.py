"""R19: the shares of a blender's components, and one recipe for each blend."""

import numpy as np

from cases.solving.blends import PAUSE, Blend, blends_in
from cases.solving.grid import Flows
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term


def shares(model: SlotModel) -> None:
    frame, volume = model.frame, model.volume
    for limit in model.problem.share_limits:
        where, relief = np.asarray(frame.flowing[limit.lines].any(axis=0)) & ~frame.frozen, 0.0
        unless: list[Term] = []
        if limit.while_on is not None:
            where, relief = where & frame.may[limit.while_on], model.most[limit.lines].sum(axis=0)
            unless = [(-relief, model.on[limit.while_on])]
        for side, sign, share, binds in (
            ("min", 1, limit.least, limit.least > 0),
            ("max", -1, limit.most, limit.most < 1),
        ):
            terms = [(sign, volume[limit.part]), (-sign * share, volume[limit.lines]), *unless]
            model.program.rows((f"{limit.rule}_{side}", *limit.label), where & binds, terms, lower=-relief)


def recipes(model: SlotModel) -> None:
    """Each blend of the frame's own lineup keeps one recipe, to first order about the frame's flows."""
    frame = model.frame
    known = Flows(frame.flows.times, frame.flows.on & frame.may | frame.must, frame.flows.volume)
    for number, blend in enumerate(blends_in(model.problem, known), 1):
        _one_recipe(model, blend, number)
        if blend.follows is not None and not frame.free[blend.line].any():
            # Any sooner, it would be part of the last.
            ended = blend.recipe.under_way[blend.line][0] if blend.follows < 0 else 0.0
            pause: list[Term] = [
                (1, model.time[[blend.slots.argmax()]]),
                (-(blend.follows >= 0), model.time[[blend.follows]]),
            ]
            model.program.row(("recipes_pause", number), pause, lower=ended + PAUSE)
    _same_components(model)


def _one_recipe(model: SlotModel, blend: Blend, number: int) -> None:
    frame, program, components = model.frame, model.program, blend.recipe.components
    drawn, where = blend.drawn(frame.flows), blend.slots & ~frame.frozen
    is_settled = blend.given is not None or drawn[:, frame.frozen].sum() > model.problem.trace
    amounts = drawn[:, frame.frozen if is_settled else blend.slots].sum(axis=1) if blend.given is None else blend.given
    if not (where.sum() + is_settled > 1 and amounts.sum() > 1e-3 * model.problem.trace):
        return
    # The change is in m³ of the whole blend, so that it has the scale of the other variables.
    free, feeds = 0.0 if is_settled else np.inf, np.concatenate(components)
    change = program.variables(("recipe_change", number), amounts.shape, -free, free)
    weights, whole = drawn.sum(axis=0) / max(drawn.sum(), model.problem.trace), model.volume[feeds]
    relief = model.most[feeds].sum(axis=0) * frame.free[blend.line]
    for place, (part, share) in enumerate(zip(components, amounts / amounts.sum(), strict=True)):
        name, on = ("recipes", number, place + 1), model.on[blend.line]
        terms: list[Term] = [(1, model.volume[part]), (-share, whole), (-weights, change[place : place + 1])]
        program.rows(name, where & (relief == 0), terms, 0, 0)
        program.rows(name, where & (relief > 0), [*terms, (relief, on)], upper=relief)
        program.rows(name, where & (relief > 0), [*terms, (-relief, on)], lower=-relief)


def _same_components(model: SlotModel) -> None:
    """What R19 implies for the lineup: a component whose lines have a least rate is in all of a run or none."""
    frame, on = model.frame, model.on
    for recipe in model.problem.recipes if frame.free.any() else ():
        for part in (part for part in recipe.components if model.problem.min_rate[part].all()):
            undecided = frame.free[part].any(axis=0) | frame.free[recipe.lines]
            where = frame.may[recipe.lines, 1:] & frame.may[recipe.lines, :-1] & (undecided[:, 1:] | undecided[:, :-1])
            where &= ~frame.pooled[part].any() & (model.problem.min_rate[recipe.lines, None] > 0)
            goes_on: list[Term] = [(-1, on[recipe.lines, 1:]), (-1, on[recipe.lines, :-1])]
            for now, then in (np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:]):
                for feed in part:
                    terms = [*goes_on, (-1, on[feed, now]), (1, on[part, then][:, None])]
                    model.program.rows("recipes_components", where & frame.may[feed, now], terms, lower=-2)
