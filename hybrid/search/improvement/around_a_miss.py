"""Where a repair looks: at the products that break a rule, and at the hours that led up to it."""

import numpy as np
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Floats, Mask
from cases.solving.problem import Problem
from cases.solving.sections import Section, pools, touching
from lp_stage.stage import Candidate

_POOLS = (2, 6)
"""The range of how many products' tanks are free."""
_BLAME = 2.0
"""The weight of all the violation in the draw of those, against 1 that is spread evenly."""
_BACK = (1.0, 2.5)
"""The range of how long before a violation an earlier window begins, in its own lengths."""


def suspect_lines(problem: Problem, section: Section, miss: Candidate, rng: Generator) -> Mask:
    """Those of a few products, with all that a batch of theirs needs in a blender or a unit."""
    own = [touching(problem, pool) & section.lines for pool in pools(problem) if pool[0] in section.tanks]
    if not own:
        return section.lines
    by_pool = np.array(own)
    blame = by_pool @ miss.violations.sum(axis=1)
    weights = 1 / len(own) + _BLAME * blame / max(blame.sum(), problem.trace)
    order = np.argsort(rng.exponential(size=len(own)) / weights)
    drawn = np.asarray(by_pool[order[: rng.integers(*_POOLS)]].any(axis=0))
    lines = drawn | (section.lines & ~by_pool.any(axis=0))
    for node, met in problem.junctions.items():
        if node in problem.case.units and drawn[met].any():
            lines[met] = True
        elif node in problem.physical.case.mixers and lines[problem.out_of[node]].any():
            lines[problem.into[node]] = True
    return np.asarray(lines & section.lines)


def lead_up(times: Floats, hours: float, miss: Candidate, rng: Generator) -> tuple[Span, float]:
    """A window of about that length some time before a violation, and the event by which both are over.

    A stock that is short was often lost days before.
    """
    blame = miss.violations.sum(axis=0)
    broken = rng.choice(miss.flows.times[1:], p=blame / blame.sum())
    start = times[np.searchsorted(times[:-2], broken - hours * rng.uniform(*_BACK))]
    end, over = times[np.searchsorted(times[:-1], [start + hours, max(broken, start + hours)])]
    return (start, end), float(over)
