"""A genetic algorithm for a rotation. The best plan of each shape survives, so one order of tanks crowds out no other.

A long horizon is evolved a stretch at a time, each from the survivors of the one before.
"""

import numpy as np
from numpy.random import Generator

from cases.calendars import Span
from cases.solving.arrays import Floats, Ints
from cases.solving.budget import Budget
from hybrid.search.construction.rotation.layout import Rotation
from hybrid.search.construction.rotation.scoring import Gene, Played, play

_OFFSPRING, _SURVIVORS, _GENERATIONS = 1000, 200, 60
_TANKFULS_IN_A_STRETCH = 3.5


def evolved(rotation: Rotation, budget: Budget, rng: Generator) -> Floats:
    """Plans of different shapes, the best first. Empty if time runs out."""
    horizon, openings = rotation.problem.plant.horizon, len(rotation.tanks)
    stretch = _TANKFULS_IN_A_STRETCH * rotation.hours_to_fill
    plans = np.zeros((1, openings, len(Gene)))
    plans[:, :, Gene.START] = -1.0
    released = [rotation.problem.plant.first_release(tank) for tank in rotation.tanks]
    plans[:, :, Gene.TANK] = np.argsort(released, kind="stable")
    begun = 0.0
    for until in [*np.arange(stretch, horizon - stretch / 4, stretch / 2).tolist(), horizon]:
        generation = _Generation(rotation, (max(until - 1.25 * stretch, 0.0), until), rng)
        plans, marks = generation.fittest(
            generation.extended(_with_one_past(plans, until - 1.5 * stretch), begun), None
        )
        # A stretch that another overlaps is evolved twice.
        for _ in range(_GENERATIONS if not begun and until == horizon else _GENERATIONS // 2):
            if budget.spent:
                return plans[:0]
            plans, marks = generation.fittest(generation.offspring(plans), (plans, marks))
        begun = until
    return plans


def _with_one_past(plans: Floats, until: float) -> Floats:
    """The plans with the fills that the best has before that hour, if they fill the same tanks. The rest go."""
    if until <= 0:
        return plans
    past = int((plans[0, :, Gene.START] < until).sum())
    kept: Floats = plans[(plans[:, :past, Gene.TANK] == plans[0, :past, Gene.TANK]).all(axis=1)]
    kept[:, :past] = plans[0, :past]
    return kept


class _Generation:
    """Changes only what lies in the span, and scores as if the horizon ended with it."""

    def __init__(self, rotation: Rotation, span: Span, rng: Generator) -> None:
        self.rotation, self.span, self.rng = rotation, span, rng
        self.openings, self.horizon = len(rotation.tanks), rotation.problem.plant.horizon
        self._salt = rng.integers(1, 2**40, 4096)

    def fittest(self, plans: Floats, elders: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
        """The best plan of each of the best shapes, with its score and its shape."""
        played = play(self.rotation, plans, self.span[1])
        marks = np.column_stack([played.score, self._shapes(plans, played)])
        if elders is not None:
            plans, marks = np.concatenate([plans, elders[0]]), np.concatenate([marks, elders[1]])
        ranked = np.argsort(-marks[:, 0], kind="stable")
        kept = ranked[np.sort(np.unique(marks[ranked, 1], return_index=True)[1])[:_SURVIVORS]]
        return plans[kept], marks[kept]

    def _shapes(self, plans: Floats, played: Played) -> Ints:
        """A hash of the order of tanks, and of which batches are boosted and which ship."""
        exists, tanks = plans[:, :, Gene.START] < self.span[1], plans[:, :, Gene.TANK].astype(np.int64)
        traits = (1 + 4 * tanks + 2 * (played.dosed > 0) + (played.sent > 0)) * exists
        traits[:, : self.openings].sort(axis=1)
        return np.asarray(traits @ np.resize(self._salt, traits.shape[1]))

    def extended(self, plans: Floats, begun: float) -> Floats:
        """A offspring with random fills from `begun` on, mostly into the tank that has rested longest."""
        rng, everyone = self.rng, np.arange(_OFFSPRING)
        used = int((plans[:, :, Gene.START] < self.horizon).sum(axis=1).max())
        spare = np.zeros((_OFFSPRING, 4 + int(2 * (self.span[1] - begun) / self.rotation.hours_to_fill), len(Gene)))
        spare[:, :, Gene.START] = self.horizon
        plans = np.concatenate([self._parents(plans[:, :used]), spare], axis=1)
        hour = np.full(_OFFSPRING, begun) + (begun > 0) * rng.uniform(0, 0.5, _OFFSPRING) * self.rotation.hours_to_fill
        for row in range(self.openings, plans.shape[1]):
            new = (plans[:, row, Gene.START] >= self.horizon) & (hour < self.span[1])
            rested = rng.uniform(0, self.openings, (_OFFSPRING, self.openings))
            for earlier in range(max(row - self.openings, self.openings), row):
                rested[everyone, plans[:, earlier, Gene.TANK].astype(np.int64)] = row - earlier - self.openings
            plans[new, row] = self._fills(hour[new])
            plans[new, row, Gene.TANK] = rested.argmax(axis=1)[new]
            hour += new * rng.uniform(0.3, 1.1, _OFFSPRING) * self.rotation.hours_to_fill
        return self._in_order(plans)

    def offspring(self, plans: Floats) -> Floats:
        plans = self._parents(plans)
        changes = [self._move_swap] * 3 + [self._throttle, self._delay] * 2
        changes += [self._move_later_swaps, self._add_fill, self._drop_fill, self._trade_tanks, self._boost]
        # Every child gets one change, every second a second, and every fourth a third.
        for rarity in 1, 2, 4:
            chosen = self.rng.integers(len(changes) * rarity, size=_OFFSPRING)
            starts = plans[:, :, Gene.START]
            open_to_change = (starts < self.span[1]) & ((starts >= self.span[0]) | (self.span[0] == 0))
            rows = (self.rng.random(starts.shape) * open_to_change).argmax(axis=1)
            for number, change in enumerate(changes):
                who = np.flatnonzero(chosen == number)
                change(plans, who, rows[who])
        return self._in_order(plans)

    def _parents(self, plans: Floats) -> Floats:
        return plans[(len(plans) * self.rng.random(_OFFSPRING) ** 2).astype(np.int64)]

    def _in_order(self, plans: Floats) -> Floats:
        """With the fills in order of time, and none into the tank that is filling already."""
        plans[:, : self.openings, Gene.START] = -1.0
        fills = plans[:, self.openings :]
        starts, tanks, everyone = fills[:, :, Gene.START], fills[:, :, Gene.TANK], np.arange(len(plans))[:, None]
        starts[:] = np.where(starts < self.span[1], np.maximum(starts, 0), self.horizon)
        order = np.argsort(starts, axis=1, kind="stable")
        repeats = np.diff(tanks[everyone, order], axis=1, prepend=-1) == 0
        starts[everyone, order] = np.where(repeats, self.horizon, starts[everyone, order])
        fills[:] = fills[everyone, np.argsort(starts, axis=1, kind="stable")]
        starts[:, 0] = 0.0
        return plans

    def _fills(self, starts: Floats) -> Floats:
        fills = np.zeros((len(starts), len(Gene)))
        fills[:, Gene.START], fills[:, Gene.THROTTLE], fills[:, Gene.LINGERS] = starts, 1.0, 1.0
        fills[:, Gene.TANK] = self.rng.integers(self.openings, size=len(starts))
        return fills

    def _hours(self, count: int) -> Floats:
        """Small shifts and large ones."""
        return self.rotation.hours_to_fill * self.rng.normal(size=count) * 10 ** self.rng.uniform(-2.3, -0.4, count)

    def _move_swap(self, plans: Floats, who: Ints, rows: Ints) -> None:
        plans[who, rows, Gene.START] += self._hours(len(who))

    def _move_later_swaps(self, plans: Floats, who: Ints, rows: Ints) -> None:
        later = np.arange(plans.shape[1]) - rows[:, None]
        moved = (
            (later >= 0) & (later < self.rng.integers(2, 6, (len(who), 1))) & (plans[who, :, Gene.START] < self.span[1])
        )
        plans[who, :, Gene.START] += moved * self._hours(len(who))[:, None]

    def _add_fill(self, plans: Floats, who: Ints, rows: Ints) -> None:
        plans[who, -1] = self._fills(self.rng.uniform(*self.span, len(who)))

    def _drop_fill(self, plans: Floats, who: Ints, rows: Ints) -> None:
        plans[who, rows, Gene.START] = self.horizon

    def _trade_tanks(self, plans: Floats, who: Ints, rows: Ints) -> None:
        """Two tanks trade places from some fill on, or in that fill alone, or in the order that openings ship."""
        tanks, row = plans[who, :, Gene.TANK], np.arange(plans.shape[1])
        one = plans[who, rows, Gene.TANK][:, None]
        other = (one + self.rng.integers(1, self.openings, (len(who), 1))) % self.openings
        last = np.where(self.rng.random(len(who)) < 0.7, len(row), rows)
        among = np.where(
            (rows < self.openings)[:, None], row < self.openings, (row >= rows[:, None]) & (row <= last[:, None])
        )
        plans[who, :, Gene.TANK] = np.where(among & ((tanks == one) | (tanks == other)), one + other - tanks, tanks)

    def _boost(self, plans: Floats, who: Ints, rows: Ints) -> None:
        plans[who, rows, Gene.RECIPE] = self.rng.integers(len(self.rotation.recipes), size=len(who))

    def _throttle(self, plans: Floats, who: Ints, rows: Ints) -> None:
        turned = plans[who, rows, Gene.THROTTLE] + self.rng.normal(size=len(who)) * self.rng.random(len(who)) ** 2
        plans[who, rows, Gene.THROTTLE] = np.clip(turned, 0, 1)

    def _delay(self, plans: Floats, who: Ints, rows: Ints) -> None:
        rng, count = self.rng, len(who)
        anew = plans[who, rows, Gene.START] + rng.uniform(0, 3, count) * self.rotation.hours_to_fill
        options = np.array([anew, np.zeros(count), plans[who, rows, Gene.NOT_BEFORE] + self._hours(count)])
        plans[who, rows, Gene.NOT_BEFORE] = options[rng.choice(3, count, p=[0.4, 0.2, 0.4]), np.arange(count)]
        plans[who, rows, Gene.LINGERS] = rng.random(count) < 0.7
