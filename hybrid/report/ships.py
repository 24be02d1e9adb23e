"""The table of cargoes and of the orders that are ships."""

from markupsafe import Markup

from hybrid.amounts import money_heading
from hybrid.report.page import table
from hybrid.report.scene import Scene
from hybrid.schedule.handouts.listing import amount_word
from hybrid.schedule.verdict import Call


def ships(scene: Scene) -> Markup:
    if not scene.verdict.ships:
        return Markup()
    times = ["Arrives", "Due", "Start", "End"]
    amounts = [
        f"{amount_word(scene.case.measures)}, {scene.labels.volume}",
        "Wait, h",
        "Late, h",
        money_heading("Demurrage", scene.case.measures),
    ]
    return table(["Ship", "Where", *times, *amounts], (_row(scene, ship) for ship in scene.verdict.ships))


def _row(scene: Scene, ship: Call) -> list[str | float | None]:
    where = f"{'unloads at' if ship.kind == 'cargo' else 'loads at'} {ship.node}"
    known = [ship.name, where, scene.when(ship.arrives), None if ship.due is None else scene.when(ship.due)]
    if ship.start is None or ship.end is None:
        return [*known, "not served", *[None] * 5]
    times = scene.when(ship.start), scene.when(ship.end)
    hours = (round(each or 0.0, 2) for each in (ship.wait, ship.late))
    return [*known, *times, scene.figure(ship.volume), *hours, ship.demurrage]
