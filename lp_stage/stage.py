"""The LP stage: event times, volumes and blends for a fixed lineup, by successive LPs until mixing is exact."""

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from cases.calendars import Span
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.budget import Budget
from cases.solving.edits import ALWAYS, slots_in
from cases.solving.grid import Flows, Frame, frame_around, without_empty_slots, without_idle_events
from cases.solving.mixing import Mixture, mix, off_spec
from cases.solving.problem import SHORTEST_SLOT, Problem
from lp_stage.quality.tracers import Quality, add_tangent_quality
from lp_stage.rules.formulation import formulate
from lp_stage.rules.objective import planned_runs
from lp_stage.rules.variables import Aim, SlotModel
from lp_stage.solver import highs

_MOST_ROUNDS, _WORST_SLOTS = 25, 4
ON_SPEC = 2e-8
_UNSEEN = 5e-7
"""A miss within the LP's own tolerance, which no further round would mend. The replay still judges it."""
_MANY_SLOTS, _ROUNDS_FOR_PROFIT = 40, 2
"""A round on more slots is slow, and after so many it gains too little. The rest only mend the blends."""
_PENALTY = 2000.0
_DRAFT_MISS, _DRIBBLE = 5e-4, 2e-4


@frozen(eq=False)
class Candidate:
    """A lineup after the LP. `objective` is its profit less a small penalty for each run; `violation` is in m³."""

    flows: Flows
    objective: float
    violation: float
    violations: Floats
    """How much of the violation lies on each line in each slot."""
    expected_gain: float = 0.0
    """Profit that the search expects to get back once the loose lines are polished."""

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def worst_slots(self) -> Mask:
        """The few slots that bear most of the violation."""
        violations = self.violations.sum(axis=0)
        return np.asarray((violations > 0) & (violations >= np.sort(violations)[-_WORST_SLOTS:][0]))


def optimise(
    problem: Problem,
    flows: Flows,
    budget: Budget,
    *,
    reach: float = math.inf,
    live: Span = ALWAYS,
    pooled: Mask | None = None,
    trims: Callable[[Flows], Mask] | None = None,
    to_beat: float = -math.inf,
    quick: bool = False,
    aim: Aim | None = None,
) -> Candidate | None:
    """The best that this lineup can do, or its least violation. None if its timing is impossible or time is up.

    Events move by at most `reach` hours, volumes change only in the `live` span, and there the `pooled` lines need
    no lineup; nor do the lines and slots that `trims` marks on the final grid.
    The rounds end early once a objective of `to_beat` is out of reach or, if `quick`, at the first valid flows.
    """

    def rounds(flows: Flows, least_slot: float) -> Candidate | None:
        inside = slots_in(flows.times, live)
        planned = False if pooled is None else np.outer(pooled, inside)
        if trims is not None:
            planned = planned | trims(flows)
        # What a tank holds decides the volumes of all later cuts.
        inside = np.logical_or.accumulate(inside) if problem.tracking.taps else inside
        frame = frame_around(problem, flows, reach=reach, frozen=~inside, pooled=planned)
        candidate = _successive_lps(problem, frame, budget, to_beat, least_slot, quick=quick, aim=aim)
        if candidate is None:
            return None
        tidy = without_empty_slots(problem, candidate.flows)
        slots = np.searchsorted(tidy.times[1:-1], (candidate.flows.times[:-1] + candidate.flows.times[1:]) / 2)
        saved = _run_costs(problem, evolve(candidate.flows, times=flows.times)) - _run_costs(problem, tidy)
        violations = np.zeros(tidy.on.shape)
        np.add.at(violations.T, slots, candidate.violations.T)
        return Candidate(tidy, candidate.objective + saved, candidate.violation, violations)

    candidate = rounds(flows if problem.tracking.drifts else without_idle_events(problem, flows, live), 0.0)
    if candidate is not None and pooled is None and (candidate.flows.hours < SHORTEST_SLOT * 0.6).any():
        return rounds(candidate.flows, SHORTEST_SLOT)
    return candidate


def linearised(problem: Problem, frame: Frame, mixture: Mixture) -> SlotModel:
    """The LP of a fixed lineup, with mixing exact to first order about the frame's flows."""
    return _with_quality(problem, frame, mixture, 0.0).model


def _with_quality(problem: Problem, frame: Frame, mixture: Mixture, least_slot: float) -> Quality:
    penalty = _PENALTY * problem.typical_price / (10 if frame.pooled.any() else 1)
    model = formulate(problem, frame, penalty=penalty, run_penalty=problem.run_penalty, least_slot=least_slot)
    planned_runs(model)
    return add_tangent_quality(model, mixture)


def _successive_lps(
    problem: Problem,
    frame: Frame,
    budget: Budget,
    to_beat: float,
    least_slot: float = 0.0,
    quick: bool = False,
    aim: Aim | None = None,
) -> Candidate | None:
    """Newton's method on the blends, within a trust region that shrinks whenever the miss does not."""
    best: Candidate | None = None
    basis: highs.Basis | None = None
    shut = np.zeros_like(frame.may)
    mixture, radius, last_miss, last_objective = mix(problem, frame.flows), math.inf, math.inf, -math.inf
    trace, is_draft = 1e-7 * problem.typical_volume, bool(frame.pooled.any())
    # Events that move in whole steps make the LP a MILP, which could take all the time there is.
    effort = budget.of(3.0) if problem.case.step and (frame.earliest < frame.latest).any() else budget
    is_long, is_simple = (~frame.frozen).sum() > _MANY_SLOTS, problem.tracking.is_simple and not problem.recipes
    for done in range(_MOST_ROUNDS):
        if is_long and not quick and (done == _ROUNDS_FOR_PROFIT or least_slot):
            quick, basis = True, None
        quality = _with_quality(problem, frame, mixture, least_slot)
        model = quality.model
        if aim:
            aim(model)
        trust(model, radius)
        model.program.upper[model.volume[shut]] = model.program.lower[model.volume[shut]]
        moves = _price_moves(model) if quick and (best or not is_draft) else np.zeros(0, dtype=np.int64)
        if budget.spent:
            break
        solution = highs.solve_in_series(model.program, effort, basis)
        values, basis = solution.values, solution.basis if len(moves) or not quick else None
        if values is None:
            break
        values[moves] = 0.0
        flows = model.flows(values)
        moved = float(np.abs(flows.volume - frame.flows.volume)[blended(problem)].max(initial=0.0))
        # The frame keeps its times, as a slot that has shrunk to nothing would lose its period.
        frame = evolve(frame, flows=evolve(flows, times=frame.flows.times))
        mixture = mix(problem, frame.flows)
        miss, worst, spoilt = off_spec(problem, frame.flows, mixture)
        # Newton's method only ever shrinks a dribble from an off-spec tank.
        shut |= spoilt & (flows.volume < _DRIBBLE * problem.typical_volume) & (problem.min_rate == 0)[:, None]
        objective, violations = model.objective_and_violations(values)
        hoped, objective, slack = objective, objective - quality.premium_error(values, mixture), float(violations.sum())
        allowed = _UNSEEN if moved <= trace else ON_SPEC
        on_spec = miss <= _DRAFT_MISS * problem.typical_volume if is_draft else worst <= allowed
        candidate = Candidate(
            flows, objective, 0.0 if slack <= trace and on_spec else max(slack, miss, trace), violations
        )
        if best is None or (candidate.violation, -objective) < (best.violation, -best.objective):
            best = candidate
        has_converged = abs(objective - last_objective) <= problem.run_penalty / 10
        if not problem.is_bilinear or moved <= trace or (hoped < to_beat and radius == math.inf):
            break
        if candidate.feasible and (is_simple or has_converged or quick):
            break
        if slack > trace and miss <= 1.01 * slack and (is_simple or slack > 0.99 * last_miss):
            break
        if has_converged and slack <= trace:
            # The LP is hopping between equal optima, and needs only room to mend the miss.
            radius = min(moved / 3, 1000 * miss)
        elif candidate.violation > 0.5 * last_miss or objective < last_objective < hoped:
            radius = moved / 3
        last_miss, last_objective = candidate.violation or math.inf, objective
    return best


def blended(problem: Problem) -> Mask:
    blending = {*problem.tracking.carried, *(problem.links[k].port for each in problem.recipes for k in each.lines)}
    return np.array([link.port in blending or link.to in blending for link in problem.links], dtype=bool)


def trust(model: SlotModel, radius: float) -> None:
    """Keep each volume that enters or leaves a blend within the radius of the frame's."""
    lines, program = blended(model.problem), model.program
    volumes, centre = model.volume[lines], model.frame.flows.volume[lines]
    low, high = program.lower[volumes], program.upper[volumes]
    program.lower[volumes], program.upper[volumes] = (
        np.clip(centre - radius, low, high),
        np.clip(centre + radius, low, high),
    )


def _price_moves(model: SlotModel) -> Ints:
    """With any change of a blend's volumes dear, the LP does no more than mend what is missed."""
    where, program = blended(model.problem)[:, None] & model.frame.flowing & ~model.frame.frozen, model.program
    moves = program.variables(
        "move", (2, *where.shape), upper=np.where(where, np.inf, 0), profit=-model.problem.dearest_price
    )
    centre = model.frame.flows.volume
    program.rows("move", where, [(1, model.volume), (-1, moves[0]), (1, moves[1])], centre, centre)
    return moves


def _run_costs(problem: Problem, flows: Flows) -> float:
    """What the objective charges for the ends of these runs, and for changeovers."""
    stops = np.column_stack([problem.under_way, flows.on[:, :-1]]) & ~flows.on
    paid = stops & ~problem.stop_is_free[:, problem.period_of(flows.times)]
    runs = stops.sum(axis=1) + flows.on[:, -1]
    changeovers = sum(piece.cost * piece.changeovers(flows.on) for piece in problem.equipment)
    return changeovers + float(
        problem.switch_cost @ paid.sum(axis=1) + problem.run_penalty * runs[~problem.passive].sum()
    )
