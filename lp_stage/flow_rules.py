"""The rules on volumes and rates. R2, availability, is in the frame: a line that is not available is never free."""

import numpy as np

from cases.solving.arrays import Ints, Mask
from cases.solving.edits import slots_in
from cases.solving.sections import touching
from cases.solving.ships import indices
from lp_stage.equipment_rules import equipment_hours
from lp_stage.program import ALONE, Term
from lp_stage.ship_rules import cargoes
from lp_stage.variables import SlotModel


def line_limits(model: SlotModel) -> None:
    """R3: a lined-up line flows between its rates."""
    frame, rows, names = model.frame, model.program.rows, model.line_names
    timed = frame.longest > frame.shortest
    most = np.minimum(model.most, model.problem.widest_switch)
    rows("line_limits_off", frame.free, [(1, model.volume), (-most, model.on)], upper=0, labels=names)
    needed = frame.flowing & ~frame.frozen & timed & has_own_top(model)[:, None]
    rows("line_limits_max", needed, [(1, model.volume), (-model.top, model.hours)], upper=0, labels=names)
    least = model.problem.min_rate[:, None]
    live = frame.may & model.judged & (least > 0)
    give = model.give("line_limits", live, None)
    terms: list[Term] = [(1, model.volume), (-least, model.hours), (-least * frame.longest, model.on), *give]
    rows("line_limits_min", live, terms, lower=-least * frame.longest, labels=names)
    terms = [(1, model.volume), (-least * frame.shortest, model.on), *give]
    rows("line_limits_min_short", live & frame.free & timed & (frame.shortest > 0), terms, lower=0, labels=names)


def has_own_top(model: SlotModel) -> Mask:
    """Any other top rate follows from the rows of the nodes."""
    stated = np.array([link.line.max_rate is not None for link in model.problem.links], dtype=bool)
    return np.asarray(stated | model.problem.unlimited)


def supply(model: SlotModel) -> None:
    """R4: a source gives exactly its rate, or at most its top rate."""
    problem, live = model.problem, model.judged
    for name, source in problem.case.sources.items():
        rate = problem.supply[name][model.frame.period]
        limited = live & np.isfinite(rate)
        if source.rate is None:
            limited &= ~problem.is_no_limit(problem.supply[name], problem.out_of[name])[model.frame.period]
        terms: list[Term] = [(1, model.volume[problem.out_of[name]]), (-np.where(limited, rate, 0), model.hours)]
        if source.rate is None:
            model.priced["supply", name] = model.program.rows(("supply", name), limited, terms, upper=0)
        else:
            terms += model.give(("supply", name), live, problem.out_of[name])
            model.priced["supply", name] = model.program.rows(("supply", name), live, terms, 0, 0)


def intake(model: SlotModel) -> None:
    """R5: a node's intake lies between its rates; an optional node may stand idle."""
    problem, frame, rows = model.problem, model.frame, model.program.rows
    for name, node in problem.plant.receivers.items():
        lines = problem.into[name]
        received = (1, model.volume[lines])
        if node.max_rate is not None:
            terms: list[Term] = [received, (-node.max_rate, model.hours)]
            limited = ~frame.frozen & ~problem.is_no_limit(node.max_rate, lines)[frame.period]
            model.priced["intake", name] = rows(("intake_max", name), limited, terms, upper=0)
        if not node.min_rate:
            continue
        least = problem.least_intake[name][frame.period]
        live = model.judged & (least > 0)
        soft: list[Term] = [received, (-least, model.hours), *model.give(("intake", name), live, lines)]
        if not node.optional:
            rows(("intake_min", name), live, soft, lower=0)
            # A fractional lineup could feed it by a sliver of a line.
            undecided = frame.free[lines].any(axis=0) & ~(frame.pooled | model.implied)[lines].any(axis=0)
            rows(("intake_fed", name), live & undecided & (model.penalty is None), [(1, model.on[lines])], lower=1)
            continue
        for line in lines:
            terms = [*soft, (-least * frame.longest, model.on[line])]
            rows(("intake_min", model.line_names[line]), live & frame.may[line], terms, lower=-least * frame.longest)


def balance(model: SlotModel) -> None:
    """R6: a unit's output is its yield times its intake, and a mixer sends what it receives."""
    problem, frame = model.problem, model.frame
    shares = {port: share[:, frame.period] for port, share in problem.yields.items()}
    for port, share in (shares | dict.fromkeys(problem.case.mixers, np.ones(1))).items():
        feeds = problem.into[problem.plant.owner[port]]
        terms: list[Term] = [(1, model.volume[problem.out_of[port]]), (-share, model.volume[feeds])]
        model.priced["balance", port] = model.program.rows(("balance", port), ~frame.frozen, terms, 0, 0)


def level(model: SlotModel) -> None:
    """R8: a tank's level follows its flows. Its bounds are the heel and the capacity."""
    problem = model.problem
    for name, held in model.level.items():
        moved = [(-1, model.volume[problem.into[name]]), (1, model.volume[problem.out_of[name]])]
        model.program.rows(("level", name), model.everywhere, [(1, held[1:]), (-1, held[:-1]), *moved], 0, 0)


def orders(model: SlotModel) -> None:
    """R11: each order gets between its minimum and maximum."""
    problem, program, one = model.problem, model.program, np.ones(1, dtype=bool)
    last = model.frame.flows.times[-1]
    for outlet, windows in problem.plant.orders.items():
        for window in (window for window in windows if window.start < last):
            order, label = window.order, (outlet, window.position + 1)
            delivered = (1, _during(model, problem.into[outlet], window.start, window.end))
            if order.max is not None:
                row = program.row(("orders_max", *label), [delivered], upper=order.max)
                model.priced["orders", outlet, str(window.position)] = np.array([row])
            if order.min and (model.reaches_end or window.end <= last):
                if order.shortfall_cost is None:
                    during = slots_in(model.frame.flows.times, (window.start, window.end))
                    short = model.give(("orders", *label), one, problem.into[outlet], during=during)
                else:
                    cost = model.price(order.shortfall_cost)
                    short = [(1, program.variables(("shortfall", *label), (1,), profit=-cost, labels=ALONE))]
                program.row(("orders_min", *label), [delivered, *short], lower=order.min)


def pins(model: SlotModel) -> None:
    """R14: a pinned line carries its volume. That it is in use is in the frame."""
    one = np.ones(1, dtype=bool)
    for number, pin in enumerate(model.problem.plant.pins, 1):
        if pin.volume is not None and pin.end <= model.frame.flows.times[-1]:
            carried = (1, _during(model, np.array([pin.link.index]), pin.start, pin.end))
            during = slots_in(model.frame.flows.times, (pin.start, pin.end))
            short = model.give(("pins", number), one, np.array([pin.link.index]), during=during)
            model.program.row(("pins_min", number), [carried, *short], lower=pin.volume)
            model.program.row(("pins_max", number), [carried], upper=pin.volume)


def quotas(model: SlotModel) -> None:
    """R18: a quota's lines carry between its minimum and maximum."""
    times = model.frame.flows.times
    for each in model.problem.quotas:
        lines, quota, number = indices(each.links), each.quota, each.position + 1
        carried = (1, _during(model, lines, each.start, each.end))
        if quota.max_runs == 0 and model.frame.pooled[lines].any():
            model.program.row(("quotas_no_runs", number), [carried], upper=0)
        if quota.max is not None:
            row = model.program.row(("quotas_max", number), [carried], upper=quota.max)
            model.priced["quotas", str(each.position), "max"] = np.array([row])
        if quota.min and (model.reaches_end or each.end <= times[-1]):
            during = slots_in(times, (each.start, each.end))
            short = model.give(("quotas", number), np.ones(1, dtype=bool), lines, during=during)
            row = model.program.row(("quotas_min", number), [carried, *short], lower=quota.min)
            model.priced["quotas", str(each.position), "min"] = np.array([row])


def the_end(model: SlotModel) -> None:
    """R13: each product's tanks hold its final stock. A grid that stops short keeps it too, unless it costs much."""
    problem, program, one = model.problem, model.program, np.ones(1, dtype=bool)
    for name, product in problem.case.products.items():
        if product.final_stock:
            last = [(1.0, model.level[t][-1:]) for t, tank in problem.case.tanks.items() if tank.product == name]
            if model.reaches_end:
                tanks = [tank for tank in problem.case.tanks if problem.case.tanks[tank].product == name]
                short = model.give(
                    ("the_end", name), one, np.flatnonzero(touching(problem, tanks)), during=model.last_slot
                )
            else:
                short = [(1, program.variables(("stock_ahead", name), (1,), profit=-2 * problem.typical_price))]
            row = program.row(("the_end", name), [*last, *short], lower=product.final_stock)
            model.priced["the_end", name] = np.array([row])


def _during(model: SlotModel, lines: Ints, start: float, end: float) -> Ints:
    first, last = np.searchsorted(model.middles, (start, end))
    return model.volume[lines, first:last]


RULES = (line_limits, supply, intake, balance, level, orders, pins, cargoes, equipment_hours, quotas, the_end)
