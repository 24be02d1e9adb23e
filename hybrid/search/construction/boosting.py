"""Booster runs for a lineup that the CP stage chose with no eye on quality."""

import numpy as np

from cases.calendars import Span
from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS, runs_of, slots_in, unlined
from cases.solving.grid import Flows, with_events
from cases.solving.problem import Problem
from hybrid.search.evaluator import Evaluator
from lp_stage.stage import optimise

_BOOSTER_WORTH = 0.25
"""Typical prices that a m³ of booster is taken to earn, when it is weighed against its transition."""


def boosted(
    evaluator: Evaluator,
    flows: Flows,
    lines: Mask,
    pooled: Mask,
    budget: Budget,
    window: Span = ALWAYS,
    live: Span = ALWAYS,
    however_small: bool = False,
) -> Flows:
    """The LP doses freely while each tank fills; each dose that is worth its transition becomes one run."""
    problem, boosters = evaluator.problem, evaluator.boosters & lines
    if not boosters.any():
        return flows

    def while_filling(flows: Flows) -> Mask:
        filling = np.array([flows.on[problem.into[link.to]].any(axis=0) for link in problem.links])
        return np.asarray(filling & np.outer(boosters, slots_in(flows.times, window)) & ~flows.on)

    draft = optimise(problem, unlined(flows, pooled, live), budget, live=live, pooled=pooled, trims=while_filling)
    if draft is None:
        return flows
    flows = draft.flows
    doses = [
        (flows.volume[line, first:last].sum(), line, flows.times[first], flows.times[last])
        for line, first, last in runs_of(while_filling(flows) & problem.usable[:, problem.period_of(flows.times)])
    ]
    for volume, line, start, end in sorted(doses, reverse=True):
        worth = volume * _BOOSTER_WORTH * problem.typical_price
        if worth > max(0.5 * problem.switch_cost[line] * (not however_small), problem.run_penalty):
            flows = _with_run(problem, flows, line, volume, start, end)
    return flows


def _with_run(problem: Problem, flows: Flows, line: int, volume: float, start: float, end: float) -> Flows:
    """The dose as a run that ends with the receipt, at a rate that leaves the LP room both ways."""
    top, least = problem.top[line].max(), problem.min_rate[line]
    hours = max(volume / max(np.sqrt(top * least), top / 3), 2 * problem.shortest_run, problem.links[line].line.min_run)
    flows = flows.on_grid(with_events(problem, flows.times, [max(end - hours, start)]))
    begin = flows.times[np.abs(flows.times - max(end - hours, start)).argmin()]
    slots = slots_in(flows.times, (begin, end))
    for group in (group for group in problem.exclusive if line in group):
        slots &= ~flows.on[group].any(axis=0)
    flows.on[line, slots] = True
    return flows
