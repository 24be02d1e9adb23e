"""A stricter case with a much smaller LP: tanks that take only on-spec blends need no mixing."""

from attrs import evolve

from cases.model import Case
from cases.plant import Plant
from cases.solving.problem import Problem
from cases.solving.specs import with_margins, with_spec


def sealed(problem: Problem) -> Case | None:
    """The case with specs moved from products to the lines that fill their tanks; None if none can be moved.

    It has the same lines in the same order, and each of its valid schedules is valid for the case.
    """
    if not (moved := [name for name in problem.case.products if _can_be_sealed(problem, name)]):
        return None
    plant = Plant(case := with_margins(problem.physical))
    products, lines = dict(case.products), dict(case.lines)
    for name in moved:
        holders = {node for nodes in (case.tanks, case.outlets) for node in nodes if nodes[node].product == name}
        for link in (link for link in plant.links if link.to in holders and link.port not in holders):
            lines[link.name] = with_spec(plant, link.line, case.products[name].spec)
        products[name] = evolve(products[name], spec={})
    return evolve(case, products=products, lines=lines)


def _can_be_sealed(problem: Problem, product: str) -> bool:
    """Its tanks start on spec, and all that they cannot do without comes blended."""
    case, tracking = problem.case, problem.tracking
    tanks = [tank for tank in tracking.tanks if case.tanks[tank].product == product and tracking.at_end[tank]]
    everyone = [tank for tank in case.tanks if case.tanks[tank].product == product]
    feeds = [link.port for tank in tanks for link in problem.plant.into[tank]]
    return (
        bool(tanks)
        and not (tracking.nonlinear or tracking.priced or problem.swings or not tracking.in_force.all())
        and not problem.jetties.keys() & set(feeds)
        and any(port in case.mixers for port in feeds)
        and all(port in case.mixers or (port in case.sources and case.sources[port].rate is None) for port in feeds)
        and all(tank in tanks or not tracking.at_end[tank] for tank in everyone)
        and all(
            not case.tanks[tank].opening or tracking.margin(limit, tracking.opening[tank][:, None])[0] >= 0
            for tank in tanks
            for limit in tracking.at_end[tank]
        )
    )
