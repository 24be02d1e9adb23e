"""A lineup that works: CP-SAT takes the sections in turn, each close to one plan, and the LP stage makes it exact."""

from enum import Enum

import numpy as np
from attrs import evolve, frozen
from numpy.random import Generator

from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.edits import grafted, unlined
from cases.solving.grid import Flows, with_events, without_idle_events
from cases.solving.part_slots import in_parts_of_slots
from cases.solving.problem import SHORTEST_SLOT, Problem
from cases.solving.sealing import sealed
from cases.solving.sections import Terms, near, sections, whole_plant
from cp_stage.berth_plan import Caution, plan_berths
from cp_stage.services import has_services
from cp_stage.stage import Outlook
from hybrid.search.boosting import boosted
from hybrid.search.construction.windows import Windows, section_times
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.settings import SETTINGS
from lp_stage.plan import make_plan, terms_for
from lp_stage.stage import Candidate, optimise


class Scope(Enum):
    """How much CP-SAT sees at once. The less, the quicker it is, and the more the LP stage must get right."""

    NARROW = "a section, with the blends that it receives left to the LP"
    WIDE = "a section with its blenders and their components"
    WHOLE = "the whole plant"


@frozen
class Style:
    scope: Scope
    fineness: float
    leeway: float
    effort: float = 1.0
    by_service: bool = False
    """Where a section's tanks serve finished streams in turn, whether to state that from the first window on."""
    spot_ships: bool = False
    """Whether the berth plan takes the ships that pay and need not be served."""


STYLES = (
    Style(Scope.NARROW, 1.0, 0.15),
    Style(Scope.NARROW, 1.5, 0.1, by_service=True),
    Style(Scope.WIDE, 1.0, 0.2, 1.5),
    Style(Scope.NARROW, 1.2, 0.3, 1.5, by_service=True, spot_ships=True),
    Style(Scope.WIDE, 1.5, 0.15, 2, by_service=True),
    Style(Scope.NARROW, 2.2, 0.07, 2),
    Style(Scope.WHOLE, 1.2, 0.3, 2, by_service=True),
)
"""Tried in turn."""
_FOR_PROFIT = Style(Scope.NARROW, 1.0, 0.25, spot_ships=True)


def first_lineup(evaluator: Evaluator, style: Style, budget: Budget, rng: Generator) -> Candidate | None:
    """A whole schedule, which may still break rules."""
    evaluator = _with_berth_plan(evaluator, budget, rng, style.spot_ships)
    flows: Flows | None = evaluator.plan.roomy
    parts = _in_scope(evaluator, style.scope, budget)
    for terms in parts:
        flows = flows and _lined_up(evaluator, terms, flows, 0.0, style, budget, rng)
    return None if flows is None else _made_exact(evaluator, flows, parts, budget, rng)


def mended(evaluator: Evaluator, miss: Candidate, style: Style, budget: Budget, rng: Generator) -> Candidate | None:
    """The sections on which the LP stage blames a violation, lined up again from some time before it.

    A cut keeps CP-SAT from the lineup that failed there.
    """
    problem, times = evaluator.problem, miss.flows.times
    if not miss.strain.any():
        return first_lineup(evaluator, style, budget, rng)
    flows: Flows | None = miss.flows
    everything = _in_scope(evaluator, style.scope, budget)
    blamed = [(terms, miss.strain[near(problem, terms.section.inside)].sum(axis=0)) for terms in everything]
    blamed = [pair for pair in blamed if pair[1].any()] or [(terms, miss.strain.sum(axis=0)) for terms in everything]
    for terms, strain in blamed:
        hour, grid = times[np.flatnonzero(strain)[0]], section_times(problem, terms, style.fineness)
        place = int(np.searchsorted(grid[:-1], hour, side="right")) - 1
        start = grid[max(place - int(rng.integers(SETTINGS.windows.width // 2, 2 * SETTINGS.windows.width)), 0)]
        cut = Cut(miss.flows, least=1, during=(grid[max(place - 1, 0)], grid[min(place + 2, len(grid) - 1)]))
        flows = flows and _lined_up(evaluator, terms, flows, start, style, budget, rng, cuts=(cut,))
    return None if flows is None else _made_exact(evaluator, flows, [terms for terms, _ in blamed], budget, rng)


def profitable_lineup(
    evaluator: Evaluator,
    largest: Flows | None,
    budget: Budget,
    rng: Generator,
    rollouts: int = SETTINGS.construction.rollouts,
) -> Candidate | None:
    """A schedule built for profit, in which the largest section keeps the lineup of `largest` if that is given.

    The LP replans before each section that must take the flows that the others leave it.
    """
    evaluator = _with_berth_plan(evaluator, budget, rng, for_profit=True)
    problem, sections = evaluator.problem, evaluator.sections
    flows, pooled = evaluator.plan.flows, ~problem.passive
    if largest is not None:
        flows, pooled, sections = largest, pooled & ~sections[0].section.lines, sections[1:]
    # Buffers between units come last, when it is known what they must absorb.
    for place, terms in enumerate(sorted(sections, key=_dependence)):
        if place and _is_dependent(terms):
            # One LP is enough for a plan, which need not be exact.
            if (plan := optimise(problem, flows, budget, pooled=pooled, to_beat=np.inf)) is None:
                return None
            flows = plan.flows
        pooled, terms = pooled & ~terms.section.lines, evolve(terms, roomy=flows)
        if (lined_up := _lined_up(evaluator, terms, flows, 0.0, _FOR_PROFIT, budget, rng, rollouts)) is None:
            return None
        flows = unlined(lined_up, pooled)
    decided = np.any([np.zeros_like(pooled), *(terms.section.lines for terms in sections)], axis=0)
    candidate = evaluator.evaluate(boosted(evaluator, flows, decided, evaluator.loose, budget), budget, rng, quick=True)
    if candidate is not None and not candidate.feasible and evaluator.boosters.any():
        dosed = boosted(evaluator, candidate.flows, evaluator.boosters, evaluator.loose, budget, however_small=True)
        again = evaluator.evaluate(dosed, budget, rng, quick=True)
        candidate = again if is_better(again, candidate) else candidate
    return for_best_profit(evaluator, candidate, budget, rng) if candidate and candidate.feasible else candidate


def for_best_profit(evaluator: Evaluator, valid: Candidate, budget: Budget, rng: Generator) -> Candidate:
    """A lineup's first candidate only has valid blends. This one has the times and volumes that earn the most."""
    best = evaluator.retime(valid.flows, budget, rng, hops=0)
    return best if best and is_better(best, valid) else valid


def _is_dependent(terms: Terms) -> bool:
    return _dependence(terms) > (1, False)


def _dependence(terms: Terms) -> tuple[int, bool]:
    """How many flows the section shares with the rest of the plant, and whether one of them is a by-product."""
    return sum(border.shared for border in terms.borders), any(len(border.escapes) for border in terms.borders)


def with_spot_ships(evaluator: Evaluator, budget: Budget, rng: Generator) -> Candidate | None:
    """A lineup that works and serves the ships that pay, for a plant whose blends CP-SAT cannot price."""
    candidate = first_lineup(evaluator, _FOR_PROFIT, budget, rng)
    return evaluator.retime(candidate.flows, budget, rng) if candidate and candidate.feasible else None


def is_fed_blends(problem: Problem, terms: Terms) -> bool:
    """Whether the section takes blends from outside, whose quality the LP stage can adjust."""
    own = (*terms.section.tanks, *terms.section.junctions)
    return any(terms.section.lines[line] and problem.links[line].port not in own for line in terms.usual)


def _with_berth_plan(evaluator: Evaluator, budget: Budget, rng: Generator, for_profit: bool) -> Evaluator:
    """With an order of the ships at their berths, and a plan that keeps to it."""
    problem, settings = evaluator.problem, SETTINGS.construction
    if not problem.ships:
        return evaluator
    caution = Caution(
        spare_time=rng.uniform(*settings.spare_berth_time),
        spare_stock=rng.uniform(*settings.spare_stock),
        for_profit=for_profit,
        seed=int(rng.integers(2**31)),
    )
    berths = plan_berths(problem, evaluator.plan.flows, caution, budget.of(settings.berth_effort))
    if not berths or (plan := make_plan(problem, budget, berths)) is None:
        return evaluator
    terms = [evolve(each, roomy=plan.roomy, berths=berths) for each in evaluator.sections]
    return evolve(
        evaluator, plan=evolve(evaluator.plan, flows=plan.flows, roomy=plan.roomy, berths=berths), sections=terms
    )


def _in_scope(evaluator: Evaluator, scope: Scope, budget: Budget) -> list[Terms]:
    problem = evaluator.problem
    if scope is Scope.NARROW:
        return evaluator.sections
    is_whole = scope is Scope.WHOLE and len(problem.links) <= SETTINGS.sizes.whole_plant_lines
    return terms_for(
        problem, [whole_plant(problem)] if is_whole else sections(problem, wide=True), evaluator.plan, budget
    )


def _lined_up(
    evaluator: Evaluator,
    terms: Terms,
    flows: Flows,
    start: float,
    style: Style,
    budget: Budget,
    rng: Generator,
    rollouts: int = 0,
    cuts: tuple[Cut, ...] = (),
) -> Flows | None:
    """The flows with this section lined up anew from `start`; for profit, if it has generations of `rollouts`."""
    for_profit = rollouts > 0
    problem, section, span = evaluator.problem, terms.section, (start, np.inf)
    past = without_idle_events(problem, Flows(flows.times, flows.on & section.inside[:, None], flows.volume)).times
    grid = section_times(problem, terms, style.fineness)
    times = with_events(problem, np.union1d(problem.events, grid[grid >= start]), past[past < start], SHORTEST_SLOT / 4)
    known = grafted(flows, unlined(terms.roomy, section.inside), np.ones_like(section.inside), span).on_grid(times)
    blind = style.scope is Scope.NARROW and is_fed_blends(problem, terms) and not section.junctions
    upset = SETTINGS.construction.upset_for_profit * problem.typical_price * for_profit
    outlook = Outlook(
        for_profit=for_profit,
        upset=upset,
        blind=blind,
        plain=True,
        by_service=style.by_service and has_services(problem, terms),
        leeway=style.leeway,
        delay=0.0,
        like_the_plan=_is_dependent(terms),
        rollouts=rollouts,
    )
    free, width = (
        section.own & ~(evaluator.boosters & blind),
        SETTINGS.windows.width_for_profit if for_profit else SETTINGS.windows.width,
    )
    found = Windows(problem, terms, known, free, outlook, width, budget, rng, cuts, style.effort).line_up_from(start)
    return found and grafted(flows, in_parts_of_slots(problem, found, section.own), section.inside, span)


def _made_exact(
    evaluator: Evaluator, flows: Flows, parts: list[Terms], budget: Budget, rng: Generator
) -> Candidate | None:
    problem, tracking = evaluator.problem, evaluator.problem.tracking
    decided = np.any([np.zeros_like(evaluator.loose), *(terms.section.own for terms in parts)], axis=0)
    evaluator, plain = evolve(evaluator, loose=evaluator.loose & ~decided), None
    tracers = sum(tracking.carried[tank].sum() for tank in tracking.tanks) * len(problem.events)
    if tracers > SETTINGS.sizes.many_tracers_in_tanks:
        plain = _stricter(evaluator).evaluate(flows, budget, rng, quick=True)
        # Blends that are merely averaged in a tank can mend little.
        if plain is not None and (plain.feasible or not evaluator.boosters.any()):
            return plain
    flows = boosted(evaluator, flows, decided & ~flows.on.any(axis=1), evaluator.loose, budget)
    candidate = evaluator.evaluate(flows, budget, rng, quick=True)
    return candidate if is_better(candidate, plain) else plain


def _stricter(evaluator: Evaluator) -> Evaluator:
    """With tanks that take only what is on spec; but loose lines that take turns blend right only on average."""
    problem = evaluator.problem
    if type(problem) is not Problem or evaluator.taking_turns:
        return evaluator
    case = sealed(problem)
    return evolve(evaluator, problem=Problem(Plant(case), problem.shortest_run)) if case else evaluator
