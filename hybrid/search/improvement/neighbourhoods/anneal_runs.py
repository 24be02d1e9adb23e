"""Hundreds of edits to one section's runs, each screened by an LP that is kept alive, and accepted as in annealing."""

import math

import numpy as np
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.budget import Budget
from cases.solving.edits import slots_in, unlined
from cases.solving.grid import Flows, Frame, frame_around, is_fixed, with_events, without_idle_events
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, Step
from hybrid.search.improvement.run_edits import RunEdits
from hybrid.search.settings import Annealing
from lp_stage.screen.lineups import Screen
from lp_stage.solver.highs import on_this_thread


def search(step: Step) -> Move:
    evaluator, problem, settings, rng = step.evaluator, step.evaluator.problem, step.settings.annealing, step.rng
    assert step.boundary is not None
    section, flows = step.boundary.section, without_idle_events(problem, unlined(step.centre.flows, evaluator.loose))
    start, end = step.window_of_its_size(flows)
    live = start, end if end < flows.times[-1] else math.inf
    if not (frame := _frame(step, live)).free.any():
        return Move(None, section.lines, live)
    penalty, budget = step.penalty, step.effort(settings.effort)
    transition = max(problem.switch_cost[section.lines].mean(), settings.least_temperature * problem.run_penalty)
    temperature = rng.choice(settings.temperatures) * (
        transition + settings.temperature_of_a_miss * (penalty or 0) * step.centre.violation
    )
    with on_this_thread():
        screen = Screen(
            problem, frame, step.effort(settings.first_effort), penalty, relaxed=rng.random() < settings.relaxed
        )
        edits = RunEdits(problem, frame, section.tanks, step.seed(), settings)
        found = _annealed(screen, edits, temperature, settings, budget, rng)
    last_and_halfway = [*found[-1:], *found[: len(found) // 2][-1:]]
    best = step.best_of(evaluator.evaluate(each, step.budget, rng, live, step.cutoff) for each in last_and_halfway)
    # The window shrinks where lineups take long to screen, and grows where they do not.
    few, many = settings.screened
    return Move(best, section.lines, live, finished=None if few <= screen.count <= many else screen.count > many)


def _annealed(
    screen: Screen, edits: RunEdits, temperature: float, settings: Annealing, budget: Budget, rng: Generator
) -> list[Flows]:
    """Each lineup on the way that beat all before it. The temperature falls to nothing as the effort is spent."""
    best = objective = screen.objective(edits.on)
    if objective == -math.inf:
        return []
    screen.keep()
    found, seen, draws = list[Flows](), {edits.key(edits.on)}, 0
    while (cooled := (screen.work + draws * settings.seconds_to_draw) / budget.effort) < 1 and not budget.spent:
        on, draws = edits.drawn(), draws + 1
        if (key := edits.key(on)) in seen:
            continue
        seen.add(key)
        # What the edit may lose is drawn first, so that its LP can stop as soon as it is sure to lose more.
        least = objective - screen.trifle / 100 - temperature * (1 - cooled) * rng.exponential()
        if (edited := screen.objective(on, least)) > -math.inf:
            objective = edited
            screen.keep()
            edits.go_on_from(on)
            if objective > best + screen.trifle:
                best = objective
                found.append(screen.flows(on))
    return found


def _frame(step: Step, live: Span) -> Frame:
    """With spare events, by which a change can leave a fixed event or one that it shares with another."""
    problem, loose, rng = step.evaluator.problem, step.evaluator.loose, step.rng
    assert step.boundary is not None
    flows = without_idle_events(problem, unlined(step.centre.flows, loose, live), live)
    fixed, settings = is_fixed(problem, flows.times), step.settings.annealing
    chance = rng.uniform(*settings.spare_events) * np.where(fixed[1:] & fixed[:-1], 1, settings.beside_a_free_event)
    halved = slots_in(flows.times, live) & (rng.random(len(chance)) < chance)
    flows = flows.on_grid(with_events(problem, flows.times, (flows.times[:-1] + flows.hours / 2)[halved]))
    alive = slots_in(flows.times, live)
    free, pooled = np.outer(step.boundary.section.lines, alive), np.outer(loose, alive)
    return frame_around(problem, flows, free=free, reach=math.inf, frozen=~alive, pooled=pooled)


NEIGHBOURHOOD = Neighbourhood(
    "anneal runs",
    "lp",
    search,
    by_section=True,
    size=32,
    seconds=0.5,
    weight=lambda evaluator: evaluator.settings.weights.anneal_runs[evaluator.problem.tracking.chained],
)
