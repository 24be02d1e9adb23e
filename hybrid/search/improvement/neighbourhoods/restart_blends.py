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


def search(step: Step) -> Move:
    evaluator, moves, best = step.evaluator, step.settings.moves, None
    for _ in range(moves.blend_restarts):
        share = step.rng.choice(moves.restarted_pools)
        problem, flows = evaluator.problem, step.centre.flows
        if step.rng.random() < moves.another_blend:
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
    problem, moves, volume = evaluator.problem, evaluator.settings.moves, flows.volume.copy()
    for node in rng.permutation(nodes)[: max(round(share * len(nodes)), 1)].tolist():
        feeds, sends = problem.into[node], problem.out_of[node]
        total = volume[feeds].sum(axis=0)
        if node in problem.case.mixers:
            most = (problem.top[sends][:, problem.period_of(flows.times)] * flows.on[sends]).max(axis=0, initial=0.0)
            is_idle = total <= 0
            total = np.where(is_idle, np.minimum(most * flows.hours, problem.typical_volume) / 2, total)
            volume[sends] += is_idle * total * flows.on[sends] / np.maximum(flows.on[sends].sum(axis=0), 1)
            if rng.random() < moves.other_sends:
                # The tangent keeps a line that carries nothing from taking the pool over.
                volume[sends] = total * _shares(flows.on[sends], moves.feed_evenness, rng, by_slot)
        volume[feeds] = total * _shares(flows.on[feeds], moves.feed_evenness, rng, by_slot)
    return evolve(flows, volume=volume)


def _shares(on: Mask, evenness: float, rng: Generator, by_slot: bool) -> Floats:
    weights = (rng.dirichlet(np.full(len(on), evenness), on.shape[1] if by_slot else 1).T + 1e-9) * on
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-300))


def _weight(evaluator: Evaluator) -> float:
    """A tank's quality is mostly a matter of the lineup, unless there is hardly any lineup to choose."""
    problem = evaluator.problem
    is_tiny = problem.usable.size < evaluator.settings.sizes.tiny_choices
    return evaluator.settings.weights.restart_blends * any(
        is_tiny or pool in problem.case.mixers for pool in problem.tracking.pools
    )


NEIGHBOURHOOD = Neighbourhood("restart blends", "lp", search, weight=_weight)
