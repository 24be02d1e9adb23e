"""CP-SAT searches a neighbourhood: one section, for a window of time."""

import numpy as np

from cases.solving.edits import ALWAYS, grafted, slots_in, unlined
from cases.solving.grid import Flows, frame_around, with_events, without_idle_events
from cases.solving.part_slots import in_parts_of_slots
from cases.solving.problem import Problem
from cases.solving.sections import Boundary
from cp_stage.rollouts import swinging_feeds
from cp_stage.stage import CpOptions, line_up
from hybrid.search.construction.boosting import boosted
from hybrid.search.construction.by_sections import is_fed_blends
from hybrid.search.construction.section_grid import section_times
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step, each_section

_FINENESSES = (1, 1, 1.5, 2)
_UPSETS = (0, 0.01, 0.05, 0.2)
"""Typical prices per m³ for changing a flow that other sections share."""
_LATER_START = 0.6
"""The chance that a new order of tanks keeps the first hours."""
_IGNORES_QUALITY = 0.85
_PLAIN = 0.5
_SOFT = 0.5
_HINTED = 0.7
"""The chances of each of these options of the CP stage."""
_ADD_BOOSTERS = 0.3


def line_up_again(step: Step, rollouts: int = 0) -> Move:
    """With `rollouts`, around a new order of tanks from some hour on."""
    evaluator, problem, boundary, rng = step.evaluator, step.evaluator.problem, step.boundary, step.rng
    assert boundary is not None
    moves = step.settings.moves
    lines, flows = (
        boundary.section.lines,
        _on_own_grid(problem, boundary, step.centre.flows, rng.choice(_FINENESSES)),
    )
    window = step.window_of_its_size(flows)
    if rollouts and step.live(window) == ALWAYS:
        window = window[0] * (rng.random() < _LATER_START), flows.times[-1]
    live = step.live(window)
    ignores_quality = is_fed_blends(problem, boundary) and rng.random() < _IGNORES_QUALITY
    if ignores_quality:
        flows = unlined(flows, evaluator.boosters, window)
    free = np.outer(lines & ~(evaluator.boosters & ignores_quality), slots_in(flows.times, window))
    frame = frame_around(problem, flows, free=free, frozen=~slots_in(flows.times, live), pooled=~lines[:, None])
    options = CpOptions(
        upset=problem.typical_price * rng.choice(_UPSETS),
        ignores_quality=ignores_quality,
        rollouts=rollouts,
        plain=rng.random() < _PLAIN,
        penalty=step.penalty if rng.random() < _SOFT else None,
        hinted=step.cutoff is not None and rng.random() < _HINTED,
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
        or rng.random() < _ADD_BOOSTERS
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


LINE_UP_SECTION = Neighbourhood(
    "line up section",
    "cp",
    line_up_again,
    scopes=each_section,
    size=16,
    seconds=0.4,
    weight=lambda evaluator, _: 0.3 if evaluator.problem.tracking.selective else 1,
)
REORDER_TANKS = Neighbourhood(
    "reorder tanks",
    "cp",
    lambda step: line_up_again(step, int(step.rng.integers(*step.settings.moves.rollouts))),
    scopes=lambda evaluator: [each for each in evaluator.sections if swinging_feeds(evaluator.problem, each)],
    size=24,
    seconds=0.3,
    weight=lambda *_: 2,
)
