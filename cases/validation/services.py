"""Swing tanks and modes that contradict themselves or their lines."""

from collections.abc import Callable, Collection, Mapping

from cases.errors import shown, spelling_hint
from cases.model import Case, Tank, Unit
from cases.plant import Link, Plant
from cases.validation.amounts import cuts_of, ordered
from cases.validation.entries import Finding, Findings


def findings(plant: Plant, written: Case) -> Findings:
    """The `written` case still has the products that were cut from the plant, whose fault is told elsewhere."""
    case = plant.case
    for name, tank in written.tanks.items():
        yield from _swing_tank(written, name, tank) if tank.products else ()
    for name, unit in case.units.items():
        yield from _unit(name, unit)
    products = {name: tank.products for name, tank in written.tanks.items() if tank.products}
    modes = {name: unit.modes for name, unit in case.units.items() if unit.modes}
    for link in plant.links:
        is_settled = any(
            end in case.tanks and case.tanks[end].product == link.line.product for end in (link.port, link.to)
        )
        if link.port in products or link.to in products or not is_settled:
            yield from _choices(link, "product", products, "swing tank")
        yield from _choices(link, "mode", modes, "unit with modes")
        if link.line.since:
            yield from _under_way(link, "service", case.tanks, lambda end: case.tanks[end].product, plant.services)
            yield from _under_way(link, "mode", case.units, lambda end: case.units[end].mode, plant.modes)


def _swing_tank(case: Case, name: str, tank: Tank) -> Findings:
    path = ("tanks", name)
    for product in dict.fromkeys(p for n, p in enumerate(tank.products) if p in tank.products[:n]):
        yield Finding((*path, "products"), product, "this is listed twice", "Keep one")
    if tank.product is None:
        remedy = f"Add product, one of: {', '.join(tank.products)}"
        yield Finding((*path, "product"), None, "a swing tank needs its service at the start", remedy)
    elif tank.product not in tank.products and {tank.product, *tank.products} <= case.products.keys():
        problem = f"this is not among the products of {name}: {', '.join(tank.products)}"
        yield Finding((*path, "product"), tank.product, problem, "List it under products too")
    yield from ordered(case, (*path, "change_below"), tank.change_below, "capacity", tank.capacity)
    if tank.change_below is not None and tank.change_below < tank.heel:
        problem = f"this is below the heel of {shown(tank.heel)}, so the service could never change"
        yield Finding((*path, "change_below"), tank.change_below, problem, "Count the heel in it")


def _unit(name: str, unit: Unit) -> Findings:
    for path, label, _ in cuts_of(name, unit):
        if label not in unit.outputs:
            remedy = spelling_hint(label, unit.outputs, "List it under outputs")
            yield Finding(path, label, f"{name} has no output of this name", remedy)
    if unit.mode is not None and unit.mode not in unit.modes:
        remedy = spelling_hint(unit.mode, unit.modes, "Add it under modes")
        yield Finding(("units", name, "mode"), unit.mode, f"{name} has no mode of this name", remedy)
    if unit.mode is None and unit.mode_since:
        yield Finding(("units", name, "mode_since"), unit.mode_since, f"{name} states no mode", "Add mode")


def _choices(link: Link, key: str, offered: Mapping[str, Collection[str]], kind: str) -> Findings:
    """`offered` holds the products of each swing tank, or the modes of each unit."""
    if (stated := getattr(link.line, key)) is None:
        return
    path, names = ("lines", link.name, key), (stated,) if isinstance(stated, str) else stated
    ends = [end for end in dict.fromkeys((link.sender, link.to)) if end in offered]
    known = dict.fromkeys(name for end in ends for name in offered[end])
    if not ends:
        remedy = f"Remove it, or give {link.sender} or {link.to} {key}s"
        yield Finding(path, ", ".join(names) or None, f"neither end of the line is a {kind}", remedy)
    elif not names:
        yield Finding(path, None, f"this names no {key}", "Name some, or leave it out to allow all")
    elif strangers := [name for name in names if name not in known]:
        for name in strangers:
            yield Finding(path, name, f"this is no {key} of {' or '.join(ends)}", spelling_hint(name, known))
    else:
        for end in (end for end in ends if not set(names) & set(offered[end])):
            problem = f"{end} has no such {key}, so the line could never be used"
            yield Finding(path, ", ".join(names), problem, f"List one of its {key}s too: {', '.join(offered[end])}")


def _under_way(
    link: Link,
    what: str,
    nodes: Collection[str],
    opening: Callable[[str], str | None],
    allowed: Callable[[Link, str], tuple[str, ...]],
) -> Findings:
    for end in (end for end in dict.fromkeys((link.sender, link.to)) if end in nodes):
        if opening(end) and (choices := allowed(link, end)) and opening(end) not in choices:
            problem = f"the line cannot be in use at the start, when the {what} of {end} is {opening(end)}"
            yield Finding(
                ("lines", link.name, "since"), link.line.since, problem, f"Remove since, or correct the {what}"
            )
