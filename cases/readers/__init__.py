"""Reads a case from YAML, JSON, a workbook, a folder of CSV files or plain data."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cases.errors import CaseError, Fault
from cases.fields import CASE
from cases.model import Case
from cases.readers.amendments import settle_lists
from cases.readers.code_pages import stated_encoding
from cases.readers.densities import convert_by_density
from cases.readers.formats import Document, open_document
from cases.readers.layers import find, merged
from cases.readers.plain_data import data_entries
from cases.readers.repeats import once_for_repeats
from cases.readers.steps import restore_fractions
from cases.validation import sound_case
from cases.validation.builder import Builder
from cases.validation.entries import Entry
from cases.validation.notices import notify_of


def read_case(path: str | os.PathLike[str], *, encoding: str | None = None) -> Case:
    """The case in a file or folder, or the bundled case of that name. Raises CaseError, listing every fault.

    `encoding` is the code page of text that is not Unicode and states none. What is assumed comes as a warning."""
    with stated_encoding(encoding):
        case, root = _read(path)
    notify_of(case, root)
    return case


def read_back(path: Path) -> Case:
    """A case that has just been written, with no notice of what its author has been told already."""
    return _read(path)[0]


def _read(path: str | os.PathLike[str]) -> tuple[Case, Entry]:
    found = find(os.fspath(path), Path(), "case")

    def entries(faults: list[Fault]) -> Entry:
        root = merged(open_document(found, faults), faults, (found,))
        if root.value.get("name", Entry(None)).value is None:
            label = Path(os.path.abspath(found)).stem
            root.value["name"] = Entry("".join(filter(str.isprintable, label))[:100].strip() or "case")
        return root

    return _case(entries)


def case_from_data(data: Mapping[str, Any]) -> Case:
    """The case that a mapping with a file's keys states. Raises CaseError, listing every fault."""
    return _case(lambda faults: merged(Document(data_entries(data), Path()), faults))[0]


def read_plant(name: str) -> tuple[Case, bool]:
    """What a base file states, which need not be a whole case, and whether it has a horizon of its own."""
    found, builder = find(name, Path(), "base"), Builder()
    root = merged(open_document(found, builder.faults), builder.faults, (found,))
    convert_by_density(root)
    plant = builder.build(root, CASE)
    return plant, builder.bad_paths.isdisjoint({("start",), ("end",)})


def _case(entries: Callable[[list[Fault]], Entry]) -> tuple[Case, Entry]:
    faults: list[Fault] = []
    try:
        root = entries(faults)
        settle_lists(root, faults)
        convert_by_density(root)
        restore_fractions(root)
        case = sound_case(root)
    except CaseError as error:
        raise CaseError([*faults, *once_for_repeats(error.faults)]) from None
    if faults:
        raise CaseError(faults)
    return case, root
