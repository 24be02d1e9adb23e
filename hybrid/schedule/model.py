"""A schedule: what flows on which line, and when."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from attrs import field, frozen

from cases.model import Case
from cases.plant import ARROW
from hybrid.schedule.tolerances import TIME

if TYPE_CHECKING:
    from pandas import DataFrame


class ScheduleError(ValueError):
    """A schedule, or a request about one, that cannot be used."""


@frozen
class Transfer:
    """A line in use at a constant rate. Times are hours since the case's start."""

    from_: str
    to: str
    start: float = field(converter=float)
    end: float = field(converter=float)
    volume: float = field(converter=float)

    @property
    def line(self) -> str:
        return f"{self.from_}{ARROW}{self.to}"

    @property
    def rate(self) -> float:
        return self.volume / (self.end - self.start)


@frozen
class Run(Transfer):
    """Transfers that touch on one line. Its `rate` is their average."""


def _transfers(transfers: Iterable[Transfer]) -> tuple[Transfer, ...]:
    return tuple(transfers)


@frozen
class Schedule:
    """Transfers, the profit stated for them if any, and the case that they were made or read for."""

    transfers: tuple[Transfer, ...] = field(converter=_transfers)
    profit: float | None = None
    case: Case | None = field(default=None, eq=False, repr=False)

    def runs(self) -> tuple[Run, ...]:
        """The runs, in order of start."""
        return runs_of(self.transfers)

    def transfers_table(self) -> "DataFrame":
        """A row per transfer: from, to, start, end, start_hour, end_hour, volume, rate."""
        from hybrid.schedule import tables

        return tables.transfers(self)

    def levels_table(self) -> "DataFrame":
        """m³ in a column per tank, indexed by time. Levels move in a straight line between rows."""
        from hybrid.schedule import tables

        return tables.levels(self)

    def qualities_table(self) -> "DataFrame":
        """A row per tank, moment and property: tank, time, hour, property, value, and the spec's min and max."""
        from hybrid.schedule import tables

        return tables.qualities(self)

    def deliveries_table(self) -> "DataFrame":
        """A row per order, or per outlet without orders: outlet, order, start, end, min, max, delivered, shortfall."""
        from hybrid.schedule import tables

        return tables.deliveries(self)


def runs_of(transfers: Iterable[Transfer]) -> tuple[Run, ...]:
    by_line: dict[tuple[str, str], list[list[float]]] = {}
    for transfer in sorted(transfers, key=lambda t: t.start):
        runs = by_line.setdefault((transfer.from_, transfer.to), [])
        if runs and transfer.start - runs[-1][1] < TIME:
            runs[-1][1] = max(runs[-1][1], transfer.end)
            runs[-1][2] += transfer.volume
        else:
            runs.append([transfer.start, transfer.end, transfer.volume])
    found = (Run(*line, *run) for line, runs in by_line.items() for run in runs)
    return tuple(sorted(found, key=lambda run: (run.start, run.from_, run.to)))
