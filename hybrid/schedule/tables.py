"""A schedule as pandas tables."""

from collections.abc import Iterable, Sequence
from datetime import datetime

import pandas as pd

from cases.plant import Plant
from hybrid.schedule.naming import transfer_names
from hybrid.schedule.replay import replay
from hybrid.schedule.service import booking_names
from hybrid.schedule.transfer import Stated
from hybrid.schedule.verdict import Call


def transfers(plant: Plant, schedule: Stated) -> pd.DataFrame:
    named = list(transfer_names(plant.case))
    rows = (
        (
            t.from_,
            t.to,
            plant.clock(t.start),
            plant.clock(t.end),
            t.start,
            t.end,
            t.volume,
            *(getattr(t, k) for k in named),
        )
        for t in sorted(schedule.transfers, key=lambda t: (t.start, t.line))
    )
    table = _table(rows, ["from", "to", "start", "end", "start_hour", "end_hour", "volume", *named])
    table.insert(7, "rate", table["volume"] / (table["end_hour"] - table["start_hour"]) * plant.labels.rate_hours)
    return table


def levels(plant: Plant, schedule: Stated) -> pd.DataFrame:
    trace = replay(plant, schedule).trace
    hours = sorted({hour for corners in trace.levels.values() for hour, _ in corners})
    columns = {tank: [trace.level_at(tank, hour) for hour in hours] for tank in trace.levels}
    return pd.DataFrame(columns, index=pd.DatetimeIndex([plant.clock(hour) for hour in hours], name="time"))


def qualities(plant: Plant, schedule: Stated) -> pd.DataFrame:
    rows = []
    trace = replay(plant, schedule).trace
    for tank, points in trace.qualities.items():
        for hour, quality in points:
            spec = trace.spec_at(tank, hour)
            for name, value in quality.items():
                limits = (spec[name].min, spec[name].max) if name in spec else (None, None)
                rows.append((tank, plant.clock(hour), hour, name, value, *limits))
    table = _table(rows, ["tank", "time", "hour", "property", "value", "min", "max"])
    units = {name: law.unit for name, law in plant.case.properties.items() if law.unit}
    return table.assign(unit=[units.get(name, "") for name in table["property"]]) if units else table


def deliveries(plant: Plant, schedule: Stated) -> pd.DataFrame:
    rows = (
        (d.outlet, d.during, plant.clock(d.start), plant.clock(d.end), d.min, d.max, d.delivered, d.shortfall, d.name)
        for d in replay(plant, schedule).deliveries
    )
    table = _table(rows, ["outlet", "order", "start", "end", "min", "max", "delivered", "shortfall", "name"])
    return table if "order" in booking_names(plant.case) else table.drop(columns="name")


def ships(plant: Plant, schedule: Stated) -> pd.DataFrame:
    def clocks(call: Call) -> list[datetime | None]:
        return [None if hour is None else plant.clock(hour) for hour in (call.arrives, call.due, call.start, call.end)]

    times, numbers = ["arrival", "due", "start", "end"], ["volume", "wait", "late", "demurrage"]
    rows = (
        (call.name, call.kind, call.node, *clocks(call), call.volume, call.wait, call.late, call.demurrage)
        for call in replay(plant, schedule).ships
    )
    table = _table(rows, ["ship", "kind", "node", *times, *numbers])
    return table.astype(dict.fromkeys(times, "datetime64[us]") | dict.fromkeys(numbers, "float64"))


def _table(rows: Iterable[Sequence[object]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows), columns=columns)
    return table.astype({column: float for column in ("min", "max") if column in columns})
