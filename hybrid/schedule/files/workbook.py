"""Writes schedule.xlsx: the summary, the operations list and the orders, and puts the other sheets in order."""

import io
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

from xlsxwriter import Workbook

from cases.model import Case
from cases.plant import Plant
from hybrid.gap import relative_gap
from hybrid.schedule.files import tank_sheets
from hybrid.schedule.files.csv_file import NOT_VALID
from hybrid.schedule.files.sheets import CLOCK, COUNT, HOURS, MONEY, QUALITY, SHARE, VOLUME, Book, Column, Row, Sheet
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.replay import replay
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.verdict import Delivery, Verdict

OPERATIONS = "Operations"


def write_workbook(
    case: Case,
    schedule: Schedule,
    path: str | PathLike[str],
    *,
    status: str | None = None,
    bound: float | None = None,
    notes: Iterable[str] = (),
    verdict: Verdict | None = None,
) -> None:
    """Writes the workbook. If the schedule breaks rules, every sheet says so and one lists them.

    A `verdict` on the schedule saves replaying it."""
    plant = Plant(case)
    verdict = verdict or replay(plant, schedule)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        book = Book(workbook, None if verdict.valid else f"{NOT_VALID}. They are listed on the sheet Broken rules.")
        _summary(book, case, verdict, status, bound, list(notes))
        if not verdict.valid:
            _broken_rules(book, verdict)
        _operations(book, plant, schedule, verdict)
        tank_sheets.levels(book, plant, verdict.trace)
        tank_sheets.batches(book, plant, verdict.trace)
        tank_sheets.shipments(book, plant, verdict.trace)
        _orders(book, plant, verdict)
    Path(path).write_bytes(content.getvalue())


def _summary(
    book: Book, case: Case, verdict: Verdict, status: str | None, bound: float | None, notes: list[str]
) -> None:
    sheet = Sheet(book, "Summary", f"Schedule for {case.name}", "Volumes in m³, rates in m³/h, times in plant time.")
    sheet.pair("Horizon begins", case.start, CLOCK)
    sheet.pair("Horizon ends", case.end, CLOCK)
    sheet.pair("Rules", "all met" if verdict.valid else f"{len(verdict.broken)} broken")
    if status is not None:
        sheet.pair("Status", str(status))
    sheet.pair("Runs", len(verdict.runs), COUNT)
    sheet.heading("Profit by part")
    for part, value in verdict.parts.items():
        sheet.pair(part.capitalize(), value, MONEY)
    sheet.pair("Profit", verdict.profit, MONEY, bold=True)
    if bound is not None and verdict.valid:
        sheet.pair("Bound on any schedule", bound, MONEY)
        sheet.pair("Gap", relative_gap(verdict.profit, bound), "0.00%")
    tank_sheets.stocks(sheet, case, verdict.trace)
    if notes:
        sheet.heading("Notes")
        for note in notes:
            sheet.line(note)


def _broken_rules(book: Book, verdict: Verdict) -> None:
    sheet = Sheet(book, "Broken rules", "Broken rules", "In order of time. An early fault often causes later ones.")
    columns = [Column("Rule"), Column("Equipment"), Column("Begins", CLOCK), Column("Ends", CLOCK)]
    columns += [Column("Amount", QUALITY), Column("Unit"), Column("What is wrong")]
    rows = (
        Row((f"{b.rule} {b.name}", b.equipment, b.clock, b.end_clock, b.amount, b.unit, b.message))
        for b in verdict.broken
    )
    sheet.main_table(columns, rows)


def _operations(book: Book, plant: Plant, schedule: Schedule, verdict: Verdict) -> None:
    caption = "To test a plan of your own, edit, add or delete rows and run hybrid check. Grey columns are not read."
    columns = [
        Column("Start", CLOCK),
        Column("End", CLOCK),
        Column("From"),
        Column("To"),
        Column("Volume (m³)", VOLUME),
    ]
    derived = [Column("Rate (m³/h)", VOLUME), Column("Hours", HOURS), Column("Action"), Column("Afterwards")]
    columns += [column._replace(derived=True) for column in derived]
    Sheet(book, OPERATIONS, "Operations", caption).main_table(columns, _operation_rows(plant, schedule, verdict))


def _operation_rows(plant: Plant, schedule: Schedule, verdict: Verdict) -> Iterator[Row]:
    starts, ends = {(run.line, run.start) for run in verdict.runs}, {(run.line, run.end) for run in verdict.runs}
    rates: dict[str, float] = {}
    day = None
    for transfer in sorted(schedule.transfers, key=lambda t: (t.start, t.line)):
        start, end, hours = plant.clock(transfer.start), plant.clock(transfer.end), transfer.end - transfer.start
        rate = transfer.rate if hours else 0.0
        if (transfer.line, transfer.start) in starts:
            action = "Carry on" if _under_way(plant, transfer) else "Line up"
        else:
            action = "Carry on" if abs(rate - rates.get(transfer.line, rate)) < 1e-6 else "Change rate"
        stops = (transfer.line, transfer.end) in ends and transfer.end < plant.horizon - TIME
        cells = start, end, transfer.from_, transfer.to, transfer.volume, rate, hours, action, "Stop" if stops else None
        yield Row(cells, opens_group=start.date() != day)
        rates[transfer.line], day = rate, start.date()


def _under_way(plant: Plant, transfer: Transfer) -> bool:
    return transfer.start < TIME and plant.link[transfer.line].line.since is not None


def _orders(book: Book, plant: Plant, verdict: Verdict) -> None:
    sheet = Sheet(
        book, "Orders", "Orders and deliveries", "An outlet without orders has one row, for the whole horizon."
    )
    columns = [Column("Outlet"), Column("Product"), Column("Opens", CLOCK), Column("Closes", CLOCK)]
    columns += [Column(f"{title} (m³)", VOLUME) for title in ("Min", "Max", "Delivered", "Short of min", "Room to max")]
    rows = (_order_row(plant, delivery) for delivery in verdict.deliveries)
    sheet.main_table([*columns, Column("Share of max", SHARE)], rows)


def _order_row(plant: Plant, delivery: Delivery) -> Row:
    most, delivered = delivery.max, delivery.delivered
    room = None if most is None else round(most - delivered, 2)
    short = round(delivery.shortfall, 2)
    where = delivery.outlet, plant.case.outlets[delivery.outlet].product
    when = plant.clock(delivery.start), plant.clock(delivery.end)
    volumes = delivery.min or None, most, delivered, short or None, room, delivered / most if most else None
    return Row((*where, *when, *volumes), alarm=short > 0 or (room or 0) < 0, opens_group=not delivery.position)
