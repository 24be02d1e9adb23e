"""Moves rounded times, within their rounding and as little as will do, until they suit the volumes."""

from collections.abc import Collection, Mapping

import numpy as np
from attrs import evolve
from scipy.optimize import linprog
from scipy.sparse import coo_array, csr_array, eye_array, hstack, vstack

from cases.calendars import Span
from cases.plant import INSTANT, Plant
from hybrid.schedule.conditions import Numbers
from hybrid.schedule.files.time_demands import Demand, TimeDemands
from hybrid.schedule.flows import Flows
from hybrid.schedule.model import Schedule, Transfer

_ROUNDS = 4
"""Rates are not linear in the times, so each round starts from the one before."""
_RULE_WEIGHT, _LENGTH_WEIGHT = 1e3, 1e5
"""Beside the cost of moving a time. A length that the file states is never given up to suit a rule."""


def fitted(
    plant: Plant, transfers: list[Transfer], loose: Collection[float], room: Span, lengths: Mapping[Transfer, Span]
) -> list[Transfer]:
    """`loose` times may move by what `room` allows, and equal times stay equal."""
    anchors = _anchors(plant, loose, room)
    flows = Flows(plant, Schedule(_moved(transfers, anchors)))
    rules = TimeDemands(flows, room[1] - room[0])
    demands = list(rules)
    weights = np.repeat([_RULE_WEIGHT, _LENGTH_WEIGHT], [len(demands), len(lengths)])
    demands += (rules.gap(anchors.get(t.start, t.start), anchors.get(t.end, t.end), *lengths[t]) for t in lengths)
    stated = np.array(flows.events)
    free = np.flatnonzero([hour in loose and hour not in anchors for hour in flows.events])
    times, sums = stated.copy(), _Sums(demands)
    for _ in range(_ROUNDS if len(free) else 0):
        values, slopes = sums.at(times)
        values -= slopes @ (times - stated)
        times[free] = stated[free] + _least_moves(
            slopes[:, free], sums.least - values, sums.most - values, room, weights
        )
    return _moved(transfers, dict(zip(stated[free].tolist(), times[free].tolist(), strict=True)) | anchors)


def _anchors(plant: Plant, loose: Collection[float], room: Span) -> dict[float, float]:
    """The times that can only stand for one of the case's own, or for a multiple of its step."""
    events, step, anchors = np.array(plant.fixed_events), plant.case.step, {}
    for hour in loose:
        nearest = step * round(hour / step) if step else float(events[np.abs(events - hour).argmin()])
        if room[0] - INSTANT <= nearest - hour < room[1] - INSTANT:
            anchors[hour] = nearest
    return anchors


def _moved(transfers: list[Transfer], times: Mapping[float, float]) -> list[Transfer]:
    return [evolve(t, start=times.get(t.start, t.start), end=times.get(t.end, t.end)) for t in transfers]


class _Sums:
    """The demands' sums, as functions of the times."""

    def __init__(self, demands: list[Demand]) -> None:
        self.least, self.most = np.array([(demand.least, demand.most) for demand in demands]).T
        terms = [(row, term) for row, demand in enumerate(demands) for term in demand.terms]
        self._weights = np.array([term.weight for _, term in terms])
        self._rows, *self._events = np.array([(row, t.first, t.last, *(t.within or (0, 0))) for row, t in terms]).T

    def at(self, times: Numbers) -> tuple[Numbers, csr_array]:
        """Each sum, and its slope by each time."""
        first, last, start, end = self._events
        is_share = end > start
        length = np.where(is_share, np.maximum(times[end] - times[start], INSTANT), 1.0)
        rates = self._weights / length
        values = rates * (times[last] - times[first])
        thinning = is_share * values / length
        places = np.tile(self._rows, 4), np.concatenate(self._events)
        slopes = coo_array(
            (np.concatenate([-rates, rates, thinning, -thinning]), places), (len(self.least), len(times))
        )
        return np.asarray(np.bincount(self._rows, values, len(self.least)), dtype=float), slopes.tocsr()


def _least_moves(slopes: csr_array, least: Numbers, most: Numbers, room: Span, weights: Numbers) -> Numbers:
    """The smallest moves within `room` that bring each row between its limits, or as near as can be."""
    width, count = room[1] - room[0], slopes.shape[1]
    rows, limits = vstack([slopes, -slopes], format="csr") * width, np.concatenate([most, -least])
    sizes, middles = abs(rows).sum(axis=1), rows.sum(axis=1) * (room[0] + room[1]) / 2 / width
    # A row that needs all the room, as a start one minute early does, is truly broken, and is left for the replay.
    matters = (sizes > 1e-9) & (limits < middles + sizes / 2) & (limits > middles - sizes * (0.5 - 1e-6))
    if not matters.any():
        return np.zeros(count)
    rows = csr_array(rows[matters].multiply(1 / sizes[matters, None]))
    answer = linprog(
        np.concatenate([np.ones(2 * count), np.tile(weights, 2)[matters]]),
        hstack([rows, -rows, -eye_array(rows.shape[0])]),
        limits[matters] / sizes[matters],
        bounds=[(0, room[1] / width)] * count + [(0, -room[0] / width)] * count + [(0, None)] * rows.shape[0],
    )
    return np.asarray(width * (answer.x[:count] - answer.x[count : 2 * count]) if answer.success else np.zeros(count))
