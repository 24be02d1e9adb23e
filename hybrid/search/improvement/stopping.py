"""The rule by which the profit has stopped improving, and when to diversify before saying so."""

import math

from hybrid.options import Options
from hybrid.search.settings import Stopping
from hybrid.search.state import State

WAYS_TO_DIVERSIFY = 3
_STALLS_PER_DIVERSIFICATION = 2
_PATIENCE_PER_DIVERSIFICATION = 0.25
"""The share of the patience that each way to diversify gets, once it has run out."""


def patience_of(options: Options, settings: Stopping) -> float:
    """Seconds without a gain after which a run stops. Under a work limit, only a stated patience applies."""
    if options.patience is not None:
        return options.patience
    if options.work_limit is not None:
        return math.inf
    return max(settings.patience_share * options.time_limit, settings.least_patience)


class NoImprovement:
    """Watches the best candidate. Only gains that add up to a set share of its objective count."""

    def __init__(self, state: State, options: Options) -> None:
        self._state, self._settings = state, state.evaluator.settings.stopping
        self._patience, self._allowed = patience_of(options, self._settings), options.diversifications
        self.is_stated, self._mark = options.patience is not None, -math.inf
        self._gained_at = self._diversified_at = state.pool.clock
        self.diversifications = 0
        """Since the last gain."""

    def update(self) -> None:
        best = self._state.best
        if best is not None and best.objective > self._mark:
            self._mark = best.objective + max(
                self._settings.least_gain * abs(best.objective), self._state.evaluator.problem.run_penalty
            )
            self._gained_at, self.diversifications = self._state.pool.clock, 0

    def count_diversification(self) -> None:
        self._diversified_at, self.diversifications = self._state.pool.clock, self.diversifications + 1

    @property
    def says_diversify(self) -> bool:
        """Whether to leave the current candidate: by diversifying, unless the rule `says_stop`."""
        state = self._state
        waited = state.pool.clock - self._diversified_at >= _PATIENCE_PER_DIVERSIFICATION * self._patience
        return state.has_stalled(_STALLS_PER_DIVERSIFICATION) or (self._is_out_of_patience and waited)

    @property
    def says_stop(self) -> bool:
        if self.is_gap_wide and self.diversifications < min(WAYS_TO_DIVERSIFY, self._allowed):
            return False
        if self._is_out_of_patience and not self.is_gap_wide:
            return True
        return self.says_diversify and (self._is_out_of_patience or self._has_diversified_enough)

    @property
    def is_gap_wide(self) -> bool:
        gap = self._state.pool.incumbent.gap
        return gap is None or gap > self._settings.wide_gap

    @property
    def _has_diversified_enough(self) -> bool:
        """Quick edits can stall the search of a larger plant long before its slower neighbourhoods have had a turn."""
        is_timed = math.isfinite(self._patience) and not self._state.evaluator.problem.is_small
        least = self._allowed * _PATIENCE_PER_DIVERSIFICATION * self._patience if is_timed else 0.0
        return self.diversifications >= self._allowed and self._state.pool.clock - self._gained_at >= least

    @property
    def _is_out_of_patience(self) -> bool:
        gap = self._state.pool.incumbent.gap
        is_halved = gap is not None and gap < self._settings.narrow_gap and not self.is_stated
        return self._state.pool.clock - self._gained_at >= self._patience / (1 + is_halved)
