"""The rules on volumes and rates. R2, availability, is in the frame: a line that is not available is never free."""

import math

import numpy as np
from ortools.sat.python import cp_model

from cases.solving.arrays import Floats, Ints
from cases.solving.edits import slots_in
from cases.solving.sections import Border, least_rates
from cp_stage.lineup_rules import rules_out
from cp_stage.variables import Amount, SectionModel

_PARTS, _ROUNDING = 1000, 600
"""Yields are whole numbers of parts, and an output may be off by this many."""
_NEARLY = 0.9
_OFF_RECIPE = 5.0
"""Typical prices for each m³ by which a component would overflow or run dry under fixed recipes."""
_FASTEST_DOSED = 0.7
"""Of its top rate: the most that a blend is hurried for the sake of a small share, which the LP can raise instead."""
_BY_PRODUCT_UPSET = 10.0
"""A stream that can go elsewhere is made for the sake of others, whose loss its own value does not show."""


def line_limits(model: SectionModel) -> None:
    """R3: a lined-up line flows between its rates. A train that does not go on may stop within a slot."""
    problem, floors = model.problem, least_rates(model.problem)
    for line in model.lines:
        briefest = float(model.briefest[line]) if model.intermittent[line] else math.inf
        takes_turns = any(line in lines for lines in model.turns)
        floor, tops, play = (
            max(float(floors[line]), _slowest_blend(model, line)),
            model.most[line].tolist(),
            model.rounding(line) // 2,
        )
        # Such a feed must not stand lined up while its node rests. Its own least rate is in the recipe's.
        is_dosed = problem.links[line].to in model.by_recipe or (
            not floor and problem.plant.receivers[problem.links[line].to].optional
        )
        rounded = model.up if model.intermittent[line] else model.down
        for slot in (slot for slot in model.slots if model.on[line][slot] is not False):
            on, volume, hours = model.on[line][slot], model.volume[line][slot], model.hours[slot]
            if on is not True:
                model.cp.add(volume <= tops[slot] * on)
            if is_dosed and on is not True:
                model.cp.add(volume >= on)
            if not floor or is_dosed:
                continue
            whole, part = (min(rounded(floor * each), tops[slot]) for each in (hours, min(hours, briefest)))
            whole, part = max(whole - play, whole // 2), max(part - play, part // 2)
            short = model.slack(whole) if on is True else 0
            if part:
                model.cp.add(volume + short >= part * on)
            if whole > part and not takes_turns and (lasts := model.train_goes_on(int(problem.train[line]), slot)):
                model.cp.add(volume + short >= whole).only_enforce_if(on, *lasts)


def stopped_early(model: SectionModel) -> None:
    """A train that stopped within the slot before the first cannot go on."""
    problem, flows, first = model.problem, model.frame.flows, model.slots.start
    if not first:
        return
    is_slow = flows.volume[:, first - 1] < _NEARLY * least_rates(problem) * flows.hours[first - 1]
    is_slow &= flows.on[:, first - 1] & model.intermittent & model.inside
    is_slow[[line for lines in model.turns for line in lines]] = False
    is_slow[[line for mixer in model.by_recipe for line in problem.into[mixer]]] = False
    train = problem.trains_among(flows.on[:, first - 1])
    stopped = np.isin(train, train[is_slow]) & flows.on[:, first - 1] & model.leads & model.inside
    rules_out(model, True, [model.on[line][first] for line in np.flatnonzero(stopped).tolist()])


def _slowest_blend(model: SectionModel, line: int) -> float:
    """The rate below which the smallest share in the line's recipe could not be dosed."""
    problem, mixer = model.problem, model.problem.links[line].port
    if mixer not in model.by_recipe or line not in model.boundary.recipes:
        return 0.0
    shares = [
        (model.boundary.recipes[line][places].sum(), problem.into[mixer][places]) for places in model.by_recipe[mixer]
    ]
    rates = [problem.min_rate[feeds].min() / share for share, feeds in shares if share > 1e-6]
    return float(min(max(rates), _FASTEST_DOSED * problem.top[line].max()))


def balance(model: SectionModel) -> None:
    """R6: a mixer sends what it receives, and a unit's output is its yield times its intake."""
    problem = model.problem
    for port in (port for port, node in problem.plant.owner.items() if node in model.boundary.section.junctions):
        feeds, lines = problem.into[problem.plant.owner[port]].tolist(), problem.out_of[port].tolist()
        for slot in model.slots:
            if port not in problem.yields:
                if port not in model.by_recipe:
                    model.cp.add(model.total(feeds, slot) == model.total(lines, slot))
                continue
            yields = problem.yields[port][:, model.frame.period[slot]]
            if (model.lot[feeds] > 1).all():
                model.cp.add(model.shares_of(feeds, yields, slot) == model.total(lines, slot))
            else:
                shares = np.round(_PARTS * yields).astype(int).tolist()
                made = cp_model.LinearExpr.weighted_sum([model.volume[feed][slot] for feed in feeds], shares)
                model.cp.add_linear_constraint(made - _PARTS * model.total(lines, slot), -_ROUNDING, _ROUNDING)


def supply_and_balance(model: SectionModel, upset: float) -> None:
    """R4 and R6: at each border, the flow is one that the sources and units can bear.

    Where the rest of the plant would feel it, each m³ away from the known flow costs `upset`.
    """
    for border in model.boundary.borders:
        lines = np.append(border.lines, border.escapes)
        cost = upset * (_BY_PRODUCT_UPSET if len(border.escapes) else 1.0)
        known = model.steps(model.frame.flows.volume[lines].sum(axis=0))
        lows, highs = (model.steps(rate[model.frame.period] * model.hours) for rate in (border.low, border.high))
        is_forced = (border.low[model.frame.period] > 0) & ~model.most[border.escapes].any(axis=0)
        is_forced &= ~model.frame.pooled[border.lines].any(axis=0)
        for slot in model.slots:
            low, high = min(lows[slot], highs[slot]), highs[slot]
            flow = model.total(border.lines, slot) + _escape(model, border, slot, high)
            if border.shared and upset and low < high:
                usual = min(max(known[slot], low), high)
                away = model.priced(high - usual, cost) - model.priced(usual - low, cost)
                model.cp.add(flow + model.slack(low) == usual + away)
            else:
                model.cp.add_linear_constraint(flow + model.slack(low), low, high)
            if is_forced[slot]:
                uses = [model.on[line][slot] for line in border.lines]
                model.any_of(*uses, *(() if model.penalty is None else [model.excuse(max(low, 1))]))


def _escape(model: SectionModel, border: Border, slot: int, high: int) -> Amount:
    if not len(border.escapes) or not (most := min(high, int(model.most[border.escapes, slot].sum()))):
        return 0
    escape = model.cp.new_int_var(0, most, "")
    model.escapes.append((border.escapes, slot, escape))
    model.cp.add(escape + most * sum(model.on[line][slot] for line in border.lines) <= most)
    return escape


def intake(model: SectionModel) -> None:
    """R5: the intake of each node that only this section feeds lies between its rates."""
    problem, floors = model.problem, least_rates(model.problem)
    for name, node in problem.plant.receivers.items():
        lines = problem.into[name]
        if not len(lines) or not model.inside[lines].all() or (node.max_rate is None and not node.min_rate):
            continue
        play, may_stop = model.rounding(lines) // 2, model.intermittent[lines].all()
        for slot in model.slots:
            received, hours = model.total(lines, slot), model.hours[slot]
            if node.max_rate is not None:
                model.cp.add(received <= model.up(node.max_rate * hours) + play)
            if (least := model.down(problem.least_intake[name][model.frame.period[slot]] * hours) - play) <= 0:
                continue
            if not may_stop:
                short = model.slack(least)
                for on in [model.on[line][slot] for line in lines] if node.optional else [True]:
                    model.cp.add(received + short >= least * on)
            elif node.min_rate > floors[np.isin(problem.train, problem.train[lines]) & model.leads].min(initial=np.inf):
                _least_while_running(model, lines, slot, least)


def _least_while_running(model: SectionModel, lines: Ints, slot: int, least: int) -> None:
    if lasts := model.train_goes_on(int(model.problem.train[lines[0]]), slot):
        fed = model.either([model.on[line][slot] for line in lines.tolist()])
        model.cp.add(model.total(lines, slot) + model.slack(least) >= least).only_enforce_if(fed, *lasts)


def level(model: SectionModel, exact_recipes: bool) -> None:
    """R8: a tank holds between its heel and its capacity. If frozen flows follow, it ends near their level."""
    problem, first, last = model.problem, model.slots.start, model.slots.stop
    cost = _OFF_RECIPE * problem.typical_price
    for name in model.tanks:
        known, opening = model.known_level[name], model.near(model.known_level[name][first])
        low = opening - max(model.down(known[first] - problem.floor[name]), 0)
        high = opening + max(model.down(problem.capacity[name] - known[first]), 0)
        held: dict[int, Amount] = {first: opening}
        running = set(problem.out_of[name].tolist()) - set(problem.gauged[name].tolist())
        in_turns = [line for lines in model.turns for line in lines if line in running]
        # The LP stage can draw more or less of such a component than its recipes do.
        can_vary = not exact_recipes and any(problem.links[line].to in model.by_recipe for line in running)
        for slot in model.slots:
            held[slot + 1] = model.cp.new_int_var(low, high, "")
            moved = model.total(problem.into[name], slot) - model.total(problem.out_of[name], slot)
            if can_vary:
                moved += model.priced(high - low, cost) - model.priced(high - low, cost)
            model.cp.add(held[slot + 1] == held[slot] + moved)
            if in_turns:
                # A turn may come first or last in its slot.
                model.cp.add(held[slot] + model.total(problem.into[name], slot) <= high + model.slack(high))
                model.cp.add(held[slot] - model.total(in_turns, slot) + model.slack(high) >= low)
        model.level[name] = held
        if last < model.frame.slots:
            away = model.priced(high - low, problem.typical_price) - model.priced(high - low, problem.typical_price)
            model.cp.add(held[last] == min(max(model.near(known[last]), low), high) + away)


def orders(model: SectionModel, firm: bool) -> None:
    """R11: each order gets between its minimum and maximum. If `firm`, so does a soft one that the plan fills."""
    problem, (start, end) = model.problem, model.frame.flows.times[[model.slots.start, model.slots.stop]]
    for outlet, windows in problem.plant.orders.items():
        is_served = model.inside[problem.into[outlet]].any()
        for window in (window for window in windows if is_served and start < window.end and window.start < end):
            own, elsewhere = carried(model, problem.into[outlet], window.start, window.end)
            if own is None:
                continue
            order, cost = window.order, window.order.shortfall_cost
            lines, roomy = problem.into[outlet], model.boundary.roomy
            planned = roomy.volume[lines][:, slots_in(roomy.times, (window.start, window.end))].sum()
            cost = None if firm and model.penalty is None and planned > 0.999 * order.min else cost
            least = model.up(order.min - elsewhere - problem.top[lines].max(axis=0) @ hours_ahead(model, window.end))
            if order.max is not None:
                most = max(model.down(order.max - elsewhere), 0)
                model.cp.add(own <= most)
                least = min(least, most - model.rounding(lines))
            if least > 0:
                short = model.slack(least) if cost is None else model.priced(least, float(problem.damped(cost)))
                model.cp.add(own + short >= least)


def pins(model: SectionModel) -> None:
    """R14: a pinned line carries its volume. That it is in use is in the frame."""
    for pin in model.problem.plant.pins:
        own, elsewhere = carried(model, np.array([pin.link.index]), pin.start, pin.end)
        if own is not None and pin.volume is not None and pin.end <= model.frame.flows.times[-1]:
            low, high = model.down(pin.volume - elsewhere), model.up(pin.volume - elsewhere)
            low -= model.rounding(pin.link.index)
            model.cp.add_linear_constraint(own + model.slack(low), low, high)


def the_end(model: SectionModel) -> None:
    """R13: each product's tanks hold its final stock."""
    case, last = model.problem.case, model.slots.stop
    for name, product in case.products.items():
        tanks = [tank for tank in case.tanks if case.tanks[tank].product == name]
        own = [tank for tank in tanks if tank in model.tanks]
        if last < model.frame.slots or not own or not product.final_stock or not model.reaches_end:
            continue
        first, known = model.slots.start, model.known_level
        least = model.up(product.final_stock - sum(known[tank][first if tank in own else last] for tank in tanks))
        gained = sum(model.level[tank][last] - model.level[tank][first] for tank in own)
        model.cp.add(gained + model.slack(model.up(product.final_stock)) >= least)


def hours_ahead(model: SectionModel, until: float) -> Floats:
    """By period, the hours between the end of the grid and that hour."""
    now = model.frame.flows.times[-1]
    return np.diff(np.clip(model.problem.events, now, max(until, now)))


def to_come(model: SectionModel, lines: Ints, until: float) -> float:
    """The most that these lines can carry after the end of the grid, until that hour."""
    return float(model.problem.top[lines].sum(axis=0) @ hours_ahead(model, until))


def carried(model: SectionModel, lines: Ints, start: float, end: float) -> tuple[Amount | None, float]:
    """What the model decides of these lines' flow in that time, and the known rest."""
    middles = np.array(model.problem.midpoints)[model.frame.period]
    slots = (start <= middles) & (middles < end)
    decided = np.outer(model.inside[lines], slots & ~model.frame.frozen)
    elsewhere = float((model.frame.flows.volume[lines] * (slots & ~decided)).sum())
    own = [model.volume[lines[line]][slot] for line, slot in np.argwhere(decided).tolist()]
    return (cp_model.LinearExpr.sum(own) if own else None), elsewhere


RULES = (line_limits, stopped_early, balance, intake, pins, the_end)
