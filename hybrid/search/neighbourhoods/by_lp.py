"""Edits to the lineup that the LP alone judges."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from cases.arrays import Ints
from cases.calendars import Span
from cases.edits import ALWAYS, gathered, grafted, runs_of, unglued, unlined
from cases.grid import Flows
from hybrid.search.boosting import boosted
from hybrid.search.neighbourhoods.step import LIVE_PERIODS, Found, Step
from lp_stage.stage import Trial

_MOST_GATHERED = 4


def boost_again(step: Step) -> Found:
    """The LP says which batches would gain from a booster."""
    shop, flows = step.shop, step.parent.flows
    window = step.window(flows, step.rng.uniform(0.1, 1) * min(len(flows.hours), LIVE_PERIODS * 1.5))
    live, lines = step.live(window), shop.boosters & (step.rng.random(len(shop.boosters)) < 0.8)
    flows = boosted(shop, unlined(flows, shop.boosters, window), lines, shop.loose, step.budget, window, live)
    return Found(shop.finish(flows, step.budget, step.rng, live, step.rival), shop.boosters, live)


def retime_all(step: Step) -> Found:
    """The LP alone moves events past each other, and shares out the loose lines again."""
    shop, flows = step.shop, step.parent.flows
    live = step.live(step.window(flows, 1))
    if step.rng.random() < 0.5 and not shop.problem.case.step:
        nudged = unglued(shop.problem, flows, flows, step.rng, live)
        trial = shop.retime(nudged, step.budget, step.rng, live, rival=step.rival)
    else:
        trial = shop.finish(flows, step.budget, step.rng, live, step.rival)
    return Found(trial, np.zeros_like(shop.loose), live)


def drop_a_run(step: Step) -> Found:
    """One run goes, or two on one line become one; a neighbour fills the gap, and the LP makes up for it."""
    shop, problem, rng, flows = step.shop, step.shop.problem, step.rng, step.parent.flows
    assert step.terms is not None
    lines = step.terms.section.lines
    runs = list(runs_of(flows.on & lines[:, None]))
    if (strained := step.parent.worst_slots).any():
        runs = [(line, first, last) for line, first, last in runs if strained[max(first - 1, 0) : last + 1].any()]
    if not runs:
        return Found(None, lines, ALWAYS)
    brevity = np.array(
        [1 / (flows.volume[line, first:last].sum() + 0.2 * problem.typical_volume) for line, first, last in runs]
    )
    line, first, last = runs[rng.choice(len(runs), p=brevity / brevity.sum())]
    rivals = np.unique(np.concatenate([[line], *(group for group in problem.exclusive if line in group)]))
    on, usable = flows.on.copy(), problem.usable[:, problem.period_of(flows.times)]
    later = [begins for other, begins, _ in runs if other == line and begins > last]
    if later and usable[line, last : later[0]].all() and rng.random() < 0.3:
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
    return Found(shop.finish(evolve(flows, on=on), step.budget, rng, live, step.rival), lines, live)


def gather_runs(step: Step) -> Found:
    """A few runs on a loose line become one of the same hours, as taking turns in every slot makes them chatter."""
    shop, rng, flows = step.shop, step.rng, step.parent.flows
    groups = [group for group in shop.problem.exclusive if shop.loose[group].all()]
    spans = [(group, *span) for group in groups for span in _spans_of_few_runs(flows, group)]
    if not spans:
        return Found(None, shop.loose, ALWAYS)
    brevity = np.array([(end - start) ** -1.5 for _, start, end in spans])
    group, start, end = spans[rng.choice(len(spans), p=brevity / brevity.sum())]
    live, flows = step.live((start, end)), gathered(shop.problem, flows, rng.permutation(group), (start, end))
    trial = evolve(shop, focus=shop.loose).retime(flows, step.budget, rng, live, rival=step.rival, hops=1)
    return Found(trial, np.zeros_like(shop.loose), live)


def _spans_of_few_runs(flows: Flows, lines: Ints) -> Iterator[Span]:
    """From the start of a run to the end of one of the next few on its line."""
    runs = list(runs_of(flows.on[lines]))
    for place, (line, first, _) in enumerate(runs):
        for other, _, last in runs[place + 1 : place + _MOST_GATHERED]:
            if other == line:
                yield flows.times[first], flows.times[last]


def merge(step: Step, found: Found) -> Trial | None:
    """Carry a gain made on an older schedule over to the present one."""
    assert found.trial is not None
    flows = grafted(step.parent.flows, found.trial.flows, found.lines, found.live)
    return step.shop.finish(flows, step.budget, step.rng, found.live, step.rival)
