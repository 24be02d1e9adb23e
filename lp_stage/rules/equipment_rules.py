"""R17, R22 and R23: equipment serves one user at a time, with a changeover between two. So do services and modes."""

import numpy as np

from cases.plant import INSTANT
from cases.solving.arrays import Bundles, Ints, Mask, marked_between
from cases.solving.equipment import Piece
from cases.solving.primitives import Swing
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term, scaled


def equipment(model: SlotModel) -> None:
    for piece in model.problem.equipment:
        surely, maybe = piece.in_use(model.frame.must, model.frame.may)
        uses = _uses(model, piece, surely, maybe)
        busy = model.program.variables(("busy", piece.name), uses.shape[1:], surely.any(0), maybe.any(0), sized=False)
        model.program.rows(("equipment", piece.name), np.asarray(maybe.any(axis=0)), [(1, uses), (-1, busy)], 0, 0)
        if piece.changeover:
            _changeovers(model, piece, uses, busy)
        if any(user.least_turn for user in piece.users) and not model.frame.pooled[piece.lines].any():
            _least_turns(model, piece, uses, busy)
        swings = [each for each in model.problem.swings if each.equipment == piece.name]
        if piece.cost or swings:
            set_up = _set_up(model, piece, uses)
            for swing in swings if not model.frame.pooled[piece.lines].any() else ():
                _service(model, swing, set_up[:-1])


def equipment_hours(model: SlotModel) -> None:
    """What R17 implies with no lineup: the users' volumes take no more than each slot's hours, at their top rates."""
    problem, frame, program = model.problem, model.frame, model.program
    for piece in problem.equipment:
        where = np.asarray((frame.pooled | frame.free)[piece.lines].any(axis=0))
        if not where.any():
            continue
        numbers = sorted({user.number for user in piece.users})
        upper = np.where(where, np.inf, 0.0)
        hours = program.variables(("user_hours", piece.name), (len(numbers), frame.slots), upper=upper, sized=False)
        shut = frame.longest - model.open_hours(Bundles([piece.lines]))[0]
        program.rows(("equipment_hours", piece.name), where, [(1, hours), (-1, model.hours)], upper=-shut)
        if frame.pooled[piece.lines].any() and not frame.free.any():
            spare = problem.plant.horizon - piece.changeover * max(
                piece.least_changeovers() - (piece.last_user is not None), 0
            )
            program.row(("equipment_all_hours", piece.name), [(1, hours)], upper=max(spare, 0.0))
        for number, taken in zip(numbers, hours, strict=True):
            for lines in problem.lines_in_turn[piece.name, number]:
                terms: list[Term] = [(model.pace(lines), model.volume[lines]), (-1, taken)]
                program.rows(("equipment_user_hours", piece.name, number + 1), where, terms, upper=0, sized=False)


def service_volumes(model: SlotModel) -> None:
    """What R22 implies with no lineup: a swing tank's services share its room, and each change renames little."""
    frame, program = model.frame, model.program
    for swing in model.problem.swings:
        piece = next(piece for piece in model.problem.equipment if piece.name == swing.equipment)
        if frame.pooled[piece.lines].any():
            held = np.array([model.level[tank][1:] for tank in swing.tanks])
            program.rows(("service_room", *swing.label), ~frame.frozen, [(1, held)], swing.heel, swing.capacity)
            most = swing.most_left * (1 + frame.longest / piece.changeover) if piece.changeover else np.inf
            program.rows(("service_changes", *swing.label), ~frame.frozen, [(1, model.volume[swing.lines])], upper=most)
            program.profit[model.volume[swing.lines]] -= piece.cost / max(swing.most_left, 1000 * model.problem.trace)


def _service(model: SlotModel, swing: Swing, serves: Ints) -> None:
    """Only the tank that `serves` holds anything. It begins to with a receipt, and takes what the last one held."""
    rows, live, names = model.program.rows, ~model.frame.frozen, list(swing.tanks)
    held, every = np.array([model.level[tank][1:] for tank in names]), np.tile(live, (len(names), 1))
    capacity = min(swing.capacity, model.problem.widest_switch)
    rows("service_heel", every, [(1, held), (-swing.heel, serves[:, 1:])], lower=0, labels=names)
    rows(
        "service_empty",
        every & ~model.must_be(serves[:, 1:]),
        [(1, held), (-capacity, serves[:, 1:])],
        upper=0,
        labels=names,
    )
    for tank, state, receipts in zip(names, serves, swing.receipts, strict=True):
        begins: list[Term] = [(1, state[1:]), (-1, state[:-1]), (-1, model.on[receipts])]
        rows(("service_begins", tank), model.everywhere, begins, upper=0)
    for line in swing.lines.tolist():
        link = model.problem.links[line]
        for state in serves[names.index(link.port), :-1], serves[names.index(link.to), 1:]:
            terms: list[Term] = [(1, model.volume[line]), (-swing.most_left, state)]
            rows(("service_left", link.name), live & model.frame.automatic[line], terms, upper=0)


def _least_turns(model: SlotModel, piece: Piece, uses: Ints, busy: Ints) -> None:
    """From a user's first use to the end of its last, if another follows."""
    frame, program, name = model.frame, model.program, ("modes_min_run", piece.name)
    is_new = _others_first(model, ("modes_begun", piece.name), uses, busy, np.arange(len(uses)) != piece.last_user)
    is_over = _others_first(model, ("modes_over", piece.name), uses[:, ::-1], busy[::-1], False)[:, ::-1]
    surely, maybe = np.pad(model.must_be(uses), ((0, 0), (1, 1))), model.could_be(uses)
    could_end, least = maybe & ~surely[:, 2:], np.array([user.least_turn for user in piece.users])
    user, first = np.nonzero(maybe & ~surely[:, :-2])
    too_soon = np.searchsorted(frame.earliest[1:], frame.latest[first] + least[user] - INSTANT)
    pair, last = marked_between(could_end, user, first - 1, too_soon)
    user, first, hours = user[pair], first[pair], least[user[pair]]
    both = uses[user, first], is_new[user, first], uses[user, last], is_over[user, last + 1]
    terms: list[Term] = [(1, model.time[last + 1]), (-1, model.time[first]), *((-hours, each) for each in both)]
    # An hour that is lacking weighs like an hour's flow.
    every, slots, rate = np.ones(len(pair), dtype=bool), np.arange(frame.slots), model.problem.top[piece.lines].max()
    during = (first[:, None] <= slots) & (slots <= last[:, None])
    slack = model.slack_each(name, every, [piece.users[each].lines for each in user], during=during)
    terms += scaled(1 / max(rate, model.problem.trace), slack)
    program.rows(name, every, terms, -3 * hours, labels=np.column_stack([user, first, last]), sized=False)
    if (held := piece.held_until) > -np.inf and piece.last_user is not None:
        own, over = uses[piece.last_user], is_over[piece.last_user]
        program.upper[over[0]] = 0.0
        terms = [(1, model.time[1:]), (-held, own), (-held, over[1:])]
        program.rows(name, could_end[piece.last_user] & (frame.earliest[1:] < held), terms, lower=-held)


def _others_first(model: SlotModel, name: tuple[str, str], uses: Ints, busy: Ints, at_first: Mask | bool) -> Ints:
    """By user and event: 1 at least, if the latest use before it was another's."""
    program, every = model.program, np.ones(uses.shape, dtype=bool)
    other = program.variables(name, (len(uses), uses.shape[1] + 1), upper=1.0, sized=False)
    program.lower[other[:, 0]] = at_first
    for cause in busy, other[:, :-1]:
        program.rows((f"{name[0]}_holds", name[1]), every, [(1, other[:, 1:]), (-1, cause), (1, uses)], lower=0)
    return other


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


def _set_up(model: SlotModel, piece: Piece, uses: Ints) -> Ints:
    """By user and event, whom the equipment is set up for: its last user, until the next one comes, who pays."""
    program, uses = model.program, np.vstack([uses, np.full(uses.shape[1], model.program.zero)])
    uses = uses[:, (in_question := model.could_be(uses).any(axis=0))]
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
    return np.asarray(set_up[:, np.append(0, np.cumsum(in_question))])
