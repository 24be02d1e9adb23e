"""What limits the profit: the marginal values of one LP, on a valid schedule's lineup."""

import copy
import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from cases.quality_units import unit_after
from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from cases.solving.grid import Flows, frame_around, without_idle_events
from cases.solving.mixing import mix, off_spec
from cases.solving.primitives import Key
from cases.solving.problem import Problem
from hybrid import words
from hybrid.explain.densities import Densities
from hybrid.explain.elastic import SpecRows, fits, node_key, spec_rows
from hybrid.explain.levers import quota_name
from hybrid.explain.obstacles import index_slope
from hybrid.explain.orders import short_orders
from hybrid.explain.waiting import late_ships
from hybrid.explanation import Explanation, MarginalValue
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.schedule.verdict import Verdict
from hybrid.search.transfers import to_flows
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.solver.names import by_equipment
from lp_stage.solver.sensitivity import Easing, Sensitivity
from lp_stage.stage import linearised

_MOST_ROUNDS = 4
_NEAR = 1e-4
"""The scaled margin by which a spec may be missed, for the LP's blends to count as true."""
_SECONDS_PER_TRANSFER, _GRACE_SECONDS = 3e-4, 0.2
"""A replay cannot be stopped, so it is begun only if it should end no later than that after the deadline."""


@frozen(eq=False)
class _Limit:
    """A value of the case that could be eased. `change` words one `step` of that."""

    kind: str
    key: Key
    easing: Easing
    step: float
    unit: str
    change: str

    def worth(self, value: float) -> MarginalValue:
        message = f"{self.change} is worth {words.number(value * self.step, 3)}."
        return MarginalValue(kind=self.kind, key=self.key, value=value, unit=self.unit, step=self.step, message=message)


def explain_schedule(problem: Problem, schedule: Schedule, budget: Budget) -> Explanation:
    if len(schedule.transfers) * _SECONDS_PER_TRANSFER > budget.left + _GRACE_SECONDS:
        return Explanation(outcome="valid", skipped=True)
    verdict = replay(problem.physical, schedule)
    values = None if budget.spent else _marginal_values(problem, schedule, verdict, budget)
    return Explanation(
        outcome="valid",
        short_orders=tuple(short_orders(problem, verdict)),
        late_ships=tuple(sorted(late_ships(problem, verdict), key=lambda ship: -ship.demurrage)),
        marginal_values=tuple(sorted(values or (), key=lambda each: -each.value * each.step)),
        priced=values is not None,
    )


def _marginal_values(
    problem: Problem, schedule: Schedule, verdict: Verdict, budget: Budget
) -> list[MarginalValue] | None:
    """If time runs out part of the way, those that promised most."""
    if (optimum := _optimum(problem, schedule, verdict.profit, budget)) is None:
        return None
    model, lp, values = optimum
    step = min(1.0, _round_step(problem.typical_volume / 10))
    rows = by_equipment(model.program.row_groups)
    limits = [
        *_specs(model, rows, values, verdict),
        *_volumes(model, rows, step),
        *_tankage(model, step),
        *_stocks(model, rows, step),
        *_rates(model, rows, values[model.hours], step),
    ]
    promised = {limit: lp.at_most(limit.easing) * limit.step for limit in limits if not budget.spent}
    if len(promised) < len(limits):
        return None
    trifle, found = 1e-5 * problem.typical_price * step, list[MarginalValue]()
    for limit in sorted((limit for limit in limits if promised[limit] > trifle), key=lambda limit: -promised[limit]):
        if (value := lp.gain(limit.easing)) is None:
            return found or None
        if value * limit.step > trifle:
            found.append(limit.worth(value))
    return found


def _optimum(
    problem: Problem, schedule: Schedule, profit: float, budget: Budget
) -> tuple[SlotModel, Sensitivity, Floats] | None:
    """The lineup's LP, solved. If it gains by blends that true mixing does not bear out, it is built again there."""
    flows = to_flows(problem, schedule)
    flows = flows if problem.tracking.drifts else without_idle_events(problem, flows)
    trifle = 1e-3 * max(abs(profit), problem.typical_price * problem.typical_volume)
    for _ in range(_MOST_ROUNDS):
        if not fits(problem, flows.times, budget):
            return None
        model = _lineup_model(problem, flows)
        lp = _solved(model, budget)
        if (values := lp.solution.values) is None:
            return None
        flows = evolve(model.flows(values), times=flows.times)
        if abs(lp.solution.objective - profit) <= trifle or off_spec(problem, flows, mix(problem, flows))[1] <= _NEAR:
            return model, lp, values
        profit = lp.solution.objective
    return None


def _lineup_model(problem: Problem, flows: Flows) -> SlotModel:
    stated = copy.copy(problem)
    # A top rate that only repeats a limit of the line's ends must not hold back the easing of that limit.
    own = [math.inf if link.line.max_rate is None else link.line.max_rate for link in problem.links]
    stated.top = np.minimum(1.01 * problem.top, np.array(own)[:, None])
    stated.damping, stated.run_penalty = 1.0, 0.0
    # No small change moves an event by a whole step.
    frame = frame_around(problem, flows, reach=0.0 if problem.physical.case.step else math.inf)
    return linearised(stated, frame, mix(problem, flows))


def _solved(model: SlotModel, budget: Budget) -> Sensitivity:
    """With no rule giving way, or failing that, by no more than the schedule's rounding."""
    program = model.program
    slack = np.concatenate([each.ravel() for each in model.slacks])
    allowed = program.upper[slack]
    program.upper[slack] = 0.0
    if (firm := Sensitivity(program, budget)).solution.values is not None or budget.spent:
        return firm
    program.upper[slack] = allowed
    values = highs.solve(program, budget).values
    if values is None or values[slack].sum() > 1e-6 * model.problem.typical_volume:
        return firm
    program.lower[slack] = program.upper[slack] = values[slack]
    return Sensitivity(program, budget)


def _round_step(most: float) -> float:
    return 10.0 ** math.floor(math.log10(most) + 1e-9)


def _of_volume(model: SlotModel, kind: str, key: Key, easing: Easing, step: float, change: str) -> _Limit:
    plant = model.problem.physical
    return _Limit(kind, key, easing, step, plant.labels.volume, f"{words.volume(plant, step)} {change}")


def _volumes(model: SlotModel, rows: dict[Key, Ints], step: float) -> Iterator[_Limit]:
    plant = model.problem.physical
    for limit in model.problem.volume_limits:
        most, least = (rows.get((f"{limit.rule}_{side}", *limit.label)) for side in ("max", "min"))
        if limit.rule == "orders" and most is not None:
            when = words.during(words.minute(plant, limit.start), words.minute(plant, limit.end))
            change = f"more demand at {limit.label[0]} {when}"
            yield _of_volume(model, "demand", (*limit.key, "max"), Easing(most), step, change)
        for side, row, shift, way in (("max", most, 1.0, "more"), ("min", least, -1.0, "less")) * (
            limit.rule == "quotas"
        ):
            if row is not None:
                change = f"{way} on the {side} of {quota_name(plant.case, limit.key[1])}"
                yield _of_volume(model, "quota", (*limit.key, side), Easing(row, shift), step, change)


def _tankage(model: SlotModel, step: float) -> Iterator[_Limit]:
    for tank, level in model.level.items():
        key, easing = ("tanks", tank, "capacity"), Easing(tops=level[1:])
        yield _of_volume(model, "tankage", key, easing, step, f"more capacity in tank {tank}")


def _stocks(model: SlotModel, rows: dict[Key, Ints], step: float) -> Iterator[_Limit]:
    for limit in (limit for limit in model.problem.stock_limits if limit.price is None):
        easing = Easing(rows[limit.rule, *limit.label], -1.0)
        yield _of_volume(model, "final_stock", limit.key, easing, step, f"less final stock of {limit.label[0]}")


def _rates(model: SlotModel, rows: dict[Key, Ints], hours: Floats, step: float) -> Iterator[_Limit]:
    problem, plant = model.problem, model.problem.physical
    unit, hours = plant.labels.rate, hours / plant.labels.rate_hours
    more, none = f"{words.number(step)} {unit} more", np.full(len(hours), -1)
    for name, source in ((name, source) for name, source in plant.case.sources.items() if source.cargoes is None):
        easing = Easing(rows.get(("supply", name), none), hours * (problem.supply[name][model.frame.period] > 0))
        key: Key = "sources", name, "max_rate" if source.rate is None else "rate"
        yield _Limit("rate", key, easing, step, unit, f"{more} of {name} throughout")
    for name, node in plant.receivers.items():
        if node.max_rate is not None and name not in problem.jetties:
            easing, key = Easing(rows.get(("intake_max", name), none), hours), (*node_key(problem, name), "max_rate")
            yield _Limit("rate", key, easing, step, unit, f"{more} on the max_rate of {name}")


def _specs(model: SlotModel, rows: dict[Key, Ints], values: Floats, verdict: Verdict) -> Iterator[_Limit]:
    """Easing a limit shifts each of its rows in proportion to the volume or mass that the row is about."""
    problem = model.problem
    shifts: dict[Key, list[tuple[Ints, Floats]]] = {}
    steps: dict[Key, float] = {}
    densities = Densities(problem, model.frame.flows, verdict.trace)
    for spec in (spec for spec in spec_rows(problem) if not _is_stated_twice(problem, spec)):
        by_mass = problem.physical.blending.by_mass(spec.limit.name)
        held = np.zeros(0)
        if spec.port in model.level:
            held = values[model.level[spec.port]] * (densities.held(spec.port) if by_mass else 1.0)
        if spec.line is None:
            amount = held[-1:]
        else:
            amount = values[model.volume[spec.line]] * (densities.carried(spec.line) if by_mass else 1.0)
        amounts = {spec.name[0]: amount}
        if spec.line is not None:
            amounts |= {"quality_at_start": held[:-1], "quality_at_end": held[1:]}
        pairs = [(rows[name], each) for rule, each in amounts.items() if (name := (rule, *spec.name[1:])) in rows]
        if pairs:
            slope = index_slope(problem, spec.limit, 1.0)
            shifts.setdefault(spec.key, []).extend((numbers, -slope * each) for numbers, each in pairs)
            # Small beside the limit, and beside how far from it the streams lie.
            spread = 1 / index_slope(problem, spec.limit, densities.usual)
            steps[spec.key] = _round_step(min(abs(spec.limit.value) / 10 or math.inf, spread / 4))
    for key, parts in shifts.items():
        easing, step = Easing(*map(np.concatenate, zip(*parts, strict=True))), steps[key]
        unit, way = unit_after(problem.case, str(key[3])), "lower" if key[-1] == "min" else "higher"
        size = "1 point" if step == 1 and not unit else f"{words.number(step)}{unit}"
        yield _Limit("spec", key, easing, step, str(key[3]), f"{size} {way} on the {key[3]} {key[4]} of {key[1]}")


def _is_stated_twice(problem: Problem, spec: SpecRows) -> bool:
    """Whether a line and its outlet have the same limit, so that easing one of them leaves it as it is."""
    specs = [] if spec.line is None else problem.physical.specs_on(problem.physical.links[spec.line])
    return sum(getattr(each.get(spec.limit.name), str(spec.key[-1]), None) == spec.limit.value for each in specs) > 1
