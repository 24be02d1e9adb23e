"""R15 to R18 in the CP model: ships, equipment and quotas. A section has all the lines that one of these ties."""

import math

import numpy as np

from cases.plant import INSTANT
from cases.solving.edits import slots_in
from cases.solving.equipment import Piece
from cases.solving.sections import changes_within_slots
from cases.solving.ships import Ship, indices
from cp_stage.flow_rules import carried, to_come
from cp_stage.lineup_rules import rules_out, unless_settled
from cp_stage.variables import Literal, SectionModel, negation

_PARTS = 10**7
"""Of a slot."""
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
            begun, short = model.either([ship.under_way, *on]), model.give(least)
            model.cp.add(own + short >= least).only_enforce_if(begun, negation(on[-1]))


def cargoes(model: SectionModel) -> None:
    """R15: a cargo gives its volume, after the one before it."""
    for ship in (ship for ship in _undecided(model) if ship.is_cargo):
        own, elsewhere = carried(model, lines := np.array([ship.line]), 0.0, math.inf)
        if own is not None:
            model.cp.add(own <= max(model.up(ship.most - elsewhere), 0))
            least = model.down(ship.least - elsewhere - to_come(model, lines, math.inf))
            model.cp.add(own + model.give(least) >= least)
        for slot in model.slots if ship.position else ():
            unless_settled(model, negation(model.on[ship.line][slot]), *model.on[ship.line - 1][:slot])


def equipment(model: SectionModel) -> None:
    """R17: one user at a time, and a changeover between two. Each turn is taken to pay for one."""
    times = model.frame.flows.times
    for piece in (piece for piece in model.problem.equipment if model.inside[piece.lines].all()):
        uses, is_brief = _uses(model, piece), changes_within_slots(model.problem, piece)
        free_from = np.searchsorted(times, times[1:] + piece.changeover - INSTANT).tolist()
        present = [
            [(n, use[slot]) for n, use in enumerate(uses) if use[slot] is not False] for slot in range(len(times) - 1)
        ]
        for slot, users in enumerate(present):
            for number, use in users:
                if number != piece.last_user and times[slot] < piece.ready - INSTANT:
                    unless_settled(model, negation(use))
                others = [each for later in present[slot : free_from[slot]] for n, each in later if n != number]
                if is_brief and slot in model.slots and model.hours[slot] > 2 * piece.changeover:
                    rules_out(model, use, [each for n, each in users if n != number])
                    _stop_early(model, piece, number, slot, model.either(others))
                else:
                    rules_out(model, use, others)
        if model.for_profit and piece.cost:
            for number, by_slot in enumerate(uses):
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
        model.cp.add_linear_constraint(own + model.give(least), least, model.up(math.inf) if most is None else most)
        if quota.max_runs is not None:
            slots = np.flatnonzero(slots_in(times, (each.start, each.end))).tolist()
            counted = dict(zip(lines.tolist(), model.problem.runs_counted(each).tolist(), strict=True))
            by_line = [model.starts([model.on[line][slot] for slot in slots], counted[line]) for line in counted]
            starts = model.quota_starts[each] = {
                slot: list(found) for slot, *found in zip(slots, *by_line, strict=True)
            }
            runs = sum(counted.values()) + sum(start for found in starts.values() for start in found)
            batch = model.up(model.problem.typical_volume)
            model.cp.add(batch * runs <= batch * int(quota.max_runs) + model.give(batch * len(lines) * len(slots)))


def demurrage(model: SectionModel) -> None:
    ends = model.frame.flows.times[1:]
    for ship in (ship for ship in _undecided(model) if model.for_profit and ship.demurrage and ship.due < ends[-1]):
        ticks = np.maximum(np.round((ends - ship.due) * _TICKS), 0).astype(int).tolist()
        late = model.cp.new_int_var(0, ticks[-1], "")
        model.gains.append((-ship.demurrage / _TICKS, late))
        for on, least in zip(model.on[ship.line], ticks, strict=True):
            if least and on is not False:
                model.cp.add(late >= least * on)


def _stop_early(model: SectionModel, piece: Piece, user: int, slot: int, if_followed: Literal) -> None:
    """The user leaves the end of the slot for the changeover."""
    for lines in piece.lines_in_turn(piece.users[user].number, model.problem.exclusive):
        taken = [_PARTS // max(int(model.most[line, slot]), 1) * model.volume[line][slot] for line in lines.tolist()]
        if if_followed is not False and not isinstance(total := sum(taken), int):
            model.cp.add(total <= round(_PARTS * (1 - piece.changeover / model.hours[slot]))).only_enforce_if(
                if_followed
            )


def _undecided(model: SectionModel) -> list[Ship]:
    return [
        ship
        for ship in model.problem.ships
        if model.inside[ship.line] and model.frame.may[ship.line, model.slots].any()
    ]


def _uses(model: SectionModel, piece: Piece) -> list[list[Literal]]:
    """By user and slot, whether it has the equipment. A user's ships come before it."""
    uses: list[list[Literal]] = []
    for user in piece.users:
        if user.ship and user.is_whole_ship:
            uses.append(model.on[user.ship.line])
            continue
        ships = [uses[place] for place in piece.ships_beside(user)] if user.ship is None else []
        uses.append([])
        for slot in range(model.frame.slots):
            unlined = negation(model.either([model.on[line][slot] for line in user.lines]))
            hindrances = [negation(model.on[user.ship.line][slot])] if user.ship else [ship[slot] for ship in ships]
            uses[-1].append(negation(model.either([unlined, *hindrances])))
    return uses


RULES = (ships, unbroken, cargoes, equipment, quotas, demurrage)
