"""Successive LPs on a lineup's compiled Pyomo model. What they return is exact in its mixing and its steady rates."""

import math
import time

import numpy as np
from attrs import evolve, frozen

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.budget import Budget
from cases.solving.edits import runs_of
from cases.solving.grid import Flows
from cases.solving.mixing import mix, off_spec
from lp_stage.last import aims
from lp_stage.pyomo.compiled import Compiled
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.stage import ON_SPEC

_SAME_RATE = 1e-7
_UNSEEN = 5e-7
"""A miss within the LP's own tolerance, which no further round would mend."""
_MOVE_PRICES = (1e-4, 3e-3, 3e-2, 0.1, 0.1, 0.3, 0.3, 1.0)
"""Typical prices for each m³ that a blend moves, in the rounds that make a solution exact."""
_LEAST_MOVE_PRICE, _STEP_PRICE = 1e-6, 1e-5
"""The same in the rounds that seek profit, and steadiness or room: just enough to stop hopping between equals."""
_STRETCH = 0.2
"""The share by which a slot may grow while rates are held."""
_HOLD, _FLOOR = 10.0, 300.0
"""Typical prices for a m³ that strays from a steady rate, and for a m³'s worth of profit below the floor."""
_CHANGE = 10.0
"""Run penalties for a change of rate."""
_RUN, _TRIFLE = 0.5, 0.02
"""What a run counts for beside a change of rate, and the share of a batch to which the blurs apply."""
_BLURS = (0.3, 0.1, 0.03, 0.03)
"""In each round, the share of its rate below which a change is charged by its size, and above which by count."""
_ROUNDS_TO_FINISH = 3
_TIME_TO_MOVE_EVENTS = 5.0
"""In first rounds."""


@frozen(eq=False)
class _Aim:
    change_prices: Floats | float = 0.0
    volume_prices: Floats | float = 0.0
    profit_weight: float = 1.0
    floor: float | None = None
    move_price: float = _LEAST_MOVE_PRICE
    stretch: float = math.inf
    room_price: float = 0.0


@frozen(eq=False)
class _Point:
    flows: Flows
    changes: Floats
    """By line and inner event, in m³/h, as the LP sees them."""
    profit: float
    miss: float
    moved: float


class Rounds:
    """Each LP starts from the last one's basis. If `settles`, a solution counts only once the blends stand still."""

    def __init__(self, compiled: Compiled, *, may_drop_runs: bool, settles: bool = False) -> None:
        self._compiled, self._problem, self._settles = compiled, compiled.problem, settles
        self._frame = compiled.lineup.slots.frame
        self._within = aims.within_runs(self._problem, self._frame)
        is_own = np.arange(len(self._problem.links)) < len(self._problem.network.variants)
        self._may_dry_up = self._frame.must & (is_own & (self._problem.min_rate == 0) & may_drop_runs)[:, None]
        """The runs that can go by carrying nothing."""
        self._basis: highs.Basis | None = None
        self._moves_events = True
        """Unless time is short. With the times held, an LP is several times faster."""
        self._first_seconds = self._seconds = 0.0
        """What the round for profit took, and the last round from a basis."""

    def hurry(self) -> None:
        """Hold the times from the start."""
        self._first_seconds = math.inf

    def for_profit(self, flows: Flows, to_beat: float, budget: Budget) -> Flows | None:
        """The most that the lineup earns. None if that is no more than `to_beat`."""
        began = time.monotonic()
        point = self._solve(flows, _Aim(), budget)
        self._first_seconds = time.monotonic() - began if point or not budget.spent else math.inf
        if point is None or point.profit <= to_beat:
            return None
        return self._made_exact(point, _Aim(), np.zeros_like(self._within), budget, to_beat)

    def steadied(self, flows: Flows, floor: float, allowance: float, budget: Budget) -> Flows | None:
        """With few changes of rate and few runs that flow, at a profit of `floor` or more, and then the best for those.

        Each change is priced by the inverse of its last size, so that their sum tends to a count. One of them is
        worth more than the `allowance`.
        """
        problem, changes = self._problem, np.abs(np.diff(aims.rates_of(flows)))
        price, point = _CHANGE * problem.run_penalty, None
        self._moves_events = budget.repeatable or budget.left >= _TIME_TO_MOVE_EVENTS * self._first_seconds
        for blur in _BLURS:
            if point and budget.left < (_ROUNDS_TO_FINISH + 1) * self._seconds:
                break
            usual, moved = self._by_run(flows)
            aim = _Aim(
                change_prices=price / (changes + blur * usual[:, 1:]),
                volume_prices=_RUN * price * self._may_dry_up / (moved + blur * _TRIFLE * problem.typical_volume),
                profit_weight=price / max(2 * allowance, price),
                floor=floor,
                move_price=_STEP_PRICE,
                stretch=2 * math.sqrt(blur),
            )
            if (point := self._solve(flows, aim, budget)) is None:
                return None
            is_stuck = blur == _BLURS[-1] and np.count_nonzero(point.changes) >= np.count_nonzero(changes)
            flows, changes = point.flows, point.changes
            if is_stuck:
                break
        assert point is not None
        held = self._within & (changes <= 100 * _SAME_RATE * self._by_run(flows)[0][:, 1:])
        aim = self._holding(flows, held, floor)
        if budget.left > 2 * self._seconds:
            point = self._solve(flows, evolve(aim, move_price=_MOVE_PRICES[0], stretch=_STRETCH), budget) or point
        return self._made_exact(point, aim, held, budget)

    def with_room(self, flows: Flows, floor: float, budget: Budget) -> Flows | None:
        """As steady and with a profit of `floor` or more, but further from the tanks' limits and the windows' ends."""
        held = self._within & self._is_steady(flows)
        aim = self._holding(flows, held, floor)
        roomy = evolve(aim, room_price=self._problem.run_penalty, move_price=_STEP_PRICE, stretch=1.0)
        point = self._solve(flows, roomy, budget)
        return self._made_exact(point, aim, held, budget) if point else None

    def _holding(self, flows: Flows, held: Mask, floor: float) -> _Aim:
        """Steady rates stay so, and idle lines idle, unless the rules or the floor forbid it."""
        price, hours = _HOLD * self._problem.typical_price, flows.hours
        is_dry = self._may_dry_up & (flows.volume <= 1e-3 * self._problem.trace)
        return _Aim(price * held * np.maximum(hours[1:] + hours[:-1], 1.0), price * is_dry, floor=floor)

    def _made_exact(
        self, point: _Point, aim: _Aim, held: Mask, budget: Budget, to_beat: float = -math.inf
    ) -> Flows | None:
        """Newton's method, with moves ever dearer.

        Steady rates are linear once the times are held, so that is tried first, and given up if they break.
        """
        stretch = 0.0 if held.any() else math.inf
        for price in _MOVE_PRICES[1:]:
            if self._is_exact(point, held):
                break
            if (found := self._solve(point.flows, evolve(aim, move_price=price, stretch=stretch), budget)) is None:
                break
            if found.profit <= to_beat:
                return None
            is_short = aim.floor is not None and found.profit < aim.floor - _SAME_RATE * abs(aim.floor) / 10
            breaks = is_short or found.changes[held & (point.changes == 0)].any()
            if breaks and not stretch and self._moves_events and budget.left > _ROUNDS_TO_FINISH * self._seconds:
                stretch = _STRETCH
            else:
                point = found
        is_good = point.miss <= _UNSEEN and (not self._settles or point.moved <= self._problem.trace)
        return self._evened(point.flows) if is_good else None

    def _is_exact(self, point: _Point, held: Mask) -> bool:
        stands = point.moved <= self._problem.trace
        if point.miss > (_UNSEEN if stands else ON_SPEC) or (self._settles and not stands):
            return False
        return bool(self._is_steady(point.flows)[held & (point.changes == 0)].all())

    def _solve(self, centre: Flows, aim: _Aim, budget: Budget) -> _Point | None:
        problem, compiled, began = self._problem, self._compiled, time.monotonic()

        def add_aims(model: SlotModel) -> Ints:
            model.program.profit[:] *= aim.profit_weight
            model.program.profit[model.volume] -= aim.volume_prices
            changes = aims.changes_of_rate(model, centre, aim.change_prices)
            aims.small_steps(
                model, centre, aim.move_price * problem.typical_price, aim.stretch if self._moves_events else 0.0
            )
            aims.keep_pauses(model, self._frame.flows)
            aims.least_profit(
                model, compiled.gains, -math.inf if aim.floor is None else aim.floor - compiled.offset, _FLOOR
            )
            if aim.room_price:
                aims.room_in_tanks(model, aim.room_price)
                aims.room_at_windows(model, aim.room_price)
            return changes

        if budget.spent:
            return None
        quality, changes = compiled.about(centre, add_aims)
        solution = highs.solve_in_series(quality.model.program, budget, self._basis)
        if (values := solution.values) is None:
            return None
        flows = quality.model.flows(values)
        placed = compiled.lineup.about(flows).flows
        mixture = mix(problem, placed)
        profit = compiled.offset + float(compiled.gains @ values[: len(compiled.gains)])
        self._seconds = (time.monotonic() - began) / (1 if self._basis else 3)
        self._basis = solution.basis or self._basis
        sizes = values[changes].sum(axis=0)
        return _Point(
            flows,
            np.where(sizes > 1e-9 * aims.rates_of(flows)[:, 1:] + 1e-6 * problem.trace, sizes, 0.0),
            profit - quality.premium_error(values, mixture),
            off_spec(problem, placed, mixture)[1],
            float(np.abs(flows.volume - centre.volume).max(initial=0.0)),
        )

    def _by_run(self, flows: Flows) -> tuple[Floats, Floats]:
        """By line and slot, the mean rate of the run there while it flows, and its volume."""
        problem, hours = self._problem, flows.hours
        rates, moved = np.ones(flows.volume.shape), np.zeros(flows.volume.shape)
        for line, first, last in runs_of(self._frame.must):
            volumes = flows.volume[line, first:last]
            moved[line, first:last] = volumes.sum()
            rates[line, first:last] = volumes.sum() / max(hours[first:last] @ (volumes > 0), 1e-3)
        return np.maximum(rates, 1e-4 * problem.typical_volume), moved

    def _is_steady(self, flows: Flows) -> Mask:
        rates = aims.rates_of(flows)
        noise = 1e-6 * self._problem.trace
        return np.asarray(np.abs(np.diff(rates)) <= _SAME_RATE * np.maximum(rates[:, 1:], rates[:, :-1]) + noise)

    def _evened(self, flows: Flows) -> Flows:
        """Rates that differ only by rounding become one."""
        volume, hours = flows.volume.copy(), flows.hours
        for line, first, last in runs_of(self._within & self._is_steady(flows)):
            slots = slice(first, last + 1)
            volume[line, slots] = volume[line, slots].sum() * hours[slots] / hours[slots].sum()
        return evolve(flows, volume=volume)
