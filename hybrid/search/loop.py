"""The hybrid method: a first lineup, then local branching whose nodes are searched a neighbourhood at a time."""

from functools import partial

import numpy as np

from cases.grid import Flows
from hybrid.options import Options
from hybrid.search.bounds import Prover
from hybrid.search.climber import Climber
from hybrid.search.crew import Crew
from hybrid.search.find_valid import Finder
from hybrid.search.first_lineup import around
from hybrid.search.local_branching import Answer, Node, local_branching
from hybrid.search.neighbourhoods.by_milp import best_of
from hybrid.search.sketch import sketch_largest
from hybrid.search.workshop import Workshop
from lp_stage.stage import Trial

_POLISH_FROM = 0.92
"""The share of the search after which the loose lines are polished."""


class Loop:
    """The phases of the search, in order."""

    def __init__(self, shop: Workshop, crew: Crew, prover: Prover, options: Options) -> None:
        self.shop, self.crew, self.prover, self.options = shop, crew, prover, options
        self.climber = Climber(shop, crew, np.random.default_rng(options.seed), self._passes_replay)
        prover.on_lineups = self._try_lineups

    def run(self, start: Flows | None, afresh: bool) -> Trial | None:
        """Search until the crew stops or the profit no longer improves. Returns the best trial, valid or not."""
        climber = self.climber
        if start is not None:
            self._adopt(start)
        Finder(climber, self.crew, self.prover).run()
        if climber.current is not None and climber.current.feasible:
            if afresh:
                if self.crew.stop is None and not self.shop.problem.tracking.selective:
                    climber.begin("for profit", partial(around, self.shop, None, self.crew.budget, climber.spawn()))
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
        if self.crew.stop is not None or self.climber.has_valid:
            self.crew.finish()
        return climber.best

    def _passes_replay(self, trial: Trial, stage: str) -> bool:
        return self.crew.record.offer_flows(self.shop.problem, trial.flows, stage)

    def _try_lineups(self, lineups: list[Flows]) -> None:
        if lineups:
            self.climber.begin("milp", partial(best_of, self.shop, lineups, self.crew.budget, self.climber.spawn()))

    def _adopt(self, start: Flows) -> None:
        for job in self.shop.retime, self.shop.finish:
            if not self.climber.has_valid:
                self.climber.begin("repair", partial(job, start, self.crew.budget, self.climber.spawn()))
                self.crew.drain()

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
