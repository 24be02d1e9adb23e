"""Which legacy code page a file is in, when it is not Unicode: the one that is stated, or else a guess."""

import codecs
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from cases.errors import refusal

_WESTERN = "cp1252"
_CANDIDATES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950", "cp850", "cp866", "koi8-r", "mac-roman"),
)
_NEARLY_AS_LIKELY = 0.75
"""A few accented letters fit several Latin code pages. Western stands unless it scores below this share of the best."""
_NON_LATIN_WORD = re.compile(rb"[\x80-\xff]{4}")
_SETTING = re.compile(rb"""^[ {,;"']*encoding["' ]*[:,;\t|][ "']*([\w-]+)""", re.IGNORECASE | re.MULTILINE)
_EVIDENCE_BYTES = 50_000
_NAMES_TRIED = 50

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


def guessed(content: bytes, names: Collection[str] = ()) -> str | None:
    """The likeliest code page among those that spell the most of the `names` that the text should hold."""
    import chardet

    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    evidence = b"\n".join(lines)[:_EVIDENCE_BYTES]
    words = ["m³", *[name for name in names if not name.isascii()][:_NAMES_TRIED]]
    pattern = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, words))})(?!\w)", re.IGNORECASE)
    spelt = {}
    for candidate in _CANDIDATES:
        with suppress(UnicodeDecodeError):
            content.decode(candidate)
            spelt[candidate] = len(set(pattern.findall(evidence.decode(candidate, "ignore"))))
    fitting = [candidate for candidate, count in spelt.items() if count == max(spelt.values())]
    if len(fitting) < 2:
        return next(iter(fitting), None)
    if _WESTERN in fitting and _has_one_accented_letter(evidence.decode(_WESTERN)):
        return _WESTERN
    ranked = chardet.detect_all(evidence, ignore_threshold=True, include_encodings=fitting, compat_names=False)
    # The detector has its own name for the Big5 family.
    scores = {str(way["encoding"]).replace("big5hkscs", "cp950"): way["confidence"] for way in reversed(ranked)}
    best = max(fitting, key=lambda candidate: scores.get(candidate, 0.0))
    may_be_western = _WESTERN in fitting and not _NON_LATIN_WORD.search(evidence)
    return _WESTERN if may_be_western and scores.get(_WESTERN, 0) >= _NEARLY_AS_LIKELY * scores.get(best, 0) else best


def title(codec: str) -> str:
    """A code page as Windows and editors call it."""
    return re.sub(r"^cp(?=125\d)", "Windows-", codec)


def _has_one_accented_letter(text: str) -> bool:
    """Such a text gives a detector nothing to go on."""
    others = {char for char in text if not char.isascii()}
    return len(others) == 1 and others.pop().isalpha()


def _is_nested(setting: re.Match[bytes]) -> bool:
    """Whether it is an indented YAML key, such as a property of that name."""
    return re.match(rb" +encoding *:", setting[0], re.IGNORECASE) is not None


def _codec(name: str, where: object) -> str:
    try:
        b"a".decode(name, "ignore")  # Refuses codecs that give no text, too.
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise refusal(where, f"{name} is not a known encoding", "Name one such as windows-1251 or shift-jis") from None
