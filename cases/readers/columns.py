"""Matches the columns of a grid to the fields of a sheet, and gives its rows as entries."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping

from cases import limits
from cases.errors import CaseError, Fault, Unreadable, notify, spelling_hint
from cases.quality_units import SCALE, SHARE, bracketed, quality_unit
from cases.readers.bodies import header_and_body, notify_of_unseen, without_totals
from cases.readers.grids import Grid, IsHeader, Row, heading, is_notes
from cases.readers.quantities import CaseUnits
from cases.readers.text import folded
from cases.readers.values import read_name
from cases.shapes import Field, LineName, Named, Text
from cases.sheets import Sheet, fits_one_cell
from cases.units import NeedsDensity, label
from cases.validation.entries import Entry

Keys = tuple[str, ...]
"""Where a column's values go in a row's record: `("quality", "octane")`."""
Cells = dict[Keys, Entry]

_ALSO_HEADED = {"crude": "crudes", "output": "cut"}


def header_test(*sheets: Sheet) -> IsHeader:
    columns = {key: field for sheet in sheets for key, field in sheet.columns.items()}
    return lambda text: keys_of(text, columns) is not None


def keys_of(text: str, columns: Mapping[str, Field], names: Collection[str] = ()) -> Keys | None:
    """What a heading stands for. Where it holds one of the case's `names`, it takes that name's spelling."""
    plain = folded(heading(text)[0].replace(".", " "))
    for key, field in columns.items():
        if plain == key.replace(".", "_") and (not isinstance(field.shape, Named) or fits_one_cell(field)):
            return tuple(key.split("."))
    if _ALSO_HEADED.get(plain) in columns and not _spelt(text, names):
        return (_ALSO_HEADED[plain],)
    for key, field in columns.items():
        prefix = isinstance(field.shape, Named) and re.match(rf"{key.replace('_', '[_ ]')} *[.:_ ] *(?=.)", text, re.I)
        if prefix:
            part = text[prefix.end() :]
            part = bracketed(part)[0] if _share_unit(part, field) else part
            return *key.split("."), _spelt(part, names) or part
    name = (_spelt(text, names) or _name_and_unit(text, names)[0]) if "quality" in columns else None
    return ("quality", name) if name else None


def rows_of(
    grid: Grid,
    sheet: Sheet,
    names: Collection[str],
    is_name: Callable[[str], bool],
    units: CaseUnits,
    faults: list[Fault],
) -> Iterator[Cells]:
    """The filled cells of each row that has all that its sheet needs. `is_name` tells a node called Total."""
    position = grid.header(header_test(sheet))
    if position is None:
        # A blank sheet was left so on purpose, but a blank file is what a failed export leaves.
        if grid.rows or grid.delimiter:
            where = Entry(None, grid.file, grid.spot(grid.rows[0][0] if grid.rows else 1)).where()
            faults.append(Fault(where, None, "no header row is found", f"Head it with {', '.join(sheet.columns)}"))
        return
    key_fields = {field.key: field for field in sheet.keys}
    header, body = header_and_body(grid, position, lambda text: keys_of(text, key_fields) is not None)
    columns = _columns(grid, sheet, header, names, faults)
    unit_of_column = _heading_units(grid, sheet, header, columns, units, faults)
    needed = [field.key for field in (*sheet.keys, *sheet.values) if field.required and _is_needed(field, sheet)]
    if absent := [key for key in needed if (key,) not in columns.values()]:
        where = Entry(None, grid.file, grid.spot(header[0])).where()
        faults += [Fault(where, None, f"the column {key} is missing", "Add it to the header") for key in absent]
        return
    body = without_totals(grid, body, [n for n, keys in columns.items() if keys[0] in (*key_fields, "from")], is_name)
    try:
        notify_of_unseen(grid, body, columns)
    except CaseError as error:
        faults += error.faults
    named = {(key,) for key, field in sheet.columns.items() if field.shape in (Text(), LineName())}
    ragged = grid.delimiter == "," and len({len(cells) for _, cells in body}) > 1
    for number, cells in body:
        if stray := _stray_cell(grid, header, (number, cells), ragged):
            faults.append(stray)
            continue
        entries = {keys: _entry(grid, number, n, cells[n] if n < len(cells) else None) for n, keys in columns.items()}
        for column, unit in unit_of_column.items():
            entries[columns[column]].unit = unit
        for keys in named.intersection(entries):
            _check_name(entries[keys])
        filled = {keys: entry for keys, entry in entries.items() if entry.value is not None}
        unsound = [key for key in needed if (key,) not in filled or filled[key,].flaw]
        for key in unsound if filled else ():
            flaw = entries[key,].flaw or Unreadable(f"this row has no {key}", "Fill it in, or remove the row")
            faults.append(flaw.at(entries[key,].where(), None))
        if filled and not unsound:
            yield filled


def _is_needed(field: Field, sheet: Sheet) -> bool:
    """A row cannot be placed without these. Other required values may come from a base."""
    return field in sheet.keys or field.key in ("from", "value", "index")


def _spelt(text: str, names: Collection[str]) -> str | None:
    if text in names:
        return text
    return next((name for form in (folded(text), heading(text)[0]) for name in names if folded(name) == form), None)


def _share_unit(text: str, field: Field) -> str:
    """The percent sign after a name in a heading of fractions. Any other brackets are part of the name."""
    unit = bracketed(text)[1]
    return unit if field.unit and quality_unit(unit).family == SHARE else ""


def _name_and_unit(text: str, names: Collection[str]) -> tuple[str, str]:
    """A heading such as `sulfur, wt%` as one of the names and a known unit. Any other has neither."""
    for gap in re.finditer(r"[\s,_]+", text[: limits.NAME_LENGTH]):
        unit = text[gap.end() :]
        if quality_unit(unit).family not in ("", SCALE) and (name := _spelt(text[: gap.start()], names)):
            return name, unit
    return "", ""


def _columns(grid: Grid, sheet: Sheet, header: Row, names: Collection[str], faults: list[Fault]) -> dict[int, Keys]:
    known = sheet.columns
    columns: dict[int, Keys] = {}
    for column, cell in enumerate(header[1]):
        text, where = str(cell), Entry(None, grid.file, grid.spot(header[0], column)).where()
        keys = None if cell is None else keys_of(text, known, names)
        if isinstance(cell, Unreadable):
            faults.append(cell.at(where, None))
        elif keys in columns.values():
            faults.append(Fault(where, text, "this is a duplicate: the column is given twice", "Keep one of them"))
        elif keys:
            columns[column] = keys
        elif cell is not None and not is_notes(text):
            listed = [f"{key}.NAME" if isinstance(field.shape, Named) else key for key, field in known.items()]
            remedy = spelling_hint(heading(text)[0], listed, "Start its heading with # to have it ignored")
            faults.append(Fault(where, text, f"this is not a known column of {sheet.name}", remedy))
    return columns


def _heading_units(
    grid: Grid, sheet: Sheet, header: Row, columns: Mapping[int, Keys], units: CaseUnits, faults: list[Fault]
) -> dict[int, str]:
    """The unit in each heading that names one. One that its field cannot take is a fault."""
    found, converted = {}, []
    for column, keys in columns.items():
        text, field = str(header[1][column]), sheet.columns.get(".".join(keys))
        written = heading(text)[1] or (_name_and_unit(text, keys[1:])[1] if keys[0] == "quality" else "")
        if field is None and (field := sheet.columns.get(".".join(keys[:-1]))) and field.unit:
            written = _share_unit(text, field)
        if not written:
            continue
        is_added_up = sheet.name == "assays" or (field is not None and fits_one_cell(field))
        try:
            if field and field.unit and units.factor(written, field.unit, is_heading=True) != 1 and not is_added_up:
                converted.append(f"{text} to {label(field.unit, units.measures)}")
            found[column] = written
        except NeedsDensity:
            found[column] = written  # Each row has its own.
        except Unreadable as flaw:
            faults.append(flaw.at(Entry(None, grid.file, grid.spot(header[0], column)).where(), text))
    if converted and grid.rows[-1][0] > header[0]:
        # Whoever changes a workbook's measures may type in the new units under the old headings.
        where = Entry(None, grid.file, grid.spot(header[0])).where()
        notify(where, f"converted {', '.join(converted)}", "If a heading's unit is not its numbers', correct it")
    return found


def _stray_cell(grid: Grid, header: Row, row: Row, ragged: bool) -> Fault | None:
    """A value under no heading, or a row too long: the sign of a comma that cut a number in two."""
    headings, (number, cells) = header[1], row
    first = next(column for column, cell in enumerate(headings) if cell is not None)
    for column, cell in list(enumerate(cells))[first:]:
        beyond = column >= len(headings)
        if (cell is not None and (beyond or headings[column] is None)) or (beyond and ragged):
            remedy = "Give the column a heading, such as notes"
            remedy += f", or put quotes round a value that holds {grid.delimiter!r}" if grid.delimiter else ""
            where = Entry(None, grid.file, grid.spot(number, column)).where()
            return Fault(where, cell, "this row has a cell under no heading", remedy)
    return None


def _check_name(entry: Entry) -> None:
    """Names join the tables to each other, so one that a spreadsheet has spoilt is marked before they are joined."""
    try:
        read_name(entry.value)
    except Unreadable as flaw:
        entry.flaw = flaw


def _entry(grid: Grid, row: int, column: int, cell: object) -> Entry:
    if isinstance(cell, Unreadable):
        return Entry("?", grid.file, grid.spot(row, column), cell)
    return Entry(cell, grid.file, grid.spot(row, column))
