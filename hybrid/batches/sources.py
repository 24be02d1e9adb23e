"""The cases that files, folders and patterns stand for."""

import glob
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import attrs

from cases.errors import CaseError
from cases.model import Case
from cases.readers import read_case
from cases.readers.formats import WORKBOOKS, is_case
from cases.validation import validate
from hybrid.options import OptionError
from hybrid.output.inputs import files_of
from hybrid.provenance import case_hash

CaseSource = Case | str | os.PathLike[str]
_SUFFIXES = (".yaml", ".yml", ".json", *WORKBOOKS)


@attrs.frozen(eq=False)
class Source:
    """One case of a batch, under the name that the user knows it by."""

    name: str
    label: str
    identity: str
    files: tuple[Path, ...] = ()
    built: Case | None = None

    def read(self) -> Case:
        """Raises CaseError."""
        if self.built is None:
            return read_case(self.name)
        return validate(self.built)


def find_sources(cases: Iterable[CaseSource], out: Path) -> list[Source]:
    """Each case once. A name that stands for nothing is kept, so that its row can say so."""
    sources: list[Source] = []
    for case in cases:
        if isinstance(case, Case):
            sources.append(Source(case.name, case.name, _identity_of(case), built=case))
        else:
            known = {source.identity for source in sources if source.built is None}
            sources += [source for source in _expanded(os.fspath(case), out) if source.identity not in known]
    if not sources:
        raise OptionError("a batch needs at least one case")
    return sources


def _identity_of(case: Case) -> str:
    """With no file, only its content tells a case from another of its name."""
    with suppress(CaseError):  # Its row will say what is wrong.
        return case_hash(validate(case))
    return f"unsound {case.name}"


def _expanded(name: str, out: Path) -> list[Source]:
    if is_case(Path(name)):
        return [_source(name, out)]
    found = sorted(Path(name).iterdir() if os.path.isdir(name) else map(Path, _matches(name)))
    sources = [_source(str(path), out) for path in found if _may_be_case(path, out)]
    bases = {base for source in sources for base in source.files[1:]}
    return [s for s in sources if bases.isdisjoint(s.files[:1]) or _stands_alone(s)] or [_source(name, out)]


def _matches(pattern: str) -> list[str]:
    """Brackets are part of a name wherever something has that name, and otherwise a choice of characters."""
    if literally := glob.glob(pattern.replace("[", "[[]"), recursive=True):
        return literally
    folder = next((parent for parent in Path(pattern).parents if os.path.isdir(parent)), Path())
    return glob.glob(os.path.join(glob.escape(str(folder)), *Path(pattern).parts[len(folder.parts) :]), recursive=True)


def _may_be_case(path: Path, out: Path) -> bool:
    """Hidden files, Excel's lock files and what a batch itself writes are not."""
    resolved, results = path.resolve(), out.resolve()
    is_output = results in resolved.parents and (resolved.parent != results or path.stem == "batch" or path.is_dir())
    is_of_a_kind = path.is_dir() or path.suffix.lower() in _SUFFIXES
    return is_of_a_kind and is_case(path) and resolved != results and not is_output and path.name[0] not in ".~"


def _stands_alone(source: Source) -> bool:
    """A plant that only serves as a `base` is no case, but a week that what-ifs are based on is."""
    with suppress(CaseError):
        return source.read() is not None
    return False


def _source(name: str, out: Path) -> Source:
    identity = name
    if os.path.exists(name):
        with suppress(ValueError):  # On Windows, two drives have no path between them.
            identity = Path(os.path.relpath(name, out)).as_posix()
    return Source(name, Path(os.path.abspath(name)).stem, identity, files_of(name))
