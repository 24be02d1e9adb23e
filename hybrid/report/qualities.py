"""Each property that a spec limits: in the product's tanks, in what ships, and on lines with a spec of their own."""

import math
from collections.abc import Iterator, Mapping

from markupsafe import Markup

from cases.calendars import Span
from cases.model import Limits
from cases.plant import Link
from hybrid.report.page import Json, label, number
from hybrid.report.scene import Scene, arrowed, colour, hover
from hybrid.report.timeline import (
    GREY,
    RED,
    Bar,
    Mark,
    bars,
    fault_marks,
    key,
    readings,
    row_name,
    segments,
    time_chart,
)
from hybrid.schedule.handouts.margins import limits_at, stretches
from hybrid.schedule.trace import Quality
from hybrid.schedule.transfer import Run, runs_of
from hybrid.schedule.verdict import BrokenRule

_PLOT_PIXELS = 140
_SHIPPED, _ON_SPEC = "#1c2733", "#2a9d6f18"


def qualities(scene: Scene) -> Iterator[Markup]:
    case, trace = scene.case, scene.trace
    for product in case.products:
        if spec := case.products[product].spec:
            tanks = scene.serving(product)
            shipped = [s.run for s in trace.shipments if case.outlets[s.run.to].product == product]
            closing = [tank for tank, spans in tanks.items() if spans[-1][1] >= scene.plant.horizon]
            outlets = [name for name, outlet in case.outlets.items() if outlet.product == product]
            faults = [fault for name in outlets for fault in scene.faults[name] if fault.rule == "R12"]
            faults += [fault for name in closing for fault in scene.faults[name] if fault.rule == "R13"]
            yield from _group(scene, product, spec, tanks, shipped, faults)
    for links in _lines_with_one_spec(scene):
        carried = [run for link in links for run in runs_of(scene.transfers[link.name])]
        faults = [fault for link in links for fault in scene.faults[link.name] if fault.rule == "R12"]
        heading = f"{', '.join(link.port for link in links)} → {links[0].to}"
        tanks = {link.port: [(0.0, scene.plant.horizon)] for link in links if link.port in case.tanks}
        yield from _group(scene, heading, links[0].line.spec, tanks, carried, faults)


def _lines_with_one_spec(scene: Scene) -> list[list[Link]]:
    """Lines in use share their charts if they bring the same spec to the same node."""
    groups: dict[object, list[Link]] = {}
    for link in scene.plant.links:
        if link.line.spec and scene.transfers[link.name]:
            groups.setdefault((link.to, link.line.spec), []).append(link)
    return list(groups.values())


def _group(
    scene: Scene,
    heading: str,
    spec: Mapping[str, Limits],
    tanks: Mapping[str, list[Span]],
    runs: list[Run],
    faults: list[BrokenRule],
) -> Iterator[Markup]:
    yield Markup("<h3>{}</h3>").format(heading)
    yield key({**{tank: colour(i) for i, tank in enumerate(tanks)}, "as sent": _SHIPPED, "on spec": _ON_SPEC})
    parts = [
        scene.part_of(run, a, b) for run in runs for a, b in stretches(scene.plant, spec.values(), run.start, run.end)
    ]
    sent = [(part, scene.trace.carried(part)) for part in parts]
    for name, limits in spec.items():
        data = [_in_tank(scene, tank, tanks[tank], name, limits, colour(i)) for i, tank in enumerate(tanks)]
        data.append(_as_sent(scene, sent, name, limits))
        yield _chart(scene, name, limits, data, [fault for fault in faults if fault.unit == name])


def _in_tank(scene: Scene, tank: str, serves: list[Span], name: str, limits: Limits, ink: str) -> Json:
    corners = [(hour, quality.get(name, math.nan)) for hour, quality in scene.trace.qualities[tank]]
    hours, values = readings(scene, corners, [hour for span in serves for hour in span])
    values = [v if any(a <= hour <= b for a, b in serves) else math.nan for hour, v in zip(hours, values, strict=True)]
    heading = f"<b>{label(tank)}: {label(name)} %{{y:.5~g}}{label(scene.unit_after(name))}</b>"
    return {
        "name": label(tank),
        "x": [scene.stamp(hour) for hour in hours],
        "y": [None if math.isnan(value) else float(f"{value:.7g}") for value in values],
        "mode": "lines",
        "line": {"color": ink, "width": 1.6},
        "hovertemplate": f"{heading}<br>%{{x}}<br>spec {label(scene.spec(name, limits))}<extra></extra>",
    }


def _as_sent(scene: Scene, sent: list[tuple[Run, Quality]], name: str, limits: Limits) -> Json:
    points: list[tuple[str | None, float | None, str]] = []
    for run, quality in sent:
        if name in quality:
            start, end, value = scene.inside(run.start), scene.inside(run.end), quality[name]
            margin = _margin_text(value, *limits_at(scene.plant, limits, (start + end) / 2))
            details = [scene.during(start, end), scene.volume(run.volume), margin]
            text = hover(f"{arrowed(run.line)}: {scene.quality({name: value})}", details)
            points += [(scene.stamp(hour), value, text) for hour in (start, (start + end) / 2, end)]
            points.append((None, None, ""))
    x, y, texts = ([point[part] for point in points] for part in range(3))
    line = {"color": _SHIPPED, "width": 5}
    return {"name": "as sent", "x": x, "y": y, "mode": "lines", "line": line, "hovertext": texts, "hoverinfo": "text"}


def _margin_text(value: float, low: float | None, high: float | None) -> str:
    sides = (("min", low, 1), ("max", high, -1))
    margins = [(round(sign * (value - limit), 4), side, limit) for side, limit, sign in sides if limit is not None]
    return "; ".join(
        f"{number(abs(margin))} {'inside' if margin >= 0 else 'outside'} {side} {limit:g}"
        for margin, side, limit in margins
    )


def _chart(scene: Scene, name: str, limits: Limits, curves: list[Json], faults: list[BrokenRule]) -> Markup:
    plant = scene.plant
    steps = {span: limits_at(plant, limits, sum(span) / 2) for span in stretches(plant, [limits], 0.0, plant.horizon)}
    lines = [(*span, limit) for span, sides in steps.items() for limit in sides if limit is not None]
    bounds = [limit for *_, limit in lines]
    values = [*bounds, *(value for curve in curves for value in curve["y"] if value is not None)] or [0.0]
    room = 0.12 * max(max(values) - min(values), 0.01 * abs(values[0])) or 1.0
    low, high = min(values) - room, max(values) + room
    allowed = [Bar(*span, low if a is None else a, high if b is None else b) for span, (a, b) in steps.items()]
    data = [
        bars(scene, "on spec", allowed, {"color": _ON_SPEC}),
        segments(scene, "spec", lines, {"color": RED, "width": 1, "dash": "4px,3px"}),
        *curves,
        *fault_marks(scene, [Mark(fault, low, high) for fault in faults]),
    ]
    axis = {"range": [low, high], "side": "right", "fixedrange": True, "zeroline": False, "nticks": 6}
    axis |= {"tickfont": {"size": 10, "color": GREY}, "ticklabelstandoff": 6}
    names = [row_name(name, (low + high) / 2, scene.spec(name, limits))]
    return time_chart(scene, data, _PLOT_PIXELS, yaxis=axis, annotations=names, hoverdistance=40)
