"""What every chart over time has: the shared axis, shaded weekends, bars, and the marks of broken rules."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from cases.calendars import spans
from hybrid.report.page import Json, chart, joined, label
from hybrid.report.scene import Scene, arrowed, hover, shortened
from hybrid.schedule.verdict import BrokenRule

RED, GREY = "#d11f2d", "#5b6876"
_MS_PER_HOUR = 3_600_000
_MOST_READINGS = 250
# The same on every chart, so that one hour lies straight below itself all down the page.
_MARGIN = {"l": 176, "r": 64, "t": 40, "b": 8, "autoexpand": False}


class Bar(NamedTuple):
    """A box from one hour to another, between two heights."""

    start: float
    end: float
    low: float
    high: float
    hover: str = ""
    text: str = ""
    colour: str = ""


class Mark(NamedTuple):
    """A broken rule, and the heights between which it is drawn."""

    fault: BrokenRule
    low: float
    high: float


def time_chart(scene: Scene, data: Sequence[Json], height: float, **layout: object) -> Markup:
    """A chart whose plot is `height` pixels tall."""
    horizon = scene.plant.horizon
    weekends = [(a, b) for a, b in spans(["Sat-Sun 00:00-24:00"], scene.case.start, horizon) if b > 0 and a < horizon]
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    common = {
        "height": round(height) + _MARGIN["t"] + _MARGIN["b"],
        "margin": _MARGIN,
        "showlegend": False,
        "barmode": "overlay",
        "uniformtext": {"mode": "hide", "minsize": 10},
        "shapes": [
            {**shade, "x0": scene.stamp(a), "x1": scene.stamp(b), "fillcolor": "#5b687610"} for a, b in weekends
        ],
        "xaxis": {
            "type": "date",
            "range": [scene.stamp(0), scene.stamp(horizon)],
            "tick0": "2001-01-01",  # a Monday
            "side": "top",
            "ticks": "outside",
            "tickangle": 0,
            "tickcolor": "#b9c3ce",
            "tickfont": {"size": 11, "color": GREY},
            "gridcolor": "#d5dbe2",
            "hoverformat": "%a %-d %b %H:%M",
        },
    }
    return chart([trace for trace in data if trace["x"]], {**common, **layout}, on_time_axis=True)


def ticked_axis(low: float, high: float, ticks: Mapping[float, str], **more: object) -> Json:
    """A y axis that does not zoom, labelled only where `ticks` says."""
    axis = {"range": [low, high], "tickvals": list(ticks), "ticktext": list(ticks.values()), "fixedrange": True}
    return {**axis, "type": "linear", "zeroline": False, "showgrid": False, "ticklabelstandoff": 10, **more}


def row_name(name: str, height: float, note: str = "") -> Json:
    """A name in the left margin."""
    text = label(shortened(name)) + (f'<br><span style="font-size:10px;color:{GREY}">{label(note)}</span>' * bool(note))
    place = {"xref": "paper", "x": 0, "xanchor": "right", "xshift": -9, "y": height}
    return {**place, "text": text, "align": "right", "showarrow": False}


def bars(scene: Scene, name: str, boxes: Iterable[Bar], marker: Json, ink: str = "#fff") -> Json:
    shown = [bar for bar in boxes if scene.inside(bar.end) > scene.inside(bar.start)]
    return {
        "type": "bar",
        "name": name,
        "orientation": "h",
        "base": [scene.stamp(bar.start) for bar in shown],
        "x": [round((scene.inside(bar.end) - scene.inside(bar.start)) * _MS_PER_HOUR) for bar in shown],
        "y": [round((bar.low + bar.high) / 2, 4) for bar in shown],
        "width": [round(bar.high - bar.low, 4) for bar in shown],
        "marker": marker
        | ({"color": [b.colour or marker["color"] for b in shown]} if any(b.colour for b in shown) else {}),
        "text": [label(bar.text) for bar in shown],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"size": 10, "color": ink},
        "hovertext": [bar.hover for bar in shown],
        "hoverinfo": "text" if any(bar.hover for bar in shown) else "skip",
    }


def segments(scene: Scene, name: str, pieces: Iterable[tuple[float, float, float]], line: Json) -> Json:
    """Level lines, each given as its start, its end and its height."""
    points = [p for a, b, y in pieces for p in ((scene.stamp(a), y), (scene.stamp(b), y), (None, None))]
    x, y = [point[0] for point in points], [point[1] for point in points]
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip"}


def readings(
    scene: Scene, corners: Sequence[tuple[float, float]], also: Sequence[float] = ()
) -> tuple[list[float], list[float]]:
    """A curve's hours and values at each corner, and at whole hours between, so that there is one to hover over."""
    known, values = zip(*corners, strict=True)
    horizon = scene.plant.horizon
    hours = np.union1d([*known, *also], np.arange(0, horizon, math.ceil(horizon / _MOST_READINGS)))
    return hours.tolist(), np.interp(hours, known, values).tolist()


def fault_marks(scene: Scene, marks: Sequence[Mark]) -> list[Json]:
    """A red frame for as long as each rule is broken, and a cross that shows however short that is."""
    frames = (Bar(mark.fault.hour, mark.fault.end_hour, mark.low, mark.high) for mark in marks)
    together: dict[tuple[str, float], list[BrokenRule]] = {}
    for fault, low, high in marks:
        together.setdefault((scene.stamp(fault.hour), (low + high) / 2), []).append(fault)
    crosses = {
        "name": "broken rule",
        "x": [stamp for stamp, _ in together],
        "y": [height for _, height in together],
        "mode": "markers",
        "marker": {"symbol": "x", "size": 12, "color": RED, "line": {"color": "#fff", "width": 1}},
        "cliponaxis": False,
        "hovertext": [hover("Broken rule", _fault_lines(scene, faults)) for faults in together.values()],
        "hoverinfo": "text",
        "hoverlabel": {"bordercolor": RED},
    }
    return [bars(scene, "while broken", frames, {"color": f"{RED}22", "line": {"color": RED, "width": 1.5}}), crosses]


def _fault_lines(scene: Scene, faults: Iterable[BrokenRule]) -> Iterable[str]:
    for fault in faults:
        yield f"{fault.rule} {fault.name}: {arrowed(fault.equipment)}, {fault_time(scene, fault)}"
        yield fault.message


def fault_time(scene: Scene, fault: BrokenRule) -> str:
    return scene.during(scene.inside(fault.hour), scene.inside(fault.end_hour))


def key(colours: Mapping[str, str]) -> Markup:
    """A legend, from each name to its CSS background."""
    entry = Markup('<span><i style="background:{}"></i>{}</span>')
    return Markup('<div class="key">{}</div>').format(joined(entry.format(c, name) for name, c in colours.items()))
