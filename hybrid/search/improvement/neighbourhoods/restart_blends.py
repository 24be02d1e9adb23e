"""The LP's iteration starts again from other qualities in the pools, as it finds only the optimum near its start."""

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.arrays import Floats, Mask
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS
from cases.solving.grid import Flows, with_events
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from lp_stage.stage import Candidate

_BLEND_RESTARTS = 3
_RESTARTED_POOLS = (0.0, 0.3, 1.0)
"""Shares of the pools that one restart takes."""
_ANOTHER_BLEND = 0.3
"""The chance that a restart splits the longest slot, and draws a recipe for each slot."""
_OTHER_SENDS = 0.5
"""The chance that a restarted mixer also shares its blend out anew."""
_FEED_EVENNESS = 0.3
"""The Dirichlet parameter of a restarted pool's recipe."""


def search(step: Step) -> Move:
    evaluator, best = step.evaluator, None
    for _ in range(_BLEND_RESTARTS):
        share = step.rng.choice(_RESTARTED_POOLS)
        problem, flows = evaluator.problem, step.centre.flows
        if step.rng.random() < _ANOTHER_BLEND:
            longest = int(flows.hours.argmax())
            flows = flows.on_grid(with_events(problem, flows.times, [flows.times[longest : longest + 2].mean()]))
        by_slot = len(flows.hours) > len(step.centre.flows.hours)
        flows = _with_other_feeds(evaluator, flows, problem.tracking.pools, share, step.rng, by_slot)
        candidate = evaluator.retime(flows, step.budget, step.rng, cutoff=step.cutoff, hops=0)
        best = candidate if is_better(candidate, best) else best
        if is_better(best, step.centre, evaluator.problem.run_penalty):
            break
    return Move(best, np.zeros_like(evaluator.loose), ALWAYS)


def from_other_qualities(evaluator: Evaluator, flows: Flows, budget: Budget, rng: Generator) -> Candidate | None:
    """The same lineup, from other qualities in every tank and mixer that blends."""
    nodes = list(evaluator.problem.tracking.carried)
    return evaluator.retime(_with_other_feeds(evaluator, flows, nodes, 1.0, rng), budget, rng, hops=0)


def _with_other_feeds(
    evaluator: Evaluator, flows: Flows, nodes: list[str], share: float, rng: Generator, by_slot: bool = False
) -> Flows:
    """That share of the nodes, and at least one, take their feeds in random proportions. An idle mixer is started."""
    problem, volume = evaluator.problem, flows.volume.copy()
    for node in rng.permutation(nodes)[: max(round(share * len(nodes)), 1)].tolist():
        feeds, sends = problem.into[node], problem.out_of[node]
        total = volume[feeds].sum(axis=0)
        if node in problem.case.mixers:
            most = (problem.top[sends][:, problem.period_of(flows.times)] * flows.on[sends]).max(axis=0, initial=0.0)
            is_idle = total <= 0
            total = np.where(is_idle, np.minimum(most * flows.hours, problem.typical_volume) / 2, total)
            volume[sends] += is_idle * total * flows.on[sends] / np.maximum(flows.on[sends].sum(axis=0), 1)
            if rng.random() < _OTHER_SENDS:
                # The tangent keeps a line that carries nothing from taking the pool over.
                volume[sends] = total * _shares(flows.on[sends], _FEED_EVENNESS, rng, by_slot)
        volume[feeds] = total * _shares(flows.on[feeds], _FEED_EVENNESS, rng, by_slot)
    return evolve(flows, volume=volume)


def _shares(on: Mask, evenness: float, rng: Generator, by_slot: bool) -> Floats:
    weights = (rng.dirichlet(np.full(len(on), evenness), on.shape[1] if by_slot else 1).T + 1e-9) * on
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-300))


def _weight(evaluator: Evaluator, _: object) -> float:
    """A tank's quality is mostly a matter of the lineup, unless there is hardly any lineup to choose."""
    problem = evaluator.problem
    return 3.0 * any(problem.is_small or pool in problem.physical.case.mixers for pool in problem.tracking.pools)


RESTART_BLENDS = Neighbourhood("restart blends", "lp", search, weight=_weight)
