"""Writes ship-calls.csv: a row per ship, in clock time."""

import csv
import io

from cases.plant import Plant
from cases.readers.grids import as_csv_text
from hybrid.schedule.files.csv_file import NOT_VALID
from hybrid.schedule.verdict import Call, Verdict, to_the_minute

_COLUMNS = ("name", "kind", "node", "arrives", "due", "start", "end", "volume", "wait", "late", "demurrage")


def ship_calls_csv(plant: Plant, verdict: Verdict) -> bytes:
    """The units have columns of their own, so that the headers are the same for every case."""
    common = {"volume_unit": plant.labels.volume, "currency": as_csv_text(plant.labels.money)}
    if not verdict.valid:
        common["note"] = NOT_VALID
    text = io.StringIO()
    rows = ([*_row(plant, ship), *common.values()] for ship in verdict.ships)
    csv.writer(text).writerows([[*_COLUMNS, *common], *rows])
    # Excel needs the byte-order mark to show accents; other programs are better off without it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _row(plant: Plant, ship: Call) -> list[str | float | None]:
    hours = ship.arrives, ship.due, ship.start, ship.end
    times = (None if hour is None else to_the_minute(plant.clock(hour)) for hour in hours)
    figures = (None if each is None else round(each, 6) for each in (ship.volume, ship.wait, ship.late, ship.demurrage))
    return [as_csv_text(ship.name), ship.kind, as_csv_text(ship.node), *times, *figures]
