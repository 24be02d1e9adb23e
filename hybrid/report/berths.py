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
            heading = f"{equipment}: {_user(scene, turn)}"
            details = hover(heading, [scene.lasting(turn.start, turn.end)])
            yield Spell("in use", turn.start, turn.end, details, shortened(_user(scene, turn)))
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
    name = ship.name or ship.node
    details = hover(f"{name}: {state}", [scene.lasting(start, end), *_facts(scene, ship)])
    yield Spell(state, start, end, details, shortened(name))
    if ship.due is not None and ship.late > TIME and end > ship.due + TIME:
        yield Spell("past its due", max(start, ship.due), end, details)


def _facts(scene: Scene, ship: Call) -> Iterator[str]:
    yield f"{scene.volume(ship.volume)} {'from' if ship.kind == 'cargo' else 'to'} {ship.node}"
    yield f"arrives {scene.when(ship.arrives)}" + ("" if ship.start is None else f", waits {number(ship.wait)} h")
    if ship.due is not None:
        late = f", {number(ship.late)} h late, demurrage {scene.money(ship.demurrage)}"
        yield f"due {scene.when(ship.due)}" + late * (ship.late > TIME)


def _ship_of(scene: Scene, turn: Turn) -> Call | None:
    links = scene.plant.users[turn.equipment][turn.user]
    nodes = {node for link in links for node in (link.sender, link.to)}
    served = ((s, s.start, s.end) for s in scene.verdict.ships if s.start is not None and s.end is not None)
    during = (ship for ship, start, end in served if start < turn.end - TIME and end > turn.start + TIME)
    return next((ship for ship in during if ship.node in nodes and turn.ship in (ship.name, None)), None)


def _user(scene: Scene, turn: Turn) -> str:
    first, *others = scene.case.equipment[turn.equipment].users[turn.user]
    return arrowed(first) + f" and {len(others)} more" * bool(others)


def _changeovers(scene: Scene, equipment: str, turns: list[Turn]) -> Iterator[Spell]:
    """Each is drawn from the end of the turn before it, which is the soonest that it can be done."""
    piece = scene.case.equipment[equipment]
    changes = [(one.end, other) for one, other in pairwise(turns) if (one.user, one.ship) != (other.user, other.ship)]
    cost = f"costs {scene.money(piece.changeover_cost)}" * bool(piece.changeover_cost)
    for start, turn in changes:
        end = min(start + piece.changeover, turn.start)
        details = [scene.lasting(start, end), f"for {turn.ship or _user(scene, turn)}", cost]
        yield Spell("changeover", start, end, hover(f"{equipment}: changeover", details))
