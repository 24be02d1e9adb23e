"""The best valid schedule so far, the bound, and what each stage has earned."""

import math
import time
from collections.abc import Callable

from attrs import asdict, evolve

from cases.plant import Plant
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.gap import relative_gap
from hybrid.options import Options
from hybrid.result import Progress, Stage, Stop
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.search.change_limit import ChangeLimit
from hybrid.search.transfers import to_transfers

_CLOSED_GAP = 1e-5
"""Below this, nothing is left to search for."""
_TIE = 1e-8
_SECONDS_BETWEEN_REPORTS = 0.5


class Incumbent:
    """Lives on the caller's thread. Nothing becomes the incumbent here without passing the replay.

    Work is counted under a label: a stage, or a stage and one of its neighbourhoods, as in "cp: reorder tanks".
    """

    def __init__(
        self, plant: Plant, began: float, progress: Callable[[Progress], None] | None, wanted_gap: float | None = None
    ) -> None:
        self.plant, self._began, self._progress, self.wanted_gap = plant, began, progress, wanted_gap
        self.schedule: Schedule | None = None
        self.flows: Flows | None = None
        """The incumbent's, if it came as flows."""
        self.charge: Callable[[Schedule], float] = lambda schedule: 0.0
        """What a schedule costs beyond its profit, such as changes from an earlier plan."""
        self.limit: ChangeLimit | None = None
        self.least_changed: Schedule | None = None
        """Of the valid schedules that the limit has refused."""
        self.first_stage: str | None = None
        """The stage that gave the first valid schedule."""
        self._score = -math.inf
        self.bound: float | None = None
        self.impossible = False
        self.history: list[tuple[float, float]] = []
        self.bound_history: list[tuple[float, float]] = []
        self.counts: dict[str, Stage] = {}
        self._last_told = -math.inf

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def profit(self) -> float | None:
        return self.schedule.profit if self.schedule else None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.profit, self.bound)

    @property
    def proven(self) -> Stop | None:
        """What is proven that ends the search, if anything."""
        return self.proves(self.profit)

    def proves(self, profit: float | None) -> Stop | None:
        """The same for a schedule with this profit."""
        gap = math.inf if (known := relative_gap(profit, self.bound)) is None else known
        if self.impossible or gap <= _CLOSED_GAP:
            return Stop.PROVEN
        return Stop.GAP if self.wanted_gap is not None and gap <= self.wanted_gap else None

    @property
    def is_beyond_limit(self) -> bool:
        """Whether schedules were found, but only with too many changes."""
        return self.schedule is None and self.limit is not None and self.limit.fewest is not None

    @property
    def stages(self) -> dict[str, Stage]:
        stages: dict[str, Stage] = {}
        for label, count in self.counts.items():
            stages[_stage_of(label)] = _added(stages.get(_stage_of(label), Stage()), count)
        return stages

    @property
    def neighbourhoods(self) -> dict[str, Stage]:
        return {label.partition(": ")[2]: count for label, count in self.counts.items() if ": " in label}

    def offer_flows(self, problem: Problem, flows: Flows, label: str) -> bool:
        return self.offer(Schedule(to_transfers(problem, flows)), label, flows)

    def offer(self, schedule: Schedule, label: str, flows: Flows | None = None) -> bool:
        """Replay it, and keep it if it is the best or, at a tie, simpler. False if it is invalid or too changed."""
        verdict = replay(self.plant, evolve(schedule, profit=None))
        if not verdict.valid:
            return False
        if self.limit and not self.limit.admits(verdict.runs):
            if self.limit.count(verdict.runs) == self.limit.fewest:
                self.least_changed = Schedule(schedule.transfers, verdict.profit, self.plant.as_written)
            return False
        score = verdict.profit - self.charge(schedule)
        tie = _TIE * abs(score)
        simpler = self.schedule is not None and _size(schedule) < _size(self.schedule)
        if score > self._score + tie or (simpler and score >= self._score - tie):
            self._score, self.flows, self.first_stage = score, flows, self.first_stage or _stage_of(label)
            self.replace(schedule, verdict.profit, label)
        return True

    def replace(self, schedule: Schedule, profit: float, label: str) -> None:
        """Take a schedule that has passed the replay, whatever it earns."""
        self.count(label, Stage(gains=1, earned=profit - (self.profit or 0.0)))
        self.schedule = Schedule(schedule.transfers, profit, self.plant.as_written)
        self.history.append((self.seconds, profit))
        self.tell(label, self.schedule)

    def offer_idle(self, options: Options) -> None:
        """Doing nothing beats no schedule, and may beat a loss; but it keeps none of an earlier plan's hours."""
        if (self.profit is None or self.profit < 0) and not self.impossible and not options.freeze:
            self.offer(Schedule(()), "idle")

    def count(self, label: str, more: Stage) -> None:
        self.counts[label] = _added(self.counts.get(label, Stage()), more)

    def tighten(self, bound: float) -> None:
        """Take a bound that holds in continuous time; minus infinity proves that no schedule exists."""
        if bound == -math.inf:
            self.impossible = self.schedule is None
        elif bound < (math.inf if self.bound is None else self.bound):
            self.bound = bound
            self.bound_history.append((self.seconds, bound))
            self.tell("bound")

    def tell(self, label: str, schedule: Schedule | None = None) -> None:
        """Report progress: every new incumbent, and otherwise a few times a second."""
        if self._progress and (schedule or self.seconds >= self._last_told + _SECONDS_BETWEEN_REPORTS):
            self._last_told = self.seconds
            self._progress(
                Progress(
                    seconds=self.seconds,
                    stage=_stage_of(label),
                    profit=self.profit,
                    bound=self.bound,
                    schedule=schedule,
                )
            )


def _size(schedule: Schedule) -> tuple[int, int]:
    return len(schedule.runs()), len(schedule.transfers)


def _stage_of(label: str) -> str:
    return label.partition(": ")[0]


def _added(one: Stage, other: Stage) -> Stage:
    return Stage(**{name: getattr(one, name) + value for name, value in asdict(other).items()})
