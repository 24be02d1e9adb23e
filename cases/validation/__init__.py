"""Finds every fault of a case, whether it was read from a file or built in Python."""

from itertools import chain

from attrs import evolve

from cases.errors import CaseError
from cases.fields import CASE
from cases.model import Case
from cases.plant import Plant
from cases.validation import (
    amounts,
    assays,
    names,
    network,
    pins,
    qualities,
    recipes,
    services,
    sharing,
    ships,
    size,
    times,
)
from cases.validation.builder import Builder
from cases.validation.entries import Entry, Findings, KeyPath
from cases.validation.objects import entries_of


def validate(case: Case) -> Case:
    """The case in Python's own types. Raises CaseError, listing every fault. A sound case may have no schedule."""
    return sound_case(entries_of(case, CASE))


def sound_case(root: Entry) -> Case:
    """The case that these entries state. Raises CaseError, listing every fault."""
    builder = Builder()
    case: Case | None = builder.build(root, CASE)
    faults, bad = builder.faults, builder.bad_paths
    if case is not None:
        for finding in chain(amounts.missing_yields(case, root), _findings(case, bad)):
            if not any(finding.path[:length] in bad for length in range(2, len(finding.path) + 1)):
                faults.append(finding.placed_in(root))
    if faults or case is None:
        raise CaseError(faults)
    return case


def _findings(case: Case, bad: set[KeyPath]) -> Findings:
    if too_large := list(size.of_plant(case)):
        yield from too_large
        return
    timed = bad.isdisjoint({("start",), ("end",)})
    if timed and (bad_horizon := list(times.horizon(case))):
        yield from bad_horizon
        timed = False
    yield from amounts.findings(case)
    yield from names.findings(case)
    connected = names.connected(case)
    laid_out = connected if timed else times.without_horizon(connected)
    if any(("products", name, "settle") in bad for name in case.products):
        laid_out = evolve(laid_out, lab=None)  # Its hours are laid out as far as the longest wait.
    if too_large := list(size.before_layout(laid_out)) or list(size.by_period(plant := Plant(laid_out))):
        yield from too_large
        return
    yield from network.findings(plant)
    yield from qualities.findings(plant)
    yield from recipes.findings(plant)
    yield from assays.findings(plant)
    yield from services.findings(plant, case)
    yield from ships.findings(plant)
    yield from sharing.findings(plant, case.lines)
    if timed:
        yield from ships.under_way(plant)
        yield from times.findings(plant)
        yield from pins.findings(plant, case.pins)
