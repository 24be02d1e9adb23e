"""The Gantt rows of shared equipment: who has it, its changeovers, and the ships that wait for it."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from hybrid.report.lanes import Spell
from hybrid.report.packing import packed
from hybrid.report.page import number
from hybrid.report.scene import Scene, arrowed, hover, shortened
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.verdict import Call, Turn


def nodes_of(scene: Scene, equipment: str) -> set[str]:
    return {node for user in scene.plant.users[equipment] for link in user for node in (link.sender, link.to)}


def equipment_lane(scene: Scene, equipment: str) -> Iterator[Spell]:
    turns = sorted((turn for turn in scene.verdict.turns if turn.equipment == equipment), key=lambda turn: turn.start)
    for turn in turns:
        if ship := _ship_of(scene, turn):
            yield from _worked(scene, ship, turn.start, turn.end)
        else:
            details = hover(f"{equipment}: in use", [scene.lasting(turn.start, turn.end), f"by {arrowed(turn.user)}"])
            yield Spell("in use", turn.start, turn.end, details, shortened(arrowed(turn.user)))
    yield from _changeovers(scene, equipment, turns)


def ship_lane(scene: Scene, ships: Iterable[Call]) -> Iterator[Spell]:
    """For ships that need no equipment."""
    for ship in ships:
        if ship.start is not None and ship.end is not None:
            yield from _worked(scene, ship, ship.start, ship.end)


def waiting_lanes(scene: Scene, ships: Iterable[Call]) -> list[list[Spell]]:
    """As many rows as there are ships that wait at once. A cargo that never starts waits until the end."""
    waits = [
        (ship, scene.inside(ship.arrives), scene.plant.horizon if ship.start is None else ship.start)
        for ship in ships
        if ship.start is not None or ship.kind == "cargo"
    ]
    rows = packed((wait for wait in waits if wait[2] - wait[1] > TIME), lambda wait: wait[1:])
    return [[spell for wait in row for spell in _spells(scene, "waiting", *wait)] for row in rows]


def _worked(scene: Scene, ship: Call, start: float, end: float) -> Iterator[Spell]:
    return _spells(scene, "unloading" if ship.kind == "cargo" else "loading", ship, start, end)


def _spells(scene: Scene, state: str, ship: Call, start: float, end: float) -> Iterator[Spell]:
    details = hover(f"{ship.name}: {state}", [scene.lasting(start, end), *_facts(scene, ship)])
    yield Spell(state, start, end, details, shortened(ship.name))
    if ship.due is not None and end > ship.due + TIME:
        yield Spell("past its due", max(start, ship.due), end, details)


def _facts(scene: Scene, ship: Call) -> Iterator[str]:
    yield f"{scene.volume(ship.volume)} {'from' if ship.kind == 'cargo' else 'to'} {ship.node}"
    yield f"arrives {scene.when(ship.arrives)}" + ("" if ship.wait is None else f", waits {number(ship.wait)} h")
    if ship.due is not None:
        yield f"due {scene.when(ship.due)}"
    if ship.late is not None and ship.late > TIME:
        yield f"{number(ship.late)} h late, demurrage {scene.money(ship.demurrage)}"


def _ship_of(scene: Scene, turn: Turn) -> Call | None:
    """Two nodes may each have a ship of that name, so the times must fit too."""
    for ship in scene.verdict.ships:
        if ship.name == turn.ship and ship.start is not None and ship.end is not None:
            overlaps = ship.start < turn.end - TIME and ship.end > turn.start + TIME
            if overlaps and ship.node in nodes_of(scene, turn.equipment):
                return ship
    return None


def _changeovers(scene: Scene, equipment: str, turns: list[Turn]) -> Iterator[Spell]:
    """Each is drawn from the end of the turn before it, which is the soonest that it can be done."""
    piece = scene.case.equipment[equipment]
    changes = [(one.end, other) for one, other in pairwise(turns) if (one.user, one.ship) != (other.user, other.ship)]
    cost = f"costs {scene.money(piece.changeover_cost)}" * bool(piece.changeover_cost)
    for start, turn in changes:
        end = min(start + piece.changeover, turn.start)
        details = [scene.lasting(start, end), f"for {turn.ship or arrowed(turn.user)}", cost]
        yield Spell("changeover", start, end, hover(f"{equipment}: changeover", details))
