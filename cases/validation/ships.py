"""Cargoes and orders that contradict themselves, each other or their node."""

from collections.abc import Sequence

from cases.calendars import dated_period
from cases.errors import spelling_hint
from cases.model import Cargo, Order, Source
from cases.plant import Plant
from cases.validation.entries import Finding, Findings, KeyPath


def findings(plant: Plant) -> Findings:
    for name, source in plant.case.sources.items():
        if source.cargoes is not None:
            yield from _supply(name, source)
            yield from _names_and_laytimes(("sources", name, "cargoes"), source.cargoes, f"cargo of {name}")
            yield from _destinations(plant, name, source.cargoes)
    for name, outlet in plant.case.outlets.items():
        yield from _names_and_laytimes(("outlets", name, "orders"), outlet.orders or (), f"order of {name}")


def under_way(plant: Plant) -> Findings:
    """Ships that are said to be worked at the start, and cannot be."""
    for name, source in plant.case.sources.items():
        yield from _unloading(plant, name, source.cargoes or ())
    for name, outlet in plant.case.outlets.items():
        yield from _loading(plant, name, outlet.orders or ())


def _supply(name: str, source: Source) -> Findings:
    if source.rate is not None:
        remedy = "Give its top unloading rate as max_rate instead; null clears a base's value"
        yield Finding(("sources", name, "rate"), None, "a source with cargoes gives only those, at no set rate", remedy)
    elif source.max_rate is None:
        problem = "a source with cargoes needs a max_rate"
        yield Finding(("sources", name, "max_rate"), None, problem, "Add its top unloading rate")


def _names_and_laytimes(path: KeyPath, ships: Sequence[Cargo | Order], what: str) -> Findings:
    taken: set[str | None] = set()
    for position, ship in enumerate(ships):
        if ship.name is not None and ship.name in taken:
            problem = f"an earlier {what} has this name"
            yield Finding((*path, position, "name"), ship.name, problem, "Give each its own name")
        taken.add(ship.name)
        if ship.demurrage > 0 and ship.due is None:
            problem = f"{ship.name or 'the order'} has demurrage, and no due time from which it runs"
            yield Finding((*path, position, "due"), None, problem, "Add due, or remove demurrage")


def _destinations(plant: Plant, source: str, cargoes: Sequence[Cargo]) -> Findings:
    fed = [link.to for link in plant.out_of[source]]
    if not fed and any(not arrival.may_wait for arrival in plant.cargoes[source]):
        problem = f"the cargoes of {source} have nowhere to go"
        yield Finding(("sources", source), None, problem, f"Add a line, {source} -> DESTINATION")
        return
    for position, cargo in enumerate(cargoes):
        path = ("sources", source, "cargoes", position, "to")
        if cargo.to == ():
            yield Finding(path, None, f"no node may take {cargo.name}", "Name some, or leave it out to allow all")
        for node in cargo.to or ():
            if node not in fed:
                remedy = f"Add the line {source} -> {node}"
                # A tank's name is often one digit from its neighbour's, and no misspelling.
                hint = f"{remedy}, or remove {node}" if node in plant.receivers else spelling_hint(node, fed)
                yield Finding(path, node, f"{source} has no line to {node}, so {cargo.name} cannot go there", hint)


def _unloading(plant: Plant, source: str, cargoes: Sequence[Cargo]) -> Findings:
    for position, cargo in enumerate(cargoes):
        path = ("sources", source, "cargoes", position, "under_way")
        if cargo.under_way and position > 0:
            problem = f"{cargo.name} cannot be unloading, as {cargoes[position - 1].name} is listed before it"
            yield Finding(path, None, problem, "List it first, or remove under_way")
        elif cargo.under_way and cargo.arrives > plant.case.start:
            problem = f"{cargo.name} cannot be unloading, as it arrives after the start, {plant.case.start}"
            yield Finding(path, None, problem, "Correct its arrival, or remove under_way")


def _loading(plant: Plant, outlet: str, orders: Sequence[Order]) -> Findings:
    start, first = plant.case.start, None
    for position, order in enumerate(orders):
        if not order.under_way:
            continue
        path = ("outlets", outlet, "orders", position, "under_way")
        name = order.name or f"the order during {order.during}"
        opens, closes = dated_period(order.during)
        if not order.unbroken:
            yield Finding(path, None, f"{name} is not unbroken, so it need not go on", "Add unbroken, or remove this")
        elif not opens <= start < closes:
            problem = f"{name} cannot be loading, as its window does not hold the start, {start}"
            yield Finding(path, None, problem, "Correct its window, or remove under_way")
        elif first:
            problem = f"{name} and {first} are both under way, and {outlet} serves one order at a time"
            yield Finding(path, None, problem, "Remove under_way from one of them")
        else:
            first = name
