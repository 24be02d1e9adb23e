"""The order of ships at each berth: CP-SAT places an interval for each, for the least demurrage.

The plan is in continuous time, and sees each group of tanks as one stock. The lineup of the tanks then follows it.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from attrs import frozen
from ortools.sat.python import cp_model

from cases.solving.budget import Budget
from cases.solving.edits import runs_of
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.sections import grouped, pools
from cases.solving.ships import Berthing, Ship
from cp_stage.solver import solve_within

_TICKS = 10
"""In an hour."""
_PARTS = 1000
"""In a typical batch."""
_SHORTAGE = 3.0
"""Typical prices for each m³ of stock or of room that a ship lacks."""


@frozen(kw_only=True)
class SafetyMargins:
    """What a plan keeps in hand for the tanks' own rules."""

    spare_time: float
    """A share of each ship's time at its top rate."""
    spare_stock: float
    """A share of the tanks' room, at the top and at the bottom."""
    for_profit: bool
    """If not, a ship that need not be served is served only to make room."""
    seed: int = 0


@frozen(eq=False)
class _Call:
    ship: Ship
    volume: float
    start: cp_model.IntVar
    ticks: int
    served: cp_model.IntVar

    @property
    def end(self) -> cp_model.LinearExpr:
        return self.start + self.ticks


def plan_berths(problem: Problem, pooled: Flows, safety: SafetyMargins, budget: Budget) -> dict[int, Berthing]:
    """By their lines, the ships that are served in one stretch. `pooled` gives their volumes and the other flows."""
    model = _BerthModel(problem, pooled, safety)
    solver = cp_model.CpSolver()
    solver.parameters.random_seed = safety.seed
    if not model.calls or solve_within(solver, model.cp, budget) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {}
    return {
        call.ship.line: Berthing(solver.value(call.start) / _TICKS, solver.value(call.end) / _TICKS, call.volume)
        if solver.value(call.served)
        else Berthing(0.0, 0.0, 0.0)
        for call in model.calls
    }


class _BerthModel:
    def __init__(self, problem: Problem, pooled: Flows, safety: SafetyMargins) -> None:
        self.problem, self.pooled, self.safety, self.cp = problem, pooled, safety, cp_model.CpModel()
        self.costs: list[cp_model.LinearExpr] = []
        self.calls = [call for ship in problem.ships if ship.unbroken and (call := self._call(ship))]
        self._one_at_a_time()
        for calls, tanks in grouped((call, self._tanks(call.ship)) for call in self.calls):
            if tanks:
                self._stock(calls, sorted(tanks))
        self.cp.minimize(sum(self.costs))

    def _call(self, ship: Ship) -> _Call | None:
        """None for a ship that has no time. A cargo that the pooled flows take only in part outlasts the horizon."""
        problem, cp = self.problem, self.cp
        volume = float(np.clip(self.pooled.volume[ship.line].sum(), ship.least, ship.most))
        stays = [
            (math.ceil(problem.events[first] * _TICKS), math.floor(problem.events[last] * _TICKS))
            for _, first, last in runs_of(problem.usable[[ship.line]])
        ]
        top, longest = problem.top[ship.line].max(), max((end - start for start, end in stays), default=0)
        if not longest or not top:
            return None
        is_wanted = volume > 1e-6 * problem.typical_volume
        volume = ship.most if ship.is_cargo and not is_wanted else volume
        volume = max(min(volume, top * longest / _TICKS), ship.least)
        shortest = max(min(problem.links[line].line.min_run for line in ship.hoses), 2 * problem.shortest_run)
        ticks = min(math.ceil(max(volume / top * (1 + self.safety.spare_time), shortest, 1e-9) * _TICKS), longest)
        starts = [[start, start if ship.under_way else end - ticks] for start, end in stays if end - start >= ticks]
        if ship.is_cargo and volume < ship.most * (1 - 1e-6) and not ship.under_way:
            starts = [[starts[-1][1]] * 2]
        start = cp.new_int_var_from_domain(cp_model.Domain.from_intervals(starts[: 1 if ship.under_way else None]), "")
        is_firm = ship.least > 0 or (ship.is_cargo and ship.under_way)
        call = _Call(ship, volume, start, ticks, cp.new_int_var(int(is_firm), int(is_firm or volume > 0), ""))
        self._price(call, is_wanted and self.safety.for_profit)
        return call

    def _price(self, call: _Call, is_wanted: bool) -> None:
        problem, ship, horizon = self.problem, call.ship, math.ceil(self.problem.plant.horizon * _TICKS)
        usable = problem.usable[ship.line]
        margin = problem.margin[ship.line, usable].mean() + problem.margin[ship.hoses][:, usable].mean()
        gain = max(margin, 0.01 * problem.typical_price) if is_wanted else -1e-3 * problem.typical_price
        self._pay(-gain * call.volume, call.served)
        # Of two equal plans, the earlier leaves room for delays.
        self.costs.append(call.start)
        if ship.demurrage and ship.due * _TICKS < horizon:
            late = self.cp.new_int_var(0, horizon - (due := round(ship.due * _TICKS)), "")
            self.cp.add(late >= call.end - due).only_enforce_if(call.served)
            self._pay(ship.demurrage / _TICKS, late)

    def _pay(self, cost: float, amount: cp_model.IntVar) -> None:
        self.costs.append(round(min(cost / self.problem.run_penalty * 1000, 1e11)) * amount)

    def _one_at_a_time(self) -> None:
        """R15 to R17: at each source, outlet and piece of equipment."""
        cp, of = self.cp, {call.ship: call for call in self.calls}
        queues = [(ships, 0.0) for ships in self.problem.jetties.values()]
        for piece in self.problem.equipment:
            users = [(n, u.ship) for n, u in enumerate(piece.users) if u.ship in of and u.ship and u.is_whole_ship]
            queues.append(([ship for _, ship in users], piece.changeover))
            for call in (of[ship] for n, ship in users if n != piece.last_user and piece.ready > 0):
                cp.add(call.start >= math.ceil(piece.ready * _TICKS)).only_enforce_if(call.served)
        for ships, changeover in queues:
            calls, gap = [of[ship] for ship in ships if ship in of], math.ceil(changeover * _TICKS)
            cp.add_no_overlap(
                cp.new_optional_fixed_size_interval_var(call.start, call.ticks + gap, call.served, "") for call in calls
            )
        for earlier, later in pairwise(call for call in self.calls if call.ship.is_cargo):
            if earlier.ship.node == later.ship.node:
                cp.add(later.start >= earlier.end).only_enforce_if(later.served)
                cp.add_implication(later.served, earlier.served)

    def _tanks(self, ship: Ship) -> set[str]:
        ends = {end for line in ship.hoses for end in (self.problem.links[line].port, self.problem.links[line].to)}
        return {tank for pool in pools(self.problem) if ends & set(pool) for tank in pool}

    def _stock(self, calls: list[_Call], tanks: list[str]) -> None:
        """A ship finds the stock that it lifts released, and room for what it brings. Other flows are steady."""
        problem, case = self.problem, self.problem.case
        rows = [list(case.tanks).index(tank) for tank in tanks]
        gained = (problem.fills @ self.pooled.volume.sum(axis=1))[rows].sum()
        by_ships = sum(self.pooled.volume[c.ship.line].sum() * (1 if c.ship.is_cargo else -1) for c in calls)
        rate = (gained - by_ships) / problem.plant.horizon
        held, room = sum(case.tanks[t].opening - problem.floor[t] for t in tanks), sum(problem.room[t] for t in tanks)
        wait = max(problem.plant.product(tank).settle + problem.plant.product(tank).analysis for tank in tanks)
        spare = self.safety.spare_stock * room
        for call in calls:
            if call.ship.is_cargo:
                self._enough(call, calls, room - held - spare, -rate, 0.0)
            else:
                self._enough(call, calls, held - spare, rate, wait)

    def _enough(self, call: _Call, calls: list[_Call], opening: float, rate: float, wait: float) -> None:
        """Of stock or of room, which ships of the other kind bring `wait` hours after they end."""
        unit = self.problem.typical_volume / _PARTS
        most = round(
            sum(other.volume for other in calls) / unit
            + abs(opening) / unit
            + abs(rate) * self.problem.plant.horizon / unit
        )
        lack = self.cp.new_int_var(0, most + len(calls), "")
        self._pay(_SHORTAGE * self.problem.typical_price * unit / 100, lack)
        found = sum(round(volume / unit) * counts for volume, counts in self._before(call, calls, wait))
        steady = round(_PARTS * rate / unit / _TICKS) * (call.start if rate > 0 else call.end)
        needed = round((call.volume - opening) / unit)
        self.cp.add(_PARTS * (found + lack) + steady >= _PARTS * needed).only_enforce_if(call.served)

    def _before(self, call: _Call, calls: list[_Call], wait: float) -> Iterator[tuple[float, cp_model.IntVar]]:
        """What each other ship brings or takes, and whether it has done so by the time of this one."""
        for other in (other for other in calls if other is not call):
            counts = self.cp.new_bool_var("")
            if other.ship.is_cargo == call.ship.is_cargo:
                self.cp.add(other.start > call.start).only_enforce_if(~counts, other.served)
                yield -other.volume, counts
            else:
                self.cp.add(other.end + math.ceil(wait * _TICKS) <= call.start).only_enforce_if(counts)
                self.cp.add_implication(counts, other.served)
                yield other.volume, counts
