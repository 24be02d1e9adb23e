"""A tank's batches in continuous time, counted by period: what they cost, and what their waiting keeps from shipping.

Any valid schedule takes a tank round a cycle. It *fills* until the last receipt before a send, which *closes* the
batch; it waits; it *drains* until the last send before a receipt, which *reopens* it. A closing ends a run into the
tank and a reopening ends one out of it, and each holds a tankful at most. A batch that closes in a period is given
the earliest release that it could have. The runs of a tank's last batch end too, and only those that last until the
horizon are free.
"""

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from cases.solving.timing import releases
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term

_Pair = tuple[Ints, Ints]
"""A count, and the stock that goes with it."""
_LAST_PERIODS = 60
"""Rows on earlier periods would be long, and would seldom bind."""


def batch_count(model: SlotModel, tanks: list[str], budget: Budget) -> None:
    """Count the batches of these tanks, which send only at a standing gauge."""
    problem, program = model.problem, model.program
    lasts = program.variables("lasts", (len(problem.links),), upper=0.0, sized=False)
    for name in tanks:
        if budget.spent:
            break
        closings, reopenings = _cycle(model, name)
        for line in problem.into[name]:
            _last_run(model, name, line, closings, lasts[line])
        out = problem.gauged[name]
        if not (problem.usable[out, :-1] & problem.stop_is_free[out, 1:]).any():
            for line in out:
                _last_run(model, name, line, reopenings, lasts[line])
    for lines in problem.exclusive:
        program.row("lasts", [(1, lasts[lines])], upper=1)


def _share_of_transition(problem: Problem, name: str, line: int) -> float:
    """What this tank pays when a run ends. A line between two tanks charges its own cost to the one that receives."""
    link, tanks = problem.links[line], problem.case.tanks
    return tanks[name].switch_cost + link.line.switch_cost * (link.to == name or link.to not in tanks)


def _last_run(model: SlotModel, name: str, line: int, turns_so_far: Ints, lasts: Ints) -> None:
    """What a line carries after the tank's last turn takes one more run, which is free only if it `lasts`."""
    problem, program, link = model.problem, model.program, model.problem.links[line]
    label = f"last_run({name},{link.name})"
    cost = _share_of_transition(problem, name, line)
    # One run may go on through a change of mode, and so over several of these lines.
    if not cost or (line < len(problem.network.variants) and problem.network.variants[line].states):
        return
    run, paid = (
        program.variables(label, (1,), upper=1, integer=True),
        program.variables(f"{label}_paid", (1,), profit=-cost, sized=False),
    )
    program.upper[lasts] = problem.usable[line, -1]
    program.row(f"{label}_paid", [(1, paid), (-1, run), (1, np.atleast_1d(lasts))], lower=0)
    room, slots = problem.room[name], model.frame.slots
    later = np.tril(np.ones((slots, slots))) * model.frame.flowing[line][:, None]
    most = np.minimum(room, (model.top[line] * model.frame.longest) @ later)
    turns: list[Term] = [(-most, turns_so_far[-1:]), (most, np.append(program.zero, turns_so_far[:-1]))]
    near_the_end = model.frame.flowing[line] & (np.arange(slots) >= slots - _LAST_PERIODS)
    program.rows(label, near_the_end, [(later, model.volume[line][:, None]), (-most, run), *turns], upper=0)


def _cycle(model: SlotModel, name: str) -> tuple[Ints, Ints]:
    """Returns how many closings, and how many paid reopenings, there have been by the end of each period."""
    problem, frame, program = model.problem, model.frame, model.program
    tank, times, hours = problem.case.tanks[name], frame.flows.times, frame.longest
    room, into, out = problem.room[name], problem.into[name], problem.gauged[name]
    closing_cost = min((_share_of_transition(problem, name, line) for line in into), default=tank.switch_cost)
    reopening_cost = min(_share_of_transition(problem, name, line) for line in out)

    def pair(label: str, possible: Mask, most: float, cost: float = 0.0, whole: bool = False) -> _Pair:
        count = program.variables(
            f"{label}({name})", possible.shape, 0, np.where(possible, most, 0), -cost, whole, sized=False
        )
        stock = program.variables(
            f"{label}_stock({name})", possible.shape, 0, np.where(possible, most * (room or 1), 0)
        )
        program.rows(f"{label}_room({name})", possible, [(1, stock), (-room, count)], upper=0)
        return count, stock

    events = np.ones(len(times), dtype=bool)
    filling, draining = pair("filling", events, 1), pair("draining", events, 1)
    may_receive, may_send = (np.asarray(frame.flowing[lines].any(axis=0)) for lines in (into, out))
    closing, reopening = (
        pair("closing", may_receive, np.inf, closing_cost),
        pair("reopening", may_send, np.inf, reopening_cost),
    )
    closes = frame.flowing[out, :-1] & problem.stop_is_free[out][:, frame.period[1:]]
    free_reopening = pair("free_reopening", np.append(closes.any(axis=0), False), 1)
    closed_at_start = pair("closed_at_start", np.ones(1, dtype=bool), 1, whole=True)

    totals = []
    for label, count in ("closing", closing[0]), ("reopening", reopening[0]), ("free_reopening", free_reopening[0]):
        # Branching on "how many so far" splits the search far more evenly than on "how many in this period".
        so_far = program.variables(f"{label}_so_far({name})", count.shape, integer=True)
        program.rows(
            f"{label}_so_far({name})",
            model.everywhere,
            [(1, so_far), (-1, np.append(program.zero, so_far[:-1])), (-1, count)],
            0,
            0,
        )
        totals.append(so_far)

    ready = np.append(problem.plant.first_release(name), releases(problem.plant, name, times[:-1]))
    arrives = np.maximum(np.searchsorted(times, ready, side="right") - 1, 0)[:, None] == np.arange(frame.slots)
    closed = [np.append(at_start, later)[:, None] for at_start, later in zip(closed_at_start, closing, strict=True)]
    received: list[Term] = [(-1, model.volume[into])]
    sent: list[Term] = [(1, model.volume[out])]
    for part, opening in enumerate((1.0, tank.opening - problem.floor[name])):
        program.upper[draining[part][0]] = 0
        program.row(f"opening({name})", [(1, filling[part][:1]), (1, closed_at_start[part])], opening, opening)
        reopened: list[Term] = [(1, reopening[part]), (1, free_reopening[part])]
        fill = [(1, filling[part][1:]), (-1, filling[part][:-1]), (1, closing[part]), *((-1, v) for _, v in reopened)]
        program.rows(f"filling({name})", model.everywhere, [*fill, *received * part], 0, 0)
        drain = [(1, draining[part][1:]), (-1, draining[part][:-1]), (-1.0 * arrives, closed[part]), *reopened]
        program.rows(f"draining({name})", model.everywhere, [*drain, *sent * part], 0, 0)

    fill_hours = _hours_in_use(model, f"fill_hours({name})", into, in_turn=False)
    drain_hours = _hours_in_use(model, f"drain_hours({name})", out, in_turn=not tank.split)
    program.rows(
        f"fill_hours({name})",
        may_receive,
        [(1, fill_hours), (-hours, filling[0][:-1]), (-hours, reopening[0])],
        upper=0,
    )
    after_release = np.clip(times[1:] - ready[:, None], 0, hours) * arrives
    program.rows(
        f"drain_hours({name})",
        may_send,
        [(1, drain_hours), (-hours, draining[0][:-1]), (-after_release, closed[0])],
        upper=0,
    )
    program.rows(f"standing_gauge({name})", may_receive & may_send, [(1, fill_hours), (1, drain_hours)], upper=hours)
    return totals[0], totals[1]


def _hours_in_use(model: SlotModel, name: str, lines: Ints, in_turn: bool) -> Ints:
    """At least the hours that these lines' volumes take."""
    hours = model.program.variables(name, (model.frame.slots,), upper=model.frame.longest, sized=False)
    per_volume: Floats = 1 / np.maximum(model.top[lines], 1e-9) * (model.top[lines] > 0)
    where = model.everywhere if in_turn else model.frame.flowing[lines]
    model.program.rows(name, where, [(per_volume, model.volume[lines]), (-1, hours)], upper=0, sized=False)
    return hours
