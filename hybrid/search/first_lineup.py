"""The first lineup: CP-SAT takes the sections in turn, and the LP replans the shared rates after each.

A long horizon is built a piece at a time. Half of each piece is kept; the other half was a look ahead.
"""

import math

import numpy as np
from attrs import evolve
from numpy.random import Generator

from cases.budget import Budget
from cases.calendars import Span
from cases.edits import grafted, slots_in
from cases.grid import Flows, frame_around, subdivided, without_idle_events
from cases.sections import Terms
from cp_stage.stage import Outlook, line_up
from hybrid.search.boosting import boosted
from hybrid.search.workshop import PENALTY, Workshop, is_better
from lp_stage.stage import Trial, optimise

_SLOTS_IN_A_PIECE = 36
_LEAST_SLOTS = 12
_RETRIES = 2
_TRIES_OF_THE_LARGEST, _TRIES_AROUND_A_SKETCH = 2, 3


def first_lineup(
    shop: Workshop, budget: Budget, rng: Generator, attempt: int = 0, sketch: Flows | None = None
) -> Trial | None:
    """A whole schedule, which may still break rules. Later attempts use finer grids and more time.

    The largest section keeps the lineup of the `sketch`, if there is one.
    """
    plan, pieces = sketch or shop.plan.flows, pieces_of(shop)
    built, broken, everything = plan, 0.0, np.ones_like(shop.loose)
    best: Trial | None = None
    for (start, end), (kept_until, _) in zip(pieces, [*pieces[1:], (math.inf, math.inf)], strict=True):
        flows, best = grafted(plan, built, everything, (0.0, start)), None
        flows = flows.on_grid(flows.times[flows.times <= end])
        for retry in range(_RETRIES + 1 if len(pieces) > 1 else 1):
            trial = _line_up_piece(
                shop, flows, (start, end), budget, rng, attempt + retry, keep_largest=sketch is not None
            )
            best = trial if is_better(trial, best) else best
            if budget.spent or (best is not None and best.violation <= broken * 1.001):
                break
        if best is None:
            return None
        built, broken = best.flows, float(best.strain[slots_in(best.flows.times, (0.0, kept_until))].sum())
    return best


def pieces_of(shop: Workshop) -> list[Span]:
    events = shop.problem.events
    marks = max((section_grid(shop, terms, shop.plan.flows).times for terms in shop.sections), key=len, default=events)
    slots_until = np.searchsorted(marks, events)
    pieces, first = [], 0
    while slots_until[-1] - slots_until[first] > 1.4 * _SLOTS_IN_A_PIECE and first < len(events) - 3:
        middle, last = np.searchsorted(slots_until, slots_until[first] + _SLOTS_IN_A_PIECE * np.array([0.5, 1]))
        middle = min(middle, len(events) - 3)
        pieces.append((events[first], events[max(last, middle + 1)]))
        first = middle
    return [*pieces, (events[first], events[-1])]


def _line_up_piece(
    shop: Workshop, flows: Flows, piece: Span, budget: Budget, rng: Generator, attempt: int, keep_largest: bool
) -> Trial | None:
    problem = shop.problem
    pooled = ~problem.passive & ~shop.sections[0].section.lines if keep_largest else ~problem.passive
    # Buffers between units come last, when it is known what they must absorb.
    for terms in sorted(shop.sections[keep_largest:], key=lambda terms: sum(border.shared for border in terms.borders)):
        blind = is_fed_blends(terms) and attempt % 4 < 3
        outlook = Outlook(upset=0.03 * problem.typical_price, blind=blind, rollouts=0 if attempt % 3 == 2 else 1000)
        pooled = pooled & ~terms.section.lines
        # The largest section decides most of the profit, and is the hardest to change later.
        tries = _TRIES_AROUND_A_SKETCH if keep_largest else _TRIES_OF_THE_LARGEST if terms is shop.sections[0] else 1
        best, lined_up = None, flows
        for _ in range(tries):
            outlook = evolve(outlook, seed=int(rng.integers(2**30)))
            lined_up = _line_up_section(
                shop, terms, flows, piece, budget.of(0.15 * (1 + attempt)), outlook, 1 + attempt / 2
            )
            if blind:
                lined_up = boosted(shop, lined_up, terms.section.lines, pooled, budget, piece, piece)
            if tries > 1 or (pooled & ~shop.loose).any():
                replanned = optimise(problem, lined_up, budget, live=piece, pooled=pooled)
                best = replanned if is_better(replanned, best) else best
        flows = lined_up if best is None else best.flows
    return shop.finish(flows, budget, rng, piece, quick=True)


def is_fed_blends(terms: Terms) -> bool:
    """Whether the section takes blends from outside, whose quality the LP stage can adjust."""
    return any(terms.section.lines[line] for line in terms.tracers)


def section_grid(shop: Workshop, terms: Terms, flows: Flows, fineness: float = 1.0) -> Flows:
    """The flows on the fixed events and the section's own, in slots of which a tank takes several to fill."""
    problem, tanks, horizon = shop.problem, shop.problem.case.tanks, shop.problem.plant.horizon
    own = Flows(flows.times, flows.on & terms.section.lines[:, None], flows.volume)
    rooms = [tanks[tank].capacity - tanks[tank].heel for tank in terms.section.tanks]
    feeds = [border.lines for border in terms.borders if problem.links[border.lines[0]].to in terms.section.tanks]
    received = sum(shop.plan.flows.volume[lines].sum() for lines in feeds)
    hours_to_fill = float(np.mean(rooms)) * horizon / received if received else horizon
    longest = max(min(hours_to_fill / 2, horizon / _LEAST_SLOTS), horizon / 600)
    return flows.on_grid(subdivided(problem, without_idle_events(problem, own).times, min(longest, 12.0) / fineness))


def _line_up_section(
    shop: Workshop, terms: Terms, flows: Flows, piece: Span, budget: Budget, outlook: Outlook, fineness: float
) -> Flows:
    problem, lines = shop.problem, terms.section.lines
    own = section_grid(shop, terms, flows, fineness)
    inside = slots_in(own.times, piece)
    free = lines & ~(shop.boosters & outlook.blind)
    frame = frame_around(problem, own, free=free[:, None], frozen=~inside, pooled=np.outer(~lines, inside))
    result = line_up(problem, frame, terms, outlook, budget)
    if not result.found:
        outlook = evolve(outlook, rollouts=0)
        result = line_up(problem, frame, terms, outlook, budget.of(4 * budget.effort))
    if not result.found:
        outlook = evolve(outlook, penalty=PENALTY * problem.typical_price)
        result = line_up(problem, frame, terms, outlook, budget.of(4 * budget.effort))
    return grafted(flows, result.found[-1], lines, piece) if result.found else flows
