"""Schedules that would take too much memory to replay."""

from collections.abc import Iterable
from pathlib import Path

from cases import limits
from cases.fields import NODE_SECTIONS
from cases.model import Case
from hybrid.schedule.errors import ScheduleError
from hybrid.schedule.transfer import Transfer


def refuse_too_large(where: Path | str, case: Case, transfers: Iterable[Transfer]) -> None:
    """The replay holds every line and node for each time at which any transfer starts or ends."""
    items = len(case.lines) + sum(len(getattr(case, section)) for section in NODE_SECTIONS)
    times = len({hour for transfer in transfers for hour in (transfer.start, transfer.end)})
    if items * times > limits.ITEM_TIMES:
        raise ScheduleError(
            f"{where}: it is too large: {items:,} lines and nodes over {times:,} different times make "
            f"{items * times:,}, past the limit of {limits.ITEM_TIMES:,}. Check it in parts, over shorter horizons."
        )
