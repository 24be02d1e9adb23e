"""What happens in the plant as a schedule runs. Each part is worked out when first asked for."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from attrs import frozen

from cases.calendars import joined
from cases.model import Limits
from cases.plant import Allowance
from hybrid.schedule import records
from hybrid.schedule.conditions import Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.in_force import spec_at
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.records import Blend, Slate
from hybrid.schedule.safe_stock import SafeStockDay, safe_stock_days
from hybrid.schedule.spells import Spell
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Run, Transfer

Quality = Mapping[str, float]
"""Each property that is known, in its own unit."""


@frozen
class Period:
    """A stretch of hours in which a tank is `receiving`, `settling`, `waiting` for the lab, in the `lab`,
    `released` or `sending`. The first five follow one another and fill the horizon; `sending` lies over them."""

    state: str
    start: float
    end: float


@frozen
class Shipment:
    """A run into an outlet: the quality of all of it mixed, and each property's lowest and highest on the way."""

    run: Run
    quality: Quality
    lowest: Quality
    highest: Quality


@frozen
class Batch:
    """One unbroken receipt into a tank: its recipe as volumes by origin, traced through mixers, and what it made."""

    tank: str
    start: float
    end: float
    release: float
    opening: float
    closing: float
    recipe: Mapping[str, float]
    quality: Quality


@frozen
class TankState:
    """A tank at one hour. `last_receipt` is that hour itself while it receives, and None if long ago."""

    volume: float
    quality: Quality
    last_receipt: float | None


class Trace:
    """Levels, qualities and tank states over the horizon. Times are hours since the case's start."""

    def __init__(self, flows: Flows, mixing: Mixing) -> None:
        self._flows, self._mixing, self._plant = flows, mixing, flows.plant

    @cached_property
    def levels(self) -> dict[str, list[tuple[float, float]]]:
        """Per tank, (hour, volume) wherever the slope changes. The level is a straight line between them."""
        return {tank: self._flows.level_corners(tank) for tank in self._plant.case.tanks}

    @cached_property
    def qualities(self) -> dict[str, list[tuple[float, Quality]]]:
        """Per tank, (hour, quality), close enough together to be joined by straight lines."""
        return {tank: self._mixing.history(tank) for tank in self._plant.case.tanks}

    @cached_property
    def periods(self) -> dict[str, list[Period]]:
        """Per tank, its states in order of start."""
        return {tank: sorted(self._periods(tank), key=lambda p: p.start) for tank in self._plant.case.tanks}

    @cached_property
    def shipments(self) -> list[Shipment]:
        runs = (run for run in self._flows.runs if run.to in self._plant.case.outlets and run.volume > 0)
        return [Shipment(run, *self._mixing.carried(run)) for run in runs]

    @cached_property
    def batches(self) -> list[Batch]:
        batches = [self._batch(tank, *span) for tank, spans in self._flows.receipts.items() for span in spans]
        return sorted(batches, key=lambda batch: batch.start)

    @cached_property
    def blends(self) -> list[Blend]:
        """Of every mixer, in order of start."""
        return sorted(records.blends(self._flows, self._mixing), key=lambda blend: blend.start)

    @cached_property
    def services(self) -> dict[str, list[Spell]]:
        """Per swing tank, the products that it serves. Each lasts until the first receipt of the next."""
        return {node: self._spells(node) for node in self._flows.spells if node in self._plant.case.tanks}

    @cached_property
    def modes(self) -> dict[str, list[Spell]]:
        """Per unit with modes, those that it is in. Each lasts until the first feed of the next."""
        return {node: self._spells(node) for node in self._flows.spells if node in self._plant.case.units}

    def _spells(self, node: str) -> list[Spell]:
        return [spell for spell in self._flows.spells[node].all if spell.name and spell.end - spell.start >= TIME]

    @cached_property
    def slates(self) -> dict[str, list[Slate]]:
        """Per unit with assays, what it runs and makes while it is fed."""
        return {unit: list(records.slates(self._flows, self._mixing, unit)) for unit in self._mixing.assayed}

    @cached_property
    def crudes(self) -> dict[str, list[tuple[float, Mapping[str, float]]]]:
        """Per tank whose crudes are ever known, (hour, shares) at both ends of the horizon and of each receipt."""
        found: dict[str, list[tuple[float, Mapping[str, float]]]] = {}
        for tank, receipts in self._flows.receipts.items():
            hours = sorted({0.0, *(hour for span in receipts for hour in span), self._plant.horizon})
            found[tank] = [(hour, self.crudes_at(tank, hour)) for hour in hours]
        return {tank: points for tank, points in found.items() if any(shares for _, shares in points)}

    @cached_property
    def safe_stock_charges(self) -> list[SafeStockDay]:
        """The days on which a stock leaves its safe range."""
        days = safe_stock_days(self._flows, self._plant.horizon)
        return [day for day in days if max(day.below, day.above) > self._flows.tolerance]

    def crudes_at(self, tank: str, hour: float) -> dict[str, float]:
        return self._flows.conditions.tracer_set.crudes(self._mixing.held_at(tank, hour))

    def product_at(self, node: str, hour: float) -> str | None:
        """What a tank or an outlet serves. At the hour of a change, it is the new product."""
        return self._flows.product_name(node, hour)

    def spec_at(self, name: str, hour: float) -> dict[str, Limits]:
        """The limits in force, as numbers: of a tank's or an outlet's product, or on a line, its outlet's included."""
        if link := self._plant.link.get(name):
            return spec_at(self._plant, hour, *self._plant.specs_on(link))
        return spec_at(self._plant, hour, self._flows.product(name, hour).spec)

    def carried(self, transfer: Transfer) -> Quality:
        """The quality of all that one of the schedule's transfers or runs carries."""
        return self._mixing.carried(transfer)[0] if transfer.line in self._plant.link else {}

    def extremes(self, transfer: Transfer) -> tuple[Quality, Quality]:
        """Each property's lowest and highest on a line, during a transfer, a run or a part of one."""
        return self._mixing.carried(transfer)[1:]

    def quality_at(self, tank: str, hour: float) -> Quality:
        return self._mixing.quality_at(tank, hour)

    @cached_property
    def transfers(self) -> list[Transfer]:
        """Those that lie on a line and are made of numbers."""
        return [transfer for _, transfer in self._flows.placed]

    def counted_runs(self, allowance: Allowance) -> list[Run]:
        """The runs that count towards a quota's `max_runs`."""
        return self._flows.counted_runs(allowance)

    def level_at(self, tank: str, hour: float) -> float:
        return self._flows.level_at(tank, hour)

    def tracers_at(self, tank: str, hour: float) -> dict[str, float]:
        """What a tank holds, as the tracers of `cases.blending`."""
        return self._flows.conditions.tracer_set.named(self._mixing.held_at(tank, hour))

    def state_at(self, hour: float) -> dict[str, TankState]:
        """Every tank at an hour of the horizon."""
        return {tank: self._state(tank, hour) for tank in self._plant.case.tanks}

    def _state(self, tank: str, hour: float) -> TankState:
        ends = [min(end, hour) for start, end in self._flows.receipts[tank] if start < hour - TIME]
        last_receipt = ends[-1] if ends else self._flows.earlier_receipt(tank)
        return TankState(self._flows.level_at(tank, hour), self._mixing.quality_at(tank, hour), last_receipt)

    def _periods(self, tank: str) -> Iterator[Period]:
        plant = self._plant
        yield from (Period("receiving", *span) for span in self._flows.receipts[tank])
        for received, begin, end in self._flows.rests(tank):
            marks = [-math.inf] * 3
            if received is not None:
                product = self._flows.received_product(tank, received)
                sampled = plant.sample_time(tank, received, TIME, product)
                marks = [received + product.settle, sampled, sampled + product.analysis]
            edges = [begin, *(min(max(mark, begin), end) for mark in marks), end]
            for state, start, stop in zip(("settling", "waiting", "lab", "released"), edges, edges[1:], strict=False):
                if stop - start > TIME:
                    yield Period(state, start, stop)
        sending = joined(((run.start, run.end) for run in self._flows.runs if run.from_ == tank), TIME)
        yield from (Period("sending", *span) for span in sending)

    def _batch(self, tank: str, start: float, end: float) -> Batch:
        flows = self._flows
        intervals = flows.between(start, end)
        span = slice(intervals.start, intervals.stop)
        received = flows.intake[tank][span] * flows.durations[span]
        recipe = {origin: float(share @ received) for origin, share in self._origins(tank, span).items()}
        levels = flows.level_at(tank, start), flows.level_at(tank, end)
        release = flows.release(tank, end)
        return Batch(tank, start, end, release, *levels, recipe, self._mixing.quality_at(tank, end))

    def _origins(self, node: str, span: slice) -> dict[str, Numbers]:
        """In each interval, the share of a node's intake that each port gives, looking through mixers."""
        rates = {link.port: self._flows.rates[link.index, span].clip(0.0) for link in self._plant.into[node]}
        total = sum(rates.values())
        shares: dict[str, Numbers] = {}
        for port, rate in rates.items():
            if rate.any():
                behind = self._origins(port, span) if port in self._plant.case.mixers else {}
                untraced = np.equal(sum(behind.values()), 0)
                for origin, share in (behind | {port: untraced}).items():
                    if (part := share * rate / np.where(rate > 0, total, 1.0)).any():
                        shares[origin] = shares.get(origin, 0.0) + part
        return shares
