"""Sections: the parts into which a plant's lineup falls, and the borders at which they meet the rest."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from attrs import frozen

from cases.plant import Link
from cases.rates import lowest
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.equipment import Booking
from cases.solving.grid import Flows
from cases.solving.margins import Margins
from cases.solving.problem import SHORTEST_SLOT, Problem
from cases.solving.ships import Berthing

T = TypeVar("T")
U = TypeVar("U")
_Member = tuple[int, set[tuple[str, str]]]
"""A line, and what it is tied to."""
_BERTH = "berth"


@frozen(eq=False)
class Section:
    """Tanks that share a product, a feed, an outlet, a blender or a line."""

    tanks: tuple[str, ...]
    junctions: tuple[str, ...]
    """The mixers and units that it holds with all their lines."""
    inside: Mask
    """Every line of its tanks and junctions."""
    lines: Mask
    """Those that are not loose."""
    own: Mask
    """Those that a first lineup decides: all but the loose lines that it shares with the process units."""


@frozen(eq=False)
class Border:
    """A port that feeds a section, or a node that it feeds, with the rates by period that the plant can bear there.

    `escapes` are a port's other lines, which take its whole flow while none of the section's is in use.
    """

    lines: Ints
    escapes: Ints
    low: Floats
    high: Floats
    shared: bool
    """Whether a change of flow here is felt elsewhere in the plant."""


@frozen(eq=False)
class Boundary:
    """What the plan tells the CP stage about a section's surroundings."""

    section: Section
    borders: list[Border]
    worth: Floats
    """For each line, what a m³ on it is worth to the rest of the plant."""
    margins: Margins
    usual: dict[int, Floats]
    """For each line from a blend, that blend's usual margins."""
    roomy: Flows
    """Pooled flows that keep every stock clear of its limits."""
    recipes: dict[int, Floats]
    """For a line from a mixer of known streams, the share of each of the mixer's feeds in the roomy flows."""
    berths: dict[int, Berthing]
    """By their lines, the ships that a berth plan has placed."""
    campaigns: Mask | None = None
    """By line and period, whether the services and modes of the roomy flows allow it, if they keep to any."""
    taken: tuple[Booking, ...] = ()
    """For its lines at a berth, the hours that other sections have there, changeovers included."""


def loose_lines(problem: Problem) -> Mask:
    """Lines that start and stop for nothing and hold up no tank: an LP can plan their flows with no lineup."""
    loose = (problem.switch_cost == 0) & ~problem.tied
    loose &= np.array([not (k.line.min_run or k.line.min_volume or k.line.hourly_cost) for k in problem.links], bool)
    for tank, gauged in problem.gauged.items():
        if len(gauged):
            loose[gauged] = loose[problem.into[tank]] = False
    return np.asarray(loose | problem.automatic)


def boosters(problem: Problem) -> Mask:
    """Lines by which a bought stream can correct a blend that a mixer sends to a tank."""
    plant, sources = problem.plant, problem.case.sources
    mixers = problem.physical.case.mixers
    blended = [t for t in problem.tracking.tanks if any(link.port in mixers for link in plant.into[t])]
    bought = [link.to in blended and link.port in sources and sources[link.port].rate is None for link in problem.links]
    return np.asarray(np.array(bought, dtype=bool) & ~loose_lines(problem) & ~problem.tied)


def turn_takers(problem: Problem) -> list[Ints]:
    """Groups of lines that fill a tank one at a time and at will. They may share a slot by taking turns."""
    links, tanks = problem.links, problem.case.tanks
    groups = [group for group in problem.exclusive if len({links[line].to for line in group}) == 1]
    groups = [g for g in groups if links[g[0]].to in tanks and problem.intermittent[g].all() and not problem.case.step]
    return [group for group in groups if _may_share_slots(problem, group)]


def _may_share_slots(problem: Problem, group: Ints) -> bool:
    """Turns would add to a quota's runs, and need changeovers unless they are all one user's."""
    rationed = (each.lines for each in problem.run_limits)
    shares = (np.isin(group, user.lines) for piece in problem.equipment for user in piece.users)
    return not any(np.isin(group, lines).any() for lines in rationed) and all(s.all() or not s.any() for s in shares)


def leads(problem: Problem) -> Mask:
    """Lines whose run goes on only if their whole train does. A blender's feeds come and go within a blend."""
    mixers = problem.physical.case.mixers
    return np.array([link.to not in mixers or link.line.min_run > 0 for link in problem.links], dtype=bool)


def shortest_turns(problem: Problem) -> Floats:
    return np.array([max(link.line.min_run, 2 * problem.shortest_run, 20 * SHORTEST_SLOT) for link in problem.links])


def least_rates(problem: Problem) -> Floats:
    """Each line's minimum, or that of the mixer whose whole flow it takes."""
    mixers = {name: mixer for name, mixer in problem.case.mixers.items() if not mixer.split}
    passed_on = [lowest(mixers[link.port].min_rate) if link.port in mixers else 0.0 for link in problem.links]
    return np.asarray(np.maximum(problem.least.min(axis=1), passed_on))


def sections(problem: Problem, wide: bool = False) -> list[Section]:
    """The parts that meet only at the process, the largest first.

    The process is what the LP can set with no lineup: each mixer whose feeds are all loose, and each unit but those
    that run in campaigns, with lines that start and stop together.
    A `wide` section also takes in the mixers that no unit feeds, and the tanks behind them. Two of those that meet only
    at a berth stay apart, as the berth plan can share out its hours.
    """
    case, loose = problem.case, loose_lines(problem)
    in_campaigns = {unit for unit in case.units if (problem.intermittent & ~loose & touching(problem, [unit])).any()}
    in_campaigns |= {node for name in problem.network.states for node in problem.network.nodes(name)} - {*case.tanks}
    process = {*case.units, *(mixer for mixer in case.mixers if loose[problem.into[mixer]].all())} - in_campaigns
    if wide:
        process -= {m for m in case.mixers if not any(k.sender in case.units for k in problem.plant.into[m])}
    limited = {line for each in (*problem.volume_limits, *problem.rate_limits) for line in each.lines.tolist()}
    shared, found = loose & touching(problem, list(process)), []
    members = [(k.index, _ties(problem, k, loose[k.index], k.index in limited, process)) for k in problem.links]
    for lines, ties in grouped(_shops_apart(problem, members) if wide else members):
        inside = np.isin(np.arange(len(loose)), lines)
        tanks = tuple(tank for tank in case.tanks if ("node", tank) in ties)
        junctions = tuple(
            node for node in (*case.mixers, *case.units) if ("node", node) in ties and node not in process
        )
        own = inside & ~shared & ~problem.passive
        if (own if wide else inside & ~loose).any():
            found.append(Section(tanks, junctions, inside, inside & ~loose, own))
    return sorted(found, key=lambda section: -sum(problem.room[tank] for tank in section.tanks))


def _shops_apart(problem: Problem, members: list[_Member]) -> list[_Member]:
    """Of the parts that have a mixer of their own, only the first is still tied to a berth."""
    unberthed = [(line, {tie for tie in ties if tie[0] != _BERTH}) for line, ties in members]
    at_berth = {line for (line, ties), (_, rest) in zip(members, unberthed, strict=True) if ties != rest}
    mixers = {("node", mixer) for mixer in problem.physical.case.mixers}
    shops = [lines for lines, ties in grouped(unberthed) if ties & mixers and at_berth & set(lines)]
    apart = {line for lines in shops[1:] for line in lines}
    return [(unberthed if line in apart else members)[line] for line, _ in members]


def _ties(problem: Problem, link: Link, is_loose: bool, limited: bool, process: set[str]) -> set[tuple[str, str]]:
    """What a line has to be lined up together with."""
    case, ends = problem.case, {link.sender, link.to}
    ties = {("node", end) for end in ends - process if end not in case.sources and end not in case.outlets}
    ties |= {("product", product) for end in ends & case.tanks.keys() if (product := case.tanks[end].product)}
    if problem.tied[link.index]:
        for piece in (piece for piece in problem.equipment if link.index in piece.lines):
            ties.add((_BERTH if piece.is_berth else "equipment", piece.name))
            ties |= {(piece.name, str(user.number)) for user in piece.users if link.index in user.lines}
        ties |= {("node", tank) for swing in problem.swings if ends & set(swing.tanks) for tank in swing.tanks}
        ties |= {("runs", str(each.label)) for each in problem.run_limits if link.index in each.lines}
    if not is_loose:
        return ties | {("port", link.port), ("node", link.to)}
    if ties or not ends & process:
        if link.to in case.outlets and limited:
            ties.add(("node", link.to))
        if link.port in case.sources:
            ties.add(("port", link.port))
    return ties


def grouped(members: Iterable[tuple[T, set[U]]]) -> list[tuple[list[T], set[U]]]:
    """The members that are joined by the ties that they share, with all those ties."""
    groups: list[tuple[list[T], set[U]]] = []
    for member, ties in members:
        related = [group for group in groups if group[1] & ties]
        groups = [group for group in groups if not group[1] & ties]
        groups.append(([member, *(other for g in related for other in g[0])], ties.union(*(g[1] for g in related))))
    return groups


def pools(problem: Problem) -> list[list[str]]:
    """The tanks of each product. A tank with no product is a pool by itself."""
    found: dict[tuple[str | None, str], list[str]] = {}
    for name, tank in problem.case.tanks.items():
        found.setdefault((tank.product, "" if tank.product else name), []).append(name)
    return list(found.values())


def stocks(problem: Problem) -> list[list[str]]:
    """Tanks that must have stock and room together: each pool, and those to which a cargo is held."""
    found = pools(problem)
    for _, _, hoses in problem.cargo_routes:
        tanks = [tank for tank in problem.case.tanks if any(problem.links[line].to == tank for line in hoses)]
        found += [tanks] if tanks and tanks not in found else []
    return found


def near(problem: Problem, lines: Mask) -> Mask:
    """These lines, those of the mixers that they take from, and those that fill the tanks behind the mixers."""
    found = lines.copy()
    for _ in range(2):
        for sender in {problem.links[line].sender for line in np.flatnonzero(found)} - problem.case.units.keys():
            found[problem.into.get(sender, [])] = True
    return found


def touching(problem: Problem, nodes: list[str] | tuple[str, ...]) -> Mask:
    return np.array([link.sender in nodes or link.to in nodes for link in problem.links], dtype=bool)
