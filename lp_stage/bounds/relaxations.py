"""Upper bounds that hold for every valid schedule, in continuous time.

Each is a relaxation over totals by period, in which any number of changes may happen within a period.
"""

import math
import time
from typing import Any

import numpy as np
from attrs import frozen

from cases.plant import INSTANT
from cases.solving.arrays import Floats
from cases.solving.budget import Budget
from cases.solving.grid import Flows, frame_around, idle, subdivided, with_events
from cases.solving.problem import SHORTEST_SLOT, Problem
from cases.solving.sections import Section, touching
from lp_stage.bounds import implied
from lp_stage.bounds.batch_count import batch_count
from lp_stage.bounds.lagrangian import split
from lp_stage.quality.covers import order_covers, origin_covers
from lp_stage.quality.pools import pool_recipes
from lp_stage.quality.tracers import Quality
from lp_stage.rules import flow_rules, lineup_rules, ship_rules
from lp_stage.rules.formulation import formulate
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.solver.program import Matrix, Program

_MOST_DECISIONS = 1500
_LONG = 20_000
"""Rows of the relaxation with batches."""
_PATIENCE = 0.25
"""Of a part's effort."""
_GAP = 1e-6
_PROVING: dict[str, float | bool] = {
    "mip_rel_gap": _GAP,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_find_analytic_centre": False,
}
_FINDING = {"mip_heuristic_run_rens": True, "mip_heuristic_run_rins": True, "mip_heuristic_effort": 0.3}


def pooled_bound(problem: Problem, budget: Budget, blends: bool = True) -> float:
    """The bound with no transitions and no waiting. Minus infinity proves that no schedule exists.

    Without `blends` it ignores every spec, and is quick on any plant.
    """
    if budget.spent:
        return math.inf
    model = relaxation(problem, problem.events, ()) if blends else _flows_alone(problem, problem.events)
    for line in () if blends else problem.tracking.priced:
        model.program.profit[model.volume[line]] += problem.tracking.premium_range(problem.links[line])[1]
    matrix = model.program.matrix()
    options = {"solver": "ipm" if len(matrix.rows) > highs.LARGE and not matrix.integer.any() else "choose"}
    return highs.solve(model.program, budget, options=options, part=matrix).bound


def whole_bound(problem: Problem, slots: int, budget: Budget) -> float:
    """The bound with whole batches in every tank, on a grid of about that many slots or the fixed events alone."""
    times = subdivided(problem, problem.events, problem.plant.horizon / slots)
    model = relaxation(problem, times, tuple(problem.case.tanks), budget)
    return _branched(model.program, budget, _PROVING).bound


def _branched(program: Program, budget: Budget, options: dict[str, Any], **more: Any) -> highs.Solution:
    """HiGHS's presolve can call a MILP infeasible for a row whose two limits all but meet, so that is checked."""
    solution = highs.solve(program, budget, options=options, **more)
    if solution.bound > -math.inf:
        return solution
    return highs.solve(program, budget, options=options | {"presolve": "off"}, **more)


@frozen(eq=False)
class Part:
    """One section's share of the relaxation; the first part holds the rest of the plant too. The bounds add up."""

    program: Program
    matrix: Matrix
    bound: float

    @property
    def is_small(self) -> bool:
        return len(self.matrix.rows) <= highs.LARGE

    def tighten(self, trifle: float, budget: Budget) -> float:
        """The bound with whole batches. Under a time limit, it ends once it falls by no more than a trifle."""
        is_enough = None if budget.repeatable else _Stall(trifle, budget.effort * _PATIENCE)
        return _branched(self.program, budget, _PROVING, part=self.matrix, is_enough=is_enough).bound


class _Stall:
    """Says whether a bound has stood still for that many seconds."""

    def __init__(self, trifle: float, seconds: float) -> None:
        self._trifle, self._seconds, self._mark, self._since = trifle, seconds, math.inf, time.monotonic()

    def __call__(self, bound: float) -> bool:
        if bound < self._mark - self._trifle:
            self._mark, self._since = bound, time.monotonic()
        return time.monotonic() > self._since + self._seconds


def parts(problem: Problem, sections: list[Section], budget: Budget) -> list[Part]:
    """The relaxation with batches, split by section at the marginal values of its LP. Empty if time runs out.

    On a long horizon those values come from an LP with the largest section's batches alone, which is far quicker.
    """
    batched = [section for section in sections if any(_has_batches(problem, tank) for tank in section.tanks)]
    largest = batched[0].tanks if batched else ()
    model = relaxation(problem, problem.events, largest, budget)
    program, rows_so_far = model.program, model.program.row_count
    batch_count(model, [t for t in problem.case.tanks if t not in largest and _has_batches(problem, t)], budget)
    if budget.spent:
        return []
    matrix = priced = program.matrix()
    if len(matrix.rows) > _LONG:
        priced = matrix.part(np.flatnonzero(matrix.rows < rows_so_far), np.arange(len(matrix.columns)))
    solution = _solved(program, priced, budget)
    if solution.bound == -math.inf:
        return [Part(program, matrix.fractional(), -math.inf)]
    if solution.values is None or solution.row_values is None:
        return []
    owner = np.full(program.size, -1)
    line_owner = np.zeros(len(problem.links), dtype=np.int64)
    # The largest section stays with the rest of the plant: priced apart, it would be free to refuse its feed.
    for number, section in reversed(list(enumerate(batched))):
        line_owner[section.lines | touching(problem, section.tanks)] = number
    owner[model.volume] = line_owner[:, None]
    for line, variables in model.by_line:
        owner[variables] = line_owner[line]
    found: list[Part] = []
    for part in split(matrix, owner[matrix.columns], solution.row_values[matrix.rows]):
        # At these prices, the LP's solution is also the best one for the rows of each part that it had.
        bound = part.offset + float(part.profit @ solution.values[part.columns])
        if found and priced is not matrix:
            bound = min(bound, _solved(program, part, budget).bound)
        found.append(Part(program, part, bound))
    return found


def _solved(program: Program, matrix: Matrix, budget: Budget) -> highs.Solution:
    method = "ipm" if len(matrix.rows) > highs.LARGE else "simplex"
    return highs.solve(program, budget, options={"solver": method}, part=matrix.fractional())


def steps_are_exact(problem: Problem) -> bool:
    """Whether a grid of every step is small, and its MILP with relaxed quality holds every valid schedule.

    That MILP keeps a tank on spec while a line is lined up, so none may have a reason to stay lined up with no flow.
    """
    step, tracking = problem.case.step, problem.tracking
    if not step or step < SHORTEST_SLOT or problem.plant.horizon / step * len(problem.links) > _MOST_DECISIONS:
        return False
    in_a_step = np.minimum(problem.top.max(axis=1) * step, problem.one_transfer)
    if in_a_step.sum() > problem.widest_switch:
        return False
    if problem.network.states or problem.recipes or problem.recoveries:
        return False
    if not all(piece.is_exact for piece in problem.equipment):
        return False
    idles = (
        problem.tied | (problem.switch_cost > 0) | (problem.hourly_cost < 0).any(axis=1) | problem.pinned.any(axis=1)
    )
    limited = [bool(tracking.on_line[link.index]) and link.port in tracking.tanks for link in problem.links]
    return not (idles & (problem.least == 0).any(axis=1) & np.array(limited, dtype=bool)).any()


def step_bound(
    problem: Problem, budget: Budget, known_profit: float = -math.inf, start: Flows | None = None
) -> tuple[float, list[Flows], bool]:
    """The bound of that MILP, the lineups that it found on the way with the best last, and whether it was solved.

    It counts as solved once nothing can beat the known profit. From a `start`, the solver's own heuristics work on
    that lineup, and gain from more cuts.
    """
    assert problem.case.step is not None
    problem = Problem(problem.physical)
    steps = np.arange(0, problem.plant.horizon, problem.case.step)
    times = with_events(problem, problem.events, steps, apart=10 * INSTANT)
    model = formulate(problem, frame_around(problem, idle(problem, times), free=True))
    quality = Quality(model)
    quality.finish()
    order_covers(model)
    origin_covers(quality)
    # Within a step no recipe changes, so a line's whole volume limits it too.
    pool_recipes(quality, np.minimum(model.top * model.frame.longest, problem.reach.carried[:, None]))
    found: list[Flows] = []
    enough = known_profit + _GAP * abs(known_profit) if math.isfinite(known_profit) else known_profit
    solution = _branched(
        model.program,
        budget,
        start=None if start is None else (model.on.ravel(), start.on_grid(times).on.ravel().astype(np.float64)),
        options=_PROVING | _FINDING | {"mip_allow_cut_separation_at_nodes": start is not None},
        found=lambda values: found.append(model.flows(values)),
        is_enough=lambda bound: bound <= enough,
    )
    return max(solution.bound, known_profit), found, solution.finished or solution.bound <= enough


def relaxation(problem: Problem, times: Floats, batched: tuple[str, ...], budget: Budget | None = None) -> SlotModel:
    """The relaxation on a grid that holds the fixed events. The `batched` tanks wait and pay for each batch.

    Once the budget is spent, no more tanks are added. It is then weaker, and a relaxation all the same.
    """
    model = _flows_alone(problem, times)
    quality = Quality(model)
    quality.finish()
    pool_recipes(quality, model.top * model.frame.longest)
    model.by_line += [(k.index, quality.flow[k.index][1]) for k in problem.links if k.port in problem.tracking.carried]
    if tanks := [tank for tank in batched if _has_batches(problem, tank)]:
        batch_count(model, tanks, budget or Budget())
    return model


def _flows_alone(problem: Problem, times: Floats) -> SlotModel:
    model = SlotModel(problem, frame_around(problem, idle(problem, times), pooled=True))
    for rule in (*flow_rules.RULES, lineup_rules.one_at_a_time, _hourly_costs, _first_release, ship_rules.demurrage):
        rule(model)
    for rule in implied.RULES:
        rule(model)
    model.program.profit[model.program.one] -= sum(p.cost * p.least_changeovers() for p in problem.equipment)
    return model


def _has_batches(problem: Problem, tank: str) -> bool:
    countable = problem.room[tank] <= problem.widest_switch
    return countable and len(problem.gauged[tank]) == len(problem.out_of[tank]) > 0


def _hourly_costs(model: SlotModel) -> None:
    """A line is in use for at least as long as its volume takes at its top rate, and at most throughout."""
    frame, profit = model.frame, model.program.profit
    cost = model.problem.hourly_cost[:, frame.period]
    profit[model.volume] -= np.maximum(cost, 0) / np.maximum(model.top, 1e-9) * frame.pooled
    profit[model.program.one] -= (cost * frame.longest * (frame.must | (frame.pooled & (cost < 0)))).sum()


def _first_release(model: SlotModel) -> None:
    problem, times = model.problem, model.frame.flows.times
    for tank, lines in problem.gauged.items():
        hours = np.clip(times[1:] - problem.plant.first_release(tank), 0, np.diff(times))
        volumes = model.volume[lines]
        model.program.upper[volumes] = np.minimum(model.program.upper[volumes], model.top[lines] * hours)
