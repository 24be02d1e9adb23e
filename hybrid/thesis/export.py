"""Writes a case's whole MILP for another solver."""

import os
import re
from pathlib import Path

from cases.atomic import write_whole
from cases.model import Case, Measures
from cases.natives import whole
from cases.plant import Plant
from cases.solving.problem import Problem
from cases.validation import validate
from hybrid.options import OptionError
from hybrid.thesis.model_file import write_model
from hybrid.thesis.whole_model import whole_model

_MOST_EVENTS = 5000
_LONGEST_CURRENCY = 60


def export(case: Case, path: str | os.PathLike[str], relaxed_quality: bool = False, events: int | None = None) -> None:
    """Write the whole MILP as an `.lp` or `.mps` file, by the suffix.

    The LP file maximises the profit. The MPS file minimises minus the profit, as that format has no agreed way to
    maximise. `relaxed_quality` takes the quality rows that are fit for bounds only, in place of the safe ones. `events`
    is the size of the grid, with its start and end. Raises `CaseError` for a bad case, and `OptionError` for a bad
    setting, a fixed recipe or an assay.
    """
    path = Path(path)
    if path.suffix.lower() not in (".lp", ".mps"):
        raise OptionError(f"cannot tell the format of {path}: its name must end in .lp or .mps")
    validate(case)
    problem = Problem(Plant(case))
    fixed, events = len(problem.events), whole(events)
    if events is not None and not (isinstance(events, int) and fixed <= events <= max(fixed, _MOST_EVENTS)):
        raise OptionError(
            f"events must be a whole number from {fixed}, the case's fixed events, to {max(fixed, _MOST_EVENTS)}, "
            f"not {events}"
        )
    program = whole_model(problem, relaxed_quality=relaxed_quality, events=events).program
    write_whole(path, lambda file: write_model(program, file, _units(case.measures)))


def _units(measures: Measures) -> str:
    """Solvers read only short lines of ASCII, so € is spelt EURO SIGN."""
    money = measures.currency.encode("ascii", "namereplace").decode()
    money = re.sub(r"\\N\{(.*?)\}", r"\1", " ".join(money.split()))[:_LONGEST_CURRENCY]
    return f"Volumes are in {measures.volume}, times in hours, and money in {money}."
