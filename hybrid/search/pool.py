"""The worker threads. Both solvers release the interpreter lock, so threads can use every core."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from types import TracebackType
from typing import Any, TypeVar

from attrs import evolve

from cases.solving.budget import Budget
from hybrid.cores import usable_cores
from hybrid.options import Options
from hybrid.result import Stage, Stop
from hybrid.search.incumbent import Incumbent

T = TypeVar("T")
_SECONDS_PER_STEP = 0.25
"""What a step counts for under a work limit."""
_REPEATABLE_WIDTH = 2
"""Jobs at once under a work limit, whatever the workers."""


class WorkerPool:
    """Runs jobs and hands each result to its callback on the caller's thread.

    Under a work limit, results are handed over in the order that the jobs began, so timing decides nothing.
    Once there is a schedule, the last `kept` seconds of the budget are left to the last stage.
    """

    def __init__(self, options: Options, budget: Budget, incumbent: Incumbent, kept: float = 0.0) -> None:
        workers = options.workers or usable_cores()
        self.incumbent, self._work_limit = incumbent, options.work_limit
        self._until_valid, self._once_valid = budget, budget.leaving(kept)
        self.width = _REPEATABLE_WIDTH if budget.repeatable else workers
        self._dismissed = threading.Event()
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="hybrid")
        self._jobs: dict[Future[tuple[Any, float]], tuple[str, Callable[[Any], object]]] = {}
        self._begun, self._began = 0, time.monotonic()
        self.between_jobs: Callable[[], object] = lambda: None
        """Called on the caller's thread after each job, and a few times a second."""
        self._finished = False
        self._stopped_for: Stop | None = None
        self.seconds_in_all = (
            options.time_limit if options.work_limit is None else options.work_limit * _SECONDS_PER_STEP
        )
        """The length of the search, or about what its work would take."""

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._dismissed.set()
        self._threads.shutdown(cancel_futures=True)

    @property
    def budget(self) -> Budget:
        """For a job that begins now."""
        outer = self._outer
        return evolve(outer, cancelled=lambda: self._dismissed.is_set() or outer.cancelled())

    @property
    def _outer(self) -> Budget:
        return self._until_valid if self.incumbent.schedule is None else self._once_valid

    @property
    def stop(self) -> Stop | None:
        """Why no more work should begin, if so."""
        if proven := self.incumbent.proven:
            return proven
        if self._finished:
            return self._stopped_for
        if self._outer.cancelled():
            return Stop.CANCELLED
        if self._outer.left <= 0:
            return Stop.TIME_LIMIT
        return Stop.WORK_LIMIT if self._work_limit is not None and self._begun >= self._work_limit else None

    @property
    def progress(self) -> float:
        """The share of the time or work that is used."""
        if self._work_limit is not None:
            return self._begun / self._work_limit
        seconds = time.monotonic() - self._began + 1e-9
        return seconds / (seconds + self._outer.left)

    @property
    def clock(self) -> float:
        """Seconds since the search began, or what its steps count for under a work limit."""
        if self._work_limit is not None:
            return self._begun * _SECONDS_PER_STEP
        return time.monotonic() - self._began

    @property
    def has_room(self) -> bool:
        return len(self._jobs) < self.width and self.stop is None and not self._finished

    def busy_with(self, *stages: str) -> int:
        return sum(stage in stages for stage, _ in self._jobs.values())

    def begin(self, stage: str, job: Callable[[], T], then: Callable[[T], object], counts: bool = True) -> None:
        """Set a worker to a job, which `counts` as a step under a work limit."""

        def timed() -> tuple[T, float]:
            began = time.monotonic()
            return job(), time.monotonic() - began

        self._begun += counts
        self._jobs[self._threads.submit(timed)] = stage, then

    def collect(self) -> None:
        """Wait for one job to end, and hand over its result."""
        while self._jobs:
            awaited = list(self._jobs)[: 1 if self.budget.repeatable else None]
            done = wait(awaited, timeout=0.25, return_when=FIRST_COMPLETED).done
            if done:
                future = next(job for job in awaited if job in done)
                stage, then = self._jobs.pop(future)
                result, seconds = future.result()
                self.incumbent.count(stage, Stage(tries=1, seconds=seconds))
                then(result)
                self.between_jobs()
                self.incumbent.tell(stage)
                return
            self.between_jobs()
            self.incumbent.tell(self._jobs[awaited[-1]][0])

    def finish(self) -> None:
        """Take what the jobs under way have found. They are cut short, unless that would let timing decide."""
        self._stopped_for, self._finished = self.stop, True
        if not self.budget.repeatable:
            self._dismissed.set()
        self.drain()

    def drain(self) -> None:
        while self._jobs:
            self.collect()
