"""The rules about swing tanks and units with modes: R22 and R23."""

from collections.abc import Iterator

import numpy as np

from cases.errors import nearest
from cases.model import Tank, Unit
from cases.plant import Link
from hybrid.schedule.conditions import Flags
from hybrid.schedule.flows import Flows
from hybrid.schedule.rules.faults import HOURS, Finding, figure, lasting, quantity
from hybrid.schedule.spells import Spell, Spells
from hybrid.schedule.tolerances import TIME


def service(flows: Flows) -> Iterator[Finding]:
    """R22: a swing tank's lines suit its service, which changes only once it is nearly empty and has stood idle."""
    for name, spells in flows.spells.items():
        if not isinstance(tank := spells.stated, Tank):
            continue
        yield from _as_named(spells)
        for link in spells.links:
            for product in tank.products:
                astray = flows.in_use[link.index] & flows.during(name, product) & _barred(flows, link, name, product)
                yield from lasting(flows, link.name, astray, f"in use while {name} serves {product}")
        most = tank.heel if tank.change_below is None else tank.change_below
        for before, after in spells.changes:
            yield from _changeover(spells, before, after)
            if (excess := (held := flows.level_at(name, after.start)) - most) > flows.tolerance:
                holds = f"holds {quantity(flows, held)}, {quantity(flows, excess)} over its change_below"
                yield Finding(
                    name, after.start, after.start, excess, flows.unit, f"{_change(before, after)} but {holds}"
                )


def _barred(flows: Flows, link: Link, tank: str, product: str) -> Flags:
    """When a line is not for this service of a swing tank at one of its ends."""
    other = link.to if link.port == tank else link.port
    barred = np.full(len(flows.durations), product not in flows.plant.services(link, tank))
    if link.line.product is None and other in flows.spells and other in flows.plant.case.tanks:
        for rival in set(flows.spells[tank].choices) - {product}:
            barred |= flows.during(other, rival)
    return barred


def modes(flows: Flows) -> Iterator[Finding]:
    """R23: a unit's lines suit its mode, which changes only once it has had its `min_run` and the unit stood idle."""
    for name, spells in flows.spells.items():
        if not isinstance(unit := spells.stated, Unit):
            continue
        yield from _as_named(spells)
        for link in spells.links:
            in_use = flows.in_use[link.index]
            for mode in (mode for mode in unit.modes if mode not in flows.plant.modes(link, name)):
                yield from lasting(
                    flows, link.name, in_use & flows.during(name, mode), f"in use while {name} runs {mode}"
                )
            if link.to == name or link.line.mode is not None:
                yield from lasting(
                    flows, link.name, in_use & flows.during(name, None), f"in use with no mode of {name}"
                )
        for before, after in spells.changes:
            yield from _changeover(spells, before, after)
            (first, last), least = spells.fed(before, after.start), unit.modes[str(before.name)].min_run
            if (lacking := least - (last - first)) > TIME:
                message = f"mode {before.name} lasts {figure(last - first)} h, under its min_run {figure(least)} h"
                yield Finding(name, before.start, after.start, lacking, HOURS, message)


def _as_named(spells: Spells) -> Iterator[Finding]:
    """A receipt or a feed names something that the node has, and no other names something else while it lasts."""
    for link, transfer in spells.feeds:
        name, first, last = (
            spells.named(link, transfer),
            spells.at(transfer.start + TIME),
            spells.at(transfer.end - TIME),
        )
        if name is None or (name == first.name and first is last):
            continue
        if name in spells.choices:
            message = f"names {name}, while another transfer into {spells.node} names another {spells.key}"
        else:
            meant = nearest(name, spells.choices)
            message = f"{spells.node} has no {spells.key} {name}" + (f". Did you mean {meant}?" if meant else "")
        yield Finding(link.name, transfer.start, transfer.end, transfer.end - transfer.start, HOURS, message)


def _changeover(spells: Spells, before: Spell, after: Spell) -> Iterator[Finding]:
    changeover, idle = spells.stated.changeover, after.start - spells.idle_since(after.start)
    if (early := changeover - idle) > TIME:
        message = f"{_change(before, after)} after {figure(idle)} h idle, under its changeover {figure(changeover)} h"
        yield Finding(spells.node, after.start, after.start + early, early, HOURS, message)


def _change(before: Spell, after: Spell) -> str:
    return f"changes from {before.name} to {after.name}"
