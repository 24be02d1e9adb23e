"""Writes transfers.csv: transfers in clock time."""

import csv
import io
from os import PathLike
from pathlib import Path

from cases.model import Case, Measures
from cases.plant import Plant
from cases.readers.grids import as_csv_text
from hybrid.schedule.model import Schedule
from hybrid.schedule.naming import transfer_names
from hybrid.schedule.replay import replay
from hybrid.schedule.verdict import Verdict

NOT_VALID = "NOT VALID: this schedule breaks rules"


def write_transfers_csv(
    case: Case, schedule: Schedule, path: str | PathLike[str], verdict: Verdict | None = None
) -> None:
    """Writes a row per transfer. If the schedule breaks rules, a `note` column says so on every row."""
    plant = Plant(case)
    transfers = sorted(schedule.transfers, key=lambda t: (t.start, t.line))
    clocks = {hour: plant.clock(hour) for t in transfers for hour in (t.start, t.end)}
    precision = "microseconds" if any(clock.microsecond for clock in clocks.values()) else "seconds"
    # With the T, Excel keeps a time as text. It would otherwise drop the seconds when it saves the file.
    times = {hour: clock.isoformat("T", precision) for hour, clock in clocks.items()}
    volume = "volume" if case.measures.volume == Measures().volume else f"volume ({plant.labels.volume})"
    named = list(transfer_names(case))
    # The hours outlast a spreadsheet that rounds the clock times. The unit is in ASCII, to need no byte-order mark.
    header = ["from", "to", "start", "end", volume, *named, "volume_unit", "start_hour", "end_hour"]
    rows = [
        [as_csv_text(t.from_), as_csv_text(t.to), times[t.start], times[t.end], _in_full(t.volume)]
        + [as_csv_text(getattr(t, key) or "") for key in named]
        + [case.measures.volume, _in_full(t.start), _in_full(t.end)]
        for t in transfers
    ]
    if not (verdict or replay(plant, schedule)).valid:
        rows = [[*row, NOT_VALID] for row in rows or [[""] * len(header)]]
        header.append("note")
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    # Excel needs the byte-order mark to show accents; other programs are better off without it.
    Path(path).write_bytes(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def _in_full(number: float) -> str:
    """Every digit, and never three decimals, which could be read as thousands."""
    text = repr(float(number))
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
