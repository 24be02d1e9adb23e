"""A search on a thread of its own, so that the caller's stays free for signals and the clock."""

import math
import queue
import threading
import time
from contextlib import suppress

import attrs

import hybrid
from cases.model import Case
from hybrid.options import Options
from hybrid.result import Progress, Result
from hybrid.schedule.model import Schedule

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.4
"""How long a search that is called off is waited for, before its last incumbent stands as the result."""
_SECONDS_TO_OBEY = 2.0
"""From Ctrl-C to the exit. A schedule that takes so long to write leaves the search no grace."""


class _Abandoned(Exception):
    """Ends a search that nobody waits for, whose last steps would only slow the writing."""


class WatchedSearch:
    """`hybrid.solve`, with a time limit that ends at the `deadline`. The seconds that it reports count from `began`."""

    def __init__(
        self,
        case: Case,
        options: Options,
        start_from: Schedule | None,
        began: float,
        deadline: float,
        cancel: threading.Event,
    ) -> None:
        self._began, self._deadline, self._cancel = began, deadline, cancel
        self._called_off, self._awaited_until, self._is_abandoned = threading.Event(), math.inf, False
        self._news: queue.SimpleQueue[Progress | Result | Exception] = queue.SimpleQueue()
        threading.Thread(target=self._solve, args=(case, options, start_from), daemon=True).start()

    def has_news(self) -> bool:
        return not self._news.empty()

    def next_news(self, end: float, to_write: float) -> Progress | Result | Exception | None:
        """Waits for the search's next word. It is called off if cancelled, or `to_write` seconds before the `end`.

        None means that it did not end soon after that, and will say no more."""
        due = end - to_write
        last = due + _GRACE_SECONDS
        # A search that will end in time by itself is left to finish its last steps.
        call_off_at = last if self._deadline < last else due
        while True:
            now = time.monotonic()
            if self._cancel.is_set():
                self._call_off(until=now + min(_GRACE_SECONDS, _SECONDS_TO_OBEY - to_write))
            if now > call_off_at:
                self._call_off(until=last)
            if now > self._awaited_until:
                self._is_abandoned = True
                if not self.has_news():
                    return None
            with suppress(queue.Empty):
                return self._news.get(timeout=_POLL_SECONDS)

    def _call_off(self, until: float) -> None:
        self._called_off.set()
        self._awaited_until = min(self._awaited_until, until)

    def _solve(self, case: Case, options: Options, start_from: Schedule | None) -> None:
        now = time.monotonic()
        spent = now - self._began

        def hear(news: Progress) -> None:
            if self._is_abandoned:
                raise _Abandoned
            self._news.put(attrs.evolve(news, seconds=news.seconds + spent))

        try:
            if not options.work_limit:
                options = attrs.evolve(options, time_limit=max(self._deadline - now, _POLL_SECONDS))
            result = hybrid.solve(
                case, **attrs.asdict(options), start_from=start_from, progress=hear, cancel=self._called_off
            )
            self._news.put(
                attrs.evolve(
                    result,
                    history=tuple((seconds + spent, profit) for seconds, profit in result.history),
                    bound_history=tuple((seconds + spent, bound) for seconds, bound in result.bound_history),
                )
            )
        except _Abandoned:
            return
        except Exception as error:
            self._news.put(error)
