"""The coarse view of quality: what leaves a tank or a mixer counts as a grade, which is a floor under its margins."""

from functools import cache

import numpy as np

from cases.plant import Link
from cases.solving.arrays import Floats, Mask
from cases.solving.grid import Frame
from cases.solving.mixing import levels, rough_contents
from cases.solving.problem import Problem
from cases.solving.sections import Boundary, pools

ROUNDING = 0.006
"""The margin by which the flows of an earlier window may have missed a grade."""
_ALIKE = 0.25
"""Two qualities are alike if they differ by less than this share of the range in the blends that a tank feeds."""
_HEEL = 0.15
"""The share of its old content that a tank is taken to keep when it is filled with something else."""


class Grades:
    """The grades of a section's tanks in a frame. If `plain`, each keeps the one that it has, where it can."""

    def __init__(self, problem: Problem, frame: Frame, boundary: Boundary, plain: bool) -> None:
        self.problem, self.frame, self.boundary, self.margins, self.plain = (
            problem,
            frame,
            boundary,
            boundary.margins,
            plain,
        )
        self.first, self.level = int(frame.frozen.argmin()), levels(problem, frame.flows)
        self.tanks = [tank for tank in boundary.section.tanks if tank in self.margins.needed]
        self.contents = rough_contents(problem, frame.flows, self.tanks)
        self.now = {tank: self.held(tank, self.first) for tank in self.tanks}
        self.sealed = [tank for tank in self.tanks if plain and self._is_sealed(tank)]
        """Tanks that stay on their first grade, as each blend that they take is held to it."""
        for tank in self.sealed:
            self.now[tank] = self.held(tank, 0)
        self.barred = self._unusual() if plain else np.zeros(len(problem.links), dtype=bool)
        """Lines that are left out."""
        self.of_tank = {tank: self._grades(tank) for tank in self.tanks if not self._is_foreseen(tank)}
        """A tank that is not here sends the quality that the known flows foresee."""
        for tank, grades in self.of_tank.items():
            for line in problem.out_of[tank]:
                self.barred[line] |= not any((g[each] >= 0).all() for g in grades for each in self._limits(line))
        self.foreseen = [tank for tank in self.tanks if tank not in self.of_tank]
        self.of_blend = cache(self._of_blend)
        self.by_recipe: dict[str, list[list[int]]] = {}
        """For each mixer that keeps to the plan's recipes, the places among its feeds of each ingredient."""
        for mixer in boundary.section.junctions if plain else ():
            lines = problem.out_of.get(mixer, np.zeros(0, dtype=int)).tolist()
            planned = [line for line in lines if line in boundary.recipes]
            if planned and problem.intermittent[lines].all() and all(self.of_blend(k)[1] for k in planned):
                ports = [link.port for link in problem.plant.into[mixer]]
                ingredients = self.margins.ingredients(ports)
                for recipe in (recipe for recipe in problem.recipes if lines[0] in recipe.lines):
                    ingredients = [np.flatnonzero(np.isin(problem.into[mixer], c)).tolist() for c in recipe.components]
                # A recipe would pin a product whose tanks differ to the plan's own choice among them.
                if all(
                    sum(bool(set(pool) & {ports[k] for k in each}) for each in ingredients) < 2
                    for pool in pools(problem)
                ):
                    self.barred[[line for line in lines if line not in planned]] = True
                    self.by_recipe[mixer] = ingredients

    def held(self, tank: str, event: int) -> Floats:
        return self.margins.of(self.contents[tank][:, event])

    def expected(self, line: int, slot: int) -> Floats | None:
        """What a line carries if the model does not decide it; None if no limit depends on that."""
        port = self.problem.links[line].port
        if port in self.margins.stream:
            return self.margins.stream[port][:, self.frame.period[slot]]
        if cargoes := self.cargoes(line, slice(slot, None)):
            return next(iter(cargoes.values()))
        if port in self.now:
            return self.now[port] if len(self.problem.gauged[port]) else self.held(port, slot)
        return self.boundary.usual.get(line)

    def cargoes(self, line: int, slots: slice) -> dict[int, Floats]:
        """By their own lines, the margins of the cargoes that this hose may carry in these slots."""
        problem, streams = self.problem, self.margins.stream
        return {
            ship.line: streams[ship.label][:, self.frame.period[slots][0]]
            for ship in problem.jetties.get(problem.links[line].port, ())
            if ship.label in streams and line in ship.hoses and self.frame.flowing[ship.line, slots].any()
        }

    def _brought(self, link: Link) -> list[Floats]:
        """Each quality that the line may bring."""
        if link.port in self.problem.jetties:
            return list(self.cargoes(link.index, slice(self.first, None)).values())
        return [] if (margins := self.expected(link.index, self.first)) is None else [margins]

    def best_ahead(self, line: int, slot: int) -> Floats:
        """The best margins that the line could carry from this slot on."""
        port = self.problem.links[line].port
        if port in self.margins.stream:
            return np.asarray(self.margins.stream[port][:, self.frame.period[slot] :].max(axis=1))
        if port not in self.now or port in self.of_tank:
            return self.margins.span(port)[1]
        return np.asarray(np.max([self.now[port], *self._later(port)], axis=0))

    def _later(self, tank: str) -> list[Floats]:
        """What the tank may still receive, cargoes that come after the frame included."""
        links, streams = self.problem.plant.into[tank], self.margins.stream
        ships = [s for k in links for s in self.problem.jetties.get(k.port, ()) if k.index in s.hoses]
        brought = [margins for link in self._fills(tank) for margins in self._brought(link)]
        return brought + [streams[ship.label][:, -1] for ship in ships if ship.label in streams]

    def is_on_grade(self, tank: str) -> bool:
        return any(self._meets(tank, self.now[tank], grade) for grade in self.of_tank[tank])

    def _is_sealed(self, tank: str) -> bool:
        problem, specs = self.problem, self._specs(tank)
        return (
            all(link.port in problem.physical.case.mixers for link in problem.plant.into[tank])
            and all(link.port in self.boundary.section.junctions for link in problem.plant.into[tank])
            and not self._feeds_blends(tank)
            and self._meets(tank, self.held(tank, 0), np.max(specs, axis=0))
        )

    def _meets(self, tank: str, margins: Floats, grade: Floats) -> bool:
        return bool((margins + ROUNDING >= grade)[self.margins.needed[tank]].all())

    def _feeds_blends(self, tank: str) -> bool:
        links = (link for link in self.problem.plant.out_of[tank] if not self.problem.automatic[link.index])
        return any(link.to in self.margins.needed for link in links)

    def _on_spec(self, node: str, limits: Mask) -> Floats:
        low = self.margins.span(node)[0]
        return np.where(limits, np.maximum(low, 0.0), low)

    def _limits(self, line: int) -> list[Mask]:
        return self.margins.in_force(line, self.frame.period[~self.frame.frozen])

    def _specs(self, tank: str) -> list[Floats]:
        """A grade for each spec that the tank ships to. If it is to stay plain, one for all that it meets now."""
        lines = [line for line in self.problem.out_of[tank] if not self.problem.automatic[line]]
        at_end, on_line = self.margins.at_end[tank], [each for line in lines for each in self._limits(line)]
        specs = [self._on_spec(tank, limits | at_end) for limits in on_line or [at_end]]
        met = [grade for grade in specs if self._meets(tank, self.now[tank], grade)]
        if self.plain and met and self.level[tank][self.first] > 1e-3 * self.problem.capacity[tank]:
            return [np.max(met, axis=0)]
        return specs + [self._on_spec(tank, limits) for limits in on_line]

    def _suits(self, link: Link) -> bool:
        """Whether what the line brings leaves its tank's grade as it is."""
        if link.port in self.problem.jetties:
            return all(self._keeps_grade(link.to, margins) for margins in self._brought(link))
        is_stream = link.port not in self.problem.case.mixers
        return is_stream and any(self._keeps_grade(link.to, margins) for margins in self._brought(link))

    def _keeps_grade(self, tank: str, margins: Floats) -> bool:
        if not self._feeds_blends(tank):
            return any(self._meets(tank, margins, grade) for grade in self._specs(tank))
        needed, blends = (
            self.margins.needed[tank],
            {k.to for k in self.problem.plant.out_of[tank]} & self.margins.needed.keys(),
        )
        spread = max(np.ptp(self.margins.span(blend), axis=0)[needed].max(initial=0.0) for blend in blends)
        return bool(np.abs(margins - self.now[tank])[needed].max(initial=0.0) <= max(_ALIKE * spread, 10 * ROUNDING))

    def _unusual(self) -> Mask:
        """Purchases that the plan does without, and lines that would spoil a tank with what suits another."""
        problem, barred = self.problem, np.zeros(len(self.problem.links), dtype=bool)
        for port, links in problem.plant.out_of.items():
            fills = [k for k in links if k.to in self.now and self._is_limited(k.to) and not problem.automatic[k.index]]
            source = problem.case.sources.get(port)
            if source and source.rate is None and not self.boundary.roomy.volume[problem.out_of[port]].any():
                barred[[link.index for link in fills]] = True
            elif any(self._suits(link) and self._brought(link) for link in fills):
                sound = [k for k in fills if (self.now[k.to] > -ROUNDING)[self.margins.at_end[k.to]].all()]
                barred[[link.index for link in sound if not self._suits(link)]] = True
        return barred

    def _fills(self, tank: str) -> list[Link]:
        lines = self.problem.plant.into[tank]
        return [k for k in lines if not self.barred[k.index] and self.frame.flowing[k.index, self.first :].any()]

    def _is_limited(self, tank: str) -> bool:
        on_lines = (self.margins.on_line[line].any() for line in self.problem.out_of[tank])
        return bool(self.margins.at_end[tank].any() or any(on_lines))

    def _is_foreseen(self, tank: str) -> bool:
        """Whether the tank feeds blends, and has no spec of its own that the lineup could break."""
        if not self._feeds_blends(tank):
            return False
        if not self._is_limited(tank):
            return True
        fills, at_end = self._fills(tank), self.margins.at_end[tank]
        if not all(self._suits(link) for link in fills):
            return False
        qualities = [self.now[tank], *(margins for link in fills for margins in self._brought(link))]
        return all((margins > -ROUNDING)[at_end].all() for margins in qualities)

    def _grades(self, tank: str) -> list[Floats]:
        """Those of its specs; and, if it feeds blends, what it holds and what it may be filled with."""
        now, wanted = self.now[tank], [(grade, 0.0) for grade in self._specs(tank)]
        if self._feeds_blends(tank):
            fills = [margins for link in self._fills(tank) for margins in self._brought(link)]
            wanted += [(grade, 5 * ROUNDING) for grade in (now, *(np.minimum(m, m + _HEEL * (now - m)) for m in fills))]
        grades: list[Floats] = []
        for grade, apart in wanted:
            if all(np.abs(grade - known)[self.margins.needed[tank]].max(initial=0.0) > apart for known in grades):
                grades.append(grade)
        return grades

    def _of_blend(self, line: int) -> tuple[Floats, bool]:
        """The grade that a mixer must make for this line, and whether that is all that it is credited with."""
        link = self.problem.links[line]
        own = self._on_spec(link.port, np.any(self._limits(line), axis=0))
        if link.to not in self.margins.needed:
            return own, True
        grades, mixers = self.of_tank.get(link.to, []), self.problem.physical.case.mixers
        keeps_grade = len(grades) == 1 and self.plain and self.is_on_grade(link.to)
        if keeps_grade and all(other.port in mixers for other in self._fills(link.to)):
            return np.maximum(own, grades[0]), True
        if mixers[link.port].split and len(self.problem.out_of[link.port]) > 1:
            return np.maximum(own, np.minimum(self.boundary.usual[line], 0.0)), True
        return own, False
