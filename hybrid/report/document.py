"""Puts the report together."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from markupsafe import Markup

from cases.atomic import write_bytes
from cases.model import Case
from cases.natives import native
from hybrid.amounts import money_heading
from hybrid.report.changes import changes, replan_warnings
from hybrid.report.deliveries import deliveries
from hybrid.report.gantt import gantt
from hybrid.report.handouts import blend_tickets, shift_lists, tight_spots
from hybrid.report.levels import levels
from hybrid.report.money import History, profit_by_part, search_progress
from hybrid.report.network import network
from hybrid.report.page import joined, page, section
from hybrid.report.qualities import qualities
from hybrid.report.quotas import quotas
from hybrid.report.scene import Scene
from hybrid.report.ships import ships
from hybrid.report.summary import broken_rules, header, note_lines, tiles
from hybrid.report.yields import yields
from hybrid.schedule.handouts.tickets import tickets
from hybrid.schedule.model import Schedule
from hybrid.schedule.replan import Replan

_ZOOMS = {"8 h": 8, "Day": 24, "3 days": 72, "Week": 168}
_HINT = Markup(
    '<p class="hint">Figures are {}. Hover for details. Drag to zoom every chart; double-click to zoom out.</p>'
)


def write_report(
    case: Case,
    schedule: Schedule,
    path: str | PathLike[str],
    *,
    bound: float | None = None,
    history: History = (),
    bound_history: History = (),
    status: str | None = None,
    notes: Iterable[str] = (),
    replan: Replan | None = None,
) -> None:
    """Replays a schedule, valid or not, and writes what happens as one HTML file that works offline.

    `bound`, `history`, `bound_history`, `status` and `replan` are those of a solve's result. `notes` are lines of
    plain text."""
    gains, bounds = ([(native(seconds), native(value)) for seconds, value in each] for each in (history, bound_history))
    content = report_page(Scene(case, schedule), native(bound), gains, bounds, status, notes, replan)
    write_bytes(Path(path), content)


def report_page(
    scene: Scene,
    bound: float | None,
    history: History,
    bound_history: History,
    status: str | None,
    notes: Iterable[str],
    replan: Replan | None = None,
) -> bytes:
    volume, measures = scene.labels.volume, scene.case.measures
    blends = tickets(scene.plant, scene.trace)
    sections = {
        "Gantt": section("gantt", "Tanks and outlets", _HINT.format(volume), gantt(scene, replan)),
        "Ships": section("ships", "Ships", ships(scene)),
        "Levels": section("levels", f"Levels between heel and capacity, {volume}", *levels(scene)),
        "Qualities": section("qualities", "Qualities against their specs", *qualities(scene)),
        "Yields": section("yields", "Crude slates and yields", *yields(scene)),
        "Deliveries": section("deliveries", f"Deliveries against orders, {volume}", *deliveries(scene)),
        "Quotas": section("quotas", "Quotas", quotas(scene)),
        "Profit": Markup('<div class="pair">{}{}</div>').format(
            section("profit", money_heading("Profit by part", measures), profit_by_part(scene.verdict.parts, volume)),
            section(
                "search",
                money_heading("The search against the bound", measures),
                search_progress(history, bound_history, bound),
            ),
        ),
        "Network": section("network", "Network", *network(scene)),
        "Tight spots": section("tight-spots", "Where the plan is tight, worst first", *tight_spots(scene)),
        "Tickets": section("tickets", "Blend tickets", *blend_tickets(scene, blends)),
        "Shift lists": section("shift-lists", "Shift lists", *shift_lists(scene, blends)),
    }
    return page(
        f"{scene.case.name}: schedule" if scene.verdict.valid else f"NOT VALID: {scene.case.name}",
        header(scene, status),
        replan_warnings(replan),
        broken_rules(scene),
        tiles(scene, bound),
        section("changes", "Changes to the earlier plan", *changes(scene, replan)),
        section("notes", "Notes", note_lines(notes)),
        _toolbar(scene, sections),
        *sections.values(),
    )


def _toolbar(scene: Scene, sections: Mapping[str, Markup]) -> Markup:
    horizon = scene.plant.horizon
    links = [
        Markup('<a href="#{}">{}</a>').format(name.lower().replace(" ", "-"), name)
        for name, shown in sections.items()
        if shown
    ]
    if not scene.verdict.valid:
        links.append(Markup('<a href="#broken" class="bad">Broken rules</a>'))
    zooms = {name: hours for name, hours in _ZOOMS.items() if hours < horizon} | {"All": horizon}
    return Markup(
        '<nav>{}<span class="zoom"><output></output><button data-shift="-1" aria-label="Earlier">←</button>{}'
        '<button data-shift="1" aria-label="Later">→</button></span></nav>'
    ).format(
        joined(links), joined(Markup('<button data-hours="{}">{}</button>').format(h, n) for n, h in zooms.items())
    )
