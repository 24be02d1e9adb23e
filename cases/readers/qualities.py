"""Gives each property of a case one unit, and turns the numbers of a file into it."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

from attrs import evolve, frozen

from cases.blending import DENSITY
from cases.errors import Unreadable, notify
from cases.fields import CASE, LIMITS
from cases.measures import TONNE
from cases.quality_units import (
    API,
    SCALE,
    SPECIFIC_GRAVITY,
    TEMPERATURE,
    QualityUnit,
    bracketed,
    converted,
    is_degrees,
    is_same,
    require_convertible,
    reverses,
    unit_for,
    unit_in_name,
    without_unit,
)
from cases.readers.numbers import numbers_in
from cases.shapes import Keyed, Listed, Named, Shape
from cases.validation.entries import Entry, KeyPath

_LAWS = "properties"
_OTHER_SIDE = {"min": "max", "max": "min"}


@frozen
class _Mention:
    """What a quality, a spec, a premium or a law holds for one property."""

    path: KeyPath
    siblings: dict[str, Entry]
    shape: Shape

    @property
    def name(self) -> str:
        return str(self.path[-1])

    @property
    def entry(self) -> Entry:
        return self.siblings[self.name]

    @property
    def kind(self) -> str | int:
        return self.path[-2]

    def values(self) -> list[Entry]:
        """Its numbers that are in the property's unit. Of an index table, those are the first column."""
        found = numbers_in(self.entry, self.shape)
        return [e for path, e, shape, _ in found if shape.quality and not (self.kind == _LAWS and path[-1] == 1)]


def settle_qualities(top: Entry, below: Entry | None) -> None:
    """For a file that has been interpreted, over its settled base. A number that cannot be converted gets a flaw."""
    below = below or Entry({})
    _join_spellings(top, below)
    own, inherited = _by_name(top), _by_name(below)
    for name, mentions in own.items():
        _Property(name, top, below, mentions, inherited[name]).settle()


def unit_unknown(name: str, unit: QualityUnit, other: str) -> Unreadable:
    problem = f"this {name} is in {unit.symbol}, and {other} does not say what unit its own is in"
    return Unreadable(problem, f"{_state_it(name)}, or leave the unit out here if it is the same")


class _Property:
    def __init__(self, name: str, top: Entry, below: Entry, own: list[_Mention], inherited: list[_Mention]) -> None:
        self._name, self._top, self._below, self._own, self._inherited = name, top, below, own, inherited
        values = [(mention, value) for mention in own for value in mention.values()]
        values.sort(key=lambda pair: pair[0].kind != "spec")
        self._bare = [value for _, value in values if not self._unit_of(value)]
        self._written = {value: unit for _, value in values if (unit := self._unit_of(value))}
        """The numbers that name a unit, those of specs first."""

    def _unit_of(self, value: Entry) -> QualityUnit | None:
        """A heading's brackets may be part of the property's name. Degrees alone name no scale."""
        is_bare = value.unit in ("", "-", bracketed(self._name)[1]) or is_degrees(value.unit)
        return None if is_bare else unit_for(self._name, value.unit)

    def settle(self) -> None:
        if unit := self._stated_unit():
            self._convert(self._written, unit)
        elif self._written and self._units_agree() and self._bare_numbers_are_certain():
            self._infer()

    def _stated_unit(self) -> QualityUnit | None:
        own, inherited = (_law_key(root, self._name, "unit") for root in (self._top, self._below))
        here, there = (
            unit_for(self._name, e.value) if e and isinstance(e.value, str) else None for e in (own, inherited)
        )
        there = there or (unit_in_name(self._name) if self._has_inherited_values() else None)
        if own and here and there and not is_same(here, there):
            with suppress(Unreadable):
                if converted(self._name, 1.0, there, here) == 1:
                    return here
            remedy = f"Leave this out, and write {here.symbol} beside the numbers here to have them converted"
            own.flaw = Unreadable(f"the base has {self._name} in {there.symbol}", remedy)
        return here or there or unit_in_name(self._name)

    def _has_inherited_values(self) -> bool:
        return any(mention.values() for mention in self._inherited)

    def _first_in_each_unit(self) -> dict[QualityUnit, Entry]:
        firsts: dict[QualityUnit, Entry] = {}
        for value, unit in self._written.items():
            firsts.setdefault(unit, value)
        return firsts

    def _units_agree(self) -> bool:
        firsts = self._first_in_each_unit()
        for one, other in combinations(firsts, 2):
            try:
                require_convertible(self._name, other, one)
            except Unreadable as flaw:
                firsts[other].flaw = Unreadable(flaw.problem, f"{flaw.remedy}. The other is at {firsts[one].where()}")
                return False
        return True

    def _bare_numbers_are_certain(self) -> bool:
        firsts = self._first_in_each_unit()
        units = list(firsts)
        if self._has_inherited_values() and units[0].family != SCALE:
            firsts[units[0]].flaw = unit_unknown(self._name, units[0], "the base")
            return False
        # A premium is per unit of the property, and a power of a temperature depends on where its zero lies.
        probes = [(value, value.value) for value in self._bare]
        probes += [(price, 1.0) for m in self._own if (price := m.entry.child("per_unit"))]
        if units[0].family == TEMPERATURE and (power := _law_key(self._top, self._name, "exponent")):
            probes.append((power, 0.0))
        for entry, number in probes:
            if _depends_on_unit(self._name, number, units):
                problem = (
                    f"{self._name} is given in {' and '.join(u.symbol for u in units)}, and this could go with either"
                )
                entry.flaw = Unreadable(problem, _state_it(self._name))
                return False
        return True

    def _infer(self) -> None:
        """The unit of the first spec, unless another says more. Degrees API cannot weight a blend by mass."""
        units = sorted(self._first_in_each_unit(), key=lambda unit: not unit.basis)
        written, unit = dict.fromkeys(self._bare, units[0]) | self._written, units[0]
        if self._name == DENSITY and self._blends_any_by_mass():
            unit = next((each for each in units if each != API), SPECIFIC_GRAVITY)
        first = next(iter(self._written))
        if self._bare and unit.family != SCALE:
            problem = f"where {self._name} names no unit, it is taken to be in {units[0].symbol}"
            notify(self._bare[0].where(), problem, f"To be sure, {_state_it(self._name)}")
        self._convert(written, unit)
        laws = _mapping_at(_mapping_at(self._top.value, _LAWS, first), self._name, first)
        laws["unit"] = first.holding(unit.symbol)

    def _blends_any_by_mass(self) -> bool:
        if any(root.nearest_to(("measures",)).value_of("volume") == TONNE for root in (self._top, self._below)):
            return True
        laws = (mention.entry for root in (self._top, self._below) for mention in _mentions(root, CASE))
        return any((basis := law.child("basis")) and basis.value == "mass" for law in laws)

    def _convert(self, written: dict[Entry, QualityUnit], unit: QualityUnit) -> None:
        for value in (value for value in self._bare if is_degrees(value.unit)):
            try:
                require_convertible(self._name, QualityUnit(value.unit), unit)
            except Unreadable as flaw:
                value.flaw = flaw
        priced = {value for mention in self._own if mention.kind == "premiums" for value in mention.values()}
        margins = {mention.entry for mention in self._own if mention.kind == "margins"}
        for value, old in written.items():
            try:
                if value in margins:
                    value.value = _difference(self._name, value.value, old, unit)
                    continue
                if value in priced and _depends_on_unit(self._name, 1.0, [unit, old]):
                    problem = f"{self._name} is in {unit.symbol}, so per_unit could be per that or per {old.symbol}"
                    raise Unreadable(problem, f"Give both base and per_unit in {unit.symbol}")
                value.value = converted(self._name, value.value, old, unit)
            except Unreadable as flaw:
                value.flaw = flaw
        for mention in self._own:
            if mention.kind == "spec":
                _turn_sides(mention.entry, {value for value, old in written.items() if reverses(old, unit)})


def _difference(name: str, amount: float, old: QualityUnit, new: QualityUnit) -> float:
    """A margin of 9 °F is one of 5 °C."""
    require_convertible(name, old, new)
    if reverses(old, new):
        problem = f"a margin in {old.symbol} is no fixed amount in {new.symbol}"
        raise Unreadable(problem, f"Give it in {new.symbol}")
    return converted(name, amount, evolve(old, zero=Fraction(0)), evolve(new, zero=Fraction(0)))


def _turn_sides(limits: Entry, turned: set[Entry]) -> None:
    """A least API gravity is a greatest density."""
    if not isinstance(limits.value, dict):
        return
    numbers = {key: {found[1] for found in numbers_in(Entry({key: e}), LIMITS)} for key, e in limits.value.items()}
    turning = {key for key, own in numbers.items() if any(e in turned and not e.flaw for e in own)}
    sides = {_OTHER_SIDE[key] if key in turning else key: entry for key, entry in limits.value.items()}
    if len(sides) == len(limits.value) and all(numbers[key] <= turned for key in turning):
        limits.value = sides
        return
    for entry in (entry for own in numbers.values() for entry in own & turned):
        problem = "API gravity falls as density rises, so min and max limit the same side here"
        entry.flaw = Unreadable(problem, "Give both in one unit")


def _depends_on_unit(name: str, number: float, units: list[QualityUnit]) -> bool:
    try:
        return any(converted(name, number, unit, units[0]) != number for unit in units[1:])
    except Unreadable:
        return True


def _state_it(name: str) -> str:
    return f"give {name} a unit under properties"


def _law_key(root: Entry, name: str, key: str) -> Entry | None:
    law = (root.child(_LAWS) or Entry(None)).child(name)
    return law and law.child(key)


def _mapping_at(holder: dict[str, Entry], key: str, place: Entry) -> dict[str, Entry]:
    """Made if it is absent. Anything else that stands there is a fault, and stays to be found."""
    if key not in holder or holder[key].value is None:
        holder[key] = place.holding({})
    return holder[key].value if isinstance(holder[key].value, dict) else {}


def _mentions(entry: Entry, shape: Shape, path: KeyPath = ()) -> Iterator[_Mention]:
    value = entry.value
    if isinstance(shape, Named) and shape.by_property and isinstance(value, dict):
        yield from (_Mention((*path, name), value, shape.item) for name in value)
    elif isinstance(shape, Keyed) and isinstance(value, dict):
        for key, child in value.items():
            yield from _mentions(child, shape.fields[key].shape, (*path, key)) if key in shape.fields else ()
    elif isinstance(shape, Named | Listed) and isinstance(value, dict | list):
        for place, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _mentions(child, shape.item, (*path, place))


def _by_name(root: Entry) -> defaultdict[str, list[_Mention]]:
    mentions = defaultdict(list)
    for mention in _mentions(root, CASE):
        mentions[mention.name].append(mention)
    return mentions


def _join_spellings(top: Entry, below: Entry) -> None:
    """`sulfur` and `sulfur (wt%)` are one property, unless something states both. The base's spelling stands."""
    own, inherited = _by_name(top), _by_name(below)
    spellings = defaultdict(list)
    for name in inherited | own:
        spellings[without_unit(name)[0]].append(name)
    for stem, names in spellings.items():
        holders = [id(mention.siblings) for name in names for mention in (*own[name], *inherited[name])]
        in_base = [name for name in names if inherited[name]]
        if len(names) == 1 or len(in_base) > 1 or len(set(holders)) < len(holders):
            continue
        kept = in_base[0] if in_base else stem
        for mention in (mention for name in names if name != kept for mention in own[name]):
            _rename(mention, kept, without_unit(mention.name)[1])


def _rename(mention: _Mention, name: str, unit: str) -> None:
    for value in mention.values():
        value.unit = value.unit or unit
    if unit and mention.kind == _LAWS:
        _mapping_at(mention.siblings, mention.name, mention.entry).setdefault("unit", mention.entry.holding(unit))
    renamed = {name if key == mention.name else key: entry for key, entry in mention.siblings.items()}
    mention.siblings.clear()
    mention.siblings.update(renamed)
