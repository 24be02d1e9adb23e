"""What changed from one schedule to another."""

from collections.abc import Mapping
from datetime import datetime
from itertools import groupby

from attrs import evolve, field, frozen

from cases.measures import Labels, labels
from cases.model import Case, Measures
from cases.plant import Plant
from cases.readers.measures import in_measures
from cases.units import is_currency
from hybrid.schedule.model import Run, Schedule, ScheduleError
from hybrid.schedule.rebase import rebase, require_convertible
from hybrid.schedule.replay import replay
from hybrid.schedule.roll import carried_forward
from hybrid.schedule.run_changes import KEPT_WITHIN, RunChange, kept_runs, run_changes
from hybrid.schedule.spells import Spell
from hybrid.schedule.tolerances import TIME, profit_tolerance
from hybrid.schedule.verdict import Call, Verdict, to_the_minute


@frozen
class Change:
    """A figure in the first schedule and in the second."""

    a: float
    b: float

    @property
    def difference(self) -> float:
        return self.b - self.a


@frozen(kw_only=True)
class DeliveryChange(Change):
    """The volume delivered for one order, or to an outlet without orders."""

    outlet: str
    start: datetime
    end: datetime
    name: str | None = None
    """The order's name, if it has one."""


@frozen(kw_only=True)
class ShipChange:
    """A ship's call in each schedule, in hours since the comparison's `start`. None if that case has no such ship."""

    kind: str
    node: str
    name: str
    a: Call | None
    b: Call | None

    @property
    def demurrage(self) -> Change:
        return Change(*(call.demurrage if call else 0.0 for call in (self.a, self.b)))

    @property
    def changed(self) -> bool:
        """Whether it is served in only one, or its start, end or demurrage differs."""
        a, b = ((call.start, call.end) if call else (None, None) for call in (self.a, self.b))
        moved = any(x != y if x is None or y is None else abs(x - y) > TIME for x, y in zip(a, b, strict=True))
        return moved or abs(self.demurrage.difference) > profit_tolerance(self.demurrage.a)


@frozen(kw_only=True)
class SequenceChange:
    """The order in which ships, and users without one, have a piece of equipment in each schedule."""

    equipment: str
    a: tuple[str, ...]
    b: tuple[str, ...]

    @property
    def changed(self) -> bool:
        return self.a != self.b


@frozen(kw_only=True)
class SpellChange:
    """A swing tank's services, or a unit's modes, in each schedule."""

    node: str
    a: tuple[Spell, ...]
    b: tuple[Spell, ...]

    @property
    def changed(self) -> bool:
        """Whether they differ, or one begins more than an hour earlier or later."""
        if [spell.name for spell in self.a] != [spell.name for spell in self.b]:
            return True
        return any(abs(a.start - b.start) > KEPT_WITHIN + TIME for a, b in zip(self.a, self.b, strict=True))


@frozen(kw_only=True)
class Comparison:
    """Two schedules over the time that both cover. Runs are in hours since `start`."""

    start: datetime
    end: datetime
    a: Verdict = field(repr=False)
    b: Verdict = field(repr=False)
    deliveries: tuple[DeliveryChange, ...] = field(repr=False)
    kept: tuple[tuple[Run, Run], ...] = field(repr=False)
    """Runs of `a` with their match in `b`: the same line, and start and end each within an hour."""
    dropped: tuple[Run, ...] = field(repr=False)
    added: tuple[Run, ...] = field(repr=False)
    changes: tuple[RunChange, ...] = field(default=(), repr=False)
    """`dropped` and `added` together, where a run that is moved or handed to another line is one change."""
    services: tuple[SpellChange, ...] = field(default=(), repr=False)
    modes: tuple[SpellChange, ...] = field(default=(), repr=False)
    ships: tuple[ShipChange, ...] = field(default=(), repr=False)
    sequences: tuple[SequenceChange, ...] = field(default=(), repr=False)
    labels: Labels = field(default=labels(Measures()), repr=False)
    """The units of both: those of the first schedule's case."""

    @property
    def profit(self) -> Change:
        return Change(self.a.profit, self.b.profit)

    @property
    def parts(self) -> Mapping[str, Change]:
        a, b = self.a.parts, self.b.parts
        return {part: Change(a.get(part, 0.0), b.get(part, 0.0)) for part in {**a, **b}}

    @property
    def share_kept(self) -> float:
        """The share of the first schedule's runs that the second keeps."""
        return len(self.kept) / len(self.a.runs) if self.a.runs else 1.0


def compare(a: Schedule, b: Schedule, case: Case | None = None) -> Comparison:
    """Replays each schedule on its own case, or both on `case`, and compares them in clock time."""
    if case is not None:
        a, b = rebase(a, case), rebase(b, case)
    if a.case is None or b.case is None:
        raise ScheduleError("a schedule does not know its case: pass one as compare(a, b, case)")
    b = _in_units_of(a.case, b, b.case)
    assert b.case is not None
    start, end = max(a.case.start, b.case.start), min(a.case.end, b.case.end)
    if start >= end:
        spans = (f"{to_the_minute(c.start)} to {to_the_minute(c.end)}" for c in (a.case, b.case))
        raise ScheduleError("the schedules have no time in common: one covers {} and the other {}".format(*spans))
    plant, first = _replayed_within(a.case, a, start, end)
    _, second = _replayed_within(b.case, b, start, end)
    kept = kept_runs(first.runs, second.runs)
    matched = set(kept.values())
    return Comparison(
        start=start,
        end=end,
        a=first,
        b=second,
        deliveries=_delivery_changes(plant, first, second),
        kept=tuple(kept.items()),
        dropped=tuple(run for run in first.runs if run not in kept),
        added=tuple(run for run in second.runs if run not in matched),
        changes=run_changes(first.runs, second.runs),
        services=_spell_changes(first.trace.services, second.trace.services),
        modes=_spell_changes(first.trace.modes, second.trace.modes),
        labels=plant.labels,
        ships=_ship_changes(first, second),
        sequences=tuple(
            SequenceChange(equipment=name, a=_sequence(first, name), b=_sequence(second, name))
            for name in {**a.case.equipment, **b.case.equipment}
        ),
    )


def _in_units_of(first: Case, schedule: Schedule, own: Case) -> Schedule:
    if not is_currency(own.measures.currency, first.measures.currency):
        currencies = f"{first.measures.currency} and the other in {own.measures.currency}"
        raise ScheduleError(f"one schedule's money is in {currencies}. Compare both on one case.")
    if own.measures.volume == first.measures.volume:
        return schedule
    require_convertible(own.measures, first.measures)
    return rebase(schedule, in_measures(own, evolve(own.measures, volume=first.measures.volume)))


def _replayed_within(case: Case, schedule: Schedule, start: datetime, end: datetime) -> tuple[Plant, Verdict]:
    if start > case.start:
        case = carried_forward(Plant(case), schedule, start)
    plant = Plant(evolve(case, end=end))
    return plant, replay(plant, evolve(rebase(schedule, plant.as_written), profit=None))


def _delivery_changes(plant: Plant, a: Verdict, b: Verdict) -> tuple[DeliveryChange, ...]:
    volumes: dict[tuple[str, float, float, str], list[float]] = {}
    for side, verdict in enumerate((a, b)):
        for delivery in verdict.deliveries:
            window = delivery.outlet, max(delivery.start, 0.0), min(delivery.end, plant.horizon), delivery.name or ""
            volumes.setdefault(window, [0.0, 0.0])[side] += delivery.delivered
    return tuple(
        DeliveryChange(
            a=first, b=second, outlet=outlet, start=plant.clock(start), end=plant.clock(end), name=name or None
        )
        for (outlet, start, end, name), (first, second) in sorted(volumes.items())
    )


def _spell_changes(a: Mapping[str, list[Spell]], b: Mapping[str, list[Spell]]) -> tuple[SpellChange, ...]:
    return tuple(SpellChange(node=node, a=tuple(a.get(node, ())), b=tuple(b.get(node, ()))) for node in {**a, **b})


def _ship_changes(a: Verdict, b: Verdict) -> tuple[ShipChange, ...]:
    first, second = ({(call.kind, call.node, call.name): call for call in verdict.ships} for verdict in (a, b))
    return tuple(
        ShipChange(kind=kind, node=node, name=name, a=first.get((kind, node, name)), b=second.get((kind, node, name)))
        for kind, node, name in first | second
    )


def _sequence(verdict: Verdict, equipment: str) -> tuple[str, ...]:
    holders = ((turn.user, turn.ship) for turn in verdict.turns if turn.equipment == equipment)
    return tuple(ship or user for (user, ship), _ in groupby(holders))
