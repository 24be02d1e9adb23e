"""R17: equipment serves one user at a time, with a changeover between two."""

import numpy as np

from cases.plant import INSTANT
from cases.solving.arrays import Ints, Mask
from cases.solving.equipment import Piece
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term


def equipment(model: SlotModel) -> None:
    for piece in model.problem.equipment:
        surely, maybe = piece.in_use(model.frame.must, model.frame.may)
        uses = _uses(model, piece, surely, maybe)
        busy = model.program.variables(("busy", piece.name), uses.shape[1:], surely.any(0), maybe.any(0), sized=False)
        model.program.rows(("equipment", piece.name), np.asarray(maybe.any(axis=0)), [(1, uses), (-1, busy)], 0, 0)
        if piece.changeover:
            _changeovers(model, piece, uses, busy)
        if piece.cost:
            _changeover_costs(model, piece, uses)


def equipment_hours(model: SlotModel) -> None:
    """What R17 implies with no lineup: the users' volumes take no more than each slot's hours, at their top rates."""
    problem, frame, program = model.problem, model.frame, model.program
    for piece in problem.equipment:
        where = np.asarray((frame.pooled | frame.free)[piece.lines].any(axis=0))
        if not where.any():
            continue
        numbers = sorted({user.number for user in piece.users})
        hours = program.variables(("user_hours", piece.name), (len(numbers), frame.slots), sized=False)
        program.rows(("equipment_hours", piece.name), where, [(1, hours), (-1, model.hours)], upper=0)
        if frame.pooled[piece.lines].any() and not frame.free.any() and model.reaches_end:
            spare = problem.plant.horizon - piece.changeover * max(
                piece.least_changeovers() - (piece.last_user is not None), 0
            )
            program.row(("equipment_all_hours", piece.name), [(1, hours)], upper=max(spare, 0.0))
        for number, taken in zip(numbers, hours, strict=True):
            for lines in problem.lines_in_turn[piece.name, number]:
                terms: list[Term] = [(model.pace(lines), model.volume[lines]), (-1, taken)]
                program.rows(("equipment_user_hours", piece.name, number + 1), where, terms, upper=0, sized=False)


def _uses(model: SlotModel, piece: Piece, surely: Mask, maybe: Mask) -> Ints:
    """By user and slot, whether it has the equipment."""
    program, on, name = model.program, model.on, ("equipment_user", piece.name)
    own = np.array([not user.is_whole_ship for user in piece.users])[:, None]
    uses = program.variables(("uses", piece.name), surely.shape, surely & own, maybe & own, sized=False)
    for place, user in enumerate(piece.users):
        if user.ship and user.is_whole_ship:
            uses[place] = on[user.ship.line]
            continue
        where = maybe[place] & ~surely[place]
        each = where & model.frame.may[user.lines]
        program.rows(name, where, [(1, uses[place]), (-1, on[user.lines])], upper=0)
        if user.ship:
            program.rows(name, each, [(1, uses[place]), (-1, on[user.lines]), (-1, on[user.ship.line])], lower=-1)
            program.rows(name, where, [(1, uses[place]), (-1, on[user.ship.line])], upper=0)
        else:
            anyone = uses[[place, *piece.ships_beside(user)]][:, None]
            program.rows(name, each, [(1, anyone), (-1, on[user.lines])], lower=0)
    return uses


def _changeovers(model: SlotModel, piece: Piece, uses: Ints, busy: Ints) -> None:
    frame, rows, name = model.frame, model.program.rows, ("equipment_changeover", piece.name)
    surely, maybe = np.pad(model.must_be(uses), ((0, 0), (1, 1))), model.could_be(uses)
    could_end, could_begin = maybe & ~surely[:, 2:], maybe & ~surely[:, :-2]
    other_begins = could_begin.sum(axis=0) > could_begin
    user, ends = np.nonzero(could_end)
    relief = piece.changeover - (frame.earliest[:-1] - frame.latest[ends + 1, None])
    pair, begins = np.nonzero(other_begins[user] & (np.arange(frame.slots) > ends[:, None]) & (relief > INSTANT))
    user, ends, relief = user[pair], ends[pair], relief[pair, begins]
    # Where the events cannot be far enough apart, the row is on the binaries alone, which is tighter.
    timed = frame.latest[begins] - frame.earliest[ends + 1] >= piece.changeover - INSTANT
    relief = np.where(timed, relief, piece.changeover)
    terms: list[Term] = [(1.0 * timed, model.time[begins]), (-1.0 * timed, model.time[ends + 1])]
    terms += [(-relief, uses[user, ends]), (-relief, busy[begins]), (relief, uses[user, begins])]
    places = np.column_stack([user, ends, begins])
    rows(name, np.ones(len(pair), dtype=bool), terms, piece.changeover - 2 * relief, labels=places)
    wait, is_other = piece.ready - frame.earliest[:-1], np.arange(len(uses))[:, None] != piece.last_user
    waited: list[Term] = [(1, model.time[:-1]), (-np.maximum(wait, 0), uses)]
    rows(("equipment_ready", piece.name), maybe & is_other & (wait > INSTANT), waited, frame.earliest[:-1])


def _changeover_costs(model: SlotModel, piece: Piece, uses: Ints) -> None:
    """The equipment stays set up for its last user until the next one comes, who pays."""
    program, uses = model.program, np.vstack([uses, np.full(uses.shape[1], model.program.zero)])
    uses = uses[:, model.could_be(uses).any(axis=0)]
    surely, maybe = model.must_be(uses), model.could_be(uses)
    possible = np.zeros((len(uses), uses.shape[1] + 1), dtype=bool)
    until_sure = np.append(True, ~np.logical_or.accumulate(surely.any(axis=0)))[:-1]
    possible[maybe[:, until_sure].any(axis=1) if piece.last_user is None else piece.last_user, 0] = True
    for place in range(uses.shape[1]):
        is_sure = surely[:, place].any()
        possible[:, place + 1] = surely[:, place] if is_sure else possible[:, place] | maybe[:, place]
    certain = possible & (possible.sum(axis=0) == 1)
    set_up = program.variables(("set_up", piece.name), possible.shape, certain, possible, sized=False)
    paid = certain[:, 1:] & ~possible[:, :-1], possible[:, 1:] & ~certain[:, :-1]
    change = program.variables(("changeover", piece.name), uses.shape, *paid, -piece.cost, sized=False)
    program.rows(("equipment_set_up", piece.name), possible.sum(axis=0) > 1, [(1, set_up)], 1, 1)
    program.rows(("equipment_holds", piece.name), maybe & ~certain[:, 1:], [(1, set_up[:, 1:]), (-1, uses)], lower=0)
    terms: list[Term] = [(1, change), (-1, set_up[:, 1:]), (1, set_up[:, :-1])]
    program.rows(("equipment_change", piece.name), paid[1] & ~paid[0], terms, lower=0)
