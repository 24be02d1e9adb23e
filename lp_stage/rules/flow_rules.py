"""The rules on volumes and rates. R2, availability, is in the frame: a line that is not available is never free."""

import numpy as np

from cases.solving.arrays import Bundles, Floats, Ints, Mask, ranges
from cases.solving.primitives import StockLimit, by_rule
from cases.solving.ships import indices
from lp_stage.rules.equipment_rules import equipment_hours, service_volumes
from lp_stage.rules.recipe_rules import shares
from lp_stage.rules.ship_rules import cargo_routes
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term


def line_limits(model: SlotModel) -> None:
    """R3: a lined-up line flows between its rates."""
    frame, rows, names = model.frame, model.program.rows, model.line_names
    timed = frame.longest > frame.shortest
    most = np.minimum(model.most, model.problem.widest_switch)
    rows("line_limits_off", frame.free, [(1, model.volume), (-most, model.on)], upper=0, labels=names)
    needed = (frame.may | frame.pooled) & ~frame.frozen & timed & has_own_top(model)[:, None]
    rows("line_limits_max", needed, [(1, model.volume), (-model.top, model.hours)], upper=0, labels=names)
    least = model.problem.least[:, frame.period]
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


def rate_limits(model: SlotModel) -> None:
    """R5: some lines' total rate lies between two limits; or, if that is optional, they stand idle."""
    problem, frame, rows = model.problem, model.frame, model.program.rows
    if tops := [limit for limit in problem.rate_limits if np.isfinite(limit.most).any()]:
        is_no_limit = _by_slot(model, [problem.is_no_limit(limit.most, limit.lines) for limit in tops]) > 0
        terms: list[Term] = [(-_by_slot(model, [limit.most for limit in tops]), model.hours)]
        numbers = rows("intake_max", ~frame.frozen & ~is_no_limit, terms, upper=0, labels=[each.label for each in tops])
        _add_volumes(model, numbers, Bundles([limit.lines for limit in tops]))
    if not (limits := [limit for limit in problem.rate_limits if limit.least.any()]):
        return
    least, lines = _by_slot(model, [each.least for each in limits]), Bundles([each.lines for each in limits])
    live, optional = model.judged & (least > 0), np.array([each.optional for each in limits])[:, None]
    labels = [limit.label for limit in limits]
    slack = model.slack_each("intake", live, lines.lists, labels)
    _add_volumes(model, rows("intake_min", live & ~optional, [(-least, model.hours), *slack], 0, labels=labels), lines)
    if model.penalty is None and frame.free.any():
        # A fractional lineup could feed it by a sliver of a line.
        undecided = live & ~optional & lines.any(frame.free) & ~lines.any(frame.pooled | model.implied)
        model.program.add(rows("intake_fed", undecided, [], 1, labels=labels)[lines.owner], 1, model.on[lines.members])
    for place in np.flatnonzero(optional).tolist():
        feeds, relief = lines.lists[place], least[place] * frame.longest
        terms = [(1, model.volume[feeds][:, None]), (-least[place], model.hours), (-relief, model.on[feeds])]
        terms += [(1, each[place]) for _, each in slack]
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


def volume_limits(model: SlotModel) -> None:
    """R11, R14, R15 and R18: some lines carry between a least and a most in a span."""
    program, slots = model.program, np.arange(model.frame.slots)
    for rule, limits in by_rule(model.problem.volume_limits).items():
        labels, lines = [limit.label for limit in limits], Bundles([limit.lines for limit in limits])
        # None becomes NaN.
        start, end, least, most, price = np.array([(k.start, k.end, k.least, k.most, k.price) for k in limits], float).T
        first, after = model.slots_of(start, end)
        during, is_soft = (first[:, None] <= slots) & (slots < after[:, None]), ~np.isnan(price)
        # A limit on the whole horizon is missed where its lines are in use.
        in_use = lines.any(model.frame.must)
        during = np.where(during.all(axis=1, keepdims=True) & in_use.any(axis=1, keepdims=True), in_use, during)
        short = model.slack_each(rule, (least > 0) & ~is_soft, lines.lists, labels, during=during)
        if is_soft.any():
            upper, cost = np.where((least > 0) & is_soft, np.inf, 0), model.price(np.nan_to_num(price))
            short = [*short, (1, program.variables("shortfall", upper.shape, 0, upper, -cost, labels=labels))]
        owner, carried = model.carried(limits)
        program.add(program.rows(f"{rule}_max", np.isfinite(most), [], upper=most, labels=labels)[owner], 1, carried)
        program.add(program.rows(f"{rule}_min", least > 0, short, lower=least, labels=labels)[owner], 1, carried)


def stock_limits(model: SlotModel) -> None:
    """R13 and R20: some tanks hold at least, or at most, an amount at each event of a span."""
    program, place = model.program, {tank: row for row, tank in enumerate(model.level)}
    for rule, limits in by_rule(model.problem.stock_limits).items():
        labels, slots = [limit.label for limit in limits], np.arange(model.frame.slots)
        start, end, amount, sign, price = np.array(
            [(k.start, k.end, k.amount, k.sign, k.price) for k in limits], float
        ).T
        (first, last), is_soft = model.slots_of(start, end), ~np.isnan(price)
        during = (first[:, None] - 1 <= slots) & (slots < last[:, None])
        misses = model.slack_each(rule, ~is_soft, [limit.lines for limit in limits], labels, during=during)
        if is_soft.any():
            upper, cost = np.where(is_soft, np.inf, 0), model.price(np.nan_to_num(price))
            misses.append((1, program.variables(f"{rule}_missed", upper.shape, 0, upper, -cost, labels=labels)))
        owner, event = ranges(first, last + 1)
        names = (
            labels
            if len(owner) == len(limits)
            else [(*labels[k], e) for k, e in zip(owner, event.tolist(), strict=True)]
        )
        terms: list[Term] = [(1, miss[owner]) for _, miss in misses]
        numbers = program.rows(rule, np.ones(len(owner), dtype=bool), terms, (sign * amount)[owner], labels=names)
        tanks = Bundles([np.array([place[tank] for tank in limits[k].tanks], dtype=np.int64) for k in owner])
        program.add(numbers[tanks.owner], sign[owner][tanks.owner], model.levels[tanks.members, event[tanks.owner]])
        for row in np.flatnonzero((event == first[owner]) & (event < last[owner])) if model.problem.swings else ():
            program.add(numbers[[row]], 1, model.volume[_renaming(model, limits[owner[row]]), event[row], None])


def _renaming(model: SlotModel, limit: StockLimit) -> Ints:
    """The lines by which a change of service, made as the span begins, brings the stock nearer to the limit."""
    links = [model.problem.links[line] for line in limit.lines[model.problem.automatic[limit.lines]]]
    return indices([link for link in links if (link.to in limit.tanks) - (link.port in limit.tanks) == limit.sign])


def _by_slot(model: SlotModel, by_period: list[Floats] | list[Mask]) -> Floats:
    return np.array(by_period, dtype=float).reshape(-1, len(model.problem.midpoints))[:, model.frame.period]


def _add_volumes(model: SlotModel, rows: Ints, lines: Bundles, coefficient: Floats | float = 1) -> None:
    """To each bundle's row in each slot, add the volumes on its lines."""
    model.program.add(rows[lines.owner], coefficient, model.volume[lines.members])


RULES = (
    *(line_limits, supply, rate_limits, balance, level, volume_limits, stock_limits),
    *(cargo_routes, equipment_hours, shares, service_volumes),
)
"""Those that hold with no lineup too, so that the plan and the bounds are made of them."""
