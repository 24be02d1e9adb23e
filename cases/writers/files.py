"""Writes a case to a file or folder, whole or not at all."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cases.atomic import Writer, reason_of, write_together, write_whole
from cases.errors import CaseError, refusal
from cases.model import Case
from cases.readers import case_from_data, read_back
from cases.validation import validate
from cases.writers.csv_folder import write_csv_folder
from cases.writers.data import case_to_data, with_units_named
from cases.writers.tables import Table, tables_of
from cases.writers.yaml_file import yaml_text

YAML = (".yaml", ".yml")


def write_case(case: Case, path: str | os.PathLike[str]) -> None:
    """Writes .yaml, .json or .xlsx, or a folder of CSV files where the path has no suffix. Raises CaseError."""
    data = with_units_named(case_to_data(validate(case)))

    def write(draft: Path) -> None:
        write_data(data, [] if draft.suffix.lower() in (*YAML, ".json") else tables_of(data), draft)
        if not _reads_as(draft, case_from_data(data)):
            remedy = "Write it as YAML, or rename the properties and nodes that differ only in case or punctuation"
            raise refusal(path, "this format cannot hold the case without loss", remedy)

    put_in_place(Path(path), write)


def write_data(data: Mapping[str, Any], tables: Sequence[Table], path: Path, base: Sequence[Table] = ()) -> None:
    """A workbook also offers the names in its `base`."""
    suffix = path.suffix.lower()
    if suffix in YAML:
        path.write_text(yaml_text(data), encoding="utf-8")
    elif suffix == ".json":
        path.write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    elif suffix == ".xlsx":
        from cases.writers.workbook import write_workbook

        write_workbook(tables, path, base)
    else:
        write_csv_folder(tables, path)


def put_in_place(path: Path, write: Writer) -> None:
    """Has `write` make a draft of the same kind, which then replaces what is at the path."""
    is_folder = os.path.isdir(path) or not path.suffix
    if not is_folder and path.suffix.lower() not in (*YAML, ".json", ".xlsx"):
        remedy = "End the name in .yaml, .json or .xlsx, or give it no suffix for a folder of CSV files"
        raise refusal(path, f"a case cannot be written as {path.suffix}", remedy)
    try:
        (path if is_folder else path.parent).mkdir(parents=True, exist_ok=True)
        (write_together if is_folder else write_whole)(path, write)
    except OSError as error:
        remedy = "Check the path and its permissions, and close the file if it is open in Excel"
        raise refusal(path, f"it cannot be written: {reason_of(error)}", remedy) from None


def _reads_as(path: Path, case: Case) -> bool:
    try:
        return read_back(path) == case
    except CaseError:
        return False
