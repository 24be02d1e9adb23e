"""The tickets and the tight spots as tables to print."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cases.plant import Plant
from cases.quality_units import headed, unit_label
from hybrid.schedule.handouts import tight_spots
from hybrid.schedule.handouts.actions import is_under_way
from hybrid.schedule.handouts.listing import (
    DAY_AND_TIME,
    FINE,
    HOURS,
    SHARE,
    VOLUME,
    Column,
    Listing,
    Row,
    amount_column,
    moment,
    rate_column,
)
from hybrid.schedule.handouts.tickets import Expected, Ticket
from hybrid.schedule.verdict import Verdict
from hybrid.words import minute

SIGN_OFF = "    ".join(f"{what} {'_' * 16}" for what in ("Lined up by", "Checked by", "Sample no."))


class TicketPage(NamedTuple):
    title: str
    tables: list[Listing]


def ticket_page(plant: Plant, ticket: Ticket) -> TicketPage:
    title = f"Blend {ticket.number}: {f'{ticket.blend.product} to' if ticket.blend.product else 'to'} {ticket.blend.to}"
    tables = _facts(plant, ticket), _draws(plant, ticket), _qualities(plant, ticket)
    return TicketPage(title, [table for table in tables if table.rows])


def _flow_columns(plant: Plant) -> list[Column]:
    return [Column("Start", DAY_AND_TIME), Column("End", DAY_AND_TIME), amount_column(plant), rate_column(plant)]


def _facts(plant: Plant, ticket: Ticket) -> Listing:
    columns = [Column("Blender"), Column("To"), *_flow_columns(plant)]
    if ticket.levels:
        columns += [Column(f"Tank {when} ({plant.labels.volume})", VOLUME) for when in ("before", "after")]
    flow = (
        moment(plant, ticket.blend.start),
        moment(plant, ticket.blend.end),
        ticket.blend.volume,
        ticket.rate * plant.labels.rate_hours,
    )
    note = "This blend is already under way. The ticket is for the rest of it." * is_under_way(plant, ticket.blend)
    return Listing("", note, columns, [Row((ticket.blend.mixer, ticket.blend.to, *flow, *(ticket.levels or ())))])


def _draws(plant: Plant, ticket: Ticket) -> Listing:
    blend, rows = ticket.blend, []
    columns = [Column("Component"), Column("From"), *_flow_columns(plant), Column("Share", "0.00%")]
    if ticket.one_recipe and len(blend.feeds) > len(blend.shares):
        columns.append(Column("Component's share", "0.00%"))
    for feed in blend.feeds:
        flow = moment(plant, feed.start), moment(plant, feed.end), feed.volume, feed.rate * plant.labels.rate_hours
        rows.append(Row((feed.component, feed.port, *flow, feed.share, blend.shares[feed.component])[: len(columns)]))
    varies = "The recipe changes on the way. These are means; the shift list has each change."
    return Listing("Recipe", "" if ticket.one_recipe else varies, columns, rows)


def _qualities(plant: Plant, ticket: Ticket) -> Listing:
    shown = {"Spec min": "min", "Spec max": "max", "As blended": "blended", "Worst margin": "margin"}
    if any(each.margin_asked is not None for each in ticket.qualities):
        shown["Margin asked"] = "margin_asked"
    if ticket.levels:
        shown |= {"In the tank after": "in_tank", "Tank's margin": "tank_margin"}

    def row(each: Expected) -> Row:
        figures = _rounded([getattr(each, key) for key in shown.values()])
        is_off_spec = ((each.tank_margin if ticket.levels else each.margin) or 0.0) < 0
        return Row((headed(each.name, unit_label(plant.case, each.name)), *figures), alarm=is_off_spec)

    columns = [Column("Property"), *(Column(title, FINE) for title in shown)]
    return Listing("Expected qualities", "", columns, [row(each) for each in ticket.qualities])


def _rounded(figures: Sequence[float | None]) -> list[float | None]:
    """To three decimals, or more for a property as small as sulfur in per cent."""
    size = max((abs(figure) for figure in figures if figure), default=1.0)
    decimals = min(max(3, 3 - math.floor(math.log10(size))), 6)
    return [None if figure is None else round(figure, decimals) for figure in figures]


def tight_listings(plant: Plant, verdict: Verdict) -> list[Listing]:
    listings = _tanks(plant, verdict), _specs(plant, verdict), _windows(plant, verdict)
    return [listing for listing in listings if listing.rows]


def _tanks(plant: Plant, verdict: Verdict) -> Listing:
    columns = [Column("Tank"), Column("Near its"), Column("When", DAY_AND_TIME)]
    columns += [Column(f"{title} ({plant.labels.volume})", VOLUME) for title in ("Room", "Level", "Limit")]
    rows = [
        Row((r.tank, r.side, moment(plant, r.hour), r.room, r.level, r.limit, r.share), alarm=r.room < 0)
        for r in tight_spots.tank_rooms(plant, verdict)
    ]
    caption = "The nearest that each comes to its capacity as it fills, and to its heel as it empties."
    return Listing("Least room in each tank", caption, [*columns, Column("Share of tank", SHARE)], rows)


def _specs(plant: Plant, verdict: Verdict) -> Listing:
    def rows() -> Iterator[Row]:
        for room in tight_spots.spec_rooms(plant, verdict):
            margin = room.margin
            name = f"{headed(margin.name, unit_label(plant.case, margin.name))} {margin.side}"
            figures = _rounded((margin.room, margin.value, margin.limit))
            yield Row((room.spec, name, moment(plant, margin.hour), *figures, room.where), alarm=margin.room < 0)

    columns = [Column("Spec of"), Column("Property"), Column("When", DAY_AND_TIME)]
    columns += [*(Column(title, FINE) for title in ("Margin", "Value", "Limit")), Column("Where")]
    caption = "Of all that is sent, and of the tanks at the end. In order of the margin as a share of its limit."
    return Listing("Least margin on each spec", caption, columns, list(rows()))


def _windows(plant: Plant, verdict: Verdict) -> Listing:
    columns = [
        Column("At"),
        Column("Order or cargo"),
        Column("Last flow ends", DAY_AND_TIME),
        Column("Spare (h)", HOURS),
    ]
    columns += [Column("Limit"), Column("When", DAY_AND_TIME), Column(f"Above min ({plant.labels.volume})", VOLUME)]
    rows = []
    for each in tight_spots.spare_times(plant, verdict):
        times = moment(plant, each.end), each.hours, each.side, minute(plant, each.limit)
        rows.append(Row((each.node, each.name, *times, each.above_min), alarm=each.hours < 0))
    caption = "The open hours that are left after an order's last transfer, and the hours until a ship is due."
    return Listing("Least spare time at each window", caption, columns, rows)
