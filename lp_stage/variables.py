"""The variables of the slot model. With the lineup fixed it is the LP; with part of it free, the MILP."""

import numpy as np
from numpy.typing import ArrayLike

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.grid import Flows, Frame
from cases.solving.mixing import levels
from cases.solving.problem import Problem
from lp_stage.program import Name, Program, Term, parts_of
from lp_stage.units import Units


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
        self.reaches_end = bool(frame.flows.times[-1] == problem.plant.horizon)
        self.top, self.middles = problem.top[:, frame.period], np.array(problem.midpoints)[frame.period]
        self.most = np.minimum(
            self.top * frame.longest, np.where(problem.unlimited, 2 * problem.one_transfer, np.inf)[:, None]
        )
        """No less than what a line carries in a slot in which it is lined up."""
        self.tracers: dict[int, Ints] = {}
        self.slack: list[Ints] = []
        self._blamed: list[tuple[Ints | None, Mask | None]] = []
        self.priced: dict[tuple[str, ...], Ints] = {}
        """Rows whose marginal values mean something to a scheduler."""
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
        most = np.where(frame.pooled, np.minimum(self.top * frame.longest, in_all[:, None]), self.most * frame.may)
        most = np.where(frame.frozen, kept, most)
        margin = self.price(problem.margin[:, frame.period])
        self.volume = program.variables("volume", shape, kept, most, margin, labels=lines)
        self.level: dict[str, Ints] = {}
        known, past = levels(problem, frame.flows), int(np.argmin(frame.frozen)) + 1
        for name, tank in problem.case.tanks.items():
            # A top that cannot be reached stays out of reach, so that the tank never counts as full.
            top = min(tank.capacity, 2 * problem.capacity[name] + problem.typical_volume)
            low, high = np.full(frame.slots + 1, float(tank.heel)), np.full(frame.slots + 1, float(top))
            low[:past] = high[:past] = known[name][:past]
            self.level[name] = program.variables(("level", name), low.shape, low, high)

    def price(self, stated: Floats | float) -> Floats | float:
        """A price per m³ as this model counts it. With soft rules, none may outweigh the penalty."""
        return stated if self.penalty is None else self.problem.tempered(stated)

    def pace(self, lines: Ints) -> Floats:
        """By slot, the least hours that a m³ takes on each of these lines; 0 where it can carry next to nothing."""
        top = self.top[lines]
        return np.divide(1.0, top, out=np.zeros(top.shape), where=top > 1e-7 * self.problem.typical_volume)

    def could_be(self, variables: Ints) -> Mask:
        """Whether each of these binaries can be 1."""
        return self.program.upper[variables] > 0

    def must_be(self, variables: Ints) -> Mask:
        return self.program.lower[variables] > 0

    def give(
        self, name: Name, where: Mask, lines: Ints | None, weight: ArrayLike = 1.0, during: Mask | None = None
    ) -> list[Term]:
        """A priced slack for rows, in m³. There is none if the rules are hard.

        It is blamed on the `lines`, unless the rows run over lines; and on the slots `during`, if it is one row.
        """
        if self.penalty is None:
            return []
        cost = -self.penalty * np.asarray(weight)
        rule, *key = parts_of(name)
        slack = self.program.variables(
            (f"slack_{rule}", *key), where.shape, upper=np.where(where, np.inf, 0), profit=cost
        )
        self.slack.append(slack)
        self._blamed.append((lines, during))
        return [(1.0, slack)]

    def flows(self, values: Floats) -> Flows:
        on = np.where(self.implied, values[self.volume] > 1e-5 * self.problem.typical_volume, values[self.on] > 0.5)
        times = np.maximum.accumulate(np.clip(values[self.time], self.frame.earliest, self.frame.latest))
        if step := self.problem.case.step:
            times = np.where(self.frame.earliest < self.frame.latest, step * np.round(times / step), times)
        return Flows(times, on, np.maximum(values[self.volume], 0.0) * (on | self.frame.pooled))

    def profit_and_strain(self, values: Floats) -> tuple[float, Floats]:
        """The objective without the penalties, and the slack that is blamed on each line in each slot."""
        unpenalised, strain = values.copy(), np.zeros(self.on.shape)
        for slack, (lines, during) in zip(self.slack, self._blamed, strict=True):
            unpenalised[slack] = 0.0
            taken = np.where(values[slack] > 1e-9 * self.problem.typical_volume, values[slack], 0.0)
            if not taken.any():
                continue
            if during is not None:
                taken = taken * (during / during.sum() if during.any() else 1 / len(during))
            if lines is None:
                strain += taken
            else:
                lines = lines if len(lines) else np.arange(len(strain))
                strain[lines] += taken / len(lines)
        return float(self.program.profit @ unpenalised), strain
