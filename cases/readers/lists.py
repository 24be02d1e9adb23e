"""Lists in one cell of a table: `a; b`, for a list of lists `a + b; c`, and for a mapping `a: 1; b: 2`."""

import re
from collections.abc import Iterable

from attrs import evolve

from cases import limits
from cases.errors import Unreadable
from cases.shapes import Listed
from cases.sheets import JOINER, NONE, SEPARATOR
from cases.validation.entries import Entry

_QUOTED = r'"(?:[^"]|"")*"'
_BETWEEN_ENTRIES, _BETWEEN_PARTS = f"[{SEPARATOR}\n]", re.escape(JOINER)
_BETWEEN_PAIRS = rf"{_BETWEEN_ENTRIES}|, |(?<=%) ?[,+/]"
_PAIRS = tuple(
    re.compile(form)
    for form in (
        r"(?P<name>.+)[:=] *(?P<value>[.,]?\d[^:=]*)",
        r"(?P<name>.+) (?P<value>[\d.,]+ ?%)",
        r"(?P<value>[\d.,]+ ?%) (?P<name>.+)",
    )
)
_LONGEST = 2 * limits.NAME_LENGTH
_EMPTY = (NONE, "[]")


def listed(entry: Entry, shape: Listed) -> Entry:
    """A cell that holds a list, as a list."""
    if not isinstance(entry.value, str):
        return entry if shape.keeps_lone else entry.holding([entry])
    if shape.keeps_lone and len(alone := _parts(entry.value, _BETWEEN_ENTRIES)) == 1 and alone[0] == entry.value:
        return entry.holding(_unquoted(entry.value))
    items = [] if entry.value.casefold() in _EMPTY else _parts(entry.value, _BETWEEN_ENTRIES)

    def names(texts: Iterable[str]) -> Entry:
        return entry.holding([entry.holding(_unquoted(text)) for text in texts])

    if isinstance(shape.item, Listed):
        return entry.holding([names(_parts(item, _BETWEEN_PARTS)) for item in items])
    return names(items)


def paired(entry: Entry) -> Entry:
    """A cell such as `light: 0.4; heavy: 0.6` or `light 40%, heavy 60%`, as a mapping. Any other stays as it is."""
    if not isinstance(entry.value, str):
        return entry
    pairs = []
    for part in _parts(entry.value, _BETWEEN_PAIRS):
        found = next(filter(None, (form.fullmatch(part) for form in _PAIRS)), None) if len(part) < _LONGEST else None
        if found is None:
            return entry
        pairs.append((_unquoted(found["name"].strip()), entry.holding(found["value"])))
    if len(dict(pairs)) < len(pairs):
        return evolve(entry, flaw=Unreadable("this gives a name twice", "Keep one of them"))
    return entry.holding(dict(pairs)) if pairs else entry


def as_list_item(text: str) -> str:
    """Text that `listed` reads as one item: in quotes, if it holds what parts them."""
    is_plain = not re.search(f'{_BETWEEN_ENTRIES}|{_BETWEEN_PARTS}|"', f" {text} ") and text.casefold() not in _EMPTY
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def _parts(text: str, separator: str) -> list[str]:
    parts, start = [], 0
    for found in re.finditer(f"{_QUOTED}|({separator})", text):
        if found[1]:
            parts.append(text[start : found.start()])
            start = found.end()
    return [part.strip() for part in (*parts, text[start:]) if part.strip()]


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, text) else text
