"""Makes each run in a fresh process, measures it from outside, and replays what it found."""

import json
import math
import os
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from attrs import asdict, evolve

import hybrid
from benchmarks import machine
from benchmarks.pricing import priced
from benchmarks.records import Job, RunRecord
from benchmarks.roster import contender
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.steadiness import rate_changes, small_runs

_SAMPLE_EVERY = 0.05
_GRACE = 15.0
"""Seconds past its limit after which a run is killed. What it had handed in still counts."""


def cores() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else list(range(os.cpu_count() or 1))


def run_all(jobs: list[Job], pair: bool, keep: Callable[[RunRecord], None]) -> None:
    """One at a time on every core; then, if `pair`, the single-threaded ones two at a time, each on its own core."""
    called_off, setting = threading.Event(), machine.describe(len(cores()))

    def work(queue: deque[Job], core: int | None) -> None:
        if core is not None:
            # This pins the calling thread alone, and the processes that it starts.
            os.sched_setaffinity(0, {core})
        while not called_off.is_set():
            try:
                job = queue.popleft()
            except IndexError:
                return
            record = measure(job, called_off)
            if not called_off.is_set():
                keep(evolve(record, paired=core is not None, machine=setting))

    paired = deque(job for job in jobs if pair and contender(job.contender).narrow)
    work(deque(job for job in jobs if job not in paired), None)
    if paired:
        with ThreadPoolExecutor(2) as pool:
            try:
                for lane in [pool.submit(work, paired, core) for core in cores()[:2]]:
                    lane.result()
            finally:
                called_off.set()


def measure(job: Job, called_off: threading.Event) -> RunRecord:
    """A run that passes its cap on memory is killed, and nothing that it found counts."""
    cap = 1e6 * (job.memory_cap or math.inf)
    with TemporaryDirectory(prefix="benchmark-") as folder:
        findings, log = Path(folder, "findings"), Path(folder, "log")
        findings.touch()
        began, peak, cpu = time.monotonic(), 0, 0.0
        command = [sys.executable, "-m", "benchmarks.child", json.dumps(asdict(job)), repr(began), str(findings)]
        with log.open("wb") as output:
            child = subprocess.Popen(command, cwd=machine.ROOT, stdout=output, stderr=output, start_new_session=True)
        try:
            process = psutil.Process(child.pid)
            while child.poll() is None and time.monotonic() - began < job.limit + _GRACE and not called_off.is_set():
                with suppress(psutil.Error):
                    peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
                if peak > cap:
                    return RunRecord(job=job, seconds=time.monotonic() - began, cpu_seconds=cpu, megabytes=peak / 1e6)
                time.sleep(_SAMPLE_EVERY)
            seconds, code = time.monotonic() - began, child.poll()
        finally:
            child.kill()
            child.wait()
        last_words = log.read_text(errors="replace").strip().splitlines()[-1:]
        error = " ".join([f"exit code {code}.", *last_words]) if code else None
        record = replayed(job, findings.read_text(encoding="utf-8").split("\n")[:-1])
    return evolve(record, seconds=seconds, cpu_seconds=cpu, megabytes=peak / 1e6, error=error)


def replayed(job: Job, findings: list[str]) -> RunRecord:
    """Only what passes `hybrid.check` counts, at the profit that the check gives it."""
    case, record = hybrid.read_case(job.case), RunRecord(job=job)
    for finding in map(json.loads, findings):
        if "bound" in finding:
            record = evolve(record, bound=finding["bound"])
            continue
        if "would_stop" in finding or "earnings" in finding:
            record = evolve(record, **finding)
            continue
        schedule = Schedule(Transfer(*row) for row in finding["transfers"])
        verdict = hybrid.check(case, schedule)
        if not verdict.valid:
            record = evolve(record, rejected=record.rejected + 1)
        else:
            profit = priced(job, case, verdict)
            history = [*record.history, (finding["seconds"], profit)]
            record = evolve(record, history=history, runs=len(verdict.runs), restated_by=profit - verdict.profit)
            record = evolve(record, rate_changes=rate_changes(schedule), small_runs=small_runs(case, schedule))
    return record
