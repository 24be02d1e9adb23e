"""Printing that users' names cannot steer, on consoles of any encoding."""

import codecs
import io
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

# Rich is imported where it is used, so that --help does not wait for it.
if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_LOOK_ALIKES = {"−": "-", "–": "-", "—": "-", "×": "x", "→": "->", "≤": "<=", "≥": ">=", "’": "'", "…": "..."}
_UNLIMITED_WIDTH = 10_000


def survive_any_encoding() -> None:
    """Where the console cannot show m³ or São Paulo, it shows m3 and Sao Paulo."""
    codecs.register_error("hybrid-nearest", _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hybrid-nearest")


def _nearest_ascii(error: UnicodeError) -> tuple[bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    nearest = unicodedata.normalize("NFKD", _LOOK_ALIKES.get(letter, letter)).encode("ascii", "ignore")
    return nearest or b"?", error.start + 1


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    class Screen(Console):
        def on_broken_pipe(self) -> None:
            """A reader that has gone, as `head` does, must not cost a solve its result."""
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())

    screen = Screen(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = _UNLIMITED_WIDTH
    return screen


def literal(text: object, style: str = "") -> "Text":
    """Text with no markup, in which control characters are spelt out."""
    from rich.text import Text

    return Text(_CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(text)), style)


def say(text: object = "", style: str = "") -> None:
    console().print(literal(text, style), soft_wrap=True)


def complain(text: object) -> None:
    console(stderr=True).print(literal(text, "red"), soft_wrap=True)


def caution(text: object) -> None:
    console(stderr=True).print(literal(f"Warning: {text}", "yellow"), soft_wrap=True)


def show_table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> None:
    """A table after a blank line. The first `text_columns` are set to the left, and the figures to the right."""
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for position, header in enumerate(headers):
        table.add_column(literal(header), justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(literal, row))
    say()
    console().print(table)


def figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:z,.{decimals}f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"
