"""Faults in how the plant is joined up."""

import math
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from cases.calendars import covers
from cases.model import Mixer, Tank, Unit
from cases.plant import ARROW, Plant
from cases.rates import top_rates
from cases.slates import in_mode, slates
from cases.validation.amounts import values_of
from cases.validation.entries import Finding, Findings, KeyPath


def findings(plant: Plant) -> Findings:
    for check in (_mixer_circles, _dead_ends, _unlimited_lines):
        yield from check(plant)


def path_of(plant: Plant, port: str) -> KeyPath:
    """The keys under which a port is written."""
    case, owner = plant.case, plant.owner[port]
    if owner != port:
        return "units", owner, "outputs", port[len(owner) + 1 :]
    return "tanks" if port in case.tanks else "mixers" if port in case.mixers else "sources", port


def upstream(
    plant: Plant, port: str, to: str | None, seen: set[tuple[str, str | None]]
) -> Iterator[tuple[str, str | None]]:
    """The ports whose material can reach this stream, less those already seen.

    A source of cargoes or a unit with modes comes with the node that it feeds on the way, as not all may go there."""
    waiting = [(port, to)]
    while waiting:
        port, to = waiting.pop()
        unit = plant.case.units.get(plant.owner[port])
        to = to if port in plant.cargoes or (unit and unit.modes) else None
        if (port, to) not in seen:
            seen.add((port, to))
            yield port, to
            if isinstance(plant.ports[port], Mixer | Tank):
                waiting += [(link.port, port) for link in plant.into[port]]


def _mixer_circles(plant: Plant) -> Findings:
    mixers = plant.case.mixers
    feeders = {name: [link.port for link in plant.into[name] if link.port in mixers] for name in mixers}
    try:
        TopologicalSorter(feeders).prepare()
    except CycleError as error:
        circle = error.args[1]
        problem = f"mixers feed each other in a circle: {ARROW.join(circle)}"
        yield Finding(("lines", ARROW.join(circle[:2])), None, problem, "Remove one line, or put a tank in the circle")


def _dead_ends(plant: Plant) -> Findings:
    """Ports with no line out, where a flow that cannot stop has no other way."""
    blocked = _blocked_nodes(plant)
    seen: set[str] = set()
    for node in (node for node in blocked if _must_flow(plant, node)):
        why = "be taken" if node in plant.case.sources else "run"
        waiting = list(blocked[node])
        while waiting:
            if (port := waiting.pop()) in seen:
                continue
            seen.add(port)
            waiting += [end for link in plant.out_of[port] for end in blocked[link.to]]
            if not plant.out_of[port]:
                problem = f"the stream {port} has nowhere to go, and {node} must {why}"
                yield Finding(path_of(plant, port), None, problem, f"Add a line, {port}{ARROW}DESTINATION")


def _blocked_nodes(plant: Plant) -> dict[str, list[str]]:
    """The nodes that can pass nothing on, each with the ports that are to blame."""
    case = plant.case
    flowing = [*case.sources, *case.mixers]
    flowing += [f"{name}.{label}" for name, unit in case.units.items() for label in _always_yielding(unit)]
    blocked: dict[str, list[str]] = {}
    while stuck := [port for port in flowing if all(link.to in blocked for link in plant.out_of[port])]:
        for port in stuck:
            blocked.setdefault(plant.owner[port], []).append(port)
            flowing.remove(port)
    return blocked


def _always_yielding(unit: Unit) -> list[str]:
    may_stop = {
        label
        for slate in slates(unit)
        for label, output in slate.items()
        for profile in (output.yield_, *output.yield_by_feed.values())
        if any(share == 0 for _, share in values_of(profile, ()))
    }
    return [label for label in unit.outputs if label not in may_stop]


def _must_flow(plant: Plant, node: str) -> bool:
    hours = [hour for hour in plant.fixed_events[:-1] if not covers(plant.outages[node], hour)]
    if source := plant.case.sources.get(node):
        return source.rate is not None and any(plant.at(source.rate, hour) > 0 for hour in hours)
    receiver = plant.receivers[node]
    in_modes = [in_mode(receiver, mode) for mode in receiver.modes] if isinstance(receiver, Unit) else []
    rates = [each.min_rate for each in in_modes] or [receiver.min_rate]
    return not receiver.optional and any(all(plant.at(rate, hour) > 0 for rate in rates) for hour in hours)


def _unlimited_lines(plant: Plant) -> Findings:
    top = top_rates(plant)
    if any(math.isnan(rate) for rate in top):
        return  # A rate that could not be read may be the one that limits the others.
    for link in plant.links:
        if top[link.index] == math.inf:
            problem = "the line has no finite top rate, of its own or through the network"
            yield Finding(("lines", link.name), None, problem, f"Give it, or {link.to}, a max_rate")
