"""A plant's usual sizes. People write "no limit", "must" and "never" as huge numbers, which are left out of them."""

from collections.abc import Iterable
from statistics import median_low

import numpy as np

from cases.solving.arrays import Floats

_OUTLYING_GAIN = 100.0
_OUTLYING_COST = 10.0


def usual_price(gains: Floats, costs: Floats) -> float:
    """The largest of these amounts per m³ that is not far beyond the rest, or 1 if all are 0."""
    earned, paid = _distinct(gains), _distinct(costs)
    if not earned:
        return _largest(paid, _OUTLYING_GAIN * median_low(paid)) if paid else 1.0
    middle = median_low([*earned, *(cost for cost in paid if cost <= earned[-1])])
    best_gain = _largest(earned, max(_OUTLYING_GAIN * middle, earned[0]))
    return _largest([best_gain, *paid], _OUTLYING_COST * max(best_gain, middle))


def _distinct(amounts: Floats) -> list[float]:
    return [float(amount) for amount in np.unique(amounts[amounts > 0])]


def _largest(amounts: Iterable[float], up_to: float) -> float:
    return max(amount for amount in amounts if amount <= up_to)
