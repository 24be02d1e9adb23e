"""The variables of the CP model: one section's lineup and volumes, on a grid whose times are fixed."""

import math
from collections.abc import Collection

import numpy as np
from ortools.sat.python import cp_model

from cases.plant import Allowance
from cases.solving.arrays import Floats, Ints
from cases.solving.grid import Frame
from cases.solving.mixing import levels
from cases.solving.problem import Problem
from cases.solving.sections import Terms, shortest_turns, turn_takers

Literal = cp_model.IntVar | bool
Amount = cp_model.LinearExpr | int

_UNITS_IN_A_TANK = 10_000
"""Fine enough that CP-SAT can round its LP's blends without breaking a limit."""
_MOST_UNITS = 10**8


class SectionModel:
    """Volumes are whole numbers of `unit` m³, so they are rough: the LP stage makes them exact.

    Only the slots that are not frozen are modelled. With a `penalty` per m³, the rules that can give way are soft.
    """

    def __init__(
        self,
        problem: Problem,
        frame: Frame,
        terms: Terms,
        penalty: float | None,
        for_profit: bool,
        by_recipe: Collection[str],
        left_out: Collection[str],
    ) -> None:
        self.problem, self.frame, self.terms, self.penalty = problem, frame, terms, penalty
        self.cp, self.for_profit = cp_model.CpModel(), for_profit
        self.tanks = [tank for tank in terms.section.tanks if tank not in left_out]
        self.inside = terms.section.inside
        self.lines: list[int] = np.flatnonzero(self.inside).tolist()
        live = np.flatnonzero(~frame.frozen)
        self.slots = range(int(live[0]), int(live[-1]) + 1)
        self.hours: list[float] = frame.flows.hours.tolist()
        self.reaches_end = bool(frame.flows.times[self.slots.stop] == problem.plant.horizon)
        self.known_level = levels(problem, frame.flows)
        rooms = [problem.room[tank] for tank in self.tanks]
        typical = float(np.median([room for room in rooms if room > 0] or [problem.typical_volume]))
        self.unit = float(min([typical, *(4 * room for room in rooms if room > typical / 50)])) / _UNITS_IN_A_TANK
        self.intermittent = problem.intermittent & (problem.case.step is None)
        self.turns = [group.tolist() for group in turn_takers(problem)]
        self.briefest = shortest_turns(problem)
        self.gains: list[tuple[float, Amount]] = []
        most = np.minimum(problem.top[:, frame.period] * frame.flows.hours / self.unit, _MOST_UNITS)
        # A line that must carry a feed may not lose any of it to rounding; no other may gain.
        self.most = np.where(self.intermittent[:, None] & (most > 1), most + 1e-6, np.ceil(most - 1e-9)).astype(
            np.int64
        )
        self.on = {line: self._on(line) for line in self.lines}
        self._volumes_in = {slot: self._volumes(slot) for slot in self.slots}
        self.volume: dict[int, dict[int, Amount]] = {
            line: {slot: volumes.get(line, 0) for slot, volumes in self._volumes_in.items()} for line in self.lines
        }
        self.level: dict[str, dict[int, Amount]] = {}
        self.escapes: list[tuple[Ints, int, cp_model.IntVar]] = []
        """Lines outside the section, a slot, and what they take there of a port that feeds the section."""
        self.quota_starts: dict[Allowance, dict[int, list[Literal]]] = {}
        """For each quota on runs and each of its slots, the runs that begin there."""
        self.by_recipe = by_recipe
        """Mixers whose recipes stand in for their balance."""
        self._flowing: dict[tuple[int, int], cp_model.IntVar] = {}

    def _on(self, line: int) -> list[Literal]:
        on: list[Literal] = self.frame.must[line].tolist()
        for slot in np.flatnonzero(self.frame.may[line] & ~self.frame.must[line]).tolist():
            on[slot] = self.cp.new_bool_var("")
        return on

    def _volumes(self, slot: int) -> dict[int, Amount]:
        lines = np.flatnonzero((self.frame.may[:, slot] | self.frame.pooled[:, slot]) & self.inside)
        tops = zip(lines.tolist(), self.most[lines, slot].tolist(), strict=True)
        return {line: self.cp.new_int_var(0, most, "") for line, most in tops}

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

    def give(self, most: int) -> Amount:
        """A slack for a rule, if the rules are soft."""
        return 0 if self.penalty is None else self.priced(most, self.penalty)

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

    def either(self, literals: list[Literal]) -> Literal:
        """True exactly if one of these is."""
        possible = [literal for literal in literals if literal is not False]
        if len(possible) < 2 or any(literal is True for literal in possible):
            return any(literal is True for literal in possible) or (possible[0] if possible else False)
        result = self.cp.new_bool_var("")
        self.cp.add_max_equality(result, possible)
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
