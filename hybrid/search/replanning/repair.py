"""The search for a small repair of an earlier plan: a person's moves and local branching, side by side."""

import math
from functools import partial

import numpy as np
from attrs import evolve

from cases.solving.grid import Flows
from hybrid.search.pool import WorkerPool
from hybrid.search.replanning.branching import Branch
from hybrid.search.replanning.frontier import Attempt, Frontier
from hybrid.search.replanning.judge import Judge
from hybrid.search.replanning.lineup import Lineup
from hybrid.search.replanning.steering import as_stated
from lp_stage.bounds.relaxations import pooled_bound
from lp_stage.stage import Candidate

STAGE = "repair"
_MOVES, _BRANCHING = f"{STAGE}: move runs", f"{STAGE}: branch on the fault"
_LINEUPS_PER_BRANCH = 5
_MOST_LEVEL, _MOST_LINEUPS = 6, 200
_MOVES_AT_ONCE, _MOST_DRY_SPELLS = 40, 50
"""Moves that are made between two looks at the workers, and how often that may give no lineup."""
_ALTERNATIVES, _WIDER = 6, 0.7
"""Once a repair works, so many more lineups are tried, whose moves are larger by at most that."""
_SECONDS_FOR_ALTERNATIVES = 2.0
_TRIES_FOR_FEWER = 40
"""After a repair that works, but has too many changes."""
_HEADWAY = 0.7
_HOPS = 4
_SIZE_OF_TRIMMING = 2.0
"""Cutting out whatever clashes is quick, but may lose much, so moves up to this size are tried too."""


class Repair:
    """Each valid candidate goes to the incumbent, which keeps the one that pays best within the limit on changes."""

    def __init__(self, planned: Lineup, pool: WorkerPool, seed: int, most_tries: float, cuts: bool) -> None:
        self._planned, self._pool, self._rng = planned, pool, np.random.default_rng(seed)
        self._problem, self._incumbent, self._budget = planned.problem, pool.incumbent, pool.budget
        self._judge, self._frontier = Judge(planned.problem, planned.flows), Frontier(planned)
        self._refuted: list[Flows] | None = [] if cuts else None
        self._tries_left, self._lineups_left, self._most_size = most_tries, _MOST_LINEUPS, math.inf
        self._since_branch = self._level = self._dry_spells = 0
        self._misses: list[Candidate] = []
        """Each that was nearer than all before it."""
        self._first: Attempt | None = None
        self._is_checked = self._is_impossible = self._has_valid = False

    def run(self, trimmed: Flows) -> Flows:
        """The repair, or else the nearest miss. `trimmed` is the plan less whatever clashes."""
        pool = self._pool
        self._first = Attempt(Lineup(self._problem, trimmed), _SIZE_OF_TRIMMING * bool(self._frontier.has_clashes))
        self._begin_lineup(self._first)
        while pool.stop is None and not self._is_impossible:
            while pool.has_room and self._begin_any():
                pass
            if pool.busy_with(_MOVES) or (pool.busy_with(_BRANCHING) and not self._has_valid):
                pool.collect()
            elif not self._has_moves:
                break
        pool.finish()
        if self._has_valid and (flows := self._incumbent.flows) is not None:
            return flows
        return self._misses[-1].flows if self._misses else trimmed

    @property
    def _has_moves(self) -> bool:
        is_spent = min(self._tries_left, self._lineups_left) <= 0 or self._dry_spells >= _MOST_DRY_SPELLS
        return not (is_spent or self._budget.spent) and self._frontier.has_any(self._most_size)

    def _begin_any(self) -> bool:
        is_due = self._since_branch >= _LINEUPS_PER_BRANCH or not self._has_moves
        may_branch = self._misses and self._level <= _MOST_LEVEL and self._tries_left > 0 and not self._has_valid
        if is_due and may_branch and not self._pool.busy_with(_BRANCHING):
            return self._begin_branch()
        if not self._has_moves:
            return False
        if (attempt := self._frontier.next(self._most_size, _MOVES_AT_ONCE, self._budget)) is None:
            self._dry_spells, self._since_branch = self._dry_spells + 1, self._since_branch + 1
            return not self._has_moves and bool(may_branch)
        self._begin_lineup(attempt)
        return True

    def _begin_lineup(self, attempt: Attempt) -> None:
        budget, rng, judge = self._budget, self._rng.spawn(1)[0], self._judge
        nearest, quick = self._misses[-1].violation if self._misses else math.inf, not self._has_valid

        def judged() -> Candidate | None:
            candidate = judge(attempt.lineup.flows, budget, quick)
            is_near = quick and candidate is not None and candidate.violation < _HEADWAY * nearest
            return judge.past_events(candidate, _HOPS, budget, rng) if candidate and is_near else candidate

        self._tries_left, self._lineups_left = self._tries_left - 1, self._lineups_left - 1
        self._since_branch += 1
        self._pool.begin(_MOVES, judged, partial(self._take_lineup, attempt), counts=False)

    def _take_lineup(self, attempt: Attempt, candidate: Candidate | None) -> None:
        had_valid = self._has_valid
        if candidate is None and attempt is self._first and not self._misses and self._pool.stop is None:
            candidate = self._judge.as_replayed(attempt.lineup.flows)
        if self._take(_MOVES, candidate) and not had_valid:
            self._most_size, self._lineups_left = (
                attempt.size + attempt.ahead + _WIDER * bool(attempt.size),
                _ALTERNATIVES,
            )
        elif candidate is not None and not candidate.feasible and not had_valid:
            self._frontier.go_on_from(attempt, candidate)

    def _begin_branch(self) -> bool:
        budget = self._budget
        if not self._is_checked:
            self._is_checked = True
            self._is_impossible = pooled_bound(as_stated(self._problem), budget, blends=False) == -math.inf
            if self._is_impossible:
                return False
        if not budget.repeatable:
            budget = evolve(budget, cancelled=lambda: self._has_valid or self._budget.cancelled())
        # The nearest miss may owe that to moves which lead nowhere, so the first has its turns too.
        solved = [miss for miss in self._misses if miss.objective > -math.inf] or self._misses
        miss = solved[0 if self._level % 3 == 1 else -1]
        refuted = None if self._refuted is None else tuple(self._refuted)
        branch = Branch(self._judge, self._planned, miss, self._level, refuted)
        self._tries_left, self._since_branch = self._tries_left - _LINEUPS_PER_BRANCH, 0
        self._pool.begin(_BRANCHING, partial(branch.search, budget, self._rng.spawn(1)[0]), self._take_branch, False)
        return True

    def _take_branch(self, result: tuple[Candidate | None, list[Flows]]) -> None:
        (candidate, tried), nearest = result, self._misses[-1].violation
        had_valid = self._has_valid
        if self._take(_BRANCHING, candidate) and not had_valid:
            self._most_size, self._lineups_left = 0.0, _ALTERNATIVES
        elif candidate is None or candidate.feasible or candidate.violation > _HEADWAY * nearest:
            self._level += 1
            if self._refuted is not None:
                self._refuted += tried

    def _take(self, label: str, candidate: Candidate | None) -> bool:
        """Whether it is a repair that the incumbent would have."""
        if candidate is None:
            return False
        if candidate.feasible:
            is_first, is_taken = not self._has_valid, self._incumbent.offer_flows(self._problem, candidate.flows, label)
            self._has_valid |= is_taken
            if is_first or self._incumbent.flows is candidate.flows:
                self._frontier.undo_parts(candidate.flows)
            if self._incumbent.is_beyond_limit:
                self._tries_left = min(self._tries_left, _TRIES_FOR_FEWER)
            if is_taken and is_first:
                self._budget = self._budget.within(_SECONDS_FOR_ALTERNATIVES)
                # Its volumes were only the first that worked.
                best = partial(self._judge, candidate.flows, self._budget, quick=False)
                self._pool.begin(_MOVES, best, partial(self._take, label), counts=False)
            return is_taken
        if not self._misses or candidate.violation < _HEADWAY * self._misses[-1].violation:
            self._misses.append(candidate)
        return False
