"""When tanks are released and runs may end, on a grid whose events can move."""

import numpy as np

from cases.plant import INSTANT, Plant
from cases.rates import top_rates
from cases.solving.arrays import Floats, Ints, Mask, marked_between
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


def debts_lapse(problem: Problem, frame: Frame) -> Mask:
    """R3: by line, the slot that begins with a trip too early for the run under way to carry what it owes."""
    lapses = np.zeros_like(frame.may)
    for link in (link for link in problem.links if link.line.volume_owed):
        top = top_rates(problem.physical)[problem.network.variants[link.index].stated.index]
        for slot in np.flatnonzero(~problem.available[link.index, frame.period])[:1]:
            lapses[link.index, slot] = top * frame.flows.times[slot] < link.line.volume_owed
    return lapses


def short_runs(problem: Problem, frame: Frame, could_start: Mask, could_stop: Mask) -> tuple[Ints, Ints, Ints, Floats]:
    """R3: lines, and pairs of events that a run on them may only span if they are the given hours apart.

    A start of -1 stands for the run under way when the horizon begins.
    """
    plant, idle = problem.plant, np.zeros((len(problem.links), 1), dtype=bool)
    # A run may go on into a stretch whose lineup is not decided yet.
    could_start = could_start & ~np.hstack([idle, frame.pooled])
    could_stop = could_stop & ~np.hstack([frame.pooled, idle]) & (~problem.passive | (problem.min_run > 0))[:, None]
    could_stop[:, -1] &= frame.flows.times[-1] >= plant.horizon
    lines, starts = np.nonzero(could_start)
    unpinned = ~problem.pinned[lines, frame.period[starts]]
    known_idle = np.array([link.line.idle for link in problem.links], dtype=bool)
    stated = ((starts > 0) | known_idle[lines]) & (problem.min_run[lines] > 0)
    left = {
        k.index: k.line.min_run + plant.hour(k.line.since) for k in problem.links if k.line.min_run and k.line.since
    }
    under_way = np.array([line for line, hours in left.items() if hours > INSTANT], dtype=np.int64)
    brief = int(unpinned.sum())
    shortest = np.full(brief, max(problem.shortest_run, SHORTEST_SLOT))
    least = np.concatenate([shortest, problem.min_run[lines[stated]], [left[line] for line in under_way.tolist()]])
    lines = np.concatenate([lines[unpinned], lines[stated], under_way])
    starts = np.concatenate([starts[unpinned], starts[stated], np.full(len(under_way), -1)])
    before = np.searchsorted(frame.earliest, frame.latest[np.maximum(starts, 0)] + least - INSTANT)
    if len(lines) > brief:
        exempt = np.where(np.hstack([problem.stop_is_free[:, frame.period], ~idle]), np.arange(frame.slots + 1), np.inf)
        next_exempt = np.minimum.accumulate(exempt[:, ::-1], axis=1)[:, ::-1]
        before[brief:] = np.minimum(before[brief:], next_exempt[lines[brief:], starts[brief:] + 1])
        # A trip excuses the run that is under way.
        trips = np.hstack([~problem.available[under_way][:, frame.period], ~idle[under_way]]).argmax(axis=1)
        before[starts < 0] = np.minimum(before[starts < 0], trips)
    which, stops = marked_between(could_stop, lines, starts, before)
    return lines[which], starts[which], stops, least[which]
