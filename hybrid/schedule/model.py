"""A schedule: what flows on which line, and when."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from attrs import field, frozen

from cases.model import Case
from cases.plant import Plant
from hybrid.schedule.errors import ScheduleError
from hybrid.schedule.transfer import Run, Transfer, runs_of

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Run", "Schedule", "ScheduleError", "Transfer"]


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
        """A row per transfer: from, to, start, end, start_hour, end_hour, volume, rate.

        `cargo`, `order`, `product` and `mode` follow if the case has any. All tables are in the case's own units."""
        from hybrid.schedule import tables

        return tables.transfers(self._plant(), self)

    def levels_table(self) -> "DataFrame":
        """Volumes in a column per tank, indexed by time. Levels move in a straight line between rows."""
        from hybrid.schedule import tables

        return tables.levels(self._plant(), self)

    def qualities_table(self) -> "DataFrame":
        """A row per tank, moment and property: tank, time, hour, property, value, and the spec's min and max."""
        from hybrid.schedule import tables

        return tables.qualities(self._plant(), self)

    def deliveries_table(self) -> "DataFrame":
        """A row per order, or per outlet without orders: outlet, order, start, end, min, max, delivered, shortfall.

        `order` is its `during`. `name` follows if the case names any."""
        from hybrid.schedule import tables

        return tables.deliveries(self._plant(), self)

    def ships_table(self) -> "DataFrame":
        """A row per cargo, and per order that is unbroken or has a `due`.

        The columns are ship, kind, node, arrival, due, start, end, volume, wait and late (in hours), and demurrage."""
        from hybrid.schedule import tables

        return tables.ships(self._plant(), self)

    def blends_table(self) -> "DataFrame":
        """A row per blend and feed: blend, mixer, to, grade, component, from, start, end, share, volume, rate."""
        from hybrid.schedule.handouts import frames

        return frames.blends(self._plant(), self)

    def actions_table(self) -> "DataFrame":
        """A row per action of the shift: time, action, from, to, rate, volume, until, details."""
        from hybrid.schedule.handouts import frames

        return frames.actions(self._plant(), self)

    def tight_spots_table(self) -> "DataFrame":
        """The least room in tanks, on specs and at windows, each worst first: kind, where, name, limit, time, room."""
        from hybrid.schedule.handouts import frames

        return frames.tight(self._plant(), self)

    def _plant(self) -> Plant:
        if self.case is None:
            raise ScheduleError("a table needs the schedule's case: build it as Schedule(transfers, case=case)")
        return Plant(self.case)
