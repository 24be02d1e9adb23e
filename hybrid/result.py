"""What a solve reports, as it goes and at the end."""

from collections.abc import Mapping
from enum import StrEnum

from attrs import field, frozen

from hybrid.explanation import Explanation
from hybrid.gap import relative_gap
from hybrid.schedule.model import Schedule
from hybrid.schedule.replan import Replan


class Status(StrEnum):
    OPTIMAL = "optimal"
    """A valid schedule within 0.01% of the bound."""
    FEASIBLE = "feasible"
    """A valid schedule."""
    INFEASIBLE = "infeasible"
    """Proven impossible, in continuous time."""
    NOT_FOUND = "not-found"
    """None found before the search stopped; one may exist."""


class Stop(StrEnum):
    """Why the search ended."""

    PROVEN = "proven"
    GAP = "gap"
    """The gap that was asked for is proven."""
    NO_IMPROVEMENT = "no-improvement"
    TIME_LIMIT = "time-limit"
    WORK_LIMIT = "work-limit"
    CANCELLED = "cancelled"


@frozen(kw_only=True)
class Stage:
    """One stage's share of the search: its tries, those that gave a better schedule, and the profit that they added."""

    tries: int = 0
    gains: int = 0
    earned: float = 0.0
    seconds: float = 0.0


@frozen(kw_only=True)
class Steadying:
    """The schedule beside the most profitable one that was found. `cost` is the profit that it gives up."""

    cost: float
    runs: int
    runs_before: int
    rate_changes: int
    """Pairs of touching transfers on a line whose rates differ by more than 1%."""
    rate_changes_before: int


@frozen(kw_only=True)
class Progress:
    """The search's state. `schedule` is set only when it is a new incumbent, which has passed the replay."""

    seconds: float
    stage: str
    profit: float | None
    bound: float | None
    schedule: Schedule | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.profit, self.bound)


@frozen(kw_only=True)
class Result:
    """The outcome of a solve. `schedule` and `profit` are None unless the schedule passed the replay."""

    status: Status
    stop: Stop
    schedule: Schedule | None = field(default=None, repr=False)
    profit: float | None = None
    bound: float | None = None
    """No valid schedule earns more, on any grid."""
    seconds: float = 0.0
    history: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    """Seconds since the call began, and profit, for each incumbent."""
    bound_history: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    stages: Mapping[str, Stage] = field(factory=dict, repr=False)
    neighbourhoods: Mapping[str, Stage] = field(factory=dict, repr=False)
    """What each neighbourhood of the stages `cp`, `milp` and `lp` tried and earned."""
    steadying: Steadying | None = field(default=None, repr=False)
    """What steadiness cost; None if the last stage did not run."""
    unmet_constraints: tuple[str, ...] = ()
    """Why the caller's `constraints` do not hold in the schedule. It is empty if they do."""
    best_effort: Schedule | None = field(default=None, repr=False)
    """The least-violating schedule, if it was asked for and no valid one was found. It breaks rules."""
    explanation: Explanation | None = field(default=None, repr=False)
    """Why there is no schedule, or what limits the profit; None with `explain=False`."""
    replan: Replan | None = field(default=None, repr=False)
    """What changed from the plan in `start_from`, and what that earned."""
    provenance: Mapping[str, object] = field(factory=dict, repr=False)
    """The case's hash, the options with the seed, and the versions of the product and the solvers."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.profit, self.bound)
