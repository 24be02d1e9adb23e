"""Moves several files within a folder, all or none. A journal lets the next run undo what a killed one left undone."""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from cases.atomic import OutputError, discard, reason_of, reporting_failure, scratch_in, write_json

JOURNAL = ".unfinished-moves.json"


class Move(NamedTuple):
    """With no `target`, the file is deleted. A target must be free, or be freed by an earlier move."""

    file: Path
    target: Path | None = None
    copy: bool = False


class MoveRefused(OutputError):
    def __init__(self, file: Path, reason: str) -> None:
        super().__init__(
            f"cannot move {file} to make way for a new result: {reason}. "
            "Close the program that has it open, or choose another output folder."
        )
        self.file, self.reason = file, reason

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.file, self.reason)


def move_all(folder: Path, moves: Sequence[Move]) -> None:
    """Raises MoveRefused with every file back in its place."""
    renames = [(scratch_in(folder) if move.copy else move.file, move.target or scratch_in(folder)) for move in moves]
    scratch = [source for move, (source, _) in zip(moves, renames, strict=True) if move.copy]
    scratch += [target for move, (_, target) in zip(moves, renames, strict=True) if move.target is None]
    try:
        for move, (source, _) in zip(moves, renames, strict=True):
            if move.copy:
                with _blaming(move.file):
                    shutil.copy2(move.file, source)
        with reporting_failure(folder):
            write_json(folder / JOURNAL, [[path.relative_to(folder).as_posix() for path in pair] for pair in renames])
        for move, (source, target) in zip(moves, renames, strict=True):
            with _blaming(move.file):
                source.replace(target)
        with reporting_failure(folder):
            (folder / JOURNAL).unlink()
    except BaseException:
        with suppress(OutputError):  # The journal then stays, and with it the scratch files.
            undo_unfinished(folder)
            discard(scratch)
        raise
    discard(scratch)


def undo_unfinished(folder: Path) -> None:
    """Call it before scratch files are cleared away, as some may yet have to go back."""
    with reporting_failure(folder):
        if not (folder / JOURNAL).is_file():
            return
        for source, target in reversed(_journalled(folder)):
            if target.exists() and not source.exists():
                target.replace(source)
        (folder / JOURNAL).unlink()


def _journalled(folder: Path) -> list[tuple[Path, Path]]:
    try:
        pairs = [(Path(source), Path(target)) for source, target in json.loads((folder / JOURNAL).read_bytes())]
    except (ValueError, TypeError):
        return []
    inside = all(not path.anchor and ".." not in path.parts for pair in pairs for path in pair)
    return [(folder / source, folder / target) for source, target in pairs] if inside else []


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise MoveRefused(file, reason_of(error)) from error
