"""Names for the array types that the stages exchange."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


class Bundles:
    """Several lists of lines, to be worked on as one array. `owner` is the place of the list that each member is in."""

    def __init__(self, lists: Sequence[Ints]) -> None:
        sizes = np.array([len(each) for each in lists], dtype=np.int64)
        self.lists, self.owner = lists, np.repeat(np.arange(len(lists)), sizes)
        self.members: Ints = np.concatenate([np.zeros(0, dtype=np.int64), *lists])
        self._ends = np.cumsum(sizes)
        self._starts = self._ends - sizes

    def count(self, marks: Mask) -> Ints:
        """By list and slot, how many of its lines are marked."""
        so_far = np.zeros((len(self.members) + 1, marks.shape[1]), dtype=np.int64)
        np.cumsum(marks[self.members], axis=0, out=so_far[1:])
        return np.asarray(so_far[self._ends] - so_far[self._starts])

    def any(self, marks: Mask) -> Mask:
        return self.count(marks) > 0


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every number in each range, and before that, the place of the range that it is from."""
    sizes = np.maximum(stops - starts, 0)
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, np.arange(len(which)) + (starts - np.cumsum(sizes) + sizes)[which]


def marked_between(marks: Mask, rows: Ints, after: Ints, before: Ints) -> tuple[Ints, Ints]:
    """For each of the rows, the marked columns between two others. Gives the row's place in `rows`, and the column."""
    flat, width = np.flatnonzero(marks), marks.shape[1]
    which, places = ranges(
        np.searchsorted(flat, rows * width + after, side="right"),
        np.searchsorted(flat, rows * width + np.minimum(before, width)),
    )
    return which, flat[places] % width
