"""Transfers and runs: all that the replay needs to know of a schedule."""

from collections.abc import Iterable
from typing import Protocol

from attrs import field, frozen

from cases.plant import ARROW
from hybrid.schedule.tolerances import TIME


@frozen
class Transfer:
    """A line in use at a constant rate. Times are hours since the case's start.

    It may name its cargo or order, and the product of a swing tank or the mode of a unit that it feeds.
    """

    from_: str
    to: str
    start: float = field(converter=float)
    end: float = field(converter=float)
    volume: float = field(converter=float)
    cargo: str | None = None
    order: str | None = None
    product: str | None = None
    mode: str | None = None

    @property
    def line(self) -> str:
        return f"{self.from_}{ARROW}{self.to}"

    @property
    def rate(self) -> float:
        return self.volume / (self.end - self.start)


@frozen
class Run(Transfer):
    """Transfers that touch on one line. Its `rate` is their average."""


class Stated(Protocol):
    """Transfers, and the profit that is claimed for them."""

    @property
    def transfers(self) -> tuple[Transfer, ...]: ...

    @property
    def profit(self) -> float | None: ...


def runs_of(transfers: Iterable[Transfer]) -> tuple[Run, ...]:
    by_line: dict[tuple[str, str], list[list[float]]] = {}
    for transfer in sorted(transfers, key=lambda t: t.start):
        runs = by_line.setdefault((transfer.from_, transfer.to), [])
        if runs and transfer.start - runs[-1][1] < TIME:
            runs[-1][1] = max(runs[-1][1], transfer.end)
            runs[-1][2] += transfer.volume
        else:
            runs.append([transfer.start, transfer.end, transfer.volume])
    found = (Run(*line, start, end, volume) for line, runs in by_line.items() for start, end, volume in runs)
    return tuple(sorted(found, key=lambda run: (run.start, run.from_, run.to)))
