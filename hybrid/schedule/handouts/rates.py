"""The rates of a few lines side by side."""

from collections.abc import Sequence

import numpy as np

from hybrid.schedule.conditions import Numbers
from hybrid.schedule.transfer import Transfer


def rates_between(groups: Sequence[Sequence[Transfer]], start: float, end: float) -> tuple[Numbers, Numbers]:
    """The hours from `start` to `end` at which a rate changes, and a row of each group's total rate between them."""
    inside = [[t for t in transfers if t.start < end and t.end > start] for transfers in groups]
    edges = np.unique(
        np.clip([start, end, *(hour for own in inside for t in own for hour in (t.start, t.end))], start, end)
    )
    rates = np.zeros((len(groups), len(edges) - 1))
    for row, transfers in zip(rates, inside, strict=True):
        for transfer in transfers:
            row[slice(*np.searchsorted(edges, (transfer.start, transfer.end)))] += transfer.rate
    return edges, rates
