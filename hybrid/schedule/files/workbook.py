"""Writes schedule.xlsx: the summary, operations, orders and ships, and puts the other sheets in order."""

import io
import math
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

from xlsxwriter import Workbook

from cases.model import Case
from cases.plant import Plant
from hybrid.gap import relative_gap
from hybrid.schedule.files import shift_sheets, tank_sheets
from hybrid.schedule.files.csv_file import NOT_VALID
from hybrid.schedule.files.sheets import Book, Sheet
from hybrid.schedule.handouts.actions import is_under_way
from hybrid.schedule.handouts.listing import (
    CLOCK,
    COUNT,
    HOURS,
    IN_FULL,
    MONEY,
    QUALITY,
    SHARE,
    VOLUME,
    Cell,
    Column,
    Row,
    amount_column,
    amount_word,
    rate_column,
)
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.naming import transfer_names
from hybrid.schedule.replan import Replan, replan_lines
from hybrid.schedule.replay import replay
from hybrid.schedule.service import booking_names
from hybrid.schedule.tolerances import LEAST_VOLUME, TIME, cubic_metre, widest_tolerance
from hybrid.schedule.verdict import Call, Delivery, Verdict

OPERATIONS = "Operations"
_FINE_VOLUME = "#,##0.000"
_SHOWN_IF_ANY = ("demurrage", "changeovers", "premiums")


def write_workbook(
    case: Case,
    schedule: Schedule,
    path: str | PathLike[str],
    *,
    status: str | None = None,
    bound: float | None = None,
    notes: Iterable[str] = (),
    verdict: Verdict | None = None,
    replan: Replan | None = None,
) -> None:
    """Writes the workbook. If the schedule breaks rules, every sheet says so and one lists them.

    A `verdict` on the schedule saves replaying it."""
    plant = Plant(case)
    verdict = verdict or replay(plant, schedule)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        warning = None if verdict.valid else f"{NOT_VALID}. They are listed on the sheet Broken rules."
        book = Book(workbook, warning, VOLUME if cubic_metre(case.measures) >= 1 else _FINE_VOLUME)
        _summary(book, plant, verdict, status, bound, list(notes), replan)
        if not verdict.valid:
            _broken_rules(book, verdict)
        _operations(book, plant, schedule, verdict)
        shift_sheets.handouts(book, plant, verdict)
        tank_sheets.levels(book, plant, verdict.trace)
        tank_sheets.batches(book, plant, verdict.trace)
        tank_sheets.shipments(book, plant, verdict.trace)
        _orders(book, plant, verdict)
        if verdict.ships:
            _ships(book, plant, verdict)
    Path(path).write_bytes(content.getvalue())


def _summary(
    book: Book,
    plant: Plant,
    verdict: Verdict,
    status: str | None,
    bound: float | None,
    notes: list[str],
    replan: Replan | None,
) -> None:
    case, labels = plant.case, plant.labels
    caption = f"Amounts in {labels.volume}, rates in {labels.rate}, money in {labels.money}, times in plant time."
    sheet = Sheet(book, "Summary", f"Schedule for {case.name}", caption)
    if replan:
        for line in replan_lines(case, replan):
            sheet.line(line)
        sheet.row += 1
    sheet.pair("Horizon begins", case.start, CLOCK)
    sheet.pair("Horizon ends", case.end, CLOCK)
    sheet.pair("Rules", "all met" if verdict.valid else f"{len(verdict.broken)} broken")
    if status is not None:
        sheet.pair("Status", str(status))
    sheet.pair("Runs", len(verdict.runs), COUNT)
    sheet.heading("Profit by part")
    for part, value in verdict.parts.items():
        if value or part not in _SHOWN_IF_ANY:
            sheet.pair(part.replace("_", " ").capitalize(), value, MONEY)
    sheet.pair("Profit", verdict.profit, MONEY, bold=True)
    if bound is not None and verdict.valid:
        sheet.pair("Bound on any schedule", bound, MONEY)
        sheet.pair("Gap", relative_gap(verdict.profit, bound), "0.00%")
    tank_sheets.stocks(sheet, plant, verdict.trace)
    tank_sheets.safe_stock_charges(sheet, plant, verdict.trace)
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
    caption = "To test a plan of your own, edit, add or delete rows and run hybrid check. Grey columns need no edits."
    columns = [
        Column("Start", CLOCK),
        Column("End", CLOCK),
        Column("From"),
        Column("To"),
        amount_column(plant),
        *(Column(key.capitalize()) for key in transfer_names(plant.case)),
    ]
    derived = [
        rate_column(plant),
        Column("Hours", HOURS),
        Column("Action"),
        Column("Afterwards"),
        # Saved as CSV, a sheet keeps only the digits that it shows.
        Column("Start hour", IN_FULL),
        Column("End hour", IN_FULL),
        Column(f"Full {amount_word(plant.case.measures).lower()} ({plant.labels.volume})", IN_FULL),
    ]
    columns += [column._replace(derived=True) for column in derived]
    Sheet(book, OPERATIONS, "Operations", caption).main_table(columns, _operation_rows(plant, schedule, verdict))


def _operation_rows(plant: Plant, schedule: Schedule, verdict: Verdict) -> Iterator[Row]:
    starts, ends = {(run.line, run.start) for run in verdict.runs}, {(run.line, run.end) for run in verdict.runs}
    named, latest, day = list(transfer_names(plant.case)), dict[str, Transfer](), None
    for transfer in sorted(schedule.transfers, key=lambda t: (t.start, t.line)):
        start, end, hours = plant.clock(transfer.start), plant.clock(transfer.end), transfer.end - transfer.start
        if (transfer.line, transfer.start) in starts:
            action = "Carry on" if is_under_way(plant, transfer) else "Line up"
        else:
            action = _change(plant, latest.get(transfer.line, transfer), transfer)
        stops = (transfer.line, transfer.end) in ends and transfer.end < plant.horizon - TIME
        stated: list[Cell] = [start, end, transfer.from_, transfer.to, transfer.volume]
        stated += [getattr(transfer, key) for key in named]
        rate = _rate(transfer) * plant.labels.rate_hours
        in_full = transfer.start, transfer.end, transfer.volume
        afterwards = "Stop at its end" if stops else None
        yield Row([*stated, rate, hours, action, afterwards, *in_full], opens_group=start.date() != day)
        latest[transfer.line], day = transfer, start.date()


def _rate(transfer: Transfer) -> float:
    return transfer.rate if transfer.end != transfer.start else 0.0


def _change(plant: Plant, before: Transfer, transfer: Transfer) -> str:
    """What to do between two transfers of one run."""
    if transfer.cargo != before.cargo:
        return "Next cargo"
    if transfer.order != before.order:
        return "Next order"
    is_steady = abs(_rate(transfer) - _rate(before)) < LEAST_VOLUME * cubic_metre(plant.case.measures)
    return "Carry on" if is_steady else "Change rate"


def _orders(book: Book, plant: Plant, verdict: Verdict) -> None:
    sheet = Sheet(
        book, "Orders", "Orders and deliveries", "An outlet without orders has one row, for the whole horizon."
    )
    named = "order" in booking_names(plant.case)
    columns = [Column("Outlet"), *[Column("Order")] * named, Column("Product")]
    columns += [Column("Opens", CLOCK), Column("Closes", CLOCK)]
    columns += [
        Column(f"{title} ({plant.labels.volume})", VOLUME)
        for title in ("Min", "Max", "Delivered", "Short of min", "Room to max")
    ]
    rows = (_order_row(plant, delivery, named) for delivery in verdict.deliveries)
    sheet.main_table([*columns, Column("Share of max", SHARE)], rows)


def _order_row(plant: Plant, delivery: Delivery, named: bool) -> Row:
    most, delivered = delivery.max, delivery.delivered
    digits = round(-math.log10(widest_tolerance(plant.case.measures)))
    room = None if most is None else round(most - delivered, digits)
    short = round(delivery.shortfall, digits)
    where = delivery.outlet, *[delivery.name] * named, plant.case.outlets[delivery.outlet].product
    when = plant.clock(delivery.start), plant.clock(delivery.end)
    volumes = delivery.min or None, most, delivered, short or None, room, delivered / most if most else None
    return Row((*where, *when, *volumes), alarm=short > 0 or (room or 0) < 0, opens_group=not delivery.position)


def _ships(book: Book, plant: Plant, verdict: Verdict) -> None:
    sheet = Sheet(book, "Ships", "Ships", "In order of arrival. A ship with no start is not served in this horizon.")
    columns = [Column("Ship"), Column("Kind"), Column("At")]
    columns += [Column(title, CLOCK) for title in ("Arrival", "Due", "Start", "End")]
    columns += [amount_column(plant), Column("Wait (h)", HOURS), Column("Late (h)", HOURS)]
    columns.append(Column(f"Demurrage ({plant.labels.money})", MONEY))
    sheet.main_table(columns, (_ship_row(plant, call) for call in verdict.ships))


def _ship_row(plant: Plant, call: Call) -> Row:
    times = (None if hour is None else plant.clock(hour) for hour in (call.arrives, call.due, call.start, call.end))
    return Row((call.name, call.kind, call.node, *times, call.volume, call.wait, call.late, call.demurrage))
