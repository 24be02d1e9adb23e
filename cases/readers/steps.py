"""Puts back the fractions that a case's step and durations were rounded from, so that nothing follows from rounding."""

from fractions import Fraction

from cases import limits
from cases.errors import notify, shown
from cases.fields import CASE
from cases.readers.numbers import numbers_in
from cases.roundings import is_rounding, meant_step, nearest_multiple
from cases.validation.entries import Entry, KeyPath

_MINUTE = Fraction(1, 60)
_UNNOTICEABLE = 1e-6
"""Hours."""


def restore_fractions(root: Entry) -> None:
    """A duration of 0.667 h beside a step of 20 minutes is two steps, and would otherwise cost a third."""
    durations = {
        path: entry
        for path, entry, shape, _ in numbers_in(root, CASE)
        if shape.duration and 0 < entry.value < limits.WAIT_HOURS
    }
    step = None
    if entry := durations.pop(("step",), None):
        _restore(entry, ("step",), meant_step(entry.value))
        step = Fraction(entry.value).limit_denominator(3600)
    for path, entry in durations.items():
        minutes = nearest_multiple(entry.value, _MINUTE)
        steps = nearest_multiple(entry.value, step) if step else minutes
        if step and _never_ends(steps) and is_rounding(entry.value, steps, least_decimals=2):
            _restore(entry, path, float(steps))
        elif minutes and is_rounding(entry.value, minutes, least_decimals=4):
            _restore(entry, path, float(minutes))


def _never_ends(number: Fraction) -> bool:
    """Whether its decimals go on for ever, so that it could not have been typed exactly."""
    return (number * 10**15).denominator > 1


def _restore(entry: Entry, path: KeyPath, hours: float) -> None:
    if abs(hours - entry.value) > _UNNOTICEABLE:
        problem = f"{shown(entry.value)} h is taken for a rounding of {hours * 60:.6g} min"
        notify(entry.where(path), problem, "To be exact, write a duration as 20 min, 0:20 or 1/3")
    entry.value = hours
