"""What keeps a window that stops short of the horizon from dooming the rest."""

import math

import numpy as np
from attrs import evolve
from ortools.sat.python import cp_model

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.equipment import USUAL_LOAD, Piece
from cases.solving.grid import Frame
from cases.solving.mixing import levels
from cases.solving.primitives import in_series
from cases.solving.problem import Problem
from cases.solving.sections import Boundary, pools, stocks
from cp_stage.flow_rules import carried, to_come
from cp_stage.lineup_rules import rules_out
from cp_stage.ship_rules import undecided
from cp_stage.variables import Amount, SectionModel

_STRAYING = 0.3
"""Typical prices for each m³ by which a stock strays from the plan's by more than a third of its leeway."""
_LAG = 60.0
"""Hours by which the work may lag behind the plan or run ahead of it, for each unit of leeway."""
_CLOSING_HOURS = 96.0
"""The last of the horizon, in which the leeway below a final stock shrinks to nothing."""
_CATCH_UP = 0.6
"""For each unit of leeway, the share by which later flows may outdo the plan's."""
_WORK_LAG = 3.0
"""Hours at its top rate by which equipment may at first fall behind the plan."""
_CAMPAIGN_LAG = 2.0
"""Hours by which a service or a mode may at first be out of step with the campaign plan."""
_NEAR, _MOST_OF_IT = 0.03, 0.9
_ABUTS = 0.15
"""Hours of overlap with another section's turn at a berth, which the LP stage can find."""
_SURE_HOURS, _PUT_OFF = 0.5, 3.0
"""The share of an order's later hours that it can count on, and the typical prices for each m³ that needs more."""


def near_the_plan(model: SectionModel, leeway: float) -> None:
    """Each pool keeps about the roomy plan's stock, give or take that share of its room."""
    problem, roomy, last = model.problem, model.boundary.roomy, model.slots.stop
    planned, times = levels(problem, roomy), model.frame.flows.times
    # Without a mark halfway, the work would all be put off to the half that is not kept.
    marks = {(model.slots.start + last + 1) // 2: 1.5 * leeway, last: leeway}
    for pool in (pool for pool in stocks(problem) if set(pool) <= set(model.tanks)):
        room, final = sum(problem.room[tank] * problem.served[tank] for tank in pool), problem.final_stock(pool)
        for event, share in marks.items():
            hours = times[event] + _LAG * share * np.linspace(-1, 1, 5)
            stock = np.interp(hours, roomy.times, sum(planned[tank] for tank in pool))
            held, most = sum(model.level[tank][event] for tank in pool), model.up(room)
            for width, off in (
                (share * room / 3, model.priced(most, _STRAYING * problem.typical_price)),
                (share * room, 0 if model.penalty is None else model.priced(most, model.penalty / 20)),
            ):
                model.cp.add(held - off <= model.up(stock.max() + width))
                # Every product must reach its final stock at once, so none may put that off to the last hours.
                closing = min(final, stock.min()) - width * (problem.plant.horizon - times[event]) / _CLOSING_HOURS
                model.cp.add(held + off >= model.down(max(stock.min() - width, closing)))


def ready_for_deadlines(model: SectionModel, leeway: float) -> None:
    """Each pool has the stock, or the room, for all that must leave it, or enter it, by each later hour.

    It can count on what the plan moves the other way until then, and a little more.
    """
    problem, roomy, now = model.problem, model.boundary.roomy, model.frame.flows.times[-1]
    so_far, ships = np.pad(roomy.volume.cumsum(axis=1), ((0, 0), (1, 0))), {ship.line: ship for ship in problem.ships}
    for pool in (pool for pool in stocks(problem) if set(pool) <= set(model.tanks)):
        net = np.asarray(problem.fills[[list(problem.case.tanks).index(tank) for tank in pool]].sum(axis=0))
        held, product = sum(model.level[tank][model.slots.stop] for tank in pool), problem.plant.product(pool[0])
        heels = sum(swing.heel for swing in problem.swings if set(swing.tanks) & set(pool))
        ends = heels + sum(problem.floor[tank] for tank in pool), sum(problem.capacity[tank] for tank in pool)
        for sign, edge in zip((1, -1), ends, strict=True):
            due: list[tuple[float, float, Amount]] = []
            for limit in (
                each for each in problem.volume_limits if each.least and each.price is None and each.end > now
            ):
                ship, berthing = ships.get(limit.lines[0]), model.boundary.berths.get(limit.lines[0])
                if (net[ship.hoses if ship else limit.lines] == -sign).all():
                    own, elsewhere = carried(model, limit.lines, limit.start, limit.end)
                    due.append(
                        (
                            max(berthing.end if berthing else limit.end, now),
                            limit.least - elsewhere,
                            0 if own is None else own,
                        )
                    )
            due = sorted((each for each in due if each[1] > 0), key=lambda each: each[0])
            hours = np.array([*(hour for hour, _, _ in due), problem.plant.horizon])
            wait = (product.settle + product.analysis) * (sign > 0) * (np.arange(len(hours)) < len(due))

            def planned(lines: Mask, until: Floats) -> Floats:
                total = so_far[lines].sum(axis=0)
                return np.asarray(
                    np.interp(np.maximum(until, now), roomy.times, total) - np.interp(now, roomy.times, total)
                )

            lacking = np.cumsum([*(volume for _, volume, _ in due), 0.0]) + sign * edge
            lacking += planned((net == -sign) & ~problem.intermittent, hours) * (1 - _CATCH_UP * leeway)
            lacking -= planned(net == sign, hours - wait) * (1 + _CATCH_UP * leeway)
            lacking[-1] += (max(problem.final_stock(pool), edge - heels) - edge) * (sign > 0)
            for place in np.flatnonzero(lacking > np.maximum.accumulate(np.append(sign * edge, lacking))[:-1]).tolist():
                begun = sum(own for _, _, own in due[: place + 1])
                least = model.down(lacking[place])
                off = 0 if model.penalty is None else model.priced(abs(least) + model.up(ends[1]), model.penalty / 10)
                model.cp.add(sign * held + begun + off >= least)


def within_berthings(frame: Frame, boundary: Boundary) -> Frame:
    """No ship is served outside its time in the berth plan, which leaves little to decide but the tanks."""
    may, times = frame.may.copy(), frame.flows.times
    for line, berthing in boundary.berths.items():
        may[line] &= frame.must[line] | ((times[1:] > berthing.start + _NEAR) & (times[:-1] < berthing.end - _NEAR))
    return evolve(frame, may=may)


def clear_of_other_sections(frame: Frame, boundary: Boundary) -> Frame:
    may, times = frame.may.copy(), frame.flows.times
    for each in boundary.taken:
        may[each.lines] &= frame.must[each.lines] | (times[1:] < each.start + _ABUTS) | (times[:-1] > each.end - _ABUTS)
    return evolve(frame, may=may)


def within_campaigns(problem: Problem, frame: Frame, allowed: Mask, delay: float) -> Frame:
    """No service or mode is in use far from its time in the campaign plan."""
    times, hours = frame.flows.times, _CAMPAIGN_LAG * (1 + 3 * delay)
    is_near = (problem.events[:-1, None] < times[1:] + hours) & (problem.events[1:, None] > times[:-1] - hours)
    return evolve(frame, may=frame.must | (frame.may & (allowed @ is_near)))


def work_on_plan(model: SectionModel, delay: float) -> None:
    """Shared equipment, and each planned mode, has moved what the plan had some hours before.

    Left alone, CP-SAT moves the least that it may, and the hours that are lost cannot be made up.
    """
    problem, roomy, times = model.problem, model.boundary.roomy, model.frame.flows.times
    network, first, last = problem.network, model.slots.start, model.slots.stop
    units = [] if model.boundary.campaigns is None else [n for n in network.states if n in problem.physical.case.units]
    shared = [piece for piece in problem.equipment if piece.name in problem.physical.users]
    # Only a mode pays for any lag: on shared equipment, that price slows the search for its turns.
    groups = [(problem.into[mode], _STRAYING) for unit in units for mode in network.nodes(unit)]
    groups += [(piece.lines, 0.0) for piece in shared if not any(user.ship for user in piece.users)]
    for lines, price in (group for group in groups if len(group[0]) and model.inside[group[0]].all()):
        so_far, lag = np.append(0.0, roomy.volume[lines].sum(axis=0).cumsum()), _WORK_LAG * problem.top[lines].max()
        done = model.frame.flows.volume[lines, :first].sum()
        forgiven = max(np.interp(times[first], roomy.times, so_far) - done - 2 * lag, 0.0)
        for event in (first + last + 1) // 2, last:
            due = np.interp(times[event], roomy.times, so_far) - done
            moved = sum(model.total(lines, slot) for slot in range(first, event))
            if (least := model.down(due - forgiven - lag * (1 + delay))) > 0:
                model.cp.add(moved + model.shortfall(least) >= least)
            if price and (planned := model.down(due)) > 0:
                model.cp.add(moved + model.priced(planned, price * problem.typical_price) >= planned)


def swing_tanks_on_plan(model: SectionModel, leeway: float) -> None:
    """Each is filled and emptied much as in the campaign plan, so that it is ready for its next service."""
    problem, roomy, last = model.problem, model.boundary.roomy, model.slots.stop
    planned, hours = levels(problem, roomy), model.frame.flows.times[last] + _LAG * leeway * np.linspace(-0.5, 0.5, 5)
    for swing in (swing for swing in problem.swings if swing.tanks[0] in model.tanks):
        for tank in swing.tanks:
            stock, full = np.interp(hours, roomy.times, planned[tank]), model.up(swing.capacity)
            off = model.priced(full, _PUT_OFF * problem.typical_price)
            model.cp.add(model.level[tank][last] - off <= model.up(max(stock.max() * (1 + leeway), swing.most_left)))
            model.cp.add(model.level[tank][last] + off >= model.down(stock.min() * (1 - leeway)))
            if stock.max() <= swing.most_left:
                late = 0 if model.penalty is None else model.priced(full, model.penalty / 20)
                model.cp.add(model.level[tank][last] - late <= model.up(swing.most_left))


def ships_on_plan(model: SectionModel, delay: float) -> None:
    """Each ship is served by its time in the berth plan, or `delay` times its stay later.

    With no delay it gets most of its planned volume, and otherwise what it must get.
    """
    times = model.frame.flows.times
    # What a ship lacked when it left must not fail every later window.
    for ship in (ship for ship in undecided(model) if ship.line in model.boundary.berths):
        berthing, lines = model.boundary.berths[ship.line], np.array([ship.line])
        hour = berthing.end + delay * (berthing.end - berthing.start)
        wanted = ship.least if delay else max(ship.least, _MOST_OF_IT * berthing.volume)
        own, elsewhere = carried(model, lines, 0.0, math.inf)
        least = model.down(wanted - elsewhere - to_come(model, lines, hour)) - model.rounding(lines)
        if own is not None and least > 0:
            model.cp.add(own + (0 if model.penalty is None else model.priced(least, model.penalty / 20)) >= least)
        if model.penalty is None and times[model.slots.start] < hour:
            rules_out(model, True, [model.on[ship.line][slot] for slot in model.slots if times[slot] >= hour])


def orders_in_step(model: SectionModel) -> None:
    """A least volume that outlasts the window pays for what it leaves to later hours, which others will want too."""
    for limit in (limit for limit in model.volume_limits if limit.least and limit.end > model.frame.flows.times[-1]):
        own, elsewhere = carried(model, limit.lines, limit.start, limit.end)
        least = model.down(limit.least - elsewhere - _SURE_HOURS * to_come(model, limit.lines, limit.end))
        if own is not None and least > 0:
            model.cp.add(own + model.priced(least, _PUT_OFF * model.problem.typical_price) >= least)


def runs_in_step(model: SectionModel, leeway: float) -> None:
    """A quota's runs begin little sooner than if all were of one length, and the last has the stock to go on."""
    problem, times, last = model.problem, model.frame.flows.times, model.slots.stop
    for each, starts in model.run_starts.items():
        begins, ends, runs = each.start, each.end, each.most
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
        links = (problem.links[line] for line in each.lines)
        for link in (k for k in links if k.index in problem.gauged.get(k.port, []) and k.port in model.level):
            if not problem.intermittent[link.index] and (on := model.on[link.index][last - 1]) is not False:
                rate, hours = problem.min_rate[link.index], begins + (1 - spare) * length - times[last]
                least = model.down(problem.floor[link.port] + rate * hours) + model.down(rate * length) * swaps
                short = 0 if model.penalty is None else model.priced(model.up(rate * ends), model.penalty / 20)
                model.cp.add(model.level[link.port][last] + short >= least).only_enforce_if(on)


def totals_ahead(model: SectionModel) -> dict[int, Amount]:
    """Over the rest of the horizon, taken as one slot with no lineup, feeds, orders and final stocks can be met."""
    problem, case, cp, last = model.problem, model.problem.case, model.cp, model.slots.stop
    now = model.frame.flows.times[last]
    hours = np.diff(np.maximum(problem.events, now))
    # What moves within a pool changes no total.
    pool_of = {tank: place for place, pool in enumerate(pools(problem)) for tank in pool}
    counts = [pool_of.get(link.port, -1) != pool_of.get(link.to, -2) for link in problem.links]
    room = (problem.top @ hours) * counts * ~problem.automatic
    rest: dict[int, Amount] = {line: cp.new_int_var(0, model.up(room[line]), "") for line in model.lines}

    def total(lines: Ints) -> Amount:
        return sum(rest.get(line, 0) for line in lines.tolist())

    def between(amount: Amount, least: float, most: float) -> None:
        low, high = model.down(least), model.up(most)
        cp.add_linear_constraint(amount + model.shortfall(low), min(low, high), high)

    for border in model.boundary.borders:
        forced: Floats = np.maximum(border.low - problem.top[border.escapes].sum(axis=0), 0.0)
        between(total(border.lines), forced @ hours, border.high @ hours)
    for port, node in problem.plant.owner.items():
        if node in model.boundary.section.junctions and node not in model.by_recipe:
            shares = (
                problem.yields[port] @ hours / hours.sum() if port in problem.yields else [1] * len(problem.into[node])
            )
            made = sum(round(1000 * share) * rest[feed] for feed, share in zip(problem.into[node], shares, strict=True))
            play = 1000 * (port in problem.yields)
            cp.add_linear_constraint(made - 1000 * total(problem.out_of[port]), -play, play)
    for series in in_series(
        each for each in problem.volume_limits if each.end > now and model.inside[each.lines].all()
    ):
        lines, middles = series[0].lines, np.array(problem.midpoints)
        own, elsewhere = carried(model, lines, series[0].start, series[0].end)
        within = np.any([(each.start < middles) & (middles < each.end) for each in series], axis=0)
        least = sum(each.least for each in series if each.price is None)
        most = sum(each.most for each in series) + problem.top[lines].sum(axis=0) @ (hours * ~within)
        between(total(lines) + (0 if own is None else own), least - elsewhere, max(most - elsewhere, 0.0))
    for piece in (piece for piece in problem.equipment if model.inside[piece.lines].all()):
        _hours_ahead(model, piece, rest, hours)
    for pool in (pool for pool in pools(problem) if set(pool) <= set(model.tanks)):
        tanks = [case.tanks[tank] for tank in pool]
        held = sum(model.level[t][last] + total(problem.into[t]) - total(problem.out_of[t]) for t in pool)
        least = max(problem.final_stock(pool), sum(tank.heel for tank in tanks))
        between(held, least, sum(problem.capacity[tank] for tank in pool))
    return rest


def _hours_ahead(model: SectionModel, piece: Piece, rest: dict[int, Amount], hours: Floats) -> None:
    """What is left for the equipment pays where it would leave too few hours for changeovers and waiting."""
    problem = model.problem
    lines = np.unique(np.concatenate([user.lines for user in piece.users]))
    lines = lines[(top := problem.top[lines].max(axis=1)) > 0]
    if len(lines) and (spare := USUAL_LOAD * hours @ problem.usable[lines].any(axis=0)):
        # In thousandths of a unit on the fastest line.
        weights = np.round(1000 * top.max() / top[top > 0]).astype(int).tolist()
        work = cp_model.LinearExpr.weighted_sum([rest[line] for line in lines.tolist()], weights)
        rush = model.priced(model.up(top.max() * problem.plant.horizon * len(lines)), _PUT_OFF * problem.typical_price)
        model.cp.add(work <= 1000 * (model.up(spare * top.max()) + rush))
