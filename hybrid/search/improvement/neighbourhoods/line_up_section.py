"""CP-SAT lines up one section again, over some days."""

from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.neighbourhoods.with_cp import line_up_again


def search(step: Step) -> Move:
    return line_up_again(step, rollouts=0)


NEIGHBOURHOOD = Neighbourhood(
    "line up section",
    "cp",
    search,
    by_section=True,
    size=16,
    seconds=0.4,
    weight=lambda evaluator: evaluator.settings.weights.line_up_blends if evaluator.problem.tracking.selective else 1,
)
