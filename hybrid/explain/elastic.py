"""LPs in which the rules may give way, and which take as little of that as they can, as late as they can."""

from collections.abc import Collection, Iterator

import numpy as np
from attrs import evolve, frozen

from cases.calendars import Span, dated_period
from cases.plant import INSTANT
from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from cases.solving.grid import Flows, frame_around, idle, subdivided, with_events
from cases.solving.mixing import mix
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from cases.solving.specs import Limit
from lp_stage.quality.tracers import Quality, limit_name
from lp_stage.rules import flow_rules, lineup_rules
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.solver.names import by_equipment
from lp_stage.stage import linearised

_FINE_SLOTS = 48
_PUMP_WEIGHT = 10.0
"""A line's least rate is seldom the cause, and seldom the scheduler's to change."""
_HASTE = 0.02
"""How much more slack costs at the start than at the end."""
_SECONDS_PER_CELL = 8e-6
"""To build and load an LP, per line and slot: half as much again as was measured."""
_LINES_PER_BLEND = 5
"""A port whose quality is tracked costs about as much as that many lines."""


@frozen(eq=False)
class SpecRows:
    """Where one limit applies: on a line, or with no line, to a tank's last content."""

    key: Key
    limit: Limit
    name: Key
    """That of its rows in the model."""
    port: str
    line: int | None


@frozen(eq=False)
class Infeasibility:
    """A solved elastic LP. `taken` holds, for each value of the case that gives way, its slack by slot or in all."""

    model: SlotModel
    values: Floats
    bound_values: Floats
    taken: dict[Key, Floats]

    @property
    def times(self) -> Floats:
        return self.values[self.model.time]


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
    for rule in (*flow_rules.RULES, lineup_rules.one_at_a_time):
        rule(model)
    Quality(model).finish()
    return model


def _certain_holds(problem: Problem) -> Iterator[tuple[Ints, Span]]:
    """R9 and R10: lines that the opening state or a pin stops whatever the lineup, and when."""
    plant = problem.plant
    for tank, gauged in problem.gauged.items():
        yield gauged, (0.0, plant.first_release(tank))
        product = plant.product(tank)
        for pin in plant.pins:
            if pin.link.to == tank:
                yield gauged, (pin.start, plant.release(tank, pin.end))
            if pin.link.index in gauged:
                yield problem.into[tank], (pin.start - product.settle - product.analysis, pin.end)


def lined_up(problem: Problem, flows: Flows) -> SlotModel:
    """The model of one lineup, whose events may move."""
    return linearised(problem, frame_around(problem, flows, reach=np.inf), mix(problem, flows))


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
    if solution.values is None or solution.variable_values is None:
        return None
    values, trace = solution.values, 1e-6 * model.problem.typical_volume
    taken = {key: _total(values, parts) for key, parts in slacks.items()}
    return Infeasibility(model, values, solution.variable_values, {k: v for k, v in taken.items() if v.sum() > trace})


def _total(values: Floats, parts: list[Ints]) -> Floats:
    """By slot. What belongs to no slot, as at the end of the horizon, goes with the last."""
    length = max(len(part) for part in parts)
    return np.asarray(sum(np.pad(values[part], (length - len(part), 0)) for part in parts))


def spec_rows(problem: Problem) -> Iterator[SpecRows]:
    case, tracking = problem.physical.case, problem.tracking
    for link in problem.physical.links:
        for limit in tracking.on_line[link.index]:
            own = getattr(link.line.spec.get(limit.name), _side(limit), None) == limit.value
            owner = ("lines", link.name) if own else ("products", case.outlets[link.to].product or "")
            key = (*owner, "spec", limit.name, _side(limit))
            yield SpecRows(key, limit, ("quality", link.name, limit_name(limit)), link.port, link.index)
    for tank, limits in tracking.at_end.items():
        for limit in limits:
            key = "products", case.tanks[tank].product or "", "spec", limit.name, _side(limit)
            yield SpecRows(key, limit, ("quality_left", tank, limit_name(limit)), tank, None)


def _side(limit: Limit) -> str:
    return "min" if limit.sign > 0 else "max"


def node_key(problem: Problem, node: str) -> Key:
    case = problem.physical.case
    return next(kind for kind in ("units", "mixers", "tanks", "outlets") if node in getattr(case, kind)), node


def slacks_by_key(model: SlotModel) -> dict[Key, list[Ints]]:
    """The model's slack variables, by the value of the case that they stretch."""
    problem = model.problem
    case, plant = problem.physical.case, problem.physical
    names: list[tuple[Key, Key]] = [(("sources", name, "rate"), ("supply", name)) for name in case.sources]
    names += [((*node_key(problem, name), "min_rate"), ("intake", name)) for name in plant.receivers]
    names += [((*each.key, each.sides[0]), (each.rule, *each.label)) for each in problem.volume_limits if each.key]
    names += [(each.key, ("runs", *each.label)) for each in problem.run_limits]
    names += [(each.key, (each.rule, *each.label)) for each in problem.stock_limits]
    names += [(rows.key, rows.name) for rows in spec_rows(problem)]
    names += [(("lines", link.name, "min_rate"), ("line_limits", link.name)) for link in plant.links]
    slacks: dict[Key, list[Ints]] = {}
    groups = slacks_by_rows(model)
    for key, name in (pair for pair in names if pair[1] in groups):
        slacks.setdefault(key, []).append(groups[name])
    return slacks


def slacks_by_rows(model: SlotModel) -> dict[Key, Ints]:
    """The model's slack variables, under the rule and equipment of their rows."""
    groups = by_equipment(group for group in model.program.variable_groups if group.rule.startswith("slack_"))
    return {(str(rule).removeprefix("slack_"), *key): each.ravel() for (rule, *key), each in groups.items()}


def pins_in_force(problem: Problem) -> list[int]:
    """The places in the case of the pins that touch the horizon."""
    case = problem.case
    periods = (dated_period(pin.during) for pin in case.pins)
    return [place for place, (start, end) in enumerate(periods) if end > case.start and start < case.end]
