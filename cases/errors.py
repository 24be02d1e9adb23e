"""What is wrong with an input, said so that its author can mend it."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

from attrs import frozen

_LONGEST_VALUE = 80
_MOST_SHOWN = 200
_MOST_LISTED = 12
_OWN_PACKAGES = ("cases", "hybrid")


@frozen
class Fault:
    """One thing to mend: where it is, the value found there (None if there is none), what is wrong and what to do."""

    where: str
    value: object
    problem: str
    remedy: str

    def __str__(self) -> str:
        found = "" if self.value is None else f" = {shown(self.value)}"
        remedy = f" {self.remedy[0].upper()}{self.remedy[1:]}" if self.remedy else ""
        text = f"{self.where}{found}: {self.problem.rstrip('.')}.{remedy}"
        text += "" if text.endswith((".", "?")) else "."
        # Names come from files, and must not steer the terminal.
        return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


class CaseError(ValueError):
    """Bad input. `faults` holds everything that was found wrong with it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = [f"{len(self.faults)} faults:", *(f"- {fault}" for fault in self.faults[:_MOST_SHOWN])]
        if len(self.faults) > _MOST_SHOWN:
            lines.append(f"and {len(self.faults) - _MOST_SHOWN} more.")
        return "\n".join(lines)


class Unreadable(ValueError):
    """A value that cannot be read. Whoever knows where it stands turns it into a fault."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy

    def at(self, where: str, value: object) -> Fault:
        return Fault(where, value, self.problem, self.remedy)


class InputWarning(UserWarning):
    """An input was read in a way that its author may not expect."""


def notify(where: object, problem: str, remedy: str) -> None:
    """Warns from the line of the caller's own program that asked for the input."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(str(Fault(str(where), None, problem, remedy)), InputWarning, stacklevel=level)


def refusal(where: object, problem: str, remedy: str) -> CaseError:
    """The error for an input that cannot be read any further."""
    return CaseError([Fault(str(where), None, problem, remedy)])


def shown(value: object) -> str:
    text = f"{value:.15g}" if isinstance(value, float) else str(value) or '""'
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is probably a misspelling of."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold()[:_LONGEST_VALUE], folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def spelling_hint(name: str, known: Iterable[str], otherwise: str = "Remove it") -> str:
    """A remedy for an unknown name: the nearest known one, or a list of them."""
    names = list(known)
    if match := nearest(name, names):
        return f"Did you mean {match}?"
    listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    return f"{otherwise}, or use one of: {listed}" if names else otherwise
