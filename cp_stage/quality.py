"""R12, and R13's last spec, by grades. Blends from outside the section have their usual quality.

A tank's margins add up as it fills. It may send as a grade if they are at least that grade's, and what stays then
counts as no better. This is linear and errs on the safe side; the LP stage makes the mixing exact.
"""

import numpy as np
from attrs import frozen
from ortools.sat.python import cp_model

from cases.solving.arrays import Floats, Ints, Mask
from cp_stage.grades import ROUNDING, Grades
from cp_stage.variables import Amount, Literal, SectionModel, negation

_PARTS = 10_000
"""Margins are whole numbers of this many parts."""
_GRACE = 2
"""Parts by which a blend may miss a limit, for rounding and for what the LP stage can trim."""
_GIVEAWAY = 0.5
"""Typical prices for a m³ at the best margins."""
_PLAY = 100
"""An ingredient may stray from its share by one part in so many."""


@frozen(eq=False)
class _Load:
    """What a line carries in a slot: volumes of known margins, and `extra` margin that the model decides."""

    parts: list[tuple[list[int], Amount]]
    extra: dict[int, Amount] | None = None

    def above(self, limit: int, floor: int = 0) -> list[Amount]:
        terms = [(margins[limit] - floor) * volume for margins, volume in self.parts if margins[limit] != floor]
        return [*terms, self.extra[limit]] if self.extra and limit in self.extra else terms

    def is_at_least(self, limit: int, floor: int) -> bool:
        return all(margins[limit] >= floor for margins, _ in self.parts)


class Quality:
    def __init__(self, model: SectionModel, grades: Grades, ends_on_spec: bool) -> None:
        self.model, self.grades, self.margins, self.problem = model, grades, model.boundary.margins, model.problem
        self.saves_margins = ends_on_spec and not model.reaches_end
        self.ends_on_spec = ends_on_spec or model.reaches_end
        blending = [mixer for mixer in self.problem.tracking.mixers if mixer in model.boundary.section.junctions]
        self.mixers = [mixer for mixer in blending if mixer not in self.problem.jetties]
        modelled = {tank: each for tank, each in grades.of_tank.items() if tank not in grades.sealed}
        self.graded = {tank: [_whole(grade) for grade in each] for tank, each in modelled.items()}
        self._shares = {mixer: self._shares_in(mixer) for mixer in grades.by_recipe}
        self.loads: dict[tuple[int, int], _Load] = {}
        self.chosen: dict[tuple[str, int], list[Literal]] = {}

    def add_rules(self, ahead: dict[int, Amount]) -> None:
        """`ahead` has each line's total after the window."""
        model = self.model
        for slot in model.slots:
            for line in model.lines:
                self._from_stream(line, slot)
            for tank in self.graded:
                self._from_tank(tank, slot)
            for mixer in self.mixers:
                if mixer not in self.grades.by_recipe:
                    self._from_mixer(mixer, slot)
                    continue
                for line in self._live(self.problem.out_of[mixer], slot):
                    if self.problem.links[line].to not in self.grades.sealed:
                        grade = _whole(self.grades.of_blend(line)[0])
                        self.loads[line, slot] = _Load([(grade, model.volume[line][slot])])
                self._recipe_in_slot(mixer, slot)
        for tank, grades in self.graded.items():
            if self.ends_on_spec and not model.reaches_end and self.grades.is_on_grade(tank):
                self.chosen[tank, model.slots.stop] = [model.cp.new_bool_var("") for _ in grades]
                model.any_of(*self.chosen[tank, model.slots.stop])
            received = {slot: self._received(tank, slot) for slot in model.slots}
            lines = self.problem.out_of[tank]
            sent = {slot: [self.loads[line, slot] for line in self._live(lines, slot)] for slot in model.slots}
            for limit in _places(self.margins.needed[tank]):
                self._in_tank(tank, limit, received, sent)
        for tank in self.grades.foreseen:
            self._like_to_like(tank)
        for mixer in self.mixers if ahead else ():
            (self._recipe if mixer in self.grades.by_recipe else self._recipes_ahead)(mixer, ahead)

    def _like_to_like(self, tank: str) -> None:
        """A receipt pays for how unlike the tank's content it is, as blends are best made from tanks that differ."""
        model, needed = self.model, self.margins.needed[tank]
        now, full = self.grades.now[tank], self.grades.level[tank][model.slots.start] / self.problem.capacity[tank]
        for load in (load for slot in model.slots for load in self._received(tank, slot)):
            for margins, volume in load.parts:
                unlike = np.abs(np.array(margins) / _PARTS - now)[needed].max(initial=0.0)
                model.gains.append((-self.problem.typical_price * unlike * full * model.unit, volume))

    def _limits(self, line: int, slot: int) -> Mask:
        return self.margins.at(line, self.model.frame.period[slot])

    def _live(self, lines: Ints, slot: int) -> list[int]:
        return [line for line in lines.tolist() if not isinstance(self.model.volume[line][slot], int)]

    def _received(self, node: str, slot: int) -> list[_Load]:
        return [self.loads[line, slot] for line in self.problem.into[node].tolist() if (line, slot) in self.loads]

    def _from_stream(self, line: int, slot: int) -> None:
        model, port = self.model, self.problem.links[line].port
        if port in self.grades.of_tank or port in self.mixers or isinstance(volume := model.volume[line][slot], int):
            return
        if port in self.problem.jetties and (cargoes := self.grades.cargoes(line, slice(slot, slot + 1))):
            self._from_cargoes(line, slot, cargoes)
            return
        if self.problem.links[line].to in self.grades.by_recipe and not self.margins.on_line[line].any():
            return
        if (margins := self.grades.expected(line, slot)) is None:
            return
        self.loads[line, slot] = _Load([(_whole(margins), volume)])
        is_judged = port in self.margins.stream or port in model.tanks
        if (
            is_judged
            and (margins[self._limits(line, slot)] < (-1e-9 if port in self.margins.stream else -ROUNDING)).any()
        ):
            model.cp.add(volume <= model.slack(int(model.most[line, slot])))

    def _from_cargoes(self, line: int, slot: int, cargoes: dict[int, Floats]) -> None:
        model, most = self.model, int(self.model.most[line, slot])
        shares = [model.volume[line][slot]]
        if len(cargoes) > 1:
            shares = [model.cp.new_int_var(0, most, "") for _ in cargoes]
            model.cp.add(sum(shares) == model.volume[line][slot])
        for (ship, margins), share in zip(cargoes.items(), shares, strict=True):
            is_on_spec = (margins[self._limits(line, slot)] > -1e-9).all()
            model.cp.add(share <= (model.volume[ship][slot] if is_on_spec else model.slack(most)))
        self.loads[line, slot] = _Load(list(zip(map(_whole, cargoes.values()), shares, strict=True)))

    def _from_tank(self, tank: str, slot: int) -> None:
        model, grades = self.model, self.graded[tank]
        lines = self._live(self.problem.out_of[tank], slot)
        if not lines:
            return
        flowing = [model.flowing(line, slot) for line in lines]
        chosen: list[Literal] = (
            flowing if len(lines) == len(grades) == 1 else [model.cp.new_bool_var("") for _ in grades]
        )
        self.chosen[tank, slot] = chosen
        if chosen is not flowing:
            model.cp.add_at_most_one(chosen)
            for choice in chosen:
                model.any_of(negation(choice), *flowing)
        for line, flows in zip(lines, flowing, strict=True):
            limits, most = _places(self._limits(line, slot)), int(model.most[line, slot])
            fit = [place for place, grade in enumerate(grades) if all(grade[limit] >= 0 for limit in limits)]
            if chosen is not flowing:
                model.any_of(negation(flows), *(chosen[place] for place in fit))
            shares = [model.volume[line][slot]][: len(fit)]
            if len(fit) > 1:
                shares = [model.cp.new_int_var(0, most, "") for _ in fit]
                model.cp.add(sum(shares) == model.volume[line][slot])
                for place, share in zip(fit, shares, strict=True):
                    model.cp.add(share <= most * chosen[place])
            self.loads[line, slot] = _Load([(grades[place], share) for place, share in zip(fit, shares, strict=True)])

    def _from_mixer(self, mixer: str, slot: int) -> None:
        """What a mixer sends has no more margin than what it receives. A split one also sends one blend to all."""
        model, margins, received = self.model, self.margins, self._received(mixer, slot)
        low, high = (_whole(side) for side in margins.span(mixer))
        most, lines = (
            int(model.most[self.problem.into[mixer], slot].sum()),
            self._live(self.problem.out_of[mixer], slot),
        )
        for line in lines:
            (grade, is_all), volume = self.grades.of_blend(line), model.volume[line][slot]
            extra: dict[int, Amount] = {}
            floors = _whole(grade)
            for limit in () if is_all else _places(margins.needed[self.problem.links[line].to]):
                extra[limit] = model.cp.new_int_var(0, (high[limit] - floors[limit]) * most, "")
                model.cp.add(extra[limit] <= (high[limit] - floors[limit]) * volume)
            self.loads[line, slot] = _Load([(floors, volume)], extra)
        sent = [self.loads[line, slot] for line in lines]
        for given, volume in (part for load in received for part in load.parts if self.saves_margins):
            # What a window gives away, a later one may lack.
            mean = np.mean([given[limit] / _PARTS for limit in _places(margins.needed[mixer])] or [0.0])
            model.gains.append((-_GIVEAWAY * self.problem.typical_price * mean * model.unit, volume))
        for limit in _places(margins.needed[mixer]):
            floors = [load.parts[0][0][limit] for load in sent]
            if not sent or (max(floors) <= low[limit] and not any(limit in (load.extra or ()) for load in sent)):
                continue
            short = _PARTS * model.slack(most)
            model.cp.add(_sum(received, limit, floors[0] - _GRACE) + short >= _sum(sent, limit, floors[0]))
            for line, floor in zip(lines, floors, strict=True) if self.problem.case.mixers[mixer].split else ():
                if floor > min(floors):
                    enough = _sum(received, limit, floor - _GRACE) + short >= 0
                    model.cp.add(enough).only_enforce_if(model.flowing(line, slot))

    def _recipe_in_slot(self, mixer: str, slot: int) -> None:
        model, feeds, (lines, ingredients) = self.model, self.problem.into[mixer], self._shares[mixer]
        if (model.lot[lines] == 1).any():
            self._recipe(mixer, {line: volumes[slot] for line, volumes in model.volume.items()})
            return
        for places, shares in ingredients:
            model.cp.add(model.total(feeds[places], slot) == model.shares_of(lines, shares, slot))

    def _shares_in(self, mixer: str) -> tuple[list[int], list[tuple[list[int], list[float]]]]:
        """The lines that have recipes; and for each ingredient, its places among the feeds and its share in each."""
        recipes = self.model.boundary.recipes
        lines = [line for line in self.problem.out_of[mixer].tolist() if line in recipes]
        ingredients = self.grades.by_recipe[mixer]
        return lines, [(places, [float(recipes[line][places].sum()) for line in lines]) for places in ingredients]

    def _recipe(self, mixer: str, volume: dict[int, Amount]) -> None:
        """Each ingredient gives its share of what the mixer makes, from any tank that holds it."""
        feeds, (lines, ingredients) = self.problem.into[mixer], self._shares[mixer]
        for places, exact in ingredients:
            shares = [round(_PARTS * share) for share in exact]
            wanted = cp_model.LinearExpr.weighted_sum([volume[line] for line in lines], shares)
            drawn = cp_model.LinearExpr.sum([volume[feed] for feed in feeds[places].tolist()])
            # Held to the last unit, CP-SAT would spend its time on rounding.
            play = cp_model.LinearExpr.weighted_sum(
                [volume[line] for line in lines], [share // _PLAY for share in shares]
            )
            self.model.cp.add(_PARTS * drawn >= wanted - play - _PARTS // 2)
            self.model.cp.add(_PARTS * drawn <= wanted + play + _PARTS // 2)

    def _recipes_ahead(self, mixer: str, ahead: dict[int, Amount]) -> None:
        """The components that the window leaves must still make each grade that is due after it."""
        model, feeds, last = self.model, self.problem.into[mixer].tolist(), self.model.slots.stop - 1
        due: dict[tuple[int, ...], list[Amount]] = {}
        for line in self.problem.out_of[mixer].tolist():
            due.setdefault(tuple(_whole(self.grades.of_blend(line)[0])), []).append(ahead[line])
        best = [_whole(self.grades.best_ahead(feed, last)) for feed in feeds]
        most = [model.up(self.problem.top[feed] @ np.diff(self.problem.events)) for feed in feeds]
        recipes = [[model.cp.new_int_var(0, top, "") for top in most] for _ in due]
        for feed, shares in zip(feeds, zip(*recipes, strict=True), strict=False):
            model.cp.add(sum(shares) == ahead[feed])
        for (grade, totals), recipe in zip(due.items(), recipes, strict=True):
            model.cp.add(sum(recipe) == sum(totals))
            blend = [_Load(list(zip(best, recipe, strict=True)))]
            for limit in _places(self.margins.needed[mixer]):
                model.cp.add(_sum(blend, limit, grade[limit] - _GRACE) + _PARTS * model.slack(sum(most)) >= 0)

    def _in_tank(self, tank: str, limit: int, received: dict[int, list[_Load]], sent: dict[int, list[_Load]]) -> None:
        model, cp, first, last = self.model, self.model.cp, self.model.slots.start, self.model.slots.stop
        floors, level = [grade[limit] for grade in self.graded[tank]], model.level[tank]
        is_last = self.ends_on_spec and self.margins.at_end[tank][limit]
        highest = max([*floors, *([0] if is_last else [])], default=-_PARTS)
        now = _whole(self.grades.held(tank, first))[limit]
        now = max([now, *(floor for floor in (*floors, 0) if floor <= now + ROUNDING * _PARTS)])
        if now >= highest and all(load.is_at_least(limit, highest) for loads in received.values() for load in loads):
            return
        low, high = (_whole(side)[limit] for side in self.margins.span(tank))
        full = model.up(self.problem.capacity[tank])
        stands = len(self.problem.gauged[tank]) == len(self.problem.out_of[tank])

        def on_grade(content: Amount, event: int, choices: list[Literal]) -> None:
            short = _PARTS * model.slack(full) if choices else 0
            for floor, choice in zip(floors, choices, strict=False):
                if floor > low:
                    cp.add(content + short >= (floor - _GRACE) * level[event]).only_enforce_if(choice)

        content: Amount = now * level[first]
        for slot in model.slots:
            if not sent[slot] and not received[slot]:
                continue
            after, choices = (
                cp.new_int_var((min(low, 0) - 1) * full, (max(high, 0) + 1) * full, ""),
                self.chosen.get((tank, slot), []),
            )
            cp.add(after <= content + _sum(received[slot], limit) - _sum(sent[slot], limit))
            on_grade(content, slot, choices)
            for floor, choice in zip(floors, choices, strict=False) if stands else ():
                cp.add(after <= floor * level[slot + 1]).only_enforce_if(choice)
            on_grade(after, slot + 1, [] if stands else choices)
            content = after
        on_grade(content, last, self.chosen.get((tank, last), []))
        if is_last:
            # An off-spec batch is worked away well before the horizon ends.
            times = model.frame.flows.times
            left = max(1 - 2 * (times[last] - times[first]) / (self.problem.plant.horizon - times[first]), 0.0)
            cp.add(
                content + _PARTS * model.slack(full) >= round(left * min(now, 0)) * level[first] - _GRACE * level[last]
            )


def _whole(margins: Floats) -> list[int]:
    return [round(margin * _PARTS) for margin in margins.tolist()]


def _places(mask: Mask) -> list[int]:
    return [place for place, is_set in enumerate(mask.tolist()) if is_set]


def _sum(loads: list[_Load], limit: int, floor: int = 0) -> Amount:
    return cp_model.LinearExpr.sum([term for load in loads for term in load.above(limit, floor)])
