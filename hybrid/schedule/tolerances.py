"""What the replay puts down to rounding."""

import math

from cases.measures import TONNE, VOLUME_UNITS
from cases.model import Measures

TIME = 1e-4
"""Hours."""
QUALITY = 1e-4
"""In the property's own unit, for a limit of 1 or more."""
RECIPE = 1e-4
"""Of a component's share."""
NOTHING = 1e-9
"""m³ that carry no quality with them, in a tank or on a line."""
LEAST_VOLUME = 1e-6
"""m³ that are rounding in a plant of any size."""
SHORTEST_TRANSFER = 1e-3
"""Hours."""


def cubic_metre(measures: Measures) -> float:
    """One m³ in a case's unit. As a yardstick for rounding, a tonne does as well."""
    return 1.0 if measures.volume == TONNE else 1 / VOLUME_UNITS[measures.volume].in_m3


def widest_tolerance(measures: Measures) -> float:
    """The volume that is put down to rounding in the largest of plants."""
    return volume_tolerance(math.inf, cubic_metre(measures))


def volume_tolerance(size: float, m3: float = 1.0) -> float:
    """For a plant whose largest tank holds `size`, in a unit of which `m3` make a cubic metre."""
    return min(0.01 * m3, max(LEAST_VOLUME * m3, 1e-5 * size))


def quality_tolerance(limit: float, other_side: float | None = None) -> float:
    """By how much a limit may be missed. A limit of 0 has no size, and takes that of the spec's other side."""
    return QUALITY * min(1.0, abs(limit) or abs(other_side or 0.0) or 1.0)


def profit_tolerance(profit: float) -> float:
    return 0.01 + 1e-6 * abs(profit)
