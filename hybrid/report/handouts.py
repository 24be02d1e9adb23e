"""The blend tickets, each day's list and the tight spots. A ticket or a day prints on a page of its own."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

from markupsafe import Markup

from hybrid.report.page import Figure, joined, table
from hybrid.report.scene import Scene, counted
from hybrid.schedule.handouts.listing import COUNT, FINE, HOURS, VOLUME, Cell, Column, Listing
from hybrid.schedule.handouts.pages import SIGN_OFF, ticket_page, tight_listings
from hybrid.schedule.handouts.shift_list import ShiftList
from hybrid.schedule.handouts.tickets import Ticket

_PRINT = Markup('<button data-print="{}">{}</button>')
_SHEET = Markup(
    '<details class="sheet"><summary><b>{title}</b> <small>{gist}</small></summary>'
    '<div class="head">{case}{button}</div>{body}</details>'
)


def tight_spots(scene: Scene) -> Iterator[Markup]:
    if listings := tight_listings(scene.plant, scene.verdict):
        yield _PRINT.format("section", "Print")
    yield from (_listing(scene, each) for each in listings)


def blend_tickets(scene: Scene, tickets: list[Ticket]) -> Iterator[Markup]:
    if tickets:
        yield _PRINT.format("section", "Print all tickets")
    for ticket in tickets:
        page = ticket_page(scene.plant, ticket)
        body = [*(_listing(scene, each) for each in page.tables), Markup('<p class="sign">{}</p>').format(SIGN_OFF)]
        blend = ticket.blend
        when = scene.during(scene.inside(blend.start), scene.inside(blend.end))
        yield _sheet(scene, page.title, f"{scene.volume(blend.volume)}, {when}", body)


def shift_lists(scene: Scene, tickets: list[Ticket]) -> Iterator[Markup]:
    if days := ShiftList(scene.plant, scene.verdict, tickets).days():
        yield _PRINT.format("section", "Print all days")
    for day in days:
        rows = [row._replace(cells=[f"{row.cells[0]:%H:%M}", *row.cells[1:]]) for row in day.rows]
        gist = counted(sum(not row.muted for row in rows), "action")
        # The header repeats, so a second page still says which day it is.
        columns = [Column(day.title.rpartition(" ")[0]), *day.columns[1:]]
        yield _sheet(scene, day.title, gist, [_listing(scene, Listing("", "", columns, rows))])


def _sheet(scene: Scene, title: str, gist: str, body: Iterable[Markup]) -> Markup:
    warning = Markup() if scene.verdict.valid else Markup(' <span class="bad">NOT VALID: do not run</span>')
    case = Markup("<small>{}</small>{}").format(scene.case.name, warning)
    return _SHEET.format(title=title, gist=gist, case=case, button=_PRINT.format("details", "Print"), body=joined(body))


def _listing(scene: Scene, listing: Listing) -> Markup:
    forms = [column.form for column in listing.columns]
    rows = ([_shown(scene, cell, form) for cell, form in zip(row.cells, forms, strict=True)] for row in listing.rows)
    looks = ["bad" if row.alarm else "muted" if row.muted else "" for row in listing.rows]
    heading = Markup("<h3>{} <small>{}</small></h3>").format(listing.title, listing.caption)
    shown = table([column.title for column in listing.columns], rows, looks)
    return heading * bool(listing.title or listing.caption) + shown


def _shown(scene: Scene, cell: Cell, form: str) -> str | float | None:
    if isinstance(cell, datetime):
        return Markup("<time>{}</time>").format(scene.when(scene.plant.hour(cell)))
    if cell is None or isinstance(cell, str) or form == COUNT:
        return cell
    if form == VOLUME:
        return scene.figure(cell)
    if form == FINE:
        return Figure(re.sub("0{1,3}$", "", f"{cell:z.6f}"))
    return Figure(f"{cell:z.2f}" if form == HOURS else f"{cell:z.{form.count('0') - 1}%}")
