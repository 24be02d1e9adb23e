"""Each tank's level between its heel and its capacity, and each stock that has a safe range."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from cases.model import Safe
from hybrid.report.page import Json, label
from hybrid.report.scene import NO_PRODUCT, SWING_TANKS, Scene, hover
from hybrid.report.timeline import (
    GREY,
    Bar,
    Mark,
    bars,
    fault_marks,
    key,
    readings,
    row_name,
    segments,
    ticked_axis,
    time_chart,
)
from hybrid.schedule.safe_stock import Holder, safe_stocks
from hybrid.schedule.tolerances import TIME

_STRIP_PIXELS = 62
_FILLED = 0.78
"""The share of a strip that the plot takes; the rest keeps it from the next."""
_SAFE, _CHARGED = "#1c2733", "#f5c51840"


class Stock(NamedTuple):
    """A tank's level, or that of a product's tanks together, with the limits that are drawn."""

    kind: Holder
    name: str
    corners: Sequence[tuple[float, float]]
    limits: dict[str, float]
    safe: Safe | None


def levels(scene: Scene) -> Iterator[Markup]:
    case = scene.case
    if safe_stocks(case):
        yield key({"safe stock": _SAFE, "a day that pays for leaving it": _CHARGED})
    for product, tanks in scene.tanks_by_product().items():
        stocks = [_in_tank(scene, tank) for tank in tanks]
        whole = _of_product(scene, product) if product else None
        if whole and (whole.safe or any(product in case.tanks[tank].products for tank in scene.swing_tanks)):
            stocks.append(whole)
        if stocks:
            text = _stock_text(
                scene, [whole] if whole else stocks, case.products[product].final_stock if product else 0
            )
            yield Markup("<h3>{} <small>{}</small></h3>").format(product or NO_PRODUCT, text)
            yield _chart(scene, stocks, scene.colour_of(product))
    if scene.swing_tanks:
        yield Markup("<h3>{} <small>each counts towards the product that it serves</small></h3>").format(SWING_TANKS)
        yield _chart(scene, [_in_tank(scene, tank) for tank in scene.swing_tanks], scene.colour_of(None))


def _in_tank(scene: Scene, name: str) -> Stock:
    tank = scene.case.tanks[name]
    return Stock("tank", name, scene.trace.levels[name], {"heel": tank.heel, "capacity": tank.capacity}, tank.safe)


def _of_product(scene: Scene, product: str) -> Stock:
    """It jumps where a swing tank joins or leaves."""
    serving, levels, horizon = scene.serving(product), scene.trace.levels, scene.plant.horizon
    changes = {hour for spans in serving.values() for span in spans for hour in span if TIME < hour < horizon}
    bends = {hour for tank in serving for hour, _ in levels[tank]}
    hours = np.array(sorted({0.0, horizon, *bends, *changes, *(hour - TIME for hour in changes)}))
    total = np.zeros(len(hours))
    for tank, spans in serving.items():
        inside = hours.clip(0.0, horizon - TIME / 2)
        serves = np.any([(start <= inside) & (inside < end) for start, end in spans], axis=0)
        total += serves * np.interp(hours, *np.transpose(levels[tank]))
    corners = list(zip(hours.tolist(), total.tolist(), strict=True))
    return Stock("product", product, corners, {}, scene.case.products[product].safe)


def _stock_text(scene: Scene, stocks: list[Stock], wanted: float) -> str:
    opening, closing = (sum(stock.corners[end][1] for stock in stocks) for end in (0, -1))
    change = f"stock {scene.figure(opening)} → {scene.volume(closing)}"
    return f"{change}, final stock at least {scene.figure(wanted)}" if wanted else change


def _chart(scene: Scene, stocks: list[Stock], colour: str) -> Markup:
    """The stocks share one y axis, each scaled into a strip of its own: that draws much faster than an axis each."""
    data: list[Json] = []
    ticks: dict[float, str] = {}
    lines: dict[bool, list[tuple[float, float, float]]] = {False: [], True: []}
    names, marks, charged, unit = [], [], list[Bar](), scene.labels.volume
    for row, stock in enumerate(stocks):
        name = stock.name if stock.kind == "tank" else f"all {stock.name}"
        hours, volumes = readings(scene, stock.corners)
        safe = _safe_limits(stock.safe)
        limits = stock.limits | safe
        extent, strip = [min(0.0, *volumes), max([*limits.values(), *volumes])], [-row, _FILLED - row]
        for side, limit in limits.items():
            lines[side in safe].append((0.0, scene.plant.horizon, float(np.interp(limit, extent, strip))))
        # A tank's safe limits are named at the left, as they may lie too near its heel or capacity for a tick.
        ticked = stock.limits.values() or (0.0, extent[1])
        ticks |= {float(np.interp(limit, extent, strip)): scene.figure(limit) for limit in ticked}
        empty = float(np.interp(0.0, extent, strip))
        data.append(segments(scene, "empty", [(0, scene.plant.horizon, empty)], {"width": 0}))
        told = _limits_text(scene, limits)
        data.append(
            {
                "name": label(name),
                "x": [scene.stamp(hour) for hour in hours],
                "y": np.interp(volumes, extent, strip).round(4).tolist(),
                "customdata": [scene.figure(volume) for volume in volumes],
                "hovertemplate": f"<b>{label(name)}: %{{customdata}} {unit}</b><br>%{{x}}<br>{told}<extra></extra>",
                "mode": "lines",
                "line": {"color": colour, "width": 1.8},
                "fill": "tonexty",
                "fillcolor": f"{colour}30",
            }
        )
        names.append(row_name(name, _FILLED / 2 - row, _limits_text(scene, safe).replace(", safe", ",")))
        charged += _charged_days(scene, stock, *strip)
        if stock.kind == "tank":
            marks += [Mark(f, *strip) for f in scene.faults[name] if f.rule in ("R8", "R13") and f.unit == unit]
    data += [
        bars(scene, "charged", charged, {"color": _CHARGED}),
        segments(scene, "limits", lines[False], {"color": GREY, "width": 1, "dash": "4px,3px"}),
        segments(scene, "safe stock", lines[True], {"color": _SAFE, "width": 1.2}),
        *fault_marks(scene, marks),
    ]
    axis = ticked_axis(0.92 - len(stocks), 0.92, ticks, side="right", tickfont={"size": 10, "color": GREY})
    return time_chart(scene, data, len(stocks) * _STRIP_PIXELS, yaxis=axis, annotations=names, hoverdistance=40)


def _safe_limits(safe: Safe | None) -> dict[str, float]:
    sides = (("safe min", safe.min), ("safe max", safe.max)) if safe else ()
    return {side: limit for side, limit in sides if limit is not None}


def _limits_text(scene: Scene, limits: dict[str, float]) -> str:
    return ", ".join(f"{side} {scene.figure(limit)}" for side, limit in limits.items())


def _charged_days(scene: Scene, stock: Stock, low: float, high: float) -> Iterator[Bar]:
    for day in scene.trace.safe_stock_charges:
        if (day.kind, day.name) == (stock.kind, stock.name):
            sides = (day.below, "below its safe min"), (day.above, "above its safe max")
            lines = [scene.during(day.start, day.end), *(f"{scene.volume(by)} {side}" for by, side in sides if by)]
            yield Bar(day.start, day.end, low, high, hover(f"{stock.name}: costs {scene.money(day.cost)}", lines))
