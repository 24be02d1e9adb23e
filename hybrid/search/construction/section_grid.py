"""The grid on which CP-SAT lines up a section."""

import numpy as np

from cases.solving.arrays import Floats
from cases.solving.equipment import Piece
from cases.solving.grid import with_events
from cases.solving.problem import Problem
from cases.solving.sections import Boundary

_LONGEST_SLOT = 8.0
_LEAST_SLOTS, _MOST_SLOTS = 8, 600
_SLOTS_TO_FILL, _SLOTS_TO_FILL_AT_WILL = 4, 2
"""In which a feed may fill a tank: one that cannot stop, and one that can."""
_MOST_SLOTS_IN_A_TURN = 2
_APART = 0.1
"""Hours within which a fixed event stands for one of the berth plan."""


def section_times(problem: Problem, boundary: Boundary, fineness: float) -> Floats:
    """In its slots no feed or draw moves much of a tank, and shared equipment can give every user its turns."""
    section, horizon, planned = boundary.section, problem.plant.horizon, boundary.roomy.on_grid(problem.events)
    longest = np.full(len(problem.events) - 1, min(_LONGEST_SLOT, horizon / _LEAST_SLOTS))
    mixed = [lines for port, lines in problem.out_of.items() if problem.plant.owner[port] in section.junctions]
    for lines in (*(border.lines for border in boundary.borders), *mixed):
        ends = [end for line in lines for end in (problem.links[line].port, problem.links[line].to)]
        if rooms := [problem.room[end] for end in ends if end in section.tanks and len(problem.gauged[end])]:
            rate = np.maximum(planned.volume[lines].sum(axis=0) / planned.hours, 1e-300)
            slots = _SLOTS_TO_FILL_AT_WILL if problem.intermittent[lines].any() else _SLOTS_TO_FILL
            longest = np.minimum(longest, np.minimum(np.median(rooms) / slots, horizon * rate) / rate)
    for line in (line for lines in mixed for line in lines if problem.intermittent[line]):
        if room := problem.room.get(problem.links[line].to):
            hours = room / _SLOTS_TO_FILL_AT_WILL / np.maximum(problem.top[line], 1e-300)
            longest = np.minimum(longest, np.maximum(hours, _LONGEST_SLOT / 2))
    for piece in (piece for piece in problem.equipment if section.inside[piece.lines].all()):
        is_open = problem.usable[piece.lines].any(axis=0)
        hours = _slot_for_turns(problem, piece, planned.volume.sum(axis=1), float(planned.hours @ is_open))
        longest = np.where(is_open, np.minimum(longest, hours), longest)
    counts = np.round(np.diff(problem.events) * fineness / np.maximum(longest, horizon / _MOST_SLOTS) + 0.2)
    periods = zip(problem.events[:-1], problem.events[1:], counts.astype(int), strict=True)
    wanted = [hour for start, end, count in periods for hour in np.linspace(start, end, count + 1)[1:-1]]
    calls = [hour for line, call in boundary.berths.items() if section.inside[line] for hour in (call.start, call.end)]
    calls += [hour for each in boundary.taken for hour in (each.start, each.end) if 0 < hour < horizon]
    times = with_events(problem, problem.events, calls, apart=_APART)
    apart = [hour for hour in wanted if not calls or np.abs(times - hour).min() > longest.min() / 2]
    return with_events(problem, times, apart)


def _slot_for_turns(problem: Problem, piece: Piece, volume: Floats, open_hours: float) -> float:
    """A turn wastes part of its last slot, so a slot may be as long as the equipment's spare time for each turn."""
    turns = busy = 0.0
    for user in piece.users:
        lines = np.array([user.ship.line]) if user.ship else user.lines
        links, carried = [problem.links[line] for line in lines], float(volume[lines].sum())
        rooms = [problem.room[end] for link in links for end in (link.port, link.to) if problem.room.get(end)]
        orders = sum(len(problem.plant.orders.get(node, ())) for node in {link.to for link in links})
        if carried > 1e-6 * problem.typical_volume:
            turns += max(orders, carried / np.median(rooms or [np.inf]), 1)
            busy += carried / problem.top[lines].max()
    busy += turns * piece.changeover
    return max(open_hours - busy, busy / _MOST_SLOTS_IN_A_TURN) / turns if turns else np.inf
