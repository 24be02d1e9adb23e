"""Lists in one cell of a table: `a; b`, and for a list of lists `a + b; c`."""

import re
from collections.abc import Iterable

from cases.shapes import Listed
from cases.sheets import JOINER, NONE, SEPARATOR
from cases.validation.entries import Entry

_QUOTED = r'"(?:[^"]|"")*"'
_BETWEEN_ENTRIES, _BETWEEN_PARTS = f"[{SEPARATOR}\n]", re.escape(JOINER)
_EMPTY = (NONE, "[]")


def listed(entry: Entry, shape: Listed) -> Entry:
    """A cell that holds a list, as a list."""
    if not isinstance(entry.value, str):
        return entry.holding([entry])
    items = [] if entry.value.casefold() in _EMPTY else _parts(entry.value, _BETWEEN_ENTRIES)

    def names(texts: Iterable[str]) -> Entry:
        return entry.holding([entry.holding(_unquoted(text)) for text in texts])

    if isinstance(shape.item, Listed):
        return entry.holding([names(_parts(item, _BETWEEN_PARTS)) for item in items])
    return names(items)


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
