"""Two tanks with the same neighbours trade their runs, between two moments at which they hold much the same."""

import numpy as np

from cases.solving.edits import ALWAYS
from cases.solving.grid import Flows
from cases.solving.mixing import levels
from hybrid.search.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.run_edits import alike_tanks, twins
from hybrid.search.settings import SETTINGS


def search(step: Step) -> Move:
    evaluator, problem, rng, flows = step.evaluator, step.evaluator.problem, step.rng, step.centre.flows
    assert step.terms is not None
    lines, pairs = step.terms.section.lines, alike_tanks(problem, step.terms.section.tanks)
    one, other = pairs[rng.integers(len(pairs))]
    twin, level = twins(problem, one, other), levels(problem, flows)
    apart = np.abs(level[one] - problem.floor[one] - level[other] + problem.floor[other])
    differs = flows.on != flows.on[twin]
    unlike = apart / (SETTINGS.moves.like_stocks * max(problem.room[one], problem.room[other], 1e-9))
    # A trade in the middle of a run costs a transition, and one that lasts to the end need not be undone.
    unlike[1:-1] += (flows.on[:, 1:] & flows.on[:, :-1] & differs[:, 1:]).any(axis=0)
    unlike[-1] = 0.0
    appeal, so_far = 1 / (1 + unlike**3), np.append(0, differs.any(axis=0).cumsum())
    spans = np.outer(appeal, appeal) * (so_far > so_far[:, None])
    length = np.abs(np.arange(len(appeal)) - np.arange(len(appeal))[:, None]) / (2 * step.margin)
    spans *= np.exp(-length) * (length <= 1 / 2)
    if not spans.any():
        return Move(None, lines, ALWAYS)
    first, last = divmod(int(rng.choice(spans.size, p=spans.ravel() / spans.sum())), len(appeal))
    on, volume = flows.on.copy(), flows.volume.copy()
    on[:, first:last], volume[:, first:last] = flows.on[twin, first:last], flows.volume[twin, first:last]
    live = step.live((flows.times[first], flows.times[last]))
    return Move(evaluator.evaluate(Flows(flows.times, on, volume), step.budget, rng, live, step.cutoff), lines, live)


NEIGHBOURHOOD = Neighbourhood(
    "swap tanks",
    "lp",
    search,
    by_section=True,
    suits=lambda problem, terms: bool(alike_tanks(problem, terms.section.tanks)),
)
