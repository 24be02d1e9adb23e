"""The top of the report: whether the schedule is valid, its main figures, and the rules that it breaks."""

from collections.abc import Iterable, Iterator

from markupsafe import Markup

from hybrid.gap import relative_gap
from hybrid.report.deliveries import is_short
from hybrid.report.page import joined, table
from hybrid.report.scene import Scene, arrowed, counted
from hybrid.report.timeline import fault_time
from hybrid.schedule.tolerances import TIME

_HOURS_AROUND = 4


def header(scene: Scene, status: str | None) -> Markup:
    case, valid = scene.case, scene.verdict.valid
    facts = [" to ".join(f"{moment:%a} {moment.day} {moment:%b %Y %H:%M}" for moment in (case.start, case.end))]
    facts += [f"search status: {status}"] * bool(status)
    return Markup('<header><h1>{}</h1><p>{}</p><span class="badge {}">{}</span></header>').format(
        case.name, " · ".join(facts), *(("valid", "Valid schedule") if valid else ("broken", "NOT VALID"))
    )


def broken_rules(scene: Scene) -> Markup:
    broken = scene.verdict.broken
    if not broken:
        return Markup()
    rows = (
        (
            f"{f.rule} {f.name}",
            arrowed(f.equipment),
            fault_time(scene, f),
            f.message,
            show_button(scene, f.hour, f.end_hour),
        )
        for f in broken
    )
    return Markup('<section id="broken" class="alert"><h2>Do not run this schedule: {}</h2>{}</section>').format(
        counted(len(broken), "broken rule"), table(["Rule", "Equipment", "When", "What", ""], rows)
    )


def show_button(scene: Scene, start: float, end: float) -> Markup:
    """It zooms the charts to these hours."""
    start, end = sorted((scene.inside(start), scene.inside(end)))
    button = Markup('<button data-from="{}" data-to="{}">Show</button>')
    return button.format(start - _HOURS_AROUND, end + _HOURS_AROUND)


def tiles(scene: Scene, bound: float | None) -> Markup:
    tile = Markup('<div class="tile"><small>{}</small><b>{}</b><small>{}</small></div>')
    return Markup('<div class="tiles">{}</div>').format(joined(tile.format(*t) for t in _figures(scene, bound)))


def _figures(scene: Scene, bound: float | None) -> Iterator[tuple[str, str, str]]:
    verdict = scene.verdict
    yield "Profit", scene.money(verdict.profit), "every rule is kept" if verdict.valid else "earned by breaking rules"
    if bound is not None and verdict.valid:
        yield "Gap", f"{relative_gap(verdict.profit, bound):.2%}", f"no schedule earns over {scene.money(bound)}"
    delivered = sum(delivery.delivered for delivery in verdict.deliveries)
    yield (
        "Delivered",
        scene.volume(delivered),
        "to " + counted(len({s.run.to for s in scene.trace.shipments}), "outlet"),
    )
    if orders := [delivery for delivery in verdict.deliveries if delivery.during]:
        short = sum(is_short(scene, order) for order in orders)
        full = sum(order.max is not None and order.delivered >= 0.999 * order.max for order in orders)
        yield "Orders below their min", f"{short} of {len(orders)}", f"{full} filled to their max"
    if ships := verdict.ships:
        late = sum((ship.late or 0.0) > TIME for ship in ships)
        yield "Ships late", f"{late} of {len(ships)}", f"demurrage {scene.money(-verdict.parts['demurrage'])}"
    yield "Runs", f"{len(verdict.runs):,}", f"transitions cost {scene.money(-verdict.parts['transitions'])}"


def note_lines(notes: Iterable[str]) -> Markup:
    lines = joined(Markup("<p>{}</p>").format(note) for note in notes)
    return lines and Markup('<div class="notes">{}</div>').format(lines)
