"""A first guess at which tank takes each feed, from many quick runs of an operator's rule of thumb.

The rule: fill a tank until it is about full, swing to one with room, and ship whatever is released. Random keys decide
the rates, the early swings and the waits, and the best runs are played again with some of their keys drawn anew. CP-SAT
is slow to find the right order of tanks by itself, and quick to complete and improve a lineup that has it.
"""

import numpy as np
from numpy.random import Generator

from cases.plant import INSTANT
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.grid import Frame
from cases.solving.mixing import levels
from cases.solving.primitives import VolumeLimit
from cases.solving.problem import Problem
from cases.solving.sections import Border, Boundary
from cases.solving.timing import releases

_ROLLOUTS, _PARENTS = 400, 20
_RATE, _SWINGS, _IDLES, _CHOICES = 0, 1, 2, 3
"""A feed's keys in a slot. One for each of its tanks follows."""
_SUPPORTED = {"orders", "the_end", "pins", "intake", "line_limits_min_run", "transfers_step"}
"""The rules that a section may have. The last three are not played: CP-SAT sees to them as it completes the lineup."""


def feeds_of(problem: Problem, frame: Frame, boundary: Boundary) -> list[Border]:
    """The section's feeds that are to be decided; none if the rule of thumb does not fit it."""
    return swinging_feeds(problem, boundary, np.asarray(frame.free.any(axis=1)))


def swinging_feeds(problem: Problem, boundary: Boundary, among: Mask | None = None) -> list[Border]:
    """The section's feeds on these lines, or on any that is not loose, if each fills one tank after another."""
    tanks, links, among = boundary.section.tanks, problem.links, boundary.section.lines if among is None else among
    feeds = [b for b in boundary.borders if links[b.lines[0]].to in tanks and among[b.lines].any()]
    swings = all(
        all(links[k].to in tanks for k in b.lines) and not problem.plant.ports[links[b.lines[0]].port].split
        for b in feeds
    )
    batches = all(len(problem.gauged[tank]) == len(problem.out_of[tank]) for tank in tanks)
    is_supported = problem.rules_on(boundary.section.inside) <= _SUPPORTED and not problem.tracking.selective
    return feeds if swings and batches and is_supported else []


def guess_receipts(problem: Problem, frame: Frame, boundary: Boundary, generations: int, rng: Generator) -> Mask:
    """The lineup of the feeds in the best run."""
    feeds, slots = feeds_of(problem, frame, boundary), np.flatnonzero(~frame.frozen).tolist()
    keys = _drawn(feeds, len(slots), rng)
    for generation in range(generations):
        runs = _Rollouts(problem, frame, boundary, keys)
        for slot in slots:
            runs.advance(slot)
        ranked = np.argsort(-runs.close(), kind="stable")
        if generation < generations - 1:
            keys = _varied(keys[..., ranked[:_PARENTS]], _drawn(feeds, len(slots), rng), rng)
    on = frame.must.copy()
    for (_, slot), lines in runs.chosen.items():
        if lines[ranked[0]] >= 0:
            on[lines[ranked[0]], slot] = True
    return on


def _drawn(feeds: list[Border], slots: int, rng: Generator) -> Floats:
    """By feed, key, slot and run. Each run has its own bias, and the last entry's keys make sends wait."""
    keys = rng.random((len(feeds) + 1, _CHOICES + max(len(border.lines) for border in feeds), slots, _ROLLOUTS))
    restless = rng.uniform(0, 0.5, _ROLLOUTS) ** 2
    keys[:-1, _RATE] = rng.uniform(0, 1.6, _ROLLOUTS)
    keys[:-1, _SWINGS] -= restless
    keys[:-1, _IDLES] -= 3 * restless
    keys[-1] -= rng.random((keys.shape[1], 1, _ROLLOUTS)) ** 3
    return keys


def _varied(parents: Floats, fresh: Floats, rng: Generator) -> Floats:
    """The parents, and children that take some of the fresh keys for a while."""
    count, slots = parents.shape[-1], np.arange(parents.shape[2])[:, None]
    middle, half = rng.uniform(0, len(slots), _ROLLOUTS), rng.uniform(1, 2.8, _ROLLOUTS) ** 2
    anew = (np.abs(slots - middle) < half) & (rng.random((*fresh.shape[:2], 1, _ROLLOUTS)) < 0.6)
    keys = np.where(anew, fresh, parents[..., (count * rng.random(_ROLLOUTS) ** 2).astype(np.int64)])
    keys[..., :count] = parents
    return keys


class _Rollouts:
    """Arrays run over rollouts, and then over tanks or lines."""

    def __init__(self, problem: Problem, frame: Frame, boundary: Boundary, keys: Floats) -> None:
        self.problem, self.frame, self.boundary, self.keys = problem, frame, boundary, keys
        self.names = names = boundary.section.tanks
        self.feeds, self.everyone, count = feeds_of(problem, frame, boundary), np.arange(_ROLLOUTS), _ROLLOUTS
        tanks, times, first = (
            [problem.case.tanks[name] for name in names],
            frame.flows.times,
            int(frame.frozen.argmin()),
        )
        self.first, self.known = first, (known := levels(problem, frame.flows))
        self.room = np.array([tank.capacity - tank.heel for tank in tanks], dtype=float)
        self.stock = np.tile(
            [known[name][first] - tank.heel for name, tank in zip(names, tanks, strict=True)], (count, 1)
        )
        self.release_after = np.array([releases(problem.plant, name, times[1:]) for name in names])
        ready = [
            self.release_after[i, :first][frame.must[problem.into[name], :first].any(axis=0)].max(
                initial=problem.plant.first_release(name)
            )
            for i, name in enumerate(names)
        ]
        self.ready = np.tile(ready, (count, 1))
        self.score, self.dear = np.zeros(count), 3 * problem.typical_price
        self.chosen: dict[tuple[int, int], Ints] = {}
        self.sending = np.zeros((count, len(names)), dtype=bool)
        self.delivered: dict[VolumeLimit, Floats] = {}
        self.limits: dict[int, list[VolumeLimit]] = {}
        for limit in problem.volume_limits:
            for line in limit.lines.tolist():
                self.limits.setdefault(line, []).append(limit)
        self.sends = [link for name in names for link in problem.plant.out_of[name]]

    def advance(self, slot: int) -> None:
        receiving = np.zeros_like(self.sending)
        for number, border in enumerate(self.feeds):
            self._feed(number, border, slot, receiving)
        times = self.frame.flows.times
        able = ~receiving & (self.ready <= times[slot] + INSTANT)
        sending = np.zeros_like(receiving)
        for place, to in enumerate(sorted({link.to for link in self.sends}, key=lambda to: (to in self.names, to))):
            waits = self.keys[-1, place % self.keys.shape[1], slot - self.first] < 0
            self._send(to, slot, able & (self.sending | ~waits[:, None]), receiving, sending)
        self.ready = np.where(receiving, self.release_after[:, slot], self.ready)
        self.sending = sending

    def _value(self, lines: Ints, slot: int) -> Floats:
        return np.asarray(self.problem.margin[lines, self.frame.period[slot]] + self.boundary.worth[lines])

    def _feed(self, number: int, border: Border, slot: int, receiving: Mask) -> None:
        problem, frame, lines, keys = self.problem, self.frame, border.lines, self.keys[number, :, slot - self.first]
        period, hours, count = frame.period[slot], frame.flows.hours[slot], len(self.everyone)
        low, high = border.low[period] * hours, border.high[period] * hours
        if len(border.escapes):
            # Its unit runs for the sake of other outputs.
            low = high = min(max(frame.flows.volume[np.append(lines, border.escapes), slot].sum(), low), high)
        usual = frame.flows.volume[np.append(lines, border.escapes)].sum() / frame.flows.times[-1] * hours
        rates = [low, min(max(usual, low), high), high] if low else [0.3 * high, 0.9 * high, high]
        wanted = np.interp(keys[_RATE], [0.0, 1.0, 1.5], rates)
        tanks = np.array([self.names.index(problem.links[line].to) for line in lines])
        space = (self.room - self.stock)[:, tanks]
        was_on = frame.must[lines, slot - 1] if slot else problem.under_way[lines]
        before = self.chosen.get((number, slot - 1), np.full(count, lines[was_on][0] if was_on.any() else -1))
        current = lines == before[:, None]
        fits = space >= (low if len(border.escapes) else 0.5 * low if low else 0.5 * wanted[:, None])
        stays = current & fits & (keys[_SWINGS] >= 0)[:, None]
        appeal = space * (0.1 + keys[_CHOICES : _CHOICES + len(lines)].T) + 1e3 * self.room.max() * (
            stays + 10.0 * frame.must[lines, slot]
        )
        appeal = np.where(frame.may[lines, slot], appeal + self.room.max() * (fits & ~current), -1.0)
        pick = appeal.argmax(axis=1)
        can_idle = not low or bool(problem.top[border.escapes, period].sum() * hours >= 0.99 * low)
        idles = ~stays.any(axis=1) & (~fits[self.everyone, pick] | (keys[_IDLES] < 0.4 * (before < 0)))
        used = (appeal.max(axis=1) >= 0) & ~(idles & can_idle & ~frame.must[lines, slot].any())
        flow = np.minimum(wanted, np.maximum(space[self.everyone, pick], 0)) * used
        self.stock[self.everyone, tanks[pick]] += flow
        receiving[self.everyone, tanks[pick]] |= used
        now = self.chosen[number, slot] = np.where(used, lines[pick], -1)
        self.score += flow * self._value(lines[pick], slot) - problem.switch_cost[before] * (before >= 0) * (
            now != before
        )
        # The LP can often move a swing within the slot, so a small overflow costs less.
        overflow = np.maximum(0.6 * low - flow, 0) + np.maximum(low - flow, 0) / 2
        self.score -= self.dear * overflow * (used | (not can_idle))

    def _send(self, to: str, slot: int, able: Mask, receiving: Mask, sending: Mask) -> None:
        problem, frame = self.problem, self.frame
        links = [link for link in self.sends if link.to == to and frame.may[link.index, slot]]
        if not links:
            return
        lines, tanks = (
            np.array([link.index for link in links]),
            np.array([self.names.index(link.port) for link in links]),
        )
        period, most = frame.period[slot], np.full(len(self.everyone), np.inf)
        hour = problem.midpoints[period]
        order = next((each for each in self.limits.get(lines[0], ()) if each.start < hour < each.end), None)
        if order is not None:
            most = order.most - self.delivered.get(order, np.zeros_like(most))
        if to in self.names:
            target = self.names.index(to)
            most = (self.room[target] - self.stock[:, target]) * ~sending[:, target]
        hours = np.full(len(most), frame.flows.hours[slot])
        is_transfer = to in self.names
        for turn in range(min(2, len(links))):
            stock = self.stock[:, tanks] * able[:, tanks]
            pick = (stock + self.room.max() * (self.sending[:, tanks] & (stock > 0))).argmax(axis=1)
            rate = problem.top[lines[pick], period]
            flow = np.maximum(np.minimum(np.minimum(stock[self.everyone, pick], rate * hours), most), 0)
            hours, most = hours - flow / np.maximum(rate, 1e-9), most - flow
            starts = (flow > 0) & ~self.sending[self.everyone, tanks[pick]]
            # A run to an outlet often ends for nothing, as that closes.
            cost = problem.switch_cost[lines[pick]] * (1.0 if is_transfer or turn else 0.5)
            self.score += flow * self._value(lines[pick], slot) - cost * starts
            self.stock[self.everyone, tanks[pick]] -= flow
            sending[self.everyone, tanks[pick]] |= flow > 0
            if is_transfer:
                self.stock[:, target] += flow
                receiving[:, target] |= flow > 0
            elif order is not None:
                self.delivered[order] = self.delivered.get(order, 0.0) + flow

    def close(self) -> Floats:
        """The scores, less what must stay unshipped for the final stock, and what orders and later flows lack."""
        problem, case, frame = self.problem, self.problem.case, self.frame
        after = self.first + self.keys.shape[2]
        for place, name in enumerate(self.names if after < frame.slots else ()):
            wanted = self.known[name][after] - case.tanks[name].heel
            sends = frame.flows.times[after:-1][frame.must[problem.gauged[name], after:].any(axis=0)]
            is_late = self.ready[:, place] > sends.min(initial=np.inf) + INSTANT
            self.score -= problem.typical_price * (np.abs(self.stock[:, place] - wanted) + is_late * self.room[place])
        for limit in problem.stock_limits if after == frame.slots else ():
            if own := [place for place, tank in enumerate(self.names) if tank in limit.tanks]:
                held = self.stock[:, own].sum(axis=1) + sum(case.tanks[self.names[place]].heel for place in own)
                price = problem.margin[[k.index for k in self.sends if k.port in limit.tanks]].max(initial=0.0)
                self.score -= price * np.maximum(limit.amount - held, 0)
        for order, delivered in self.delivered.items():
            self.score -= self.dear * np.maximum(order.least - delivered, 0)
        return self.score
