"""Turns what a rule finds, interval by interval, into one broken rule per fault."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybrid.schedule.conditions import Flags, Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.tolerances import TIME

HOURS, RUNS, SHARE = "h", "runs", "share"


class Finding(NamedTuple):
    """A broken rule, before it is given its rule's name and its clock times."""

    equipment: str
    start: float
    end: float
    amount: float
    unit: str
    message: str


def figure(value: float) -> str:
    """A number with enough digits to show a small fault, and no more."""
    if not math.isfinite(value) or 0 < abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def quantity(flows: Flows, volume: float) -> str:
    return f"{figure(volume)} {flows.unit}"


def rate_limit(flows: Flows, per_hour: float) -> str:
    """A rate as the case states it."""
    labels = flows.plant.labels
    return f"{figure(per_hour * labels.rate_hours)} {labels.rate}"


def stretches(flags: Flags) -> list[tuple[int, int]]:
    """Each unbroken stretch of flagged places, as (first, one past the last)."""
    if not flags.any():
        return []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def lasting(flows: Flows, equipment: str, flags: Flags, what: str) -> Iterator[Finding]:
    """The faults of a rule that is broken wherever `flags` holds."""
    for first, last in stretches(flags):
        start, end = flows.events[first], flows.events[last]
        if end - start >= TIME:
            yield Finding(equipment, start, end, end - start, HOURS, f"{what} for {figure(end - start)} h")


def flowing(
    flows: Flows, equipment: str, excess: Numbers, message: str, limit: Numbers | float | None = None
) -> Iterator[Finding]:
    """The faults of a rate that is out by `excess`. Their volume replaces `{}` in the message, and `limit` ends it."""
    for first, last in stretches(excess > 1e-3 * flows.nothing):
        durations = flows.durations[first:last]
        volumes = excess[first:last] * durations
        # Slivers between times that differ only by rounding do not make a fault.
        if volumes[durations >= TIME].sum() > flows.tolerance:
            felt = np.flatnonzero(excess[first:last] > 1e-6 * excess[first:last].max()) + first
            start, end, volume = flows.events[felt[0]], flows.events[felt[-1] + 1], float(volumes.sum())
            text = message.replace("{}", quantity(flows, volume), 1)
            if limit is not None:
                worst = first + int(volumes.argmax())
                text += f" {rate_limit(flows, float(np.broadcast_to(limit, excess.shape)[worst]))}"
            yield Finding(equipment, start, end, volume, flows.unit, text)
