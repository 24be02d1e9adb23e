"""Swing tanks and modes as the solvers see them: a tank for each service, and a unit for each mode.

A line at such a node has a *variant* for each state in which it may be used. The states take turns as the users of a
piece of equipment do. What a swing tank holds as it changes goes from one of its tanks to another on a line of its own.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping

from attrs import evolve, frozen

from cases.model import Case, Line, Tank
from cases.plant import ARROW, Link, Plant
from cases.rates import highest
from cases.slates import in_mode


@frozen(eq=False)
class Variant:
    """One of the case's own lines, while each swing tank or unit at its ends is in the given service or mode."""

    stated: Link
    states: Mapping[str, str]

    @property
    def name(self) -> str:
        link, output = self.stated, self.stated.port[len(self.stated.sender) :]
        sender, to = (in_state(node, self.states.get(node)) for node in (link.sender, link.to))
        return f"{sender}{output}{ARROW}{to}"


def in_state(node: str, state: str | None) -> str:
    return node if state is None else f"{node} [{state}]"


def states_of(case: Case) -> dict[str, tuple[str, ...]]:
    """Each swing tank's services, and each unit's modes."""
    services = {name: tank.products for name, tank in case.tanks.items() if tank.products}
    return services | {name: tuple(unit.modes) for name, unit in case.units.items() if unit.modes}


def opening_state(case: Case, node: str) -> str | None:
    return case.tanks[node].product if node in case.tanks else case.units[node].mode


def left_over(tank: Tank) -> float:
    """The most that a swing tank holds as it changes."""
    return tank.heel if tank.change_below is None else tank.change_below


def variants_of(plant: Plant) -> list[Variant]:
    return [Variant(link, states) for link in plant.links for states in _states_on(plant, link)]


def with_variants(plant: Plant, variants: list[Variant]) -> Case:
    """The case with no swing tank and no mode. Whatever names lines then names each of their variants."""
    case, states = plant.case, states_of(plant.case)
    by_line: dict[str, list[Variant]] = {link.name: [] for link in plant.links}
    for variant in variants:
        by_line[variant.stated.name].append(variant)
    opening = {line: _at_start(case, each) for line, each in by_line.items() if each}

    def keys(links: Iterable[Link]) -> list[str]:
        return [variant.name for link in links for variant in by_line[link.name]]

    def places(nodes: Iterable[str]) -> list[str]:
        return [in_state(node, state) for node in nodes for state in states.get(node, (None,))]

    lines = {v.name: _line(v, v is opening[v.stated.name], states) for v in variants}
    tanks = {name: _within_limits(tank) for name, tank in case.tanks.items() if name not in states}
    for name in (name for name in case.tanks if name in states):
        tanks |= {in_state(name, product): _serving(case.tanks[name], product) for product in states[name]}
        lines |= _changes(case, name)
    units = {name: unit for name, unit in case.units.items() if name not in states}
    for name, unit in case.units.items():
        units |= {in_state(name, mode): evolve(in_mode(unit, mode), optional=True) for mode in unit.modes}
    sources, equipment = dict(case.sources), dict(case.equipment)
    for name, source in ((name, source) for name, source in case.sources.items() if source.cargoes):
        cargoes = [evolve(cargo, to=cargo.to and places(cargo.to)) for cargo in source.cargoes or ()]
        sources[name] = evolve(source, cargoes=cargoes)
    for name, piece in case.equipment.items():
        use = piece.last_use
        last = evolve(use, line=opening[use.line].name) if use and use.line in opening else None
        equipment[name] = evolve(piece, users=list(map(keys, plant.users[name])), last_use=last)
    return evolve(
        case,
        sources=sources,
        units=units,
        tanks=tanks,
        lines=lines,
        equipment=equipment,
        quotas=[evolve(quota, lines=keys(plant.lines_of(quota.lines))) for quota in case.quotas],
        pins=[evolve(pin, line=opening[pin.line].name) for pin in case.pins if len(by_line[pin.line]) == 1],
    )


def _states_on(plant: Plant, link: Link) -> Iterator[dict[str, str]]:
    case, allowed = plant.case, {}
    for node in link.sender, link.to:
        if node in case.tanks and case.tanks[node].products:
            allowed[node] = plant.services(link, node)
        elif node in case.units and case.units[node].modes:
            modes = plant.modes(link, node)
            is_kept = node == link.to or _matters_idle(plant, link)
            allowed[node] = tuple(mode for mode in modes if is_kept or _makes(plant, link, mode))
    for chosen in itertools.product(*allowed.values()):
        # Between two swing tanks, each takes the other's product where it can serve that.
        are_swings = len(chosen) == 2 and link.line.product is None and allowed.keys() <= case.tanks.keys()
        if not (
            are_swings and chosen[0] != chosen[1] and (chosen[0] in allowed[link.to] or chosen[1] in allowed[link.port])
        ):
            yield dict(zip(allowed, chosen, strict=True))


def _matters_idle(plant: Plant, link: Link) -> bool:
    """Whether a line is paid to be lined up, is pinned, or was the last to use some equipment."""
    named = [pin.link.name for pin in plant.pins]
    named += [piece.last_use.line for piece in plant.case.equipment.values() if piece.last_use]
    return link.line.hourly_cost < 0 or link.name in named


def _makes(plant: Plant, link: Link, mode: str) -> bool:
    output = in_mode(plant.case.units[link.sender], mode).outputs[link.port[len(link.sender) + 1 :]]
    return any(map(highest, (output.yield_, *output.yield_by_feed.values())))


def _at_start(case: Case, variants: list[Variant]) -> Variant:
    return max(variants, key=lambda each: sum(opening_state(case, n) == state for n, state in each.states.items()))


def _line(variant: Variant, is_opening: bool, states: Mapping[str, tuple[str, ...]]) -> Line:
    line = variant.stated.line
    if line.when_down and line.when_down in states:
        line = evolve(line, when_down=in_state(line.when_down, states[line.when_down][0]))
    if is_opening:
        return line
    return evolve(line, since=None, idle=line.idle or bool(line.since), transfer=None, blend=None, volume_owed=0.0)


def _within_limits(tank: Tank) -> Tank:
    """A `Recovery` keeps a tank that opens outside them to its own."""
    if tank.heel <= tank.opening <= tank.capacity:
        return tank
    return evolve(tank, heel=min(tank.heel, tank.opening), capacity=max(tank.capacity, tank.opening))


def _serving(tank: Tank, product: str) -> Tank:
    """It has no heel, as it is empty while another serves."""
    own = evolve(_within_limits(tank), product=product, products=(), heel=0.0, volume=tank.opening, optional=True)
    return own if product == tank.product else evolve(own, volume=0.0, quality={}, crudes={}, last_receipt=None)


def _changes(case: Case, name: str) -> dict[str, Line]:
    """What is left over gains no stock value by its new name."""
    tank, lines = case.tanks[name], {}
    for old, new in itertools.permutations(tank.products, 2) if left_over(tank) else ():
        rise = max(case.products[new].stock_value - case.products[old].stock_value, 0.0)
        lines[f"{in_state(name, old)}{ARROW}{in_state(name, new)}"] = Line(
            max_rate=0.0, running=True, cost=rise - tank.cost
        )
    return lines
