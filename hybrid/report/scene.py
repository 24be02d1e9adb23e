"""A replayed schedule, with the look-ups and the wording that the charts share."""

import textwrap
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import cache, cached_property

from attrs import evolve

from cases.model import Case, Limits
from cases.plant import ARROW, Plant
from cases.quality_units import unit_after
from hybrid.amounts import extra_decimals, with_currency
from hybrid.report.page import Figure, label, number
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.replay import replay
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.trace import Batch
from hybrid.schedule.verdict import STATED_PROFIT, BrokenRule

NO_PRODUCT = "no product"
_MOST_HOVER_LINES, _HOVER_WIDTH = 16, 90
_PALETTE = ("#1f6fb5", "#d9730d", "#2a9d6f", "#8a5cc2", "#a3852a", "#1aa3b8", "#c2569b", "#66727f")


class Scene:
    def __init__(self, case: Case, schedule: Schedule) -> None:
        self.case, self.plant = case, Plant(case)
        self.labels, self._decimals = self.plant.labels, extra_decimals(case.measures)
        self.verdict = replay(self.plant, schedule)
        self.trace = self.verdict.trace
        self.transfers: dict[str, list[Transfer]] = defaultdict(list)
        """By line, those that the replay could place."""
        for transfer in schedule.transfers:
            if transfer.line in self.plant.link and 0 < transfer.end - transfer.start < 1e9 > abs(transfer.volume):
                self.transfers[transfer.line].append(self._with_its_order(transfer))
        # The same hours come up in lane after lane.
        self.stamp, self.when = cache(self._stamp), cache(self._when)
        self.faults: dict[str, list[BrokenRule]] = defaultdict(list)
        """By each node or line that a broken rule touches."""
        for fault in self.verdict.broken:
            for place in self._places(fault):
                self.faults[place].append(fault)

    def _with_its_order(self, transfer: Transfer) -> Transfer:
        """A schedule need not name the order where only one fits."""
        windows = self.plant.orders.get(transfer.to, []) if transfer.order is None else []
        fitting = [w.order.name for w in windows if w.start < transfer.start + TIME and transfer.end - TIME < w.end]
        return evolve(transfer, order=fitting[0]) if len(fitting) == 1 else transfer

    def _places(self, fault: BrokenRule) -> set[str]:
        if fault.rule == STATED_PROFIT:
            return set()
        if fault.rule == "R13" and fault.equipment not in self.case.tanks:
            return {name for name, tank in self.case.tanks.items() if tank.product == fault.equipment}
        return {fault.equipment, *(self.plant.owner.get(end, end) for end in fault.equipment.split(ARROW))}

    @cached_property
    def batches(self) -> dict[str, list[Batch]]:
        by_tank: dict[str, list[Batch]] = {tank: [] for tank in self.case.tanks}
        for batch in self.trace.batches:
            by_tank[batch.tank].append(batch)
        return by_tank

    def tanks_by_product(self) -> dict[str | None, list[str]]:
        groups: dict[str | None, list[str]] = {product: [] for product in (*self.case.products, None)}
        for name, tank in self.case.tanks.items():
            groups[tank.product].append(name)
        return groups

    def colour_of(self, product: str | None) -> str:
        return _PALETTE[-1] if product is None else colour(list(self.case.products).index(product))

    def unit_after(self, name: str) -> str:
        return unit_after(self.case, name)

    def quality(self, quality: Mapping[str, float]) -> str:
        return ", ".join(f"{name} {value:.5g}{self.unit_after(name)}" for name, value in quality.items())

    def spec(self, name: str, limits: Limits) -> str:
        sides = (("min", limits.min), ("max", limits.max))
        return ", ".join(f"{side} {limit:g}" for side, limit in sides if limit is not None) + self.unit_after(name)

    def figure(self, volume: float) -> Figure:
        """A volume without its unit."""
        if self._decimals and abs(volume) >= 1:
            return Figure(f"{volume:,.{self._decimals}f}".rstrip("0").rstrip("."))
        return Figure(number(volume))

    def volume(self, volume: float) -> str:
        return f"{self.figure(volume)} {self.labels.volume}"

    def rate(self, per_hour: float) -> str:
        return f"{self.figure(per_hour * self.labels.rate_hours)} {self.labels.rate}"

    def money(self, amount: float) -> str:
        return with_currency(number(amount), self.case.measures)

    def inside(self, hour: float) -> float:
        """The nearest hour of the horizon."""
        return min(max(0.0, hour), self.plant.horizon)

    def level_at(self, tank: str, hour: float) -> float:
        corners = self.trace.levels[tank]
        after = min(max(bisect_right(corners, (hour,)), 1), len(corners) - 1)
        (start, opening), (end, closing) = corners[after - 1 : after + 1]
        return opening + (closing - opening) * min(max((hour - start) / (end - start), 0.0), 1.0)

    def _stamp(self, hour: float) -> str:
        """An hour as a point on a time axis. It is text because plotly would read a number in the reader's zone."""
        return self.plant.clock(self.inside(hour)).isoformat(" ", "milliseconds").removesuffix(":00.000")

    def _when(self, hour: float) -> str:
        moment = self.plant.clock(hour) + timedelta(seconds=30)
        return f"{moment:%a} {moment.day} {moment:%b %H:%M}"

    def during(self, start: float, end: float) -> str:
        begins, ends = self.when(start), self.when(end)
        if begins == ends:
            return begins
        return f"{begins} – {ends.removeprefix(begins[:-5])}"

    def lasting(self, start: float, end: float) -> str:
        return f"{self.during(start, end)} ({number(end - start)} h)"


def colour(position: int) -> str:
    return _PALETTE[position % len(_PALETTE)]


def hover(heading: str, lines: Iterable[str]) -> str:
    """A hover label made of plain text, small enough to fit on the screen."""
    shown = [part for line in lines if line for part in _wrapped(line)]
    if len(shown) > _MOST_HOVER_LINES:
        shown[_MOST_HOVER_LINES - 1 :] = [f"and {len(shown) - _MOST_HOVER_LINES + 1} more"]
    return "<br>".join([f"<b>{label(heading)}</b>", *map(label, shown)])


def _wrapped(line: str) -> list[str]:
    return textwrap.wrap(line, _HOVER_WIDTH, break_on_hyphens=False) if len(line) > _HOVER_WIDTH else [line]


def shortened(name: str, most: int = 24) -> str:
    """A name cut in the middle, since both of its ends tell it from its neighbours."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def arrowed(line: str) -> str:
    return line.replace(ARROW, " → ")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
