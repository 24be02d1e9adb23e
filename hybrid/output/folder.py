"""Which files of an output folder are a result, and how an older result makes way for a new one."""

import hashlib
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cases.atomic import (
    OutputError,
    Writer,
    make_writable_folder,
    read_mapping,
    reporting_failure,
    write_first_free,
    writer_of,
)
from hybrid.output.beside import latest, notice, places_for, write_at_or_beside
from hybrid.output.moves import Move, MoveRefused, move_all, undo_unfinished
from hybrid.output.owners import Owner

SCHEDULE = "schedule.json"
TRANSFERS = "transfers.csv"
SHIP_CALLS = "ship-calls.csv"
WORKBOOK = "schedule.xlsx"
REPORT = "report.html"
NO_SCHEDULE = "no-schedule.json"
CASE = "case.yaml"
ERROR = "error.txt"
PREVIOUS = "previous"
SCHEDULE_FILES = (SCHEDULE, TRANSFERS, SHIP_CALLS, WORKBOOK, REPORT)
_FAILURE_FILES = (NO_SCHEDULE, ERROR)
_NAMES = (*SCHEDULE_FILES, CASE, *_FAILURE_FILES)
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_NOBODY = Owner()


class OutputFolder:
    """A folder for one result. `case_files` are never touched; `start_file` stays until a schedule replaces it.

    Only results of the `owner` are ever deleted. Whoever changes the folder must hold it `locked`.
    """

    def __init__(
        self, path: Path, case_files: Iterable[Path] = (), start_file: Path | None = None, owner: Owner = _NOBODY
    ) -> None:
        self.path, self.owner = path, owner
        self._case_files = [file.resolve() for file in case_files]
        self._inputs = self._case_files + ([start_file.resolve()] if start_file else [])
        self._written: dict[str, Path] = {}
        self._notices: dict[str, str] = {}
        self.failures: dict[str, OutputError] = {}
        """By name, each file whose last write failed."""
        self.kept_apart: Path | None = None
        """Where the result in `previous` went, if it was not the owner's to replace."""

    def prepare(self, *, despite_locks: bool = False) -> None:
        """Raises OutputError unless a result can be written here, and leaves no older one in its place.

        `despite_locks` is for a result that is already made: an older file that cannot be moved is then copied.
        """
        for file in _places(self.path, (*SCHEDULE_FILES, *_FAILURE_FILES)):
            if file.resolve() in self._case_files:
                raise OutputError(f"the result would replace the case file {file}. Choose another output folder.")
        undo_unfinished(self.path)
        make_writable_folder(self.path)
        self.set_aside(despite_locks=despite_locks)

    def set_aside(self, *, despite_locks: bool = False) -> Path | None:
        """Removes the record of the owner's older failure, moves any other result to a sub-folder, and says which.

        It does all of that or, raising OutputError, none of it.
        """
        locked: set[Path] = set()
        while True:
            undo_unfinished(self.path)
            with reporting_failure(self.path):
                previous, moves = self._making_way(locked)
            try:
                if moves:
                    move_all(self.path, moves)
                break
            except MoveRefused as refusal:
                for made in {move.target.parent for move in moves if move.target}:
                    with suppress(OSError):
                        made.rmdir()  # Only if it was made for nothing.
                if refusal.file in locked or (refusal.file.parent == self.path and not despite_locks):
                    raise
                locked.add(refusal.file)
        for file in locked:
            if file.parent == self.path:
                self._notices[file.name] = f"{file} could not be moved away, and belongs to an earlier result."
            else:
                self._notices[PREVIOUS] = f"{file} could not be replaced, so the earlier result is in {previous}."
        for kept in {move.target.parent for move in moves if move.target} - {previous}:
            self.kept_apart = kept
        return previous

    def _making_way(self, locked: set[Path]) -> tuple[Path | None, list[Move]]:
        def stays(file: Path) -> bool:
            return file in locked or file.resolve() in self._inputs

        failed = _failure_files(self.path)
        is_anothers = bool(_present(self.path, [NO_SCHEDULE])) and not self._owns(self.path, [NO_SCHEDULE])
        moves = [] if is_anothers else [Move(file) for file in failed if not stays(file)]
        if not (is_anothers or _schedule_files(self.path)):
            return None, moves
        needed = {file.parent.resolve() for file in (*locked, *self._inputs)}
        previous = next(p for p in _numbered(self.path / PREVIOUS) if not p.is_file() and p.resolve() not in needed)
        previous.mkdir(exist_ok=True)
        older = _result_files(self.path) + (failed if is_anothers else [])
        replaced = _result_files(previous) + _failure_files(previous)
        is_renewed = self._owns(previous) and self._owns(self.path)
        if replaced and not is_anothers and self._stayed_behind(previous, is_renewed):
            older, replaced, is_renewed = _schedule_files(self.path), [], True  # The case here is the failed run's.
        replaced += [previous / file.name for file in older if (previous / file.name).is_file()]
        kept = _new_folder(self.path / PREVIOUS) if replaced and not is_renewed else None
        moves += (Move(file, kept and kept / file.name) for file in dict.fromkeys(replaced))
        return previous, moves + [Move(file, previous / file.name, copy=stays(file)) for file in older]

    def _owns(self, folder: Path, names: Iterable[str] = (SCHEDULE, NO_SCHEDULE)) -> bool:
        records = records_in(folder, names)
        return bool(records) and all(map(self.owner.made, records))

    def _stayed_behind(self, previous: Path, is_renewed: bool) -> bool:
        """Whether the folder holds only what was locked or in use last time, so that the rest is in `previous`."""
        changed = [file for file in _schedule_files(self.path) if not _is_same(file, previous / file.name)]
        if not (changed and is_renewed):
            return not changed
        return not _present(self.path, [SCHEDULE]) or all(file.resolve() in self._inputs for file in changed)

    def put(self, name: str, write: Writer) -> None:
        """Writes a file of the result, beside its place if that is locked. A failure is noted, and stops nothing."""
        path = self.path / name
        with suppress(OSError):  # The folder may have been deleted during a long run.
            self.path.mkdir(parents=True, exist_ok=True)
        try:
            if name == CASE:
                places = list(itertools.islice(filter(self._may_hold_case, _numbered(path)), 3))
                path, place = places[0], write_first_free(places, write)
            else:
                place = write_at_or_beside(path, write)
        except OutputError as error:
            self.failures[name] = error
            return
        self.failures.pop(name, None)
        self._notices.pop(path.name, None)
        self._written[name] = place
        if place != path:
            self._notices[path.name] = notice(path, place)

    def _may_hold_case(self, file: Path) -> bool:
        """The case is case.yaml, or case-2.yaml and so on where that name belongs to a file of the user's."""
        with suppress(OSError):
            return not os.path.lexists(file) or (_is_stamped(file) and file.resolve() not in self._inputs)
        return False

    def written(self) -> dict[str, Path]:
        """By name, where each file that was `put` went."""
        return {name: self._written[name] for name in _NAMES if name in self._written and name not in self.failures}

    def note(self, name: str, notice: str) -> None:
        """Says why a file of the result is missing."""
        self._notices[name] = notice

    def notices(self) -> list[str]:
        """What the user must be told of files that are not where they would look."""
        return list(self._notices.values())

    def raise_failures(self) -> None:
        if self.failures:
            raise OutputError("\n".join(map(str, self.failures.values())))

    def files(self) -> list[Path]:
        """The files of the result that is in the folder now."""
        return _result_files(self.path) + _failure_files(self.path)

    def receive(self, files: Mapping[str, bytes]) -> None:
        """Takes in the `files` of a folder on another machine."""
        for name in _NAMES:
            sent = [files[place.name] for place in places_for(self.path / name) if place.name in files]
            if sent:
                self.put(name, writer_of(sent[-1]))
        self.raise_failures()


def records_in(folder: Path, names: Iterable[str] = (SCHEDULE, NO_SCHEDULE)) -> list[dict[str, Any]]:
    """The record of each search whose result is in the folder. One that cannot be read is empty."""
    return [read_mapping(file) for name in names if os.path.isfile(file := latest(folder / name))]


def stamped(case_text: bytes) -> bytes:
    """A case under a comment that marks it as ours to replace, for as long as nobody edits it."""
    checksum = hashlib.sha256(case_text).hexdigest()[:16]
    return f"# The case as it was solved; checksum {checksum}\n".encode() + case_text


def folder_name(label: str) -> str:
    """A name that is one harmless path part on every system."""
    name = re.sub(r"[^\w.=+-]+", "-", label)[:80].strip(".-") or "case"
    return f"_{name}" if _RESERVED_ON_WINDOWS.fullmatch(name.partition(".")[0]) else name


def _is_stamped(file: Path) -> bool:
    content = file.read_bytes() if file.is_file() else b""
    return content == stamped(content.partition(b"\n")[2])


def _is_same(file: Path, other: Path) -> bool:
    return other.is_file() and file.read_bytes() == other.read_bytes()


def _places(folder: Path, names: Iterable[str]) -> list[Path]:
    return [place for name in names for place in places_for(folder / name)]


def _present(folder: Path, names: Iterable[str]) -> list[Path]:
    return [file for file in _places(folder, names) if file.is_file()]


def _failure_files(folder: Path) -> list[Path]:
    """With no schedule, the report shows the nearest attempt, and must not displace the report of a schedule."""
    return _present(folder, (*_FAILURE_FILES, REPORT) if _present(folder, [NO_SCHEDULE]) else _FAILURE_FILES)


def _schedule_files(folder: Path) -> list[Path]:
    failed = _failure_files(folder)
    return [file for file in _present(folder, SCHEDULE_FILES) if file not in failed]


def _result_files(folder: Path) -> list[Path]:
    # Unlike `glob`, `iterdir` does not take a folder that it may not read for an empty one.
    cases = [file for file in folder.iterdir() if file.match("case*.yaml")] if folder.is_dir() else []
    return _schedule_files(folder) + sorted(filter(_is_stamped, cases))


def _new_folder(path: Path) -> Path:
    """Makes the first of path-2, path-3 and so on that holds nothing."""
    folders = itertools.islice(_numbered(path), 1, None)
    folder = next(each for each in folders if not os.path.lexists(each) or (each.is_dir() and not os.listdir(each)))
    folder.mkdir(exist_ok=True)
    return folder


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
