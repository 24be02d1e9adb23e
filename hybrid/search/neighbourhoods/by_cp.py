"""CP-SAT lines up a section again."""

import numpy as np

from cases.edits import ALWAYS, grafted, slots_in, unlined
from cases.grid import Flows, frame_around, with_events, without_idle_events
from cases.part_slots import in_parts_of_slots
from cases.problem import Problem
from cases.sections import Terms
from cp_stage.stage import Outlook, line_up
from hybrid.search.boosting import boosted
from hybrid.search.first_lineup import is_fed_blends
from hybrid.search.neighbourhoods.step import Found, Step
from hybrid.search.windows import section_times


def reorder_section(step: Step) -> Found:
    """One section gets a new order of tanks from some hour on, and CP-SAT completes it."""
    return line_up_section(step, rollouts=int(10 ** step.rng.uniform(2, 3.3)))


def line_up_section(step: Step, rollouts: int = 0) -> Found:
    """CP-SAT lines up one section again, over some days."""
    shop, problem, terms, rng = step.shop, step.shop.problem, step.terms, step.rng
    assert terms is not None
    lines, flows = terms.section.lines, _on_own_grid(problem, terms, step.parent.flows, rng.choice([1, 1, 1.5, 2]))
    window = step.window(flows, step.size * rng.uniform(0.7, 1.4))
    if rollouts and step.live(window) == ALWAYS:
        window = window[0] * (rng.random() < 0.6), flows.times[-1]
    live = step.live(window)
    blind = is_fed_blends(problem, terms) and rng.random() < 0.85
    if blind:
        flows = unlined(flows, shop.boosters, window)
    free = np.outer(lines & ~(shop.boosters & blind), slots_in(flows.times, window))
    frame = frame_around(problem, flows, free=free, frozen=~slots_in(flows.times, live), pooled=~lines[:, None])
    outlook = Outlook(
        upset=problem.typical_price * rng.choice([0, 0.01, 0.05, 0.2]),
        blind=blind,
        rollouts=rollouts,
        plain=rng.random() < 0.5,
        penalty=step.penalty if rng.random() < 0.5 else None,
        hinted=step.rival is not None and rng.random() < 0.7,
        seed=step.seed(),
    )
    result = line_up(problem, frame, terms, outlook, step.effort(0.12 if rollouts else 0.3), step.cuts)
    easy = None if rollouts else result.finished
    if not result.found or (result.found[-1].on == flows.on)[lines].all():
        return Found(None, lines, live, easy)
    flows = grafted(step.parent.flows, in_parts_of_slots(problem, result.found[-1], lines), lines, live)
    if blind and (not step.parent.feasible or step.parent.flows.on[shop.boosters & lines].any() or rng.random() < 0.3):
        flows = boosted(shop, flows, lines, shop.loose, step.budget, window, live)
    return Found(shop.finish(flows, step.budget, rng, live, step.rival), lines, live, easy)


def _on_own_grid(problem: Problem, terms: Terms, flows: Flows, fineness: float) -> Flows:
    """The flows on the section's own events, with others added where those lie far apart."""
    own = without_idle_events(problem, Flows(flows.times, flows.on & terms.section.lines[:, None], flows.volume)).times
    grid = section_times(problem, terms, fineness / 1.5)
    return flows.on_grid(with_events(problem, own, grid, apart=0.4 * float(np.median(np.diff(grid)))))
