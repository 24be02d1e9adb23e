"""How hard a schedule is for a shift to run."""

from itertools import pairwise

from cases.model import Case
from cases.plant import SAME_RATE
from hybrid.schedule.model import Schedule
from hybrid.schedule.tolerances import TIME

_SHORT_HOURS, _SMALL_SHARE_OF_A_TANK = 0.25, 1e-3


def rate_changes(schedule: Schedule) -> int:
    """Pairs of touching transfers on a line whose rates differ by more than 1% of the higher."""
    in_order = sorted(schedule.transfers, key=lambda transfer: (transfer.line, transfer.start))
    return sum(
        abs(after.rate - before.rate) > SAME_RATE * max(after.rate, before.rate)
        for before, after in pairwise(in_order)
        if after.line == before.line and after.start - before.end < TIME
    )


def small_runs(case: Case, schedule: Schedule) -> int:
    """Runs of under 15 minutes, or of under a thousandth of a tank that they fill or draw."""
    return sum(
        run.end - run.start < _SHORT_HOURS - TIME
        or any(
            run.volume < _SMALL_SHARE_OF_A_TANK * case.tanks[end].capacity
            for end in (run.from_, run.to)
            if end in case.tanks
        )
        for run in schedule.runs()
    )
