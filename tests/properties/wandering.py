"""Valid schedules that no solver has made: random edits, judged by the replay alone."""

import math
from itertools import pairwise

from attrs import evolve

from cases.plant import Plant
from hybrid import Schedule, Transfer
from hybrid.schedule.replay import replay

_OF_TOTALS = "R4", "R5", "R11", "R13", "R14", "R15", "R18"


def wander(case, transfers, rng, edits):
    """Each valid schedule, with its profit, on a walk that never breaks more rules than before."""
    plant, transfers = Plant(case), list(transfers)
    faults, tried = (math.inf,), transfers
    for _ in range(edits if plant.links else 1):
        verdict = replay(plant, Schedule(tried))
        # What is still to be delivered matters less than a transfer that breaks a rule.
        found = sum(fault.rule not in _OF_TOTALS for fault in verdict.broken), len(verdict.broken)
        if found <= faults:
            transfers, faults = tried, found
            if verdict.valid:
                yield Schedule(transfers, verdict.profit, case)
        if plant.links:
            tried = rng.choice([_added, _added, _added, _changed] if transfers else [_added])(plant, transfers, rng)


def _span(plant, rng):
    step = plant.case.step or rng.choice([1, 1, 0.5])
    hours = [step * count for count in range(int(plant.horizon / step) + 1)]
    start = rng.choice([0, rng.choice(hours)])
    return start, max(rng.choice([start + step, start + 2 * step, rng.choice(hours), hours[-1]]), start + step)


def _added(plant, transfers, rng):
    """A flow on one line, and on from there through mixers and units."""
    (start, end), link = _span(plant, rng), rng.choice(plant.links)
    volume = (end - start) * max(rng.choice([0, 10, 20, 50, 100]), link.line.min_rate)
    source = plant.case.sources.get(link.port)
    if source and source.rate is not None:
        start, end = rng.choice([(start, end), (0, plant.horizon), rng.choice(list(pairwise(plant.fixed_events)))])
        volume = (end - start) * plant.at(source.rate, start)
    arrival = rng.choice(plant.cargoes.get(link.port) or [None])
    if arrival and rng.random() < 0.8:
        volume = arrival.cargo.volume
    added, waiting = [], [(link, volume)]
    while waiting and len(added) < len(plant.links):
        link, volume = waiting.pop()
        orders = [window.order.name for window in plant.orders.get(link.to, ())]
        names = {"cargo": arrival.cargo.name if arrival and not added else None, "order": rng.choice(orders or [None])}
        added.append(Transfer(link.port, link.to, start, end, volume, **names))
        for port, owner in plant.owner.items():
            if owner == link.to and port not in plant.case.tanks and plant.out_of[port]:
                share = 1 if port == owner else plant.yield_of(port, link, start)
                waiting.append((rng.choice(plant.out_of[port]), volume * share))
    return transfers + added


def _changed(plant, transfers, rng):
    """The transfers that share one's times are dropped, or moved at the same rate or with the same volume."""
    one, (start, end), how = rng.choice(transfers), _span(plant, rng), rng.choice(["drop", "rate", "volume"])
    chosen = rng.choice([[one], [each for each in transfers if (each.start, each.end) == (one.start, one.end)]])
    start, end = rng.choice([(start, end), (min(start, one.start), one.end), (one.start, max(end, one.end))])
    moved = [
        evolve(t, start=start, end=end, volume=t.rate * (end - start) if how == "rate" else t.volume) for t in chosen
    ]
    return [each for each in transfers if each not in chosen] + ([] if how == "drop" else moved)
