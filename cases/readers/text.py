"""Opens a file as people really save it: any Unicode form, or a legacy code page."""

import re
import unicodedata
from pathlib import Path

from cases import limits
from cases.errors import notify, refusal, shown
from cases.readers import code_pages

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_USUAL_CODE_PAGES = ("cp1252", "cp1251", "cp932", "gb18030")
"""With more to choose from, short Western files are often taken for another."""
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


def read_text(path: Path) -> str:
    """A file's text, with plain line ends. Raises CaseError if it is not text."""
    return decoded(read_bytes(path), path)


def decoded(content: bytes, path: Path) -> str:
    import chardet

    stated = code_pages.stated()
    pages = (stated,) if stated else _USUAL_CODE_PAGES
    try:
        codec = chardet.detect(
            content,
            max_bytes=limits.FILE_BYTES,
            include_encodings=(*_UNICODE, *pages),
            no_match_encoding=pages[0],
            compat_names=False,
        )["encoding"]
        text = content.decode(codec or "utf-8")
    except ValueError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        known = f"the stated encoding, {code_pages.title(stated)}" if stated else "any known encoding"
        raise refusal(f"{path}, line {line}", f"this is not text in {known}", _STATE_IT) from None
    if "\0" in text:
        raise refusal(path, "this is not text in any known encoding", "Save it as UTF-8 text")
    if codec in _USUAL_CODE_PAGES and not stated:
        example = next((word for word in re.split(r"[\s,;:|{}\"]+", text) if not word.isascii()), "")
        problem = f"the text is not UTF-8, and is assumed to be {code_pages.title(codec)}, which gives {shown(example)}"
        notify(path, problem, f"If that is wrong, {_STATE_IT}")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def tidy(text: str) -> str:
    """Text without stray or invisible spaces, and with each accent in its one usual form."""
    return (text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))).strip()


def narrow(text: str) -> str:
    """Text with the full-width letters, digits and signs of East Asian keyboards as the usual ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def folded(name: str) -> str:
    """A key or header in the form by which it is matched: `Max Rate` is `max_rate`."""
    return "_".join(narrow(tidy(name)).casefold().replace("-", " ").replace("_", " ").split())
