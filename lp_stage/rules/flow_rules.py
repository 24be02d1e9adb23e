"""The rules on volumes and rates. R2, availability, is in the frame: a line that is not available is never free."""

import numpy as np

from cases.solving.arrays import Bundles, Floats, Ints, Mask, ranges
from cases.solving.edits import slots_in
from cases.solving.ships import indices
from lp_stage.rules.equipment_rules import equipment_hours
from lp_stage.rules.ship_rules import cargoes
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term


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
    slack = model.slack_each("line_limits", live, list(np.arange(len(names))[:, None]), names)
    terms: list[Term] = [(1, model.volume), (-least, model.hours), (-least * frame.longest, model.on), *slack]
    rows("line_limits_min", live, terms, lower=-least * frame.longest, labels=names)
    terms = [(1, model.volume), (-least * frame.shortest, model.on), *slack]
    rows("line_limits_min_short", live & frame.free & timed & (frame.shortest > 0), terms, lower=0, labels=names)


def has_own_top(model: SlotModel) -> Mask:
    """Any other top rate follows from the rows of the nodes."""
    stated = np.array([link.line.max_rate is not None for link in model.problem.links], dtype=bool)
    return np.asarray(stated | model.problem.unlimited)


def supply(model: SlotModel) -> None:
    """R4: a source gives exactly its rate, or at most its top rate."""
    problem, names = model.problem, list(model.problem.case.sources)
    is_fixed = np.array([source.rate is not None for source in problem.case.sources.values()], dtype=bool)[:, None]
    rate, lines = _by_slot(model, [problem.supply[name] for name in names]), Bundles([problem.out_of[n] for n in names])
    is_no_limit = _by_slot(model, [problem.is_no_limit(problem.supply[n], problem.out_of[n]) for n in names]) > 0
    stated = model.judged & (is_fixed | (np.isfinite(rate) & ~is_no_limit))
    terms: list[Term] = [(-np.where(stated, rate, 0), model.hours)]
    terms += model.slack_each("supply", stated & is_fixed, lines.lists, names)
    # A frozen slot may have taken a trace too much, by rounding, and nothing could make up for that.
    least, most = np.where(is_fixed, 0, -np.inf), np.where(model.frame.frozen, np.inf, 0)
    _add_volumes(model, model.program.rows("supply", stated, terms, least, most, names), lines)


def intake(model: SlotModel) -> None:
    """R5: a node's intake lies between its rates; an optional node may stand idle."""
    problem, frame, rows, nodes = model.problem, model.frame, model.program.rows, model.problem.plant.receivers
    tops = {name: node.max_rate for name, node in nodes.items() if node.max_rate is not None}
    is_no_limit = _by_slot(model, [problem.is_no_limit(top, problem.into[name]) for name, top in tops.items()]) > 0
    terms: list[Term] = [(-np.array(list(tops.values()), dtype=float)[:, None], model.hours)]
    numbers = rows("intake_max", ~frame.frozen & ~is_no_limit, terms, upper=0, labels=list(tops))
    _add_volumes(model, numbers, Bundles([problem.into[name] for name in tops]))
    if not (names := [name for name, node in nodes.items() if node.min_rate]):
        return
    least, lines = _by_slot(model, [problem.least_intake[n] for n in names]), Bundles([problem.into[n] for n in names])
    live, optional = model.judged & (least > 0), np.array([nodes[name].optional for name in names])[:, None]
    slack = model.slack_each("intake", live, lines.lists, names)
    _add_volumes(model, rows("intake_min", live & ~optional, [(-least, model.hours), *slack], 0, labels=names), lines)
    if model.penalty is None and frame.free.any():
        # A fractional lineup could feed it by a sliver of a line.
        undecided = live & ~optional & lines.any(frame.free) & ~lines.any(frame.pooled | model.implied)
        model.program.add(rows("intake_fed", undecided, [], 1, labels=names)[lines.owner], 1, model.on[lines.members])
    for place in np.flatnonzero(optional).tolist():
        feeds, relief = lines.lists[place], least[place] * frame.longest
        terms = [(1, model.volume[feeds][:, None]), (-least[place], model.hours), (-relief, model.on[feeds])]
        terms += [(1, slack[place]) for _, slack in slack]
        rows("intake_min", live[place] & frame.may[feeds], terms, -relief, labels=[model.line_names[k] for k in feeds])


def balance(model: SlotModel) -> None:
    """R6: a unit's output is its yield times its intake, and a mixer sends what it receives."""
    problem, frame = model.problem, model.frame
    if not (ports := [*problem.yields, *problem.case.mixers]):
        return
    numbers = model.program.rows("balance", np.tile(~frame.frozen, (len(ports), 1)), [], 0, 0, ports)
    passed_on = np.ones((sum(len(problem.into[mixer]) for mixer in problem.case.mixers), len(problem.midpoints)))
    shares = np.vstack([*problem.yields.values(), passed_on])[:, frame.period]
    _add_volumes(model, numbers, Bundles([problem.out_of[port] for port in ports]))
    _add_volumes(model, numbers, Bundles([problem.into[problem.plant.owner[port]] for port in ports]), -shares)


def level(model: SlotModel) -> None:
    """R8: a tank's level follows its flows. Its bounds are the heel and the capacity."""
    problem, held, tanks = model.problem, model.levels, list(model.level)
    where = np.tile(np.arange(model.frame.slots) >= model.past, (len(tanks), 1))
    numbers = model.program.rows("level", where, [(1, held[:, 1:]), (-1, held[:, :-1])], 0, 0, tanks)
    _add_volumes(model, numbers, Bundles([problem.into[tank] for tank in tanks]), -1)
    _add_volumes(model, numbers, Bundles([problem.out_of[tank] for tank in tanks]))


def orders(model: SlotModel) -> None:
    """R11: each order gets between its minimum and maximum."""
    problem, program, last = model.problem, model.program, model.frame.flows.times[-1]
    windows = [window for each in problem.plant.orders.values() for window in each if window.start < last]
    if not windows:
        return
    labels, lines = [(w.outlet, w.position + 1) for w in windows], Bundles([problem.into[w.outlet] for w in windows])
    # None becomes NaN.
    stated = [(w.start, w.end, w.order.min, w.order.max, w.order.shortfall_cost) for w in windows]
    start, end, least, most, cost = np.array(stated, dtype=float).T
    first, after = np.searchsorted(model.middles, [start, end])
    is_due, is_soft = (least > 0) & (model.reaches_end | (end <= last)), ~np.isnan(cost)
    slots = np.arange(model.frame.slots)
    short = model.slack_each(
        "orders", is_due & ~is_soft, lines.lists, labels, during=(first[:, None] <= slots) & (slots < after[:, None])
    )
    if is_soft.any():
        upper, price = np.where(is_due & is_soft, np.inf, 0), model.price(np.nan_to_num(cost))
        short = [*short, (1, program.variables("shortfall", upper.shape, 0, upper, -price, labels=labels))]
    member, slot = ranges(first[lines.owner], after[lines.owner])
    for numbers in (
        program.rows("orders_max", ~np.isnan(most), [], upper=most, labels=labels),
        program.rows("orders_min", is_due, short, lower=least, labels=labels),
    ):
        program.add(numbers[lines.owner[member]], 1, model.volume[lines.members[member], slot])


def pins(model: SlotModel) -> None:
    """R14: a pinned line carries its volume. That it is in use is in the frame."""
    for number, pin in enumerate(model.problem.plant.pins, 1):
        if pin.volume is not None and pin.end <= model.frame.flows.times[-1]:
            carried = (1, _during(model, np.array([pin.link.index]), pin.start, pin.end))
            during = slots_in(model.frame.flows.times, (pin.start, pin.end))
            short = model.slack(("pins", number), np.array([pin.link.index]), during)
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
            model.program.row(("quotas_max", number), [carried], upper=quota.max)
        if quota.min and (model.reaches_end or each.end <= times[-1]):
            during = slots_in(times, (each.start, each.end))
            short = model.slack(("quotas", number), lines, during)
            model.program.row(("quotas_min", number), [carried, *short], lower=quota.min)


def the_end(model: SlotModel) -> None:
    """R13: each product's tanks hold its final stock. A grid that stops short keeps it too, unless it costs much."""
    problem, program, tanks = model.problem, model.program, model.problem.case.tanks
    stocks = {name: product.final_stock for name, product in problem.case.products.items() if product.final_stock}
    if not (names := list(stocks)):
        return
    every = np.ones(len(names), dtype=bool)
    held = np.array([[tank.product == name for name in names] for tank in tanks.values()]).reshape(-1, len(names))
    if model.reaches_end:
        lines = [np.flatnonzero(each) for each in held.T @ abs(problem.fills)]
        short = model.slack_each("the_end", every, lines, names, during=np.tile(model.last_slot, (len(names), 1)))
    else:
        short = [(1, program.variables("stock_ahead", every.shape, profit=-2 * problem.typical_price, labels=names))]
    program.rows("the_end", every, [(1.0 * held, model.levels[:, -1:]), *short], list(stocks.values()), labels=names)


def _by_slot(model: SlotModel, by_period: list[Floats] | list[Mask]) -> Floats:
    return np.array(by_period, dtype=float).reshape(-1, len(model.problem.midpoints))[:, model.frame.period]


def _add_volumes(model: SlotModel, rows: Ints, lines: Bundles, coefficient: Floats | float = 1) -> None:
    """To each bundle's row in each slot, add the volumes on its lines."""
    model.program.add(rows[lines.owner], coefficient, model.volume[lines.members])


def _during(model: SlotModel, lines: Ints, start: float, end: float) -> Ints:
    first, last = np.searchsorted(model.middles, (start, end))
    return model.volume[lines, first:last]


RULES = (line_limits, supply, intake, balance, level, orders, pins, cargoes, equipment_hours, quotas, the_end)
