"""Pins that plainly conflict with a rule or with each other."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, permutations

from attrs import frozen

from cases.calendars import dated_period
from cases.errors import shown
from cases.model import Pin
from cases.plant import INSTANT, Link, Plant
from cases.rates import lowest, top_rates
from cases.validation.entries import Finding, Findings

_ROUNDING = 1e-4
"""Hours, and the share of a volume, by which a pin copied from a schedule may miss a limit."""


@frozen
class _Pinned:
    """A pin, cut to the horizon."""

    position: int
    pin: Pin
    link: Link
    start: float
    end: float

    def __str__(self) -> str:
        return f"pin {self.position + 1} ({self.pin.line} during {self.pin.during})"

    def fault(self, problem: str, remedy: str = "Move or remove one of them") -> Finding:
        return Finding(("pins", self.position), f"{self.pin.line} during {self.pin.during}", problem, remedy)


def findings(plant: Plant, pins: Sequence[Pin]) -> Findings:
    pinned = list(_in_horizon(plant, pins))
    top = top_rates(plant) if pinned else []
    for one in pinned:
        yield from _transfers(plant, one)
        yield from _availability(plant, one)
        yield from _line_limits(plant, one, top[one.link.index])
        yield from _first_release(plant, one)
        yield from _first_cargo(plant, one)
    for earlier, later in combinations(pinned, 2):
        yield from _equipment(plant, earlier, later)
        yield from _changeovers(plant, earlier, later)
        if _overlap(earlier, later):
            yield from _same_line(earlier, later, top[later.link.index])
            yield from _one_at_a_time(plant, earlier, later)
    for receipt, dispatch in permutations(pinned, 2):
        if receipt.link.to == dispatch.link.port and _waits_for_release(plant, dispatch):
            yield from _standing_gauge(receipt, dispatch)
            yield from _release(plant, receipt, dispatch)


def _in_horizon(plant: Plant, pins: Sequence[Pin]) -> Iterator[_Pinned]:
    for position, pin in enumerate(pins):
        start, end = map(plant.hour, dated_period(pin.during))
        if pin.line in plant.link and end > 0 and start < plant.horizon:
            yield _Pinned(position, pin, plant.link[pin.line], max(start, 0.0), min(end, plant.horizon))


def _overlap(one: _Pinned, other: _Pinned) -> bool:
    return min(one.end, other.end) - max(one.start, other.start) > _ROUNDING


def _waits_for_release(plant: Plant, one: _Pinned) -> bool:
    return one.link.port in plant.case.tanks and not one.link.line.running


def _clock(plant: Plant, hour: float) -> str:
    return f"{plant.clock(hour):%Y-%m-%d %H:%M}" if hour <= plant.horizon else "after the end"


def _transfers(plant: Plant, one: _Pinned) -> Findings:
    step = plant.case.step
    if step and any(abs(math.remainder(hour, step)) > _ROUNDING for hour in (one.start, one.end)):
        yield one.fault(f"it lies off the step of {shown(step)} h (R1 transfers)", "Start and end it on the step")


def _availability(plant: Plant, one: _Pinned) -> Findings:
    hours = [one.start, *(hour for hour in plant.fixed_events if one.start < hour < one.end), one.end]
    for begin, end in pairwise(hours):
        if end - begin > _ROUNDING and not plant.available(one.link, (begin + end) / 2):
            problem = f"the line cannot be used at {_clock(plant, begin)} (R2 availability)"
            yield one.fault(problem, "Move the pin, or change the outage, calendar or order that shuts the line")
            return


def _line_limits(plant: Plant, one: _Pinned, top: float) -> Findings:
    volume, hours = one.pin.volume, one.end - one.start
    least, most = lowest(one.link.line.min_rate) * hours, top * hours
    if volume is not None and (volume < least * (1 - _ROUNDING) or volume > most * (1 + _ROUNDING) + INSTANT):
        carried = f"{least:.6g} to {most:.6g} {plant.labels.volume}"
        problem = f"the line carries {carried} in that time, not {shown(volume)} (R3 line_limits)"
        yield one.fault(problem, "Change the volume or the time")


def _first_release(plant: Plant, one: _Pinned) -> Findings:
    if _waits_for_release(plant, one) and one.start < (free := plant.first_release(one.link.port)) - _ROUNDING:
        problem = f"{one.link.port} is not released until {_clock(plant, free)} (R10 release)"
        yield one.fault(problem, "Start the pin later")


def _first_cargo(plant: Plant, one: _Pinned) -> Findings:
    if (arrivals := plant.cargoes.get(one.link.port)) is None:
        return
    able = [each for each in arrivals if each.cargo.to is None or one.link.to in each.cargo.to]
    if all(one.start < each.arrives - _ROUNDING for each in able):
        problem = f"no cargo for {one.link.to} has arrived at {one.link.port} by then (R15 cargoes)"
        yield one.fault(problem, "Start the pin later, or remove it")


def _equipment(plant: Plant, earlier: _Pinned, later: _Pinned) -> Findings:
    gap = max(earlier.start, later.start) - min(earlier.end, later.end)
    for name, users in plant.users.items():
        changeover = plant.case.equipment[name].changeover
        if gap < changeover - _ROUNDING:
            one, other = ({n for n, links in enumerate(users) if pin.link in links} for pin in (earlier, later))
            if one and other and one != other:
                apart = f", {shown(changeover)} h apart" if changeover else ""
                yield later.fault(
                    f"it conflicts with {earlier}: {name} serves one user at a time{apart} (R17 equipment)"
                )


def _changeovers(plant: Plant, earlier: _Pinned, later: _Pinned) -> Findings:
    gap = max(earlier.start, later.start) - min(earlier.end, later.end)
    one, other = earlier.link, later.link
    for name in sorted({one.sender, one.to} & {other.sender, other.to}):
        if (tank := plant.case.tanks.get(name)) and tank.products:
            shared = set(plant.services(one, name)) & set(plant.services(other, name))
            changeover, what, rule = tank.changeover, "service", "R22 service"
        elif (unit := plant.case.units.get(name)) and unit.modes:
            shared = set(plant.modes(one, name)) & set(plant.modes(other, name))
            changeover, what, rule = unit.changeover, "mode", "R23 modes"
        else:
            continue
        if gap < changeover - _ROUNDING and not shared:
            wait = f", which takes {shown(changeover)} h" if changeover else ""
            yield later.fault(f"it conflicts with {earlier}: {name} must change its {what} between them{wait} ({rule})")


def _same_line(earlier: _Pinned, later: _Pinned, top: float) -> Findings:
    """Two volumes on one line must leave a volume that both can agree on for the time that they share."""
    if earlier.link is not later.link:
        return
    shared = min(earlier.end, later.end) - max(earlier.start, later.start)
    least, most = 0.0, math.inf
    for one in (earlier, later):
        if one.pin.volume is not None:
            alone = one.end - one.start - shared
            least = max(least, one.pin.volume - top * alone)
            most = min(most, one.pin.volume - lowest(one.link.line.min_rate) * alone)
    if None not in (earlier.pin.volume, later.pin.volume) and least > most * (1 + _ROUNDING) + INSTANT:
        yield later.fault(f"its volume conflicts with that of {earlier}", "Change a volume, or remove one of them")


def _one_at_a_time(plant: Plant, earlier: _Pinned, later: _Pinned) -> Findings:
    one, other = earlier.link, later.link
    if one is other:
        return
    if one.port == other.port and not plant.ports[one.port].split:
        yield later.fault(f"it conflicts with {earlier}: {one.port} feeds one line at a time (R7 one_at_a_time)")
    merges = one.to in plant.case.mixers or plant.receivers[one.to].merge
    if one.to == other.to and not merges and one.port in plant.case.tanks and other.port in plant.case.tanks:
        yield later.fault(f"it conflicts with {earlier}: {one.to} draws from one tank at a time (R7 one_at_a_time)")


def _standing_gauge(receipt: _Pinned, dispatch: _Pinned) -> Findings:
    if _overlap(receipt, dispatch):
        tank = dispatch.link.port
        yield dispatch.fault(f"it conflicts with {receipt}: {tank} cannot send while it receives (R9 standing_gauge)")


def _release(plant: Plant, receipt: _Pinned, dispatch: _Pinned) -> Findings:
    tank = dispatch.link.port
    if plant.case.tanks[tank].products:
        return  # Its wait depends on a service that is yet to be chosen.
    free = plant.release(tank, receipt.end, _ROUNDING)
    if receipt.end - _ROUNDING <= dispatch.start < free - 2 * _ROUNDING:
        yield dispatch.fault(
            f"it conflicts with {receipt}: {tank} is not released until {_clock(plant, free)} (R10 release)"
        )
