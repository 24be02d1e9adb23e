"""The crudes that each unit runs, and its yields, for units whose yields can change."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from cases.model import Unit
from hybrid.report.page import label
from hybrid.report.scene import Scene, colour, hover
from hybrid.report.timeline import GREY, Bar, bars, key, row_name, ticked_axis, time_chart
from hybrid.schedule.handouts.rates import rates_between
from hybrid.schedule.tolerances import TIME

_PLOT_PIXELS = 130
_LEAST_SHOWN, _LEAST_LABELLED = 0.0005, 0.1


class Stretch(NamedTuple):
    """Hours in which a unit's feed divides in one way, among crudes or among outputs."""

    start: float
    end: float
    fed: float
    shares: Mapping[str, float]
    notes: Mapping[str, str]


def yields(scene: Scene) -> Iterator[Markup]:
    for name, unit in scene.case.units.items():
        if unit.assays and (slates := scene.trace.slates[name]):
            crudes = [Stretch(s.start, s.end, s.volume, s.crudes, {}) for s in slates]
            cuts = [
                Stretch(s.start, s.end, s.volume, s.yields, {k: scene.quality(q) for k, q in s.qualities.items()})
                for s in slates
            ]
            yield from _stacked(scene, name, "crude slate", list(unit.assays), crudes)
            yield from _stacked(scene, name, "yields", list(unit.outputs), cuts)
        elif _yields_change(unit) and (stretches := list(_as_run(scene, name))):
            yield from _stacked(scene, name, "yields", list(unit.outputs), stretches)


def _yields_change(unit: Unit) -> bool:
    return bool(unit.modes) or any(o.yield_by_feed or isinstance(o.yield_, tuple) for o in unit.outputs.values())


def _as_run(scene: Scene, unit: str) -> Iterator[Stretch]:
    plant, outputs = scene.plant, list(scene.case.units[unit].outputs)
    groups = [plant.into[unit], *(plant.out_of[f"{unit}.{output}"] for output in outputs)]
    transfers = [[t for link in links for t in scene.transfers[link.name]] for links in groups]
    edges, rates = rates_between(transfers, 0.0, plant.horizon)
    hours = np.diff(edges)

    def shares(slot: int) -> list[float]:
        return list((rates[1:, slot] / rates[0, slot]).round(4).tolist()) if rates[0, slot] > 0 else []

    for alike, group in groupby(np.flatnonzero(hours > TIME).tolist(), shares):
        if alike:
            slots = list(group)
            span, fed = (float(edges[slots[0]]), float(edges[slots[-1] + 1])), float(rates[0, slots] @ hours[slots])
            yield Stretch(*span, fed, dict(zip(outputs, alike, strict=True)), {})


def _stacked(scene: Scene, unit: str, title: str, names: list[str], stretches: list[Stretch]) -> Iterator[Markup]:
    boxes: dict[str, list[Bar]] = {name: [] for name in names}
    top = 1.0
    for each in stretches:
        low = 0.0
        for name in names:
            if (share := each.shares.get(name, 0.0)) >= _LEAST_SHOWN:
                amount = f"{scene.volume(share * each.fed)} of {scene.volume(each.fed)} fed"
                details = hover(
                    f"{name}: {share:.1%}", [scene.lasting(each.start, each.end), amount, each.notes.get(name, "")]
                )
                boxes[name].append(
                    Bar(each.start, each.end, low, low + share, details, f"{share:.0%}" * (share >= _LEAST_LABELLED))
                )
                low += share
        top = max(top, low)
    fed = sum(each.fed for each in stretches)
    totals = {name: sum(each.fed * each.shares.get(name, 0.0) for each in stretches) for name in names if boxes[name]}
    yield Markup("<h3>{}: {} <small>of {} fed</small></h3>").format(unit, title, scene.volume(fed))
    yield key(
        {
            f"{n}: {scene.volume(total)}, {total / (fed or 1.0):.1%}": colour(names.index(n))
            for n, total in totals.items()
        }
    )
    data = [
        bars(scene, label(name), boxes[name], {"color": colour(place), "line": {"color": "#fff", "width": 0.4}})
        for place, name in enumerate(names)
    ]
    axis = ticked_axis(
        0.0, top, {0.0: "0", 0.5: "50%", 1.0: "100%"}, side="right", tickfont={"size": 10, "color": GREY}
    )
    yield time_chart(scene, data, _PLOT_PIXELS, yaxis=axis, annotations=[row_name(unit, top / 2, title)])
