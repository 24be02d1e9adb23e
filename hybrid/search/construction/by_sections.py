"""A lineup that works: CP-SAT takes the sections in turn, each close to one plan, and the LP stage makes it exact."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.plant import Plant
from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.edits import grafted, runs_of, unlined
from cases.solving.equipment import Booking
from cases.solving.grid import Flows, with_events, without_idle_events
from cases.solving.part_slots import in_parts_of_slots
from cases.solving.problem import SHORTEST_SLOT, Problem
from cases.solving.sealing import sealed
from cases.solving.sections import Boundary, near, sections
from cp_stage.berth_plan import SafetyMargins, plan_berths
from cp_stage.stage import CpOptions
from hybrid.search.construction.boosting import boosted
from hybrid.search.construction.rolling_horizon import RollingHorizon
from hybrid.search.construction.section_grid import section_times
from hybrid.search.evaluator import Evaluator, is_better
from lp_stage.plan.pooled import Plan, Settled, boundaries_of, make_plan
from lp_stage.stage import Candidate

_MANY_TRACERS_IN_TANKS = 800
"""Over all periods. Beyond this, mixing takes most of the LP's time."""
_SPARE_BERTH_TIME = (0.02, 0.15)
_SPARE_STOCK = (0.0, 0.1)
"""The ranges from which each berth plan's safety margins are drawn."""


def first_lineup(wide: bool, evaluator: Evaluator, tried: int, budget: Budget, rng: Generator) -> Candidate | None:
    """A whole schedule, which may still break rules. Only `wide` sections hold the blenders that loose lines feed."""
    if evaluator.problem.ships or evaluator.problem.network.states:
        evaluator = _planned_again(evaluator, tried, budget, rng)
    starts = dict.fromkeys(_parts(evaluator, wide, budget), 0.0)
    return _from_hours(wide, evaluator, evaluator.plan.roomy, starts, tried, budget, rng)


def rebuilt(
    wide: bool, evaluator: Evaluator, miss: Candidate, tried: int, budget: Budget, rng: Generator
) -> Candidate | None:
    """The sections on which the LP stage blames a violation, lined up again from some time before it."""
    problem, width, starts = evaluator.problem, evaluator.settings.horizon.width, {}
    until = np.full(len(problem.links), np.inf)
    for boundary in _parts(evaluator, wide, budget):
        if len(broken := np.flatnonzero(miss.violations[near(problem, boundary.section.inside)].any(axis=0))):
            grid = section_times(problem, boundary, 1.0)
            place = int(np.searchsorted(grid[:-1], miss.flows.times[broken[0]], side="right")) - 1
            starts[boundary] = grid[max(place - int(rng.integers(width // 2, 2 * width)), 0)]
            until[boundary.section.inside] = starts[boundary]
    if not starts:
        return first_lineup(wide, evaluator, tried, budget, rng)
    evaluator = _planned_again(evaluator, 2 * tried + 1, budget, rng, Settled(miss.flows, until))
    starts = {_guided(boundary, evaluator.plan): start for boundary, start in starts.items()}
    return _from_hours(wide, evaluator, miss.flows, starts, tried, budget, rng)


def lined_up(
    evaluator: Evaluator,
    boundary: Boundary,
    flows: Flows,
    options: CpOptions,
    budget: Budget,
    rng: Generator,
    start: float = 0.0,
    effort: float = 1.0,
) -> Flows | None:
    """The flows with this section lined up anew from `start`. More `effort` also buys a finer grid."""
    problem, settings, section, span = evaluator.problem, evaluator.settings, boundary.section, (start, np.inf)
    past = without_idle_events(problem, Flows(flows.times, flows.on & section.inside[:, None], flows.volume)).times
    grid = section_times(problem, boundary, effort**0.5)
    times = with_events(problem, np.union1d(problem.events, grid[grid >= start]), past[past < start], SHORTEST_SLOT / 4)
    known = grafted(flows, unlined(boundary.roomy, section.inside), np.ones_like(section.inside), span).on_grid(times)
    upset = settings.construction.upset_for_profit if options.for_profit else settings.construction.upset
    options = evolve(
        options,
        upset=upset * problem.typical_price,
        ignores_quality=is_fed_blends(problem, boundary) and not section.junctions,
        plain=True,
        leeway=settings.horizon.leeway,
        delay=0.0,
        firm=settings.construction.firm_orders,
    )
    free = section.own & ~(evaluator.boosters & options.ignores_quality)
    found = RollingHorizon(evaluator, boundary, known, free, options, effort, budget, rng).line_up_from(start)
    return found and grafted(flows, in_parts_of_slots(problem, found, section.own), section.inside, span)


def _planned_again(
    evaluator: Evaluator, tried: int, budget: Budget, rng: Generator, settled: Settled | None = None
) -> Evaluator:
    """With a berth plan for the ships, a campaign plan, and flows that keep to both and to what is `settled`."""
    problem, settings = evaluator.problem, evaluator.settings.construction
    # Margins cost demurrage that the search is slow to win back, so the first attempts keep little in hand.
    safety = SafetyMargins(
        spare_time=rng.uniform(*_SPARE_BERTH_TIME),
        spare_stock=rng.uniform(*_SPARE_STOCK) * min((tried + 1) / 4, 1.0),
        for_profit=tried % 2 == 0,
        seed=int(rng.integers(2**31)),
    )
    effort = budget.of(settings.berth_effort)
    berths, bookings = plan_berths(problem, evaluator.plan.flows, safety, effort) if problem.ships else ({}, [])
    is_new = berths or problem.network.states or settled
    if not is_new or (new := make_plan(problem, budget, berths, rng, settled)) is None:
        return evaluator
    plan = evolve(
        evaluator.plan,
        flows=new.flows,
        roomy=new.roomy,
        berths=berths,
        campaigns=new.campaigns,
        bookings=tuple(bookings),
    )
    return evolve(evaluator, plan=plan, sections=[_guided(each, plan) for each in evaluator.sections])


def _guided(boundary: Boundary, plan: Plan) -> Boundary:
    return evolve(boundary, roomy=plan.roomy, berths=plan.berths, campaigns=plan.campaigns)


def is_fed_blends(problem: Problem, boundary: Boundary) -> bool:
    """Whether the section takes blends from outside, whose quality the LP stage can adjust."""
    own = (*boundary.section.tanks, *boundary.section.junctions)
    return any(boundary.section.lines[line] and problem.links[line].port not in own for line in boundary.usual)


def _parts(evaluator: Evaluator, wide: bool, budget: Budget) -> list[Boundary]:
    problem = evaluator.problem
    return boundaries_of(problem, sections(problem, wide=True), evaluator.plan, budget) if wide else evaluator.sections


def _from_hours(
    wide: bool,
    evaluator: Evaluator,
    flows: Flows,
    starts: dict[Boundary, float],
    tried: int,
    budget: Budget,
    rng: Generator,
) -> Candidate | None:
    effort = 1 + tried * rng.uniform(*evaluator.settings.construction.more_effort)
    # The two scopes are tried side by side and are often the same, so they search differently.
    options = CpOptions(for_profit=False, saves_phases=not wide)
    for boundary, start in starts.items():
        beside_others = evolve(boundary, taken=tuple(_taken(evaluator, boundary.section.inside, flows)))
        if (found := lined_up(evaluator, beside_others, flows, options, budget, rng, start, effort)) is None:
            return None
        flows = found
    return _made_exact(evaluator, flows, list(starts), budget, rng)


def _taken(evaluator: Evaluator, inside: Mask, flows: Flows) -> Iterator[Booking]:
    """The turns of other sections at a section's berths: as they are lined up, or else as they are planned."""
    plan = evaluator.plan
    planned = [*plan.bookings, *(Booking(np.array([k]), b.start, b.end) for k, b in plan.berths.items() if b.volume)]
    for piece in (piece for piece in evaluator.problem.equipment if inside[piece.lines].any()):
        own, others = piece.lines[inside[piece.lines]], piece.lines[~inside[piece.lines]]
        runs = runs_of(np.atleast_2d(flows.on[others].any(axis=0)))
        spans = [(flows.times[first], flows.times[last]) for _, first, last in runs]
        spans += [(b.start, b.end) for b in planned if np.isin(b.lines, others).all() and not flows.on[b.lines].any()]
        yield from (Booking(own, start - piece.changeover, end + piece.changeover) for start, end in spans)


def _made_exact(
    evaluator: Evaluator, flows: Flows, parts: list[Boundary], budget: Budget, rng: Generator
) -> Candidate | None:
    problem, tracking = evaluator.problem, evaluator.problem.tracking
    decided = np.any([np.zeros_like(evaluator.loose), *(boundary.section.own for boundary in parts)], axis=0)
    evaluator, plain = evolve(evaluator, loose=evaluator.loose & ~decided), None
    tracers = sum(tracking.carried[tank].sum() for tank in tracking.tanks) * len(problem.events)
    is_large = evaluator.settings.construction.sealed_tanks and tracers > _MANY_TRACERS_IN_TANKS
    if is_large and (stricter := _stricter(evaluator)):
        plain = stricter.evaluate(flows, budget, rng, quick=True)
        if plain is not None and plain.feasible:
            return plain
    flows = boosted(evaluator, flows, decided & ~flows.on.any(axis=1), evaluator.loose, budget)
    candidate = evaluator.evaluate(flows, budget, rng, quick=True)
    return candidate if is_better(candidate, plain) else plain


def _stricter(evaluator: Evaluator) -> Evaluator | None:
    """With tanks that take only what is on spec; but loose lines that take turns blend right only on average."""
    problem = evaluator.problem
    if type(problem) is not Problem or evaluator.taking_turns or (case := sealed(problem)) is None:
        return None
    # What its first LP misses, the case's own is likelier to mend than a change of times is.
    settings = evolve(evaluator.settings, evaluation=evolve(evaluator.settings.evaluation, most_hops=0))
    return evolve(evaluator, problem=Problem(Plant(case), problem.shortest_run), settings=settings)
