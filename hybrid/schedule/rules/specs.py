"""The rules about quality and the closing stock: R12 and R13."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cases.model import Limits
from cases.plant import Link, Plant
from cases.quality_units import unit_after
from hybrid.schedule.conditions import Flags
from hybrid.schedule.flows import Flows
from hybrid.schedule.mixing import Mixing, Slice
from hybrid.schedule.rules.faults import Finding, figure, quantity
from hybrid.schedule.tolerances import TIME, quality_tolerance
from hybrid.schedule.tracers import Tracers

Specs = list[Mapping[str, Limits]]


class _Bound(NamedTuple):
    """One side of a spec."""

    name: str
    side: str
    limit: float
    tolerance: float
    margin: float = 0.0
    """By how much `limit` is tighter than the spec's own."""

    def excess(self, quality: Mapping[str, float]) -> float:
        if self.name not in quality:
            return math.inf
        return quality[self.name] - self.limit if self.side == "max" else self.limit - quality[self.name]

    def finding(self, flows: Flows, equipment: str, start: float, end: float, excess: float, volume: float) -> Finding:
        if excess == math.inf:
            return Finding(
                equipment, start, end, volume, flows.unit, f"{quantity(flows, volume)} is of unknown {self.name}"
            )
        value, way = (self.limit + excess, "over") if self.side == "max" else (self.limit - excess, "under")
        unit = unit_after(flows.plant.case, self.name)
        message = f"{self.name} is {value:.7g}{unit}, {figure(excess)}{unit} {way} its {self.side} {self.limit:g}{unit}"
        if self.margin:
            message += f", which has a margin of {self.margin:g}{unit}"
        return Finding(equipment, start, end, excess, self.name, f"{message} ({quantity(flows, volume)} off spec)")


class _OffSpec(NamedTuple):
    start: float
    end: float
    excess: float
    volume: float
    carried: float
    """The most that the line carries in one of the fault's intervals, on spec or not."""


def _bounds(plant: Plant, hour: float, specs: Specs, margins: Mapping[str, float]) -> tuple[_Bound, ...]:
    bounds = []
    for name, both in (item for spec in specs for item in spec.items()):
        least, most = (None if side is None else plant.at(side, hour) for side in (both.min, both.max))
        margin = margins.get(name, 0.0)
        for side, limit, other, inwards in (("min", least, most, margin), ("max", most, least, -margin)):
            if limit is not None:
                bounds.append(_Bound(name, side, limit + inwards, quality_tolerance(limit, other), margin))
    return tuple(dict.fromkeys(bounds))


def quality(flows: Flows, mixing: Mixing) -> Iterator[Finding]:
    """R12: all that flows on a line meets the line's spec, and its outlet's."""
    for link in flows.plant.links:
        if specs := flows.plant.specs_on(link):
            yield from _judged(flows, mixing, link, specs, {}, flows.moving[link.index])


def margins(flows: Flows, mixing: Mixing, link: Link, kept: Mapping[str, float]) -> Iterator[Finding]:
    """R19: what a mixer sends meets the spec of its destination's product, by these margins."""
    plant, moving = flows.plant, flows.moving[link.index]
    if link.to in flows.spells and link.to in plant.case.tanks:
        for product in flows.spells[link.to].choices:
            serving = moving & flows.during(link.to, product) & (flows.durations >= TIME)
            yield from _judged(flows, mixing, link, [plant.case.products[product].spec], kept, serving)
    else:
        spec = plant.product(link.to).spec
        if link.to in plant.case.outlets:  # R12 has the limits that have no margin.
            spec = {name: limits for name, limits in spec.items() if kept.get(name)}
        yield from _judged(flows, mixing, link, [spec], kept, moving)


def _judged(
    flows: Flows, mixing: Mixing, link: Link, specs: Specs, kept: Mapping[str, float], moving: Flags
) -> Iterator[Finding]:
    for bounds, holding in _in_force(flows, specs, kept, moving):
        for bound, faults in _off_spec(flows, mixing, link, bounds, holding.tolist()).items():
            for fault in faults:
                if max(fault.volume, fault.carried) > flows.tolerance:
                    yield bound.finding(flows, link.name, fault.start, fault.end, fault.excess, fault.volume)


def _in_force(
    flows: Flows, specs: Specs, kept: Mapping[str, float], moving: Flags
) -> Iterator[tuple[tuple[_Bound, ...], Flags]]:
    """Each set of limits, with those of the `moving` intervals in which it holds."""
    if not any(isinstance(side, tuple) for spec in specs for both in spec.values() for side in (both.min, both.max)):
        yield _bounds(flows.plant, 0.0, specs, kept), moving
        return
    # Only rounding takes a transfer a sliver past a step.
    moving = moving & (flows.durations >= TIME)
    periods: dict[tuple[_Bound, ...], list[int]] = {}
    for period in np.unique(flows.period[moving]).tolist():
        periods.setdefault(_bounds(flows.plant, flows.conditions.hours.item(period), specs, kept), []).append(period)
    yield from ((bounds, moving & np.isin(flows.period, each)) for bounds, each in periods.items())


def _off_spec(
    flows: Flows, mixing: Mixing, link: Link, bounds: tuple[_Bound, ...], moving: list[bool]
) -> dict[_Bound, list[_OffSpec]]:
    @cache
    def excesses(tracers: Tracers | None) -> list[float]:
        known = mixing.decode(tracers)
        return [bound.excess(known) for bound in bounds]

    faults: dict[_Bound, list[_OffSpec]] = {bound: [] for bound in bounds}
    for piece in (piece for piece in mixing.slices if moving[piece.interval]):
        samples = [excesses(sample[link.port]) for sample in piece.samples]
        if len(samples) == 1 and all(x <= bound.tolerance for x, bound in zip(samples[0], bounds, strict=True)):
            continue
        rate = flows.rates.item(link.index, piece.interval)
        carried = rate * flows.durations.item(piece.interval)
        for position, (bound, found) in enumerate(faults.items()):
            values = [sample[position] for sample in samples]
            middle = (piece.start + piece.end) / 2
            points = {piece.start: values[0], middle: values[len(values) // 2], piece.end: values[-1]}
            if (peak := _peak(piece, values)) is not None:
                points[peak] = excesses(mixing.leaving_at(piece, peak)[link.port])[position]
            for earlier, later in pairwise(sorted(points.items())):
                if (excess := max(earlier[1], later[1])) > bound.tolerance:
                    start, end = _past_the_limit(*earlier, *later)
                    _record(found, _OffSpec(start, end, excess, rate * (end - start), carried))
    return faults


def _peak(piece: Slice, values: list[float]) -> float | None:
    """The hour inside a drifting slice at which the parabola through its samples peaks, if it does."""
    if len(values) == 1:
        return None
    bend, slope = values[0] - 2 * values[1] + values[2], (values[2] - values[0]) / 2
    if not abs(slope) < -bend < math.inf:
        return None
    return piece.start + (1 - slope / bend) * (piece.end - piece.start) / 2


def _past_the_limit(start: float, before: float, end: float, after: float) -> tuple[float, float]:
    if min(before, after) >= 0 or not math.isfinite(before - after):
        return start, end
    crossing = start + (end - start) * before / (before - after)
    return (start, crossing) if before > after else (crossing, end)


def _record(faults: list[_OffSpec], fault: _OffSpec) -> None:
    if faults and fault.start - faults[-1].end < TIME:
        last = faults.pop()
        excess, carried = max(last.excess, fault.excess), max(last.carried, fault.carried)
        fault = _OffSpec(last.start, fault.end, excess, last.volume + fault.volume, carried)
    faults.append(fault)


def the_end(flows: Flows, mixing: Mixing) -> Iterator[Finding]:
    """R13: each product's tanks hold its final stock, and every tank that holds anything is on spec."""
    case, end = flows.plant.case, flows.plant.horizon
    serves = {tank: flows.product_name(tank, end) for tank in case.tanks}
    for name, product in case.products.items():
        closing = {tank: float(flows.levels[tank][-1]) for tank in case.tanks if serves[tank] == name}
        lacking = product.final_stock - sum(closing.values())
        if product.final_stock and lacking > flows.tolerance:
            message = f"ends {quantity(flows, lacking)} under its final_stock of {quantity(flows, product.final_stock)}"
            yield Finding(name, end, end, lacking, flows.unit, message)
        for tank, volume in closing.items():
            if product.spec and volume > flows.tolerance:
                known = mixing.decode(mixing.closing[tank])
                for bound in _bounds(flows.plant, flows.conditions.hours.item(-1), [product.spec], {}):
                    if (excess := bound.excess(known)) > bound.tolerance:
                        yield bound.finding(flows, tank, end, end, excess, volume)
