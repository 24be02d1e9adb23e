"""The rules on volumes and rates. R2, availability, is in the frame: a line that is not available is never free."""

import math

import numpy as np
from ortools.sat.python import cp_model

from cases.solving.arrays import Floats, Ints
from cases.solving.sections import Border, least_rates
from cp_stage.lineup_rules import next_on
from cp_stage.variables import Amount, SectionModel

_PARTS, _ROUNDING = 1000, 600
"""Yields are whole numbers of parts, and an output may be off by this many."""
_BY_PRODUCT_UPSET = 10.0
"""A stream that can go elsewhere is made for the sake of others, whose loss its own value does not show."""


def line_limits(model: SectionModel) -> None:
    """R3: a lined-up line flows between its rates. A run that nothing takes over from may end within a slot."""
    problem, floors = model.problem, least_rates(model.problem)
    for line in model.lines:
        link = problem.links[line]
        may_stop = model.intermittent[line] and link.to not in problem.case.mixers
        briefest = float(model.briefest[line]) if may_stop else math.inf
        takes_turns = any(line in lines for lines in model.turns)
        floor, tops, rounded = (
            float(floors[line]),
            model.most[line].tolist(),
            model.up if model.intermittent[line] else model.down,
        )
        for slot in (slot for slot in model.slots if model.on[line][slot] is not False):
            on, volume, hours = model.on[line][slot], model.volume[line][slot], model.hours[slot]
            if on is not True:
                model.cp.add(volume <= tops[slot] * on)
            if not floor:
                continue
            whole, part = (
                min(rounded(floor * hours), tops[slot]),
                min(rounded(floor * min(hours, briefest)), tops[slot]),
            )
            short = model.give(whole) if on is True else 0
            if part:
                model.cp.add(volume + short >= part * on)
            if whole > part and not takes_turns and (goes_on := next_on(model, line, slot + 1)) is not False:
                model.cp.add(volume + short >= whole).only_enforce_if(on, goes_on)


def balance(model: SectionModel) -> None:
    """R6: a mixer sends what it receives, and a unit's output is its yield times its intake."""
    problem = model.problem
    for port in (port for port, node in problem.plant.owner.items() if node in model.terms.section.junctions):
        feeds, lines = problem.into[problem.plant.owner[port]].tolist(), problem.out_of[port].tolist()
        for slot in model.slots:
            if port in problem.yields:
                shares = np.round(_PARTS * problem.yields[port][:, model.frame.period[slot]]).astype(int).tolist()
                made = cp_model.LinearExpr.weighted_sum([model.volume[feed][slot] for feed in feeds], shares)
                model.cp.add_linear_constraint(made - _PARTS * model.total(lines, slot), -_ROUNDING, _ROUNDING)
            elif port not in model.by_recipe:
                model.cp.add(model.total(feeds, slot) == model.total(lines, slot))


def supply_and_balance(model: SectionModel, upset: float) -> None:
    """R4 and R6: at each border, the flow is one that the sources and units can bear.

    Where the rest of the plant would feel it, each m³ away from the known flow costs `upset`.
    """
    for border in model.terms.borders:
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
                model.cp.add(flow + model.give(low) == usual + away)
            else:
                model.cp.add_linear_constraint(flow + model.give(low), low, high)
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
    problem = model.problem
    for name, node in problem.plant.receivers.items():
        lines = problem.into[name]
        if not len(lines) or not model.inside[lines].all() or (node.max_rate is None and not node.min_rate):
            continue
        for slot in model.slots:
            received, hours = model.total(lines, slot), model.hours[slot]
            if node.max_rate is not None:
                model.cp.add(received <= model.up(node.max_rate * hours))
            if name in problem.case.mixers and model.intermittent[lines].all() and not problem.case.mixers[name].split:
                continue
            if least := model.down(problem.least_intake[name][model.frame.period[slot]] * hours):
                short = model.give(least)
                for on in [model.on[line][slot] for line in lines] if node.optional else [True]:
                    model.cp.add(received + short >= least * on)


def level(model: SectionModel) -> None:
    """R8: a tank holds between its heel and its capacity. If frozen flows follow, it ends near their level."""
    problem, first, last = model.problem, model.slots.start, model.slots.stop
    for name in model.tanks:
        known, opening = model.known_level[name], model.near(model.known_level[name][first])
        low = opening - max(model.down(known[first] - problem.floor[name]), 0)
        high = opening + max(model.down(problem.capacity[name] - known[first]), 0)
        held: dict[int, Amount] = {first: opening}
        running = set(problem.out_of[name].tolist()) - set(problem.gauged[name].tolist())
        in_turns = [line for lines in model.turns for line in lines if line in running]
        for slot in model.slots:
            held[slot + 1] = model.cp.new_int_var(low, high, "")
            moved = model.total(problem.into[name], slot) - model.total(problem.out_of[name], slot)
            model.cp.add(held[slot + 1] == held[slot] + moved)
            if in_turns:
                # A turn may come first or last in its slot.
                model.cp.add(held[slot] + model.total(problem.into[name], slot) <= high + model.give(high))
                model.cp.add(held[slot] - model.total(in_turns, slot) + model.give(high) >= low)
        model.level[name] = held
        if last < model.frame.slots:
            away = model.priced(high - low, problem.typical_price) - model.priced(high - low, problem.typical_price)
            model.cp.add(held[last] == min(max(model.near(known[last]), low), high) + away)


def orders(model: SectionModel) -> None:
    """R11: each order gets between its minimum and maximum."""
    problem, (start, end) = model.problem, model.frame.flows.times[[model.slots.start, model.slots.stop]]
    for outlet, windows in problem.plant.orders.items():
        is_served = model.inside[problem.into[outlet]].any()
        for window in (window for window in windows if is_served and start < window.end and window.start < end):
            own, elsewhere = carried(model, problem.into[outlet], window.start, window.end)
            if own is None:
                continue
            order, cost = window.order, window.order.shortfall_cost
            lines = problem.into[outlet]
            least = model.up(order.min - elsewhere - problem.top[lines].max(axis=0) @ hours_ahead(model, window.end))
            if order.max is not None:
                most = max(model.down(order.max - elsewhere), 0)
                model.cp.add(own <= most)
                least = min(least, most)
            if least > 0:
                short = model.give(least) if cost is None else model.priced(least, float(problem.tempered(cost)))
                model.cp.add(own + short >= least)


def pins(model: SectionModel) -> None:
    """R14: a pinned line carries its volume. That it is in use is in the frame."""
    for pin in model.problem.plant.pins:
        own, elsewhere = carried(model, np.array([pin.link.index]), pin.start, pin.end)
        if own is not None and pin.volume is not None and pin.end <= model.frame.flows.times[-1]:
            low, high = model.down(pin.volume - elsewhere), model.up(pin.volume - elsewhere)
            model.cp.add_linear_constraint(own + model.give(low), low, high)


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
        model.cp.add(gained + model.give(model.up(product.final_stock)) >= least)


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


RULES = (line_limits, balance, intake, level, orders, pins, the_end)
