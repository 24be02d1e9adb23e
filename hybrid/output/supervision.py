"""A solve that fills its output folder as it goes, and ends on time whatever the solvers are doing."""

import math
import queue
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import attrs

import hybrid
from cases.atomic import OutputError, writer_of
from cases.errors import CaseError
from cases.model import Case
from hybrid.options import OptionError, Options
from hybrid.output.estimate import writing_seconds
from hybrid.output.files import write_files, write_incumbent, write_solved_case
from hybrid.output.folder import ERROR, SCHEDULE, OutputFolder
from hybrid.provenance import provenance
from hybrid.result import Progress, Result, Status, Stop
from hybrid.schedule.model import Schedule, ScheduleError
from hybrid.schedule.verdict import Verdict

POLL_SECONDS = 0.02
GRACE_SECONDS = 0.4
"""How long a search that should have stopped is waited for, before its last incumbent stands as the result."""
_MOST_RESERVED = 0.4
"""The share of the time limit that may be kept for writing a schedule that is not yet found."""


class SolveFailed(RuntimeError):
    """An error inside the engine. The folder keeps the last incumbent, and the traceback."""


def solve_into(
    folder: OutputFolder,
    case: Case,
    options: Options,
    *,
    began: float,
    cancel: threading.Event,
    start_from: Schedule | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> tuple[Result, Verdict | None]:
    """Solves and writes within the time limit, which runs from `began` on the monotonic clock, as all times do.

    The folder must be locked and prepared, and afterwards holds the failures and notices of the writing. For a
    process that exits next: a search that did not stop in time is left running on a daemon thread.
    """
    write_solved_case(case, folder)
    folder.raise_failures()
    end = math.inf if options.work_limit else began + options.time_limit
    reserve = min(writing_seconds(case, start_from), _MOST_RESERVED * options.time_limit)
    best = Result(status=Status.NOT_FOUND, stop=Stop.TIME_LIMIT, provenance=provenance(case, options))
    search = _Search(case, options, start_from, began, end - reserve, cancel)
    saved, due = None, end
    while isinstance(news := search.next_news(due), Progress):
        best = _advanced(best, news)
        if best.schedule is not saved and not search.has_news():
            write_incumbent(case, best, folder)
            saved = best.schedule
        if news.schedule is not None:
            due = end - writing_seconds(case, news.schedule)
        if progress:
            progress(news)
    if isinstance(news, Exception):
        raise _failure(news, case, best, folder)
    result = news or attrs.evolve(best, stop=Stop.CANCELLED if cancel.is_set() else Stop.TIME_LIMIT)
    result = attrs.evolve(result, provenance=best.provenance, seconds=time.monotonic() - began)
    verdict = write_files(case, result, folder)
    if SCHEDULE in folder.failures:
        _rescue(case, result, folder)
    return result, verdict


def _rescue(case: Case, result: Result, folder: OutputFolder) -> None:
    """The folder's disk is full or gone, so the result goes among the system's temporary files."""
    with suppress(OSError):
        spare = OutputFolder(Path(tempfile.mkdtemp(prefix="hybrid-result-")), owner=folder.owner)
        write_solved_case(case, spare)
        write_files(case, result, spare)
        if SCHEDULE not in spare.failures:
            folder.failures[SCHEDULE] = OutputError(f"{folder.failures[SCHEDULE]} The result is kept in {spare.path}.")


def _failure(error: Exception, case: Case, best: Result, folder: OutputFolder) -> Exception:
    if best.schedule is not None:
        write_incumbent(case, best, folder)
    if isinstance(error, CaseError | OptionError | ScheduleError):
        return error
    folder.put(ERROR, writer_of("".join(traceback.format_exception(error)).encode(errors="replace")))
    written = folder.written()
    contents = {ERROR: "The details are", SCHEDULE: "The best schedule so far is"}
    kept = "".join(f" {what} in {written[name].name}." for name, what in contents.items() if name in written)
    failure = SolveFailed(f"The solve failed ({type(error).__name__}: {error}).{kept}")
    failure.__cause__ = error
    return failure


def _advanced(best: Result, news: Progress) -> Result:
    best = attrs.evolve(best, seconds=news.seconds)
    if news.bound is not None and news.bound != best.bound:
        best = attrs.evolve(best, bound=news.bound, bound_history=(*best.bound_history, (news.seconds, news.bound)))
    if news.schedule is not None and news.profit is not None:
        history = (*best.history, (news.seconds, news.profit))
        best = attrs.evolve(best, status=Status.FEASIBLE, schedule=news.schedule, profit=news.profit, history=history)
    return best


class _Search:
    """Runs `hybrid.solve` on its own thread, so that the caller's stays free for signals and the clock."""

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
        self._cancelled_at = math.inf
        self._called_off = threading.Event()
        self._news: queue.SimpleQueue[Progress | Result | Exception] = queue.SimpleQueue()
        threading.Thread(target=self._solve, args=(case, options, start_from), daemon=True).start()

    def has_news(self) -> bool:
        return not self._news.empty()

    def next_news(self, due: float) -> Progress | Result | Exception | None:
        """Waits for the search's next word. None means that it is overdue, and has been called off."""
        while True:
            now = time.monotonic()
            if self._cancel.is_set():
                self._cancelled_at = min(self._cancelled_at, now)
                self._called_off.set()
            if now > min(due, self._cancelled_at) + GRACE_SECONDS and not self.has_news():
                self._called_off.set()
                return None
            with suppress(queue.Empty):
                return self._news.get(timeout=POLL_SECONDS)

    def _solve(self, case: Case, options: Options, start_from: Schedule | None) -> None:
        try:
            now = time.monotonic()
            spent = now - self._began
            if not options.work_limit:
                options = attrs.evolve(options, time_limit=max(self._deadline - now, POLL_SECONDS))
            result = hybrid.solve(
                case,
                **attrs.asdict(options),
                start_from=start_from,
                progress=lambda news: self._news.put(attrs.evolve(news, seconds=news.seconds + spent)),
                cancel=self._called_off,
            )
            self._news.put(
                attrs.evolve(
                    result,
                    history=tuple((seconds + spent, profit) for seconds, profit in result.history),
                    bound_history=tuple((seconds + spent, bound) for seconds, bound in result.bound_history),
                )
            )
        except Exception as error:
            self._news.put(error)
