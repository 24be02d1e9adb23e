"""Local-branching cuts, as both stages take them."""

import numpy as np
from attrs import frozen

from cases.arrays import Floats, Mask
from cases.calendars import Span
from cases.edits import ALWAYS, slots_in
from cases.grid import Flows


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

    def distance(self, times: Floats, counted: Mask) -> tuple[Floats, int]:
        """Δ over the counted lines and slots of a grid, as weights on the lineup and a constant."""
        counted = counted & slots_in(times, self.during)
        on = self.centre.on_grid(times).on
        return np.where(on, -1.0, 0.0 if self.asymmetric else 1.0) * counted, int((on & counted).sum())
