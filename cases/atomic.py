"""Writes that leave the old file or the new one, and never a part of either."""

import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cases.natives import native

PARTIAL = ".partial-"

Writer = Callable[[Path], object]
"""Fills the file that it is given."""


class OutputError(OSError):
    """A result that cannot be written where it was asked for."""


class OutputWarning(UserWarning):
    """A result that was written, though not all of it where it was asked for."""


def reason_of(error: OSError) -> str:
    """The system's own words, without the name of any scratch file."""
    while isinstance(error, OutputError) and isinstance(error.__cause__, OSError):
        error = error.__cause__
    return (error.strerror or str(error)).rstrip(".")


@contextmanager
def reporting_failure(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into an error that names the path."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"cannot write {path}: {reason_of(error)}. Choose another place, or close the program that holds it."
        ) from error


def scratch_in(folder: Path, suffix: str = "") -> Path:
    return folder / f"{PARTIAL}{uuid.uuid4().hex[:8]}{suffix}"


def discard(files: Iterable[Path]) -> None:
    """Removes what is no longer needed, where it can."""
    for file in files:
        with suppress(OSError):
            file.unlink(missing_ok=True)


def write_first_free(places: Iterable[Path], write: Writer) -> Path:
    """Writes a scratch file, puts it in the first of these places in one folder that is not locked, and says which."""
    path, *others = places
    scratch = scratch_in(path.parent, path.suffix)
    with reporting_failure(path):
        try:
            write(scratch)
            _flush_to_disk(scratch)
            try:
                return scratch.replace(path)
            except OSError:
                for other in others:
                    with suppress(OSError):
                        return scratch.replace(other)
                raise
        finally:
            discard([scratch])


def write_whole(path: Path, write: Writer) -> None:
    write_first_free([path], write)


def write_together(folder: Path, write: Writer) -> None:
    """`write` makes a folder of files, which then replace those of their names in this one.

    If one cannot be replaced, as when Excel has it open, the others are put back."""
    with reporting_failure(folder), TemporaryDirectory(prefix=PARTIAL, dir=folder) as scratch, ExitStack() as undo:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        write(new)
        old.mkdir()
        for file in sorted(new.iterdir()):
            _flush_to_disk(file)
            place = folder / file.name
            if place.is_file():
                undo.callback(place.replace(old / file.name).replace, place)
            undo.callback(file.replace(place).unlink)
        undo.pop_all()


def _flush_to_disk(file: Path) -> None:
    with file.open("rb+") as written:
        os.fsync(written.fileno())


def writer_of(content: bytes) -> Writer:
    return lambda file: file.write_bytes(content)


def write_bytes(path: Path, content: bytes) -> None:
    write_whole(path, writer_of(content))


def write_json(path: Path, data: object) -> None:
    write_bytes(path, json_bytes(data))


def json_bytes(data: object, indent: int | None = 1) -> bytes:
    return json.dumps(data, indent=indent, default=_json_value).encode() + b"\n"


def _json_value(value: object) -> object:
    return str(value) if (simpler := native(value)) is value else simpler


def make_writable_folder(folder: Path) -> None:
    """Makes the folder, proves by a real write that it takes files, and removes what a killed run left half written."""
    with reporting_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        scratch_in(folder).write_bytes(b"\n")
        discard(folder.glob(f"{PARTIAL}*"))


def read_mapping(path: Path) -> dict[str, Any]:
    """A JSON file's mapping; an empty one for a file that is missing or damaged."""
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}
