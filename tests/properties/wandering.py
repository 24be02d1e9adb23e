"""Valid schedules that no solver has made: random edits, judged by the replay alone."""

import math
from itertools import pairwise

from attrs import evolve

from cases.plant import Plant
from cases.rates import highest
from cases.slates import in_mode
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
    volume = (end - start) * max(rng.choice([0, 10, 20, 50, 100]), highest(link.line.min_rate))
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
        names = _names(plant, link.to, rng) | {"cargo": arrival.cargo.name if arrival and not added else None}
        added.append(Transfer(link.port, link.to, start, end, volume, **names))
        if link.to in plant.case.mixers and (other := rng.choice(plant.into[link.to])) is not link:
            added.append(Transfer(other.port, other.to, start, end, volume * rng.choice([1, 1, 3])))
            volume += added[-1].volume
        for port, share in _yields(plant, transfers, added[-1]).items():
            if plant.out_of[port] and (share or rng.random() < 0.3):
                waiting.append((rng.choice(plant.out_of[port]), volume * share))
    return transfers + added


def _names(plant, node, rng):
    """Any order, service and mode that a transfer into the node could name."""
    receiver, orders = plant.receivers[node], [window.order.name for window in plant.orders.get(node, ())]
    choices = {"order": orders, "product": getattr(receiver, "products", ()), "mode": getattr(receiver, "modes", ())}
    return {key: rng.choice(list(names)) for key, names in choices.items() if names}


def _yields(plant, transfers, feed):
    """The share of a feed that leaves by each port. The replay knows which crudes it holds."""
    if (unit := plant.case.units.get(feed.to)) is None:
        return {feed.to: 1} if feed.to in plant.case.mixers else {}
    outputs = (in_mode(unit, feed.mode) if unit.modes else unit).outputs
    shares = {label: plant.at(o.yield_by_feed.get(feed.from_, o.yield_), feed.start) for label, o in outputs.items()}
    for slate in replay(plant, Schedule([*transfers, feed])).trace.slates[feed.to] if unit.assays else ():
        shares = slate.yields if slate.start <= feed.start else shares
    return {f"{feed.to}.{label}": share for label, share in shares.items()}


def _changed(plant, transfers, rng):
    """The transfers that share one's times are dropped, or moved at the same rate or with the same volume."""
    one, (start, end), how = rng.choice(transfers), _span(plant, rng), rng.choice(["drop", "rate", "volume"])
    chosen = rng.choice([[one], [each for each in transfers if (each.start, each.end) == (one.start, one.end)]])
    start, end = rng.choice([(start, end), (min(start, one.start), one.end), (one.start, max(end, one.end))])
    moved = [
        evolve(t, start=start, end=end, volume=t.rate * (end - start) if how == "rate" else t.volume) for t in chosen
    ]
    return [each for each in transfers if each not in chosen] + ([] if how == "drop" else moved)
