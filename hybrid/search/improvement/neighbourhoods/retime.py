"""The LP alone moves events past each other, and shares out the loose lines again."""

import numpy as np

from cases.solving.edits import with_changes_apart
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step


def search(step: Step) -> Move:
    evaluator, flows = step.evaluator, step.centre.flows
    live = step.live(step.window(flows, 1))
    if step.rng.random() < step.settings.moves.nudge_events and not evaluator.problem.case.step:
        nudged = with_changes_apart(evaluator.problem, flows, flows, step.rng, live)
        candidate = evaluator.retime(nudged, step.budget, step.rng, live, cutoff=step.cutoff)
    else:
        candidate = evaluator.evaluate(flows, step.budget, step.rng, live, step.cutoff)
    return Move(candidate, np.zeros_like(evaluator.loose), live)


NEIGHBOURHOOD = Neighbourhood(
    "retime", "lp", search, seconds=0.4, polishes=True, weight=lambda evaluator: evaluator.settings.weights.retime
)
