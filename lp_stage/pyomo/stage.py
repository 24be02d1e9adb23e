"""The Pyomo model of a lineup, which the last stage of a run solves, and which a user may change and solve."""

from typing import Any

import numpy as np
from attrs import evolve
from pyomo.core import Constraint, NonNegativeReals, Objective, Var, maximize, value
from pyomo.repn import generate_standard_repn

from cases.solving.arrays import Floats
from cases.solving.budget import Budget
from cases.solving.grid import Flows, Frame, frame_around
from cases.solving.mixing import mix, off_spec
from cases.solving.problem import SHORTEST_SLOT, Problem
from lp_stage.pyomo import link
from lp_stage.pyomo.model import pyomo_model, restate, values_of, variables_of
from lp_stage.quality.tracers import add_tangent_quality
from lp_stage.rules.flow_rules import has_own_top
from lp_stage.rules.formulation import formulate
from lp_stage.rules.variables import SlotModel
from lp_stage.stage import ON_SPEC, blended

_ROUNDS, _RISE = 30, 2.0
_LOW_PRICE, _PRICES_FROM_THE_SCHEDULE = 1e-4, (1e-2, 0.1, 10.0)
"""What a move costs at first, as a share of the objective's largest coefficient."""
_CLOSE, _TOLERANCE = 1e-3, 1e-4
_ON_THE_TANGENT = {
    *("quality", "quality_tangent", "quality_at_start", "quality_at_end", "quality_left"),
    *(f"quality_{place}{side}" for place in ("held", "sent") for side in ("", "_least", "_most")),
}
"""The rules whose rows depend on the flows about which mixing is made linear."""


class LineupLp:
    """The LP of one lineup with hard rules and the true profit, and the way back from its Pyomo model."""

    def __init__(self, problem: Problem, flows: Flows, reach: Floats | float = np.inf) -> None:
        """Each free event may move by `reach` hours."""
        self.problem = problem
        # Whole steps would make it a MILP, which has no duals.
        self._frame = frame_around(problem, flows, reach=0.0 if problem.case.step else reach)
        self.slots = self._rules(self._frame)
        self.variables_before_quality, self.rows_before_quality = self.slots.program.size, self.slots.program.row_count
        self._quality = add_tangent_quality(self.slots, mix(problem, flows))
        self.variable_count = self.slots.program.size

    def __deepcopy__(self, _: object) -> "LineupLp":
        """It never changes, so a model's clones can share it."""
        return self

    @property
    def is_contradictory(self) -> bool:
        """Whether the lineup itself breaks a rule, whatever the times and volumes."""
        return self.slots.program.matrix().contradictory

    def model(self, loaded: bool = True) -> Any:
        """If `loaded`, its variables hold the lineup's own flows."""
        return pyomo_model(self.slots, self._values() if loaded else None)[0]

    def flows(self, model: Any) -> Flows:
        program = self.slots.program
        return self.slots.flows(values_of(variables_of(model, program), program))

    def unmet(self, model: Any) -> list[str]:
        """The added constraints, and the bounds, that the model's values break."""
        own = {name for group in self.slots.program.row_groups for name in (group.rule, f"{group.rule}_balance")}
        rows = model.component_data_objects(Constraint, active=True)
        added = [(row, row.body) for row in rows if row.parent_component().name not in own]
        bounded = [(variable, variable) for variable in model.component_data_objects(Var) if variable.value is not None]
        return [each.name for each, body in (*added, *bounded) if not _is_within(value(body, exception=False), each)]

    def made_exact(self, model: Any, budget: Budget) -> Flows | None:
        """The best flows with exact mixing, by the model's own objective and constraints, that a few starts reach."""
        [objective] = model.component_data_objects(Objective, active=True)
        hoped, found = -int(objective.sense) * value(objective), list[tuple[float, Flows]]()
        starts = [(self.flows(model), _LOW_PRICE), *((self._frame.flows, price) for price in _PRICES_FROM_THE_SCHEDULE)]
        for flows, price in starts:
            found += filter(None, [self._newton(model.clone(), flows, price, budget)])
            if found and found[-1][0] >= hoped - _CLOSE * abs(hoped):
                break
        return max(found, key=lambda pair: pair[0])[1] if found else None

    def _newton(self, work: Any, flows: Flows, price: float, budget: Budget) -> tuple[float, Flows] | None:
        """Solves about the last flows until mixing is exact, with moves ever dearer. Gives the objective, maximised."""
        [objective] = work.component_data_objects(Objective, active=True)
        price *= max(map(abs, generate_standard_repn(objective.expr, quadratic=False).linear_coefs), default=1.0)
        lines, slots = np.nonzero(blended(self.problem)[:, None] & self._frame.flowing)
        volumes = [work.volume[self.slots.line_names[k], slot] for k, slot in zip(lines, slots.tolist(), strict=True)]
        work.newton_move = moves = Var(range(len(volumes)), (1, -1), within=NonNegativeReals)
        gain, objective.sense = -int(objective.sense) * objective.expr, maximize
        for _ in range(_ROUNDS):
            restate(work, self._stated(self.about(flows)), _ON_THE_TANGENT.__contains__)
            centre = flows.volume[lines, slots].tolist()
            work.del_component("newton_step")
            steps = {n: (volume - moves[n, 1] + moves[n, -1], centre[n]) for n, volume in enumerate(volumes)}
            work.newton_step = Constraint(range(len(volumes)), rule=steps)
            objective.expr, price = gain - price * sum(moves.values()), price * _RISE
            if not link.solve(work, budget, self.slots.program.units):
                return None
            flows = self.flows(work)
            placed = self.about(flows).flows
            if off_spec(self.problem, placed, mix(self.problem, placed))[1] <= ON_SPEC:
                return value(gain), flows
        return None

    def about(self, flows: Flows) -> Frame:
        """The frame keeps its times, which say in which period each slot lies."""
        return evolve(self._frame, flows=evolve(flows, times=self._frame.flows.times))

    def _stated(self, frame: Frame) -> SlotModel:
        return add_tangent_quality(self._rules(frame), mix(self.problem, frame.flows)).model

    def _rules(self, frame: Frame) -> SlotModel:
        slots = formulate(self.problem, frame, least_slot=min(SHORTEST_SLOT, float(frame.flows.hours.min())))
        # A bound that only repeats a node's limit would take that constraint's dual.
        slots.program.upper[slots.volume[~has_own_top(slots)]] *= 2
        return slots

    def _values(self) -> Floats:
        """Every variable at the lineup's own flows."""
        slots, quality, flows, mixture = self.slots, self._quality, self._frame.flows, self._quality.mixture
        assert mixture is not None
        matrix, program = slots.program.matrix(whole=True), slots.program
        values = np.where(program.lower < program.upper, np.nan, program.lower)
        values[slots.time], values[slots.hours], values[slots.volume] = flows.times, flows.hours, flows.volume
        for tank, level in slots.level.items():
            values[level] = mixture.level[tank]
        for tank, content in quality.content.items():
            values[content] = mixture.content[tank] * mixture.level[tank]
        for each in (k for k in self.problem.links if k.port in self.problem.tracking.carried):
            values[quality.flow[each.index][1]] = mixture.sent[each.port] * flows.volume[each.index]
        # The rest, such as shortfalls, each go as far as their own rows let them in the direction that pays.
        live, entries = values[matrix.columns], matrix.entries.tocsc()
        activity = entries @ np.nan_to_num(live)
        for column in np.flatnonzero(np.isnan(live)):
            span, pays = slice(*entries.indptr[column : column + 2]), matrix.profit[column] > 0
            rows, weights = entries.indices[span], entries.data[span]
            limits = np.where((weights > 0) == pays, matrix.row_upper[rows], matrix.row_lower[rows])
            reach = (limits - activity[rows]) / weights
            live[column] = reach.min(initial=matrix.upper[column]) if pays else reach.max(initial=matrix.lower[column])
        values[matrix.columns] = live
        return np.asarray(values)


def _is_within(amount: float | None, limited: Any) -> bool:
    if amount is None:
        return False
    slack = _TOLERANCE * max(abs(amount), 1.0)
    return (limited.lb is None or amount >= limited.lb - slack) and (limited.ub is None or amount <= limited.ub + slack)
