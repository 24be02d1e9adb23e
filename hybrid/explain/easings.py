"""The limits of a case that could be eased, each with what that does to the rows of a lineup's LP."""

import math
from collections.abc import Iterator

import numpy as np
from attrs import frozen

from cases.quality_units import unit_after
from cases.solving.arrays import Floats, Ints
from cases.solving.primitives import Key
from hybrid import words
from hybrid.explain.densities import Weights
from hybrid.explain.elastic import line_rows, share_rows
from hybrid.explain.keys import SHARE, by_step, named, without_step
from hybrid.explain.specs import index_slope, spec_rows
from hybrid.explanation import MarginalValue
from hybrid.schedule.trace import Trace
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.names import by_equipment, parts_of
from lp_stage.solver.sensitivity import Easing

_SHARE_STEP = 0.01
_Shifts = dict[Key, list[tuple[Ints, Floats | float]]]
"""By value of the case, rows and how far one unit of easing shifts each."""


@frozen(eq=False)
class Easable:
    """A value of the case that could be eased. `change` words one `step` of that."""

    kind: str
    key: Key
    easing: Easing
    step: float
    unit: str
    change: str

    def worth(self, value: float, currency: str) -> MarginalValue:
        message = f"{self.change} is worth {words.number(value * self.step, 3)} {currency}."
        return MarginalValue(kind=self.kind, key=self.key, value=value, unit=self.unit, step=self.step, message=message)


class Easables:
    """Of one LP and its solution."""

    def __init__(self, model: SlotModel, values: Floats, trace: Trace) -> None:
        self._model, self._values, self._problem, self._plant = model, values, model.problem, model.problem.physical
        self._rows, self._weights = (
            by_equipment(model.program.row_groups),
            Weights(model.problem, model.frame.flows, trace),
        )
        self.step = min(1.0, _round_step(model.problem.typical_volume / 10))

    def __iter__(self) -> Iterator[Easable]:
        for kind in self._specs, self._shares, self._volumes, self._tankage, self._stocks, self._runs, self._rates:
            yield from kind()

    def _of_volume(self, kind: str, key: Key, easing: Easing, change: str = "") -> Easable:
        change = change or f"{'more' if key[-1] == 'max' else 'less'} on {named(self._plant.case, key)[0]}"
        change = f"{words.volume(self._plant, self.step)} {change}"
        return Easable(kind, key, easing, self.step, self._plant.labels.volume, change)

    def _volumes(self) -> Iterator[Easable]:
        plant = self._plant
        for limit in self._problem.volume_limits:
            most, least = (self._rows.get((f"{limit.rule}_{side}", *limit.label)) for side in ("max", "min"))
            if limit.rule == "orders" and most is not None:
                when = words.during(words.minute(plant, limit.start), words.minute(plant, limit.end))
                change = f"more demand at {limit.key[1]} {when}"
                yield self._of_volume("demand", (*limit.key, "max"), Easing(most), change)
            for side, rows, shift in (("max", most, 1.0), ("min", least, -1.0)) * (limit.rule == "quotas"):
                if rows is not None:
                    yield self._of_volume("quota", (*limit.key, side), Easing(rows, shift))

    def _tankage(self) -> Iterator[Easable]:
        for name, tank in self._plant.case.tanks.items():
            easing = Easing(tops=np.concatenate([self._model.level[n][1:] for n in self._problem.network.nodes(name)]))
            if tank.opening > tank.capacity:
                # Its level's top is its opening, and its capacity is in the rows that bring it back.
                recovery = next(each for each in self._problem.recoveries if each.label == (name,))
                groups = [g for g in self._model.program.row_groups if parts_of(g.title) == (recovery.rule, name)]
                if not (groups and recovery.stands):
                    continue
                easing = Easing(np.concatenate([group.numbers for group in groups]), -1.0)
            yield self._of_volume("tankage", ("tanks", name, "capacity"), easing, f"more capacity in tank {name}")

    def _stocks(self) -> Iterator[Easable]:
        limits, shifts = {(each.rule, *each.label): each for each in self._problem.stock_limits}, _Shifts()
        # A limit that holds for a while has a row for each event.
        for name, rows in self._rows.items():
            if limit := limits.get(name) or limits.get(name[:-1]):
                shifts.setdefault(limit.key, []).append((rows, -1.0))
        for key, easing in _easings(shifts):
            if key[2] == "safe":
                yield self._of_volume("safe_stock", key, easing)
            else:
                yield self._of_volume("final_stock", key, easing, f"less final stock of {key[1]}")

    def _runs(self) -> Iterator[Easable]:
        shifts = _Shifts()
        for key, name in line_rows(self._problem, "min_volume", "line_limits_min_volume"):
            if name in self._rows and not self._plant.case.lines[str(key[1])].volume_owed:
                shifts.setdefault(key, []).append((self._rows[name], -1.0))
        yield from (self._of_volume("min_volume", key, easing) for key, easing in _easings(shifts))

    def _rates(self) -> Iterator[Easable]:
        problem, plant, step = self._problem, self._plant, self.step
        unit, hours = plant.labels.rate, self._values[self._model.hours] / plant.labels.rate_hours
        more, shifts = f"{words.number(step)} {unit} more", _Shifts()
        for name, source in plant.case.sources.items():
            if source.cargoes is None and ("supply", name) in self._rows:
                easing = Easing(
                    self._rows["supply", name], hours * (problem.supply[name][self._model.frame.period] > 0)
                )
                key: Key = "sources", name, "max_rate" if source.rate is None else "rate"
                yield Easable("rate", key, easing, step, unit, f"{more} of {name} throughout")
        for limit in problem.rate_limits:
            rows = self._rows.get(("intake_max", *limit.label))
            if rows is not None and limit.key[1] not in problem.jetties:
                self._add_by_step(shifts, (*limit.key, *limit.sides[1]), rows, hours)
        for key, easing in _easings(shifts):
            yield Easable("rate", key, easing, step, unit, f"{more} on {named(plant.case, key)[0]}")

    def _shares(self) -> Iterator[Easable]:
        shifts = _Shifts()
        for key, name, limit in (each for each in share_rows(self._problem) if each[1] in self._rows):
            intake = self._values[self._model.volume[limit.lines]].sum(axis=0)
            shifts.setdefault(key, []).append((self._rows[name], -intake))
        for key, easing in _easings(shifts):
            change = f"{_SHARE_STEP:g} {'lower' if key[-1] == 'min' else 'higher'} on {named(self._plant.case, key)[0]}"
            yield Easable("share", key, easing, _SHARE_STEP, SHARE, change)

    def _specs(self) -> Iterator[Easable]:
        """Easing a limit shifts each of its rows in proportion to the volume or mass that the row is about."""
        problem, model, values, weights = self._problem, self._model, self._values, self._weights
        shifts, steps = _Shifts(), dict[Key, float]()
        for spec in (spec for spec in spec_rows(problem) if not spec.is_stated_twice):
            is_weighted, held = problem.physical.blending.weight(spec.limit.name), np.zeros(0)
            if spec.port in model.level:
                held = values[model.level[spec.port]] * (weights.held(spec.port) if is_weighted else 1.0)
            amounts = {spec.name[0]: held[-1:]}
            if spec.line is not None:
                carried = values[model.volume[spec.line]] * (weights.carried(spec.line) if is_weighted else 1.0)
                amounts = {spec.name[0]: carried, "quality_at_start": held[:-1], "quality_at_end": held[1:]}
            for rule, amount in amounts.items():
                if (rows := self._rows.get((rule, *spec.name[1:]))) is None:
                    continue
                for key in filter(None, (spec.key, spec.margin)):
                    self._add_by_step(shifts, key, rows, -index_slope(problem, spec.limit, 1.0) * amount)
                    # Small beside the limit, and beside how far from it the streams lie.
                    spread = 1 / index_slope(problem, spec.limit, weights.usual)
                    steps[key] = _round_step(min(abs(spec.limit.value) / 10 or math.inf, spread / 4))
        for key, easing in _easings(shifts):
            case, step, is_spec = self._plant.case, steps[without_step(key)], key[2] == "spec"
            step = step if is_spec else min(step, _round_step((case.mixers[str(key[1])].margins or {})[str(key[3])]))
            unit, way = unit_after(case, str(key[3])), "higher" if key[4:5] == ("max",) else "lower"
            size = "1 point" if step == 1 and not unit else f"{words.number(step)}{unit}"
            change = f"{size} {way} on {named(case, key)[0]}"
            yield Easable("spec" if is_spec else "margin", key, easing, step, str(key[3]), change)

    def _add_by_step(self, shifts: _Shifts, key: Key, rows: Ints, amounts: Floats) -> None:
        """A single row is about the end of the horizon."""
        for step, slots in by_step(self._plant, key, self._model.frame.flows.times):
            shifts.setdefault(step, []).append((rows, amounts * slots[-len(rows) :]))


def _easings(shifts: _Shifts) -> Iterator[tuple[Key, Easing]]:
    for key, parts in shifts.items():
        amounts = [np.broadcast_to(amount, rows.shape) for rows, amount in parts]
        yield key, Easing(np.concatenate([rows for rows, _ in parts]), np.concatenate(amounts))


def _round_step(most: float) -> float:
    return 10.0 ** math.floor(math.log10(most) + 1e-9)
