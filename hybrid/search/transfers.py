"""Between the stages' flows and a schedule's transfers."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cases.plant import ARROW
from cases.solving.arrays import Floats, Mask
from cases.solving.edits import runs_of, slots_in
from cases.solving.grid import Flows, idle, with_events
from cases.solving.mixing import levels, with_cuts
from cases.solving.problem import Problem
from cases.solving.variants import in_state, opening_state
from hybrid.schedule.model import Schedule, Transfer


def to_transfers(problem: Problem, flows: Flows) -> list[Transfer]:
    """One transfer for each stretch of a run at one rate. A passive line is left out where it is idle."""
    times, hours = flows.times.tolist(), flows.hours
    trace = 1e-10 * problem.typical_volume
    volume = np.where(flows.volume > trace, flows.volume, 0.0)
    rates, between_steps = volume / hours, ~problem.on_step(flows.times)
    transfers, ship_changes = [], _ship_changes(problem, flows)
    on = _without_idle_stretches(problem, flows, volume > 0)[: len(problem.network.variants)]
    for line, first, last in runs_of(on):
        variant, begun = problem.network.variants[line], first
        link, state = variant.stated, variant.states.get(variant.stated.to)
        product, mode = (state, None) if link.to in problem.physical.case.tanks else (None, state)
        for event in range(first + 1, last + 1):
            is_steady = event < last and (between_steps[event] or _same(rates[line, event], rates[line, begun]))
            if is_steady and not ship_changes[line, event - 1]:
                continue
            moved = float(volume[line, begun:event].sum())
            cargo, order = (
                next((ship.name for ship in problem.jetties.get(node, ()) if flows.on[ship.line, begun]), None)
                for node in (link.port, link.to)
            )
            transfers.append(
                Transfer(link.port, link.to, times[begun], times[event], moved, cargo, order, product, mode)
            )
            begun = event
    return sorted(transfers, key=lambda transfer: (transfer.start, transfer.line))


def _ship_changes(problem: Problem, flows: Flows) -> Mask:
    """For each line, the inner events at which a ship begins or ends that it serves, or shares equipment with."""
    changes = np.zeros((len(problem.links), len(flows.hours) - 1), dtype=bool)
    for ship in problem.ships:
        changes[ship.hoses] |= np.diff(flows.on[ship.line])
    for piece in problem.equipment:
        for user, uses in zip(piece.users, piece.in_use(flows.on, flows.on)[0], strict=True):
            changes[user.lines] |= np.diff(uses)
    return changes


def _same(rate: float, other: float) -> bool:
    return abs(rate - other) <= 1e-8 * max(rate, other)


def _without_idle_stretches(problem: Problem, flows: Flows, flowing: np.ndarray) -> np.ndarray:
    on = flows.on.copy()
    spare = flows.on & problem.passive[:, None] & ~problem.pinned[:, problem.period_of(flows.times)]
    for unit in (unit for unit in problem.case.units if problem.network.origin(unit)[1]):
        # The outputs of a mode that is not fed are no part of the plant.
        outputs = [link.index for link in problem.links if link.sender == unit]
        is_fed = flows.on[problem.into[unit]].any(axis=0)
        on[outputs] &= is_fed
        spare[outputs] &= is_fed
    on[spare & ~flowing] = False
    for line, first, last in list(runs_of(on)):
        # A burst too short for a run stays lined up for longer.
        while flows.times[last] - flows.times[first] < problem.shortest_run - 1e-9:
            if last < on.shape[1] and spare[line, last]:
                last += 1
            elif first and spare[line, first - 1]:
                first -= 1
            else:
                break
        on[line, first:last] = True
    return on


def to_flows(problem: Problem, schedule: Schedule) -> Flows:
    """A schedule on the grid of its own events, less whatever is on unknown or unusable lines."""
    known = [transfer for transfer in schedule.transfers if transfer.line in problem.physical.link]
    hours = sorted({hour for transfer in known for hour in (transfer.start, transfer.end)})
    flows = idle(problem, with_events(problem, problem.events, hours, apart=5e-4))
    usable = problem.usable[:, problem.period_of(flows.times)]
    states = _states(problem, known, flows.times)
    for transfer in (transfer for transfer in known if transfer.end > transfer.start):
        during = slots_in(flows.times, (transfer.start, transfer.end))
        for line in problem.network.lines([problem.physical.link[transfer.line]]).tolist():
            fits = [states[node] == state for node, state in problem.network.variants[line].states.items()]
            _lay(problem, flows, usable, transfer, line, np.all([during, usable[line], *fits], axis=0))
    flows.on[len(problem.network.variants) :] |= (problem.passive[:, None] & usable)[len(problem.network.variants) :]
    return with_cuts(problem, _with_left_overs(problem, flows, states))


def _states(problem: Problem, transfers: list[Transfer], times: Floats) -> dict[str, NDArray[np.object_]]:
    """Each swing tank's service and each unit's mode, by slot."""
    case, found = problem.physical.case, {}
    for node in problem.network.states:
        found[node] = np.full(len(times) - 1, opening_state(case, node), dtype=object)
    for transfer in sorted((each for each in transfers if each.to in found), key=lambda each: each.start):
        line, is_tank = case.lines[transfer.line], transfer.to in case.tanks
        if isinstance(named := (transfer.product or line.product) if is_tank else (transfer.mode or line.mode), str):
            found[transfer.to][slots_in(times, (transfer.start, np.inf))] = named
    return found


def _with_left_overs(problem: Problem, flows: Flows, states: dict[str, NDArray[np.object_]]) -> Flows:
    """What a swing tank holds as its service changes goes to the new service's tank."""
    for node in (node for node in states if node in problem.physical.case.tanks):
        serving = [in_state(node, each) for each in (opening_state(problem.physical.case, node), *states[node])]
        for slot, (old, new) in enumerate(pairwise(serving)):
            if link := problem.plant.link.get(f"{old}{ARROW}{new}"):
                flows.volume[link.index, slot] = max(levels(problem, flows)[old][slot], 0.0)
    return flows


def _lay(problem: Problem, flows: Flows, usable: Mask, transfer: Transfer, line: int, slots: Mask) -> None:
    flows.on[line, slots] = True
    flows.volume[line, slots] = max(transfer.rate, 0.0) * flows.hours[slots]
    for node, name in (transfer.from_, transfer.cargo), (transfer.to, transfer.order):
        unserved = slots.copy()
        for ship in (ship for ship in problem.jetties.get(node, ()) if name in (None, ship.name)):
            served = unserved & usable[ship.line]
            flows.on[ship.line, served], unserved[served] = True, False
            flows.volume[ship.line, served] += flows.volume[line, served]
        if node in problem.jetties:
            flows.on[line, unserved], flows.volume[line, unserved] = False, 0.0
