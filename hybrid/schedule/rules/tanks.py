"""The rules about tanks: R8 to R10."""

from collections.abc import Iterator

import numpy as np

from cases.plant import Link
from hybrid.schedule.conditions import Numbers
from hybrid.schedule.flows import Flows
from hybrid.schedule.rules.faults import HOURS, Finding, figure, lasting, quantity, stretches
from hybrid.schedule.tolerances import TIME


def level(flows: Flows) -> Iterator[Finding]:
    """R8: a tank holds between its heel and its capacity. One that opens outside them only moves towards them."""
    for name, tank in flows.plant.case.tanks.items():
        levels = flows.levels[name]
        yield from _beyond(flows, name, levels - tank.capacity, "above its capacity", tank.capacity)
        yield from _beyond(flows, name, tank.heel - levels, "below its heel", tank.heel)


def _beyond(flows: Flows, tank: str, excess: Numbers, where: str, limit: float) -> Iterator[Finding]:
    def crossing(inside: int, outside: int) -> float:
        if not 0 <= inside < len(excess):
            return flows.events[outside]
        share = max(0.0, float(excess[inside] / (excess[inside] - excess[outside])))
        return flows.events[inside] + share * (flows.events[outside] - flows.events[inside])

    excused = np.minimum.accumulate(excess).clip(0.0) if excess[0] > 0 else None
    if excused is not None:
        excess = excess - excused
    for first, last in stretches(excess > flows.tolerance):
        worst, further = float(excess[first:last].max()), "further " if excused is not None and excused[first] else ""
        message = f"goes {quantity(flows, worst)} {further}{where} of {quantity(flows, limit)}"
        yield Finding(tank, crossing(first - 1, first), crossing(last, last - 1), worst, flows.unit, message)


def standing_gauge(flows: Flows) -> Iterator[Finding]:
    """R9: a tank does not send while it receives, except on `running` lines."""
    for tank in flows.plant.case.tanks:
        both = flows.count_in_use(flows.plant.into[tank]) * flows.count_in_use(_standing_lines(flows, tank))
        yield from lasting(flows, tank, both > 0, "sends while it receives")


def release(flows: Flows) -> Iterator[Finding]:
    """R10: after a receipt, a tank sends only on `running` lines until it has settled and been analysed."""
    plant = flows.plant
    for tank in plant.case.tanks:
        if not plant.product(tank).settle and not plant.product(tank).analysis and tank not in flows.spells:
            continue
        sending = flows.count_in_use(_standing_lines(flows, tank)) > 0
        for received, begin, end in flows.rests(tank):
            if received is None:
                continue
            released = flows.release(tank, received)
            held = flows.between(begin, min(end, released))
            for first, last in stretches(sending[held.start : held.stop]):
                start, stop = flows.events[held.start + first], min(flows.events[held.start + last], released)
                if stop - start > TIME:
                    early = released - start
                    if early < float("inf"):
                        yield Finding(tank, start, stop, early, HOURS, f"sends {figure(early)} h before its release")
                    else:
                        message = f"sends for {figure(stop - start)} h, but the lab never opens to release it"
                        yield Finding(tank, start, stop, stop - start, HOURS, message)


def _standing_lines(flows: Flows, tank: str) -> list[Link]:
    return [link for link in flows.plant.out_of[tank] if not link.line.running]
