"""A replayed schedule, with the look-ups and the wording that the charts share."""

import textwrap
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import cache, cached_property
from itertools import groupby

from attrs import evolve

from cases.calendars import Span
from cases.model import Case, Limits
from cases.plant import ARROW, Plant
from cases.quality_units import unit_after
from hybrid.amounts import extra_decimals, with_currency
from hybrid.report.page import Figure, label, number
from hybrid.schedule.handouts.actions import with_its_order
from hybrid.schedule.handouts.margins import limits_at, stretches
from hybrid.schedule.model import Run, Schedule, Transfer
from hybrid.schedule.replay import replay
from hybrid.schedule.trace import Batch
from hybrid.schedule.verdict import STATED_PROFIT, BrokenRule

NO_PRODUCT, SWING_TANKS = "no product", "swing tanks"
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
        for transfer in self.trace.transfers:
            if transfer.end - transfer.start < 1e9 > abs(transfer.volume):
                self.transfers[transfer.line].append(with_its_order(self.plant, transfer))
        self.swing_tanks = [name for name, tank in case.tanks.items() if tank.products]
        # The same hours come up in lane after lane.
        self.stamp, self.when = cache(self._stamp), cache(self._when)
        self.faults: dict[str, list[BrokenRule]] = defaultdict(list)
        """By each node or line that a broken rule touches."""
        for fault in self.verdict.broken:
            for place in self._places(fault):
                self.faults[place].append(fault)

    def _places(self, fault: BrokenRule) -> set[str]:
        if fault.rule == STATED_PROFIT:
            return set()
        if fault.rule == "R13" and fault.equipment not in self.case.tanks:
            return {name for name, spans in self.serving(fault.equipment).items() if spans[-1][1] >= self.plant.horizon}
        return {fault.equipment, *(self.plant.owner.get(end, end) for end in fault.equipment.split(ARROW))}

    @cached_property
    def batches(self) -> dict[str, list[Batch]]:
        by_tank: dict[str, list[Batch]] = {tank: [] for tank in self.case.tanks}
        for batch in self.trace.batches:
            by_tank[batch.tank].append(batch)
        return by_tank

    def tanks_by_product(self) -> dict[str | None, list[str]]:
        """Without the swing tanks."""
        groups: dict[str | None, list[str]] = {product: [] for product in (*self.case.products, None)}
        for name, tank in self.case.tanks.items():
            if not tank.products:
                groups[tank.product].append(name)
        return groups

    def serving(self, product: str) -> dict[str, list[Span]]:
        """The hours in which each tank holds a product."""
        services, whole = self.trace.services, [(0.0, self.plant.horizon)]
        spans = {name: whole for name, tank in self.case.tanks.items() if tank.product == product}
        spans |= {tank: [(s.start, s.end) for s in spells if s.name == product] for tank, spells in services.items()}
        return {tank: each for tank, each in spans.items() if each}

    def part_of(self, run: Run, start: float, end: float) -> Run:
        if (start, end) == (run.start, run.end):
            return run
        volume = sum(t.rate * max(0.0, min(t.end, end) - max(t.start, start)) for t in self.transfers[run.line])
        return evolve(run, start=start, end=end, volume=volume)

    def colour_of(self, product: str | None) -> str:
        return _PALETTE[-1] if product is None else colour(list(self.case.products).index(product))

    def unit_after(self, name: str) -> str:
        return unit_after(self.case, name)

    def quality(self, quality: Mapping[str, float]) -> str:
        return ", ".join(f"{name} {value:.5g}{self.unit_after(name)}" for name, value in quality.items())

    def spec(self, name: str, limits: Limits) -> str:
        """A limit in steps is shown by each value that it takes in the horizon."""
        steps = [
            limits_at(self.plant, limits, sum(span) / 2)
            for span in stretches(self.plant, [limits], 0.0, self.plant.horizon)
        ]
        sides = {"min": [low for low, _ in steps], "max": [high for _, high in steps]}
        shown = {
            side: " → ".join(f"{v:g}" for v, _ in groupby(values) if v is not None) for side, values in sides.items()
        }
        return ", ".join(f"{side} {values}" for side, values in shown.items() if values) + self.unit_after(name)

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
