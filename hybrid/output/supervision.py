"""A solve that fills its output folder as it goes, and ends on time whatever the solvers are doing."""

import math
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import attrs

from cases.atomic import OutputError, writer_of
from cases.errors import CaseError
from cases.model import Case
from hybrid.cores import usable_cores
from hybrid.options import OptionError, Options
from hybrid.output.estimate import WritingTime
from hybrid.output.files import write_files, write_incumbent, write_solved_case
from hybrid.output.folder import CASE, ERROR, REPORT, SCHEDULE, OutputFolder
from hybrid.output.watched_search import WatchedSearch
from hybrid.provenance import provenance
from hybrid.result import Progress, Result, Status, Stop
from hybrid.schedule.model import Schedule, ScheduleError
from hybrid.schedule.replan import replan_of
from hybrid.schedule.verdict import Verdict

_MOST_RESERVED = 0.1
"""The share of the time limit that may be kept for writing a schedule that is not yet found."""
_MOST_OVERRUN_SECONDS = 1.0
"""For the report of an attempt that is not valid."""
_WORTH_A_PROCESS_SECONDS = 1.5
"""Of writing. A second process must first start, and replay the schedule for itself."""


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
    writing = _write_case(case, folder)
    end = math.inf if options.work_limit else began + options.time_limit
    reserve = min(writing.of(start_from), _MOST_RESERVED * options.time_limit)
    best = Result(status=Status.NOT_FOUND, stop=Stop.TIME_LIMIT, provenance=provenance(case, options))
    search = WatchedSearch(case, options, start_from, began, end - reserve, cancel)
    saved, to_write = None, 0.0
    while isinstance(news := search.next_news(end, to_write), Progress):
        best = _advanced(best, news)
        if best.schedule is not saved and not search.has_news():
            write_incumbent(case, best, folder)
            saved = best.schedule
        if news.schedule is not None:
            to_write = writing.of(news.schedule)
        if progress:
            progress(news)
    if isinstance(news, Exception):
        raise _failure(news, case, best, folder)
    result = news or attrs.evolve(best, stop=Stop.CANCELLED)
    if news is None and start_from is not None:
        replan = replan_of(case, start_from, best.schedule, max_changes=options.max_changes)
        result = attrs.evolve(result, replan=attrs.evolve(replan, given_up=replan.has_lost_most))
    if result.stop is Stop.CANCELLED and not cancel.is_set():  # It was called off to leave time for writing.
        result = attrs.evolve(result, stop=Stop.TIME_LIMIT)
    left = 0.0 if cancel.is_set() else max(end - time.monotonic(), 0.0)
    result = _with_time_to_draw(result, writing, left + _MOST_OVERRUN_SECONDS, folder)
    result = attrs.evolve(result, provenance=best.provenance, seconds=time.monotonic() - began)
    on_two_cores = to_write > _WORTH_A_PROCESS_SECONDS and (options.workers or usable_cores()) > 1
    verdict = write_files(case, result, folder, on_two_cores=on_two_cores)
    if SCHEDULE in folder.failures:
        _rescue(case, result, folder)
    return result, verdict


def _write_case(case: Case, folder: OutputFolder) -> WritingTime:
    began = time.monotonic()
    write_solved_case(case, folder)
    seconds = time.monotonic() - began
    folder.raise_failures()
    return WritingTime.paced_by(case, folder.written()[CASE].stat().st_size, seconds)


def _with_time_to_draw(result: Result, writing: WritingTime, seconds: float, folder: OutputFolder) -> Result:
    """The result, less a nearest attempt whose report would take longer than this. The rules that it breaks stay."""
    told = result.explanation
    if told is None or told.nearest is None or result.best_effort or writing.of(told.nearest) <= seconds:
        return result
    folder.note(REPORT, "There was no time left to draw the nearest attempt. --best-effort always writes it.")
    return attrs.evolve(result, explanation=attrs.evolve(told, nearest=None))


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
