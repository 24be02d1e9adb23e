"""How long a solver may run."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from attrs import evolve, frozen


def _never() -> bool:
    return False


@frozen
class Budget:
    """A deadline on the monotonic clock, and a way to be called off.

    `effort` is what one call may spend, in seconds. A `repeatable` budget turns it into the solver's own count of
    work, so that the clock decides nothing.
    """

    deadline: float = math.inf
    cancelled: Callable[[], bool] = _never
    effort: float = math.inf
    repeatable: bool = False

    @property
    def left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def spent(self) -> bool:
        return self.cancelled() or self.left <= 0

    @property
    def seconds(self) -> float:
        """The wall time that one call may take."""
        return self.left if self.repeatable else min(self.left, self.effort)

    def of(self, effort: float) -> "Budget":
        return evolve(self, effort=effort)

    def within(self, seconds: float) -> "Budget":
        """The same budget with an earlier deadline, unless it is repeatable."""
        return self if self.repeatable else evolve(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def leaving(self, seconds: float) -> "Budget":
        """The same budget less its last seconds, unless it is repeatable."""
        return self.within(self.left - seconds)


@contextmanager
def watched(budget: Budget, interrupt: Callable[[], object]) -> Iterator[None]:
    """Call `interrupt` from another thread, again and again, if the budget is called off during the block."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            if budget.cancelled():
                interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
