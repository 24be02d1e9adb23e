"""The variables of the CP model: one section's lineup and volumes, on a grid whose times are fixed."""

import math
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from ortools.sat.python import cp_model

from cases.solving.arrays import Floats, Ints
from cases.solving.grid import Frame
from cases.solving.mixing import levels
from cases.solving.primitives import RunLimit
from cases.solving.problem import Problem
from cases.solving.sections import Boundary, leads, shortest_turns, turn_takers

Literal = cp_model.IntVar | bool
Amount = cp_model.LinearExpr | int

_UNITS_IN_A_TANK = 10_000
"""Fine enough that CP-SAT can round its LP's blends without breaking a limit."""
_MOST_UNITS = 10**8
_LOTS_IN_A_SLOT, _LEAST_LOT = 40, 50


class SectionModel:
    """Volumes are whole numbers of `unit` m³, so they are rough: the LP stage makes them exact.

    Only the slots that are not frozen are modelled. With a `penalty` per m³, the rules that can give way are soft;
    with `most_short` too, only the least volumes and stocks are, by that share.
    """

    def __init__(
        self,
        problem: Problem,
        frame: Frame,
        boundary: Boundary,
        penalty: float | None,
        most_short: float | None,
        by_recipe: Mapping[str, list[list[int]]],
    ) -> None:
        self.problem, self.frame, self.boundary, self.penalty = problem, frame, boundary, penalty
        self.most_short, self.is_soft = most_short, penalty is not None and most_short is None
        self.cp = cp_model.CpModel()
        self.tanks = list(boundary.section.tanks)
        self.inside = boundary.section.inside
        self.lines: list[int] = np.flatnonzero(self.inside).tolist()
        live = np.flatnonzero(~frame.frozen)
        self.slots = range(int(live[0]), int(live[-1]) + 1)
        self.hours: list[float] = frame.flows.hours.tolist()
        self.reaches_end = bool(frame.flows.times[self.slots.stop] == problem.plant.horizon)
        start, end = frame.flows.times[[self.slots.start, self.slots.stop]]
        self.volume_limits = [
            each
            for each in problem.volume_limits
            if each.start < end and start < each.end and self.inside[each.lines].any()
        ]
        self.known_level = levels(problem, frame.flows)
        rooms = [problem.room[tank] for tank in self.tanks]
        typical = float(np.median([room for room in rooms if room > 0] or [problem.typical_volume]))
        self.unit = float(min([typical, *(4 * room for room in rooms if room > typical / 50)])) / _UNITS_IN_A_TANK
        self.intermittent = problem.intermittent & (problem.case.step is None)
        self.leads = leads(problem) & ~frame.pooled.any(axis=1) & ~problem.passive
        self.turns = [group.tolist() for group in turn_takers(problem)]
        self.briefest = shortest_turns(problem)
        self.gains: list[tuple[float, Amount]] = []
        most = np.minimum(problem.top[:, frame.period] * frame.flows.hours / self.unit, _MOST_UNITS)
        # A line that must carry a feed may not lose any of it to rounding; no other may gain.
        self.most = np.where(
            self.intermittent[:, None] & (most > 1), most + 1e-6, np.ceil(most + 1e-6 * (most > 0))
        ).astype(np.int64)
        self.lot = self._lots(by_recipe)
        self._largest_lot = np.ones_like(self.lot)
        np.maximum.at(self._largest_lot, problem.train, self.lot)
        self.most = np.where(self.lot[:, None] > 1, self._in_lots(most), self.most)
        self.on: dict[int, list[Literal]] = {line: list(frame.must[line].tolist()) for line in self.lines}
        self.lots: dict[tuple[int, int], cp_model.IntVar] = {}
        """By line and slot, how many lots it carries."""
        # CP-SAT first decides its variables in the order that they were made: here, hour by hour.
        self._volumes_in = {slot: self._add_slot(slot) for slot in self.slots}
        self.volume: dict[int, dict[int, Amount]] = {
            line: {slot: volumes.get(line, 0) for slot, volumes in self._volumes_in.items()} for line in self.lines
        }
        self.level: dict[str, dict[int, Amount]] = {}
        self.escapes: list[tuple[Ints, int, cp_model.IntVar]] = []
        """Lines outside the section, a slot, and what they take there of a port that feeds the section."""
        self.run_starts: dict[RunLimit, dict[int, list[Literal]]] = {}
        """For each limit on runs and each of its slots, the runs that begin there."""
        self.by_recipe = by_recipe
        """Mixers whose recipes stand in for their balance."""
        self._flowing: dict[tuple[int, int], cp_model.IntVar] = {}
        self._goes_on: dict[tuple[int, int], list[Literal]] = {}

    def _lots(self, by_recipe: Collection[str]) -> Ints:
        """A blend or a unit moves whole lots, so that its shares and yields are whole units with nothing to round."""
        problem, case = self.problem, self.problem.case
        lots, hours = np.ones(len(problem.links), dtype=np.int64), float(np.median(self.frame.flows.hours))
        for node in self.boundary.section.junctions:
            if node not in by_recipe and node not in case.units:
                continue
            lines = problem.out_of[node] if node in by_recipe else problem.into[node]
            ends = {problem.links[line].to if node in by_recipe else problem.links[line].port for line in lines}
            ends = {k.port for end in ends & case.mixers.keys() for k in problem.plant.into[end]} | ends - {
                *case.mixers
            }
            # Any other end may force a volume that is no whole number of lots.
            if ends and ends <= {*case.tanks, *problem.physical.case.outlets}:
                rooms = [problem.room[end] for end in ends if end in case.tanks]
                size = min(problem.top[lines].max() * hours, 10 * problem.typical_volume, *rooms)
                lots[lines] = lot if (lot := self.near(size / _LOTS_IN_A_SLOT)) >= _LEAST_LOT else 1
        return lots

    def _in_lots(self, units: Floats) -> Ints:
        return np.asarray(np.maximum(np.round(units / self.lot[:, None]), 1).astype(np.int64) * self.lot[:, None])

    def _add_slot(self, slot: int) -> dict[int, Amount]:
        frame, volumes = self.frame, dict[int, Amount]()
        for line in np.flatnonzero(frame.flowing[:, slot] & self.inside).tolist():
            if frame.free[line, slot]:
                self.on[line][slot] = self.cp.new_bool_var("")
            lot = int(self.lot[line])
            lots = self.lots[line, slot] = self.cp.new_int_var(0, int(self.most[line, slot]) // lot, "")
            volumes[line] = lots if lot == 1 else lot * lots
        return volumes

    def rounding(self, lines: Ints | int) -> int:
        """The units by which whole lots may keep these lines from a given volume."""
        return int(self._largest_lot[self.problem.train[lines]].max(initial=1)) - 1

    def shares_of(self, lines: list[int], shares: Iterable[float], slot: int) -> Amount:
        """That share of each line's volume, which must be in lots."""
        pairs = [(line, share) for line, share in zip(lines, shares, strict=True) if (line, slot) in self.lots]
        parts = [max(round(share * int(self.lot[line])), int(share > 1e-6)) for line, share in pairs]
        return cp_model.LinearExpr.weighted_sum([self.lots[line, slot] for line, _ in pairs], parts)

    def down(self, volume: float) -> int:
        return math.floor(min(volume / self.unit, 1000 * _MOST_UNITS) + 1e-6)

    def up(self, volume: float) -> int:
        return math.ceil(min(volume / self.unit, 1000 * _MOST_UNITS) - 1e-6)

    def near(self, volume: float) -> int:
        return round(volume / self.unit)

    def steps(self, volumes: Floats) -> list[int]:
        """Volumes by slot, rounded so that the errors do not add up."""
        return [
            int(step) for step in np.diff(np.round(np.minimum(volumes / self.unit, _MOST_UNITS).cumsum()), prepend=0)
        ]

    def total(self, lines: list[int] | Ints, slot: int) -> Amount:
        volumes = self._volumes_in[slot]
        found = [volumes[line] for line in (lines if isinstance(lines, list) else lines.tolist()) if line in volumes]
        return found[0] if len(found) == 1 else cp_model.LinearExpr.sum(found)

    def priced(self, most: int, cost: float) -> Amount:
        """A new amount from 0 to `most`, at a cost per m³."""
        if most <= 0:
            return 0
        amount = self.cp.new_int_var(0, most, "")
        self.gains.append((-cost * self.unit, amount))
        return amount

    def slack(self, most: int) -> Amount:
        """A slack for a rule, if the rules are soft."""
        return self.shortfall(most) if self.is_soft else 0

    def shortfall(self, due: int) -> Amount:
        """A slack for a least volume or stock, if those may fall short."""
        return 0 if self.penalty is None else self.priced(math.ceil(due * (self.most_short or 1)), self.penalty)

    def excuse(self, amount: int) -> Literal:
        """A way out of a clause, at the penalty for that amount."""
        excuse = self.cp.new_bool_var("")
        self.gains.append((-(self.penalty or 0.0) * amount * self.unit, excuse))
        return excuse

    def flowing(self, line: int, slot: int) -> Literal:
        """Whether the line carries anything. One that needs no lineup, or is lined up for good, may stand idle."""
        on, volume = self.on[line][slot], self.volume[line][slot]
        if isinstance(volume, int):
            return False
        if not isinstance(on, bool) or (on and self.problem.min_rate[line]):
            return on
        if (line, slot) not in self._flowing:
            self._flowing[line, slot] = self.cp.new_bool_var("")
            self.cp.add(volume <= int(self.most[line, slot]) * self._flowing[line, slot])
        return self._flowing[line, slot]

    def train_goes_on(self, train: int, slot: int) -> list[Literal]:
        """Literals that all hold if a run that leads the train goes on into the next slot; none if no run can."""
        if (train, slot) not in self._goes_on:
            lines = np.flatnonzero((self.problem.train == train) & self.inside & self.leads).tolist()
            pairs = [self.on[line][slot : slot + 2] for line in lines]
            pairs = [pair for pair in pairs if len(pair) == 2 and pair[0] is not False and pair[1] is not False]
            if len(pairs) > 1:
                goes_on = self.cp.new_bool_var("")
                for now, then in pairs:
                    self.any_of(negation(now), negation(then), goes_on)
                pairs = [[goes_on]]
            self._goes_on[train, slot] = pairs[0] if pairs else []
        return self._goes_on[train, slot]

    def either(self, literals: list[Literal]) -> Literal:
        """True exactly if one of these is."""
        possible = [literal for literal in literals if literal is not False]
        if len(possible) < 2 or any(literal is True for literal in possible):
            return any(literal is True for literal in possible) or (possible[0] if possible else False)
        result = self.cp.new_bool_var("")
        self.cp.add_bool_or([~result, *possible])
        self.cp.add_bool_and([negation(literal) for literal in possible]).only_enforce_if(~result)
        return result

    def starts(self, on: list[Literal], under_way: bool) -> list[Literal]:
        """For each slot, a literal that is true if a run begins there."""
        found: list[Literal] = []
        for before, now in zip([under_way, *on], on, strict=False):
            if isinstance(before, bool) or isinstance(now, bool):
                found.append(before is not True and now is not False and (now if before is False else negation(before)))
            else:
                found.append(self.cp.new_bool_var(""))
                self.any_of(before, negation(now), found[-1])
        return found

    def any_of(self, *literals: Literal) -> None:
        """A clause, left out if it holds already."""
        if not any(literal is True for literal in literals):
            self.cp.add_bool_or([literal for literal in literals if literal is not False])


def negation(literal: Literal) -> Literal:
    return not literal if isinstance(literal, bool) else ~literal  # type: ignore[return-value]
