"""The variables of the slot model. With the lineup fixed it is the LP; with part of it free, the MILP."""

from collections.abc import Callable, Sequence

import numpy as np

from cases.solving.arrays import Bundles, Floats, Ints, Mask, ranges
from cases.solving.grid import Flows, Frame
from cases.solving.mixing import levels
from cases.solving.primitives import VolumeLimit
from cases.solving.problem import Problem
from lp_stage.solver.names import Labels, Name, parts_of
from lp_stage.solver.program import Program, Term
from lp_stage.solver.units import Units


class SlotModel:
    """Event times, the lineup, volumes and levels. With a `penalty` per m³, the rules that can give way are soft."""

    def __init__(
        self,
        problem: Problem,
        frame: Frame,
        penalty: float | None = None,
        least_slot: float = 0.0,
        by_gauges: bool = False,
    ) -> None:
        self.problem, self.frame = problem, frame
        self.penalty = None if penalty is None else penalty * (problem.dearest_price / problem.typical_price)
        """Raised with any price far beyond the typical, or it would pay to break a rule."""
        self.program = program = Program(Units.suiting(problem.typical_volume, problem.typical_price))
        self.line_names = lines = [link.name for link in problem.links]
        self.everywhere = np.ones(frame.slots, dtype=bool)
        self.last_slot = np.arange(frame.slots) == frame.slots - 1
        self.judged = ~frame.frozen if penalty is None else self.everywhere
        """Slots in which the soft rules are stated: frozen ones too, so that what they break is counted."""
        self.top, self.middles = problem.top[:, frame.period], np.array(problem.midpoints)[frame.period]
        self.most = np.minimum(
            self.top * frame.longest, np.where(problem.unlimited, 2 * problem.one_transfer, np.inf)[:, None]
        )
        """No less than what a line carries in a slot in which it is lined up."""
        self.by_line: list[tuple[int, Ints]] = []
        """Variables, other than its volumes, that go with a line where a relaxation is split."""
        self.followers: list[Ints] = []
        """Variables that are best at the least value that the lineup allows."""
        self.slacks: list[Ints] = []
        self._blamed: list[tuple[Sequence[Ints], Mask | None]] = []
        shape, slots = frame.may.shape, (frame.slots,)

        self.time = program.variables("time", (frame.slots + 1,), frame.earliest, frame.latest, sized=False)
        least = np.maximum(frame.shortest, np.minimum(least_slot, frame.longest))
        self.hours = program.variables("hours", slots, least, frame.longest, sized=False)
        program.rows("event_order", self.everywhere, [(1, self.hours), (-1, self.time[1:]), (1, self.time[:-1])], 0, 0)

        self.implied = frame.free & problem.costless[:, None] & by_gauges
        """Where a line needs no binary of its own: whether its tanks receive or send decides if it may flow."""
        self.on = program.variables("on", shape, frame.must, frame.may, integer=~self.implied, labels=lines)
        self.was_on = np.column_stack([np.where(problem.under_way, program.one, program.zero), self.on])
        """At each event, whether the line was in use just before."""
        self.next_on = np.column_stack([self.on, np.full(len(lines), program.zero)])
        """At each event, whether the line is in use just after."""

        kept = frame.flows.volume * frame.frozen
        in_all = np.where(problem.unlimited, 2 * np.maximum(problem.reach.carried, problem.one_transfer), np.inf)
        most = np.where(frame.pooled, np.minimum(self.top * frame.longest, in_all[:, None]), self.most * frame.flowing)
        most = np.where(frame.frozen, kept, most)
        margin = self.price(problem.margin[:, frame.period])
        self.volume = program.variables("volume", shape, kept, most, margin, labels=lines)
        self.past = int(np.argmin(frame.frozen))
        """How many slots lie before the first whose volumes may change."""
        self.levels = self._levels()
        self.level = dict(zip(problem.case.tanks, self.levels, strict=True))

    def _levels(self) -> Ints:
        problem, tanks, events = self.problem, self.problem.case.tanks, self.frame.slots + 1
        # A top that cannot be reached stays out of reach, so that the tank never counts as full.
        ends = [(t.heel, min(t.capacity, 2 * problem.capacity[n] + problem.typical_volume)) for n, t in tanks.items()]
        low, high = np.repeat(np.array(ends, dtype=float).reshape(-1, 2).T[:, :, None], events, axis=2)
        known = np.array(list(levels(problem, self.frame.flows).values())).reshape(-1, events)
        # Frozen flows may take a level a trace past a limit, by rounding.
        nearly = np.append(False, self.frame.frozen) & (
            np.abs(known - known.clip(low, high)) < 1e-7 * problem.typical_volume
        )
        low, high = np.where(nearly, [np.minimum(low, known), np.maximum(high, known)], [low, high])
        low[:, : self.past + 1] = high[:, : self.past + 1] = known[:, : self.past + 1]
        return self.program.variables("level", low.shape, low, high, labels=list(tanks))

    def price(self, stated: Floats | float) -> Floats | float:
        """A price per m³ as this model counts it. With soft rules, none may outweigh the penalty."""
        return stated if self.penalty is None else self.problem.damped(stated)

    def pace(self, lines: Ints) -> Floats:
        """By slot, the least hours that a m³ takes on each of these lines; 0 where it can carry next to nothing."""
        top = self.top[lines]
        return np.divide(1.0, top, out=np.zeros(top.shape), where=top > 1e-7 * self.problem.typical_volume)

    def open_hours(self, lines: Bundles) -> Floats:
        """By bundle and slot, the most hours in which one of its lines can flow."""
        return np.tile(self.frame.longest, (len(lines.lists), 1))

    def slots_of(self, start: Floats, end: Floats) -> tuple[Ints, Ints]:
        """The first slot between each two fixed events, and the one after the last."""
        return np.searchsorted(self.middles, start), np.searchsorted(self.middles, end)

    def carried(self, limits: list[VolumeLimit]) -> tuple[Ints, Ints]:
        """The places of limits, and the variables that add up to what each one's lines carry in its time."""
        lines = Bundles([limit.lines for limit in limits])
        first, after = self.slots_of(*np.array([(limit.start, limit.end) for limit in limits]).T)
        member, slot = ranges(first[lines.owner], after[lines.owner])
        return lines.owner[member], self.volume[lines.members[member], slot]

    def could_be(self, variables: Ints) -> Mask:
        """Whether each of these binaries can be 1."""
        return self.program.upper[variables] > 0

    def must_be(self, variables: Ints) -> Mask:
        return self.program.lower[variables] > 0

    def slack(self, name: Name, lines: Ints, during: Mask) -> list[Term]:
        """A priced slack for one row, which is blamed on these lines and slots."""
        return self.slack_each(name, np.ones(1, dtype=bool), [lines], during=during[None])

    def slack_each(
        self,
        name: Name,
        where: Mask,
        blamed: Sequence[Ints],
        labels: Labels = None,
        weight: float = 1.0,
        during: Mask | None = None,
    ) -> list[Term]:
        """A priced slack for rows, in m³. There is none if the rules are hard.

        For each place on the first axis, it is `blamed` on some lines; and on the slots `during`, if it has no slot.
        """
        if self.penalty is None:
            return []
        rule, *key = parts_of(name)
        upper = np.where(where, np.inf, 0)
        upper = upper if during is None else upper[..., None]
        slack = self.program.variables(
            (f"slack_{rule}", *key), upper.shape, upper=upper, profit=-self.penalty * weight, labels=labels
        )
        self.slacks.append(slack)
        self._blamed.append((blamed, during))
        return [(1.0, slack if during is None else slack[..., 0])]

    def flows(self, values: Floats) -> Flows:
        on = np.where(self.implied, values[self.volume] > 1e-5 * self.problem.typical_volume, values[self.on] > 0.5)
        times = np.maximum.accumulate(np.clip(values[self.time], self.frame.earliest, self.frame.latest))
        if step := self.problem.case.step:
            times = np.where(self.frame.earliest < self.frame.latest, step * np.round(times / step), times)
        return Flows(times, on, np.maximum(values[self.volume], 0.0) * (on | self.frame.pooled | self.frame.automatic))

    def objective_and_violations(self, values: Floats) -> tuple[float, Floats]:
        """The objective without the penalties, and the slack that is blamed on each line in each slot."""
        unpenalised, violations = values.copy(), np.zeros(self.on.shape)
        for slack, (blamed, during) in zip(self.slacks, self._blamed, strict=True):
            unpenalised[slack], taken = 0.0, values[slack]
            taken[taken <= 1e-9 * self.problem.typical_volume] = 0.0
            for place in np.flatnonzero(taken.any(axis=tuple(range(1, taken.ndim)))).tolist():
                by_slot = taken[place].reshape(-1, taken.shape[-1]).sum(axis=0)
                if during is not None:
                    slots = during[place] if during[place].any() else self.everywhere
                    by_slot = by_slot * slots / slots.sum()
                lines = blamed[place] if len(blamed[place]) else np.arange(len(violations))
                violations[lines] += by_slot / max(len(lines), 1)
        return float(self.program.profit @ unpenalised), violations


Aim = Callable[[SlotModel], None]
"""Changes the objective of a model that is otherwise complete."""
