"""A shortfall cost far above any price is how people write "must". Such orders are best met as firm ones."""

from attrs import evolve
from numpy.random import Generator

from cases.model import Case, Order
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.search.construction.first_lineup import STYLES, first_lineup
from hybrid.search.evaluator import Evaluator, is_better
from hybrid.search.settings import SETTINGS
from lp_stage.stage import Candidate

_SETTINGS = SETTINGS.construction


def with_firm_orders(problem: Problem) -> Case | None:
    """The case with those orders firm. None if it has none."""

    def hardened(order: Order) -> Order:
        is_must = (order.shortfall_cost or 0.0) > _SETTINGS.must_cost * problem.typical_price
        return evolve(order, shortfall_cost=None) if is_must else order

    case = problem.physical.case
    outlets = {n: evolve(o, orders=list(map(hardened, o.orders))) if o.orders else o for n, o in case.outlets.items()}
    return None if outlets == case.outlets else evolve(case, outlets=outlets)


def firm_lineup(evaluator: Evaluator, firm: Case, budget: Budget, rng: Generator) -> Candidate | None:
    """The best that the true case makes of a few lineups for the firm one."""
    stricter, nearest = Evaluator.set_up(Problem(Plant(firm), evaluator.problem.shortest_run), budget), None
    for style in STYLES[: _SETTINGS.firm_attempts]:
        if stricter is not None and not (nearest and nearest.feasible):
            candidate = first_lineup(stricter, style, budget, rng)
            nearest = candidate if is_better(candidate, nearest) else nearest
    return None if nearest is None else evaluator.retime(nearest.flows, budget, rng)
