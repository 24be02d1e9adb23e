"""Calendar entries as people write them, turned into the forms that the model holds."""

import re
from datetime import date, datetime, time, timedelta

from cases.calendars import DAYS, FORMS, either_midnight
from cases.errors import Unreadable
from cases.readers.cells import Day, MaybeDay
from cases.readers.notation import Notation, clock_time, lacks_time
from cases.readers.text import tidy

_DASH = r"\s*(?:[-–—]|\bto\b)\s*"
_WEEKLY = re.compile(rf"(?:([^\W\d]+)(?:{_DASH}([^\W\d]+))?\b\s*)?(?:(\d[\d:h apm]*?){_DASH}(\d[\d:h apm]*))?")
_TO = re.compile(r"\s+(?:to|até|[-–—])\s+", re.IGNORECASE)
_DAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "segunda terça quarta quinta sexta sábado domingo",
)
_DAYS = {name[:cut]: DAYS[n] for names in _DAY_NAMES for n, name in enumerate(names.split()) for cut in (3, 4, None)}
_DAY_GROUPS = {
    word: days
    for days, words in (("mon-sun", "day daily"), ("mon-fri", "weekday weekdays"), ("sat-sun", "weekend weekends"))
    for word in words.split()
}


def stamp(moment: datetime) -> str:
    """A timestamp to the minute, or finer where it is finer."""
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")


def dates_in(value: object) -> list[object]:
    """The one or two dates that an entry is written with. A table gives them as a pair."""
    return list(value) if isinstance(value, tuple) else _TO.split(tidy(value)) if isinstance(value, str) else [value]


def period(value: object, notation: Notation) -> str:
    """Raises Unreadable if the value is no calendar entry."""
    ends = dates_in(value)
    text = "-".join(map(_text, ends))
    if weekly := _weekly(text):
        return weekly
    try:
        moments = [notation.moment(end) for end in ends[:2]]
    except Unreadable as flaw:
        if len(ends) == 1 and flaw.problem.startswith("this is not"):
            raise Unreadable("this is not a calendar entry", f"Write it as {FORMS}") from None
        raise
    if len(ends) == 2:
        _refuse_bare_end(ends[1], moments[0], moments[1], notation)
        return " to ".join(map(stamp, moments))
    # A spreadsheet holds a day as its midnight.
    if len(ends) == 1 and moments[0] == datetime.combine(moments[0], time()):
        return moments[0].date().isoformat()
    raise Unreadable("a period needs one start and one end", "Write it as 2025-03-12 06:00 to 2025-03-13 18:00")


def weekdays(text: str) -> set[int]:
    """The days, from Monday as 0, in `day`, `Sat`, `Mon-Fri` or `Mon, Wed`. Raises Unreadable for anything else."""
    words = tidy(text).casefold().removeprefix("every ")
    days: set[int] = set()
    for part in re.split(r"\s*(?:[,;/&+]|\band\b)\s*|\s+", re.sub(_DASH, "-", words)):
        ends = [_DAYS.get(day) or _DAYS.get(day.removesuffix("s")) for day in _DAY_GROUPS.get(part, part).split("-")]
        known = [DAYS.index(day) for day in ends if day]
        if len(known) < len(ends) or len(ends) > 2:
            raise Unreadable("this does not name days of the week", "Give day, or weekdays such as Mon-Fri or Mon, Wed")
        days.update((known[0] + n) % 7 for n in range((known[-1] - known[0]) % 7 + 1))
    return days


def _refuse_bare_end(written: object, begin: datetime, end: datetime, notation: Notation) -> None:
    """Excel's number for a day says nothing either way, so the start then shows whether times are given."""
    if end.time() != time():
        return
    flaw = either_midnight(end)
    if (isinstance(written, MaybeDay) or notation.is_number(written)) and begin.time() == time():
        raise Unreadable(flaw.problem, f"{flaw.remedy}. Type it as text, or format the cell as yyyy-mm-dd hh:mm")
    if isinstance(written, Day):
        raise Unreadable(flaw.problem, f"{flaw.remedy}, in a format that shows the time")
    if not isinstance(written, datetime) and (isinstance(written, date) or lacks_time(str(written))):
        raise flaw


def _text(end: object) -> str:
    """A spreadsheet holds 08:00 as a time of day, and 24:00 as a length of time."""
    if isinstance(end, time):
        end = datetime.combine(datetime.min, end) - datetime.min
    return _clock(end + timedelta(seconds=0.5)) if isinstance(end, timedelta) else str(end)


def _weekly(text: str) -> str | None:
    match = _WEEKLY.fullmatch(tidy(text).casefold()) if len(text) < 100 else None
    if not match or not match[3]:
        return None
    opens, closes = clock_time(match[3]), clock_time(match[4])
    if opens is None or closes is None:
        return None
    days = "-".join(_DAYS.get(day, day).title() for day in (match[1], match[2]) if day)
    if opens.seconds % 60 or closes.seconds % 60:
        raise Unreadable("hours that repeat are given to the minute", "Leave out the seconds")
    return f"{days} {_clock(opens)}-{_clock(closes)}".strip()


def _clock(since_midnight: timedelta) -> str:
    hours, minutes = divmod(since_midnight // timedelta(minutes=1), 60)
    return f"{hours:02}:{minutes:02}"
