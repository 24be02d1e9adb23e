"""Upsets to a plan, each with a repair of a few runs that is known to work.

The plan is edited at random and the upset derived from the edit. The replay must then pass the edited plan on the
upset case, and fault the plan itself. No solver has a part in it.
"""

from collections.abc import Callable, Iterable
from datetime import timedelta
from itertools import pairwise
from random import Random

from attrs import evolve, frozen

import hybrid
from cases.model import Case, Order, Pin
from cases.plant import Plant
from hybrid import Schedule, Transfer
from hybrid.schedule.rebase import rebase
from hybrid.schedule.run_changes import run_changes

MOST_CHANGES = 8
_SHIFTS = (2, 3, 4, 6, 8, 12)
_DRAWS_PER_ROLL = 12
_OFF_SPEC = 0.002
"""The share of a limit by which a lab result misses it."""
_INSTANT = 1e-6


@frozen
class Upset:
    case: Case
    plan: Schedule
    repair: Schedule
    what: str

    @property
    def changes(self) -> int:
        return len(run_changes(self.plan.runs(), self.repair.runs()))

    @property
    def is_sound(self) -> bool:
        if not 1 <= self.changes <= MOST_CHANGES:
            return False
        try:
            return hybrid.check(self.case, self.repair).valid and not hybrid.check(self.case, self.plan).valid
        except hybrid.CaseError:
            return False


class Day:
    """A case and its valid plan, from which upsets are drawn. Most draws are not sound."""

    def __init__(self, case: Case, plan: Schedule, rng: Random) -> None:
        self.case, self.plant, self.rng = case, Plant(case), rng
        self.transfers = list(rebase(plan, case).transfers)
        self.runs = Schedule(self.transfers).runs()

    def moved_run(self) -> Upset | None:
        run = self._any(run for run in self.runs if run.to not in self.case.mixers and self._stops(run))
        if run is None:
            return None
        by = self.rng.choice(_SHIFTS) * self.rng.choice((1, 1, -1))
        pin = Pin(line=run.line, during=self._during(run.start + by, run.end + by, inwards=True))
        case = evolve(self.case, pins=(*self.case.pins, pin))
        return self._upset(case, self._shifted(self._batch(run), by), f"{run.line} moves by {by} h")

    def late_ship(self) -> Upset | None:
        """A cargo, or the lifting for an order."""
        by, cargoes = self.rng.choice(_SHIFTS), [each for each in self.transfers if each.cargo]
        if cargoes and self.rng.random() < 0.5:
            first = self.rng.choice(cargoes)
            call = [each for each in cargoes if (each.from_, each.cargo) == (first.from_, first.cargo)]
            source, arrives = self.case.sources[first.from_], self._minute(min(each.start for each in call) + by)
            late = [evolve(each, arrives=arrives) if each.name == first.cargo else each for each in source.cargoes]
            case = evolve(self.case, sources={**self.case.sources, first.from_: evolve(source, cargoes=late)})
            return self._upset(case, self._shifted(call, by), f"{first.cargo} is {by} h late")
        if (window := self._any(self._served())) is None:
            return None
        call = self._serving(window)
        start, end = min(each.start for each in call) + by, max(each.end for each in call) + by
        order = evolve(window.order, during=self._during(start, max(end, window.end)))
        return self._upset(
            self._with_order(window, order), self._shifted(call, by), f"{window.outlet} lifts {by} h late"
        )

    def outage(self) -> Upset | None:
        """Of a tank, whose run goes to a like one or to other hours; or of a unit or blender."""
        if (run := self._any(run for run in self.runs if run.start > 1)) is None:
            return None
        ends = self.plant.owner[run.from_], run.to
        if (node := self._any(end for end in ends if end not in (*self.case.sources, *self.case.outlets))) is None:
            return None
        kind = next(kind for kind in ("tanks", "units", "mixers") if node in getattr(self.case, kind))
        nodes, hours = getattr(self.case, kind), min(self.rng.choice(_SHIFTS), run.end - run.start)
        if kind == "tanks" and (like := self._like(node)) and self.rng.random() < 0.6:
            later = [each.end for each in self.runs if node in (each.from_, each.to) and each.start >= run.start]
            repair = self._traded(node, like, run.start, self.rng.choice([run.end, *later[:3]]))
        elif kind == "units" and self.rng.random() < 0.5:
            stopped = self._batch(evolve(run, end=run.start + hours))
            repair = self._without(stopped)
        else:
            repair = self._shifted(self._batch(run), max(hours, _SHIFTS[0]))
        outages = (*nodes[node].outages, self._during(run.start, run.start + hours, inwards=True))
        case = evolve(self.case, **{kind: {**nodes, node: evolve(nodes[node], outages=outages)}})
        return self._upset(case, repair, f"{node} is out for {hours:.0f} h")

    def cancelled_order(self) -> Upset | None:
        """Its lifting goes, and perhaps the batch that was made for it, or the next that would have no room."""
        if (window := self._any(self._served())) is None:
            return None
        gone = self._serving(window)
        receipts = [run for run in self.runs if run.to == gone[0].from_ and self._stops(run)]
        receipts.sort(key=lambda run: abs(run.end - gone[0].start))
        if receipts and self.rng.random() < 0.5:
            gone += self._batch(self.rng.choice(receipts[:2]))
        name = window.order.name or window.order.during
        return self._upset(self._with_order(window, None), self._without(gone), f"{window.outlet} cancels {name}")

    def added_order(self) -> Upset | None:
        """A cancellation in reverse, with the order made firm."""
        if (upset := self.cancelled_order()) is None or not upset.is_sound:
            return None
        name = next(name for name, outlet in self.case.outlets.items() if outlet != upset.case.outlets[name])
        window = next(each for each in self.plant.orders[name] if each.order not in upset.case.outlets[name].orders)
        volume = sum(each.volume for each in self._serving(window))
        order: Order = evolve(window.order, min=0.999 * volume, shortfall_cost=None)
        case = self._with_order(window, order)
        return Upset(case, upset.repair, upset.plan, upset.what.replace("cancels", "orders"))

    def off_spec(self) -> Upset | None:
        """A tank that was to ship its stock must wait for its next receipt to bring it back on spec."""
        receipts = {run.to: run for run in self.runs[::-1] if run.to in self.case.tanks}
        early = [t for t in self.transfers if t.from_ in receipts and t.start < receipts[t.from_].start]
        if (tank := self._any(sorted({t.from_ for t in early if self.plant.product(t.from_).spec}))) is None:
            return None
        repair = self._held_back([each for each in early if each.from_ == tank], receipts[tank])
        if not hybrid.check(self.case, Schedule(repair)).valid:
            return None
        spec, held = self.plant.product(tank).spec, self.case.tanks[tank]
        sides = [(name, limit, sign) for name in spec for limit, sign in ((spec[name].min, -1), (spec[name].max, 1))]
        for name, limit, sign in (side for side in sides if isinstance(side[1], int | float)):
            value = limit + sign * _OFF_SPEC * abs(limit)
            case = evolve(
                self.case, tanks={**self.case.tanks, tank: evolve(held, quality={**held.quality, name: value})}
            )
            if (upset := self._upset(case, repair, f"{tank} tests at {name} {value:.4g}")).is_sound:
                return upset
        return None

    def _held_back(self, sends: list[Transfer], receipt: Transfer) -> list[Transfer]:
        """A like tank ships instead, or none does. The receipt may lose what the tank has no room for."""
        tank, like, chance = receipt.to, self._like(receipt.to), self.rng.random()
        if like and chance < 0.3:
            ends = [run.end for run in self.runs if {tank, like} & {run.from_, run.to} and run.end >= sends[-1].end]
            return self._traded(tank, like, 0.0, self.rng.choice([*sorted(ends)[:4], self.plant.horizon]))
        instead = [evolve(each, from_=like) for each in sends] if like and chance < 0.75 else []
        hours = sum(each.volume for each in sends) / receipt.rate if receipt.volume else 0.0
        if self.rng.random() < 0.3 or not 0 < hours < receipt.end - receipt.start:
            return self._without(sends) + instead
        tail = self._batch(evolve(receipt, start=receipt.end - hours))
        if like and self.rng.random() < 0.6:
            tail = [each for each in tail if each.to == tank]
            instead += [evolve(each, to=like) for each in tail]
        return self._without(sends + tail) + instead

    def _upset(self, case: Case, repair: list[Transfer], what: str) -> Upset:
        return Upset(case, Schedule(self.transfers), Schedule(repair), what)

    def _any(self, choices: Iterable):
        choices = list(choices)
        return self.rng.choice(choices) if choices else None

    def _stops(self, run: Transfer) -> bool:
        return run.start > 0 and run.end < self.plant.horizon

    def _like(self, tank: str) -> str | None:
        product = self.case.tanks[tank].product
        return self._any(name for name, each in self.case.tanks.items() if name != tank and each.product == product)

    def _served(self) -> list:
        windows = (window for windows in self.plant.orders.values() for window in windows)
        return [window for window in windows if window.start >= 0 and self._serving(window)]

    def _serving(self, window) -> list[Transfer]:
        inside = _within(self.transfers, window.start, window.end)
        return [each for each in inside if each.to == window.outlet and each.order in (None, window.order.name)]

    def _with_order(self, window, order: Order | None) -> Case:
        outlet = self.case.outlets[window.outlet]
        orders = [order if place == window.position else each for place, each in enumerate(outlet.orders)]
        changed = evolve(outlet, orders=[each for each in orders if each])
        return evolve(self.case, outlets={**self.case.outlets, window.outlet: changed})

    def _batch(self, run: Transfer) -> list[Transfer]:
        """The parts of transfers that flow with a run, through mixers and units."""
        inside, junctions = _within(self.transfers, run.start, run.end), {*self.case.mixers, *self.case.units}
        lines, reached = {run.line}, {self.plant.owner[run.from_], run.to} & junctions
        for _ in junctions:
            for each in inside:
                if (ends := {self.plant.owner[each.from_], each.to} & junctions) & reached:
                    lines, reached = lines | {each.line}, reached | ends
        return [each for each in inside if each.line in lines]

    def _without(self, parts: list[Transfer]) -> list[Transfer]:
        left = self.transfers
        for part in parts:
            own = [each for each in left if each.line == part.line]
            left = [each for each in left if each.line != part.line]
            left += _within(own, 0.0, part.start) + _within(own, part.end, self.plant.horizon)
        return left

    def _shifted(self, parts: list[Transfer], by: float) -> list[Transfer]:
        return self._without(parts) + [evolve(each, start=each.start + by, end=each.end + by) for each in parts]

    def _traded(self, one: str, other: str, start: float, end: float) -> list[Transfer]:
        heir = {one: other, other: one}
        parts = [each for each in _within(self.transfers, start, end) if heir.keys() & {each.from_, each.to}]
        traded = [evolve(each, from_=heir.get(each.from_, each.from_), to=heir.get(each.to, each.to)) for each in parts]
        return self._without(parts) + traded

    def _minute(self, hour: float, up: bool = False):
        minutes = -(-(hour - _INSTANT) * 60 // 1) if up else (hour + _INSTANT) * 60 // 1
        return self.case.start + timedelta(minutes=minutes)

    def _during(self, start: float, end: float, inwards: bool = False) -> str:
        return f"{self._minute(start, up=inwards):%Y-%m-%d %H:%M} to {self._minute(end, up=not inwards):%Y-%m-%d %H:%M}"


def _within(transfers: Iterable[Transfer], start: float, end: float) -> list[Transfer]:
    spans = ((each, max(each.start, start), min(each.end, end)) for each in transfers)
    return [evolve(each, start=a, end=b, volume=each.rate * (b - a)) for each, a, b in spans if b - a > _INSTANT]


KINDS: dict[str, Callable[[Day], Upset | None]] = {
    "moved-run": Day.moved_run,
    "late-ship": Day.late_ship,
    "outage": Day.outage,
    "added-order": Day.added_order,
    "cancelled-order": Day.cancelled_order,
    "off-spec": Day.off_spec,
}


def _late_in_liftings(case: Case, plan: Schedule) -> list[int]:
    """The last whole hour of each run after which a tank with a spec is refilled.

    A good plan has neither the room nor the stock to hold back a whole tank, but may well do without its last part.
    """
    plant, runs, hours = Plant(case), rebase(plan, case).runs(), []
    for tank in (tank for tank in case.tanks if plant.product(tank).spec):
        own = sorted((run for run in runs if tank in (run.from_, run.to)), key=lambda run: run.start)
        hours += [max(int(run.end - 0.5), 0) for run, then in pairwise(own) if run.from_ == tank == then.to]
    return hours


def draw_upset(case: Case, plan: Schedule, kind: str, seed: int, rolls: int = 16) -> Upset | None:
    """On the case rolled to some hour of its first two thirds. None if no draw is sound."""
    rng = Random(f"{kind} {seed}")
    last = int(Plant(case).horizon * 2 / 3)
    liftings = [hour for hour in _late_in_liftings(case, plan) if hour < last] if kind == "off-spec" else []
    for roll in range(2 * rolls if liftings else rolls):
        hour = rng.randrange(0, last, 6) if roll < rolls else rng.choice(liftings)
        day = Day(hybrid.roll(case, plan, case.start + timedelta(hours=hour)) if hour else case, plan, rng)
        for _ in range(_DRAWS_PER_ROLL):
            if (upset := KINDS[kind](day)) and upset.is_sound:
                return upset
    return None
