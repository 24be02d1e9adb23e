"""Hundreds of edits to one section's runs, each screened by an LP that is kept alive, and accepted as in annealing."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.edits import slots_in, unlined
from cases.solving.grid import Flows, Frame, frame_around, is_fixed, with_events, without_idle_events
from hybrid.search.improvement.around_a_miss import lead_up, suspect_lines
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step, each_section
from hybrid.search.improvement.run_edits import RunEdits
from lp_stage.screen.lineups import Screen
from lp_stage.solver.highs import on_this_thread

_FIRST_EFFORT = 2.0
"""For the first solve, which has no basis to start from."""
_SECONDS_TO_DRAW = 1e-4
_LEAST_TEMPERATURE = 30.0
"""The run penalties that a transition counts for at least."""
_TEMPERATURE_OF_A_MISS = 0.01
"""The share of a miss's penalty that counts as a transition."""
_MOST_SAVED = 6
"""The trifles that one edit is likely to save on changes of rate."""
_SPARE_EVENTS = (0.2, 1.0)
"""The range of the chance that a period with no free event gets one."""
_BESIDE_A_FREE_EVENT = 0.3
"""The share of that chance that any other slot has."""
_RELAXED = 0.35
"""The chance that blends which feed blends are relaxed. The edits then go further, and fail more often."""
_EARLIER, _ON_SPEC_BLENDS = 0.6, 0.8
"""The chances that a repair edits the hours before a violation, and that it takes each blend to be on spec."""


def search(step: Step) -> Move:
    evaluator, problem, settings, rng = step.evaluator, step.evaluator.problem, step.settings.annealing, step.rng
    assert step.boundary is not None
    section, flows = step.boundary.section, without_idle_events(problem, unlined(step.centre.flows, evaluator.loose))
    window, is_miss = step.window_of_its_size(flows), not step.centre.feasible
    lines, end = suspect_lines(problem, section, step.centre, rng) if is_miss else section.lines, window[1]
    if is_miss and step.centre.violations.any() and rng.random() < _EARLIER:
        window, end = lead_up(flows.times, end - window[0], step.centre, rng)
    live = window[0], end if end < flows.times[-1] else math.inf
    if not (frame := _frame(step, lines, window, live)).free.any():
        return Move(None, section.lines, live)
    penalty, budget = step.penalty, step.effort(settings.effort)
    transition = max(problem.switch_cost[section.lines].mean(), _LEAST_TEMPERATURE * problem.run_penalty)
    temperature = rng.choice(settings.temperatures) * (
        transition + _TEMPERATURE_OF_A_MISS * (penalty or 0) * step.centre.violation
    )
    with on_this_thread():
        relaxed, on_spec_blends = rng.random() < _RELAXED, is_miss and rng.random() < _ON_SPEC_BLENDS
        screen = Screen(problem, frame, step.effort(_FIRST_EFFORT), penalty, relaxed, on_spec_blends)
        edits = RunEdits(problem, frame, section.tanks, step.seed(), settings)
        found = _annealed(screen, edits, partial(evaluator.unsteadiness, period=frame.period), temperature, budget, rng)
    last_and_halfway = [*found[-1:], *found[: len(found) // 2][-1:]]
    best = step.best_of(evaluator.evaluate(each, step.budget, rng, live, step.cutoff) for each in last_and_halfway)
    # The window shrinks where lineups take long to screen, and grows where they do not.
    few, many = settings.screened
    return Move(best, section.lines, live, finished=None if few <= screen.count <= many else screen.count > many)


def _annealed(
    screen: Screen, edits: RunEdits, cost: Callable[[Mask], float], temperature: float, budget: Budget, rng: Generator
) -> list[Flows]:
    """Each lineup on the way that beat all before it. The temperature falls to nothing as the effort is spent."""
    best = objective = screen.objective(edits.on) - (paid := cost(edits.on))
    if objective == -math.inf:
        return []
    screen.keep()
    found, seen, draws = list[Flows](), {edits.key(edits.on)}, 0
    while (cooled := (screen.work + draws * _SECONDS_TO_DRAW) / budget.effort) < 1 and not budget.spent:
        on, draws = edits.drawn(), draws + 1
        if (key := edits.key(on)) in seen:
            continue
        seen.add(key)
        # What the edit may lose is drawn first, so that its LP can stop as soon as it is sure to lose more.
        least = objective - screen.trifle / 100 - temperature * (1 - cooled) * rng.exponential()
        # The cost is worked out only for what the LP passes, and is taken to fall by little.
        edited = screen.objective(on, least + max(paid - _MOST_SAVED * screen.trifle, 0.0))
        if edited > -math.inf and edited - (due := cost(on)) >= least:
            objective, paid = edited - due, due
            screen.keep()
            edits.go_on_from(on)
            if objective > best + screen.trifle:
                best = objective
                found.append(screen.flows(on))
    return found


def _frame(step: Step, lines: Mask, window: Span, live: Span) -> Frame:
    """With spare events, by which a change can leave a fixed event or one that it shares with another."""
    problem, loose, rng = step.evaluator.problem, step.evaluator.loose, step.rng
    flows = without_idle_events(problem, unlined(step.centre.flows, loose, live), live)
    fixed = is_fixed(problem, flows.times)
    chance = rng.uniform(*_SPARE_EVENTS) * np.where(fixed[1:] & fixed[:-1], 1, _BESIDE_A_FREE_EVENT)
    halved = slots_in(flows.times, window) & (rng.random(len(chance)) < chance)
    flows = flows.on_grid(with_events(problem, flows.times, (flows.times[:-1] + flows.hours / 2)[halved]))
    alive = slots_in(flows.times, live)
    free, pooled = np.outer(lines, slots_in(flows.times, window)), np.outer(loose, alive)
    return frame_around(problem, flows, free=free, reach=math.inf, frozen=~alive, pooled=pooled)


ANNEAL_RUNS = Neighbourhood(
    "anneal runs",
    "lp",
    search,
    scopes=each_section,
    size=32,
    seconds=0.5,
    # The screen follows blends that feed blends only to first order.
    weight=lambda evaluator, _: 3 if evaluator.problem.tracking.chained else 12,
)
