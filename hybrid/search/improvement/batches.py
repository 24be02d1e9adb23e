"""Which lines flow together in one batch: through a blender, a unit or a jetty, and on from the tank that it fills."""

from random import Random

import numpy as np

from cases.solving.arrays import Mask
from cases.solving.problem import Problem


def flowing_with(problem: Problem, on: Mask, line: int, slot: int) -> list[int]:
    """The line, and those in use that it meets in mixers and units."""
    found = [line]
    for each in found:
        link = problem.links[each]
        for node in (end for end in (link.sender, link.to) if end in problem.junctions):
            found += [other for other in problem.junctions[node] if on[other, slot] and other not in found]
    return found


def drawn_batch(problem: Problem, on: Mask, may: Mask, line: int, rng: Random) -> list[int]:
    """The line, and others that `may` flow with it from end to end. A blend takes the feeds of one in the lineup."""
    found, reached = [line], set[str]()
    for each in found:
        link = problem.links[each]
        for node in (end for end in (link.sender, link.to) if end in problem.junctions and end not in reached):
            reached.add(node)
            ports = [problem.out_of[port] for port, owner in problem.plant.owner.items() if owner == node]
            for side in (*ports, problem.into[node]):
                choices = side[may[side]].tolist()
                if side is problem.into[node] and node in problem.physical.case.mixers:
                    found += [feed for feed in _feeds(problem, on, choices, found, rng) if feed not in found]
                elif choices and not set(choices) & set(found):
                    found.append(rng.choice(choices))
    return found


def _feeds(problem: Problem, on: Mask, feeds: list[int], batch: list[int], rng: Random) -> list[int]:
    plant, links = problem.plant, problem.links
    sends = problem.out_of[links[feeds[0]].to].tolist() if feeds else []
    products = [plant.product(links[line].to) for line in sends if line in batch]
    alike = [line for line in sends if any(plant.product(links[line].to) is product for product in products)]
    if slots := np.flatnonzero(on[alike].any(axis=0)).tolist():
        slot = rng.choice(slots)
        return [feed for feed in feeds if on[feed, slot]]
    return [feed for feed in feeds if rng.random() < 0.5]
