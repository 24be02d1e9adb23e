"""A schedule cut into intervals in which every rate and every condition is constant."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from cases.calendars import Span, joined
from cases.model import Product, Profile
from cases.plant import Allowance, Link, Plant
from hybrid.schedule.conditions import Flags, Numbers, conditions_of
from hybrid.schedule.occupancy import Occupancy
from hybrid.schedule.service import Service
from hybrid.schedule.size import refuse_too_large
from hybrid.schedule.spells import Spells
from hybrid.schedule.tolerances import NOTHING, TIME, volume_tolerance
from hybrid.schedule.transfer import Run, Stated, Transfer, runs_of


class Flows:
    """Arrays have a column per interval and, if two-dimensional, a row per line. `levels` has a column per event.

    A transfer that cannot be placed (on no line, or not made of numbers) is left out, and R1 reports it."""

    def __init__(self, plant: Plant, schedule: Stated) -> None:
        refuse_too_large("the schedule", plant.case, schedule.transfers)
        self.plant, self.schedule, self.conditions = plant, schedule, conditions_of(plant)
        case = plant.case
        self.unit, self.nothing = plant.labels.volume, NOTHING * self.conditions.m3
        self.placed: list[tuple[Link, Transfer]] = []
        self.unplaced: list[Transfer] = []
        for transfer in schedule.transfers:
            link = plant.link.get(transfer.line)
            if (
                link
                and transfer.end > transfer.start
                and math.isfinite(transfer.end - transfer.start + transfer.volume)
            ):
                self.placed.append((link, transfer))
            else:
                self.unplaced.append(transfer)
        self._cut_into_intervals()
        self.runs = runs_of(transfer for _, transfer in self.placed)
        self.service = Service(plant, self.placed, self.conditions.booked)
        self.spells = {node: Spells(plant, node, self.placed) for node in self.conditions.changing}
        """Of each swing tank, and each unit with modes."""
        self.occupancies = [Occupancy(plant, self.service.pieces, name) for name in plant.users]
        self.intake = {node: self.total(links) for node, links in plant.into.items()}
        self.outflow = {port: self.total(links) for port, links in plant.out_of.items()}
        self.levels = {name: tank.opening + self._gained(name) for name, tank in case.tanks.items()}
        self.receipts: dict[str, list[Span]] = {
            tank: joined(((run.start, run.end) for run in self.runs if run.to == tank), TIME) for tank in case.tanks
        }
        volumes = [abs(run.volume) for run in self.runs]
        # A tank counts for no more than it could come to hold, so a huge one hides no fault in a small plant.
        moved = sum(volumes)
        sizes = [min(tank.capacity, tank.opening + moved) for tank in case.tanks.values()] or volumes
        self.tolerance = volume_tolerance(max(sizes, default=math.inf), self.conditions.m3)

    def _cut_into_intervals(self) -> None:
        plant = self.plant
        table = np.array([(t.start, t.end, t.volume) for _, t in self.placed], dtype=float).reshape(-1, 3)
        inside = table[:, :2].clip(0.0, plant.horizon)
        # A time that only rounding puts outside the horizon keeps its volume.
        edges = np.where(np.abs(table[:, :2] - inside) <= TIME, table[:, :2], inside)
        events = np.unique(np.concatenate([edges.ravel(), self.conditions.events]))
        self.events: list[float] = events.tolist()
        self.durations: Numbers = np.diff(events)
        self.period = np.searchsorted(self.conditions.events[1:-1], events[:-1], side="right")
        """Each interval's column in the conditions."""
        first, last = np.searchsorted(events, edges).T
        counts = last - first
        owners = np.repeat(np.arange(len(table)), counts)
        intervals = np.arange(len(owners)) + (first + counts - counts.cumsum())[owners]
        lines = np.array([link.index for link, _ in self.placed], dtype=int)[owners]
        self.rates: Numbers = np.zeros((len(plant.links), len(self.durations)))
        np.add.at(self.rates, (lines, intervals), (table[:, 2] / (table[:, 1] - table[:, 0]))[owners])
        self.stacked = np.zeros(self.rates.shape, dtype=int)
        """How many transfers a line has at once."""
        np.add.at(self.stacked, (lines, intervals), 1)
        self.in_use: Flags = self.stacked > 0
        self.moving: Flags = self.rates * self.durations > self.nothing

    def _gained(self, tank: str) -> Numbers:
        return np.concatenate([[0.0], np.cumsum((self.intake[tank] - self.outflow[tank]) * self.durations)])

    def total(self, links: Sequence[Link]) -> Numbers:
        total: Numbers = self.rates[[link.index for link in links]].sum(axis=0)
        return total

    def count_in_use(self, links: Sequence[Link]) -> Numbers:
        count: Numbers = self.in_use[[link.index for link in links]].sum(axis=0, dtype=float)
        return count

    def over(self, profile: Profile) -> Numbers | float:
        """A value of the case in each interval, or the one number if it never changes."""
        return self.plant.over(profile, self.conditions.hours)[self.period] if isinstance(profile, tuple) else profile

    def of_node(self, node: str, key: Literal["min_rate", "max_rate", "cost"]) -> Numbers | float | None:
        """`over`, for a key that a unit's modes may stand over. None if there is no such limit."""
        own = getattr(self.plant.receivers[node], key)
        values = None if own is None else self.over(own)
        for name, mode in unit.modes.items() if (unit := self.plant.case.units.get(node)) else ():
            if (stated := getattr(mode, key)) is not None:
                values = np.where(self.during(node, name), self.over(stated), math.inf if values is None else values)
        return values

    def during(self, node: str, name: str | None) -> Flags:
        """The intervals in which a swing tank serves this product, or a unit is in this mode."""
        spells = self.spells[node]
        places = np.searchsorted(spells.starts[1:], np.maximum(self.events[:-1], 0.0), side="right")
        return np.array([spell.name == name for spell in spells.all], dtype=bool)[places]

    def product_name(self, node: str, hour: float) -> str | None:
        """What a tank or an outlet serves at an hour."""
        holder = self.plant.case.tanks.get(node) or self.plant.case.outlets.get(node)
        if holder is None:
            return None
        return self.spells[node].at(hour).name if node in self.spells else holder.product

    def product(self, node: str, hour: float) -> Product:
        name = self.product_name(node, hour)
        return self.plant.case.products[name] if name else self.plant.product(node)

    def release(self, tank: str, received: float) -> float:
        """R10: when a tank may send again, by the waits of the product that it received until then."""
        return self.plant.release(tank, received, TIME, self.received_product(tank, received))

    def received_product(self, tank: str, received: float) -> Product:
        return self.product(tank, received - TIME) if received > 0 else self.plant.product(tank)

    def between(self, start: float, end: float) -> range:
        """The intervals that overlap a stretch of hours."""
        return range(max(bisect_right(self.events, start) - 1, 0), min(bisect_left(self.events, end), len(self.period)))

    def volume(self, rates: Numbers, start: float, end: float) -> float:
        """What a row of rates amounts to over a stretch of hours."""
        span = self.between(start, end)
        edges = np.clip(self.events[span.start : span.stop + 1], start, end)
        return float(rates[span.start : span.stop] @ np.diff(edges))

    def level_at(self, tank: str, hour: float) -> float:
        after = min(max(bisect_right(self.events, hour), 1), len(self.events) - 1)
        around = slice(after - 1, after + 1)
        return float(np.interp(hour, self.events[around], self.levels[tank][around]))

    def level_corners(self, tank: str) -> list[tuple[float, float]]:
        bends = np.flatnonzero(np.abs(np.diff(self.intake[tank] - self.outflow[tank])) > self.nothing) + 1
        return [(self.events[event], float(self.levels[tank][event])) for event in (0, *bends.tolist(), -1)]

    def earlier_receipt(self, tank: str) -> float | None:
        """The hour at which the last receipt before the horizon ended."""
        last_receipt = self.plant.case.tanks[tank].last_receipt
        return None if last_receipt is None else self.plant.hour(last_receipt)

    def rests(self, tank: str) -> Iterator[tuple[float | None, float, float]]:
        """Each stretch without a receipt: when the receipt before it ended, its start, and its end."""
        received, begin, horizon = self.earlier_receipt(tank), 0.0, self.plant.horizon
        for start, end in [*self.receipts[tank], (horizon, horizon)]:
            if min(start, horizon) > begin:
                yield received, begin, min(start, horizon)
            received, begin = end, max(end, 0.0)

    def counted_runs(self, allowance: Allowance) -> list[Run]:
        """The runs on a quota's lines that reach into its time. If it is `under_way`, so do those that stop at once."""
        lines = {link.name for link in allowance.links}
        start, end = allowance.start + TIME, allowance.end - TIME
        runs = [run for run in self.runs if run.end > start and run.start < end]
        if allowance.quota.under_way and allowance.start <= 0:
            runs += self.dropped
        return [run for run in runs if run.line in lines]

    @cached_property
    def dropped(self) -> list[Run]:
        """The runs that were under way at the start and are not carried on. They end there, with no length."""
        carried_on = {run.line for run in self.runs if run.start < TIME}
        under_way = (link for link in self.plant.links if link.line.since is not None)
        return [Run(link.port, link.to, 0.0, 0.0, 0.0) for link in under_way if link.name not in carried_on]

    @cached_property
    def stops(self) -> list[tuple[Link, Run]]:
        """The runs that end in a transition: neither with the horizon, nor as their outlet closes."""
        plant = self.plant
        return [
            (plant.link[run.line], run)
            for run in (*self.dropped, *self.runs)
            # Twice the tolerance, as both the run's end and the closing time may have been rounded.
            if plant.horizon - run.end >= TIME
            and (run.to not in plant.case.outlets or plant.accepts(run.to, run.end + 2 * TIME))
        ]
