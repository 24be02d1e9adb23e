"""Areas: the parts of a case that can be scheduled apart, each as a case of its own.

Parts that meet only at a unit's outputs come apart too, once that unit is held to given rates.
"""

from collections.abc import Collection, Mapping
from typing import TypeVar

import numpy as np
from attrs import evolve

from cases.model import Case, Line, Outlet, Output, Source, Step
from cases.plant import ARROW, Link, Plant
from cases.solving.arrays import Floats
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.sections import grouped

T = TypeVar("T")
_MOST_TANKS = 30
"""In an area whose units are left free to change their rates."""
_INTAKE = "(intake)"


def unit_borders(problem: Problem) -> set[str]:
    """The outputs at which an area that is too large can be cut. Their yields do not depend on the feed."""
    plant, tanks = problem.physical, problem.physical.case.tanks.keys()
    large = {node for group in _groups(problem, ()) if len(group & tanks) > _MOST_TANKS for node in group}
    outputs = {name for name, port in plant.ports.items() if isinstance(port, Output) and not port.yield_by_feed}
    outputs &= problem.yields.keys()
    cut = {port for group in _groups(problem, outputs & large) if group & tanks for port in group & outputs & large}
    return {port for group in _groups(problem, cut) for port in group & cut if plant.owner[port] not in group}


def areas(problem: Problem, borders: Collection[str] = (), guide: Flows | None = None) -> list[Case]:
    """The smallest first. The units at the `borders` take in what they do in the `guide`.

    Valid schedules for all the areas, less the lines that the case lacks, make a valid one for the case.
    """
    plant, tanks = problem.physical, problem.physical.case.tanks.keys()
    groups = sorted(_groups(problem, borders), key=lambda group: (len(group), min(group)))
    lined = {link.to for link in plant.links}
    found = [group for group in groups if group & tanks and group & lined] or [set()]
    found[0] = found[0].union(*(group for group in groups if group not in found))
    cases = [_within(plant, group, group is found[0]) for group in found]
    for unit in sorted({plant.owner[port] for port in borders}):
        assert guide is not None
        cut = [port for port in plant.ports if port in borders and plant.owner[port] == unit]
        times = np.union1d(guide.times, problem.events)
        rates = guide.on_grid(times).volume[problem.into[unit]].sum(axis=0) / np.diff(times)
        for place, group in enumerate(found):
            if unit in group:
                cases[place] = _held(plant, cases[place], unit, cut, _steps(plant, times, rates))
            for port in (port for port in cut if port in group):
                yields = problem.yields[port][:1, problem.period_of(times)].sum(axis=0)
                cases[place] = _fed(plant, cases[place], port, _steps(plant, times, rates * yields))
    return cases


def _groups(problem: Problem, cut: Collection[str]) -> list[set[str]]:
    """Nodes and ports that are joined by lines, by a unit, by equipment, or by a limit on them together."""
    plant, network = problem.physical, problem.network
    ties = [{link.port, link.to} for link in plant.links]
    ties += [{port} if port in cut else {port, node} for port, node in plant.owner.items()]
    ties += [{node} for node in plant.receivers]
    ends = [variant.stated.to for variant in network.variants]
    for lines in (each.lines for kind in (problem.equipment, problem.volume_limits) for each in kind):
        ties.append({ends[line] for line in lines.tolist() if line < len(ends)})
    vessel = {tank: name for name in plant.case.tanks for tank in network.nodes(name)}
    ties += [{vessel[tank] for tank in each.tanks} for each in problem.stock_limits]
    return [group for _, group in grouped((None, tie) for tie in ties if tie)]


def _within(plant: Plant, nodes: set[str], is_first: bool) -> Case:
    """The first area also answers for the stock of any product that has no tank."""
    case = plant.case
    lines = {link.name: link.line for link in plant.links if link.to in nodes}
    here, elsewhere = (
        {each for name, t in case.tanks.items() if (name in nodes) == inside for each in (t.product, *t.products)}
        for inside in (True, False)
    )
    elsewhere |= set() if is_first else case.products.keys() - here
    everything: dict[str, Source | Outlet] = {**case.sources, **plant.receivers}  # type: ignore[dict-item]
    watched = sorted({line.when_down for line in lines.values() if line.when_down} - nodes)

    def kept(entries: Mapping[str, T]) -> dict[str, T]:
        return {name: entry for name, entry in entries.items() if name in nodes}

    def keys(links: list[Link]) -> list[str]:
        """A unit's name would no longer stand for the lines of an output that is cut off."""
        return [link.name for link in links if link.name in lines]

    equipment = {n: evolve(case.equipment[n], users=list(map(keys, users))) for n, users in plant.users.items()}
    quotas = [evolve(each.quota, lines=keys(each.links)) for each in plant.quotas]
    return evolve(
        case,
        equipment={name: piece for name, piece in equipment.items() if any(piece.users)},
        quotas=[quota for quota in quotas if quota.lines],
        products={n: evolve(p, final_stock=0.0, safe=None) if n in elsewhere else p for n, p in case.products.items()},
        sources=kept(case.sources) | {n: Source(max_rate=0.0, outages=everything[n].outages) for n in watched},
        units=kept(case.units),
        mixers=kept(case.mixers),
        tanks=kept(case.tanks),
        outlets=kept(case.outlets),
        lines=lines,
        pins=[pin for pin in case.pins if pin.line in lines],
    )


def _steps(plant: Plant, times: Floats, rates: Floats) -> list[Step]:
    changes = np.append(True, np.abs(np.diff(rates)) > 1e-7 * rates.max())
    return [Step(plant.clock(hour), rate) for hour, rate in zip(times[:-1][changes], rates[changes], strict=True)]


def _held(plant: Plant, case: Case, name: str, cut: list[str], rates: list[Step]) -> Case:
    """The unit loses its cut outputs. A new one carries all its intake, to outlets that each take one rate in turn."""
    unit, outlets, lines = case.units[name], dict(case.outlets), dict(case.lines)
    outputs = {label: output for label, output in unit.outputs.items() if f"{name}.{label}" not in cut}
    ends = [*(step.from_ for step in rates[1:]), case.end]
    for place, (step, end) in enumerate(zip(rates, ends, strict=True)):
        shut = [f"{first} to {last}" for first, last in ((case.start, step.from_), (end, case.end)) if first < last]
        outlets[outlet := f"{name} {_INTAKE} {place}"] = Outlet(min_rate=step.value, max_rate=step.value, outages=shut)
        lines[f"{name}.{_INTAKE}{ARROW}{outlet}"] = Line()
    unit = evolve(unit, outputs=outputs | {_INTAKE: Output(yield_=1.0, split=True)})
    return evolve(case, units={**case.units, name: unit}, outlets=outlets, lines=lines)


def _fed(plant: Plant, case: Case, port: str, rates: list[Step]) -> Case:
    """A unit's output becomes a feed that must be taken."""
    output, unit = plant.ports[port], plant.case.units[plant.owner[port]]
    assert isinstance(output, Output)
    feed = Source(rate=rates, quality=output.quality, split=output.split, outages=unit.outages)
    return evolve(case, sources={**case.sources, port: feed})
