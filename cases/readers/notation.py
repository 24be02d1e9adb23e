"""Numbers, dates and flags as people write them. What is ambiguous is settled by evidence or refused."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from numbers import Real
from typing import TypeVar

from attrs import define, field

from cases.calendars import is_bare_date, timestamp
from cases.errors import Unreadable
from cases.readers.text import narrow, tidy
from cases.roundings import is_rounding, nearest_multiple

T = TypeVar("T", float, datetime)

POINT, COMMA = "point", "comma"
DAY_FIRST, MONTH_FIRST = "day-first", "month-first"

_NUMBERS = {
    mark: re.compile(rf"[+-]?(?=\{dot}?\d)(\d*|[1-9]\d{{0,2}}(?:[{group} '’_]\d{{3}})+)(\{dot}\d*)?([eE][+-]?\d+)?")
    for mark, dot, group in ((POINT, ".", ","), (COMMA, ",", "."))
}
_CURRENCY = re.compile(r"(?:R|US)?[$€£] ?(?=[-\d])|(?<=\d) ?[$€£]$")
_NOT_FINITE = re.compile(r"[+-]?\.?(nan|inf|infinity)", re.IGNORECASE)
_CLOCK = r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?|h|(?= ?[ap]))(?: ?([ap])\.? ?m\.?)?"
_DATE = re.compile(rf"(\w+)(?:[-/.]|\.? )(\w+)(?:[-/.]|[.,]? )(\d+)(?:(?:t|,? ){_CLOCK})?( ?z| ?utc| ?[+-][\d:]+)?")
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
)
_MONTHS = {name[:cut]: n for names in _MONTH_NAMES for n, name in enumerate(names.split(), 1) for cut in (3, 4, None)}
EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAYS = (30_000, 80_000)
"""Excel's day numbers from 1982 to 2119: no year, hour or count of hours is mistaken for one."""
_TRUE = ("true", "yes", "y", "on", "1", "x", "sim", "verdadeiro", "sí", "verdadero", "vrai", "wahr")
_FALSE = ("false", "no", "n", "off", "0", "não", "nao", "falso", "faux", "falsch")


@define
class Notation:
    """How one file writes numbers and dates. Show it every number and date with `observe`, then read them.

    `setting` words the remedy for an ambiguous value, as `--{option} {choice}` would for a command.
    """

    decimal: str | None = None
    date_order: str | None = None
    setting: str = "{key}: {choice}"
    usual_decimal: str | None = None
    """The mark that the file's format prescribes, which holds unless the file shows the other."""
    fallback: "Notation | None" = None
    """The notation of kindred files, for a file that shows no evidence of its own."""
    epoch: datetime = EXCEL_EPOCH
    """The day from which the workbook counts its dates."""
    whole_seconds: bool = False
    """Whether a spreadsheet's fractions of a second are only the drift of its sums."""
    _seen: set[str] = field(factory=set, init=False)

    def observe(self, numbers: Iterable[object] = (), dates: Iterable[object] = ()) -> None:
        """Takes each value that can be read only one way as evidence for that way."""
        found = [_numbers(text.rstrip("% ")) for text in numbers if isinstance(text, str)]
        readings: list[Collection[str]] = [*found, *(_moments(text) for text in dates if isinstance(text, str))]
        self._seen.update(way for ways in readings if len(ways) == 1 for way in ways)
        if self.fallback:
            self.fallback._seen |= self._seen

    def is_number(self, value: object) -> bool:
        """Whether the value is a number under either decimal mark."""
        if isinstance(value, str):
            return bool(_numbers(value) or _NOT_FINITE.fullmatch(value.strip()))
        return isinstance(value, Real) and not isinstance(value, bool)

    def number(self, value: object) -> float:
        """Raises Unreadable if it is no number, or an ambiguous one. NaN and infinity are the caller's to refuse."""
        if isinstance(value, Unreadable):
            raise value
        if isinstance(value, Real) and not isinstance(value, bool):
            with suppress(OverflowError):
                return float(value)
        if isinstance(value, str) and _NOT_FINITE.fullmatch(value.strip()):
            return float(value.replace(".", ""))
        readings = _numbers(value) if isinstance(value, str) else {}
        if not readings:
            raise Unreadable("this is not a number", "Give one number with no unit, such as 12.5")
        way = self.decimal or self._shown(POINT, COMMA)
        if not self.decimal and self.usual_decimal and str(value).count(".") == 1 and "," not in str(value):
            way = None if COMMA in self._seen else self.usual_decimal
        return self._chosen(readings, "decimal", self.decimal, way)

    def moment(self, value: object) -> datetime:
        """Raises Unreadable if it is no date, or an ambiguous one. A date alone is its midnight."""
        if isinstance(value, Unreadable):
            raise value
        if isinstance(value, datetime):
            return self._steadied(datetime.combine(value, value.timetz()))
        if isinstance(value, date):
            return datetime.combine(value, time())
        if readings := _moments(str(value)):
            way = self.date_order or self._shown(DAY_FIRST, MONTH_FIRST)
            return self._chosen(readings, "date_order", self.date_order, way)
        if (match := _DATE.fullmatch(_plain(str(value)))) and match[8]:
            raise Unreadable("plant time has no time zone", "Give the plant's clock time alone")
        for days in _numbers(str(value)).values():
            if _EXCEL_DAYS[0] <= days < _EXCEL_DAYS[1] and not self.usual_decimal:
                return self._steadied(self.epoch + _since_epoch(days))
        raise Unreadable("this is not a date and time", "Write it as 2025-03-10 08:00")

    def _steadied(self, moment: datetime) -> datetime:
        if not self.whole_seconds or moment.year == datetime.max.year:
            return moment
        return (moment + timedelta(seconds=0.5)).replace(microsecond=0)

    def _shown(self, *ways: str) -> str | None:
        shown = self._seen.intersection(ways)
        if not shown and self.fallback:
            return self.fallback._shown(*ways)
        return shown.pop() if len(shown) == 1 else None

    def _chosen(self, readings: dict[str, T], key: str, stated: str | None, way: str | None) -> T:
        def setting(choice: str) -> str:
            return self.setting.format(key=key, option=key.replace("_", "-"), choice=choice)

        if way in readings:
            return readings[way]
        if stated:
            raise Unreadable(f"this does not fit the setting {setting(stated)}", "Correct it, or change the setting")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        meanings = " or ".join(f"{r:%d %B %Y}" if isinstance(r, datetime) else f"{r:.15g}" for r in readings.values())
        raise Unreadable(f"this is ambiguous: it could be {meanings}", f"Set {' or '.join(map(setting, readings))}")


def flag(value: object) -> bool:
    """Raises Unreadable unless it is a word for true or for false."""
    word = f"{value:g}" if isinstance(value, float) else tidy(str(value)).casefold()
    if word not in _TRUE and word not in _FALSE:
        raise Unreadable("this is neither true nor false", "Give true or false")
    return word in _TRUE


def is_date(text: str) -> bool:
    """Whether it is a date, with or without a time, under either order of day and month."""
    return bool(_moments(text))


def lacks_time(text: str) -> bool:
    """Whether a date is written with no time of day."""
    written = _DATE.fullmatch(_plain(text))
    return is_bare_date(text) or (written is not None and not written[4])


def clock_time(text: str) -> timedelta | None:
    """The time since midnight that `8:00`, `08h00` or `8:00 PM` stands for."""
    match = re.fullmatch(_CLOCK, _plain(text))
    return _since_midnight(*match.groups()) if match else None


def _since_epoch(days: float) -> timedelta:
    """Excel's count of days as a time. A CSV file has it rounded, so 45726.33333 is 08:00."""
    for minutes, least_decimals in ((60, 3), (5, 3), (1, 4)):
        exact = nearest_multiple(days, Fraction(minutes, 1440))
        if is_rounding(days, exact, least_decimals, trusted_decimals=8):
            return timedelta(minutes=int(exact * 1440))
    return timedelta(seconds=round(days * 86_400, 3))


def _plain(text: str) -> str:
    return " ".join(narrow(tidy(text)).casefold().split())


def _numbers(text: str) -> dict[str, float]:
    """What the text means under each decimal mark that it can be read with."""
    text = _CURRENCY.sub("", narrow(tidy(text)).replace("−", "-"))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[:-1][-1:].isdigit():  # As SAP exports it. In 12,- the dash stands for no cents.
        text = "-" + text[:-1]
    return {
        mark: float("-" * text.startswith("-") + re.sub(r"\D", "", m[1]) + "." + (m[2] or ".")[1:] + (m[3] or ""))
        for mark, pattern in _NUMBERS.items()
        if (m := pattern.fullmatch(text))
    }


def _moments(text: str) -> dict[str, datetime]:
    """What the text means under each order of day and month that it can be read with."""
    with suppress(ValueError):
        if (iso := timestamp(text)).tzinfo is None:
            return dict.fromkeys((DAY_FIRST, MONTH_FIRST), iso)
    match = _DATE.fullmatch(_plain(text))
    if match is None or match[8]:
        return {}
    first, second, last = match[1], match[2], match[3]
    if len(first) == 4 and first.isdigit():
        orders = dict.fromkeys((DAY_FIRST, MONTH_FIRST), (first, second, last))
    elif first.isdigit() and second.isdigit():
        orders = {DAY_FIRST: (last, second, first), MONTH_FIRST: (last, first, second)}
    else:
        parts = (last, second, first) if first.isdigit() else (last, first, second)
        orders = dict.fromkeys((DAY_FIRST, MONTH_FIRST), parts)
    clock = _since_midnight(match[4], match[5], match[6], match[7]) if match[4] else timedelta()
    readings = {}
    for order, (year, month, day) in orders.items():
        if clock is not None and len(year) in (2, 4):
            with suppress(ValueError, OverflowError):
                readings[order] = datetime(int(f"20{year}"[-4:]), int(_MONTHS.get(month, month)), int(day)) + clock
    return readings


def _since_midnight(hour: str, minute: str | None, second: str | None, half: str | None) -> timedelta | None:
    hours, minutes, seconds = int(hour), int(minute or 0), float((second or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60 or (half and not 1 <= hours <= 12):
        return None
    hours = hours % 12 + 12 * (half == "p") if half else hours
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return clock if clock <= timedelta(days=1) else None
