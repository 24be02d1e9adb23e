"""The parts of schedule.xlsx that are printed for the shift: blend tickets, each day's list, and the tight spots."""

from cases.plant import Plant
from hybrid.schedule.files.sheets import Book, Sheet
from hybrid.schedule.handouts.listing import Row
from hybrid.schedule.handouts.pages import SIGN_OFF, ticket_page, tight_listings
from hybrid.schedule.handouts.shift_list import ShiftList
from hybrid.schedule.handouts.tickets import Ticket, tickets
from hybrid.schedule.verdict import Verdict

_ROWS_PER_PAGE = 60


def handouts(book: Book, plant: Plant, verdict: Verdict) -> None:
    blends = tickets(plant, verdict.trace)
    _shift_list(book, plant, ShiftList(plant, verdict, blends))
    _tickets(book, plant, blends)
    if listings := tight_listings(plant, verdict):
        sheet = Sheet(book, "Tight spots", f"Where {plant.case.name} is tight", "Worst first.", portrait=True)
        for listing in listings:
            if listing is not listings[0] and len(listing.rows) + sheet.row > _ROWS_PER_PAGE:
                sheet.page_break(sheet.row)
            sheet.listing(listing)


def _shift_list(book: Book, plant: Plant, shift_list: ShiftList) -> None:
    if not (days := shift_list.days()):
        return
    caption = "Each day prints on a page of its own, and opens with what is running, in grey."
    sheet = Sheet(book, "Shift list", f"Shift list for {plant.case.name}", caption)
    first, rows = sheet.row + 1, list[Row]()
    for day in days:
        if rows:
            sheet.page_break(first + len(rows))
        rows += [day.rows[0]._replace(opens_group=True), *day.rows[1:]]
    sheet.main_table(shift_list.columns, rows)
    sheet.worksheet.repeat_rows(0, first - 1)
    sheet.worksheet.set_margins(0.4, 0.4, 0.6, 0.6)


def _tickets(book: Book, plant: Plant, blends: list[Ticket]) -> None:
    if not blends:
        return
    caption = "A margin is the distance to the nearer limit of the spec; below 0 is off spec."
    sheet = Sheet(book, "Blend tickets", f"Blend tickets for {plant.case.name}", caption)
    sheet.worksheet.repeat_rows(0, sheet.row - 1)
    for ticket in blends:
        if ticket is not blends[0]:
            sheet.page_break(sheet.row)
        page = ticket_page(plant, ticket)
        sheet.title(page.title)
        for listing in page.tables:
            sheet.listing(listing)
        sheet.row += 2
        sheet.line(SIGN_OFF)
        sheet.row += 1
