"""R17, R22 and R23 in the CP model: equipment, services and modes. A section has all the lines of each user."""

import numpy as np
from ortools.sat.python import cp_model

from cases.plant import INSTANT
from cases.solving.equipment import Piece, User
from cases.solving.primitives import Swing
from cp_stage.lineup_rules import unless_settled
from cp_stage.variables import Literal, SectionModel, negation

_PARTS = 10**7
"""Of a slot."""
_LEAST_SHARE, _PLAY = 0.15, 0.01
"""Of a slot: the least that is worth using, and what is allowed for rounding."""


def equipment(model: SectionModel) -> None:
    """R17: one user at a time, and a changeover between two. Each turn is taken to pay for one."""
    times, last = model.frame.flows.times, model.frame.slots
    pieces = (piece.among(model.inside) for piece in model.problem.equipment)
    for piece in (piece for piece in pieces if piece.users and len(piece.lines)):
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
        swings = [swing for swing in model.problem.swings if swing.equipment == piece.name]
        for number, by_slot in uses.items() if piece.cost and not swings else ():
            model.gains += [(-piece.cost, start) for start in model.starts(by_slot, number == piece.last_user)]
        for number in (number for number in uses if piece.users[number].least_turn):
            _least_turn(model, piece, number, uses)
        for swing in swings:
            _service(model, swing, piece, uses)


def _least_turn(model: SectionModel, piece: Piece, number: int, uses: dict[int, list[Literal]]) -> None:
    """From a user's first use to the end of its last, if another follows."""
    times, own, slots = model.frame.flows.times, uses[number], range(model.frame.slots)
    others = [model.either([use[slot] for other, use in uses.items() if other != number]) for slot in slots]
    is_new = _others_first(model, own, others, number != piece.last_user)
    is_over = _others_first(model, own[::-1], others[::-1], False)[::-1]
    begins = [(times[s] + piece.users[number].least_turn, s, [negation(own[s]), negation(is_new[s])]) for s in slots]
    if number == piece.last_user and piece.held_until > -np.inf:
        unless_settled(model, negation(is_over[0]))
        begins.append((piece.held_until, 0, []))
    for until, first, unless in (each for each in begins if not any(literal is True for literal in each[2])):
        for last in range(first, min(int(np.searchsorted(times, until + piece.changeover)), len(own) - 1)):
            if times[last + 1] < until - INSTANT:
                unless_settled(model, *unless, negation(own[last]), negation(is_over[last + 1]))
            # A changeover may take the end of the last slot that is used.
            if times[last + 1] < until + piece.changeover - INSTANT:
                unless_settled(model, *unless, negation(others[last + 1]))


def _others_first(model: SectionModel, own: list[Literal], others: list[Literal], at_first: bool) -> list[Literal]:
    """For each event, a literal that holds if the latest use before it was another's."""
    found: list[Literal] = [at_first]
    for mine, theirs in zip(own, others, strict=True):
        found.append(model.either([theirs, negation(model.either([negation(found[-1]), mine]))]))
    return found


def _service(model: SectionModel, swing: Swing, piece: Piece, uses: dict[int, list[Literal]]) -> None:
    """Only the tank that serves holds anything. It begins to with a receipt, and takes what the last one held."""
    serves: dict[str, list[Literal]] = {}
    for number, (tank, receipts) in enumerate(zip(swing.tanks, swing.receipts, strict=True)):
        own, slots = uses.get(number, [False] * model.frame.slots), range(model.frame.slots)
        others = [model.either([use[slot] for other, use in uses.items() if other != number]) for slot in slots]
        state = serves[tank] = _others_first(model, others, own, number == piece.last_user)
        model.gains += [(-piece.cost, start) for start in model.starts(state[1:], number == piece.last_user)]
        for slot in range(model.slots.start, model.frame.slots):
            unless_settled(model, state[slot], negation(own[slot]), *(model.on[k][slot] for k in receipts.tolist()))
        for slot in model.slots:
            held, full = model.level[tank][slot + 1], model.up(swing.capacity)
            model.cp.add(held <= 1 + full * state[slot + 1])
            model.cp.add(held >= (model.down(swing.heel) - 1) * state[slot + 1] - 1)
    for line in swing.lines.tolist():
        link, most = model.problem.links[line], model.up(swing.most_left) + 1
        for slot in (slot for slot in model.slots if model.frame.automatic[line, slot]):
            model.cp.add(model.volume[line][slot] <= most * serves[link.port][slot])
            model.cp.add(model.volume[line][slot] <= most * serves[link.to][slot + 1])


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
