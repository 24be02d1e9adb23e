"""The Gantt charts: tanks and outlets by product, berths and other equipment, the process, and every line."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from markupsafe import Markup

from cases import calendars
from hybrid.report.berths import equipment_lane, nodes_of, ship_lane, waiting_lanes
from hybrid.report.changes import CHANGED, EARLIER, changed_spells
from hybrid.report.duties import duty_lane
from hybrid.report.lanes import Spell, lab_lane, line_lane, outlet_lane, process_lane, tank_lane
from hybrid.report.page import Json, folded, joined, label
from hybrid.report.scene import NO_PRODUCT, SWING_TANKS, Scene, shortened
from hybrid.report.timeline import GREY, RED, Bar, Mark, bars, fault_marks, key, segments, ticked_axis, time_chart
from hybrid.schedule.replan import Replan
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.verdict import BrokenRule, Call

_ROW_PIXELS = 22
_HALF = 0.42
"""Half the height of a bar, in rows."""


class Look(NamedTuple):
    """A state's colour, the colour of text on it, and the part of the row that it takes."""

    colour: str
    ink: str = "#fff"
    low: float = -_HALF
    high: float = _HALF
    hatched: bool = False
    framed: bool = False


# In drawing order.
_LOOKS = {
    "window": Look("#e3e8ee"),
    "receiving": Look("#2b74bd"),
    "settling": Look("#f6d98a"),
    "waiting for the lab": Look("#ddd0ee"),
    "in the lab": Look("#9a74c9"),
    "released": Look("#d9efdf"),
    "sending": Look("#1b7f4f"),
    "delivering": Look("#146b78"),
    "in use": Look("#b4c9df", "#1c2733"),
    "waiting": Look("#f6e7c1", "#1c2733"),
    "unloading": Look("#2b74bd"),
    "loading": Look("#146b78"),
    "service": Look(GREY, low=-0.34, high=0.46),
    "mode": Look(GREY, low=-0.34, high=0.46),
    "changeover": Look("#8a5cc2", hatched=True),
    "past its due": Look("#f07f13", low=0.3, high=0.55),
    "peak hours": Look("#f07f13", low=0.3, high=0.55),
    "pinned": Look("#1c2733", low=0.3, high=0.55),
    "outage": Look("#3b4652", hatched=True),
    "closed": Look("#8793a0", hatched=True),
    EARLIER: Look("#d4148f", low=-0.56, high=-0.2, hatched=True),
    CHANGED: Look("#d4148f", low=-0.47, high=0.47, framed=True),
}
_OVER_THE_ROW = ("outage", EARLIER, CHANGED)


class Row(NamedTuple):
    name: str
    spells: list[Spell]
    faults: list[BrokenRule]


def gantt(scene: Scene, replan: Replan | None = None) -> Markup:
    case, changed = scene.case, changed_spells(scene, replan)

    def rows_of(lane: Callable[[Scene, str], Iterator[Spell]], nodes: Iterable[str]) -> Iterator[Row]:
        for name in nodes:
            yield Row(name, [*lane(scene, name), *changed[name]], scene.faults[name])
            if name in scene.swing_tanks or (name in case.units and case.units[name].modes):
                yield Row("↳ service" if name in case.tanks else "↳ mode", list(duty_lane(scene, name)), [])

    storage: dict[str, list[Row]] = {}
    for product, tanks in scene.tanks_by_product().items():
        outlets = [name for name, outlet in case.outlets.items() if outlet.product == product]
        storage.setdefault(product or NO_PRODUCT, []).extend(
            [*rows_of(tank_lane, tanks), *rows_of(outlet_lane, outlets)]
        )
    storage.setdefault(SWING_TANKS, []).extend(rows_of(tank_lane, scene.swing_tanks))
    if case.lab is not None:
        storage.setdefault("", []).append(Row("lab hours", list(lab_lane(scene)), []))
    process = {
        kind: list(rows_of(process_lane, nodes))
        for kind, nodes in (("units", case.units), ("mixers", case.mixers), ("sources", case.sources))
    }
    blocks = [_chart(scene, storage)]
    if berths := _berths(scene):
        blocks.append(Markup("<h3>Berths and shared equipment <small>a bar per turn, and who waits</small></h3>"))
        blocks.append(_chart(scene, berths))
    if any(process.values()):
        blocks.append(Markup("<h3>Units, mixers and sources <small>a bar per lineup, with its mean rate</small></h3>"))
        blocks.append(_chart(scene, process))
    return joined([*blocks, folded("Every line", _chart(scene, _lines_by_port(scene, changed)))])


def _berths(scene: Scene) -> dict[str, list[Row]]:
    """A group for each piece of equipment, and then for each node whose ships need none."""
    groups: dict[str, list[Row]] = {}
    ships, equipped = scene.verdict.ships, set[str]()
    for name in scene.case.equipment:
        nodes = nodes_of(scene, name)
        equipped |= nodes
        turns = Row("turns", list(equipment_lane(scene, name)), scene.faults[name])
        groups[name] = [turns, *_waiting_rows(scene, [ship for ship in ships if ship.node in nodes])]
    for node in dict.fromkeys(ship.node for ship in ships if ship.node not in equipped):
        own = [ship for ship in ships if ship.node == node]
        groups.setdefault(node, []).extend([Row("ships", list(ship_lane(scene, own)), []), *_waiting_rows(scene, own)])
    return groups


def _waiting_rows(scene: Scene, ships: list[Call]) -> list[Row]:
    return [Row("" if place else "waiting", lane, []) for place, lane in enumerate(waiting_lanes(scene, ships))]


def _lines_by_port(scene: Scene, changed: Mapping[str, list[Spell]]) -> dict[str, list[Row]]:
    return {
        port: [Row(f"→ {k.to}", [*line_lane(scene, k), *changed[k.name]], scene.faults[k.name]) for k in links]
        for port, links in scene.plant.out_of.items()
    }


def _chart(scene: Scene, groups: Mapping[str, list[Row]]) -> Markup:
    boxes: dict[str, list[Bar]] = {state: [] for state in _LOOKS}
    ticks: dict[float, str] = {}
    marks: list[Mark] = []
    dividers: list[tuple[float, float, float]] = []
    y = 0.0
    for heading, rows in groups.items():
        if not rows:
            continue
        dividers.append((0, scene.plant.horizon, y - 0.6))
        y -= 1.0 if heading else 0.2
        if heading:
            ticks[y - 0.1] = f"<b>{label(shortened(heading))}</b>"
        for row in rows:
            y -= 1
            ticks[y] = label(shortened(row.name))
            marks += [Mark(fault, y - 0.48, y + 0.48) for fault in row.faults]
            for state, bar in _placed(row.spells, y):
                boxes[state].append(bar)
    data = [bars(scene, state, boxes[state], _marker(look), look.ink) for state, look in _LOOKS.items()]
    data += [segments(scene, "divider", dividers, {"color": "#b9c3ce", "width": 1}), *fault_marks(scene, marks)]
    legend = {
        state: _swatch(look) for state, look in _LOOKS.items() if boxes[state] and state not in ("service", "mode")
    }
    if marks:
        legend["broken rule"] = RED
    axis = ticked_axis(y - 0.6, -0.55, ticks)
    return key(legend) + time_chart(scene, data, (0.1 - y) * _ROW_PIXELS, yaxis=axis, hoverdistance=8)


def _placed(spells: list[Spell], y: float) -> Iterator[tuple[str, Bar]]:
    """A tank that sends before it is released, as a running tank does, gets half the row for each."""
    sending = [spell for spell in spells if spell.state == "sending"]
    held = [spell for spell in spells if spell.state not in ("sending", "released", *_OVER_THE_ROW)]
    shared = any(min(a.end, b.end) - max(a.start, b.start) > TIME for a in sending for b in held)
    in_front = [s for s in spells if s.state in ("delivering", "outage") or (s.state == "sending" and not shared)]
    covered = calendars.joined((spell.start, spell.end) for spell in in_front)
    for spell in spells:
        look = _LOOKS[spell.state]
        low, high = look.low, look.high
        if shared and spell.state not in _OVER_THE_ROW:
            low, high = (low, 0.0) if spell.state == "sending" else (0.0, high)
        for span in _uncovered(spell, covered if spell.state in ("window", "released") else []):
            yield spell.state, Bar(*span, y + low, y + high, spell.hover, "" if shared else spell.text, spell.colour)


def _uncovered(spell: Spell, covered: list[calendars.Span]) -> Iterator[calendars.Span]:
    """The parts of a spell that show. Where bars overlap, hovering might pick the hidden one."""
    start = spell.start
    for begins, ends in covered:
        if begins < spell.end and ends > start:
            yield start, begins
            start = ends
    yield start, spell.end


def _marker(look: Look) -> Json:
    if look.framed:
        return {"color": "#ffffff00", "line": {"color": look.colour, "width": 2.5}}
    if look.hatched:
        pattern = {"shape": "/", "size": 6, "solidity": 0.35, "fgcolor": look.colour, "bgcolor": "#ffffff66"}
        return {"color": look.colour, "pattern": pattern, "line": {"color": look.colour, "width": 1}}
    return {"color": look.colour, "line": {"color": "#fff", "width": 0.4}}


def _swatch(look: Look) -> str:
    if look.framed:
        return f"none;border:2px solid {look.colour}"
    return f"repeating-linear-gradient(135deg,{look.colour} 0 2px,#fff 2px 5px)" if look.hatched else look.colour
