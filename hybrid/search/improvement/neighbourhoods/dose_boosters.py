"""The LP says which batches would gain from a booster."""

from cases.solving.edits import unlined
from hybrid.search.construction.boosting import boosted
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step


def search(step: Step) -> Move:
    evaluator, flows = step.evaluator, step.centre.flows
    window = step.window(flows, step.rng.uniform(0.1, 1) * min(len(flows.hours), step.settings.moves.dosed_slots))
    live, lines = (
        step.live(window),
        evaluator.boosters & (step.rng.random(len(evaluator.boosters)) < step.settings.moves.boosters_dosed),
    )
    flows = boosted(
        evaluator, unlined(flows, evaluator.boosters, window), lines, evaluator.loose, step.budget, window, live
    )
    return Move(evaluator.evaluate(flows, step.budget, step.rng, live, step.cutoff), evaluator.boosters, live)


NEIGHBOURHOOD = Neighbourhood(
    "dose boosters",
    "lp",
    search,
    seconds=0.3,
    weight=lambda evaluator: evaluator.settings.weights.dose_boosters * evaluator.boosters.any(),
)
