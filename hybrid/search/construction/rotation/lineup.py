"""From a section to lineups of it that the LP stage can work on, by way of plans evolved for its rotation."""

import numpy as np
from numpy.random import Generator

from cases.solving.arrays import Floats, Mask
from cases.solving.budget import Budget
from cases.solving.edits import grafted, slots_in
from cases.solving.grid import Flows, idle, with_events
from cases.solving.sections import Border
from hybrid.search.construction.rotation.genetic import evolved
from hybrid.search.construction.rotation.layout import Rotation, rotation_of
from hybrid.search.construction.rotation.scoring import Gene, play
from hybrid.search.evaluator import Evaluator


def evolved_lineups(evaluator: Evaluator, feed: Border, count: int, budget: Budget, rng: Generator) -> list[Flows]:
    """The plan's flows with the best lineups of the largest section, the best first. Empty if time runs out."""
    boundary = evaluator.sections[0]
    if (rotation := rotation_of(evaluator, feed, budget)) is None:
        return []
    return [
        lined_up(rotation, plan, evaluator.plan.flows, boundary.section.lines)
        for plan in evolved(rotation, budget, rng)[:count]
    ]


def lined_up(rotation: Rotation, plan: Floats, base: Flows, lines: Mask) -> Flows:
    """The base flows, with the plan's runs in place of those on the section's lines."""
    problem, horizon = rotation.problem, rotation.problem.plant.horizon
    played, ends = play(rotation, plan[None], horizon), np.append(plan[1:, Gene.START], horizon)
    runs = []
    for row, (genes, end) in enumerate(zip(plan, ends, strict=True)):
        tank, start, dose = int(genes[Gene.TANK]), genes[Gene.START], played.dosed[0, row]
        if 0 <= start < end:
            runs.append((rotation.fills[tank], start, end, played.filled[0, row] - dose))
        if dose > 0:
            booster = rotation.recipes[int(genes[Gene.RECIPE])].booster[tank]
            hours = dose / max(1.5 * problem.min_rate[booster], 1e-9)
            runs.append((booster, max(start, end - hours), end, dose))
        if played.sent[0, row] > 0:
            runs.append((rotation.sends[tank], played.send_start[0, row], played.send_end[0, row], played.sent[0, row]))
    flows = idle(problem, with_events(problem, problem.events, [hour for run in runs for hour in run[1:3]]))
    for line, start, end, volume in runs:
        slots = slots_in(flows.times, (start, end))
        flows.on[line, slots] = True
        flows.volume[line, slots] += volume * flows.hours[slots] / (end - start)
    return grafted(base, flows, lines)
