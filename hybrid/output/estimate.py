"""How long the end of a solve takes: the search's last steps, the replay, the files, the summary and the exit."""

from attrs import frozen

from cases.model import Case
from hybrid.schedule.model import Schedule

# Fitted on the bundled plants and on sites of 50 and 110 tanks, on one core of the benchmarks' machine.
_FIXED_SECONDS = 0.06
_SECONDS_PER_TRANSFER = 0.0019
_SECONDS_PER_ORDER = 0.0006
_TRANSFERS_PER_LINE_AND_DAY = 0.35
_SECONDS_PER_BYTE_OF_CASE = 2.1e-6
_SLOWEST = 4.0
"""A longer wait is taken for a hiccup, and not for the machine's pace."""


@frozen
class WritingTime:
    case: Case
    slowness: float = 1.0
    """Against the machine that the figures were fitted on."""

    @classmethod
    def paced_by(cls, case: Case, case_bytes: int, seconds: float) -> "WritingTime":
        """The time that the case itself took to write shows how slow or busy this machine is."""
        usual = _FIXED_SECONDS / 2 + _SECONDS_PER_BYTE_OF_CASE * case_bytes
        return cls(case, min(max(seconds / usual, 1.0), _SLOWEST))

    def of(self, schedule: Schedule | None) -> float:
        """Seconds for this schedule or, with none, for one of the size that is usual for such a case."""
        case = self.case
        days = (case.end - case.start).total_seconds() / 86400
        transfers = len(schedule.transfers) if schedule else _TRANSFERS_PER_LINE_AND_DAY * len(case.lines) * days
        orders = sum(len(outlet.orders or ()) for outlet in case.outlets.values())
        return self.slowness * (_FIXED_SECONDS + _SECONDS_PER_TRANSFER * transfers + _SECONDS_PER_ORDER * orders)
