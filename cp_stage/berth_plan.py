"""The order of ships at each berth: CP-SAT places an interval for each, for the least demurrage.

The plan is in continuous time, and sees each group of tanks as one stock. The lineup of the tanks then follows it.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from attrs import frozen
from ortools.sat.python import cp_model

from cases.solving.arrays import Ints, Mask
from cases.solving.budget import Budget
from cases.solving.edits import runs_of, slots_in
from cases.solving.equipment import Booking, Piece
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
_BOOKED = 1.3
"""Times the hours that an order's minimum takes at its top rate."""
_LONGEST_BOOKED_WINDOW = 48
"""Hours. An order that has longer can be served between the ships, and need hold none of them up."""
_Turn = tuple[Ints, cp_model.IntVar, int, cp_model.IntVar]
"""Some lines, their start and their ticks, and whether they have that turn."""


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


def plan_berths(
    problem: Problem, pooled: Flows, safety: SafetyMargins, budget: Budget
) -> tuple[dict[int, Berthing], list[Booking]]:
    """By their lines, the ships that are served in one stretch; and hours for the berths' other firm orders.

    `pooled` gives the ships' volumes and the other flows.
    """
    model = _BerthModel(problem, pooled, safety)
    solver = cp_model.CpSolver()
    solver.parameters.random_seed = safety.seed
    if not model.calls or solve_within(solver, model.cp, budget) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return {}, []
    bookings = [
        Booking(lines, solver.value(start) / _TICKS, (solver.value(start) + ticks) / _TICKS)
        for lines, start, ticks, is_booked in model.bookings
        if solver.value(is_booked)
    ]
    berths = {
        call.ship.line: Berthing(solver.value(call.start) / _TICKS, solver.value(call.end) / _TICKS, call.volume)
        if solver.value(call.served)
        else Berthing(0.0, 0.0, 0.0)
        for call in model.calls
    }
    return berths, bookings


class _BerthModel:
    def __init__(self, problem: Problem, pooled: Flows, safety: SafetyMargins) -> None:
        self.problem, self.pooled, self.safety, self.cp = problem, pooled, safety, cp_model.CpModel()
        self.costs: list[cp_model.LinearExpr] = []
        self.calls = [call for ship in problem.ships if ship.unbroken and (call := self._call(ship))]
        self.bookings: list[_Turn] = []
        self._one_at_a_time()
        for calls, tanks in grouped((call, self._tanks(call.ship)) for call in self.calls):
            if tanks:
                self._stock(calls, sorted(tanks))
        self.cp.minimize(sum(self.costs))

    def _call(self, ship: Ship) -> _Call | None:
        """None for a ship that has no time. A cargo that the pooled flows take only in part outlasts the horizon."""
        problem, cp = self.problem, self.cp
        volume = float(np.clip(self.pooled.volume[ship.line].sum(), ship.least, ship.most))
        stays = self._stays(problem.usable[ship.line])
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

    def _stays(self, periods: Mask) -> list[tuple[int, int]]:
        events = self.problem.events * _TICKS
        return [(math.ceil(events[first]), math.floor(events[last])) for _, first, last in runs_of(periods[None])]

    def _book(self, piece: Piece) -> list[_Turn]:
        """A turn for each firm order that is no ship's: as late as it can be, so that its stock is ready."""
        if not piece.is_berth:
            return []
        problem, turns = self.problem, []
        others = {line for user in piece.users if user.ship is None for line in user.lines.tolist()}
        for limit in (each for each in problem.volume_limits if each.least and each.price is None):
            if not others.issuperset(limit.lines.tolist()):
                continue
            rates = problem.top_together(limit.lines) * slots_in(problem.events, (limit.start, limit.end))
            stays = [(start, end) for start, end in self._stays(rates > 0) if start < end]
            if stays and stays[-1][1] - stays[0][0] <= _LONGEST_BOOKED_WINDOW * _TICKS:
                wanted = math.ceil(_BOOKED * limit.least / rates.max() * _TICKS)
                ticks = min(wanted, max(end - start for start, end in stays))
                starts = [[start, end - ticks] for start, end in stays if end - start >= ticks]
                start = self.cp.new_int_var_from_domain(cp_model.Domain.from_intervals(starts), "")
                turns.append((limit.lines, start, ticks, is_booked := self.cp.new_bool_var("")))
                self.costs.append(-start)
                self._pay(-problem.typical_price * limit.least, is_booked)
        self.bookings += turns
        return turns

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
        queues = [(ships, list[_Turn](), 0.0) for ships in self.problem.jetties.values()]
        for piece in self.problem.equipment:
            users = [(n, u.ship) for n, u in enumerate(piece.users) if u.ship in of and u.ship and u.is_whole_ship]
            queues.append(([ship for _, ship in users], self._book(piece), piece.changeover))
            for call in (of[ship] for n, ship in users if n != piece.last_user and piece.ready > 0):
                cp.add(call.start >= math.ceil(piece.ready * _TICKS)).only_enforce_if(call.served)
        for ships, booked, changeover in queues:
            turns = [(of[ship].start, of[ship].ticks, of[ship].served) for ship in ships if ship in of]
            cp.add_no_overlap(
                cp.new_optional_fixed_size_interval_var(start, ticks + math.ceil(changeover * _TICKS), is_taken, "")
                for start, ticks, is_taken in (*turns, *(turn[1:] for turn in booked))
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
