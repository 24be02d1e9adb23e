"""The MILP on a lineup's own choices and a random sample of the rest.

A sample is far quicker to search than a whole window, so it can reach over the horizon and reroute a blend from its
sources to its outlet at once.
"""

import numpy as np
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS, slots_in
from cases.solving.grid import Flows, frame_around, subdivided
from cases.solving.problem import Problem
from hybrid.search.evaluator import Evaluator, is_better
from lp_stage.milp import Mixing, propose
from lp_stage.stage import Candidate

_FAVOUR_IN_USE = 3.0
"""How much more likely a sample is to free a line that is in use at another time."""
_FAVOUR_PROMISING = (8.0, 2.0)
"""The same for a line that the LP relaxation uses: in that slot, and in any."""
_NODE_SPREADS = (0.0, 0.7, 1.5)
"""Standard deviations of the logarithm of a node's favour."""
_TIME_FOCI = (0.0, 40.0)
"""How fast the logarithm of the favour falls away from a random hour, over the whole grid."""
_MEND_SAMPLES = (0.1, 0.3)
_MEND_PENALTY = 300.0
"""Typical prices for breaking a rule by a m³."""
_MEND_EFFORT = 0.3


def sample(problem: Problem, flows: Flows, share: float, rng: Generator, promising: Mask | None = None) -> Mask:
    """What is in use, and that share of the rest.

    It favours what is `promising`, the lines in use at other times, and some nodes and hours at random.
    """
    spread, owner = rng.choice(_NODE_SPREADS), problem.plant.owner
    ends = [(owner[link.port], link.to) for link in problem.links]
    favour = {node: rng.lognormal(0.0, spread) for node in dict.fromkeys(node for pair in ends for node in pair)}
    weights = np.array([[favour[start] * favour[end]] for start, end in ends])
    weights = weights * _FAVOUR_IN_USE ** flows.on.any(axis=1, keepdims=True)
    if promising is not None:
        in_that_slot, on_that_line = _FAVOUR_PROMISING
        weights = weights * in_that_slot**promising * on_that_line ** promising.any(axis=1, keepdims=True)
    away = np.abs(np.linspace(0.0, 1.0, len(flows.hours)) - rng.random())
    turns = rng.exponential(size=flows.on.shape) / weights * np.exp(rng.choice(_TIME_FOCI) * away)
    idle = problem.usable[:, problem.period_of(flows.times)] & ~flows.on
    return np.asarray(flows.on | (turns <= np.quantile(turns[idle], share) if idle.any() else False))


def made_blendable(
    evaluator: Evaluator,
    miss: Candidate | None,
    cutoff: Candidate | None,
    tries: int,
    budget: Budget,
    rng: Generator,
    live: Span = ALWAYS,
) -> Candidate | None:
    """If this lineup would beat the cutoff but for its blends, the best that samples around it give. Else itself."""
    problem, best = evaluator.problem, miss
    if miss is None or miss.feasible or not problem.tracking.selective:
        return miss
    flows = miss.flows
    if problem.case.step:
        flows = flows.on_grid(subdivided(problem, flows.times, max(problem.case.step, flows.hours.mean())))
    for _ in range(tries):
        if budget.spent or (cutoff is not None and cutoff.feasible and miss.objective <= cutoff.objective):
            break
        free = sample(problem, flows, rng.uniform(*_MEND_SAMPLES), rng)
        found = propose(
            problem,
            frame_around(problem, flows, free=free, frozen=~slots_in(flows.times, live)),
            budget.of(_MEND_EFFORT),
            penalty=_MEND_PENALTY * problem.typical_price,
            hinted=False,
            mixing=Mixing.TANGENT_ON_ALL,
            seed=int(rng.integers(2**31)),
        ).found
        if found and (found[-1].on != flows.on).any():
            candidate = evaluator.retime(found[-1], budget, rng, live, cutoff=cutoff)
            best = candidate if is_better(candidate, best) else best
    return best
