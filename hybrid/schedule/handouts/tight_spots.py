"""Where a plan has the least to spare: room in tanks, margin on specs, and time at windows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from attrs import frozen

from cases.calendars import Span, joined
from cases.plant import Plant, Window
from hybrid.schedule.handouts.margins import Margin, first_reached, least, margins_at, margins_of
from hybrid.schedule.tolerances import TIME, widest_tolerance
from hybrid.schedule.transfer import Transfer
from hybrid.schedule.verdict import Verdict


@frozen
class TankRoom:
    """The nearest that a tank comes to its `capacity` as it fills, or to its `heel` as it empties."""

    tank: str
    side: str
    hour: float
    level: float
    limit: float
    room: float
    share: float
    """The room, as a share of the space between heel and capacity."""


@frozen
class SpecRoom:
    """The least margin on one side of a spec, which is a product's or a line's."""

    spec: str
    where: str
    """A line, or a tank at the end of the horizon."""
    margin: Margin


@frozen
class SpareTime:
    """How much later an order's or a cargo's last transfer could end."""

    node: str
    name: str
    side: str
    """`closes` or `due`."""
    end: float
    limit: float
    hours: float
    above_min: float | None = None
    """What an order gets beyond its min, and so could do without."""


def tank_rooms(plant: Plant, verdict: Verdict) -> list[TankRoom]:
    """Worst first. A tank that only rests at a limit is not tight."""
    rooms, rounding = [], widest_tolerance(plant.case.measures)
    for name, tank in plant.case.tanks.items():
        moves = list(pairwise(verdict.trace.levels[name]))
        for side, limit, sign in (("capacity", tank.capacity, 1), ("heel", tank.heel, -1)):
            if reached := [after for before, after in moves if sign * (after[1] - before[1]) > rounding]:
                room = min(sign * (limit - level) for _, level in reached)
                hour, level = next(each for each in reached if sign * (limit - each[1]) <= room + rounding)
                room = 0.0 if abs(room) <= rounding else room
                rooms.append(TankRoom(name, side, hour, level, limit, room, room / (tank.capacity - tank.heel or 1.0)))
    return sorted(rooms, key=lambda each: (each.share, each.side, each.hour))


def spec_rooms(plant: Plant, verdict: Verdict) -> list[SpecRoom]:
    """Worst first, by the margin as a share of its limit."""
    found: dict[str, dict[Margin, Transfer | str]] = defaultdict(dict)
    for spec, where, margins in _judged(plant, verdict):
        for margin in margins:
            found[spec].setdefault(margin, where)
    tightest = ((spec, places[margin], margin) for spec, places in found.items() for margin in least(places))
    rooms = [
        SpecRoom(spec, where, margin)
        if isinstance(where, str)
        else SpecRoom(spec, where.line, first_reached(verdict.trace, where, margin))
        for spec, where, margin in tightest
    ]
    return sorted(rooms, key=lambda each: (each.margin.room / (abs(each.margin.limit) or 1.0), each.margin.hour))


def _judged(plant: Plant, verdict: Verdict) -> Iterator[tuple[str, Transfer | str, Iterable[Margin]]]:
    """All that R12 and R13 hold to a spec."""
    case, trace, end = plant.case, verdict.trace, plant.horizon
    for run in verdict.runs:
        if run.volume > 0 and (spec := plant.link[run.line].line.spec):
            yield run.line, run, margins_of(plant, trace, [spec], run)
        if run.volume > 0 and run.to in case.outlets and (spec := plant.product(run.to).spec):
            yield case.outlets[run.to].product or "", run, margins_of(plant, trace, [spec], run)
    for tank, state in trace.state_at(end).items():
        if state.volume > widest_tolerance(case.measures) and (product := trace.product_at(tank, end)):
            margins = margins_at(plant, [case.products[product].spec], state.quality, end)
            yield product, f"{tank}, at the end", margins


def spare_times(plant: Plant, verdict: Verdict) -> list[SpareTime]:
    """Worst first. A ship that is still at work as the horizon ends is left out, as its end is not known."""
    spare = list(_before_closing(plant, verdict))
    for ship in verdict.ships:
        if ship.due is not None and ship.end is not None and min(ship.due, ship.end) < plant.horizon - TIME:
            spare.append(SpareTime(ship.node, ship.name, "due", ship.end, ship.due, _hours(ship.due - ship.end)))
    return sorted(spare, key=lambda each: (each.hours, each.above_min or 0.0, each.end))


def _before_closing(plant: Plant, verdict: Verdict) -> Iterator[SpareTime]:
    """Only the hours in which the outlet accepts product count as spare."""
    delivered = {(each.outlet, each.position): each.delivered for each in verdict.deliveries}
    into: dict[str, list[Transfer]] = defaultdict(list)
    for transfer in verdict.trace.transfers:
        if transfer.volume > 0:
            into[transfer.to].append(transfer)
    events = np.array(plant.fixed_events)
    for outlet, accepts in plant.acceptance((events[:-1] + events[1:]) / 2).items():
        open_hours = joined(zip(events[:-1][accepts].tolist(), events[1:][accepts].tolist(), strict=True))
        for window in plant.orders[outlet]:
            end = max((min(t.end, window.end) for t in into[outlet] if _serves(t, window)), default=None)
            if end is not None and min(end, window.end - 2 * TIME) < plant.horizon - TIME:
                left = _within([*open_hours, (plant.horizon, window.end)], end, window.end)
                closes, hours = max((b for _, b in left), default=end), _hours(sum(b - a for a, b in left))
                extra = delivered[outlet, window.position] - window.order.min
                extra = 0.0 if abs(extra) <= widest_tolerance(plant.case.measures) else extra
                yield SpareTime(outlet, window.order.name or window.order.during, "closes", end, closes, hours, extra)


def _serves(transfer: Transfer, window: Window) -> bool:
    overlaps = transfer.start < window.end - TIME and transfer.end > window.start + TIME
    return overlaps and transfer.order in (None, window.order.name)


def _within(spans: list[Span], start: float, end: float) -> list[Span]:
    return [(max(a, start), min(b, end)) for a, b in spans if min(b, end) > max(a, start)]


def _hours(hours: float) -> float:
    return 0.0 if abs(hours) <= TIME else hours
