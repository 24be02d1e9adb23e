"""When tanks are released and runs may end, on a grid whose events can move."""

from collections.abc import Iterator

import numpy as np

from cases.plant import INSTANT, Link, Plant
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.grid import Frame
from cases.solving.problem import SHORTEST_SLOT, Problem

_NEVER = 1e6


def _lab(plant: Plant, tank: str) -> tuple[Floats, Floats]:
    spans = plant.lab if plant.product(tank).analysis else [(-_NEVER, _NEVER)]
    opens, closes = np.clip(np.array([*spans, (_NEVER, _NEVER)]), -_NEVER, _NEVER).T
    return opens, closes


def releases(plant: Plant, tank: str, receipt_ends: Floats) -> Floats:
    """R10: the release that follows a receipt ending at each of these hours."""
    product, (opens, closes) = plant.product(tank), _lab(plant, tank)
    settled = np.minimum(receipt_ends + product.settle, _NEVER)
    return np.asarray(np.maximum(settled, opens[np.searchsorted(closes, settled - INSTANT)]) + product.analysis)


def lab_turns(plant: Plant, tank: str, receipt_ends: Floats, sends: Floats) -> tuple[Floats, Floats]:
    """For each pair, the last lab opening that can release the tank for that send. Within it, R10 is linear."""
    product, (opens, closes) = plant.product(tank), _lab(plant, tank)
    first = np.searchsorted(closes, np.minimum(receipt_ends + product.settle, _NEVER) - INSTANT)
    turn = np.maximum(first, np.searchsorted(opens, sends - product.analysis + SHORTEST_SLOT) - 1)
    return opens[turn], closes[turn]


def short_runs(
    problem: Problem, frame: Frame, link: Link, could_start: Mask, could_stop: Mask
) -> Iterator[tuple[Ints, Ints, float]]:
    """R3: pairs of events that a run on this line may only span if they are the given hours apart.

    A start of -1 stands for the run under way when the horizon begins.
    """
    line, plant = link.line, problem.plant
    # A run may go on into a stretch whose lineup is not decided yet.
    starts = np.flatnonzero(could_start[link.index] & ~np.append(False, frame.pooled[link.index]))
    stops = np.flatnonzero(could_stop[link.index] & ~np.append(frame.pooled[link.index], False))
    if frame.flows.times[-1] < plant.horizon:
        stops = stops[stops < frame.slots]
    if not len(stops) or not (len(starts) or line.since) or (problem.passive[link.index] and not line.min_run):
        return

    def too_close(starts: Ints, least: float, exempt: Ints) -> tuple[Ints, Ints, float]:
        close = frame.earliest[stops] - frame.latest[np.maximum(starts, 0), None] < least - INSTANT
        first_exempt = exempt[np.searchsorted(exempt, starts, side="right")]
        start, stop = np.nonzero(close & (stops > starts[:, None]) & (stops < first_exempt[:, None]))
        return starts[start], stops[stop], least

    unpinned = starts[~problem.pinned[link.index, frame.period[starts]]]
    yield too_close(unpinned, max(problem.shortest_run, SHORTEST_SLOT), np.array([frame.slots + 1]))
    if line.min_run:
        exempt = np.flatnonzero(np.append(problem.stop_is_free[link.index, frame.period], True))
        yield too_close(starts[starts > 0], line.min_run, exempt)
        if line.since is not None and (left := line.min_run + plant.hour(line.since)) > INSTANT:
            yield too_close(np.array([-1]), left, exempt)
