"""LPs in which the rules may give way, and which take as little of that as they can, as late as they can."""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import product

import numpy as np
from attrs import evolve, frozen

from cases.calendars import Span, dated_period
from cases.plant import INSTANT
from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from cases.solving.grid import Flows, frame_around, idle, subdivided, with_events
from cases.solving.mixing import mix
from cases.solving.primitives import Key, ShareLimit
from cases.solving.problem import Problem
from hybrid.explain.specs import spec_rows
from lp_stage.bounds import implied
from lp_stage.quality.tracers import Quality
from lp_stage.rules import flow_rules, lineup_rules
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.solver.names import by_equipment
from lp_stage.stage import linearised

_FINE_SLOTS = 48
_PUMP_WEIGHT = 10.0
"""A line's least rate is seldom the cause, and seldom the scheduler's to change."""
_SHARE_WEIGHT = 4.0
"""A m³ of one component lets several m³ of a blend be made."""
_HASTE = 0.02
"""How much more slack costs at the start than at the end."""
_SECONDS_PER_CELL = 8e-6
"""To build and load an LP, per line and slot: half as much again as was measured."""
_LINES_PER_BLEND = 5
"""A port whose quality is tracked costs about as much as that many lines."""


@frozen(eq=False)
class Infeasibility:
    """A solved elastic LP. `taken` holds, for each value of the case that gives way, its slack by slot or in all."""

    model: SlotModel
    values: Floats
    bound_values: Floats
    row_values: Floats
    taken: dict[Key, Floats]

    @property
    def times(self) -> Floats:
        return self.values[self.model.time]

    @cached_property
    def rows(self) -> dict[Key, Ints]:
        return by_equipment(self.model.program.row_groups)

    def by_slot(self, amounts: Floats) -> Floats:
        """What belongs to no slot, as at the end of the horizon, goes with the last."""
        return np.pad(amounts, (self.model.frame.slots - len(amounts), 0))


def fits(problem: Problem, times: Floats, budget: Budget) -> bool:
    """Whether there is time to build an LP on these events, which cannot be stopped once it has begun."""
    cells = len(times) * (len(problem.links) + _LINES_PER_BLEND * len(problem.tracking.carried))
    return not budget.spent and cells * _SECONDS_PER_CELL < budget.left


def relaxed(problem: Problem, fine: bool = True) -> SlotModel:
    """A model with no lineup. Every valid schedule, in continuous time, is a solution of it that takes no slack."""
    holds = list(_certain_holds(problem))
    times = with_events(problem, problem.events, [hour for _, span in holds for hour in span if np.isfinite(hour)])
    if fine:
        times = subdivided(problem, times, problem.plant.horizon / _FINE_SLOTS)
    model = SlotModel(problem, frame_around(problem, idle(problem, times), pooled=True), penalty=1.0)
    for lines, (start, end) in holds:
        inside = (times[:-1] >= start - INSTANT) & (times[1:] <= end + INSTANT)
        model.program.upper[model.volume[lines][:, inside]] = 0.0
    for rule in (*flow_rules.RULES, lineup_rules.one_at_a_time, *implied.RULES):
        rule(model)
    Quality(model).finish()
    return _with_soft_shares(model)


def _certain_holds(problem: Problem) -> Iterator[tuple[Ints, Span]]:
    """R9 and R10: lines that the opening state or a pin stops whatever the lineup, and when."""
    plant = problem.plant
    for tank, gauged in problem.gauged.items():
        yield gauged, (0.0, plant.first_release(tank))
        grade = plant.product(tank)
        for pin in plant.pins:
            if pin.link.to == tank:
                yield gauged, (pin.start, plant.release(tank, pin.end))
            if pin.link.index in gauged:
                yield problem.into[tank], (pin.start - grade.settle - grade.analysis, pin.end)


def lined_up(problem: Problem, flows: Flows) -> SlotModel:
    """The model of one lineup, whose events may move."""
    return _with_soft_shares(linearised(problem, frame_around(problem, flows, reach=np.inf), mix(problem, flows)))


def least_infeasibility(model: SlotModel, budget: Budget, firm: Collection[Key] = ()) -> Infeasibility | None:
    """None if time is up, or if something `firm` would have to give way."""
    program, slacks = model.program, slacks_by_key(model)
    profit, upper, units = program.profit.copy(), program.upper.copy(), program.units
    program.units = evolve(units, price=1.0)
    program.profit[:] = 0.0
    for slack in model.slacks:
        weight = profit[slack] / (model.penalty or 1.0)
        early = np.linspace(_HASTE, 0.0, slack.shape[-1]) if slack.shape[-1] > 1 else _HASTE / 2
        program.profit[slack] = weight * (1 + early)
    for key, parts in slacks.items():
        for slack in parts:
            if key in firm:
                program.upper[slack] = 0.0
            elif key[0] == "lines" and key[-1] == "min_rate":
                program.profit[slack] *= _PUMP_WEIGHT
    solution = highs.solve(program, budget)
    program.profit[: len(profit)], program.upper[: len(upper)] = profit, upper
    program.units = units
    if solution.values is None or solution.variable_values is None or solution.row_values is None:
        return None
    values, trace = solution.values, 1e-6 * model.problem.typical_volume
    taken = {key: _total(values, parts) for key, parts in slacks.items()}
    taken = {key: slack for key, slack in taken.items() if slack.sum() > trace}
    return Infeasibility(model, values, solution.variable_values, solution.row_values, taken)


def _total(values: Floats, parts: list[Ints]) -> Floats:
    """By slot. What belongs to no slot, as at the end of the horizon, goes with the last."""
    length = max(len(part) for part in parts)
    return np.asarray(sum(np.pad(values[part], (length - len(part), 0)) for part in parts))


def share_rows(problem: Problem) -> Iterator[tuple[Key, Key, ShareLimit]]:
    """Each side of each share: its place in the case, and a name that its rows may have."""
    for limit, side, suffix in product(problem.share_limits, ("min", "max"), ("", "_claim")):
        yield (*limit.key, side), (f"{limit.rule}_{side}{suffix}", *limit.label), limit


def line_rows(problem: Problem, value: str, *rules: str) -> Iterator[tuple[Key, Key]]:
    """A value of each of the case's lines, with the names of these rules' rows on each variant."""
    for variant, rule in product(problem.network.variants, rules):
        yield ("lines", variant.stated.name, value), (rule, variant.name)


def _with_soft_shares(model: SlotModel) -> SlotModel:
    """The search keeps shares whatever else gives. Here they may be to blame."""
    rows = by_equipment(model.program.row_groups) if model.problem.share_limits else {}
    for _, (rule, *label), limit in (each for each in share_rows(model.problem) if each[1] in rows):
        numbers = rows[rule, *label]
        for one, slack in model.slack_each((str(rule), *label), numbers[None] >= 0, [limit.lines], None, _SHARE_WEIGHT):
            model.program.add(numbers, one, slack[0])
    return model


def slacks_by_key(model: SlotModel) -> dict[Key, list[Ints]]:
    """The model's slack variables, by the value of the case that they stretch."""
    problem = model.problem
    names: list[tuple[Key, Key]] = [(("sources", name, "rate"), ("supply", name)) for name in problem.case.sources]
    names += [((*each.key, *each.sides[0]), (each.rule, *each.label)) for each in problem.rate_limits]
    names += [((*each.key, each.sides[0]), (each.rule, *each.label)) for each in problem.volume_limits if each.key]
    names += [(each.key, ("runs", *each.label)) for each in problem.run_limits]
    names += [(each.key, (each.rule, *each.label)) for each in (*problem.stock_limits, *problem.recoveries)]
    names += [(rows.key, rows.name) for rows in spec_rows(problem)]
    names += [(key, name) for key, name, _ in share_rows(problem)]
    names += line_rows(problem, "min_rate", "line_limits")
    names += line_rows(problem, "min_volume", "min_volume", "min_volume_fits")
    slacks: dict[Key, list[Ints]] = {}
    groups = slacks_by_rows(model)
    for key, name in dict.fromkeys(pair for pair in names if pair[1] in groups):
        slacks.setdefault(key, []).append(groups[name])
    return slacks


def slacks_by_rows(model: SlotModel) -> dict[Key, Ints]:
    """The model's slack variables, under the rule and equipment of their rows."""
    groups = by_equipment(group for group in model.program.variable_groups if group.rule.startswith("slack_"))
    return {(str(rule).removeprefix("slack_"), *key): each.ravel() for (rule, *key), each in groups.items()}


def pins_in_force(problem: Problem) -> list[int]:
    """The places in the case of the pins that touch the horizon."""
    case = problem.physical.case
    periods = (dated_period(pin.during) for pin in case.pins)
    return [place for place, (start, end) in enumerate(periods) if end > case.start and start < case.end]
