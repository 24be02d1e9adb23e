"""File operations that fail on demand, within one folder."""

import builtins
import errno
import io
import os
from pathlib import Path

from hybrid.output.lock import LOCK

_OPERATIONS = {
    os: ("replace", "rename", "unlink", "mkdir", "rmdir", "scandir", "listdir", "chmod", "utime", "fsync"),
    io: ("open",),
    builtins: ("open",),
}


class FaultyDisk:
    """`fails` is asked about each operation, with its name and its paths. `count` says how many there have been."""

    def __init__(self, monkeypatch, folder):
        self._folder, self.count = str(folder), 0
        self.mend()
        monkeypatch.setattr(os, "fsync", lambda _: None)
        for module, names in _OPERATIONS.items():
            for name in names:
                monkeypatch.setattr(module, name, self._watched(name, getattr(module, name)))

    def mend(self):
        self.fails = lambda name, paths: False

    def fail_at(self, number, *, for_good):
        """A failure `for_good` leaves the folder as a kill would."""
        self.count = 0
        self.fails = lambda name, paths: self.count == number or (for_good and self.count > number)

    def lock(self, *files):
        """As Excel does on Windows: the files can be read, but not moved, replaced or deleted."""
        self.fails = lambda name, paths: name in ("replace", "rename", "unlink") and not set(files).isdisjoint(paths)

    def _watched(self, name, operation):
        def watched(*arguments, **settings):
            named = arguments[: 2 if name in ("replace", "rename") else 1]
            paths = [Path(path).absolute() for path in named if isinstance(path, str | os.PathLike)]
            if name == "fsync" or any(path.is_relative_to(self._folder) for path in paths):
                self.count += 1
                if self.fails(name, paths):
                    raise PermissionError(errno.EACCES, "Permission denied", *map(str, paths[:1]))
            return operation(*arguments, **settings)

        return watched


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != LOCK)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
