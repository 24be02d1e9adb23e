"""The plan's model: the LP stage's rules with no lineup, on a few long stretches of time."""

from collections.abc import Mapping

import numpy as np

from cases.solving.arrays import Bundles, Floats, Ints
from cases.solving.edits import slots_in
from cases.solving.grid import Flows, frame_around, idle
from cases.solving.primitives import VolumeLimit, in_series
from cases.solving.problem import Problem
from cases.solving.ships import Berthing
from lp_stage.rules import flow_rules, lineup_rules, ship_rules
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term

_MOST_VOLUMES, _LEAST_BUCKETS = 1500, 6
_PENALTY = 20.0
"""Typical prices for each m³ by which a rule gives way."""


class BucketModel(SlotModel):
    """A bucket is one of the `fine` problem's periods, or several where there are many. It bounds nothing."""

    def __init__(self, fine: Problem, berths: Mapping[int, Berthing], longest: float = np.inf) -> None:
        self.fine, self._hours = fine, np.diff(fine.events)
        count = max(_MOST_VOLUMES // max(len(fine.links), 1), _LEAST_BUCKETS, int(fine.plant.horizon / longest))
        stretch = np.floor(fine.events[:-1] * count / fine.plant.horizon)
        self.firsts = np.flatnonzero((np.diff(stretch, prepend=-1) > 0) | (len(stretch) <= 1.5 * count))
        self._open = fine.usable * self._hours * self._berthed(berths)
        in_all = np.where(fine.unlimited, 2 * np.maximum(fine.reach.carried, fine.one_transfer), np.inf)
        self._room = np.minimum(fine.top * self._open, in_all[:, None])
        for swing in fine.swings:
            # One change in each bucket, or the plan would turn one product into another.
            self._room[swing.lines] = swing.most_left * self._hours / self.spread(self.summed(self._hours))
        coarse = fine.in_buckets(self.firsts, self._room)
        frame = frame_around(coarse, idle(coarse, coarse.events), pooled=True)
        super().__init__(coarse, frame, penalty=_PENALTY * fine.typical_price)
        self.program.upper[self.volume] = self.most = self.summed(self._room) * frame.flowing
        for rule in (*flow_rules.RULES, lineup_rules.one_at_a_time, ship_rules.demurrage):
            rule(self)

    def summed(self, by_period: Floats) -> Floats:
        return np.asarray(np.add.reduceat(by_period, self.firsts, axis=-1))

    def mean(self, by_period: Floats, lines: Ints | int) -> Floats:
        """Of values on these lines, weighed by what each can carry."""
        return np.asarray(
            self.summed(by_period * self._room[lines]) / np.maximum(self.summed(self._room[lines]), 1e-300)
        )

    def by_period(self, values: Floats) -> Flows:
        """Each line in step with what it can carry."""
        volume = self.spread(np.maximum(values[self.volume], 0.0) / np.maximum(self.most, 1e-300)) * self._room
        return Flows(self.fine.events, np.zeros(volume.shape, dtype=bool), volume)

    def pace(self, lines: Ints) -> Floats:
        most = self.most[lines]
        return np.asarray((most > self.fine.trace) * self.summed(self._open[lines]) / np.maximum(most, self.fine.trace))

    def open_hours(self, lines: Bundles) -> Floats:
        return self.summed(lines.any(self._open > 0) * self._hours)

    def carried(self, limits: list[VolumeLimit]) -> tuple[Ints, Ints]:
        """Limits that follow each other within a bucket share its volume, each as far as its own hours allow."""
        parts: dict[VolumeLimit, Ints] = {}
        for series in in_series(limits):
            room = self._room[lines := series[0].lines].sum(axis=0)
            within = np.array([slots_in(self.fine.events, (limit.start, limit.end)) for limit in series])
            own = self.program.variables("carried", (len(series), len(self.firsts)), upper=self.summed(room * within))
            terms: list[Term] = [(1, self.volume[lines]), (-1, own)]
            self.program.rows("carried", self.everywhere, terms, 0, self.summed(room * ~within.any(axis=0)))
            parts |= dict(zip(series, own, strict=True))
        return np.repeat(np.arange(len(limits)), len(self.firsts)), np.concatenate([parts[each] for each in limits])

    def spread(self, by_bucket: Floats) -> Floats:
        return np.repeat(by_bucket, np.diff(self.firsts, append=len(self._hours)), axis=-1)

    def _berthed(self, berths: Mapping[int, Berthing]) -> Floats:
        """The share of each period that a berth plan leaves to each ship, and to the hoses that serve it."""
        fine, shares = self.fine, np.ones(self.fine.usable.shape)
        for line, berthing in berths.items():
            shares[line] = np.diff(np.clip(fine.events, berthing.start, berthing.end)) / self._hours
        for node, ships in fine.jetties.items():
            shares[fine.hoses(node)] = np.minimum(shares[[ship.line for ship in ships]].sum(axis=0), 1.0)
        return shares
