"""Whose result a folder holds."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import frozen

from cases.readers.bundled import bundled_cases
from hybrid.provenance import content_hash

ORIGIN = "origin"
"""The key of a result's record that holds `Owner.origin`."""


@frozen
class Owner:
    """The case of a run. A result is its own if it came from the same place, however edited, or has the same content.

    A name tells nothing, as cases take theirs from a base, or from the file that they were copied from."""

    origin: str | None = None
    """Stands for the case's file, or for a run of a batch."""
    case_hash: str | None = None

    def made(self, record: Mapping[str, Any]) -> bool:
        """Whether this is the schedule.json or no-schedule.json of one of its runs."""
        provenance = record.get("provenance")
        case_hash = provenance.get("case_hash") if isinstance(provenance, dict) else None
        pairs = (self.origin, record.get(ORIGIN)), (self.case_hash, case_hash)
        return any(own is not None and own == recorded for own, recorded in pairs)


def origin_of(case_file: Path, folder: Path) -> str:
    """It holds while the file and the folder move together. It is a hash, so that a result shows nobody's paths."""
    file = case_file.resolve()
    place = file.as_posix()
    with suppress(ValueError):  # On Windows, two drives have no path between them.
        place = Path(os.path.relpath(file, folder.resolve())).as_posix()
    bundled = {path.resolve(): name for name, path in bundled_cases().items()}
    return content_hash(bundled.get(file, place))[:16]
