"""Opens a file as people really save it: any Unicode form, or a legacy code page."""

import codecs
import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from cases import limits
from cases.errors import notify, refusal, shown
from cases.readers import code_pages

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STATE_IT = "save it as UTF-8, or state its code page with --encoding or a case's key encoding"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | dict.fromkeys(map(ord, "\xa0\u202f\u2009"), " ")


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises CaseError if it cannot be read or is too large."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise refusal(path, f"the file cannot be read: {reason}", "Check the path and its permissions") from None
    if len(content) > limits.FILE_BYTES:
        problem = f"the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB"
        raise refusal(path, problem, "Check that it is the right file, and remove what is not needed")
    return content


def read_text(path: Path, names: Collection[str] = ()) -> str:
    """A file's text, with plain line ends. It should hold some of `names`. Raises CaseError if it is not text."""
    return decoded({path: read_bytes(path)}, path, names)[path]


def decoded(contents: Mapping[Path, bytes], where: Path, names: Collection[str] = ()) -> dict[Path, str]:
    """The texts of files that belong together. Those that are not Unicode share a code page, so that names match."""
    texts = {path: _unicode(content, path) for path, content in contents.items()}
    legacy = {path: contents[path] for path, text in texts.items() if text is None}
    texts |= _legacy(legacy, where, names) if legacy else {}
    return {path: re.sub(r"\r\n?", "\n", (text or "").lstrip("\ufeff").rstrip("\x1a")) for path, text in texts.items()}


def tidy(text: str) -> str:
    """Text without stray or invisible spaces, and with each accent in its one usual form."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def narrow(text: str) -> str:
    """Text with the full-width letters, digits and signs of East Asian keyboards as the usual ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def folded(name: str) -> str:
    """A key or header in the form by which it is matched: `Max Rate` is `max_rate`."""
    return "_".join(narrow(tidy(name)).casefold().replace("-", " ").replace("_", " ").split())


def _unicode(content: bytes, path: Path) -> str | None:
    """None if the content may be in a legacy code page."""
    encoding = _unicode_form(content)
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := content.decode(encoding)):
            return text
    if encoding == "utf-8" and 0 not in content:
        return None
    raise refusal(path, "this is not text in any known encoding", "Save it as UTF-8 text")


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if content.count(0) > len(content) / 8:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    return "utf-8"


def _legacy(contents: Mapping[Path, bytes], where: Path, names: Collection[str]) -> dict[Path, str]:
    if codec := code_pages.stated():
        return {path: _in_code_page(content, codec, path) for path, content in contents.items()}
    for path, content in contents.items():
        _refuse_mixed(content, path)
    codec = code_pages.guessed(b"\n".join(contents.values()), names)
    if codec is None:
        raise refusal(where, "this is not text in any known encoding", _STATE_IT)
    texts = {path: content.decode(codec) for path, content in contents.items()}
    words = (word for text in texts.values() for word in re.split(r"[\s,;:|{}\"]+", text) if not word.isascii())
    example = f", which gives {shown(word)}" if (word := next(words, None)) else ""
    problem = f"the text is not UTF-8, and is assumed to be {code_pages.title(codec)}{example}"
    notify(where, problem, f"If that is wrong, {_STATE_IT}")
    return texts


def _in_code_page(content: bytes, codec: str, path: Path) -> str:
    try:
        return content.decode(codec)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        problem = f"this is not text in the stated encoding, {code_pages.title(codec)}"
        raise refusal(f"{path}, line {line}", problem, "State another, or save the file as UTF-8") from None


def _refuse_mixed(content: bytes, path: Path) -> None:
    """UTF-8 with a stray byte would pass for a legacy code page, with every accent garbled."""
    text = content.decode("utf-8", "replace")
    broken = ["\ufffd" in run for run in re.findall(r"[^\0-\x7f]+", text)]
    if broken.count(True) <= broken.count(False):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        remedy = "Retype its accented letters, or name the file's code page with --encoding"
        raise refusal(f"{path}, line {line}", "the file is UTF-8, but this line is not", remedy)
