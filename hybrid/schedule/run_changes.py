"""The runs that differ between an earlier schedule and a later one."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from attrs import frozen

from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Run

KEPT_WITHIN = 1.0
"""Hours by which a run's start and end may each move while it still counts as kept."""


@frozen
class RunChange:
    """A run of the earlier plan and what took its place. One that is added or dropped has only one of the two."""

    before: Run | None
    after: Run | None

    @property
    def kind(self) -> Literal["moved", "handed over", "added", "dropped"]:
        if self.before is None or self.after is None:
            return "added" if self.before is None else "dropped"
        return "moved" if self.before.line == self.after.line else "handed over"

    @property
    def start(self) -> float:
        return min(run.start for run in (self.before, self.after) if run)


def kept_runs(earlier: Sequence[Run], later: Sequence[Run]) -> dict[Run, Run]:
    """Runs on one line follow each other, so taking the earliest match each time pairs as many as can be."""
    free: dict[str, list[Run]] = {}
    for run in later:
        free.setdefault(run.line, []).append(run)
    matches = {}
    for run in earlier:
        for other in free.get(run.line, []):
            if max(abs(other.start - run.start), abs(other.end - run.end)) <= KEPT_WITHIN + TIME:
                matches[run] = other
                free[run.line].remove(other)
                break
    return matches


def run_changes(earlier: Sequence[Run], later: Sequence[Run]) -> tuple[RunChange, ...]:
    """The fewest changes that account for the runs that are not kept, in order of time. Each counts as one.

    Both are a schedule's `runs()`, in hours since the same start. A run is moved if it stays on its line. It is handed
    over to a line that shares one of its ends, at a time that overlaps its own."""
    kept = kept_runs(earlier, later)
    matched = set(kept.values())
    gone, new = [run for run in earlier if run not in kept], [run for run in later if run not in matched]
    pairs = _paired(gone, new) if gone and new else {}
    matched.update(pairs.values())
    changes = [RunChange(run, pairs.get(run)) for run in gone]
    changes += [RunChange(None, run) for run in new if run not in matched]
    return tuple(sorted(changes, key=lambda change: change.start))


def _paired(gone: list[Run], new: list[Run]) -> dict[Run, Run]:
    """As many pairs as can be, and among those the nearest in time, or on one line if that is about as near."""
    from scipy.optimize import linear_sum_assignment  # It is slow to load, and a check never needs it.

    def across(key: str) -> tuple[np.ndarray, np.ndarray]:
        return np.array([[getattr(run, key)] for run in gone]), np.array([[getattr(run, key) for run in new]])

    (start, new_start), (end, new_end) = across("start"), across("end")
    same_port, same_node = np.equal(*across("from_")), np.equal(*across("to"))
    overlap = np.minimum(end, new_end) - np.maximum(start, new_start) > TIME
    allowed = (same_port & same_node) | ((same_port | same_node) & overlap)
    # The feeds of a blend move together, so time alone would pair each with any of the others.
    distance = np.abs(start - new_start) + np.abs(end - new_end) + KEPT_WITHIN * ~(same_port & same_node)
    rows, columns = linear_sum_assignment(np.where(allowed, distance, distance.max() * len(gone) + 1))
    return {gone[row]: new[column] for row, column in zip(rows, columns, strict=True) if allowed[row, column]}
