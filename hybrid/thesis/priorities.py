"""The two branching priorities of chapter 6. HiGHS takes none, so what would be branched on first is fixed first."""

from collections import defaultdict
from itertools import cycle

import numpy as np

from cases.plant import Link
from cases.solving.arrays import Floats, Mask
from cases.solving.problem import Problem
from hybrid.thesis.searcher import Searcher
from lp_stage.plan.pooled import make_plan


def priority_lines(problem: Problem) -> Mask:
    """The tank lines on which a transition has a cost."""
    tanks = problem.case.tanks
    at_a_tank = np.array([link.port in tanks or link.to in tanks for link in problem.links], dtype=bool)
    return np.asarray(at_a_tank & (problem.switch_cost > 0))


def out_of_turn(problem: Problem, times: Floats, volumes: Floats) -> Mask:
    """By line and slot, the receipts that the estimated tank swaps rule out.

    Each line's volume comes at a steady rate, and fills a product's tanks in turn, from the one with most room.
    """
    closed = np.zeros((len(problem.links), len(times) - 1), dtype=bool)
    elapsed = (times[:-1] + times[1:]) / 2 / times[-1]
    for names, links in _swapping(problem).items():
        tanks = problem.case.tanks
        order = sorted(names, key=lambda name: tanks[name].opening - tanks[name].capacity)
        turns, filled = cycle(order), set[str]()
        tank, full_at = "", 0.0
        for slot, made in enumerate(elapsed * sum(volumes[link.index] for link in links)):
            # One round at most in a slot, as a grid cannot show faster swaps.
            for _ in order:
                if made >= full_at:
                    tank = next(turns)
                    full_at += tanks[tank].capacity - (tanks[tank].heel if tank in filled else tanks[tank].opening)
                    filled.add(tank)
            closed[[link.index for link in links if link.to != tank], slot] = True
    return closed


def _swapping(problem: Problem) -> dict[tuple[str, ...], list[Link]]:
    """Each set of one product's tanks between which a port must choose, and the lines that feed it."""
    plant, tanks = problem.plant, problem.case.tanks
    groups: dict[tuple[str, ...], list[Link]] = defaultdict(list)
    for port in (name for name, port in plant.ports.items() if not port.split):
        by_product = defaultdict(list)
        for link in (link for link in plant.out_of[port] if link.to in tanks):
            by_product[tanks[link.to].product].append(link)
        for links in (links for links in by_product.values() if len(links) > 1):
            groups[tuple(sorted(link.to for link in links))] += links
    return groups


def staged_fixing(searcher: Searcher, part: float, until_found: bool = False) -> None:
    """Search with the detailed priorities and then the plain ones, each for this part of the time left."""
    problem, pool = searcher.problem, searcher.pool
    plan = make_plan(problem, pool.budget) if pool.stop is None else None
    if plan is not None and (closed := out_of_turn(problem, searcher.times, plan.flows.volume.sum(axis=1))).any():
        _in_stages(searcher, "detailed priority", ~closed, searcher.share(part / 2))
    if priority_lines(problem).any() and not (until_found and searcher.incumbent):
        _in_stages(searcher, "priority", True, searcher.share(part / 2))


def _in_stages(searcher: Searcher, stage: str, allowed: Mask | bool, effort: float) -> None:
    """Decide the priority lines while the others need no lineup; then fix them, and decide the others."""
    first = priority_lines(searcher.problem)[:, None]
    later = ~first & ~searcher.problem.passive[:, None]
    if not (first.any() and later.any()):
        searcher.search(stage, searcher.model(free=allowed), 2 * effort)
    elif draft := searcher.search(
        stage, searcher.model(free=first & allowed, pooled=later & allowed), effort
    ).candidate:
        searcher.search(stage, searcher.model(draft.flows, free=later & allowed), effort)
