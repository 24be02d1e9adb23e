"""Each tank's level between its heel and its capacity."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from hybrid.report.page import Json, label
from hybrid.report.scene import NO_PRODUCT, Scene
from hybrid.report.timeline import GREY, Mark, fault_marks, readings, row_name, segments, ticked_axis, time_chart

_STRIP_PIXELS = 62
_FILLED = 0.78
"""The share of a strip that the plot takes; the rest keeps it from the next."""


def levels(scene: Scene) -> Iterator[Markup]:
    for product, tanks in scene.tanks_by_product().items():
        if tanks:
            stock = _stock_text(scene, product, tanks)
            yield Markup("<h3>{} <small>{}</small></h3>").format(product or NO_PRODUCT, stock)
            yield _chart(scene, tanks, scene.colour_of(product))


def _stock_text(scene: Scene, product: str | None, tanks: list[str]) -> str:
    opening, closing = (sum(scene.trace.levels[tank][end][1] for tank in tanks) for end in (0, -1))
    wanted = scene.case.products[product].final_stock if product else 0
    change = f"stock {scene.figure(opening)} → {scene.volume(closing)}"
    return f"{change}, final stock at least {scene.figure(wanted)}" if wanted else change


def _chart(scene: Scene, tanks: list[str], colour: str) -> Markup:
    """The tanks share one y axis, each scaled into a strip of its own: that draws much faster than an axis each."""
    data: list[Json] = []
    ticks: dict[float, str] = {}
    names, marks, unit = [], [], scene.labels.volume
    for row, name in enumerate(tanks):
        tank = scene.case.tanks[name]
        hours, volumes = readings(scene, scene.trace.levels[name])
        extent = [min(0.0, *volumes), max(tank.capacity, *volumes)]
        strip = [-row, _FILLED - row]
        empty, heel, full = np.interp([0.0, tank.heel, tank.capacity], extent, strip).tolist()
        ticks |= {heel: scene.figure(tank.heel), full: scene.figure(tank.capacity)}
        data.append(segments(scene, "empty", [(0, scene.plant.horizon, empty)], {"width": 0}))
        limits = f"heel {scene.figure(tank.heel)}, capacity {scene.figure(tank.capacity)}"
        data.append(
            {
                "name": label(name),
                "x": [scene.stamp(hour) for hour in hours],
                "y": np.interp(volumes, extent, strip).round(4).tolist(),
                "customdata": [scene.figure(volume) for volume in volumes],
                "hovertemplate": f"<b>{label(name)}: %{{customdata}} {unit}</b><br>%{{x}}<br>{limits}<extra></extra>",
                "mode": "lines",
                "line": {"color": colour, "width": 1.8},
                "fill": "tonexty",
                "fillcolor": f"{colour}30",
            }
        )
        names.append(row_name(name, _FILLED / 2 - row))
        marks += [Mark(f, *strip) for f in scene.faults[name] if f.rule in ("R8", "R13") and f.unit == unit]
    limit_lines = [(0.0, scene.plant.horizon, height) for height in ticks]
    data += [segments(scene, "limits", limit_lines, {"color": GREY, "width": 1, "dash": "4px,3px"})]
    axis = ticked_axis(0.92 - len(tanks), 0.92, ticks, side="right", tickfont={"size": 10, "color": GREY})
    data += fault_marks(scene, marks)
    return time_chart(scene, data, len(tanks) * _STRIP_PIXELS, yaxis=axis, annotations=names, hoverdistance=40)
