"""Calendar entries, and the spans of hours that they cover."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta

from cases.errors import Unreadable
from cases.natives import native

Span = tuple[float, float]

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
FORMS = "05:00-23:00, Mon-Fri 08:00-17:00, 2025-03-12, or 2025-03-12 06:00 to 2025-03-13 18:00"
_WEEKLY = re.compile(r"(?:([a-z]+)(?:\s*-\s*([a-z]+))?\s+)?(\d{1,2}):(\d\d)\s*-\s*(\d{1,2}):(\d\d)", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T]00:00(:00(\.0+)?)?$")
_OFFSET_AFTER_DAY = re.compile(r"^(\d{4}-?(?:\d\d-?\d\d|W\d\d-?\d))(?=[-+−–Zz])")
# Weekly entries are laid out beyond the horizon, for samples that fall due outside it.
_MARGIN_DAYS = 15


def timestamp(value: datetime | date | str) -> datetime:
    """Plant time from a datetime, a date or ISO text. A zone is kept, for the caller to refuse."""
    if isinstance(value := native(value), datetime):
        return value
    # Python takes any sign after a date for the T, and so would read the offset in 2025-06-02-03:00 as a time.
    text = _OFFSET_AFTER_DAY.sub(r"\1T00:00", str(value).strip())
    return datetime.fromisoformat(re.sub("[−–]", "-", text))


def is_bare_date(text: str) -> bool:
    """Whether it is an ISO date with no time."""
    try:
        date.fromisoformat(text.strip())
    except ValueError:
        return False
    return True


def either_midnight(day: date) -> Unreadable:
    """The flaw of a period that ends with a date and no time."""
    before, after = (date.fromordinal(min(day.toordinal() + n, date.max.toordinal())) for n in (0, 1))
    return Unreadable(
        "the period ends with a date and no time, which could mean the start or the end of that day",
        f"End it with {after} 00:00 to include that day, or with {before} 00:00 to leave it out",
    )


def hours_between(start: datetime, moment: datetime) -> float:
    return (moment - start) / timedelta(hours=1)


def is_weekly(entry: str) -> bool:
    return _WEEKLY.fullmatch(entry.strip()) is not None


def dated_period(entry: str) -> tuple[datetime, datetime]:
    """The start and end of a whole day or of `A to B`. Raises ValueError for anything else."""
    first, separator, last = entry.partition(" to ")
    if not separator:
        # pandas and NumPy hold a day as its midnight.
        day = timestamp(date.fromisoformat(_MIDNIGHT.sub("", entry.strip())))
        return day, day + timedelta(days=1)
    begin, end = timestamp(first), timestamp(last)
    if begin.tzinfo or end.tzinfo:
        raise ValueError("plant time has no zone")
    if end <= begin:
        raise ValueError("it does not end after it starts")
    return begin, end


def entry_spans(entry: str, start: datetime, horizon: float) -> list[Span]:
    """The hours since `start` that one entry covers. Raises ValueError if it is not a calendar entry."""
    weekly = _WEEKLY.fullmatch(entry.strip())
    if weekly is None:
        begin, end = dated_period(entry)
        return [(hours_between(start, begin), hours_between(start, end))]
    first = _weekday(weekly[1] or "mon")
    last = _weekday(weekly[2] or weekly[1] or "sun")
    opens, closes = _hour_of_day(weekly[3], weekly[4]), _hour_of_day(weekly[5], weekly[6])
    if closes <= opens:
        closes += 24
    midnight = hours_between(start, timestamp(start.date()))
    return [
        (midnight + 24 * day + opens, midnight + 24 * day + closes)
        for day in range(-_MARGIN_DAYS, int(horizon // 24) + _MARGIN_DAYS)
        if (start.weekday() + day - first) % 7 <= (last - first) % 7
    ]


def spans(calendar: Iterable[str], start: datetime, horizon: float) -> list[Span]:
    """The hours since `start` that a calendar covers: sorted, with touching spans joined."""
    return joined(span for entry in calendar for span in entry_spans(entry, start, horizon))


def joined(pieces: Iterable[Span], gap: float = 1e-9) -> list[Span]:
    """Sorted spans, joined where they overlap or lie within `gap` of each other."""
    result: list[Span] = []
    for begin, end in sorted(pieces):
        if result and begin <= result[-1][1] + gap:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((begin, end))
    return result


def covers(pieces: Iterable[Span], hour: float) -> bool:
    return any(begin <= hour < end for begin, end in pieces)


def _weekday(name: str) -> int:
    if name.lower() not in DAYS:
        raise ValueError(f"{name} is not one of Mon, Tue, Wed, Thu, Fri, Sat, Sun")
    return DAYS.index(name.lower())


def _hour_of_day(hour: str, minute: str) -> float:
    value = int(hour) + int(minute) / 60
    if int(minute) > 59 or value > 24:
        raise ValueError(f"{hour}:{minute} is not a time of day")
    return value
