"""What each outlet got, against its orders."""

from collections.abc import Iterator

from markupsafe import Markup

from hybrid.report.packing import packed
from hybrid.report.page import folded, table
from hybrid.report.scene import Scene, hover, shortened
from hybrid.report.timeline import GREY, Bar, Mark, bars, fault_marks, key, row_name, segments, ticked_axis, time_chart
from hybrid.schedule.tolerances import widest_tolerance
from hybrid.schedule.verdict import Delivery

_STRIP_PIXELS = 72
_FILLED = 0.8
_MET, _SHORT, _ORDERED, _MINIMUM = "#8fc7cf", "#f3b27a", "#eef1f5", "#1c2733"


def deliveries(scene: Scene) -> Iterator[Markup]:
    by_outlet: dict[str, list[Delivery]] = {}
    for delivery in scene.verdict.deliveries:
        by_outlet.setdefault(delivery.outlet, []).append(delivery)
    ordered = {outlet: found for outlet, found in by_outlet.items() if found[0].during}
    amounts = [f"{heading}, {scene.labels.volume}" for heading in ("Min", "Max", "Delivered", "Below min")]
    if ordered:
        yield key({"delivered": _MET, "below its min": _SHORT, "order's max": _ORDERED, "order's min": _MINIMUM})
        yield _chart(scene, ordered)
    if by_outlet:
        totals = (
            (outlet, len(found) if outlet in ordered else None, *_totals(scene, found))
            for outlet, found in by_outlet.items()
        )
        yield table(["Outlet", "Orders", *amounts], totals)
    if ordered:
        orders = (order for found in ordered.values() for order in found)
        rows = ((order.outlet, _order_text(order), *_totals(scene, [order])) for order in orders)
        yield folded("Every order", table(["Outlet", "Order", *amounts], rows))


def is_short(scene: Scene, delivery: Delivery) -> bool:
    return delivery.shortfall > widest_tolerance(scene.case.measures)


def _order_text(order: Delivery) -> str:
    return ", ".join(filter(None, (order.name, order.during)))


def _totals(scene: Scene, found: list[Delivery]) -> list[str | None]:
    delivered = scene.figure(sum(delivery.delivered for delivery in found))
    if not found[0].during:
        return [None, None, delivered, None]
    most = None if any(d.max is None for d in found) else scene.figure(sum(d.max or 0.0 for d in found))
    short = sum(d.shortfall for d in found if is_short(scene, d))
    return [scene.figure(sum(d.min for d in found)), most, delivered, scene.figure(short)]


def _chart(scene: Scene, ordered: dict[str, list[Delivery]]) -> Markup:
    """A box per order, as wide as its window and as tall as its max, filled to what was delivered.

    Where orders overlap, their outlet's strip is split into tiers on one scale."""
    boxes: list[Bar] = []
    filled: dict[bool, list[Bar]] = {False: [], True: []}
    ticks: dict[float, str] = {}
    minimums, names, marks = [], [], []
    floor = 1.0
    for outlet, orders in ordered.items():
        tallest = max(max(order.min, order.max or 0.0, order.delivered) for order in orders) or 1.0
        tiers = packed(orders, lambda order: (order.start, order.end))
        height = _FILLED if len(tiers) == 1 else 0.55 * _FILLED
        scale, ceiling = height / tallest, floor - 1 + _FILLED
        for number, tier in enumerate(tiers):
            floor = ceiling - height - number * (height + 0.05) if len(tiers) > 1 else floor - 1
            if number == 0:
                ticks |= {floor: "0", floor + height: scene.figure(tallest)}
            for order in tier:
                start, end, details = order.start, order.end, _details(scene, order)
                top = tallest if order.max is None else order.max
                boxes.append(Bar(start, end, floor, floor + top * scale, details, _amount_text(scene, order)))
                got = floor + max(order.delivered, 0.0) * scale
                filled[is_short(scene, order)].append(Bar(start, end, floor, got, details))
                if order.min:
                    minimums.append((start, end, floor + order.min * scale))
        names.append(row_name(outlet, (floor + ceiling) / 2, scene.volume(sum(o.delivered for o in orders))))
        marks += [Mark(fault, floor, ceiling) for fault in scene.faults[outlet] if fault.rule in ("R11", "R16")]
    data = [
        bars(scene, "ordered", (box._replace(text="") for box in boxes), {"color": _ORDERED}),
        bars(scene, "delivered", filled[False], {"color": _MET}),
        bars(scene, "short", filled[True], {"color": _SHORT}),
        bars(scene, "max", boxes, {"color": "#ffffff00", "line": {"color": GREY, "width": 0.7}}, _MINIMUM),
        segments(scene, "min", minimums, {"color": _MINIMUM, "width": 2}),
        *fault_marks(scene, marks),
    ]
    axis = ticked_axis(floor - 0.08, 0.92, ticks, side="right", tickfont={"size": 10, "color": GREY})
    return time_chart(scene, data, (1 - floor) * _STRIP_PIXELS, yaxis=axis, annotations=names)


def _amount_text(scene: Scene, order: Delivery) -> str:
    got = scene.figure(order.delivered)
    amount = got if order.max is None or scene.figure(order.max) == got else f"{got} of {scene.figure(order.max)}"
    return f"{shortened(order.name)}: {amount}" if order.name else amount


def _details(scene: Scene, order: Delivery) -> str:
    most = "no max" if order.max is None else f"max {scene.volume(order.max)}"
    lines = [scene.during(order.start, order.end), f"min {scene.volume(order.min)}, {most}"]
    if is_short(scene, order):
        lines.append(f"{scene.volume(order.shortfall)} below its min")
    who = ", ".join(filter(None, (order.outlet, order.name)))
    return hover(f"{who}: {scene.volume(order.delivered)} delivered", lines)
