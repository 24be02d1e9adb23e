"""The rules about lines: R1, R2, R3 and R14."""

import math
from collections.abc import Iterator

import numpy as np

from cases.calendars import covers
from cases.errors import nearest
from cases.plant import Link, Plant
from cases.rates import top_rates
from hybrid.schedule.flows import Flows
from hybrid.schedule.rules.faults import HOURS, Finding, figure, flowing, lasting, quantity, stretches
from hybrid.schedule.tolerances import LEAST_VOLUME, SHORTEST_TRANSFER, TIME
from hybrid.schedule.transfer import Run, Transfer


def transfers(flows: Flows) -> Iterator[Finding]:
    """R1: transfers lie on the case's lines, inside the horizon and on the step, and do not overlap."""
    plant, step = flows.plant, flows.plant.case.step
    yield from (_unplaced(flows, transfer) for transfer in flows.unplaced)
    for link, transfer in flows.placed:
        start, end = transfer.start, transfer.end
        if (outside := max(-start, end - plant.horizon)) > TIME:
            yield Finding(link.name, start, end, outside, HOURS, f"reaches {figure(outside)} h outside the horizon")
        if end - start < SHORTEST_TRANSFER - TIME / 2:
            message = f"lasts {figure(end - start)} h, under the shortest transfer of {SHORTEST_TRANSFER} h"
            yield Finding(link.name, start, end, SHORTEST_TRANSFER - (end - start), HOURS, message)
        if transfer.volume < -LEAST_VOLUME * flows.conditions.m3:
            message = f"carries a negative volume, {quantity(flows, transfer.volume)}"
            yield Finding(link.name, start, end, -transfer.volume, flows.unit, message)
        if step and (off := max(abs(math.remainder(start, step)), abs(math.remainder(end, step)))) >= TIME:
            yield Finding(link.name, start, end, off, HOURS, f"lies {figure(off)} h off the step of {figure(step)} h")
    for index in np.flatnonzero((flows.stacked > 1).any(axis=1)):
        yield from lasting(flows, plant.links[index].name, flows.stacked[index] > 1, "transfers overlap")


def _unplaced(flows: Flows, transfer: Transfer) -> Finding:
    plant, line, start, end = flows.plant, transfer.line, transfer.start, transfer.end
    if not math.isfinite(end - start + transfer.volume):
        return Finding(line, 0.0, 0.0, 0.0, HOURS, "a transfer's start, end or volume is not a finite number")
    if line not in plant.link:
        message = f"the case has no such line, yet it carries {quantity(flows, transfer.volume)}"
        if meant := nearest(line, plant.link):
            message += f". Did you mean {meant}?"
        return Finding(line, start, end, transfer.volume, flows.unit, message)
    return Finding(
        line, start, start, start - end, HOURS, f"lasts {figure(end - start)} h: it must end after it starts"
    )


def availability(flows: Flows) -> Iterator[Finding]:
    """R2: a line is used only while it, its ends and its outlet are available."""
    barred = flows.in_use & ~flows.conditions.available[:, flows.period]
    for index in np.flatnonzero(barred.any(axis=1)):
        link = flows.plant.links[index]
        for first, last in stretches(barred[index]):
            start, end = flows.events[first], flows.events[last]
            if end - start >= TIME:
                reason = _why_barred(flows.plant, link, start + TIME / 2)
                message = f"in use for {figure(end - start)} h while {reason}"
                yield Finding(link.name, start, end, end - start, HOURS, message)


def _why_barred(plant: Plant, link: Link, hour: float) -> str:
    if covers(plant.closed[link.index], hour):
        return "it is closed"
    for node in (link.sender, link.to):
        if plant.is_down(node, hour):
            return f"{node} has an outage"
    if link.line.when_down and not plant.is_down(link.line.when_down, hour):
        return f"{link.line.when_down} is not down"
    return f"{link.to} has no order" if covers(plant.open[link.to], hour) else f"{link.to} is not open"


def line_limits(flows: Flows) -> Iterator[Finding]:
    """R3: a lined-up line flows between its rates, and a run lasts `min_run` and carries `min_volume`."""
    for link in flows.plant.links:
        line, rates = link.line, flows.rates[link.index]
        least = flows.over(line.min_rate)
        lacking = (least - rates) * flows.in_use[link.index]
        yield from flowing(flows, link.name, lacking, "carries {} too little for min_rate", least)
        if line.max_rate is not None:
            most = flows.over(line.max_rate)
            yield from flowing(flows, link.name, rates - most, "carries {} too much for max_rate", most)
    yield from _short_runs(flows)
    yield from _small_runs(flows)


def _short_runs(flows: Flows) -> Iterator[Finding]:
    for link, run in flows.stops:
        line, began = link.line, run.start
        if began < TIME and line.since is not None:
            began = -math.inf if _is_cut_off(flows.plant, link, run) else flows.plant.hour(line.since)
        elif began < TIME and not line.idle:
            began = -math.inf
        if (length := run.end - began) < line.min_run - TIME:
            message = f"a run lasts {figure(length)} h, under min_run {figure(line.min_run)} h"
            yield Finding(link.name, run.start, run.end, line.min_run - length, HOURS, message)


def _is_cut_off(plant: Plant, link: Link, run: Run) -> bool:
    # Twice the tolerance, as both the run's end and the outage's start may have been rounded.
    return not plant.available(link, run.end + 2 * TIME)


def _small_runs(flows: Flows) -> Iterator[Finding]:
    plant = flows.plant
    links = {link.name: link for link in plant.links if link.line.min_volume or link.line.volume_owed}
    for run in (*flows.dropped, *flows.runs) if links else ():
        if (link := links.get(run.line)) is None or plant.horizon - run.end < TIME:
            continue
        is_under_way = run.start < TIME and link.line.since is not None
        key, least = ("volume_owed", link.line.volume_owed) if is_under_way else ("min_volume", link.line.min_volume)
        if (lacking := least - run.volume) <= flows.tolerance:
            continue
        # A trip excuses only a debt that it leaves no time for, or a rolled case would allow more than the whole.
        if (
            is_under_way
            and _is_cut_off(plant, link, run)
            and top_rates(plant)[link.index] * run.end < least - flows.tolerance
        ):
            continue
        message = f"a run carries {quantity(flows, run.volume)}, under {key} {quantity(flows, least)}"
        yield Finding(link.name, run.start, run.end, lacking, flows.unit, message)


def pins(flows: Flows) -> Iterator[Finding]:
    """R14: a pinned line is in use throughout its pin, and carries the pin's volume in that time."""
    for pin in flows.plant.pins:
        link, span = pin.link, flows.between(pin.start, pin.end)
        idle = np.zeros(len(flows.durations), dtype=bool)
        idle[span] = ~flows.in_use[link.index, span]
        yield from lasting(flows, link.name, idle, "pinned, but not in use")
        carried = flows.volume(flows.rates[link.index], pin.start, pin.end)
        if pin.volume is not None and abs(carried - pin.volume) > flows.tolerance:
            message = f"carries {quantity(flows, carried)} where {quantity(flows, pin.volume)} is pinned"
            yield Finding(link.name, pin.start, pin.end, abs(carried - pin.volume), flows.unit, message)
