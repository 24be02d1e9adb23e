"""Objectives that keep a schedule near an earlier plan: few events that move, and few runs that change."""

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask, ranges
from cases.solving.budget import Budget
from cases.solving.grid import Flows, Frame
from cases.solving.problem import Problem
from lp_stage.rules import flow_rules, lineup_rules, ship_rules
from lp_stage.rules.variables import Aim, SlotModel
from lp_stage.solver import highs
from lp_stage.solver.program import Term

_NEAR, _FAR, _UNPLANNED = 0.01, 0.1, 1e-4
"""The worth of so many batches for each hour that a run's end moves: within the leeway, beyond it, and if it is new."""
_STRAY_FLOW, _TRICKLE = 0.1, 0.02
"""Typical prices for a m³ that changes a passive line's runs, and the share of its flow that keeps one going."""
_CHANGES_PER_BATCH = 4.0
"""What the worth of a batch counts for in the MILP. Profit then does little more than settle ties."""
_FAINT = 1e-4


def hold_events(earlier: Flows, leeway: float, model: SlotModel) -> None:
    """Price each hour by which a run starts or ends away from the earlier plan's, and most beyond the `leeway`."""
    problem, frame, program = model.problem, model.frame, model.program
    _hold_passive_lines(earlier, model)
    kinds, events = _ends(problem, frame.flows)
    moves = (frame.earliest < frame.latest)[events]
    kinds, events = kinds[moves], events[moves]
    if not len(events):
        return
    hours, (old_kinds, old_events) = frame.flows.times[events], _ends(problem, earlier)
    # One sorted axis for all lines, on which ends of different kinds lie far apart.
    stride = 4 * (problem.plant.horizon + leeway)
    planned = np.sort(np.append(old_kinds * stride + earlier.times[old_events], [-np.inf, np.inf]))
    places = kinds * stride + hours
    before, after = (planned[np.searchsorted(planned, places) - side] - places for side in (1, 0))
    away = np.where(-before < after, before, after)
    is_kept, batch = np.abs(away) <= leeway + _FAINT, problem.typical_price * problem.typical_volume
    terms: list[Term] = [(1, model.time[events])]
    for name, most, price in ("moved", leeway, _NEAR), ("moved_far", np.inf, _FAR):
        cost = batch * np.where(is_kept, price, _UNPLANNED)
        later, sooner = program.variables(name, (2, len(events)), upper=most, profit=-cost, sized=False)
        terms += [(-1, later), (1, sooner)]
    wanted = hours + np.where(is_kept, away, 0.0)
    program.rows("moved", np.ones(len(events), dtype=bool), terms, wanted, wanted)


def _ends(problem: Problem, flows: Flows) -> tuple[Ints, Ints]:
    """For each start and end of a run, a number for its line and its side, and its event."""
    lines, slots = np.nonzero(np.diff(flows.on, axis=1) & ~problem.passive[:, None])
    return 2 * lines + flows.on[lines, slots], slots + 1


def _hold_passive_lines(earlier: Flows, model: SlotModel) -> None:
    """They have no lineup, and their runs are wherever they flow."""
    problem, program, was = model.problem, model.program, earlier.on_grid(model.frame.flows.times)
    passive = problem.passive & (np.arange(len(problem.links)) < len(problem.network.variants))
    live, price = passive[:, None] & model.frame.may & ~model.frame.frozen, _STRAY_FLOW * problem.typical_price
    program.profit[model.volume[live & ~was.on]] -= price
    if (kept := live & was.on).any():
        trickle = program.variables("trickle", (int(kept.sum()),), upper=_TRICKLE * was.volume[kept], profit=price)
        program.rows("trickle", np.ones(len(trickle), dtype=bool), [(1, model.volume[kept]), (-1, trickle)], lower=0)


def count_changes(runs: Ints, weights: Floats, model: SlotModel) -> None:
    """Make the objective the runs that change or are added, by the `weights` of their lines.

    `runs` has a row for each of the earlier plan's: its line, its first slot and the slot after its last.
    """
    problem, frame, program = model.problem, model.frame, model.program
    # The MILP ends within half a run penalty of the best, which is then a quarter of a change.
    change = 2 * problem.run_penalty
    program.profit[:] *= _CHANGES_PER_BATCH * change / (problem.typical_price * problem.typical_volume)
    decided = np.asarray(frame.free.any(axis=1))
    lines, first, last = runs[decided[runs[:, 0]]].T
    if len(lines):
        changed = program.variables("changed", lines.shape, upper=1.0, profit=-change * weights[lines], sized=False)
        run, slot = ranges(np.maximum(first - 1, 0), np.minimum(last + 1, frame.slots))
        inside = (first[run] <= slot) & (slot < last[run])
        terms: list[Term] = [(1, changed[run]), (np.where(inside, 1.0, -1.0), model.on[lines[run], slot])]
        program.rows("changed", np.ones(len(run), dtype=bool), terms, lower=1.0 * inside)
    where = decided[:, None] & frame.may
    starts = program.variables("starts", where.shape, upper=1.0 * where, sized=False)
    before = np.column_stack([np.full(len(where), program.zero), model.on[:, :-1]])
    program.rows("starts", where, [(1, starts), (-1, model.on), (1, before)], lower=0)
    added = program.variables("added", decided.shape, profit=-change * weights, sized=False)
    program.rows("added", decided, [(1, starts.T), (-1, added)], upper=np.bincount(lines, minlength=len(decided)))
    # A sliver of a run would otherwise spread over the whole frame for the same price.
    program.profit[model.on[frame.free]] += 0.02 * change * np.where(frame.flows.on, 1.0, -1.0)[frame.free]


def in_question(problem: Problem, frame: Frame, budget: Budget, penalty: float, aim: Aim) -> Mask:
    """The lines and slots whose use an LP relaxation of the frame changes, if only by a little.

    It leaves out the specs and the rules on waiting, as they make it many times slower.
    """
    model = SlotModel(problem, frame, penalty)
    for rule in *flow_rules.RULES, lineup_rules.one_at_a_time, lineup_rules.needs, ship_rules.unbroken:
        rule(model)
    lineup_rules.standing_gauge(model, lineup_rules.TankUse(model))
    aim(model)
    values = highs.solve(model.program, budget, options=highs.DEVEX, part=model.program.matrix().fractional()).values
    if values is None:
        return np.zeros_like(frame.free)
    return np.asarray(frame.free & (np.abs(values[model.on] - frame.flows.on) > _FAINT))
