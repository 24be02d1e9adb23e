"""Makes the next case from the replayed state of the plant at a time."""

from collections.abc import Mapping
from datetime import date, datetime
from os import PathLike

from attrs import evolve

from cases.blending import RT70_TRACERS
from cases.errors import Unreadable
from cases.measures import labels
from cases.model import Case, Line, Tank
from cases.natives import native
from cases.plant import INSTANT, Link, Plant
from cases.readers.notation import Notation
from cases.validation import validate
from hybrid.schedule.files.gauges import read_measurements
from hybrid.schedule.flows import Flows
from hybrid.schedule.handover import Handover
from hybrid.schedule.measurements import VOLUME, Measurements, measured
from hybrid.schedule.mixing import Mixing
from hybrid.schedule.model import Schedule, ScheduleError
from hybrid.schedule.rebase import rebase
from hybrid.schedule.remainders import Remainders
from hybrid.schedule.rules.faults import figure
from hybrid.schedule.tolerances import SHORTEST_TRANSFER, TIME
from hybrid.schedule.trace import TankState, Trace
from hybrid.schedule.underway import Underway
from hybrid.schedule.verdict import to_the_minute

Time = datetime | date | str


def roll(
    case: Case,
    schedule: Schedule,
    to: Time,
    measurements: Measurements | str | PathLike[str] | None = None,
    *,
    end: Time | None = None,
    encoding: str | None = None,
) -> Case:
    """The case that starts at `to`, in the state that the schedule leaves there.

    `measurements` override that state: a CSV file or workbook, or `{tank: {"volume": level, property: value}}`,
    which may also give a tank's `product` and `crudes`.
    `end` moves the end of the horizon. `encoding` is the code page of a CSV file that is not Unicode."""
    rolled = replayed(case, schedule, to, end)
    if measurements is not None and not isinstance(measurements, Mapping):
        measurements = read_measurements(measurements, rolled, encoding=encoding)
    return corrected(case, rolled, measurements or {})


def replayed(case: Case, schedule: Schedule, to: Time, end: Time | None) -> Case:
    """The next case, before any measurement."""
    case = validate(case)
    plant = Plant(case)
    schedule = rebase(schedule, case)
    start = _usable_start(plant, schedule, _time("to", to))
    last = case.end if end is None else _time("end", end)
    if last <= start:
        raise ScheduleError(f"nothing is left to plan from {start} to {last}. Give a later end, or an earlier time.")
    return evolve(carried_forward(plant, schedule, start), end=last)


def corrected(before: Case, rolled: Case, measurements: Measurements) -> Case:
    """The `replayed` case with these measurements. Raises ScheduleError if it cannot open so."""
    rolled = measured(rolled, measurements)
    _require_possible_levels(before, rolled, [name for name, values in measurements.items() if VOLUME in values])
    validate(rolled)
    return rolled


def carried_forward(plant: Plant, schedule: Schedule, start: datetime) -> Case:
    """The case from `start` on, with the replayed state, whether or not that state is a possible one."""
    case, hour = plant.as_written, plant.hour(start)
    flows = Flows(plant, schedule)
    trace = Trace(flows, Mixing(flows))
    left, underway = Remainders(flows, start), Underway(flows, start)
    tanks = {name: _tank(flows, trace, name, state, hour) for name, state in trace.state_at(hour).items()}
    handover = Handover(flows, start, left.ship_under_way)
    return evolve(
        case,
        start=start,
        sources={
            name: source if source.cargoes is None else evolve(source, cargoes=left.cargoes(name))
            for name, source in case.sources.items()
        },
        products={name: evolve(p, safe=underway.safe("product", name, p.safe)) for name, p in case.products.items()},
        units={name: underway.unit(name, unit) for name, unit in case.units.items()},
        tanks={name: underway.tank(name, tank) for name, tank in tanks.items()},
        outlets={
            name: outlet if outlet.orders is None else evolve(outlet, orders=left.orders(name))
            for name, outlet in case.outlets.items()
        },
        lines={
            link.name: evolve(
                _line(flows, link, hour),
                transfer=handover.transfer(link),
                blend=underway.blend(link),
                volume_owed=underway.volume_owed(link),
            )
            for link in plant.links
        },
        pins=left.pins(),
        equipment={name: evolve(piece, last_use=handover.last_use(name)) for name, piece in case.equipment.items()},
        quotas=left.quotas(),
    )


def _time(name: str, value: Time) -> datetime:
    try:
        moment = Notation().moment(native(value))
    except Unreadable as flaw:
        raise ScheduleError(f"{name} = {value}: {flaw.problem}. Write it as 2025-03-12 06:00.") from None
    if moment.tzinfo:
        raise ScheduleError(f"{name} = {value}: plant time has no time zone. Leave it out.")
    return moment


def _usable_start(plant: Plant, schedule: Schedule, to: datetime) -> datetime:
    """`to`, or a few seconds later if it would leave a transfer too short to state."""
    case, hour = plant.case, plant.hour(to)
    if not case.start <= to <= case.end:
        raise ScheduleError(f"cannot roll to {to}: the case runs from {case.start} to {case.end}.")
    if case.step and abs(hour - case.step * round(hour / case.step)) >= TIME:
        before = case.step * (hour // case.step)
        nearest = " or ".join(str(plant.clock(on_step)) for on_step in (before, before + case.step))
        raise ScheduleError(f"cannot roll to {to}: it is off the case's step of {case.step:g} h. Use {nearest}.")
    for transfer in sorted(schedule.transfers, key=lambda t: t.end):
        if INSTANT < transfer.end - plant.hour(to) < SHORTEST_TRANSFER:
            to = plant.clock(transfer.end)
    return to


def _tank(flows: Flows, trace: Trace, name: str, state: TankState, hour: float) -> Tank:
    plant = flows.plant
    tank = plant.as_written.tanks[name]
    possible = min(max(round(state.volume, 9), min(tank.heel, tank.opening)), max(tank.capacity, tank.opening))
    if abs((inside := min(max(possible, tank.heel), tank.capacity)) - state.volume) <= flows.tolerance:
        possible = inside
    quality = {name: float(f"{value:.12g}") for name, value in state.quality.items()}
    if plant.case.rt70:
        quality.pop(plant.case.rt70.aki, None)
        quality |= _rt70_offsets(plant, quality, trace.tracers_at(name, hour))
    return evolve(
        tank,
        volume=possible if abs(possible - state.volume) <= flows.tolerance else state.volume,
        quality=quality,
        crudes={crude: float(f"{share:.12g}") for crude, share in trace.crudes_at(name, hour).items()},
        last_receipt=None if state.last_receipt is None else plant.clock(state.last_receipt),
        from_empty=(tank.from_empty or tank.opening == 0) and 0 < possible < tank.heel,
    )


def _rt70_offsets(plant: Plant, quality: Mapping[str, float], tracers: Mapping[str, float]) -> dict[str, float]:
    """How a mixture's moments differ from those of one stream of its quality, so that it goes on blending exactly."""
    as_one_stream = plant.blending.encode(quality)
    offsets = {name: tracers[name] - as_one_stream[name] for name in RT70_TRACERS if name in as_one_stream}
    return {name: round(offset, 9) for name, offset in offsets.items() if abs(offset) > 1e-8}


def _line(flows: Flows, link: Link, hour: float) -> Line:
    """A run that ends at this very hour is still under way: the next schedule carries it on, or pays to stop it."""
    line = flows.plant.as_written.lines[link.name]
    if hour < TIME:
        return line
    runs = (run for run in flows.runs if run.line == link.name)
    run = next((run for run in runs if run.start < hour - TIME < run.end), None)
    if run is None:
        return evolve(line, since=None, idle=line.min_run > 0)
    if run.start >= TIME or (line.idle and line.since is None):
        return evolve(line, since=flows.plant.clock(run.start), idle=False)
    # With no `since`, the run had already lasted long enough when the horizon began.
    return evolve(line, since=line.since or flows.plant.clock(-line.min_run))


def _require_possible_levels(before: Case, case: Case, gauged: list[str]) -> None:
    """A tank may lie outside its limits by a gauge's word, or as far as it did when the earlier case opened."""
    opened = {name: tank.opening for name, tank in before.tanks.items()}
    unit = labels(case.measures).volume
    faults = [
        f"{name} would hold {figure(tank.opening)} {unit} at {to_the_minute(case.start)}, "
        f"outside its heel of {figure(tank.heel)} and capacity of {figure(tank.capacity)} {unit}."
        for name, tank in case.tanks.items()
        if name not in gauged and not min(tank.heel, opened[name]) <= tank.opening <= max(tank.capacity, opened[name])
    ]
    if faults:
        raise ScheduleError("\n".join([*faults, "Give the measured volume, or mend the schedule."]))
