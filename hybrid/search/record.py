"""The search's record: the incumbent, the bound, and what each stage has earned."""

import math
import time
from collections.abc import Callable

from attrs import asdict, evolve

from cases.grid import Flows
from cases.plant import Plant
from cases.problem import Problem
from hybrid.options import Options
from hybrid.result import Progress, Stage, relative_gap
from hybrid.schedule.model import Schedule
from hybrid.schedule.replay import replay
from hybrid.search.transfers import to_transfers

CLOSED_GAP = 1e-4
_TIE = 1e-8
_PROGRESS_EVERY = 0.5


class Record:
    """Lives on the caller's thread. Nothing becomes the incumbent here without passing the replay."""

    def __init__(self, plant: Plant, began: float, progress: Callable[[Progress], None] | None) -> None:
        self.plant, self._began, self._progress = plant, began, progress
        self.schedule: Schedule | None = None
        self.flows: Flows | None = None
        """The incumbent's, if it came as flows."""
        self.charge: Callable[[Schedule], float] = lambda schedule: 0.0
        """What a schedule costs beyond its profit, such as changes from an earlier plan."""
        self._score = -math.inf
        self.bound: float | None = None
        self.impossible = False
        self.history: list[tuple[float, float]] = []
        self.bound_history: list[tuple[float, float]] = []
        self.stages: dict[str, Stage] = {}
        self._last_told = -math.inf

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def profit(self) -> float | None:
        return self.schedule.profit if self.schedule else None

    @property
    def closed(self) -> bool:
        """Whether nothing is left to search for."""
        gap = relative_gap(self.profit, self.bound)
        return self.impossible or (gap is not None and gap <= CLOSED_GAP / 10)

    def offer_flows(self, problem: Problem, flows: Flows, stage: str, tie: float = _TIE) -> bool:
        """Replay these flows and keep them if they are the best. Returns whether they are valid.

        Of two schedules whose profits differ by less than the share `tie`, the simpler is the better.
        """
        return self.offer(Schedule(to_transfers(problem, flows)), stage, flows, tie)

    def offer(self, schedule: Schedule, stage: str, flows: Flows | None = None, tie: float = _TIE) -> bool:
        verdict = replay(self.plant, evolve(schedule, profit=None))
        if not verdict.valid:
            return False
        score = verdict.profit - self.charge(schedule)
        tie *= abs(score)
        simpler = self.schedule is not None and _size(schedule) < _size(self.schedule)
        if score > self._score + tie or (simpler and score >= self._score - tie):
            self.count(stage, Stage(gains=1, earned=verdict.profit - (self.profit or 0.0)))
            self._score, self.flows = score, flows
            self.schedule = Schedule(schedule.transfers, verdict.profit, self.plant.case)
            self.history.append((self.seconds, verdict.profit))
            self.tell(stage, self.schedule)
        return True

    def offer_idle(self, options: Options) -> None:
        """Doing nothing beats no schedule, and may beat a loss; but it keeps none of an earlier plan's hours."""
        if (self.profit is None or self.profit < 0) and not self.impossible and not options.freeze:
            self.offer(Schedule(()), "idle")

    def count(self, stage: str, more: Stage) -> None:
        known = asdict(self.stages.get(stage, Stage()))
        self.stages[stage] = Stage(**{name: known[name] + value for name, value in asdict(more).items()})

    def tighten(self, bound: float) -> None:
        """Take a bound that holds in continuous time; minus infinity proves that no schedule exists."""
        if bound == -math.inf:
            self.impossible = self.schedule is None
        elif bound < (math.inf if self.bound is None else self.bound):
            self.bound = bound
            self.bound_history.append((self.seconds, bound))
            self.tell("bound")

    def tell(self, stage: str, schedule: Schedule | None = None) -> None:
        """Report progress: every new incumbent, and otherwise a few times a second."""
        if self._progress and (schedule or self.seconds >= self._last_told + _PROGRESS_EVERY):
            self._last_told = self.seconds
            self._progress(
                Progress(seconds=self.seconds, stage=stage, profit=self.profit, bound=self.bound, schedule=schedule)
            )


def _size(schedule: Schedule) -> tuple[int, int]:
    return len(schedule.runs()), len(schedule.transfers)
