"""What the last stage asks of a lineup's LP beyond the rules: steady rates, few runs, room, and small steps."""

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.edits import runs_of
from cases.solving.grid import Flows, Frame
from cases.solving.problem import Problem
from lp_stage.last.lineups import PAUSE, blenders
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term
from lp_stage.stage import blended

_ROOM_IN_TANKS, SPARE_HOURS = 0.05, 1.0
"""Enough room, as a share of what a tank can hold, and at the end of a window."""
_INSTANT = 1e-9


def rates_of(flows: Flows) -> Floats:
    return flows.volume / np.maximum(flows.hours, _INSTANT)


def within_runs(problem: Problem, frame: Frame) -> Mask:
    """By line and inner event, where a run goes on, on the case's own lines."""
    within = frame.must[:, 1:] & frame.must[:, :-1]
    within[len(problem.network.variants) :] = False
    return within


def changes_of_rate(model: SlotModel, centre: Flows, prices: Floats | float) -> Ints:
    """Charge for each m³/h by which a rate rises or falls within a run, and return those variables.

    A rate is a volume over hours, which are both free, so it is taken to first order about the centre.
    """
    program, within = model.program, within_runs(model.problem, model.frame)
    hours, rates = np.maximum(centre.hours, _INSTANT), rates_of(centre)
    change = program.variables("rate_change", (2, *within.shape), upper=np.where(within, np.inf, 0), profit=-prices)
    terms: list[Term] = [(-1, change[0]), (1, change[1])]
    for sign, side in (1, np.s_[1:]), (-1, np.s_[:-1]):
        terms += [
            (sign / hours[side], model.volume[:, side]),
            (-sign * rates[:, side] / hours[side], model.hours[side]),
        ]
    now = -np.diff(rates)
    program.rows("steady_rate", within, terms, now, now)
    return change


def small_steps(model: SlotModel, centre: Flows, price: float, stretch: float) -> None:
    """Charge for each m³ by which a blend moves, and let no slot grow or shrink by more than the share `stretch`."""
    problem, frame, program = model.problem, model.frame, model.program
    where = blended(problem)[:, None] & frame.flowing
    move = program.variables("move", (2, *where.shape), upper=np.where(where, np.inf, 0), profit=-price)
    program.rows("move", where, [(1, model.volume), (-1, move[0]), (1, move[1])], centre.volume, centre.volume)
    timed, hours = frame.longest > frame.shortest, centre.hours
    pace = np.clip(rates_of(centre).max(axis=0), *(problem.typical_volume / np.array([100, 1])))
    shift = program.variables("shift", (2, frame.slots), 0, np.where(timed, np.inf, 0), -price * pace, sized=False)
    program.rows("shift", timed, [(1, model.hours), (-1, shift[0]), (1, shift[1])], hours, hours)
    if not stretch:
        program.lower[model.time] = program.upper[model.time] = centre.times
        program.lower[model.hours] = program.upper[model.hours] = hours
    if stretch < np.inf:
        program.upper[shift] = np.where(timed, [hours * stretch, hours * stretch / (1 + stretch)], 0)


def keep_pauses(model: SlotModel, lineup: Flows) -> None:
    """A blender's pause stays long enough to set up the next blend, or as long as it is in the lineup."""
    for mixer in blenders(model.problem):
        stands = lineup.on[model.problem.out_of[mixer]].sum(axis=0, keepdims=True) == 0
        _, first, last = np.array(list(runs_of(stands)), dtype=np.int64).reshape(-1, 3).T
        least = np.minimum(lineup.times[last] - lineup.times[first], PAUSE)
        terms: list[Term] = [(1, model.time[last]), (-1, model.time[first])]
        model.program.rows(("pause", mixer), (first > 0) & (last < model.frame.slots), terms, least, sized=False)


def least_profit(model: SlotModel, gains: Floats, least: float, penalty: float) -> None:
    """The variables gain at least so much, or pay `penalty` times what they lack. The row is in m³, like the rest."""
    program, price, priced = model.program, model.problem.typical_price, np.flatnonzero(gains)
    lack = program.variables("profit_lacking", (1,), profit=-penalty * price)
    program.row("least_profit", [(gains[priced] / price, priced), (1, lack)], lower=least / price)


def room_in_tanks(model: SlotModel, price: float) -> None:
    """Charge up to `price` each time that a tank stops filling near its top, or stops sending near its heel."""
    problem, program, on = model.problem, model.program, model.frame.must
    for place, (name, tank) in enumerate(problem.case.tanks.items()):
        if (room := _ROOM_IN_TANKS * problem.room[name]) <= problem.trace:
            continue
        for sign, lines, limit in (1, problem.into[name], tank.capacity), (-1, problem.out_of[name], tank.heel):
            turns = np.asarray((on[lines] & ~np.pad(on[lines, 1:], ((0, 0), (0, 1)))).any(axis=0))
            lack = program.variables(
                "room_lacking", turns.shape, upper=np.where(turns, np.inf, 0), profit=-price / room
            )
            terms: list[Term] = [(sign, model.levels[place, 1:]), (-1, lack)]
            program.rows(("room", name), turns, terms, upper=sign * limit - room)


def room_at_windows(model: SlotModel, price: float) -> None:
    """Charge up to `price` for each run that ends shortly before its line closes."""
    problem, frame, program = model.problem, model.frame, model.program
    lines, events = np.nonzero(frame.must[:, :-1] & ~frame.must[:, 1:] & (frame.earliest < frame.latest)[1:-1])
    closes = closings(problem)[lines, frame.period[events]]
    near = closes - frame.latest[events + 1] < SPARE_HOURS
    lack = program.variables(
        "hours_lacking", near.shape, 0, np.where(near, np.inf, 0), -price / SPARE_HOURS, sized=False
    )
    program.rows("room_at_window", near, [(1, model.time[events + 1]), (-1, lack)], upper=closes - SPARE_HOURS)


def closings(problem: Problem) -> Floats:
    """By line and period, the next hour from which the line is unavailable."""
    shut = np.where(problem.available, np.inf, problem.events[:-1])
    return np.asarray(np.minimum.accumulate(shut[:, ::-1], axis=1)[:, ::-1])
