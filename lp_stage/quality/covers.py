"""Rows that every whole lineup keeps, and that stop a fractional one from paying for only a sliver of each line."""

import numpy as np

from cases.solving.arrays import Bundles, Floats, ranges
from lp_stage.quality.tracers import Quality
from lp_stage.rules.variables import SlotModel


def order_covers(model: SlotModel) -> None:
    """Towards a firm minimum, a line counts for no more than that minimum, times its use."""
    problem, program = model.problem, model.program
    if not (firm := [limit for limit in problem.volume_limits if limit.least and limit.price is None]):
        return
    lines = Bundles([limit.lines for limit in firm])
    start, end, least = np.array([(limit.start, limit.end, limit.least) for limit in firm], dtype=float).T
    first, after = model.slots_of(start, end)
    member, slot = ranges(first[lines.owner], after[lines.owner])
    order, line = lines.owner[member], lines.members[member]
    capped = model.frame.free[line, slot] & (model.most[line, slot] > least[order])
    counted = program.variables("counted", capped.shape, upper=least[order] * capped)
    program.rows("counted_flow", capped, [(1, counted), (-1, model.volume[line, slot])], upper=0)
    program.rows("counted_on", capped, [(1, counted), (-least[order], model.on[line, slot])], upper=0)
    covers = program.rows("orders_covered", np.bincount(order[capped], minlength=len(firm)) > 0, [], lower=least)
    program.add(covers[order], 1, np.where(capped, counted, model.volume[line, slot]))


def origin_covers(quality: Quality) -> None:
    """At a standing gauge, a line carries no more of an origin than the plant has had of it, times its use."""
    model, tracking = quality.model, quality.tracking
    if not tracking.by_origin:
        return
    had = _had_so_far(quality)
    for tank in tracking.tanks:
        for line in model.problem.gauged[tank].tolist():
            where = tracking.carried[tank][:, None] & model.frame.free[line] & (had < model.most[line])
            model.program.rows(("origin_on", line), where, [quality.flow[line], (-had, model.on[line])], upper=0)


def _had_so_far(quality: Quality) -> Floats:
    """By origin, the most that the tanks can hold between them as each slot begins."""
    model, tracking, case = quality.model, quality.tracking, quality.model.problem.case
    opening = {tank: tracking.stream[tank][:, 0] for tank in case.tanks if tank in tracking.stream} | tracking.opening
    gained = np.zeros((tracking.count, model.frame.slots + 1))
    for tank, shares in opening.items():
        gained[:, 0] += shares * case.tanks[tank].opening
    for port, shares in tracking.stream.items():
        if port in case.tanks or port in case.mixers:
            continue
        given = model.most[model.problem.out_of[port]].sum(axis=0)
        if port in case.sources:
            given = np.minimum(given, model.problem.supply[port][model.frame.period] * model.frame.longest)
        gained[:, 1:] += shares[:, model.frame.period] * given
    return np.asarray(gained.cumsum(axis=1)[:, :-1])
