"""Plays out many plans for a rotation at once, a batch at a time, in continuous time.

A plan has a row for each tank's opening stock, and then one for each fill, in order of time. Each batch leaves in one
run at most, in the order of release. The score is close to the profit, but only the LP stage is exact.
"""

from enum import IntEnum

import numpy as np
from attrs import astuple, frozen

from cases.solving.arrays import Floats, Ints
from cases.solving.timing import releases
from hybrid.search.construction.rotation.layout import Rotation

_WINDOWS_IN_A_RUN = 3


class Gene(IntEnum):
    START = 0
    """When the fill begins. It ends as the next begins, and one that would begin at the horizon does not exist."""
    TANK = 1
    RECIPE = 2
    THROTTLE = 3
    """From 0 to 1 along the recipe's curve, as far as the tank has room."""
    NOT_BEFORE = 4
    """The earliest hour for the run that ships the batch."""
    LINGERS = 5
    """Whether that run slows down to last until its outlet closes."""


@frozen(eq=False)
class Played:
    """Arrays run over plans, and then over their rows."""

    score: Floats
    filled: Floats
    dosed: Floats
    send_start: Floats
    send_end: Floats
    sent: Floats


def play(rotation: Rotation, plans: Floats, until: float) -> Played:
    """Score the plans as if the horizon ended at `until`."""
    return _Play(rotation, plans, until).run()


class _Play:
    def __init__(self, rotation: Rotation, plans: Floats, until: float) -> None:
        self.rotation, self.problem, self.until = rotation, rotation.problem, until
        self.genes: Floats = np.ascontiguousarray(plans.transpose(2, 1, 0))
        """By gene, row and plan."""
        count, rows, _ = plans.shape
        tanks = [self.problem.case.tanks[name] for name in rotation.tanks]
        self.everyone, self.dear = np.arange(count), self.problem.typical_price
        self.tank: Ints = self.genes[Gene.TANK].astype(np.int64)
        self.start = np.minimum(self.genes[Gene.START], until)
        self.end = np.vstack([self.start[1:], np.full(count, until)])
        self.stock = np.tile(np.array([tank.opening - tank.heel for tank in tanks], dtype=float), (count, 1))
        self.wanted = np.tile(rotation.windows.most, (count, 1))
        self.delivered = np.zeros_like(self.wanted)
        self.outlet_free = np.zeros(count)
        self.played = Played(np.zeros(count), *(np.zeros((count, rows)) for _ in range(5)))
        self.score = self.played.score

    def run(self) -> Played:
        rotation, openings = self.rotation, len(self.rotation.tanks)
        fills = [row for row in range(openings, len(self.start)) if (self.start[row] < self.until).any()]
        next_fill, deadline = np.full(self.stock.shape, self.until), np.full(self.start.shape, self.until)
        for row in reversed([*range(openings), *fills]):
            deadline[row] = next_fill[self.everyone, self.tank[row]]
            if row >= openings:
                next_fill[self.everyone, self.tank[row]] = self.start[row]
        rows = [*range(openings), *fills]
        differs = (self.genes != self.genes[..., :1]).any(axis=(0, 2))
        differs |= (deadline != deadline[:, :1]).any(axis=1) | (self.end != self.end[:, :1]).any(axis=1)
        if (turns := int(np.append(differs[rows], True).argmax())) and len(self.everyone) > 1:
            # What all the plans begin with is played once.
            one = _Play(rotation, self.genes[..., :1].T, self.until)
            one.play_rows(rows[:turns], deadline[:, :1])
            for mine, its in zip(self._state(), one._state(), strict=True):
                mine[:] = its
            rows = rows[turns:]
        self.play_rows(rows, deadline)
        self._close()
        return self.played

    def play_rows(self, rows: list[int], deadline: Floats) -> None:
        plant, tanks = self.problem.plant, self.rotation.tanks
        first = np.array([plant.first_release(name) for name in tanks])
        for row in rows:
            if row < len(tanks):
                self._ship(row, first[self.tank[row]], deadline[row])
            else:
                self._fill(row, is_first=row == len(tanks))
                self._ship(row, releases(plant, tanks[0], self.end[row]), deadline[row])

    def _state(self) -> list[Floats]:
        return [self.stock, self.wanted, self.delivered, self.outlet_free, *astuple(self.played, recurse=False)]

    def _integral(self, by_period: Floats, start: Floats, end: Floats) -> Floats:
        events = self.problem.events
        so_far = np.append(0.0, np.cumsum(by_period * np.diff(events)))
        return np.asarray(np.interp(end, events, so_far) - np.interp(start, events, so_far))

    def _charge_downtime(self, lines: Ints, tank: Ints, start: Floats, end: Floats) -> None:
        """For using a line while it is down and another tank's is not."""
        down = ~self.problem.usable[lines] & self.problem.usable[lines].any(axis=0)
        for place in np.flatnonzero(down.any(axis=1)):
            hours = self._integral(down[place] * 1.0, start, end) * (tank == place)
            self.score -= self.dear * self.problem.top[lines[place]].max() * hours

    def _fill(self, row: int, is_first: bool) -> None:
        rotation, problem, tank = self.rotation, self.problem, self.tank[row]
        start, end, horizon = self.start[row], self.end[row], problem.plant.horizon
        share, space = (end - start) / horizon, rotation.room[tank] - self.stock[self.everyone, tank]
        swing = self._integral(rotation.top_swing, start, end)
        # A pace is a place on a curve: what the whole horizon would receive at this fill's rate, less its swing.
        fitting = (space - swing) / np.maximum(share, 1e-12)
        raised = (self._integral(rotation.low_swing, start, end) - swing) / np.maximum(share, 1e-12)
        for number, recipe in enumerate(rotation.recipes):
            own, curve = np.flatnonzero((self.genes[Gene.RECIPE, row] == number) & (share > 0)), recipe.curve
            least, booster = curve.volume[0] + raised[own], recipe.booster[tank[own]]
            pace = least + self.genes[Gene.THROTTLE, row, own] * (curve.volume[-1] - least)
            pace = np.minimum(pace, np.minimum(fitting[own], curve.volume[-1]))
            self.score[own] += share[own] * (curve.profit_at(pace) - self.dear * np.maximum(least - pace, 0))
            self.played.filled[own, row] = share[own] * pace + swing[own]
            if number:
                self.played.dosed[own, row] = share[own] * np.interp(pace, curve.volume, curve.dose)
                self.score[own] -= np.where(booster < 0, np.inf, problem.switch_cost[booster] * (end[own] < self.until))
        self.stock[self.everyone, tank] += self.played.filled[:, row]
        cost = problem.switch_cost[rotation.fills] + problem.run_penalty
        if is_first:
            under_way = cost * problem.under_way[rotation.fills]
            self.score -= under_way.sum() - under_way[tank]
        else:
            self.score -= cost[self.tank[row - 1]] * (start < self.until)
        self._charge_downtime(rotation.fills, tank, start, end)

    def _ship(self, row: int, released: Floats, deadline: Floats) -> None:
        """One run takes all that the orders allow. It slows down, or starts later, to reach the next window."""
        rotation, problem, windows, everyone = self.rotation, self.problem, self.rotation.windows, self.everyone
        tank, line = self.tank[row], rotation.sends[self.tank[row]]
        top, slowest = np.maximum([problem.top.max(axis=1)[line], problem.min_rate[line]], 1e-9)
        stock, lingers = self.stock[everyone, tank], self.genes[Gene.LINGERS, row] > 0
        now = np.maximum(np.maximum(released, self.outlet_free), self.genes[Gene.NOT_BEFORE, row]).clip(max=self.until)
        window = np.minimum(np.searchsorted(windows.end, now, side="right"), len(windows.end) - 1)
        start = now = np.maximum(now, windows.start[window])
        going, sent, is_free = np.ones(len(now), dtype=bool), np.zeros(len(now)), np.zeros(len(now), dtype=bool)
        for turn in range(_WINDOWS_IN_A_RUN):
            order, closing = windows.order[window], np.minimum(windows.end[window], self.until)
            most = np.minimum(self.wanted[everyone, order], top * np.maximum(np.minimum(closing, deadline) - now, 0))
            taken = np.minimum(stock, most) * going * (top > 1e-9)
            stock, closes = stock - taken, windows.closes[window] | (closing == self.until)
            lasts = (taken > 0) & (closing <= deadline) & np.where(closes, lingers, (stock > 0) & (closing < deadline))
            lasts |= (taken > 0) & (now + taken / top >= closing - 1e-9)
            if turn == 0:
                start = now = np.where(lasts, np.maximum(now, closing - taken / slowest), now)
            lasts &= taken >= slowest * (closing - now) - 1e-6
            then = np.where(lasts, closing, now + taken / top)
            self.score += taken * windows.margin[window] - self._discount(now, then, taken, top, slowest)
            self.wanted[everyone, order] -= taken
            self.delivered[everyone, order] += taken
            now, sent, is_free, going = then, sent + taken, is_free | (lasts & closes), lasts & ~closes
            if not going.any():
                break
            window = window + going
        self.score -= (problem.switch_cost[line] * ~is_free + problem.run_penalty) * (sent > 0)
        self.stock[everyone, tank], self.outlet_free = stock, np.where(sent > 0, now, self.outlet_free)
        self.played.send_start[:, row], self.played.send_end[:, row], self.played.sent[:, row] = start, now, sent
        self._charge_downtime(rotation.sends, tank, start, now)

    def _discount(self, start: Floats, end: Floats, taken: Floats, top: Floats, slowest: Floats) -> Floats:
        """What is lost in the hours when the margin is below the window's best, in which the run is slowest."""
        below = self.rotation.windows.below_best
        hours = self._integral((below > 0).astype(np.float64), start, end)
        volume = np.maximum(slowest * hours, taken - top * (end - start - hours))
        return np.asarray(volume * self._integral(below, start, end) / np.maximum(hours, 1e-9))

    def _close(self) -> None:
        """Less what must stay unshipped for the final stock, and what orders lack."""
        rotation, case, windows = self.rotation, self.problem.case, self.rotation.windows
        heels = sum(case.tanks[name].heel for name in rotation.tanks)
        lacking = np.maximum(self.problem.final_stock(rotation.tanks) - heels - self.stock.sum(1), 0)
        self.score -= max(windows.margin.max(), 0.0) * lacking
        due = np.isin(np.arange(len(windows.least)), windows.order[windows.end > self.until], invert=True)
        self.score -= self.dear * np.maximum(windows.least * due - self.delivered, 0).sum(axis=1)
