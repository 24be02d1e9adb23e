"""The lineups that moves make of the earlier plan, the least changed first."""

import heapq
from collections.abc import Iterable
from itertools import count

import numpy as np
from attrs import evolve, frozen

from cases.solving.budget import Budget
from cases.solving.edits import grafted
from cases.solving.grid import Flows, with_events
from cases.solving.sections import grouped
from hybrid.search.replanning.clashes import Clash, Timing
from hybrid.search.replanning.lineup import APART, Lineup, edited
from hybrid.search.replanning.moves import Move, Moves
from lp_stage.stage import Candidate

_PER_CLASH = 0.8
"""The size of move that each clash is expected to take."""
_PER_MISS = 2.0
"""The same for a violation as large as the first."""
_HEADWAY = 0.9
"""Moves go on from a miss only if it leaves less than this share of the violation before it."""


@frozen(eq=False)
class Attempt:
    """A lineup, the sizes of the moves that made it, and the violation that they set out to mend."""

    lineup: Lineup
    size: float = 0.0
    violation: float = float("inf")
    ahead: float = 0.0
    """The size of the moves that this violation is expected to take."""


class Frontier:
    """A best-first search. Clashes are settled with no solver, so only lineups that have none go to the LP."""

    def __init__(self, planned: Lineup) -> None:
        self._timing, self._order, self._seen = Timing(planned.problem), count(), {planned.key}
        self._queue: list[tuple[float, int, Attempt, Move | None]] = []
        self._planned, self._first_violation = planned, 0.0
        self.has_clashes = bool(self._timing.clashes(planned))
        """Whether the earlier plan has any. If not, its moves wait for the LP to show where it fails."""
        if self.has_clashes:
            self._push(0.0, Attempt(planned), None)

    def next(self, most_size: float, most_moves: int, budget: Budget) -> Attempt | None:
        """None if there is none of that size, or if that many moves have not led to one."""
        for _ in range(most_moves):
            if budget.spent or not self.has_any(most_size):
                break
            _, _, attempt, move = heapq.heappop(self._queue)
            if move is not None:
                self._make(attempt, move)
            elif clashes := self._timing.clashes(attempt.lineup):
                moves = Moves(self._timing, attempt.lineup).settling(clashes[0])
                self._offer(attempt, moves, self._still_to_do(clashes[1:]))
            else:
                return attempt
        return None

    def has_any(self, most_size: float) -> bool:
        return bool(self._queue) and self._queue[0][0] <= most_size

    def go_on_from(self, attempt: Attempt, miss: Candidate) -> None:
        amount = float(miss.violations.sum())
        self._first_violation = self._first_violation or amount
        if amount and miss.violation < _HEADWAY * attempt.violation:
            moves = Moves(self._timing, attempt.lineup).easing(miss)
            share = min(amount / self._first_violation, 1.0)
            self._offer(Attempt(attempt.lineup, attempt.size, miss.violation, _PER_MISS * share), moves, 0.0)

    def undo_parts(self, repaired: Flows) -> None:
        """Next come the lineups in which one group of lines has its planned runs back.

        The LP drags along whatever shares an event with a run that must move, and the MILP may stop short of its best.
        """
        planned, now = self._planned, Lineup(self._planned.problem, repaired)
        old, new = planned.kept_in(now)
        changed = {*np.delete(planned.lines, old).tolist(), *np.delete(now.lines, new).tolist()}
        links = [planned.problem.links[line] for line in sorted(changed)]
        groups = grouped((link.index, {link.sender, link.to}) for link in links)
        for lines, _ in groups if len(groups) > 1 else ():
            undone = grafted(repaired, planned.flows, np.isin(np.arange(len(repaired.on)), lines))
            undone = undone.on_grid(with_events(now.problem, repaired.times, undone.times, apart=APART))
            if (lineup := Lineup(now.problem, undone)).key not in self._seen and not self._timing.clashes(lineup):
                self._seen.add(lineup.key)
                self._push(0.0, Attempt(lineup, violation=0.0), None)

    def _make(self, attempt: Attempt, move: Move) -> None:
        timing, before = self._timing, attempt.lineup
        lineup = edited(before, move.edits)
        if lineup.key in self._seen:
            return
        self._seen.add(lineup.key)
        if len(timing.unmet_pins(lineup)) <= len(timing.unmet_pins(before)):
            made = evolve(attempt, lineup=lineup, size=attempt.size + move.size)
            self._push(made.size + self._still_to_do(timing.clashes(lineup)), made, None)

    @staticmethod
    def _still_to_do(clashes: list[Clash]) -> float:
        """The lines of a batch clash at one hour, and one move settles them all."""
        return _PER_CLASH * len({round(clash.hour, 2) for clash in clashes})

    def _offer(self, attempt: Attempt, moves: Iterable[Move], still_to_do: float) -> None:
        for move in dict.fromkeys(moves):
            self._push(attempt.size + move.size + still_to_do, attempt, move)

    def _push(self, rank: float, attempt: Attempt, move: Move | None) -> None:
        heapq.heappush(self._queue, (rank + attempt.ahead, next(self._order), attempt, move))
