"""The few kinds of limit into which a case's rules are compiled. None of them knows a key of the case."""

import math
from collections.abc import Iterable
from typing import TypeVar

from attrs import frozen

from cases.solving.arrays import Floats, Ints, Mask

Key = tuple[str | int, ...]
"""The path to a value in the case, or the index of a row in a model."""


@frozen(eq=False, kw_only=True)
class Primitive:
    rule: str
    """The name that its rows have in the models."""
    label: Key
    """Their index."""
    lines: Ints
    key: Key = ()
    """Where the case states it, for explanations."""


@frozen(eq=False, kw_only=True)
class VolumeLimit(Primitive):
    """What the lines carry together between two hours. With a `price` per m³, they may fall short at that cost."""

    start: float
    end: float
    least: float = 0.0
    most: float = math.inf
    price: float | None = None
    sides: tuple[str, str] = ("min", "max")
    """The keys under `key` that give `least` and `most`."""


@frozen(eq=False, kw_only=True)
class StockLimit(Primitive):
    """What the tanks hold together from one hour to another: at least `amount`, or with a `sign` of -1 at most.

    With a `price` per m³, the worst miss in that time is paid for. `lines` are the tanks' own.
    """

    tanks: tuple[str, ...]
    start: float
    end: float
    amount: float
    sign: int = 1
    price: float | None = None


@frozen(eq=False, kw_only=True)
class RateLimit(Primitive):
    """The lines' total rate, by period. If `optional`, the least lapses while none of them is in use."""

    least: Floats
    most: Floats
    optional: bool
    sides: tuple[Key, Key] = ("min_rate",), ("max_rate",)
    """The keys under `key` that give `least` and `most`."""


@frozen(eq=False, kw_only=True)
class RunLimit(Primitive):
    """How many runs on the lines reach into the time between two hours."""

    start: float
    end: float
    most: int
    counted: Mask
    """For each line, whether it has a run at the start that counts even if it stops there."""


@frozen(eq=False, kw_only=True)
class ShareLimit(Primitive):
    """The fraction of the lines' flow that some of them, the `part`, carry: always, or while another is in use."""

    part: Ints
    least: float
    most: float
    while_on: int | None = None


@frozen(eq=False, kw_only=True)
class Recipe(Primitive):
    """During each blend on one of the lines, each component keeps one share of the flow of them all."""

    components: list[Ints]
    under_way: dict[int, tuple[float, Floats]]
    """By line, the hour until which a blend ran before the start, and its shares."""


@frozen(eq=False, kw_only=True)
class Need(Primitive):
    """Each of the lines is in use only while one of the `others` is."""

    others: Ints


@frozen(eq=False, kw_only=True)
class Duty(Primitive):
    """One of the lines, at least, is in use in these periods.

    With `after`, that is so only while the last of them to be used is one of those; or `at_first`, before any is.
    """

    periods: Mask
    after: Ints | None = None
    at_first: bool = False

    @property
    def is_pin(self) -> bool:
        """Whether it leaves no choice."""
        return len(self.lines) == 1 and self.after is None


@frozen(eq=False, kw_only=True)
class Recovery(Primitive):
    """Tanks that open under a floor, or with a `sign` of -1 over a ceiling, move only towards it until they pass it.

    `lines` are those that move them away. If the gauge `stands`, nothing moves them back at the same time.
    """

    tanks: tuple[str, ...]
    opening: float
    amount: float
    sign: int
    stands: bool


@frozen(eq=False, kw_only=True)
class Swing(Primitive):
    """Tanks that stand for one vessel, which is the tank of its equipment's last user. The rest are empty.

    A change begins with one of the new tank's `receipts`, and moves what is left over on one of the `lines`.
    """

    equipment: str
    tanks: tuple[str, ...]
    receipts: list[Ints]
    heel: float
    capacity: float
    most_left: float


P = TypeVar("P", bound=Primitive)


def by_rule(primitives: Iterable[P]) -> dict[str, list[P]]:
    found: dict[str, list[P]] = {}
    for each in primitives:
        found.setdefault(each.rule, []).append(each)
    return found


def in_series(limits: Iterable[VolumeLimit]) -> list[list[VolumeLimit]]:
    """Limits on the same lines that follow each other in time, as an outlet's orders do."""
    found: list[list[VolumeLimit]] = []
    latest: dict[tuple[str, bytes], list[VolumeLimit]] = {}
    for limit in sorted(limits, key=lambda limit: limit.start):
        series = latest.get(kind := (limit.rule, limit.lines.tobytes()))
        if series is None or series[-1].end > limit.start:
            found.append(series := [])
        series.append(limit)
        latest[kind] = series
    return found
