"""Moves a schedule onto a case with another horizon or volume unit."""

from attrs import evolve

from cases.calendars import hours_between
from cases.measures import TONNE, labels
from cases.model import Case, Measures
from cases.units import VOLUME, ratio
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from hybrid.schedule.size import refuse_too_large
from hybrid.schedule.tolerances import SHORTEST_TRANSFER, TIME


def rebase(schedule: Schedule, case: Case) -> Schedule:
    """The part of a schedule that lies within a case's horizon, at the same clock times and rates.

    A schedule that knows no case is taken to start with this one. The stated profit is kept only if nothing moves."""
    if schedule.case is not None:
        schedule = converted(schedule, schedule.case.measures, case.measures)
    shift = 0.0 if schedule.case is None else hours_between(case.start, schedule.case.start)
    horizon = hours_between(case.start, case.end)
    pieces = (_clipped(transfer, shift, horizon) for transfer in schedule.transfers)
    transfers = tuple(piece for piece in pieces if piece is not None)
    refuse_too_large("the schedule", case, transfers)
    return Schedule(transfers, schedule.profit if transfers == schedule.transfers and not shift else None, case)


def converted(schedule: Schedule, old: Measures, new: Measures) -> Schedule:
    """The schedule with its volumes in another unit. It is for the caller to give it a case in that unit."""
    if old.volume == new.volume:
        return schedule
    require_convertible(old, new)
    factor = float(ratio(VOLUME, old, new))
    return evolve(schedule, transfers=(evolve(t, volume=t.volume * factor) for t in schedule.transfers))


def require_convertible(old: Measures, new: Measures) -> None:
    if (old.volume == TONNE) != (new.volume == TONNE):
        was, now = ("tonnes" if each.volume == TONNE else labels(each).volume for each in (old, new))
        raise ScheduleError(
            f"the schedule is in {was} and the case in {now}, and no one density turns one into the other. "
            f"Use a case in {was}, or a schedule in {now}."
        )


def _clipped(transfer: Transfer, shift: float, horizon: float) -> Transfer | None:
    start, end = transfer.start + shift, transfer.end + shift
    if start > -TIME and end < horizon + TIME and not shift:
        return transfer
    first, last = max(start, 0.0), min(end, horizon)
    if (first, last) == (start, end):
        return evolve(transfer, start=start, end=end)
    if last - first < SHORTEST_TRANSFER - TIME / 2:
        return None
    return evolve(transfer, start=first, end=last, volume=transfer.rate * (last - first))
