"""The distance between a profit and its bound."""

OPTIMAL_GAP = 1e-4
"""A profit that is this near its bound counts as a proven optimum."""


def relative_gap(profit: float | None, bound: float | None) -> float | None:
    """How far the profit may lie below the best possible, as a share of the larger of the two in size."""
    if profit is None or bound is None:
        return None
    return max(0.0, bound - profit) / max(abs(bound), abs(profit), 1e-9)
