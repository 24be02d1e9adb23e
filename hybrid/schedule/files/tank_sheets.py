"""The parts of schedule.xlsx about tanks: stocks, levels, batch recipes, and the quality of what ships."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime

import numpy as np

from cases.model import Limits
from cases.plant import Plant
from cases.quality_units import headed, unit_label
from hybrid.schedule.files.sheets import CLOCK, QUALITY, VOLUME, Book, Cell, Column, Row, Sheet
from hybrid.schedule.tolerances import quality_tolerance, widest_tolerance
from hybrid.schedule.trace import Quality, Trace

Spec = Mapping[str, Limits]
_GIVEAWAY = "Giveaway is the distance to the nearest limit of the spec; below 0 is off spec."
_TANKS_PER_CHART, _ROWS_PER_CHART = 8, 17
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
        cells = name, tank.product, volumes[0], volumes[-1], min(volumes), max(volumes), tank.heel, tank.capacity
        rows.append(Row(cells, alarm=min(volumes) < tank.heel - slack or max(volumes) > tank.capacity + slack))
    sheet.table([Column("Tank"), Column("Product"), *(Column(title, VOLUME) for title in titles)], rows)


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
    sheet = Sheet(book, "Tank trends", f"Tank trends ({plant.labels.volume})", f"Drawn from the sheet {table.name}.")
    by_product: dict[str, list[int]] = {}
    for place, tank in enumerate(case.tanks.values(), 1):
        by_product.setdefault(tank.product or "no product", []).append(place)
    days_per_tick = math.ceil((case.end - case.start).days / 10) if (case.end - case.start).days > 2 else 0.25
    for product, places in by_product.items():
        for first in range(0, len(places), _TANKS_PER_CHART):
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
    specs = [plant.product(batch.tank).spec for batch in trace.batches]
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
    for batch, spec in zip(trace.batches, specs, strict=True):
        recipe = [("in the tank before", batch.opening), *sorted(batch.recipe.items(), key=lambda part: -part[1])]
        total = sum(volume for _, volume in recipe)
        times = [plant.clock(hour) if hour < math.inf else "never" for hour in (batch.start, batch.end, batch.release)]
        facts = [plant.case.tanks[batch.tank].product, *times]
        made = [batch.closing, *_quality_cells(names, spec, batch.quality, [batch.quality])]
        for place, (origin, volume) in enumerate(recipe):
            before, after = ([None] * len(facts), [None] * len(made)) if place else (facts, made)
            cells = batch.tank, *before, origin, volume, volume / total if total > 0 else None, *after
            rows.append(Row(cells, opens_group=not place))
    Sheet(book, "Batches", "Batch recipes", caption).main_table(columns, rows)


def shipments(book: Book, plant: Plant, trace: Trace) -> None:
    if not trace.shipments:
        return
    caption = f"Each run into an outlet, with its average quality, and its giveaway at the worst moment. {_GIVEAWAY}"
    specs = [_tightest(plant.specs_on(plant.link[shipment.run.line])) for shipment in trace.shipments]
    names = _properties([shipment.quality for shipment in trace.shipments], specs)
    columns = [Column("Outlet"), Column("Supplied by"), Column("Begins", CLOCK), Column("Ends", CLOCK)]
    rows = []
    for shipment, spec in zip(trace.shipments, specs, strict=True):
        run, extremes = shipment.run, [shipment.lowest, shipment.highest]
        facts = run.to, run.from_, plant.clock(run.start), plant.clock(run.end), run.volume
        off_spec = any(_misses(quality[name], spec[name]) for quality in extremes for name in spec if name in quality)
        rows.append(Row((*facts, *_quality_cells(names, spec, shipment.quality, extremes)), alarm=off_spec))
    columns += [Column(f"Shipped ({plant.labels.volume})", VOLUME), *_quality_columns(plant, names)]
    Sheet(book, "Shipments", "Shipments", caption).main_table(columns, rows)


def _misses(value: float, limits: Limits) -> bool:
    low, high = limits.min, limits.max
    under = low is not None and low - value > quality_tolerance(low, high)
    return under or (high is not None and value - high > quality_tolerance(high, low))


def _tightest(specs: list[Spec]) -> Spec:
    def limits(name: str) -> Limits:
        stated = [spec[name] for spec in specs if name in spec]
        lows, highs = [s.min for s in stated if s.min is not None], [s.max for s in stated if s.max is not None]
        return Limits(min=max(lows, default=None), max=min(highs, default=None))

    return {name: limits(name) for spec in specs for name in spec}


def _properties(qualities: Iterable[Quality], specs: list[Spec]) -> dict[str, bool]:
    """Each known property, and whether any spec limits it."""
    return {name: any(name in spec for spec in specs) for name in dict.fromkeys(n for q in qualities for n in q)}


def _quality_columns(plant: Plant, names: dict[str, bool]) -> list[Column]:
    return [
        Column(headed(title, unit_label(plant.case, name)), QUALITY)
        for name, limited in names.items()
        for title in ([name, f"{name} giveaway"] if limited else [name])
    ]


def _quality_cells(names: dict[str, bool], spec: Spec, quality: Quality, extremes: list[Quality]) -> list[Cell]:
    cells: list[Cell] = []
    for name, limited in names.items():
        cells += [quality.get(name), _giveaway(name, spec, extremes)] if limited else [quality.get(name)]
    return cells


def _giveaway(name: str, spec: Spec, qualities: list[Quality]) -> float | None:
    limits = spec.get(name, Limits())
    values = [quality[name] for quality in qualities if name in quality]
    margins = [value - limits.min for value in values if limits.min is not None]
    margins += [limits.max - value for value in values if limits.max is not None]
    return round(min(margins), 5) if margins else None
