"""Which product each swing tank serves, and which mode each unit is in."""

import math
from bisect import bisect_right
from collections.abc import Collection

from attrs import frozen

from cases.model import Case, Tank, Unit
from cases.plant import Link, Plant
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Transfer

PRODUCT, MODE = "product", "mode"


@frozen
class Spell:
    """A stretch of hours in which a swing tank serves the product `name`, or a unit is in the mode `name`."""

    name: str | None
    start: float
    end: float


class Spells:
    """One swing tank, or one unit with modes, through the horizon.

    The first spell is the opening one. It may have no length, and for a unit no name."""

    def __init__(self, plant: Plant, node: str, placed: list[tuple[Link, Transfer]]) -> None:
        self._plant, self.node = plant, node
        self.stated: Tank | Unit = plant.case.tanks.get(node) or plant.case.units[node]
        self.choices: Collection[str]
        if isinstance(self.stated, Tank):
            self.key, self.choices, opening = PRODUCT, self.stated.products, self.stated.product
        else:
            self.key, self.choices, opening = MODE, self.stated.modes, self.stated.mode
        self.links = plant.lines_of([node])
        self.uses = sorted((use for use in placed if node in (use[0].sender, use[0].to)), key=lambda use: use[1].start)
        self.feeds = [(link, transfer) for link, transfer in self.uses if link.to == node]
        names, self.starts = [opening], [0.0]
        for link, transfer in self.feeds:
            if (name := self.named(link, transfer)) in self.choices and name != names[-1]:
                names.append(name)
                self.starts.append(min(max(transfer.start, 0.0), plant.horizon))
        self.all = list(map(Spell, names, self.starts, [*self.starts[1:], plant.horizon]))

    def named(self, link: Link, transfer: Transfer) -> str | None:
        """What a receipt or a feed asks for. A line's list names nothing."""
        name = getattr(transfer, self.key) or getattr(link.line, self.key)
        return name if isinstance(name, str) else None

    @property
    def changes(self) -> list[tuple[Spell, Spell]]:
        """Each change that is paid for, as the spells before and after it."""
        return [pair for pair in zip(self.all, self.all[1:], strict=False) if pair[0].name is not None]

    def at(self, hour: float) -> Spell:
        return self.all[max(bisect_right(self.starts, hour) - 1, 0)]

    def idle_since(self, hour: float) -> float:
        """When any of its lines was last in use before this hour."""
        ends = [min(transfer.end, hour) for _, transfer in self.uses if transfer.start < hour - TIME]
        ends += [0.0 for link in self.links if link.line.since is not None]
        moments = self.stated.idle_since, self.stated.last_receipt if isinstance(self.stated, Tank) else None
        return max([*ends, *(self._plant.hour(moment) for moment in moments if moment)], default=-math.inf)

    def fed(self, spell: Spell, hour: float) -> tuple[float, float]:
        """When a mode's first feed began, and when its last before this hour ended."""
        assert isinstance(self.stated, Unit)
        first = last = spell.start
        if spell is self.all[0]:
            first = self._plant.hour(self.stated.mode_since) if self.stated.mode_since else -math.inf
            last = self._plant.hour(self.stated.idle_since) if self.stated.idle_since else 0.0
        return first, max([last, *(min(feed.end, hour) for _, feed in self.feeds if feed.start < hour - TIME)])


def choices(case: Case) -> dict[str, dict[str, list[str]]]:
    """Under `product` and `mode`, what a transfer may name, by the node that it enters. A key is absent if none."""
    products = {name: list(tank.products) for name, tank in case.tanks.items() if tank.products}
    modes = {name: list(unit.modes) for name, unit in case.units.items() if unit.modes}
    return {key: names for key, names in ((PRODUCT, products), (MODE, modes)) if names}
