"""The rules on volumes and rates. R2, availability, is in the frame: a line that is not available is never free."""

import itertools
import math

import numpy as np
from ortools.sat.python import cp_model

from cases.solving.arrays import Ints
from cases.solving.edits import slots_in
from cases.solving.sections import Border, least_rates
from cases.solving.timing import debts_lapse
from cp_stage.lineup_rules import rules_out, was_on
from cp_stage.variables import Amount, SectionModel, negation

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
        least = np.maximum(problem.least[line, model.frame.period], max(floors[line], _slowest_blend(model, line)))
        tops, play, by_slot = model.most[line].tolist(), model.rounding(line) // 2, least.tolist()
        # Such a feed must not stand lined up while its node rests. Its own least rate is in the recipe's.
        is_dosed = problem.links[line].to in model.by_recipe or (
            not least.any() and problem.plant.receivers[problem.links[line].to].optional
        )
        rounded = model.up if model.intermittent[line] else model.down
        for slot in (slot for slot in model.slots if model.on[line][slot] is not False):
            on, volume, hours = model.on[line][slot], model.volume[line][slot], model.hours[slot]
            if on is not True:
                model.cp.add(volume <= tops[slot] * on)
            if is_dosed and on is not True:
                model.cp.add(volume >= on)
            if not (floor := by_slot[slot]) or is_dosed:
                continue
            whole, part = (min(rounded(floor * each), tops[slot]) for each in (hours, min(hours, briefest)))
            whole, part = max(whole - play, whole // 2), max(part - play, part // 2)
            short = model.slack(whole) if on is True else 0
            if part:
                model.cp.add(volume + short >= part * on)
            if whole > part and not takes_turns and (lasts := model.train_goes_on(int(problem.train[line]), slot)):
                model.cp.add(volume + short >= whole).only_enforce_if(on, *lasts)


def line_limits_min_volume(model: SectionModel) -> None:
    """R3: a run carries its `min_volume`. What it has carried so far is counted up to that."""
    problem, flows, first = model.problem, model.frame.flows, model.slots.start
    lapses = debts_lapse(problem, model.frame)
    for line in np.flatnonzero((problem.min_volume > 0) & model.inside & ~model.frame.pooled.any(axis=1)).tolist():
        least, begun = (
            model.down(problem.min_volume[line]),
            first - int(np.append(~flows.on[line, :first][::-1], True).argmax()),
        )
        owed = (
            problem.links[line].line.volume_owed if problem.under_way[line] and not begun else problem.min_volume[line]
        )
        so_far: Amount = least - max(model.down(owed - flows.volume[line, begun:first].sum()), 0)
        for slot in range(first, min(model.slots.stop + 1, model.frame.slots)):
            before, on = was_on(model, line, slot), model.on[line][slot]
            if before is not False and on is not True and not lapses[line, slot]:
                model.cp.add(so_far + model.slack(least) >= least).only_enforce_if(before, negation(on))
            if on is False or slot == model.slots.stop:
                so_far = 0
                continue
            carried, so_far = so_far + model.volume[line][slot], model.cp.new_int_var(0, least, "")
            model.cp.add(so_far <= carried)
            model.cp.add(so_far <= least * on)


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
                model.any_of(*uses, *([model.excuse(max(low, 1))] if model.is_soft else ()))


def _escape(model: SectionModel, border: Border, slot: int, high: int) -> Amount:
    if not len(border.escapes) or not (most := min(high, int(model.most[border.escapes, slot].sum()))):
        return 0
    escape = model.cp.new_int_var(0, most, "")
    model.escapes.append((border.escapes, slot, escape))
    model.cp.add(escape + most * sum(model.on[line][slot] for line in border.lines) <= most)
    return escape


def rate_limits(model: SectionModel) -> None:
    """R5: the total rate of lines that are all this section's lies between its limits."""
    problem, floors = model.problem, least_rates(model.problem)
    for limit in (limit for limit in problem.rate_limits if len(limit.lines) and model.inside[limit.lines].all()):
        lines, play = limit.lines, model.rounding(limit.lines) // 2
        may_stop, train = model.intermittent[lines].all(), np.isin(problem.train, problem.train[lines])
        for slot in model.slots:
            received, hours, period = model.total(lines, slot), model.hours[slot], model.frame.period[slot]
            if math.isfinite(limit.most[period]):
                model.cp.add(received <= model.up(limit.most[period] * hours) + play)
            if (least := model.down(limit.least[period] * hours) - play) <= 0:
                continue
            if not may_stop:
                short = model.slack(least)
                for on in [model.on[line][slot] for line in lines] if limit.optional else [True]:
                    model.cp.add(received + short >= least * on)
            elif limit.least[period] > floors[train & model.leads].min(initial=np.inf):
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


def level_recovery(model: SectionModel) -> None:
    """R8: a tank that opens outside its limits is moved away from them only if it ends inside."""
    for each in (each for each in model.problem.recoveries if each.stands and each.tanks[0] in model.tanks):
        for line, slot in itertools.product(each.lines.tolist(), model.slots):
            if (on := model.on[line][slot]) is not False:
                held = each.sign * sum(model.level[tank][slot + 1] for tank in each.tanks)
                gap = model.up(abs(each.amount - each.opening))
                model.cp.add(held + model.slack(gap) >= model.down(each.sign * each.amount) - 1).only_enforce_if(on)


def volume_limits(model: SectionModel, firm: bool) -> None:
    """R11, R14, R15 and R18: some lines carry between a least and a most in a span.

    If `firm`, a least that has a price is met if the plan meets it.
    """
    problem, roomy = model.problem, model.boundary.roomy
    for limit in model.volume_limits:
        own, elsewhere = carried(model, limit.lines, limit.start, limit.end)
        if own is None:
            continue
        price, later = limit.price, to_come(model, limit.lines, limit.end)
        if price is not None and firm and model.penalty is None:
            planned = roomy.volume[limit.lines][:, slots_in(roomy.times, (limit.start, limit.end))].sum()
            price = None if planned > 0.999 * limit.least else price
        # An exact amount is no whole number of units, and a feed that cannot stop may have to carry it.
        low, high = (model.down, model.up) if limit.least == limit.most else (model.up, model.down)
        least = low(limit.least - elsewhere - later)
        if math.isfinite(limit.most):
            model.cp.add(own <= (most := max(high(limit.most - elsewhere), 0)))
            least = min(least, most - model.rounding(limit.lines))
        if least > 0:
            short = (
                model.shortfall(model.up(limit.least))
                if price is None
                else model.priced(least, float(problem.damped(price)))
            )
            model.cp.add(own + short >= least)


def stock_limits(model: SectionModel, priced_too: bool) -> None:
    """R13 and R20: some tanks hold at least, or at most, an amount at each event of a span."""
    times, first, known = model.frame.flows.times, model.slots.start, model.known_level
    for limit in (limit for limit in model.problem.stock_limits if priced_too or limit.price is None):
        own = [tank for tank in limit.tanks if tank in model.tanks]
        events = [slot + 1 for slot in model.slots if limit.start <= times[slot + 1] <= limit.end] if own else []
        widest = model.up(limit.amount + sum(model.problem.capacity[tank] for tank in limit.tanks) * (limit.sign < 0))
        if events:
            miss = (
                model.shortfall(widest)
                if limit.price is None
                else model.priced(widest, float(model.problem.damped(limit.price)))
            )
        for event in events:
            lacking = limit.amount - sum(known[tank][first if tank in own else event] for tank in limit.tanks)
            gained = sum(model.level[tank][event] - model.level[tank][first] for tank in own)
            model.cp.add(limit.sign * gained + miss >= model.up(limit.sign * lacking))


def shares(model: SectionModel) -> None:
    """R19: a component's share of what a mixer takes. The plan's recipes have them already."""
    for limit in model.problem.share_limits:
        if not model.inside[limit.lines].all() or model.problem.links[limit.lines[0]].to in model.by_recipe:
            continue
        for slot in model.slots:
            on = True if limit.while_on is None else model.on[limit.while_on][slot]
            part, whole = _PARTS * model.total(limit.part, slot), model.total(limit.lines, slot)
            if on is not False:
                model.cp.add(part + _ROUNDING >= math.floor(_PARTS * limit.least) * whole).only_enforce_if(on)
                model.cp.add(part - _ROUNDING <= math.ceil(_PARTS * limit.most) * whole).only_enforce_if(on)


def to_come(model: SectionModel, lines: Ints, until: float) -> float:
    """The most that these lines can carry after the end of the grid, until that hour."""
    if until <= (now := model.frame.flows.times[-1]):
        return 0.0
    return float(model.problem.top_together(lines) @ np.diff(np.clip(model.problem.events, now, until)))


def carried(model: SectionModel, lines: Ints, start: float, end: float) -> tuple[Amount | None, float]:
    """What the model decides of these lines' flow in that time, and the known rest."""
    middles = np.array(model.problem.midpoints)[model.frame.period]
    slots = (start <= middles) & (middles < end)
    decided = np.outer(model.inside[lines], slots & ~model.frame.frozen)
    elsewhere = float((model.frame.flows.volume[lines] * (slots & ~decided)).sum())
    own = [model.volume[lines[line]][slot] for line, slot in np.argwhere(decided).tolist()]
    return (cp_model.LinearExpr.sum(own) if own else None), elsewhere


RULES = (line_limits, line_limits_min_volume, stopped_early, balance, rate_limits, level_recovery, shares)
