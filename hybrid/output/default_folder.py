"""Where a result goes if no folder is named."""

import itertools
import os
from pathlib import Path

from hybrid.output.folder import PREVIOUS, folder_name, records_in
from hybrid.output.owners import ORIGIN, Owner, origin_of


def default_folder(case_file: Path, case_hash: str | None) -> Path:
    """out/week for week.yaml, or out/week~2 and so on where that holds the result of another file of this name."""
    name = folder_name(case_file.name if os.path.isdir(case_file) else case_file.stem)
    folders = (Path("out", name if number == 1 else f"{name}~{number}") for number in itertools.count(1))
    return next(folder for folder in folders if _is_open_to(Owner(origin_of(case_file, folder), case_hash), folder))


def _is_open_to(owner: Owner, folder: Path) -> bool:
    records = records_in(folder) or records_in(folder / PREVIOUS)
    return any(map(owner.made, records)) or not any(ORIGIN in record for record in records)
