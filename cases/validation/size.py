"""Cases that would take too much memory. Each size is counted before anything of that size is made."""

import math
from collections import Counter
from datetime import datetime, time, timedelta

from cases import limits
from cases.blending import CRUDE
from cases.calendars import is_weekly
from cases.fields import NODE_SECTIONS
from cases.model import Case, Mixer, Output, Source, Tank
from cases.plant import ARROW, Plant
from cases.validation.amounts import cuts_of
from cases.validation.entries import Finding, Findings

_SHORTEN = "Shorten the horizon and roll it forward, or split the plant"


def of_plant(case: Case) -> Findings:
    nodes, lines = _nodes_and_lines(case)
    has_copies = any(count > 1 for count in _copies(case).values())
    counting = ", counting one for each service, mode and crude" if has_copies else ""
    for what, count, most in (("nodes", nodes, limits.NODES), ("lines", lines, limits.LINES)):
        if count > most:
            yield Finding((), None, f"it has {count} {what}{counting}, past the limit of {most}", "Split the plant")


def before_layout(case: Case) -> Findings:
    """For a case whose lines and horizon are sound."""
    days, items = math.ceil((case.end - case.start) / timedelta(days=1)), _items(case)
    what = f"{items:,} lines, nodes and ships over {days:,} days"
    yield from _past(what, items * days, limits.ITEM_DAYS, _SHORTEN)
    what = "its weekly calendars for each day, and its quotas and equipment for each line,"
    yield from _past(what, _calendar_days(case, days) + _listed_lines(case), limits.WRITTEN_OUT, _SHORTEN)


def by_period(plant: Plant) -> Findings:
    """A period lies between two times at which anything in the case changes. The whole plant is laid out for each."""
    case = plant.case
    periods, items = (
        max(len({*plant.fixed_events, *_midnights(plant)}) - 1, math.ceil(plant.horizon / 24)),
        _items(case),
    )
    remedy = f"{_SHORTEN}. Or have more of its orders, calendars and steps begin and end at the same times"
    what = f"{items:,} lines, nodes and ships over {periods:,} periods between changes"
    yield from _past(what, items * periods, limits.ITEM_PERIODS, remedy)
    streams: list[Source | Output | Tank] = [port for port in plant.ports.values() if not isinstance(port, Mixer)]
    properties = {name for stream in streams for name in stream.quality}
    properties.update(name for arrivals in plant.cargoes.values() for each in arrivals for name in each.cargo.quality)
    for name, unit in case.units.items():
        properties.update(key for _, _, cut in cuts_of(name, unit) for key in cut.quality)
        properties.update(f"{CRUDE}{crude}" for crude in unit.assays)
    copies = _copies(case)
    places = sum(copies.get(port, 1) for port in plant.ports) + sum(map(len, plant.cargoes.values()))
    what = f"{len(properties):,} properties of {places:,} tanks and streams over {periods:,} periods between changes"
    yield from _past(what, len(properties) * places * periods, limits.QUALITY_PERIODS, remedy)


def _past(what: str, size: int, most: int, remedy: str) -> Findings:
    if size > most:
        yield Finding((), None, f"it is too large: {what} make {size:,}, past the limit of {most:,}", remedy)


def _midnights(plant: Plant) -> list[float]:
    """Where there is a safe stock, each is an event."""
    case = plant.case
    if not any(tank.safe for tank in case.tanks.values()) and not any(each.safe for each in case.products.values()):
        return []
    first = plant.hour(datetime.combine(case.start.date(), time()))
    return [first + 24 * day for day in range(1, math.ceil((plant.horizon - first) / 24))]


def _copies(case: Case) -> dict[str, int]:
    """The solvers make a tank for each service of a swing tank, and a unit for each mode or crude, with its outputs."""
    copies = {name: len(tank.products) or 1 for name, tank in case.tanks.items()}
    for name, unit in case.units.items():
        ends = [name, *(f"{name}.{label}" for label in unit.outputs)]
        copies |= dict.fromkeys(ends, len(unit.modes) or len(unit.assays) or 1)
    return copies


def _nodes_and_lines(case: Case) -> tuple[int, int]:
    copies = _copies(case)
    nodes = sum(copies.get(name, 1) for section in NODE_SECTIONS for name in getattr(case, section))
    return nodes, sum(math.prod(copies.get(end, 1) for end in line.split(ARROW)) for line in case.lines)


def _items(case: Case) -> int:
    """The solvers give a line to each cargo, and to each order of an outlet that has ships."""
    cargoes = sum(len(source.cargoes or ()) for source in case.sources.values())
    books = (outlet.orders or () for outlet in case.outlets.values())
    ships = sum(len(orders) for orders in books if any(o.name or o.unbroken or o.due for o in orders))
    return sum(_nodes_and_lines(case)) + cargoes + ships


def _calendar_days(case: Case, days: int) -> int:
    calendars = [node.outages for section in NODE_SECTIONS for node in getattr(case, section).values()]
    calendars += [line.closed for line in case.lines.values()]
    calendars += [outlet.open or () for outlet in case.outlets.values()]
    calendars += [outlet.surcharge.during for outlet in case.outlets.values() if outlet.surcharge]
    # A wait that could not be read is NaN.
    waits = math.ceil(max((each.settle for each in case.products.values() if each.settle > 0), default=0.0) / 24)
    weekly = sum(is_weekly(entry) for calendar in calendars for entry in calendar)
    return weekly * days + sum(map(is_weekly, case.lab or ())) * (days + waits)


def _listed_lines(case: Case) -> int:
    ends = Counter(end for line in case.lines for end in line.split(ARROW))
    for name, unit in case.units.items():
        ends[name] += sum(ends[f"{name}.{label}"] for label in unit.outputs)
    lists = [*(quota.lines for quota in case.quotas), *(user for e in case.equipment.values() for user in e.users)]
    return sum(ends[entry] or 1 for entries in lists for entry in entries)
