"""The parts of schedule.xlsx about tanks: stocks, levels, batch recipes, and the quality of what ships."""

import math
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from cases.plant import Plant
from cases.quality_units import headed, unit_label
from hybrid.schedule.files.sheets import Book, Sheet
from hybrid.schedule.handouts.listing import CLOCK, COUNT, MONEY, QUALITY, VOLUME, Cell, Column, Row
from hybrid.schedule.handouts.margins import Margin, Spec, least_room, margins_at, margins_of
from hybrid.schedule.safe_stock import safe_stocks
from hybrid.schedule.tolerances import TIME, widest_tolerance
from hybrid.schedule.trace import Quality, Trace

_GIVEAWAY = "Giveaway is the distance to the nearest limit of the spec; below 0 is off spec."
_TANKS_PER_CHART, _ROWS_PER_CHART, _CHARTS_PER_PAGE = 8, 17, 4
_MOST_LEVELS = 10_000
"""Beyond this many cells, a tank has a figure only where its own level bends."""


def stocks(sheet: Sheet, plant: Plant, trace: Trace) -> None:
    case, slack = plant.case, widest_tolerance(plant.case.measures)
    if not case.tanks:
        return
    sheet.heading(f"Stocks ({plant.labels.volume})")
    titles = "Opening", "Closing", "Lowest", "Highest", "Heel", "Capacity"
    rows = []
    for name, tank in case.tanks.items():
        volumes = [volume for _, volume in trace.levels[name]]
        product = " then ".join(spell.name or "" for spell in trace.services.get(name, ())) or tank.product
        cells = name, product, volumes[0], volumes[-1], min(volumes), max(volumes), tank.heel, tank.capacity
        rows.append(Row(cells, alarm=min(volumes) < tank.heel - slack or max(volumes) > tank.capacity + slack))
    sheet.table([Column("Tank"), Column("Product"), *(Column(title, VOLUME) for title in titles)], rows)


def safe_stock_charges(sheet: Sheet, plant: Plant, trace: Trace) -> None:
    rows = []
    for kind, name, safe in safe_stocks(plant.case):
        days = [day for day in trace.safe_stock_charges if (day.kind, day.name) == (kind, name)]
        worst = max((day.below for day in days), default=0.0), max((day.above for day in days), default=0.0)
        rows.append(Row((name, kind, safe.min, safe.max, *worst, len(days), sum(day.cost for day in days))))
    if rows:
        sheet.heading(f"Safe stocks ({plant.labels.volume})")
        amounts = (Column(title, VOLUME) for title in ("Safe min", "Safe max", "Most below", "Most above"))
        charges = Column("Days outside", COUNT), Column(f"Cost ({plant.labels.money})", MONEY)
        sheet.table([Column("Stock"), Column("Kind"), *amounts, *charges], rows)


def levels(book: Book, plant: Plant, trace: Trace) -> None:
    tanks = list(plant.case.tanks)
    if not tanks:
        return
    hours = sorted({hour for corners in trace.levels.values() for hour, _ in corners})
    sparse = len(hours) * len(tanks) > _MOST_LEVELS
    caption = f"Levels move in a straight line from one {'figure' if sparse else 'row'} to the next."
    sheet = Sheet(book, "Tank levels", f"Tank levels ({plant.labels.volume})", caption)
    clocks = [plant.clock(hour) for hour in hours]
    filled = [] if sparse else [np.interp(hours, *np.transpose(trace.levels[tank])).tolist() for tank in tanks]
    rows = (
        Row(cells, opens_group=cells[0].date() != before.date())
        for cells, before in zip(zip(clocks, *filled, strict=True), [datetime.min, *clocks], strict=False)
    )
    header = sheet.row
    sheet.main_table([Column("Time", CLOCK), *(Column(tank, VOLUME) for tank in tanks)], rows)
    if sparse:
        row_of = {hour: row for row, hour in enumerate(hours, header + 1)}
        for place, tank in enumerate(tanks, 1):
            sheet.scatter(place, VOLUME, {row_of[hour]: volume for hour, volume in trace.levels[tank]})
    sheet.worksheet.freeze_panes(header + 1, 1)
    _trends(book, plant, sheet, header, sparse)


def _trends(book: Book, plant: Plant, table: Sheet, header: int, sparse: bool) -> None:
    """A chart of levels per product, drawn from the table whose header is in row `header`."""
    case = plant.case
    sheet = Sheet(
        book,
        "Tank trends",
        f"Tank trends ({plant.labels.volume})",
        f"Drawn from the sheet {table.name}.",
        portrait=True,
    )
    by_product: dict[str, list[int]] = {}
    for place, tank in enumerate(case.tanks.values(), 1):
        by_product.setdefault("swing tanks" if tank.products else tank.product or "no product", []).append(place)
    days_per_tick = math.ceil((case.end - case.start).days / 10) if (case.end - case.start).days > 2 else 0.25
    for product, places in by_product.items():
        for first in range(0, len(places), _TANKS_PER_CHART):
            if sheet.row > _ROWS_PER_CHART and not sheet.row // (_ROWS_PER_CHART + 1) % _CHARTS_PER_PAGE:
                sheet.page_break(sheet.row)
            sheet.line(product, bold=True)
            chart = book.workbook.add_chart({"type": "scatter", "subtype": "straight"})
            for place in places[first : first + _TANKS_PER_CHART]:
                times, volumes = ([table.name, header + 1, column, table.row - 1, column] for column in (0, place))
                name = [table.name, header, place]
                series = {"name": name, "categories": times, "values": volumes, "line": {"width": 1.75}}
                # A chart otherwise holds a copy of every cell, which only a previewer needs.
                chart.add_series(series | ({"categories_data": [], "values_data": []} if sparse else {}))
            chart.show_blanks_as("span")
            grid = {"major_gridlines": {"visible": True, "line": {"color": "#E1E5EA"}}}
            span = {"min": case.start, "max": case.end, "major_unit": days_per_tick}
            chart.set_x_axis({"num_format": "ddd dd hh:mm", "date_axis": True, **span, **grid})
            chart.set_y_axis({"num_format": "#,##0", **grid})
            chart.set_title({"none": True})
            chart.set_size({"width": 1100, "height": 20 * (_ROWS_PER_CHART - 1)})
            sheet.worksheet.insert_chart(sheet.row, 0, chart)
            sheet.row += _ROWS_PER_CHART


def batches(book: Book, plant: Plant, trace: Trace) -> None:
    if not trace.batches:
        return
    caption = (
        f"A row for each part of each receipt into a tank, with the tank's quality as the receipt ends. {_GIVEAWAY}"
    )
    products = [trace.product_at(batch.tank, batch.end - TIME) for batch in trace.batches]
    specs = [plant.case.products[product].spec if product else {} for product in products]
    names = _properties([batch.quality for batch in trace.batches], specs)
    columns = [Column("Tank"), Column("Product"), Column("Receipt begins", CLOCK), Column("Receipt ends", CLOCK)]
    columns += [
        Column("Released", CLOCK),
        Column("Recipe"),
        Column(f"Part ({plant.labels.volume})", VOLUME),
        Column("Share", "0.0%"),
    ]
    columns += [Column(f"Closing level ({plant.labels.volume})", VOLUME), *_quality_columns(plant, names)]
    rows = []
    for batch, product, spec in zip(trace.batches, products, specs, strict=True):
        recipe = [("in the tank before", batch.opening), *sorted(batch.recipe.items(), key=lambda part: -part[1])]
        total = sum(volume for _, volume in recipe)
        times = [plant.clock(hour) if hour < math.inf else "never" for hour in (batch.start, batch.end, batch.release)]
        facts = [product, *times]
        margins = list(margins_at(plant, [spec], batch.quality, min(batch.end, plant.horizon)))
        made = [batch.closing, *_quality_cells(names, batch.quality, margins)]
        for place, (origin, volume) in enumerate(recipe):
            before, after = ([None] * len(facts), [None] * len(made)) if place else (facts, made)
            cells = batch.tank, *before, origin, volume, volume / total if total > 0 else None, *after
            rows.append(Row(cells, opens_group=not place))
    Sheet(book, "Batches", "Batch recipes", caption).main_table(columns, rows)


def shipments(book: Book, plant: Plant, trace: Trace) -> None:
    if not trace.shipments:
        return
    caption = f"Each run into an outlet, with its average quality, and its giveaway at the worst moment. {_GIVEAWAY}"
    specs = [plant.specs_on(plant.link[shipment.run.line]) for shipment in trace.shipments]
    names = _properties([shipment.quality for shipment in trace.shipments], [each for own in specs for each in own])
    columns = [Column("Outlet"), Column("Supplied by"), Column("Begins", CLOCK), Column("Ends", CLOCK)]
    rows = []
    for shipment, own in zip(trace.shipments, specs, strict=True):
        run, margins = shipment.run, margins_of(plant, trace, own, shipment.run)
        facts = run.to, run.from_, plant.clock(run.start), plant.clock(run.end), run.volume
        off_spec = any(margin.room < 0 for margin in margins)
        rows.append(Row((*facts, *_quality_cells(names, shipment.quality, margins)), alarm=off_spec))
    columns += [Column(f"Shipped ({plant.labels.volume})", VOLUME), *_quality_columns(plant, names)]
    Sheet(book, "Shipments", "Shipments", caption).main_table(columns, rows)


def _properties(qualities: Iterable[Quality], specs: list[Spec]) -> dict[str, bool]:
    """Each known property, and whether any spec limits it."""
    return {name: any(name in spec for spec in specs) for name in dict.fromkeys(n for q in qualities for n in q)}


def _quality_columns(plant: Plant, names: dict[str, bool]) -> list[Column]:
    return [
        Column(headed(title, unit_label(plant.case, name)), QUALITY)
        for name, limited in names.items()
        for title in ([name, f"{name} giveaway"] if limited else [name])
    ]


def _quality_cells(names: dict[str, bool], quality: Quality, margins: list[Margin]) -> list[Cell]:
    cells: list[Cell] = []
    for name, limited in names.items():
        cells += [quality.get(name), least_room(margins, name)] if limited else [quality.get(name)]
    return cells
