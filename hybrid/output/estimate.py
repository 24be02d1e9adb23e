"""How long the end of a solve takes: the replay, the files, the summary and the exit."""

from cases.model import Case
from hybrid.schedule.model import Schedule

# Fitted on the bundled plants and on a month of 120 tanks, on one core of the benchmarks' machine.
_FIXED_SECONDS = 0.06
_SECONDS_PER_TRANSFER = 0.0008
_SECONDS_PER_ORDER = 0.0006
_TRANSFERS_PER_LINE_AND_DAY = 0.35


def writing_seconds(case: Case, schedule: Schedule | None) -> float:
    """For this schedule or, with none, for one of the size that is usual for such a case."""
    days = (case.end - case.start).total_seconds() / 86400
    transfers = len(schedule.transfers) if schedule else _TRANSFERS_PER_LINE_AND_DAY * len(case.lines) * days
    orders = sum(len(outlet.orders or ()) for outlet in case.outlets.values())
    return _FIXED_SECONDS + _SECONDS_PER_TRANSFER * transfers + _SECONDS_PER_ORDER * orders
