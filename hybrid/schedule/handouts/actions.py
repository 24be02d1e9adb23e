"""What the shift does, and when: one action for each start, swap, change, stop, sample and release."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from enum import StrEnum
from itertools import groupby, pairwise

from attrs import evolve, frozen

from cases.calendars import joined
from cases.plant import SAME_RATE, Link, Plant
from hybrid.schedule.records import Blend
from hybrid.schedule.tolerances import TIME
from hybrid.schedule.transfer import Run, Transfer
from hybrid.schedule.verdict import Verdict


class Do(StrEnum):
    """In the order in which those of one moment are done."""

    RELEASE = "Release"
    STOP = "Stop"
    SERVICE = "Change service"
    MODE = "Change mode"
    SWAP = "Swap"
    NEXT = "Next ship"
    RATE = "Change rate"
    START = "Start"
    SAMPLE = "Sample"


_OF_FEEDS = {Do.START: Do.START, Do.STOP: Do.STOP, Do.RATE: Do.RATE, Do.SWAP: Do.RATE}
"""For each action on a blender, that on its feeds which goes with it."""


@frozen
class Action:
    """`where` is the port that sends, or else the tank or unit."""

    hour: float
    do: Do
    where: str
    run: Run | None = None
    transfer: Transfer | None = None
    """What flows from then on; for a stop, until then."""
    replaces: Run | None = None
    """The run that a swap ends."""
    rate_before: float | None = None
    feeds: tuple[Transfer, ...] = ()
    """The feeds that start, stop or change with a mixer, and so are no actions of their own."""
    change: tuple[str | None, str] | None = None
    """The old and the new service or mode."""
    until: float | None = None
    """When a sample's result is due, or a changeover must be over."""


def actions(plant: Plant, verdict: Verdict) -> list[Action]:
    """In order of time."""
    on_lines = [*_dropped(plant, verdict), *_on_lines(plant, verdict)]
    others = [*_at_the_lab(plant, verdict), *_changeovers(plant, verdict)]
    found = []
    for together in _by_moment([*on_lines, *others]):
        folded = _with_feeds_folded(plant, _with_swaps(plant, verdict, together))
        found += sorted(folded, key=lambda action: (list(Do).index(action.do), action.where))
    return found


def is_under_way(plant: Plant, run: Transfer | Blend) -> bool:
    return run.start < TIME and plant.link[run.line].line.since is not None


def with_its_order(plant: Plant, transfer: Transfer) -> Transfer:
    """A schedule need not name the order where only one fits."""
    windows = plant.orders.get(transfer.to, []) if transfer.order is None else []
    fitting = [w.order.name for w in windows if w.start < transfer.start + TIME and transfer.end - TIME < w.end]
    return evolve(transfer, order=fitting[0]) if len(fitting) == 1 else transfer


def moves_with_feeds(plant: Plant, node: str) -> bool:
    """Whether it is a mixer with one line out at a time, which its feeds start and stop with."""
    return node in plant.case.mixers and not plant.case.mixers[node].split


def _dropped(plant: Plant, verdict: Verdict) -> Iterator[Action]:
    """Runs that were under way, and that the plan does not carry on."""
    carried_on = {run.line for run in verdict.runs if run.start < TIME}
    for link in plant.links:
        if link.line.since is not None and link.name not in carried_on:
            yield Action(0.0, Do.STOP, link.port, Run(link.port, link.to, 0.0, 0.0, 0.0))


def _on_lines(plant: Plant, verdict: Verdict) -> Iterator[Action]:
    waiting: dict[str, list[Transfer]] = defaultdict(list)
    for transfer in sorted(verdict.trace.transfers, key=lambda transfer: -transfer.start):
        waiting[transfer.line].append(with_its_order(plant, transfer))
    for run in verdict.runs:
        own, queue = [], waiting[run.line]
        while queue and queue[-1].start < run.end:
            own.append(queue.pop())
        if own:
            yield from _of_run(plant, run, own)


def _of_run(plant: Plant, run: Run, transfers: list[Transfer]) -> Iterator[Action]:
    told = transfers[0]
    if not is_under_way(plant, run):
        yield Action(run.start, Do.START, run.from_, run, told)
    for before, transfer in pairwise(transfers):
        is_next = any(a and b and a != b for a, b in ((before.cargo, transfer.cargo), (before.order, transfer.order)))
        differs = abs(transfer.rate - told.rate) > SAME_RATE * abs(told.rate)
        if is_next or (differs and is_set_by_hand(plant, plant.link[run.line])):
            yield Action(
                transfer.start, Do.NEXT if is_next else Do.RATE, run.from_, run, transfer, rate_before=told.rate
            )
            told = transfer
    if run.end < plant.horizon - TIME:
        yield Action(run.end, Do.STOP, run.from_, run, transfers[-1])


def is_set_by_hand(plant: Plant, link: Link) -> bool:
    """A unit's output follows its feed, and a stream that must be taken comes as it comes."""
    source = plant.case.sources.get(link.port)
    follows = link.sender in plant.case.units or (source is not None and source.rate is not None)
    return not follows or plant.ports[link.port].split


def _at_the_lab(plant: Plant, verdict: Verdict) -> Iterator[Action]:
    """A tank that receives again before its release is not sampled."""
    for tank, periods in verdict.trace.periods.items():
        states = [period for period in periods if period.state != "sending"]
        for period, after in zip(states, [*states[1:], None], strict=True):
            is_released = after is not None and after.state == "released"
            began_earlier = period.start < TIME and _sampled_earlier(plant, tank)
            if period.state == "lab" and (is_released or after is None) and not began_earlier:
                yield Action(period.start, Do.SAMPLE, tank, until=period.end if is_released else None)
            if is_released and period.state != "receiving":
                yield Action(period.end, Do.RELEASE, tank)


def _sampled_earlier(plant: Plant, tank: str) -> bool:
    received = plant.case.tanks[tank].last_receipt
    return received is not None and plant.sample_time(tank, plant.hour(received), TIME) < -TIME


def _changeovers(plant: Plant, verdict: Verdict) -> Iterator[Action]:
    """Each is given at the latest hour at which it can begin."""
    case, trace = plant.case, verdict.trace
    kinds = [(Do.SERVICE, name, case.tanks[name].product, case.tanks[name].changeover) for name in trace.services]
    kinds += [(Do.MODE, name, case.units[name].mode, case.units[name].changeover) for name in trace.modes]
    for do, name, opening, hours in kinds:
        spells = (trace.services | trace.modes)[name]
        for old, spell in zip([opening, *(each.name for each in spells)], spells, strict=False):
            if spell.name and spell.name != old:
                begins = max(0.0, spell.start - hours) if old else spell.start
                yield Action(begins, do, name, change=(old, spell.name), until=spell.start)


def _by_moment(found: Sequence[Action]) -> Iterator[list[Action]]:
    moments = [start for start, _ in joined(((action.hour, action.hour) for action in found), TIME)]
    ordered = sorted(found, key=lambda action: action.hour)
    return (list(together) for _, together in groupby(ordered, lambda action: bisect_right(moments, action.hour)))


def _with_swaps(plant: Plant, verdict: Verdict, together: list[Action]) -> list[Action]:
    """A stop and a start are one swap if a stream goes elsewhere, or a node draws the same from elsewhere."""

    def same_stream(run: Run, hour: float) -> Hashable:
        return None if run.from_ in plant.case.tanks else run.from_

    def same_duty(run: Run, hour: float) -> Hashable:
        if run.to in plant.case.mixers:
            return run.to, verdict.trace.product_at(run.from_, hour - TIME) or run.from_
        return None if run.to in plant.case.tanks else run.to

    for shared in (same_stream, same_duty):
        together = _paired(together, shared)
    return together


def _paired(together: list[Action], shared: Callable[[Run, float], Hashable]) -> list[Action]:
    stops: dict[Hashable, list[Action]] = defaultdict(list)
    for action in together:
        if action.do is Do.STOP and action.run:
            stops[shared(action.run, action.hour)].append(action)
    kept = []
    for action in together:
        if action.do is Do.START and action.run and (key := shared(action.run, action.hour)) and stops.get(key):
            kept.append(evolve(action, do=Do.SWAP, replaces=stops[key].pop().run))
        elif action.do is not Do.STOP:
            kept.append(action)
    return [*kept, *(action for left in stops.values() for action in left)]


def _with_feeds_folded(plant: Plant, together: list[Action]) -> list[Action]:
    """To start, stop or turn down a blender is one action, however many feeds it has. So is a swap to new rates."""
    mixers = plant.case.mixers
    leads: dict[tuple[str, Do], list[Transfer]] = {
        (action.where, _OF_FEEDS[action.do]): []
        for action in together
        if action.do in _OF_FEEDS and moves_with_feeds(plant, action.where)
    }
    kept = []
    for action in together:
        if action.transfer and action.where not in mixers and (action.transfer.to, action.do) in leads:
            leads[action.transfer.to, action.do].append(action.transfer)
        else:
            kept.append(action)
    return [
        evolve(action, feeds=tuple(leads.get((action.where, _OF_FEEDS.get(action.do, action.do)), ())))
        for action in kept
    ]
