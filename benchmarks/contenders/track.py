"""What a contender is given: its case, its clock, and somewhere to hand in what it finds."""

import json
import math
import threading
import time
from typing import TextIO

from attrs import asdict, astuple

import hybrid
from benchmarks.pricing import priced
from benchmarks.records import Job
from hybrid.schedule.model import Schedule

_OF_NEIGHBOURHOODS = ("cp", "milp", "lp")


class Track:
    """Findings are written at once, so that a run which has to be killed loses none. `stop` is set when it may end."""

    def __init__(self, job: Job, began: float, findings: TextIO) -> None:
        self.job, self._began, self._findings = job, began, findings
        self.case = hybrid.read_case(job.case)
        self.stop = threading.Event()
        self.has_schedule = False
        if 0 < job.enough < job.limit:
            timer = threading.Timer(job.enough - self.seconds + 0.01, self._stop_if_enough)
            timer.daemon = True
            timer.start()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def left(self) -> float:
        return max(self.job.limit - self.seconds, 0.001)

    def hand_in(self, schedule: Schedule) -> None:
        rows = [astuple(transfer) for transfer in schedule.transfers]
        self._write({"seconds": self.seconds, "transfers": rows})
        self.has_schedule = True
        if self._may_reach_target(schedule):
            verdict = hybrid.check(self.case, schedule)
            if verdict.valid and priced(self.job, self.case, verdict) >= self.job.target:
                self.stop.set()
        self._stop_if_enough()

    def prove(self, bound: float | None) -> None:
        if bound is not None and math.isfinite(bound):
            self._write({"bound": bound})

    def note_stop(self, seconds: float) -> None:
        self._write({"would_stop": seconds})

    def note_earnings(self, result: hybrid.Result) -> None:
        stages = {name: stage for name, stage in result.stages.items() if name not in _OF_NEIGHBOURHOODS}
        self._write({"earnings": {name: asdict(each) for name, each in (stages | {**result.neighbourhoods}).items()}})

    def _may_reach_target(self, schedule: Schedule) -> bool:
        """A replay takes time from the search, so a schedule that states too little profit gets none here."""
        target, stated = self.job.target, None if self.job.per_change else schedule.profit
        return target is not None and (stated is None or stated >= target)

    def _stop_if_enough(self) -> None:
        if self.has_schedule and self.seconds >= self.job.enough:
            self.stop.set()

    def _write(self, finding: dict[str, object]) -> None:
        print(json.dumps(finding), file=self._findings, flush=True)
