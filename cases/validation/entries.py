"""A case as it was written: a tree of values, each of which knows where it stands."""

from collections.abc import Iterator
from typing import Any

from attrs import define, frozen

from cases.errors import Fault, Unreadable

KeyPath = tuple[str | int, ...]


@define(eq=False)
class Entry:
    """A scalar, a list of entries or a dict of them. `flaw` says why a reader could make nothing of it."""

    value: Any
    file: str = ""
    spot: str = ""
    flaw: Unreadable | None = None
    unit: str = ""
    """The unit that its heading names. A quality that has been read has the one that it was written in."""
    replaced: "Entry | None" = None
    """The list of a base that this list stands in place of."""

    def holding(self, value: object) -> "Entry":
        """Another value at the same place."""
        return Entry(value, self.file, self.spot, unit=self.unit)

    def child(self, key: str | int) -> "Entry | None":
        if isinstance(self.value, dict):
            return self.value.get(key)
        listed = isinstance(self.value, list) and isinstance(key, int) and key < len(self.value)
        return self.value[key] if listed else None

    def named(self, key: str) -> dict[str, "Entry"]:
        """The mapping under a key; an empty one if there is none."""
        child = self.child(key)
        return child.value if child and isinstance(child.value, dict) else {}

    def value_of(self, key: str) -> Any:
        """What a key holds; None if it is absent or could not be read."""
        child = self.child(key)
        return None if child is None or child.flaw else child.value

    def nearest_to(self, path: KeyPath) -> "Entry":
        """The entry at a path or, where that is not written, the last one on the way."""
        child = self.child(path[0]) if path else None
        return self if child is None else child.nearest_to(path[1:])

    def where(self, path: KeyPath = ()) -> str:
        keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in path)[1:]
        return ", ".join(part for part in (self.file, self.spot, keys) if part) or "the case"


@frozen
class Finding:
    """A fault, placed by its keys."""

    path: KeyPath
    value: object
    problem: str
    remedy: str

    def placed_in(self, root: Entry) -> Fault:
        return Fault(root.nearest_to(self.path).where(self.path), self.value, self.problem, self.remedy)


Findings = Iterator[Finding]
