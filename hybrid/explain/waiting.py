"""Why each ship that earns demurrage is late, as the replay shows it."""

from collections.abc import Iterator

import numpy as np

from cases.calendars import covers
from cases.solving.problem import Problem
from cases.solving.ships import Ship
from hybrid import words
from hybrid.explanation import LateShip
from hybrid.schedule.verdict import Call, Verdict

_MINUTE = 1 / 60


def late_ships(problem: Problem, verdict: Verdict) -> Iterator[LateShip]:
    for call in verdict.ships:
        if not call.demurrage or call.late is None or call.late < _MINUTE:
            continue
        ship = next(s for s in problem.jetties[call.node] if is_call_of(problem, call, s))
        cause, reason = _cause(problem, verdict, ship, call)
        name = f"{call.name} at {call.node}" if ship.name else f"Order {ship.position + 1} of {call.node}"
        cost = f"{words.number(call.demurrage)} {problem.physical.labels.money}"
        message = f"{name} ends {words.number(call.late, 3)} h late, for {cost}: {reason}."
        yield LateShip(
            node=call.node,
            position=ship.position,
            late=call.late,
            demurrage=call.demurrage,
            cause=cause,
            message=message,
        )


def is_call_of(problem: Problem, call: Call, ship: Ship) -> bool:
    """In the replay, an order with no name goes by its window."""
    name = ship.name or (problem.physical.case.outlets[ship.node].orders or ())[ship.position].during
    return (call.node, call.name) == (ship.node, name)


def _cause(problem: Problem, verdict: Verdict, ship: Ship, call: Call) -> tuple[str, str]:
    assert call.start is not None and call.end is not None
    start, plant = call.start, problem.physical
    until, just_before = f"until {words.day(moment := words.minute(plant, start))} {moment:%H:%M}", start - _MINUTE
    if start < ship.start + _MINUTE:
        return "rate", f"it starts as soon as it can, and takes {words.number(call.end - start, 3)} h"
    for piece in (piece for piece in problem.equipment if ship.line in piece.lines):
        turns = [turn for turn in verdict.turns if turn.equipment == piece.name and turn.start < just_before]
        if turns and (last := max(turns, key=lambda turn: turn.end)).end + piece.changeover > just_before:
            return "berth", f"{piece.name} serves {last.ship or last.user} first, and is not free {until}"
    for other in verdict.ships:
        if other.node == call.node and other.end is not None and abs(other.end - start) < _MINUTE:
            return "berth", f"it waits for {other.name} {until}"
    if not problem.usable[ship.line, np.searchsorted(problem.events, just_before) - 1]:
        return "closed", f"its lines are shut {until}"
    ends = {end for line in ship.hoses for end in (plant.links[line].port, plant.links[line].to)}
    tanks = {name: tank for name, tank in plant.case.tanks.items() if name in ends}
    trace, waiting = verdict.trace, (ship.start + start) / 2
    if ship.is_cargo and tanks and sum(t.capacity - trace.level_at(n, waiting) for n, t in tanks.items()) < call.volume:
        return "room", f"the cargo does not fit {until}"
    if not ship.is_cargo and tanks:
        spans = {n: [(p.start, p.end) for p in trace.periods[n] if p.state == "released"] for n in tanks}
        if (
            sum(trace.level_at(n, waiting) - t.heel for n, t in tanks.items() if covers(spans[n], waiting))
            < call.volume
        ):
            return "stock", f"too little stock is released {until}"
    return "lineup", f"it waits {until}, as no earlier lineup of its tanks was found to pay"
