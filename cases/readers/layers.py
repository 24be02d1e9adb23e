"""A case file and the chain of `base` files beneath it, merged into one tree of entries."""

import os
from os.path import realpath
from pathlib import Path

from cases import limits
from cases.errors import CaseError, Fault, nearest, refusal
from cases.fields import CASE, SETTINGS, SPARE
from cases.readers.bundled import bundled_cases
from cases.readers.formats import Document, is_case, listing, open_document
from cases.readers.interpreter import interpreted
from cases.readers.measures import notify_of_currency, settle_units
from cases.readers.merging import over
from cases.readers.notation import Notation
from cases.readers.qualities import settle_qualities
from cases.readers.text import folded
from cases.shapes import Keyed
from cases.validation.builder import Builder
from cases.validation.entries import Entry

_SETTINGS = Keyed(dict, {field.key: field for field in SETTINGS})


def find(name: str, folder: Path, where: str) -> Path:
    """The file or folder that a name stands for: the user's own first, then a bundled one."""
    path, bundled = folder / name, bundled_cases()
    if is_case(path) or (os.path.isdir(path) and name not in bundled):
        return path
    if name in bundled:
        return bundled[name]
    neighbours = [str(Path(name).parent / other) for other in listing(path.parent)[: limits.NODES]]
    similar = nearest(name, [*neighbours, *bundled])
    names = ", ".join(known for known in bundled if "/" not in known)
    remedy = f"Did you mean {similar}?" if similar else f"Check the path. The bundled names are: {names}"
    raise CaseError([Fault(where, name, "there is no such file, and no bundled case of that name", remedy)])


def merged(document: Document, faults: list[Fault], chain: tuple[Path, ...] = ()) -> Entry:
    """The document over its bases. `chain` holds the files that led here."""
    root = document.root
    if not isinstance(root.value, dict):
        raise refusal(root.where(), "this is not a case: it has no keys", "`hybrid new` writes a case to start from")
    root.value = {key: entry for key, entry in root.value.items() if not key.startswith(SPARE)}
    settings = _take_settings(root, faults)
    below = _base(settings["base"], document.folder, faults, chain) if "base" in settings else None
    decimal, date_order = (settings[key].value if key in settings else None for key in ("decimal", "date_order"))
    units = settle_units(root, below, faults)
    document.complete(below, units)
    top = interpreted(root, CASE, document.notations(decimal, date_order), faults, units)
    notify_of_currency(root, units)
    settle_qualities(top, below)
    return over(below, top, CASE)


def _take_settings(root: Entry, faults: list[Fault]) -> dict[str, Entry]:
    """Removes the keys that say how to read the file, and returns those that are sound."""
    written = {key: root.value.pop(key) for key in list(root.value) if folded(key) in _SETTINGS.fields}
    entries = interpreted(root.holding(written), _SETTINGS, lambda _: Notation(), faults)
    builder = Builder()
    sound = builder.build(entries, _SETTINGS)
    faults += builder.faults
    return {key: entries.value[key] for key in sound}


def _base(entry: Entry, folder: Path, faults: list[Fault], chain: tuple[Path, ...]) -> Entry:
    where = entry.where(("base",))
    path = find(entry.value.replace("\\", "/"), folder, where)
    if realpath(path) in map(realpath, chain):
        problem = f"the base files form a cycle: {' -> '.join(file.name for file in (*chain, path))}"
        raise CaseError([Fault(where, entry.value, problem, "Remove base from the file that holds the plant")])
    if len(chain) > limits.BASE_FILES:
        problem = f"the chain of base files passes the limit of {limits.BASE_FILES}"
        raise CaseError([Fault(where, entry.value, problem, "Join some of them with `hybrid convert`")])
    return merged(open_document(path, faults), faults, (*chain, path))
