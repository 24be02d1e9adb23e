"""One run goes, or two on one line become one; a neighbour fills the gap, and the LP makes up for it."""

import numpy as np
from attrs import evolve

from cases.solving.edits import ALWAYS, runs_of
from hybrid.search.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.settings import SETTINGS


def search(step: Step) -> Move:
    evaluator, problem, rng, flows = step.evaluator, step.evaluator.problem, step.rng, step.centre.flows
    assert step.terms is not None
    lines = step.terms.section.lines
    runs = list(runs_of(flows.on & lines[:, None]))
    if (strained := step.centre.worst_slots).any():
        runs = [(line, first, last) for line, first, last in runs if strained[max(first - 1, 0) : last + 1].any()]
    if not runs:
        return Move(None, lines, ALWAYS)
    edits = [(line, round(flows.times[first]), round(flows.times[last])) for line, first, last in runs]
    brevity = [1 / (flows.volume[line, first:last].sum() + 0.2 * problem.typical_volume) for line, first, last in runs]
    appeal = np.array(brevity) / [(1 + step.failures.get(edit, 0)) ** 3 for edit in edits]
    line, first, last = runs[chosen := rng.choice(len(runs), p=appeal / appeal.sum())]
    rivals = np.unique(np.concatenate([[line], *(group for group in problem.exclusive if line in group)]))
    on, usable = flows.on.copy(), problem.usable[:, problem.period_of(flows.times)]
    later = [begins for other, begins, _ in runs if other == line and begins > last]
    if later and usable[line, last : later[0]].all() and rng.random() < SETTINGS.moves.join_runs:
        first, last, heir = last, later[0], [line]
    else:
        beside = on[rivals][:, [max(first - 1, 0), min(last, on.shape[1] - 1)]].any(axis=1) & (rivals != line)
        heir = rng.permutation(rivals[beside & lines[rivals]])[:1].tolist()
    on[rivals, first:last] = False
    for successor in heir:
        link = problem.links[successor]
        on[problem.gauged.get(link.to, []), first:last] = False
        if successor in problem.gauged.get(link.port, []):
            on[problem.into[link.port], first:last] = False
        on[successor, first:last] = usable[successor, first:last]
    live = step.live((flows.times[first], flows.times[last]))
    candidate = evaluator.evaluate(evolve(flows, on=on), step.budget, rng, live, step.cutoff)
    return Move(candidate, lines, live, edit=edits[chosen])


NEIGHBOURHOOD = Neighbourhood("drop a run", "lp", search, by_section=True)
