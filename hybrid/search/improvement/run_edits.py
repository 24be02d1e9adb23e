"""Random edits of a lineup on its own grid, quick enough to be made by the thousand."""

from collections.abc import Callable
from itertools import combinations
from random import Random

import numpy as np

from cases.solving.arrays import Ints, Mask
from cases.solving.edits import runs_of
from cases.solving.grid import Frame
from cases.solving.problem import Problem
from hybrid.search.improvement.batches import drawn_batch, flowing_with
from hybrid.search.settings import Annealing

_MEAN_SHIFT = 1.4
_MEAN_RUN = 2.5
"""Means of the draws, in slots, that lengthen a shift and a new run."""
_THROUGH_MIXERS = 0.5
"""The chance that a shift takes along what changes on the other lines of its mixers."""
_WITH_SEQUEL = 0.4
"""The chance that a new receipt brings its lifting with it, or a new lifting its receipt."""
_PART_OF_A_RUN = 0.3
_SAME_LINE = 0.6
_TO_THE_END = 0.4
"""The chances that part of a run is handed over, that a moved run keeps its line, and that a trade lasts to the end."""
_TAKEN_OVER = (0.6, 0.9)
"""The chances that a neighbour fills the gap that a run leaves: if the flow can stop, and if not."""


class RunEdits:
    """Edits the free part of a frame. An edit clears what stands in its way, but may break any other rule."""

    def __init__(self, problem: Problem, frame: Frame, tanks: tuple[str, ...], seed: int, settings: Annealing) -> None:
        self._settings = settings
        self._frame, self._rng, self._is_steady = frame, Random(seed), ~problem.intermittent
        self._lines = np.flatnonzero(frame.free.any(axis=1)).tolist()
        slots = np.flatnonzero(frame.free.any(axis=0))
        self._first, self._last = int(slots[0]), int(slots[-1]) + 1
        ports, ends = (np.array([getattr(link, end) for link in problem.links]) for end in ("port", "to"))
        is_free = frame.free.any(axis=1) & ~np.eye(len(ports), dtype=bool)
        self._rivals = _pairs(problem.exclusive, len(ports)) & is_free
        self._clashes = (self._rivals | _at_one_gauge(problem) | _other_users(problem)) & is_free
        self._alike = ((ports == ports[:, None]) | (ends == ends[:, None])) & is_free
        mixed = [np.append(problem.into[mixer], problem.out_of[mixer]) for mixer in problem.case.mixers]
        self._linked = (self._clashes | _pairs(mixed, len(ports))) & is_free
        trains = problem.train[frame.free.any(axis=1)]
        self._in_batches = problem.intermittent & (np.bincount(trains, minlength=len(ports))[problem.train] > 1)
        """Lines that start and stop together with others that are free."""
        self._problem, self._is_feed = problem, np.isin(ends, list(problem.physical.case.mixers))
        self._changeovers = _other_users(problem, with_changeover=True) & is_free
        self._twins = [_twins(problem, *pair) for pair in _alike_tanks(problem, tanks)]
        self._edits: list[Callable[[Mask], None]] = [
            self._shift,
            self._drop,
            self._join,
            self._hand_over,
            self._add,
            self._move,
            self._trade,
        ]
        self.go_on_from((frame.flows.on & frame.may) | frame.must)

    def go_on_from(self, on: Mask) -> None:
        self.on, first = on, self._first
        inside = on[self._lines, first : self._last]
        self._runs = [(self._lines[line], first + start, first + end) for line, start, end in runs_of(inside)]

    def key(self, on: Mask) -> bytes:
        return np.packbits(on[:, self._first : self._last]).tobytes()

    def drawn(self) -> Mask:
        on = self.on.copy()
        edit = self._rng.choices(self._edits, self._settings.edits)[0] if self._runs else self._add
        edit(on)
        return np.where(self._frame.free, on, self.on)

    def _shift(self, on: Mask) -> None:
        """A run starts or ends some events away, and so do those that change with it."""
        rng = self._rng
        line, *ends = rng.choice(self._runs)
        event = rng.choice(ends)
        before, after = (on[:, min(max(slot, 0), on.shape[1] - 1)].copy() for slot in (event - 1, event))
        if event in (0, on.shape[1]):
            (after if event else before)[line] = False
        ties, changes = self._linked if rng.random() < _THROUGH_MIXERS else self._clashes, before != after
        group = np.arange(len(on)) == line
        for _ in range(rng.choice((1, 3))):
            group |= ties[group].any(axis=0) & changes
        reach = 1 + int(rng.expovariate(1 / _MEAN_SHIFT))
        first, last, state = (event, event + reach, before) if rng.random() < 0.5 else (event - reach, event, after)
        first = max(first, 0)
        on[group, first:last] = False
        for each in np.flatnonzero(group & state).tolist():
            self._lay(on, each, first, last)

    def _drop(self, on: Mask) -> None:
        line, first, last = self._rng.choice(self._runs)
        for each in self._batch_of(line, first, last):
            self._lift(on, each, first, last)

    def _join(self, on: Mask) -> None:
        place = self._rng.randrange(len(self._runs))
        (line, _, first), (other, last, _) = self._runs[place - 1], self._runs[place]
        if other == line and place:
            self._lay(on, line, first, last)

    def _hand_over(self, on: Mask) -> None:
        """A run, or its beginning or its end, goes to another line from the same port or into the same node."""
        rng = self._rng
        line, first, last = rng.choice(self._runs)
        if rng.random() < _PART_OF_A_RUN:
            middle = rng.randrange(first, last)
            first, last = rng.choice([(first, middle + 1), (middle, last)])
        if others := np.flatnonzero(self._rivals[line] if self._rivals[line].any() else self._alike[line]).tolist():
            heir = rng.choice(others)
            if not self._rivals[line, heir]:
                on[line, first:last] = False
            self._lay(on, heir, first, last)

    def _add(self, on: Mask) -> None:
        rng = self._rng
        line = rng.choice(self._lines)
        first = rng.choice(np.flatnonzero(self._frame.free[line]).tolist())
        length = self._drawn_length()
        first, last = max(first - rng.randrange(length), 0), first + 1 + rng.randrange(length)
        batch = self._lay_batch(on, line, first, last)
        if self._in_batches.any() and rng.random() < _WITH_SEQUEL:
            self._lay_sequel(on, rng.choice(batch), first, last)

    def _move(self, on: Mask) -> None:
        """A run goes, and one of about its length comes on that line or one like it, not far away."""
        rng = self._rng
        line, first, last = rng.choice(self._runs)
        batch = self._batch_of(line, first, last)
        for each in batch:
            self._lift(on, each, first, last)
        heir = line if rng.random() < _SAME_LINE else rng.choice([line, *np.flatnonzero(self._alike[line]).tolist()])
        slots = np.flatnonzero(self._frame.free[heir]).tolist()
        start = min(rng.choices(slots, k=2), key=lambda slot: abs(slot - first))
        stop = start + max(last - first + rng.randint(-1, 1), 1)
        self._lay_batch(on, heir, start, stop, batch if heir == line else None)

    def _trade(self, on: Mask) -> None:
        """Two tanks trade their runs between two of their changes."""
        if self._twins:
            twin = self._rng.choice(self._twins)
            events = {end for line, *ends in self._runs if twin[line] != line for end in ends}
            first, last = sorted(self._rng.sample(sorted(events | {self._first, self._last}), 2))
            last = self._last if self._last == on.shape[1] and self._rng.random() < _TO_THE_END else last
            on[:, first:last] = on[twin, first:last]

    def _drawn_length(self) -> int:
        return 1 + int(self._rng.expovariate(1 / _MEAN_RUN))

    def _batch_of(self, line: int, first: int, last: int) -> list[int]:
        """The lines that must go with this run. A blend's feed may go alone."""
        if not self._in_batches[line] or self._is_feed[line]:
            return [line]
        met = (flowing_with(self._problem, self.on, line, slot) for slot in range(first, last))
        return sorted({each for lines in met for each in lines})

    def _lay_batch(self, on: Mask, line: int, first: int, last: int, batch: list[int] | None = None) -> list[int]:
        """With all that must flow with it. Other batches make way whole, and leave a slot for each changeover."""
        problem, slot = self._problem, min(first, on.shape[1] - 1)
        joins_a_blend = self._is_feed[line] and len(flowing_with(problem, on, line, slot)) > 1
        if joins_a_blend or not self._in_batches[line]:
            batch = [line]
        may = np.asarray(self._frame.may[:, first:last].any(axis=1))
        batch = batch or drawn_batch(problem, self.on, may, line, self._rng)
        in_the_way = np.zeros_like(on)
        in_the_way[self._changeovers[batch].any(axis=0), max(first - 1, 0) : last + 1] = True
        in_the_way[self._clashes[batch].any(axis=0) & self._in_batches, first:last] |= len(batch) > 1
        for other, slot in np.argwhere(in_the_way & on).tolist():
            on[flowing_with(problem, on, other, slot), slot] = False
        for each in batch:
            self._lay(on, each, first, last)
        return batch

    def _lay_sequel(self, on: Mask, line: int, first: int, last: int) -> None:
        """The lifting of what a run has put in a tank, once that is released; or the receipt of what it takes out."""
        problem, link, times = self._problem, self._problem.links[line], self._frame.flows.times
        length = self._drawn_length()
        if link.to in problem.gauged:
            ready = int(np.searchsorted(times, problem.plant.release(link.to, times[min(last, len(times) - 1)])))
            lines, slots = problem.gauged[link.to], slice(ready, None)
        elif link.port in problem.gauged:
            product = problem.plant.product(link.port)
            due = int(np.searchsorted(times, times[first] - product.settle - product.analysis, side="right")) - 1
            lines, slots = problem.into[link.port], slice(max(due - 2 * length, 0), max(due - length + 1, 0))
        else:
            return
        if places := np.argwhere(self._frame.free[lines, slots]).tolist():
            place, slot = min(self._rng.choices(places, k=3), key=lambda each: each[1])
            self._lay_batch(on, int(lines[place]), slots.start + slot, slots.start + slot + length)

    def _lift(self, on: Mask, line: int, first: int, last: int, spared: int | None = None) -> None:
        """Take a line out of use. A rival that runs just before or after may take over, if it leaves `spared` be."""
        on[line, first:last] = False
        heirs = self._rivals[line] & (on[:, max(first - 1, 0)] | on[:, min(last, on.shape[1] - 1)])
        if spared is not None:
            heirs &= ~self._clashes[spared]
        if heirs.any() and self._rng.random() < _TAKEN_OVER[int(self._is_steady[line])]:
            heir = self._rng.choice(np.flatnonzero(heirs).tolist())
            may = self._frame.may[heir, first:last]
            on[self._clashes[heir], first:last] &= ~may
            on[heir, first:last] = may

    def _lay(self, on: Mask, line: int, first: int, last: int) -> None:
        """Put a line in use where it may be. What clashes with it makes way."""
        may = self._frame.may[line, first:last]
        for other in np.flatnonzero(self._clashes[line] & (on[:, first:last] & may).any(axis=1)).tolist():
            slots = first + np.flatnonzero(on[other, first:last] & may)
            if self._rivals[line, other] or not self._is_steady[other]:
                on[other, slots] = False
            elif len(slots):  # An earlier line's heir may have cleared this one already.
                self._lift(on, other, int(slots[0]), int(slots[-1]) + 1, line)
        on[line, first:last] = may


def _pairs(groups: list[Ints], count: int) -> Mask:
    together = np.zeros((count, count), dtype=bool)
    for group in groups:
        together[np.ix_(group, group)] = True
    return together


def _at_one_gauge(problem: Problem) -> Mask:
    """R9: pairs of a line into a tank and a line out of it."""
    pairs = np.zeros((len(problem.links),) * 2, dtype=bool)
    for tank, gauged in problem.gauged.items():
        pairs[np.ix_(problem.into[tank], gauged)] = True
    return pairs | pairs.T


def _other_users(problem: Problem, with_changeover: bool = False) -> Mask:
    """R17: pairs of lines that different users have on one piece of equipment."""
    pairs = np.zeros((len(problem.links),) * 2, dtype=bool)
    for piece in (piece for piece in problem.equipment if piece.changeover or not with_changeover):
        users = [np.append(user.lines, user.ship.line) if user.ship else user.lines for user in piece.users]
        pairs |= _pairs([piece.lines], len(pairs)) & ~_pairs(users, len(pairs))
    return pairs


def _alike_tanks(problem: Problem, tanks: tuple[str, ...]) -> list[tuple[str, str]]:
    plant = problem.plant
    ends = {t: ({k.port for k in plant.into[t]}, {k.to for k in plant.out_of[t]}, plant.product(t)) for t in tanks}
    return [(one, other) for one, other in combinations(tanks, 2) if ends[one] == ends[other]]


def _twins(problem: Problem, one: str, other: str) -> Ints:
    """For each line, the one that does its work once the tanks have traded."""
    traded, index = {one: other, other: one}, {(link.port, link.to): link.index for link in problem.links}
    return np.array([index[traded.get(k.port, k.port), traded.get(k.to, k.to)] for k in problem.links])
