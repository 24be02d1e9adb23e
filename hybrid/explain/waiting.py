"""Why each ship that earns demurrage is late, as the replay shows it."""

from collections.abc import Iterator

import numpy as np

from cases.calendars import Span, covers, joined
from cases.plant import Plant
from cases.solving.problem import Problem
from cases.solving.ships import Ship
from hybrid import words
from hybrid.explanation import LateShip
from hybrid.schedule.verdict import Call, Verdict

_MINUTE = 1 / 60


def late_ships(problem: Problem, verdict: Verdict, is_best: bool) -> Iterator[LateShip]:
    for call in verdict.ships:
        if not call.demurrage or call.late is None or call.late < _MINUTE:
            continue
        ship = next(s for s in problem.jetties[call.node] if is_call_of(problem, call, s))
        cause, reason = _cause(problem, verdict, ship, call)
        if cause == "lineup":
            reason += ", as no earlier start earns more" if is_best else ", as the search did not find an earlier start"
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
    until, just_before = _until(plant, start), start - _MINUTE
    if start < ship.start + _MINUTE:
        return "rate", f"it starts as soon as it can, and takes {words.number(call.end - start, 3)} h"
    taken = list(_taken(problem, verdict, ship, call))
    hours = sum(max(min(end, start) - max(begin, ship.start), 0.0) for begin, end in joined(span for span, _ in taken))
    if taken and hours > (start - ship.start) / 2:
        (_, end), reason = max(taken, key=lambda each: each[0][1])
        return "berth", f"{reason} {_until(plant, end)}"
    if not problem.usable[ship.line, np.searchsorted(problem.events, just_before) - 1]:
        return "closed", f"its lines are shut {until}"
    hoses = [problem.network.variants[line].stated for line in ship.hoses]
    ends = {end for link in hoses for end in (link.port, link.to)}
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
    return "lineup", f"it waits {until}"


def _taken(problem: Problem, verdict: Verdict, ship: Ship, call: Call) -> Iterator[tuple[Span, str]]:
    """What others held of the ship's own node, and of the equipment that it starts on, before it."""
    assert call.start is not None
    for other in (other for other in verdict.ships if other.node == call.node):
        if other.start is not None and other.end is not None and other.start < call.start:
            yield (other.start, other.end), f"it waits for {other.name}"
    for piece in problem.equipment:
        turns = [turn for turn in verdict.turns if turn.equipment == piece.name]
        is_its_own = np.isin(ship.hoses, piece.lines).any()
        if is_its_own and any(
            turn.ship in (None, call.name) and abs(turn.start - call.start) < _MINUTE for turn in turns
        ):
            yield (0.0, max(piece.ready, 0.0)), f"{piece.name} is changing over"
            for turn in (turn for turn in turns if turn.start < call.start - _MINUTE):
                span = turn.start - piece.changeover, turn.end + piece.changeover
                yield span, f"{piece.name} serves {turn.ship or turn.user} first, and is not free"


def _until(plant: Plant, hour: float) -> str:
    return f"until {words.day(moment := words.minute(plant, hour))} {moment:%H:%M}"
