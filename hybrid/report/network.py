"""The plant's network, with each line as thick as what it carries."""

import math
from collections.abc import Iterator
from itertools import pairwise

from markupsafe import Markup

from hybrid.report.layering import Drawing, Edge, Point, lay_out
from hybrid.report.page import Json, chart, label
from hybrid.report.scene import Scene, arrowed, counted, hover, shortened
from hybrid.report.timeline import RED, key
from hybrid.schedule.transfer import runs_of

_KINDS = {"source": "#f8e3b0", "unit": "#ddd0ee", "mixer": "#e3e8ee", "tank": "#c5dcf3", "outlet": "#bfe3cc"}
_USED, _UNUSED = "#4d7fb3", "#b9c3ce"
_ROW_PIXELS = 40
_HALF_WIDTH = 0.3
_CURVE = [(step / 8, (1 - math.cos(math.pi * step / 8)) / 2) for step in range(9)]
_THICKEST = 6


def network(scene: Scene) -> Iterator[Markup]:
    case = scene.case
    groups = zip(_KINDS, (case.sources, case.units, case.mixers, case.tanks, case.outlets), strict=True)
    kinds = {name: kind for kind, nodes in groups for name in nodes}
    if not kinds:
        return
    drawing = lay_out(list(kinds), ((link.sender, link.to) for link in scene.plant.links))
    volumes = {link.name: sum(t.volume for t in scene.transfers[link.name]) for link in scene.plant.links}
    x, y = zip(*drawing.places.values(), *(p for route in drawing.routes.values() for p in route), strict=True)
    layout = {
        "height": round((max(y) - min(y) + 1.4) * _ROW_PIXELS) + 60,
        "margin": {"l": 0, "r": 0, "t": 30, "b": 30},
        "showlegend": False,
        "xaxis": {"visible": False, "range": [min(x) - 0.5, max(x) + 0.5]},
        "yaxis": {"visible": False, "range": [max(y) + 0.7, min(y) - 0.7]},
        "hoverdistance": 8,
    }
    yield key({**_KINDS, "line in use": _USED, "line not used": _UNUSED})
    yield chart([_nodes(scene, drawing, kinds, volumes), *_lines(scene, drawing, volumes)], layout)


def _nodes(scene: Scene, drawing: Drawing, kinds: dict[str, str], volumes: dict[str, float]) -> Json:
    def details(name: str) -> Iterator[str]:
        if tank := scene.case.tanks.get(name):
            yield f"{tank.product or 'any product'}, {scene.figure(tank.heel)} to {scene.volume(tank.capacity)}"
        for link in scene.plant.links:
            if name in (link.sender, link.to) and scene.transfers[link.name]:
                yield f"{arrowed(link.name)}: {scene.volume(volumes[link.name])}"
        if scene.faults[name]:
            yield counted(len(scene.faults[name]), "broken rule")

    return {
        "type": "bar",
        "name": "nodes",
        "orientation": "h",
        "base": [drawing.places[name][0] - _HALF_WIDTH for name in kinds],
        "x": [2 * _HALF_WIDTH] * len(kinds),
        "y": [drawing.places[name][1] for name in kinds],
        "offset": -0.32,
        "width": 0.64,
        "marker": {
            "color": [_KINDS[kind] for kind in kinds.values()],
            "line": {
                "color": [RED if scene.faults[name] else "#8793a0" for name in kinds],
                "width": [2.5 if scene.faults[name] else 0.8 for name in kinds],
            },
        },
        "text": [label(shortened(name)) for name in kinds],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"color": "#1c2733"},
        "hovertext": [hover(f"{name}: {kind}", details(name)) for name, kind in kinds.items()],
        "hoverinfo": "text",
    }


def _lines(scene: Scene, drawing: Drawing, volumes: dict[str, float]) -> Iterator[Json]:
    """One trace for each thickness and colour, and one for the arrows, which carry the details."""
    by_edge: dict[Edge, list[str]] = {}
    for link in scene.plant.links:
        by_edge.setdefault((link.sender, link.to), []).append(link.name)
    totals = {edge: sum(abs(volumes[line]) for line in lines) for edge, lines in by_edge.items()}
    largest = max(totals.values(), default=0.0) or 1.0
    styles: dict[tuple[int, str], list[Point | tuple[None, None]]] = {}
    arrows = []
    for edge, lines in by_edge.items():
        route = drawing.routes[edge]
        if len(route) > 1:
            ink = RED if any(scene.faults[line] for line in lines) else _USED if totals[edge] else _UNUSED
            points = list(_curve(route))
            width = math.ceil(_THICKEST * math.sqrt(totals[edge] / largest))
            styles.setdefault((width, ink), []).extend([*points, (None, None)])
            text = "<br>".join(_line_details(scene, line, volumes[line]) for line in lines)
            arrows.append((*points[4], "triangle-right" if route[1] > route[0] else "triangle-left", ink, text))
    for (width, ink), path in sorted(styles.items()):
        x, y = zip(*path, strict=True)
        style = {"color": ink, "width": width or 1, "dash": "solid" if width else "dot"}
        yield {"x": x, "y": y, "mode": "lines", "line": style, "opacity": 0.75, "hoverinfo": "skip"}
    if arrows:
        x, y, symbols, inks, texts = zip(*arrows, strict=True)
        marker = {"symbol": symbols, "color": inks, "size": 9, "line": {"color": "#fff", "width": 0.5}}
        yield {"x": x, "y": y, "mode": "markers", "marker": marker, "hovertext": texts, "hoverinfo": "text"}


def _line_details(scene: Scene, line: str, volume: float) -> str:
    runs = runs_of(scene.transfers[line])
    return hover(arrowed(line), [f"{scene.volume(volume)} in {counted(len(runs), 'run')}" if runs else "not used"])


def _curve(route: list[Point]) -> Iterator[Point]:
    """Level across each layer, and an S between one layer and the next."""
    for (x0, y0), (x1, y1) in pairwise(route):
        inset = math.copysign(_HALF_WIDTH, x1 - x0)
        for along, across in _CURVE:
            yield round(x0 + inset + along * (x1 - x0 - 2 * inset), 3), round(y0 + across * (y1 - y0), 3)
