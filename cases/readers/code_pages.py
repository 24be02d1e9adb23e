"""The code page that the user states for text that is not Unicode."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cases.errors import refusal

_SETTING = re.compile(rb"""^[ {,;"']*encoding["' ]*[:,;\t|][ "']*([\w-]+)""", re.IGNORECASE | re.MULTILINE)

_stated: ContextVar[str | None] = ContextVar("stated encoding", default=None)


@contextmanager
def stated_encoding(name: str | None, where: object = "encoding") -> Iterator[None]:
    """Within the block, text that is not Unicode is read in this encoding. None changes nothing."""
    token = _stated.set(_stated.get() if name is None else _codec(name, where))
    try:
        yield
    finally:
        _stated.reset(token)


def stated() -> str | None:
    return _stated.get()


def setting_in(content: bytes) -> str | None:
    """The value of a case file's key `encoding`, which is needed before the file can be parsed."""
    found = _SETTING.search(content.removeprefix(codecs.BOM_UTF8).replace(b"\r", b"\n"))
    return found[1].decode() if found and found[1].lower() != b"null" and not _is_nested(found) else None


def title(codec: str) -> str:
    """A code page as Windows and editors call it."""
    return re.sub(r"^cp(?=125\d)", "Windows-", codec)


def _is_nested(setting: re.Match[bytes]) -> bool:
    """Whether it is an indented YAML key, such as a property of that name."""
    return re.match(rb" +encoding *:", setting[0], re.IGNORECASE) is not None


def _codec(name: str, where: object) -> str:
    try:
        b"a".decode(name, "ignore")  # Refuses codecs that give no text, too.
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise refusal(where, f"{name} is not a known encoding", "Name one such as windows-1251 or shift-jis") from None
