"""A lineup that is built for profit, once another is known to work."""

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.solving.budget import Budget
from cases.solving.edits import unlined
from cases.solving.grid import Flows
from cases.solving.sections import Boundary
from cp_stage.stage import CpOptions
from hybrid.search.construction.boosting import boosted
from hybrid.search.construction.by_sections import lined_up
from hybrid.search.evaluator import Evaluator, is_better
from lp_stage.stage import Candidate, optimise


def profitable_lineup(evaluator: Evaluator, largest: Flows | None, budget: Budget, rng: Generator) -> Candidate | None:
    """A schedule in which the largest section keeps the lineup of `largest`, if that is given.

    The LP replans before each section that must take the flows that the others leave it.
    """
    problem, sections, rollouts = evaluator.problem, evaluator.sections, evaluator.settings.construction.rollouts
    flows, pooled = evaluator.plan.flows, ~problem.passive
    if largest is not None:
        flows, pooled, sections = largest, pooled & ~sections[0].section.lines, sections[1:]
    # Buffers between units come last, when it is known what they must absorb.
    for place, boundary in enumerate(sorted(sections, key=_dependence)):
        if place and _is_dependent(boundary):
            # One LP is enough for a plan, which need not be exact.
            if (plan := optimise(problem, flows, budget, pooled=pooled, to_beat=np.inf)) is None:
                return None
            flows = plan.flows
        pooled, options = (
            pooled & ~boundary.section.lines,
            CpOptions(like_the_plan=_is_dependent(boundary), rollouts=rollouts),
        )
        if (found := lined_up(evaluator, evolve(boundary, roomy=flows), flows, options, budget, rng)) is None:
            return None
        flows = unlined(found, pooled)
    decided = np.any([np.zeros_like(pooled), *(boundary.section.lines for boundary in sections)], axis=0)
    flows = boosted(evaluator, flows, decided, evaluator.loose, budget)
    candidate = evaluator.evaluate(flows, budget, rng, quick=not problem.is_small)
    if candidate is not None and not candidate.feasible and evaluator.boosters.any():
        dosed = boosted(evaluator, candidate.flows, evaluator.boosters, evaluator.loose, budget, however_small=True)
        again = evaluator.evaluate(dosed, budget, rng, quick=True)
        candidate = again if is_better(again, candidate) else candidate
    return for_best_profit(evaluator, candidate, budget, rng) if candidate and candidate.feasible else candidate


def for_best_profit(evaluator: Evaluator, valid: Candidate, budget: Budget, rng: Generator) -> Candidate:
    """A lineup's first candidate only has valid blends. This one has the times and volumes that earn the most."""
    best = evaluator.retime(valid.flows, budget, rng, hops=0)
    return best if best and is_better(best, valid) else valid


def _is_dependent(boundary: Boundary) -> bool:
    return _dependence(boundary) > (1, False)


def _dependence(boundary: Boundary) -> tuple[int, bool]:
    """How many flows the section shares with the rest of the plant, and whether one of them is a by-product."""
    return sum(border.shared for border in boundary.borders), any(len(border.escapes) for border in boundary.borders)
