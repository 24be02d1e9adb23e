"""The MILP decides one section's lineup, or that of some of its nodes, with free event times and exact rates."""

from cases.solving.sections import touching
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.neighbourhoods.with_milp import branch


def search(step: Step) -> Move:
    problem, rng = step.evaluator.problem, step.rng
    assert step.boundary is not None
    lines = step.boundary.section.lines
    if rng.random() < step.settings.moves.some_nodes:
        nodes = sorted({end for link in problem.links if lines[link.index] for end in (link.sender, link.to)})
        lines = lines & touching(
            problem, rng.permutation(nodes)[: rng.integers(1, max(len(nodes) // 2, 1) + 1)].tolist()
        )
    return branch(step, lines, step.evaluator.loose)


NEIGHBOURHOOD = Neighbourhood(
    "branch on section",
    "milp",
    search,
    by_section=True,
    size=50,
    seconds=0.6,
    weight=lambda evaluator: evaluator.settings.weights.branch_on_blends if evaluator.problem.tracking.selective else 1,
)
