"""For a case that is proven impossible: what gives, and which changes might be enough."""

from attrs import evolve, frozen

from cases.model import Case
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from hybrid.explain.elastic import (
    Infeasibility,
    fits,
    least_infeasibility,
    lined_up,
    pins_in_force,
    relaxed,
    slacks_by_key,
)
from hybrid.explain.keys import kind_of
from hybrid.explain.levers import Lever, pulled
from hybrid.explain.misses import levers_for, margins_instead
from hybrid.explain.obstacles import conflict, obstacles_in
from hybrid.explanation import Obstacle
from lp_stage.stage import Candidate

_MOST_IDEAS = 4
_MOST_LPS = 8
_PRECISION = 1.005


@frozen(eq=False)
class Diagnosis:
    """`ideas` are sets of levers that an LP finds enough, the least first. None has been confirmed yet."""

    obstacles: list[Obstacle]
    alternatives: list[Obstacle]
    ideas: list[list[Lever]]


def infeasible_relaxation(problem: Problem, budget: Budget) -> Infeasibility | None:
    """A proof that there is no schedule, if the LP with no lineup gives one in the time."""
    infeasibility = least_infeasibility(relaxed(problem), budget) if fits(problem, problem.events, budget) else None
    return infeasibility if infeasibility is not None and infeasibility.taken else None


def diagnose(problem: Problem, proof: Infeasibility | None, nearest: Candidate | None, budget: Budget) -> Diagnosis:
    """From the infeasible relaxation; or from the nearest miss, where only the search's bounds are the proof."""
    infeasibility, proven = proof, proof is not None
    if not proven and nearest is not None and fits(problem, nearest.flows.times, budget):
        infeasibility = least_infeasibility(lined_up(problem, nearest.flows), budget)
    pins = _conflicting_pins(problem, budget) if proven else pins_in_force(problem)
    infeasibilities = _other_ways(infeasibility, budget) if infeasibility is not None and infeasibility.taken else []
    ideas = [_least_peaks(each, budget) if proven else levers_for(each) for each in infeasibilities]
    first, *others = [list(obstacles_in(*pair)) for pair in zip(infeasibilities, ideas, strict=True)] or [[]]
    ideas = [each for levers in ideas for each in (*margins_instead(problem, levers), levers)]
    if proven and pins:
        first.insert(0, conflict(problem.physical, pins))
    ideas[1:1] = [[Lever(("pins", place))] for place in pins[:_MOST_IDEAS]]
    if not proven and len(pins) > 1:
        ideas.append([Lever(("pins", place)) for place in pins])
    return Diagnosis(first, [other[0] for other in others if len(other) == 1], ideas)


def _other_ways(first: Infeasibility, budget: Budget) -> list[Infeasibility]:
    """Hold firm what has given way, one value after another, and see what gives instead."""
    found, keys = [first], list(slacks_by_key(first.model))
    waiting: list[frozenset[Key]] = [frozenset([key]) for key in first.taken]
    # A spec or a share out of reach first shows as a feed or an order that gives, so ask if they alone are to blame.
    for kind in (kind for kind in ("shares", "spec") if kind in map(kind_of, keys)):
        waiting.insert(0, frozenset(key for key in keys if kind_of(key) != kind))
    for _ in range(_MOST_LPS):
        if not waiting or len(found) >= _MOST_IDEAS:
            break
        firm = waiting.pop(0)
        if (other := least_infeasibility(first.model, budget, firm)) is None or not other.taken:
            continue
        if not any(known.taken.keys() <= other.taken.keys() for known in found):
            found.append(other)
        waiting += [firm | {key} for key in other.taken]
    return found


def _is_infeasible(case: Case, budget: Budget) -> bool:
    if budget.spent:
        return True
    infeasibility = least_infeasibility(relaxed(Problem(Plant(case)), fine=False), budget)
    return infeasibility is None or bool(infeasibility.taken)


def _least_peaks(infeasibility: Infeasibility, budget: Budget) -> list[Lever]:
    """With specs, shares and least rates eased no further than the relaxation needs, from their mean miss upwards."""
    pairs = list(zip(levers_for(infeasibility, evenly=True), levers_for(infeasibility), strict=True))
    spread = max(worst.size / mean.size for mean, worst in pairs)

    def between(share: float) -> list[Lever]:
        return [mean.scaled((worst.size / mean.size) ** share) for mean, worst in pairs]

    low, middle, high = 0.0, 0.0, 1.0
    while spread ** (high - low) > _PRECISION:
        infeasible = _is_infeasible(pulled(infeasibility.model.problem.physical, between(middle))[0], budget)
        if budget.spent:
            return between(low)
        low, high = (middle, high) if infeasible else (low, middle)
        middle = (low + high) / 2
    return between(high)


def _conflicting_pins(problem: Problem, budget: Budget) -> list[int]:
    """Pins that cannot all hold, none of which can be left out of the conflict. Empty if the pins are not to blame."""

    def infeasible_with(places: list[int]) -> bool:
        case = problem.physical.case
        return _is_infeasible(evolve(case, pins=[case.pins[place] for place in places]), budget)

    suspects = pins_in_force(problem)
    if not suspects or infeasible_with([]):
        return []
    for place in list(suspects):
        others = [other for other in suspects if other != place]
        if others and not budget.spent and infeasible_with(others):
            suspects = others
    return [] if budget.spent else suspects
