"""Names that clash, or that refer to nothing."""

import re
from collections.abc import Collection

from attrs import evolve

from cases.errors import nearest, spelling_hint
from cases.fields import NODE_SECTIONS
from cases.model import Case, Tank
from cases.plant import ARROW
from cases.validation.entries import Finding, Findings, KeyPath

_MOST_HINTS = 50
"""A spelling hint compares with every name, which is slow when a large plant has all its lines wrong."""


def findings(case: Case) -> Findings:
    for check in (_clashes, _made_names, _line_ends, _references):
        yield from check(case)


def connected(case: Case) -> Case:
    """The case with misspelt line ends mended and other loose ends cut, so that one fault does not cause more."""
    ports, receivers = _ports(case), _receivers(case)
    lines, hints_left = {}, _MOST_HINTS
    for name, line in case.lines.items():
        port, to = name.split(ARROW)
        if (port not in ports or to not in receivers) and hints_left:
            port, to, hints_left = nearest(port, ports) or "", nearest(to, receivers) or "", hints_left - 1
            if f"{port}{ARROW}{to}" in case.lines:
                continue
        if port in ports and to in receivers and port != to:
            known = line.when_down is None or line.when_down in receivers or line.when_down in case.sources
            lines[f"{port}{ARROW}{to}"] = line if known else evolve(line, when_down=None)
    tanks = {name: _with_known_products(case, tank) for name, tank in case.tanks.items()}
    outlets = {name: o if o.product in case.products else evolve(o, product=None) for name, o in case.outlets.items()}
    return evolve(case, lines=lines, tanks=tanks, outlets=outlets, pins=())


def _with_known_products(case: Case, tank: Tank) -> Tank:
    product = tank.product if tank.product in case.products else None
    products = tuple(name for name in tank.products if name in case.products)
    return (
        tank
        if (product, products) == (tank.product, tank.products)
        else evolve(tank, product=product, products=products)
    )


def _outputs(case: Case) -> dict[str, str]:
    return {f"{name}.{label}": name for name, unit in case.units.items() for label in unit.outputs}


def _ports(case: Case) -> Collection[str]:
    return {**case.sources, **case.mixers, **case.tanks, **_outputs(case)}.keys()


def _receivers(case: Case) -> Collection[str]:
    return {**case.units, **case.mixers, **case.tanks, **case.outlets}.keys()


def _clashes(case: Case) -> Findings:
    taken = {port: f"an output of {unit}" for port, unit in _outputs(case).items()}
    for section in NODE_SECTIONS:
        for name in getattr(case, section):
            if name in taken:
                yield Finding((section, name), None, f"{name} is also {taken[name]}", "Give each its own name")
            if ARROW in f" {name} ":
                yield Finding((section, name), None, "an arrow marks a line, and cannot be in a name", "Rename it")
            taken[name] = f"one of the {section}"


def _made_names(case: Case) -> Findings:
    """The solvers name each service, mode, crude and ship of a node as `NODE [NAME]`."""
    parts: dict[str, Collection[str]] = {name: tank.products for name, tank in case.tanks.items()}
    parts |= {name: [*unit.modes, *unit.assays] for name, unit in case.units.items()}
    parts |= {name: [cargo.name for cargo in source.cargoes or ()] for name, source in case.sources.items()}
    for name, outlet in case.outlets.items():
        if any(order.name or order.unbroken or order.due for order in outlet.orders or ()):
            parts[name] = [order.name or f"order {n}" for n, order in enumerate(outlet.orders or (), 1)]
    made = {f"{node} [{part}]": (node, part) for node, names in parts.items() for part in names}
    for section in NODE_SECTIONS:
        for name in (name for name in getattr(case, section) if name in made):
            problem = f"the solver keeps this name for {made[name][1]} at {made[name][0]}"
            yield Finding((section, name), None, problem, "Rename it; round brackets will do")


def _line_ends(case: Case) -> Findings:
    ports, receivers = _ports(case), _receivers(case)
    hints_left = _MOST_HINTS
    for name in case.lines:
        path = ("lines", name)
        port, to = name.split(ARROW)
        if port == to:
            yield Finding(path, None, "a line cannot return to where it starts", "Correct one end, or remove it")
            continue
        if port not in ports and port in case.units:
            outputs = ", ".join(output for output, unit in _outputs(case).items() if unit == port)
            remedy = f"Use one of: {outputs}" if outputs else f"Give {port} outputs"
            yield Finding(path, port, "a line leaves a unit by one of its outputs", remedy)
        elif port not in ports and port in case.outlets:
            yield Finding(path, port, "an outlet sends nothing", "Turn the line round, or start it elsewhere")
        elif port not in ports:
            yield from _known(path, port, ports if hints_left > 0 else (), "source, mixer, tank or unit output")
        if to not in receivers and to in ports:
            yield Finding(path, to, "this only sends", "End the line at a unit, mixer, tank or outlet")
        elif to not in receivers:
            yield from _known(path, to, receivers if hints_left > 0 else (), "unit, mixer, tank or outlet")
        hints_left -= port not in ports or to not in receivers


def _references(case: Case) -> Findings:
    for section in ("tanks", "outlets"):
        for name, node in getattr(case, section).items():
            swing = "Give its service at the start here, and list them all under products"
            remedy = swing if section == "tanks" else "Give one of them"
            yield from _one_product(case, (section, name, "product"), node.product, remedy)
    for name, tank in case.tanks.items():
        for product in tank.products:
            remedy = "Put ; between them in a cell, or write a list in YAML"
            yield from _one_product(case, ("tanks", name, "products"), product, remedy)
    nodes = dict.fromkeys([*_receivers(case), *case.sources])
    for name, line in case.lines.items():
        yield from _known(("lines", name, "when_down"), line.when_down, nodes, "node")
    for name, unit in case.units.items():
        for label, output in unit.outputs.items():
            for feed in output.yield_by_feed:
                feeds = [line.split(ARROW)[0] for line in case.lines if line.endswith(ARROW + name)]
                path = ("units", name, "outputs", label, "yield_by_feed", feed)
                yield from _known(path, feed, feeds, f"port with a line into {name}")
    for position, pin in enumerate(case.pins):
        yield from _known(("pins", position, "line"), pin.line, case.lines, "line")


def _one_product(case: Case, path: KeyPath, name: str | None, remedy_for_several: str) -> Findings:
    if name and name not in case.products and all(part.strip() in case.products for part in re.split("[,;/+]", name)):
        yield Finding(path, name, "this is read as one name, and it holds several products", remedy_for_several)
    else:
        yield from _known(path, name, case.products, "product")


def _known(path: KeyPath, name: str | None, known: Collection[str], what: str) -> Findings:
    if name is not None and name not in known:
        yield Finding(path, name, f"no {what} has this name", spelling_hint(name, known, "Add it to the case"))
