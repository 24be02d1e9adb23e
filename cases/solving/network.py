"""The network that the solvers see: the case's own, with its swing tanks, modes, assays and ships spelt out."""

from collections.abc import Iterable

import numpy as np

from cases.plant import Link, Plant
from cases.solving.arrays import Ints
from cases.solving.assays import Tap, with_crude_units
from cases.solving.ships import indices, with_ship_lines
from cases.solving.specs import with_margins
from cases.solving.variants import in_state, states_of, variants_of, with_variants


class Network:
    """The variants of the case's own lines come first, in their order."""

    def __init__(self, stated: Plant) -> None:
        self.stated, self.states, case = stated, states_of(stated.case), stated.case
        self._origins = {in_state(node, state): (node, state) for node, own in self.states.items() for state in own}
        self.variants = variants_of(stated)
        self.taps: list[Tap] = []
        plain, has_assays = stated, any(unit.assays for unit in case.units.values())
        if self.states or has_assays or any(not t.heel <= t.opening <= t.capacity for t in case.tanks.values()):
            plain = Plant(with_variants(plain, self.variants))
        if any(mixer.margins is not None for mixer in case.mixers.values()):
            plain = Plant(with_margins(plain))
        if has_assays:
            case, self.taps = with_crude_units(plain)
            plain = Plant(case)
        self.plain = plain
        """All but the ships, whose orders, equipment, quotas and premiums are read from here."""
        self.plant, self.ships = with_ship_lines(plain)
        self._of_line: list[list[int]] = [[] for _ in stated.links]
        for line, variant in enumerate(self.variants):
            self._of_line[variant.stated.index].append(line)

    def lines(self, stated: Iterable[Link]) -> Ints:
        """The variants of these lines of the case."""
        return np.array([line for link in stated for line in self._of_line[link.index]], dtype=np.int64)

    def nodes(self, stated: str) -> tuple[str, ...]:
        return tuple(in_state(stated, state) for state in self.states.get(stated, (None,)))

    def origin(self, node: str) -> tuple[str, str | None]:
        """The case's node that this one stands for, and in which service or mode."""
        return self._origins.get(node, (node, None))

    def piece_of(self, stated: str) -> str:
        """The name of the equipment at which a node's states take turns."""
        return in_state(stated, "changeover")

    def own(self, links: Iterable[Link]) -> Ints:
        """Those of these lines that stand for one of the case's."""
        return indices([link for link in links if link.index < len(self.variants)])

    def lines_of_tanks(self, tanks: Iterable[str]) -> Ints:
        return indices([link for tank in tanks for link in (*self.plant.into[tank], *self.plant.out_of[tank])])
