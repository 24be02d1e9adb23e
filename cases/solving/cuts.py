"""Local-branching cuts, as both stages take them."""

from functools import lru_cache

import numpy as np
from attrs import frozen

from cases.calendars import Span
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.edits import ALWAYS, runs_of, slots_in
from cases.solving.grid import Flows, Frame


@frozen(eq=False)
class Cut:
    """`least` ≤ Δ(x, centre) ≤ `most`, where Δ counts the lines and slots in which two lineups differ.

    An asymmetric Δ counts only those that go out of use.
    """

    centre: Flows
    least: int = 0
    most: int | None = None
    asymmetric: bool = False
    during: Span = ALWAYS
    """Only slots in this span count."""
    by_runs: bool = False
    """Count a flip only at the middle of each of the centre's runs, and of each idle stretch of about a run's length.

    Δ then means the same on any grid, and a run that merely starts or ends at another hour is no flip.
    """
    lines: Mask | None = None
    """For a reversed cut, the lines that were searched during its span. Any change elsewhere satisfies it."""

    def distance(self, times: Floats, counted: Mask) -> tuple[Floats, int]:
        """Δ over the counted lines and slots of a grid, as weights on the lineup and a constant."""
        inside = counted & self._region(times)
        if self.by_runs:
            lines, slots, on = _checkpoints_on(self.centre, times)
            kept = inside[lines, slots] & (on | (not self.asymmetric))
            weights, constant = np.zeros(counted.shape), int((on & kept).sum())
            np.add.at(weights, (lines[kept], slots[kept]), np.where(on[kept], -1.0, 1.0))
        else:
            weights, constant = self._flips_of_slots(times, inside)
        if self.lines is None:
            return weights, constant
        elsewhere, also = self._flips_of_slots(times, counted & ~inside)
        return weights + self.least * elsewhere, constant + self.least * also

    def bears_on(self, frame: Frame, overlap: float) -> bool:
        """Whether it covers that share of what is free, and what is fixed does not satisfy it already."""
        times, free = frame.flows.times, frame.free
        lines, slots, on = _checkpoints_on(self.centre, times)
        fixed = ~free[lines, slots] & ~frame.pooled[lines, slots]
        is_satisfied = (frame.flows.on[lines, slots] != on)[fixed].any()
        return not is_satisfied and bool((free & self._region(times)).sum() >= overlap * free.sum())

    def _region(self, times: Floats) -> Mask:
        lines = np.ones(len(self.centre.on), dtype=bool) if self.lines is None else self.lines
        return np.outer(lines, slots_in(times, self.during))

    def _flips_of_slots(self, times: Floats, counted: Mask) -> tuple[Floats, int]:
        on = self.centre.on_grid(times).on
        return np.where(on, -1.0, 0.0 if self.asymmetric else 1.0) * counted, int((on & counted).sum())


def flips_of_runs(centre: Flows, other: Flows) -> int:
    lines, slots, on = _checkpoints_on(centre, other.times)
    return int((other.on[lines, slots] != on).sum())


def _checkpoints_on(centre: Flows, times: Floats) -> tuple[Ints, Ints, Mask]:
    lines, hours, on = _checkpoints(centre)
    within = hours < times[-1]
    return lines[within], np.searchsorted(times, hours[within], side="right") - 1, on[within]


@lru_cache(maxsize=128)
def _checkpoints(centre: Flows) -> tuple[Ints, Floats, Mask]:
    """The line and hour of each place where a flip of runs is counted, and whether the centre has the line in use."""
    times = centre.times
    runs, gaps = (np.array(list(runs_of(on)), dtype=np.int64).reshape(-1, 3) for on in (centre.on, ~centre.on))
    run_hours, gap_hours = (times[each[:, 2]] - times[each[:, 1]] for each in (runs, gaps))
    usual = max(float(np.median(run_hours if len(runs) else centre.hours)), float(np.median(centre.hours)))
    pieces = np.maximum(np.round(gap_hours / usual), 1).astype(np.int64)
    gap = np.repeat(np.arange(len(gaps)), pieces)
    place = np.arange(len(gap)) - np.repeat(pieces.cumsum() - pieces, pieces)
    idle = times[gaps[gap, 1]] + gap_hours[gap] * (place + 0.5) / pieces[gap]
    lines, hours = np.append(runs[:, 0], gaps[gap, 0]), np.append(times[runs[:, 1]] + run_hours / 2, idle)
    return lines, hours, np.arange(len(lines)) < len(runs)
