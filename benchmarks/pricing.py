"""A schedule's profit in the terms of the figure that it is held against."""

from collections import defaultdict
from itertools import pairwise

from benchmarks.records import Job
from cases.model import Case
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.verdict import Verdict


def priced(job: Job, case: Case, verdict: Verdict) -> float:
    """With `per_change`, transitions are added back, and each change in the lines into a node costs one switch."""
    if not job.per_change:
        return verdict.profit
    horizon = (case.end - case.start).total_seconds() / 3600
    moments: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for run in verdict.runs:
        if cost := case.lines[run.line].switch_cost:
            moments[run.to] += [(hour, cost) for hour in (run.start, run.end) if TIME < hour < horizon - TIME]
    changes = sum(
        cost
        for own in moments.values()
        for (before, _), (hour, cost) in pairwise([(0.0, 0.0), *sorted(own)])
        if hour - before > TIME
    )
    return verdict.profit - verdict.parts["transitions"] - changes
