"""The CP stage: CP-SAT lines up one section."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from attrs import evolve, frozen
from ortools.sat.python import cp_model

from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.grid import Flows, Frame, Lineups
from cases.solving.problem import Problem
from cases.solving.sections import Boundary
from cp_stage import equipment_rules, flow_rules, lineup_rules, look_ahead, objective, ship_rules
from cp_stage.grades import Grades
from cp_stage.quality import Quality
from cp_stage.rollouts import feeds_of, guess_receipts
from cp_stage.solver import solve_within
from cp_stage.variables import SectionModel

_PENALTIES_FOR_A_RUN = 100
"""Where the profit does not count, a run must still weigh against a stock that strays."""


@frozen(kw_only=True)
class CpOptions:
    """What the CP stage looks for, and how it sees the rest of the plant."""

    for_profit: bool = True
    """If not, the first lineup that works will do. Few runs, and stocks near the plan's, guide the search for it."""
    upset: float = 0.0
    """The cost per m³ of changing a flow that other sections share."""
    ignores_quality: bool = False
    """Leave quality to the LP stage, which makes the search several times faster."""
    plain: bool = False
    """Keep to habits that make the model small: the plan's recipes and boosters, and no tank changes grade."""
    leeway: float | None = None
    """If given, a window ends on spec, with each stock within this share of its room of the plan's."""
    delay: float | None = None
    """If given, no ship lags behind the berth plan by more than so many times its stay."""
    firm: bool = False
    """Take the soft orders that the plan fills as firm ones."""
    penalty: float | None = None
    """If given, the cost per m³ at which rules may be broken."""
    most_short: float | None = None
    """If given too, only what is due may fall short, by this share at most. The other rules then steer the search."""
    saves_phases: bool = False
    """After a conflict, try the last values before the LP's. Each way solves windows that defeat the other."""
    hinted: bool = False
    """Start from the frame's own lineup."""
    like_the_plan: bool = False
    """Start from the lines that carry the most in the planned flows, where no rollouts fit."""
    rollouts: int = 0
    """Take the order of tanks from this many generations of rollouts, where they fit the section."""
    seed: int = 0


def line_up(
    problem: Problem, frame: Frame, boundary: Boundary, options: CpOptions, budget: Budget, cuts: Sequence[Cut] = ()
) -> Lineups:
    """Decide the free part of the frame's lineup."""
    if budget.spent:
        return Lineups([], False)
    if not (options.rollouts and (feeds := feeds_of(problem, frame, boundary))):
        if options.like_the_plan and options.rollouts:
            frame, options = _rounded(problem, frame, boundary.roomy), evolve(options, hinted=True)
        return _decide(problem, frame, boundary, options, budget, cuts)
    guess = guess_receipts(problem, frame, boundary, options.rollouts, np.random.default_rng(options.seed))
    fed = np.isin(np.arange(len(guess)), np.concatenate([border.lines for border in feeds]))[:, None] & frame.free
    # A feed that can go elsewhere may leave a tank sooner.
    held = np.isin(np.arange(len(guess)), [line for b in feeds if not len(b.escapes) for line in b.lines])[:, None]
    guessed = evolve(frame, must=frame.must | (fed & guess & held), may=frame.may & ~(fed & ~guess))
    # The rollouts forgive small overflows, which the LP stage mends by moving a swing.
    lenient = evolve(options, penalty=options.penalty or 2 * problem.typical_price, hinted=False, plain=False)
    return _decide(problem, guessed, boundary, lenient, budget, ())


def _rounded(problem: Problem, frame: Frame, plan: Flows) -> Frame:
    volume = plan.on_grid(frame.flows.times).volume
    on = volume > 1e-3 * problem.typical_volume
    for group in problem.exclusive:
        on[group] &= volume[group] >= volume[group].max(axis=0)
    return evolve(frame, flows=evolve(frame.flows, on=np.where(frame.free, on, frame.flows.on)))


def _decide(
    problem: Problem, frame: Frame, boundary: Boundary, options: CpOptions, budget: Budget, cuts: Sequence[Cut]
) -> Lineups:
    boundary = evolve(boundary, margins=boundary.margins.until(frame.flows.times[~np.append(True, frame.frozen)][-1]))
    if options.delay is not None and boundary.campaigns is not None:
        frame = look_ahead.within_campaigns(problem, frame, boundary.campaigns, options.delay)
    by_grades = problem.tracking.limits and not options.ignores_quality
    grades = None if not by_grades else Grades(problem, frame, boundary, options.plain)
    if grades is not None:
        frame = evolve(frame, may=frame.may & ~(frame.free & grades.barred[:, None]))
    if options.delay == 0:
        frame = look_ahead.within_berthings(frame, boundary)
    frame = look_ahead.clear_of_other_sections(frame, boundary)
    model = SectionModel(
        problem, frame, boundary, options.penalty, options.most_short, grades.by_recipe if grades else {}
    )
    flow_rules.level(model, exact_recipes=options.delay == 0)
    for rule in (*flow_rules.RULES, *lineup_rules.RULES, *ship_rules.RULES, equipment_rules.equipment):
        rule(model)
    flow_rules.volume_limits(model, options.firm)
    flow_rules.stock_limits(model, priced_too=options.for_profit)
    flow_rules.supply_and_balance(model, options.upset)
    is_cut = model.slots.stop == frame.slots and not model.reaches_end
    ahead = look_ahead.totals_ahead(model) if is_cut else {}
    if is_cut and options.leeway is not None:
        look_ahead.near_the_plan(model, options.leeway)
        look_ahead.runs_in_step(model, options.leeway)
        look_ahead.orders_in_step(model)
        look_ahead.ready_for_deadlines(model, options.leeway)
        look_ahead.work_on_plan(model, options.delay or 0.0)
        if boundary.campaigns is not None:
            look_ahead.swing_tanks_on_plan(model, options.leeway)
    if options.delay is not None:
        look_ahead.ships_on_plan(model, options.delay)
    if grades is not None:
        Quality(model, grades, options.leeway is not None).add_rules(ahead)
    if options.for_profit:
        objective.margins(model)
    objective.transitions(model, problem.run_penalty * (1 if options.for_profit else _PENALTIES_FOR_A_RUN))
    objective.maximise(model)
    free = [(line, slot) for line, slot in np.argwhere(frame.free).tolist() if line in model.on]
    decisions = [cast(cp_model.IntVar, model.on[line][slot]) for line, slot in free]
    for cut in cuts:
        weights, constant = cut.distance(frame.flows.times, frame.free & model.inside[:, None])
        if not weights.any():
            continue
        distance = cp_model.LinearExpr.weighted_sum(decisions, [int(weights[place]) for place in free]) + constant
        model.cp.add_linear_constraint(distance, cut.least, cp_model.INT32_MAX if cut.most is None else cut.most)
    for place, decision in zip(free, decisions, strict=True) if options.hinted else ():
        model.cp.add_hint(decision, bool(frame.flows.on[place]))
    return _search(model, options, budget)


def _search(model: SectionModel, options: CpOptions, budget: Budget) -> Lineups:
    if budget.spent:
        return Lineups([], False)
    solver, collector = cp_model.CpSolver(), _Collector()
    settings = solver.parameters
    settings.random_seed = options.seed
    # On models this small, probing and cuts take longer than they save. So does presolve, but for a hard search.
    settings.cp_model_presolve, settings.max_presolve_iterations = not options.for_profit, 1
    # Among the variants of lines, dual reductions go round in circles for seconds.
    settings.keep_all_feasible_solutions_in_presolve = bool(model.problem.network.states)
    settings.cp_model_probing_level = settings.symmetry_level = settings.cut_level = 0
    settings.use_sat_inprocessing = settings.find_big_linear_overlap = False
    if not options.for_profit:
        # Following the whole LP at every decision finds a first lineup in the fewest conflicts.
        settings.use_phase_saving = options.saves_phases
        settings.exploit_objective = settings.add_lp_constraints_lazily = False
        settings.use_erwa_heuristic, settings.stop_after_first_solution = True, not model.is_soft
    status = solve_within(solver, model.cp, budget, collector)
    found = [_flows(model, values) for values in collector.solutions[-2:]]
    return Lineups(found, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE))


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.solutions: list[list[int]] = []

    def on_solution_callback(self) -> None:
        self.solutions.append(list(self.response_proto.solution))


def _flows(model: SectionModel, values: list[int]) -> Flows:
    known = model.frame.flows
    on, volume = known.on.copy(), known.volume.copy()
    for line in model.lines:
        for slot in model.slots:
            used, lots = model.on[line][slot], model.lots.get((line, slot))
            on[line, slot] = used if isinstance(used, bool) else values[used.index]
            volume[line, slot] = 0.0 if lots is None else values[lots.index] * model.lot[line] * model.unit
    for lines, slot, escape in model.escapes:
        # The next window takes the port's total from these volumes.
        shares = volume[lines, slot] + 1e-9 * model.unit * model.most[lines, slot]
        volume[lines, slot] = values[escape.index] * model.unit * shares / shares.sum()
    return Flows(known.times, on, volume)
