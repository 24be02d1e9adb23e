"""A batch from start to end: skip what is finished, run the rest, retry what crashed, and write the table."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import takewhile
from pathlib import Path
from typing import Any, Protocol

import attrs
import pandas as pd

from cases.atomic import make_writable_folder
from cases.model import Case
from cases.natives import whole
from hybrid.batches.ledger import Ledger
from hybrid.batches.local import LocalPool
from hybrid.batches.plan import assign_folders, plan_runs
from hybrid.batches.process import CANCEL_SECONDS, Job
from hybrid.batches.runs import BatchProgress, Run, earlier_outcome, outcome_in
from hybrid.batches.sources import CaseSource, find_sources
from hybrid.batches.sweeps import combinations
from hybrid.batches.table import clear_tables, write_tables
from hybrid.options import OptionError, Options
from hybrid.output.lock import locked
from hybrid.schedule.model import Schedule

_POLL_SECONDS = 0.1


class Pool(Protocol):
    def submit(self, job: Job, folder: Path) -> Future[str | None]: ...

    def cancel(self) -> None: ...

    def close(self) -> None: ...


def batch(
    cases: CaseSource | Iterable[CaseSource],
    out: str | os.PathLike[str],
    *,
    seeds: Iterable[int] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retries: int = 1,
    start_from: Schedule | str | os.PathLike[str] | None = None,
    progress: Callable[[BatchProgress], None] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solves each case for each seed and each combination of swept values, and returns a table with a row per run.

    `cases` are files, folders, patterns, bundled names or Case objects. `sweep` maps a path such as
    `sources.feed.price` to its values. `jobs` runs go at once on this machine, unless `scheduler` gives the address
    of a Dask cluster. `options` are those of `solve`, for each run. A run that fails costs only its own row, and
    what `out` already holds for the same content is not solved again. `progress` is called on the calling thread.
    Cancelled while it is still reading the cases, it changes nothing and returns an empty table.
    """
    jobs, retries = whole(jobs), whole(retries)
    if not (isinstance(retries, int) and retries >= 0 and (jobs is None or (isinstance(jobs, int) and jobs >= 1))):
        raise OptionError(f"jobs must be 1 or more and retries 0 or more, not {jobs} and {retries}")
    common = Options(**options)
    common.require_start(start_from)
    if seeds is not None and common.seed:
        raise OptionError("give seed (--seed) or seeds (--seeds), not both")
    seeds = [common.seed] if seeds is None else seeds
    settings = list(dict.fromkeys(attrs.evolve(common, seed=seed) for seed in seeds))
    if not settings:
        raise OptionError("seeds must hold at least one seed")
    out = Path(out).absolute()
    start = start_from if isinstance(start_from, Schedule | None) else Path(start_from)
    sources = find_sources([cases] if isinstance(cases, Case | str | os.PathLike) else cases, out)
    cancel = cancel or threading.Event()
    runs = list(
        takewhile(
            lambda _: not cancel.is_set(),
            plan_runs(sources, combinations({} if sweep is None else dict(sweep)), settings, start),
        )
    )
    if cancel.is_set():
        return pd.DataFrame()
    with locked(out):
        return _solve_runs(runs, out, scheduler, jobs, common.workers, retries, progress, cancel)


def _solve_runs(
    runs: list[Run],
    out: Path,
    scheduler: str | None,
    jobs: int | None,
    workers: int | None,
    retries: int,
    progress: Callable[[BatchProgress], None] | None,
    cancel: threading.Event,
) -> pd.DataFrame:
    make_writable_folder(out)
    folders = assign_folders(runs, out)
    ledger = Ledger(dict(zip(folders, runs, strict=True)), progress)
    reused = [outcome for folder, run in ledger.runs.items() if (outcome := earlier_outcome(folder, run))]
    to_solve = sum(run.job is not None for run in runs) - len(reused)
    pool = _cluster(scheduler) if scheduler else LocalPool(to_solve, jobs, workers)
    try:
        with closing(pool):
            clear_tables(out)
            ledger.begin(reused)
            _run_all(ledger, pool, retries, cancel)
    finally:
        table = write_tables(ledger.outcomes(), out)
    return table


def _cluster(address: str) -> Pool:
    try:
        from hybrid.batches.cluster import ClusterPool
    except ModuleNotFoundError as error:
        raise OptionError('a scheduler needs Dask: install the `dask` extra, as in pip install ".[dask]"') from error
    return ClusterPool(address)


def _run_all(ledger: Ledger, pool: Pool, retries: int, cancel: threading.Event) -> None:
    pending: dict[Future[str | None], Path] = {}

    def submit(folder: Path) -> None:
        job = ledger.runs[folder].job
        assert job is not None
        ledger.attempts[folder] += 1
        pending[pool.submit(job, folder)] = folder

    for folder in ledger.attempts:
        submit(folder)
    give_up = math.inf
    while pending and time.monotonic() < give_up:
        if cancel.is_set() and give_up == math.inf:
            pool.cancel()
            give_up = time.monotonic() + CANCEL_SECONDS + 2 * _POLL_SECONDS
        for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
            folder = pending.pop(future)
            failure = str(future.exception()) if future.exception() else future.result()
            if failure and ledger.attempts[folder] <= retries and not cancel.is_set():
                submit(folder)
            else:
                ledger.end(outcome_in(folder, ledger.runs[folder], failure, ledger.attempts[folder]))
