"""One section gets a new order of tanks from some hour on, by rollouts, and CP-SAT completes it."""

from cp_stage.rollouts import swinging_feeds
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.neighbourhoods.with_cp import line_up_again


def search(step: Step) -> Move:
    return line_up_again(step, rollouts=int(step.rng.integers(*step.settings.moves.rollouts)))


NEIGHBOURHOOD = Neighbourhood(
    "reorder tanks",
    "cp",
    search,
    by_section=True,
    size=24,
    seconds=0.3,
    weight=lambda evaluator: evaluator.settings.weights.reorder_tanks,
    suits=lambda problem, boundary: bool(swinging_feeds(problem, boundary)),
)
