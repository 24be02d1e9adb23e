"""A few runs on a loose line become one of the same hours, as taking turns in every slot makes them chatter."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from cases.calendars import Span
from cases.solving.arrays import Ints
from cases.solving.edits import ALWAYS, gathered, runs_of
from cases.solving.grid import Flows
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step

_MOST_GATHERED = 4


def search(step: Step) -> Move:
    evaluator, rng, flows = step.evaluator, step.rng, step.centre.flows
    most = _MOST_GATHERED
    spans = [(group, *span) for group in evaluator.taking_turns for span in _spans_of_few_runs(flows, group, most)]
    if not spans:
        return Move(None, evaluator.loose, ALWAYS)
    brevity = np.array([(end - start) ** -1.5 for _, start, end in spans])
    group, start, end = spans[rng.choice(len(spans), p=brevity / brevity.sum())]
    live, flows = step.live((start, end)), gathered(evaluator.problem, flows, rng.permutation(group), (start, end))
    candidate = evolve(evaluator, focus=evaluator.loose).retime(
        flows, step.budget, rng, live, cutoff=step.cutoff, hops=1
    )
    return Move(candidate, np.zeros_like(evaluator.loose), live)


def _spans_of_few_runs(flows: Flows, lines: Ints, most: int) -> Iterator[Span]:
    """From the start of a run to the end of one of the next few on its line."""
    runs = list(runs_of(flows.on[lines]))
    for place, (line, first, _) in enumerate(runs):
        for other, _, last in runs[place + 1 : place + most]:
            if other == line:
                yield flows.times[first], flows.times[last]


GATHER_RUNS = Neighbourhood(
    "gather runs",
    "lp",
    search,
    seconds=0.05,
    weight=lambda evaluator, _: 0.01 * bool(evaluator.taking_turns),
)
