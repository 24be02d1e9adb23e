"""R15 and R16: cargoes and ships' orders, each on its own line. Their volumes are among the volume limits."""

import numpy as np

from cases.solving.arrays import Mask
from cases.solving.ships import Ship
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term


def cargo_routes(model: SlotModel) -> None:
    """R15, as far as it needs no lineup: a cargo goes to the nodes that may take it."""
    problem, program, frame = model.problem, model.program, model.frame
    for name, lines, hoses in problem.cargo_routes:
        where = np.asarray((frame.pooled | frame.free)[lines].any(axis=0))
        program.rows(("cargoes_to", name), where, [(1, model.volume[lines]), (-1, model.volume[hoses])], upper=0)


def unbroken(model: SlotModel) -> None:
    """R15 and R16: a ship is served in one stretch. A cargo ends only when it is empty, and the next one follows."""
    problem, frame, program = model.problem, model.frame, model.program
    calling = [ship for ship in problem.ships if ship.unbroken and not frame.pooled[ship.line].any()]
    if not calling:
        return
    lines, names = np.array([ship.line for ship in calling]), [ship.label for ship in calling]
    must, may, under_way = frame.must[lines], frame.may[lines], problem.under_way[lines, None]
    surely, maybe = _so_far(must) | under_way, _so_far(may) | under_way
    begun = program.variables("begun", must.shape, surely, maybe, labels=names, sized=False)
    over = surely & ~_so_far(may[:, ::-1])[:, ::-1], maybe & ~_so_far(must[:, ::-1])[:, ::-1]
    ended = program.variables("ended", must.shape, *over, labels=names, sized=False)
    program.rows("ships_unbroken", maybe, [(1, model.on[lines]), (-1, begun), (1, ended)], 0, 0, names)
    for rule, state in ("ships_begun", begun), ("ships_ended", ended):
        open_ = model.could_be(state[:, :-1]) & ~model.must_be(state[:, 1:])
        program.rows(rule, open_, [(1, state[:, 1:]), (-1, state[:, :-1])], lower=0, labels=names)
    for place, ship in enumerate(calling):
        if ship.is_cargo and not ship.least:
            whole: list[Term] = [(1, model.volume[ship.line]), (-ship.most, ended[place, -1:]), *_short(model, ship)]
            program.row(("cargoes_whole", ship.label), whole, lower=0)
        if ship.is_cargo and ship.position and place and calling[place - 1].line == ship.line - 1:
            turn: list[Term] = [(1, begun[place]), (-1, ended[place - 1])]
            program.rows(("cargoes_in_turn", ship.label), maybe[place], turn, upper=0)


def demurrage(model: SlotModel) -> None:
    """Charge for the hours from `due` until a ship's last slot ends; with no lineup, for those that volumes imply."""
    problem, frame, program = model.problem, model.frame, model.program
    calling = [ship for ship in problem.ships if ship.demurrage and ship.due < frame.latest[-1]]
    if not calling:
        return
    lines, names = np.array([ship.line for ship in calling]), [ship.label for ship in calling]
    due, start, most, cost = np.array([(ship.due, ship.start, ship.most, ship.demurrage) for ship in calling]).T
    late = program.variables("late", lines.shape, profit=-cost, labels=names, sized=False)
    worst = frame.latest[1:] - due[:, None]
    could_end = frame.may[lines] & ~model.must_be(model.next_on[lines, 1:]) & (worst > 0)
    terms: list[Term] = [(1, late[:, None]), (-1, model.time[1:]), (-worst, model.on[lines])]
    program.rows("demurrage", could_end, terms, lower=-frame.latest[1:], labels=names)
    undecided, volumes = np.asarray((frame.pooled | frame.free)[lines].any(axis=1)), model.volume[lines].T
    mean = np.maximum(frame.earliest[:-1, None] - due, 0) / np.maximum(most, problem.trace)
    program.rows("demurrage_mean", undecided, [(1, late), (-mean, volumes)], lower=0, labels=names, sized=False)
    is_firm = np.array([ship.least > 0 and model.penalty is None for ship in calling])
    soonest, pace = np.minimum(start - due, np.where(is_firm, np.inf, 0.0)), model.pace(lines).T
    program.rows("demurrage_pace", undecided, [(1, late), (-pace, volumes)], soonest, labels=names, sized=False)


def _so_far(on: Mask) -> Mask:
    return np.logical_or.accumulate(on, axis=1)


def _short(model: SlotModel, ship: Ship) -> list[Term]:
    during = model.frame.must[ship.line] if model.frame.must[ship.line].any() else model.frame.latest[1:] > ship.start
    return model.slack(("cargoes_whole", ship.label), np.append(ship.line, ship.hoses), during)
