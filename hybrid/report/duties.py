"""The Gantt rows of a swing tank's service and of a unit's mode."""

from collections.abc import Iterator
from itertools import zip_longest

from hybrid.report.lanes import Spell
from hybrid.report.scene import Scene, colour, hover, shortened


def duty_lane(scene: Scene, node: str) -> Iterator[Spell]:
    """A changeover is drawn up to the change, which is the latest that it can be done."""
    case = scene.case
    is_tank = node in case.tanks
    state, holder = ("service", case.tanks[node]) if is_tank else ("mode", case.units[node])
    own = (scene.trace.services if is_tank else scene.trace.modes)[node]
    for duty, following in zip_longest(own, own[1:]):
        name = str(duty.name)
        end = max(duty.start, duty.end - holder.changeover) if following else duty.end
        known = list(case.products if is_tank else case.units[node].modes)
        ink = colour(known.index(name))
        details = hover(f"{node}: {duty.name} {state}", [scene.lasting(duty.start, duty.end)])
        yield Spell(state, duty.start, end, details, shortened(name), ink)
        if following:
            cost = f"costs {scene.money(holder.changeover_cost)}" * bool(holder.changeover_cost)
            lines = [scene.lasting(end, duty.end), f"from {duty.name} to {following.name}", cost]
            yield Spell("changeover", end, duty.end, hover(f"{node}: changeover", lines))
