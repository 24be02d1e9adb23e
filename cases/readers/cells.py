"""What a cell holds where its value alone would mislead, and what its number format says about that."""

import re
import unicodedata
from datetime import datetime, time
from functools import lru_cache
from typing import Self

from cases.errors import Unreadable

_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]|(.)', re.DOTALL)
_LOCAL_CURRENCY = re.compile(r"\[\$([^\]-]*)[^\]]*\]")
_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/]*[!?]|#(N/[ABDV]|NV|\u041d/\u0414)")
_LIBRARY_FORMATS = ("yyyymmddhmmss", "yyyymmddhhmmss")
"""The letters in those of openpyxl and pandas."""


class Percent(float):
    """A fraction that its cell shows as a percentage."""


class Shown(float):
    """A number whose format adds to it, as in `001`, `T-101` or `1.10`. `text` is None if that cannot be told."""

    text: str | None
    unit: str
    """The words and currency signs that the format adds."""
    scale: int
    """What the format divides it by, to show thousands or millions."""

    def __new__(cls, value: float, text: str | None = None, unit: str = "", scale: int = 1) -> Self:
        number = super().__new__(cls, value)
        number.text, number.unit, number.scale = text, unit, scale
        return number


class Day(datetime):
    """A midnight whose cell shows only the date."""


class MaybeDay(datetime):
    """A midnight in a format that programs give to every date, with or without a time."""


def dated(moment: datetime, number_format: str) -> datetime:
    """The moment, marked if it may have been given as a date alone."""
    if moment.time() != time():
        return moment
    codes = "".join(text for text, is_code in _first_section(number_format) if is_code).lower()
    if "h" not in codes:
        return Day.combine(moment, time())
    return MaybeDay.combine(moment, time()) if re.sub("[^a-z]", "", codes) in _LIBRARY_FORMATS else moment


def formatted(number: float, number_format: str) -> float:
    """The number, marked with what its format makes of it."""
    if number_format in ("General", "@"):
        return number
    parts = _first_section(number_format.replace("General", "0"))
    codes = "".join(text for text, is_code in parts if is_code)
    if "%" in codes:
        return Percent(number)
    unit = _unit(number_format)
    if re.search(r"[eE][+-]|\?/", codes):
        return Shown(number, None, unit)
    if not re.search("[0#]", codes):
        return number
    commas = re.search(r"[0#?](,+)[^0#?]*$", codes)
    text = _text(number, parts) if number >= 0 else f"{number:.15g}"
    return Shown(number, text, unit, 1000 ** len(commas[1]) if commas else 1)


def may_be_unit(text: str) -> bool:
    """Whether it holds a letter or a currency sign."""
    return any(char.isalpha() or unicodedata.category(char) == "Sc" for char in text)


def error_flaw(text: str) -> Unreadable:
    return Unreadable(f"the cell shows the error {text}", "Mend its formula, or type the value")


def text_cell(text: str) -> str | Unreadable | None:
    """Text as a cell. An error such as `#REF!` is one in any language, also once it is pasted or exported."""
    return error_flaw(text) if _ERROR.fullmatch(text) and text.isupper() else text or None


def shows_only_the_clock(number_format: str) -> bool:
    """Whether a format for dates and times leaves out the days, as `h:mm` does and `[h]:mm` does not."""
    codes = "".join(text for text, is_code in _first_section(number_format) if is_code).lower()
    return ":" in codes and not re.search("[dy]", codes) and not shows_elapsed_time(number_format)


def shows_elapsed_time(number_format: str) -> bool:
    return re.search(r"\[(h+|m+|s+)\]", number_format, re.IGNORECASE) is not None


def _first_section(number_format: str) -> list[tuple[str, bool]]:
    """The format of a positive number, as its literal texts and single codes. Padding and colours show nothing."""
    parts = []
    for quoted, escaped, code in _FORMAT_PART.findall(number_format):
        if code == ";":
            break
        parts.append((quoted or escaped or code, bool(code)))
    return parts


@lru_cache(maxsize=256)
def _unit(number_format: str) -> str:
    """What a format writes round the digits, if that may be a unit."""
    parts = _first_section(_LOCAL_CURRENCY.sub(r'"\1"', number_format.replace("General", "0")))
    places = [n for n, (text, is_code) in enumerate(parts) if is_code and text in "0#?"]
    if not places:
        return ""
    before, after = ("".join(text for text, _ in side) for side in (parts[: places[0]], parts[places[-1] + 1 :]))
    unit = " ".join(side.strip(" \xa0,.()+-") for side in (before, after)).strip().replace(" /", "/")
    return unit if may_be_unit(unit) else ""


def _text(number: float, parts: list[tuple[str, bool]]) -> str:
    """The number with the format's zeros and literal text, but never rounded and never grouped."""
    whole, _, decimals = f"{number:.15g}".partition(".")
    point = parts.index((".", True)) if (".", True) in parts else len(parts)
    places = [n for n, (text, is_code) in enumerate(parts[:point]) if is_code and text in "0#?"]
    texts = ["" if is_code and text in "0#?,.$€£" else text for text, is_code in parts]
    for place in reversed(places):
        taken = len(whole) if place == places[0] else 1
        texts[place], whole = whole[-taken:] or "0" * (parts[place][0] == "0"), whole[:-taken]
    if decimals:
        decimals = "." + decimals.ljust(parts[point:].count(("0", True)), "0")
        texts.insert(places[-1] + 1 if places else point, decimals)
    return "".join(texts).strip() or "0"
