"""Opens a case file or folder by its kind."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from attrs import frozen

from cases.errors import CaseError, Fault, nearest, notify, refusal
from cases.readers.blending_instance import instance_data, is_instance
from cases.readers.code_pages import setting_in, stated_encoding
from cases.readers.columns import header_test
from cases.readers.grids import Grid, csv_grid, is_notes
from cases.readers.notation import POINT, Notation
from cases.readers.plain_data import data_entries
from cases.readers.quantities import CaseUnits
from cases.readers.tables import Tables
from cases.readers.text import decoded, folded, read_bytes
from cases.readers.unread import account_for_unread
from cases.readers.workbooks import read_workbook
from cases.readers.yaml_file import yaml_entries
from cases.sheets import SHEETS, Sheet
from cases.validation.entries import Entry

WORKBOOKS = (".xlsx", ".xlsm")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_CASE_CSV = "case.csv"
_COMMON_TITLES = ("assays", "cargoes", "equipment", "modes", "premiums", "quotas", "shares")
"""A stored workbook may have a sheet of its author's own under one of these names."""


@frozen
class Document:
    """One file's entries, not yet interpreted. `folder` is what its base is relative to."""

    root: Entry
    folder: Path

    def complete(self, below: Entry | None, units: CaseUnits) -> None:
        """Adds to `root` what could not be placed before the base was known."""

    def notations(self, decimal: str | None, date_order: str | None) -> Callable[[Entry], Notation]:
        """The notation that each entry is written in, under the file's settings."""
        notation = Notation(decimal, date_order, usual_decimal=POINT)
        return lambda _: notation


@frozen
class _TableDocument(Document):
    tables: Tables
    grids: Mapping[str, Grid]
    unread: Sequence[Grid]
    faults: list[Fault]

    def complete(self, below: Entry | None, units: CaseUnits) -> None:
        self.tables.complete(below, units)
        self.faults.extend(account_for_unread(self.unread, [self.root, below or Entry({})]))

    def notations(self, decimal: str | None, date_order: str | None) -> Callable[[Entry], Notation]:
        # One file of a folder may have been saved under other regional settings. Its delimiter gives that away.
        kindred: dict[str, Notation] = defaultdict(Notation)
        setting = "{key} to {choice} in " + (_CASE_CSV if self.grids["case"].delimiter else "the sheet case")
        by_file = {
            g.file: Notation(
                decimal, date_order, setting, fallback=kindred[g.delimiter], epoch=g.epoch, whole_seconds=True
            )
            for g in self.grids.values()
        }
        return lambda entry: by_file[entry.file]


def is_case(path: Path) -> bool:
    """Whether there is a file at this path, or a folder that holds a case as CSV files."""
    if os.path.isdir(path):
        return any(name.lower() == _CASE_CSV for name in listing(path))
    return os.path.exists(path)


def listing(folder: Path) -> list[str]:
    try:
        return sorted(os.listdir(folder))
    except (OSError, ValueError):
        return []


def open_document(path: Path, faults: list[Fault]) -> Document:
    suffix = path.suffix.lower()
    if path.is_dir() or path.name.lower() == _CASE_CSV:
        folder = path if path.is_dir() else path.parent
        faults += _tables_in_other_formats(folder)
        grids = _csv_grids(folder)
        _name_other_spreadsheets(folder, grids)
        return _tables(grids, folder, folder, faults)
    if suffix in WORKBOOKS:
        return _tables([(grid.sheet, grid) for grid in read_workbook(path)], path, path.parent, faults)
    if suffix in _OTHER_SPREADSHEETS:
        raise refusal(path, f"{suffix} files cannot be read", "Save it as .xlsx")
    if suffix == ".csv":
        raise refusal(path, "one CSV file holds only part of a case", f"Give the folder that holds {_CASE_CSV}")
    entries = _json_entries if suffix == ".json" else yaml_entries
    return Document(entries(_texts([path], path)[path], str(path), faults), path.parent)


def _texts(files: list[Path], holder_of_settings: Path | None) -> dict[Path, str]:
    contents = {file: read_bytes(file) for file in files}
    setting = setting_in(contents[holder_of_settings]) if holder_of_settings else None
    with stated_encoding(setting, holder_of_settings):
        return {file: decoded(content, file) for file, content in contents.items()}


def _csv_grids(folder: Path) -> list[tuple[str, Grid]]:
    files = [folder / name for name in listing(folder) if name.lower().endswith(".csv") and name[0] not in ".~#"]
    case_file = next((file for file in files if file.name.lower() == _CASE_CSV), None)
    grids = []
    for file, text in _texts(files, case_file).items():
        sheets = [SHEETS[folded(file.stem)]] if folded(file.stem) in SHEETS else SHEETS.values()
        grids.append((file.stem, csv_grid(text, file, header_test(*sheets))))
    return grids


def _tables_in_other_formats(folder: Path) -> list[Fault]:
    """Such as outages.xlsx, where the folder has no outages.csv."""
    files = [folder / name for name in listing(folder)]
    lacking = SHEETS.keys() - {folded(file.stem) for file in files if file.suffix.lower() == ".csv"}
    problem = "this is named as a table of the case, and a folder's tables are read only from .csv files"
    return [
        Fault(str(file), None, problem, "Save it as CSV. To have it ignored, start its name with #")
        for file in files
        if folded(file.stem) in lacking and file.suffix.lower() in (*WORKBOOKS, *_OTHER_SPREADSHEETS, ".tsv", ".txt")
    ]


def _name_other_spreadsheets(folder: Path, grids: list[tuple[str, Grid]]) -> None:
    """Such as shutdowns.xlsx, but not a result, the base, or what a CSV file was saved from."""
    settings = (cell for name, grid in grids if folded(name) == "case" for _, cells in grid.rows for cell in cells)
    expected = {
        *SHEETS,
        "schedule",
        *(folded(name) for name, _ in grids),
        *(folded(Path(str(c)).stem) for c in settings),
    }
    for file in (folder / name for name in listing(folder) if name[0] not in ".~"):
        is_spreadsheet = file.suffix.lower() in (*WORKBOOKS, *_OTHER_SPREADSHEETS, ".tsv")
        if is_spreadsheet and folded(file.stem) not in expected and not is_notes(file.stem):
            problem = "this is skipped, as a folder's tables are read only from .csv files"
            notify(file, problem, "To mark it as notes, start its name with #")


def _tables(named: list[tuple[str, Grid]], path: Path, folder: Path, faults: list[Fault]) -> Document:
    grids: dict[str, Grid] = {}
    unread: list[Grid] = []
    for name, grid in named:
        where = grid.title
        if folded(name) in grids:
            faults.append(Fault(where, None, f"this is a second table of {folded(name)}", "Join the two"))
        elif folded(name) in _COMMON_TITLES and _is_namesake(grid, SHEETS[folded(name)]):
            unread.append(grid)
        elif folded(name) in SHEETS:
            grids[folded(name)] = grid
        elif grid.rows and not is_notes(name) and (meant := _meant(name, grid)):
            remedy = f"Did you mean {meant}? To have it ignored, start its name with #"
            faults.append(Fault(where, name, "this looks like part of the case, and is not a known table", remedy))
        elif grid.rows and not is_notes(name):
            unread.append(grid)
    if "case" not in grids:
        problem = f"the folder has no {_CASE_CSV}" if path == folder else "the workbook has no sheet named case"
        raise refusal(path, problem, "`hybrid new` writes a case to start from")
    tables = Tables(grids, faults)
    return _TableDocument(tables.root, folder, tables, grids, unread, faults)


def _is_namesake(grid: Grid, sheet: Sheet) -> bool:
    position = grid.header(test := header_test(sheet))
    headings = () if position is None else grid.rows[position][1]
    return bool(grid.rows) and sum(test(str(cell)) for cell in headings) < 2


def _meant(name: str, grid: Grid) -> str | None:
    """The sheet that one of another name seems to be, by that name or by its header."""
    for sheet in SHEETS.values():
        position = grid.header(test := header_test(sheet))
        headings = [] if position is None else [str(cell) for cell in grid.rows[position][1] if cell is not None]
        if len(headings) > 1 and all(test(text) or is_notes(text) for text in headings):
            return nearest(name, SHEETS) or sheet.name
    similar = nearest(name, SHEETS)
    return similar if similar and grid.header(header_test(SHEETS[similar])) is not None else None


def _json_entries(text: str, file: str, faults: list[Fault]) -> Entry:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        problem, remedy = f"this is not valid JSON: {error.msg}", "Check the brackets, commas and quotes"
        raise CaseError([Fault(f"{file}, line {error.lineno}", None, problem, remedy)]) from None
    except (RecursionError, ValueError):
        raise refusal(file, "it is nested too deeply, or holds an endless number", "Check that it is a case") from None
    if is_instance(data):
        return data_entries(instance_data(data, file), file)
    try:
        # Nearly all JSON is YAML too, and that reader knows lines and duplicate keys.
        return yaml_entries(text, file, faults)
    except CaseError:
        return data_entries(data, file)
