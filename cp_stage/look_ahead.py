"""What keeps a window that stops short of the horizon from dooming the rest."""

import math

import numpy as np
from attrs import evolve

from cases.solving.arrays import Floats, Ints
from cases.solving.grid import Frame
from cases.solving.mixing import levels
from cases.solving.sections import Terms, loose_lines, pools, stocks, touching
from cases.solving.ships import indices
from cp_stage.flow_rules import carried, to_come
from cp_stage.variables import Amount, SectionModel

_NEAR = 0.03
"""Hours within which an event of the grid stands for one of the berth plan."""
_MOST_OF_IT = 0.9


def start_on_plan(model: SectionModel) -> None:
    """A tank that needs no lineup starts at its planned level, as the LP stage will set its earlier flows anew."""
    problem, roomy, loose = model.problem, model.terms.roomy, loose_lines(model.problem)
    for tank in (tank for tank in model.tanks if loose[touching(problem, [tank])].all()):
        model.known_level[tank] = np.interp(model.frame.flows.times, roomy.times, levels(problem, roomy)[tank])


def near_the_plan(model: SectionModel, leeway: float) -> None:
    """Each pool ends the window with about the roomy plan's stock, give or take that share of its room."""
    problem, roomy, last = model.problem, model.terms.roomy, model.slots.stop
    planned = levels(problem, roomy)
    # Without a mark halfway, the work would all be put off to the half that is not kept.
    marks = {(model.slots.start + last + 1) // 2: 1.5 * leeway, last: leeway}
    for pool in (pool for pool in stocks(problem) if set(pool) <= set(model.tanks)):
        room = sum(problem.room[tank] for tank in pool)
        for event, share in marks.items():
            stock = float(np.interp(model.frame.flows.times[event], roomy.times, sum(planned[tank] for tank in pool)))
            held, most = sum(model.level[tank][event] for tank in pool), model.up(room)
            if model.penalty is not None:
                held += model.priced(most, model.penalty / 20) - model.priced(most, model.penalty / 20)
            model.cp.add_linear_constraint(held, model.down(stock - share * room), model.up(stock + share * room))


def runs_in_step(model: SectionModel, leeway: float) -> None:
    """A quota's runs begin little sooner than if all were of one length, and the last has the stock to go on."""
    problem, times, last = model.problem, model.frame.flows.times, model.slots.stop
    for each, starts in model.quota_starts.items():
        begins, ends, runs = max(each.start, 0.0), min(each.end, problem.plant.horizon), each.quota.max_runs or 0
        spare = min(2 * leeway, runs / 2)
        if not runs or ends <= times[last] or len(starts) < 2:
            continue
        length = (ends - begins) / (runs - spare)
        swaps: Amount = 0
        for slot in sorted(starts)[1:]:
            swaps += sum(starts[slot])
            if slot in model.slots and not isinstance(swaps, int):
                early = 0 if model.penalty is None else model.priced(len(times), model.penalty * 100)
                model.cp.add(swaps <= math.floor((times[slot] - begins) / length + spare) + early)
        for link in (k for k in each.links if k.index in problem.gauged.get(k.port, []) and k.port in model.level):
            if not problem.intermittent[link.index] and (on := model.on[link.index][last - 1]) is not False:
                rate, hours = link.line.min_rate, begins + (1 - spare) * length - times[last]
                least = model.down(problem.floor[link.port] + rate * hours) + model.down(rate * length) * swaps
                short = 0 if model.penalty is None else model.priced(model.up(rate * ends), model.penalty / 20)
                model.cp.add(model.level[link.port][last] + short >= least).only_enforce_if(on)


def within_berthings(frame: Frame, terms: Terms, delay: float) -> Frame:
    """No ship is served far from its time in the berth plan."""
    may, times = frame.may.copy(), frame.flows.times
    for line, berthing in terms.berths.items():
        play = delay * (berthing.end - berthing.start) - _NEAR
        may[line] &= frame.must[line] | ((times[1:] > berthing.start - play) & (times[:-1] < berthing.end + play))
    return evolve(frame, may=may)


def ships_on_plan(model: SectionModel, delay: float) -> None:
    """Each ship can still get its volume by its time in the berth plan. With a delay, only what it must get."""
    for ship in (ship for ship in model.problem.ships if ship.line in model.terms.berths):
        berthing, lines = model.terms.berths[ship.line], np.array([ship.line])
        own, elsewhere = carried(model, lines, 0.0, math.inf)
        wanted = ship.least if delay else max(ship.least, _MOST_OF_IT * berthing.volume)
        later = to_come(model, lines, berthing.end + delay * (berthing.end - berthing.start))
        if own is not None and (least := model.down(wanted - elsewhere - later)) > 0:
            short = 0 if model.penalty is None else model.priced(least, model.penalty / 20)
            model.cp.add(own + short >= least)


def totals_ahead(model: SectionModel) -> dict[int, Amount]:
    """Over the rest of the horizon, taken as one slot with no lineup, feeds, orders and final stocks can be met."""
    problem, case, cp, last = model.problem, model.problem.case, model.cp, model.slots.stop
    now = model.frame.flows.times[last]
    hours = np.diff(np.maximum(problem.events, now))
    rest: dict[int, Amount] = {line: cp.new_int_var(0, model.up(problem.top[line] @ hours), "") for line in model.lines}

    def total(lines: Ints) -> Amount:
        return sum(rest.get(line, 0) for line in lines.tolist())

    def between(amount: Amount, least: float, most: float) -> None:
        low, high = model.down(least), model.up(most)
        cp.add_linear_constraint(amount + model.give(low), min(low, high), high)

    for border in model.terms.borders:
        forced: Floats = np.maximum(border.low - problem.top[border.escapes].sum(axis=0), 0.0)
        between(total(border.lines), forced @ hours, border.high @ hours)
    for port, node in problem.plant.owner.items():
        if node in model.terms.section.junctions and node not in model.by_recipe:
            shares = (
                problem.yields[port] @ hours / hours.sum() if port in problem.yields else [1] * len(problem.into[node])
            )
            made = sum(round(1000 * share) * rest[feed] for feed, share in zip(problem.into[node], shares, strict=True))
            cp.add_linear_constraint(made - 1000 * total(problem.out_of[port]), -1000, 1000)
    for outlet, windows in problem.plant.orders.items():
        lines, ahead = problem.into[outlet], [window for window in windows if window.end > now]
        if len(lines) and model.inside[lines].all() and case.outlets[outlet].orders is not None:
            firm = [w.order.min for w in ahead if w.start >= now and w.order.shortfall_cost is None]
            top = float(problem.top[lines].sum(axis=0) @ hours)
            between(total(lines), sum(firm), min(sum(top if w.order.max is None else w.order.max for w in ahead), top))
    totals = [(np.array([s.line]), s.least, s.most) for s in problem.ships if s.is_cargo]
    for each in (each for each in problem.quotas if each.start <= 0 and each.end >= problem.plant.horizon):
        totals.append((indices(each.links), each.quota.min, math.inf if each.quota.max is None else each.quota.max))
    for lines, least, most in (each for each in totals if model.inside[each[0]].all()):
        own, elsewhere = carried(model, lines, 0.0, math.inf)
        between(total(lines) + (0 if own is None else own), least - elsewhere, max(most - elsewhere, 0.0))
    for pool in (pool for pool in pools(problem) if set(pool) <= set(model.tanks)):
        tanks = [case.tanks[tank] for tank in pool]
        held = sum(model.level[t][last] + total(problem.into[t]) - total(problem.out_of[t]) for t in pool)
        least = max(problem.plant.product(pool[0]).final_stock, sum(tank.heel for tank in tanks))
        between(held, least, sum(problem.capacity[tank] for tank in pool))
    return rest
