"""The hybrid method: a first lineup, then local branching whose nodes are searched a neighbourhood at a time."""

from functools import partial

import numpy as np

from cases.grid import Flows
from hybrid.options import Options
from hybrid.search.bounds import Prover
from hybrid.search.climber import Climber
from hybrid.search.crew import Crew
from hybrid.search.first_lineup import first_lineup
from hybrid.search.local_branching import Answer, Node, local_branching
from hybrid.search.neighbourhoods.by_milp import best_of
from hybrid.search.sketch import sketch_largest
from hybrid.search.whole_lineup import is_small, whole_lineup
from hybrid.search.workshop import Workshop
from lp_stage.stage import Trial

_SHORT_RUNS_FROM, _POLISH_FROM = 0.4, 0.92
"""Shares of the search."""


class Loop:
    """The phases of the search, in order."""

    def __init__(self, shop: Workshop, crew: Crew, prover: Prover, options: Options) -> None:
        self.shop, self.crew, self.prover, self.options = shop, crew, prover, options
        self.climber = Climber(shop, crew, np.random.default_rng(options.seed), self._passes_replay)
        prover.on_lineups = self._try_lineups

    def run(self, start: Flows | None = None) -> Trial | None:
        """Search until the crew stops or the profit no longer improves. Returns the best trial, valid or not."""
        climber = self.climber
        if start is not None:
            self._adopt(start)
        self._find_valid()
        if climber.current is not None and climber.current.feasible:
            if start is None:
                sketch_largest(climber)
            local_branching(
                climber.current,
                self._search_node,
                k=self.options.k,
                diversifications=self.options.diversifications,
                asymmetric=self.options.asymmetric,
                stopped=self._is_time_to_polish,
            )
            self._polish()
        if self.crew.stop is not None or self._has_valid:
            self.crew.finish()
        return climber.best

    @property
    def _has_valid(self) -> bool:
        return self.climber.current is not None and self.climber.current.feasible

    def _passes_replay(self, trial: Trial, stage: str) -> bool:
        return self.crew.record.offer_flows(self.shop.problem, trial.flows, stage)

    def _try_lineups(self, lineups: list[Flows]) -> None:
        if lineups:
            self.climber.begin("milp", partial(best_of, self.shop, lineups, self.crew.budget, self.climber.spawn()))

    def _adopt(self, start: Flows) -> None:
        for job in self.shop.retime, self.shop.finish:
            if not self._has_valid:
                self.climber.begin("repair", partial(job, start, self.crew.budget, self.climber.spawn()))
                self.crew.drain()

    def _find_valid(self) -> None:
        """Repair the least-violating schedule, and build a new one whenever that stalls."""
        crew, climber, problem, allowed = self.crew, self.climber, self.shop.problem, self.options.diversifications
        stalls = attempts = steps = 0
        while not self._has_valid and crew.stop is None:
            if stalled := climber.failures >= climber.patience:
                stalls, climber.failures = stalls + 1, 0
                climber.current = None if stalls % 2 == 0 else climber.current
                self.prover.hurry()
            needs_short_runs = (
                problem.shortest_run and stalls and (crew.progress > _SHORT_RUNS_FROM or stalls > allowed)
            )
            nothing_to_repair = climber.current is None and not steps and attempts > 4 * allowed + 2 * crew.width
            if needs_short_runs or stalls > 2 * allowed or nothing_to_repair:
                crew.drain()
                return
            while crew.has_room:
                if (attempts >= crew.width or climber.current is not None) and self.prover.begin_if_due():
                    continue
                if climber.current is None or stalled or (is_small(problem) and 3 * attempts <= steps + 9):
                    self._begin_first_lineup(attempts)
                    attempts, stalled = attempts + 1, False
                else:
                    climber.begin_step()
                    steps += 1
            crew.collect()

    def _begin_first_lineup(self, attempts: int) -> None:
        if attempts % 4 and is_small(self.shop.problem):
            build, attempt = whole_lineup, attempts - 1
        else:
            build, attempt = first_lineup, attempts // max(self.crew.width, 2) % 6
        self.climber.begin("first lineup", partial(build, self.shop, self.crew.budget, self.climber.spawn(), attempt))

    def _search_node(self, node: Node) -> Answer:
        """Every try fixes most of the lineup, so no answer is complete and no cut is ever reversed."""
        crew, climber = self.crew, self.climber
        climber.failures = 0
        if node.first:
            climber.current = climber.best
        start = climber.current
        while climber.current is start and climber.failures < climber.patience and not self._is_time_to_polish():
            while crew.has_room:
                if not self.prover.begin_if_due():
                    climber.begin_step((node.cut,), shake=node.first)
            crew.collect()
        if climber.current is start:
            self.prover.hurry()
            return Answer(None)
        return Answer(climber.current)

    def _is_time_to_polish(self) -> bool:
        return self.crew.stop is not None or bool(self.shop.loose.any() and self.crew.progress > _POLISH_FROM)

    def _polish(self) -> None:
        crew, climber = self.crew, self.climber
        climber.start_polishing()
        while self.shop.loose.any() and climber.failures < climber.patience and crew.stop is None:
            climber.advance()
