"""A run to make, what it measured, and the file that keeps finished runs."""

import json
import math
import threading
from pathlib import Path

from attrs import asdict, field, frozen


@frozen
class Job:
    """`case` is a path or a bundled name. From `enough` seconds on, the run ends as soon as it has a schedule."""

    case: str
    contender: str
    seed: int
    limit: float
    enough: float
    target: float | None = None
    """A profit at which the run ends."""
    gap: float | None = None
    """A proven gap at which the run is called off. The search is not told of it, and goes as it would without."""
    memory_cap: float | None = None
    """Resident megabytes past which the run is killed."""
    per_change: bool = False
    """Whether its profits are restated, as `pricing` says."""
    is_published: bool = False
    """Whether it is held against a published profit, so that none is given up for steadiness."""

    @property
    def name(self) -> str:
        return Path(self.case).stem

    @property
    def key(self) -> tuple[object, ...]:
        """Without the case's folder, so that results can be moved."""
        return self.name, self.contender, self.seed, self.limit, self.enough, self.target, self.gap, self.memory_cap


@frozen(kw_only=True)
class RunRecord:
    """A finished run. Seconds count from the start of its process, and `history` holds only what passed the replay."""

    job: Job
    history: list[tuple[float, float]] = field(factory=list)
    bound: float | None = None
    restated_by: float = 0.0
    """What `pricing` added to the last profit. The bound knows nothing of it."""
    would_stop: float | None = None
    """When the rule of no improvement would have ended a run that went on."""
    earnings: dict[str, dict[str, float]] = field(factory=dict)
    """By stage or neighbourhood, its tries, gains, earnings and seconds."""
    runs: int | None = None
    rate_changes: int | None = None
    small_runs: int | None = None
    """These three count the last schedule's, as `steadiness` says."""
    rejected: int = 0
    """Schedules that the contender offered and the replay refused."""
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    megabytes: float = 0.0
    paired: bool = False
    error: str | None = None
    machine: str = ""

    @property
    def first(self) -> float | None:
        return self.history[0][0] if self.history else None

    @property
    def profit(self) -> float | None:
        return self.history[-1][1] if self.history else None

    @property
    def reached(self) -> float | None:
        """When it first had its target."""
        target = math.inf if self.job.target is None else self.job.target
        return next((at for at, profit in self.history if profit >= target), None)

    @property
    def gap(self) -> float | None:
        if self.profit is None or self.bound is None:
            return None
        own = self.profit - self.restated_by
        return max(self.bound - own, 0.0) / max(abs(self.bound), abs(own), 1e-9)

    @property
    def over_memory(self) -> bool:
        return self.megabytes > (self.job.memory_cap or math.inf)

    def profit_at(self, seconds: float) -> float | None:
        return next((profit for at, profit in reversed(self.history) if at <= seconds), None)


class Ledger:
    """A JSON line for each finished run. Of two lines for one job, the later counts."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._records: dict[tuple[object, ...], RunRecord] = {}
        text = path.read_text(encoding="utf-8") if path.exists() else ""
        self._torn = bool(text) and not text.endswith("\n")
        for line in text.splitlines():
            try:
                data = json.loads(line)
            except json.JSONDecodeError:  # Cut short by an interruption: that run is made again.
                continue
            record = RunRecord(**data | {"job": Job(**data["job"]), "history": list(map(tuple, data["history"]))})
            self._records[record.job.key] = record

    def add(self, record: RunRecord) -> None:
        with self._lock, self._path.open("a", encoding="utf-8") as file:
            file.write("\n" * self._torn + json.dumps(asdict(record)) + "\n")
            self._records[record.job.key], self._torn = record, False

    def records_of(self, jobs: list[Job]) -> list[RunRecord]:
        return [self._records[job.key] for job in jobs if job.key in self._records]

    def missing(self, jobs: list[Job]) -> list[Job]:
        """The jobs with no record, or with one of a crash."""
        return [job for job in jobs if job.key not in self._records or self._records[job.key].error]
