"""CP-SAT searches a neighbourhood: one section, for a window of time."""

import numpy as np

from cases.solving.edits import ALWAYS, grafted, slots_in, unlined
from cases.solving.grid import Flows, frame_around, with_events, without_idle_events
from cases.solving.part_slots import in_parts_of_slots
from cases.solving.problem import Problem
from cases.solving.sections import Boundary
from cp_stage.stage import CpOptions, line_up
from hybrid.search.construction.boosting import boosted
from hybrid.search.construction.by_sections import is_fed_blends
from hybrid.search.construction.section_grid import section_times
from hybrid.search.improvement.neighbourhoods.interface import Move, Step


def line_up_again(step: Step, rollouts: int) -> Move:
    evaluator, problem, boundary, rng = step.evaluator, step.evaluator.problem, step.boundary, step.rng
    assert boundary is not None
    moves = step.settings.moves
    lines, flows = (
        boundary.section.lines,
        _on_own_grid(problem, boundary, step.centre.flows, rng.choice(moves.finenesses)),
    )
    window = step.window_of_its_size(flows)
    if rollouts and step.live(window) == ALWAYS:
        window = window[0] * (rng.random() < moves.later_start), flows.times[-1]
    live = step.live(window)
    ignores_quality = is_fed_blends(problem, boundary) and rng.random() < moves.ignores_quality
    if ignores_quality:
        flows = unlined(flows, evaluator.boosters, window)
    free = np.outer(lines & ~(evaluator.boosters & ignores_quality), slots_in(flows.times, window))
    frame = frame_around(problem, flows, free=free, frozen=~slots_in(flows.times, live), pooled=~lines[:, None])
    options = CpOptions(
        upset=problem.typical_price * rng.choice(moves.upsets),
        ignores_quality=ignores_quality,
        rollouts=rollouts,
        plain=rng.random() < moves.plain,
        penalty=step.penalty if rng.random() < moves.soft else None,
        hinted=step.cutoff is not None and rng.random() < moves.hinted,
        seed=step.seed(),
    )
    result = line_up(
        problem,
        frame,
        boundary,
        options,
        step.effort(moves.cp_effort_after_rollouts if rollouts else moves.cp_effort),
        step.cuts_on(frame),
    )
    finished = None if rollouts else result.finished
    if not result.found or (result.found[-1].on == flows.on)[lines].all():
        return Move(None, lines, live, finished, free=lines, window=window)
    flows = grafted(step.centre.flows, in_parts_of_slots(problem, result.found[-1], lines), lines, live)
    proposed = flows
    if ignores_quality and (
        not step.centre.feasible
        or step.centre.flows.on[evaluator.boosters & lines].any()
        or rng.random() < moves.add_boosters
    ):
        flows = boosted(evaluator, flows, lines, evaluator.loose, step.budget, window, live)
    return Move(evaluator.evaluate(flows, step.budget, rng, live, step.cutoff), lines, live, finished, proposed)


def _on_own_grid(problem: Problem, boundary: Boundary, flows: Flows, fineness: float) -> Flows:
    """The flows on the section's own events, with others added where those lie far apart."""
    own = without_idle_events(
        problem, Flows(flows.times, flows.on & boundary.section.lines[:, None], flows.volume)
    ).times
    grid = section_times(problem, boundary, fineness / 1.5)
    return flows.on_grid(with_events(problem, own, grid, apart=0.4 * float(np.median(np.diff(grid)))))
