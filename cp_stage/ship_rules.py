"""R15 to R18 in the CP model: ships, equipment and quotas. A section has all the lines that one of these ties."""

import math

import numpy as np
from ortools.sat.python import cp_model

from cases.plant import INSTANT
from cases.solving.edits import slots_in
from cases.solving.equipment import Piece, User
from cases.solving.ships import Ship, indices
from cp_stage.flow_rules import carried, to_come
from cp_stage.lineup_rules import unless_settled
from cp_stage.variables import Literal, SectionModel, negation

_PARTS = 10**7
"""Of a slot."""
_LEAST_SHARE, _PLAY = 0.15, 0.01
"""Of a slot: the least that is worth using, and what is allowed for rounding."""
_TICKS = 20
"""In an hour of demurrage."""


def ships(model: SectionModel) -> None:
    """R15 and R16: a hose is in use only for a ship, and a ship is served only by a hose."""
    for node, calling in model.problem.jetties.items():
        hoses = model.problem.hoses(node).tolist()
        for slot in model.slots if model.inside[calling[0].line] else ():
            present = [ship for ship in calling if model.on[ship.line][slot] is not False]
            for ship in present:
                unless_settled(model, negation(model.on[ship.line][slot]), *(model.on[k][slot] for k in ship.hoses))
            for line in hoses:
                unless_settled(model, negation(model.on[line][slot]), *(model.on[s.line][slot] for s in present))


def unbroken(model: SectionModel) -> None:
    """R15 and R16: a ship is served in one stretch, and has its volume when that ends."""
    for ship in (ship for ship in _undecided(model) if ship.unbroken):
        on = model.on[ship.line]
        starts = model.starts(on, ship.under_way)
        model.cp.add(sum(starts) <= (0 if ship.under_way else 1))
        own, elsewhere = carried(model, np.array([ship.line]), 0.0, math.inf)
        if own is not None and (least := model.down((ship.most if ship.is_cargo else ship.least) - elsewhere)) > 0:
            begun, short = model.either([ship.under_way, *on]), model.slack(least)
            most = model.down(ship.most - elsewhere) - model.rounding(ship.hoses)
            least = least if ship.is_cargo else min(model.up(ship.least - elsewhere), most)
            model.cp.add(own + short >= least).only_enforce_if(begun, negation(on[-1]))


def cargoes(model: SectionModel) -> None:
    """R15: a cargo gives its volume, after the one before it."""
    for ship in (ship for ship in _undecided(model) if ship.is_cargo):
        own, elsewhere = carried(model, lines := np.array([ship.line]), 0.0, math.inf)
        if own is not None:
            model.cp.add(own <= max(model.up(ship.most - elsewhere), 0))
            least = model.down(ship.least - elsewhere - to_come(model, lines, math.inf))
            model.cp.add(own + model.slack(least) >= least)
        for slot in model.slots if ship.position else ():
            unless_settled(model, negation(model.on[ship.line][slot]), *model.on[ship.line - 1][:slot])


def equipment(model: SectionModel) -> None:
    """R17: one user at a time, and a changeover between two. Each turn is taken to pay for one."""
    times, last = model.frame.flows.times, model.frame.slots
    for piece in (piece for piece in model.problem.equipment if model.inside[piece.lines].all()):
        first = max(int(np.searchsorted(times, times[model.slots.start] - piece.changeover)) - 1, 0)
        uses = _uses(model, piece)
        busy = {slot: model.either([use[slot] for use in uses.values()]) for slot in range(first, last)}
        for slot in range(first, min(model.slots.stop, last)):
            present = {number: use[slot] for number, use in uses.items() if use[slot] is not False}
            if slot in model.slots and len(present) > 1:
                model.cp.add(sum(present.values()) <= max(sum(use is True for use in present.values()), 1))
            for number, use in present.items():
                if number != piece.last_user and times[slot] < piece.ready - INSTANT:
                    unless_settled(model, negation(use))
                for later in range(max(slot + 1, model.slots.start), last):
                    if (lacking := piece.changeover - (times[later] - times[slot + 1])) <= INSTANT:
                        break
                    if busy[later] is not False and uses[number][later] is not True:
                        followed = [use, busy[later], negation(uses[number][later])]
                        _stop_early(model, piece, piece.users[number], slot, lacking, followed)
        for number, by_slot in uses.items() if piece.cost else ():
            model.gains += [(-piece.cost, start) for start in model.starts(by_slot, number == piece.last_user)]


def quotas(model: SectionModel) -> None:
    """R18: a quota's lines carry between its minimum and maximum, in at most so many runs."""
    times = model.frame.flows.times
    for each in model.problem.quotas:
        lines, quota = indices(each.links), each.quota
        own, elsewhere = carried(model, lines, each.start, each.end)
        if own is None:
            continue
        most = None if quota.max is None else max(model.up(quota.max - elsewhere), 0)
        least = model.down(quota.min - elsewhere - to_come(model, lines, each.end))
        model.cp.add_linear_constraint(own + model.slack(least), least, model.up(math.inf) if most is None else most)
        if quota.max_runs is not None:
            slots = np.flatnonzero(slots_in(times, (each.start, each.end))).tolist()
            counted = dict(zip(lines.tolist(), model.problem.runs_counted(each).tolist(), strict=True))
            by_line = [model.starts([model.on[line][slot] for slot in slots], counted[line]) for line in counted]
            starts = model.quota_starts[each] = {
                slot: list(found) for slot, *found in zip(slots, *by_line, strict=True)
            }
            runs = sum(counted.values()) + sum(start for found in starts.values() for start in found)
            batch = model.up(model.problem.typical_volume)
            model.cp.add(batch * runs <= batch * int(quota.max_runs) + model.slack(batch * len(lines) * len(slots)))


def demurrage(model: SectionModel) -> None:
    """A ship that must be served, and is not by the end of the grid, is late until then at least."""
    ends = model.frame.flows.times[1:]
    for ship in (ship for ship in _undecided(model) if ship.demurrage and ship.due < ends[-1]):
        ticks = np.maximum(np.round((ends - ship.due) * _TICKS), 0).astype(int).tolist()
        late = model.cp.new_int_var(0, ticks[-1], "")
        model.gains.append((-ship.demurrage / _TICKS, late))
        for on, least in zip(model.on[ship.line], ticks, strict=True):
            if least and on is not False:
                model.cp.add(late >= least * on)
        own, elsewhere = carried(model, np.array([ship.line]), 0.0, math.inf)
        if own is not None and not model.reaches_end and (left := model.down(ship.least - elsewhere)) > 0:
            hours = ends[-1] - ship.due + ship.least / model.problem.top[ship.line].max()
            model.cp.add(own + model.priced(left, ship.demurrage * hours / ship.least) >= left)


def _stop_early(
    model: SectionModel, piece: Piece, user: User, slot: int, hours: float, followed: list[Literal]
) -> None:
    """If another follows it, the user leaves the last hours of the slot for the changeover, or all of it."""
    problem, times = model.problem, model.frame.flows.times
    share, unless = 1 - hours / model.hours[slot], [negation(literal) for literal in followed]
    if share < _LEAST_SHARE or not model.intermittent[user.lines].all():
        unless_settled(model, *unless)
        return
    for line in user.lines[problem.min_run[user.lines] > 0].tolist():
        begun_by = int(np.searchsorted(times, times[slot + 1] - hours - problem.min_run[line] + INSTANT)) - 1
        for on in model.on[line][max(begun_by, 0) : slot]:
            unless_settled(model, *unless, negation(model.on[line][slot]), on)
    for lines in problem.lines_in_turn[piece.name, user.number]:
        most = np.maximum(model.most[lines, slot], 1)
        if slot not in model.slots:
            if (model.frame.flows.volume[lines, slot] / model.unit / most).sum() > share + 2 * _PLAY:
                unless_settled(model, *unless)
        else:
            volumes = [model.volume[line][slot] for line in lines.tolist()]
            taken = cp_model.LinearExpr.weighted_sum(volumes, (_PARTS // most).tolist())
            model.cp.add(taken <= round(_PARTS * (share + _PLAY))).only_enforce_if(followed)


def _undecided(model: SectionModel) -> list[Ship]:
    return [
        ship
        for ship in model.problem.ships
        if model.inside[ship.line] and model.frame.may[ship.line, model.slots].any()
    ]


def _uses(model: SectionModel, piece: Piece) -> dict[int, list[Literal]]:
    """By the places of the users that could, and by slot, whether each has the equipment. Its ships come before it."""
    uses: dict[int, list[Literal]] = {}
    surely, maybe = piece.in_use(model.frame.must, model.frame.may)
    for number in np.flatnonzero(maybe.any(axis=1)).tolist():
        user, uses[number] = piece.users[number], list(surely[number].tolist())
        ships = [uses[place] for place in piece.ships_beside(user) if place in uses] if user.ship is None else []
        for slot in np.flatnonzero(maybe[number] & ~surely[number]).tolist():
            if user.ship and user.is_whole_ship:
                uses[number][slot] = model.on[user.ship.line][slot]
                continue
            unlined = negation(model.either([model.on[line][slot] for line in user.lines]))
            hindrances = [negation(model.on[user.ship.line][slot])] if user.ship else [ship[slot] for ship in ships]
            uses[number][slot] = negation(model.either([unlined, *hindrances]))
    return uses


RULES = (ships, unbroken, cargoes, equipment, quotas, demurrage)
