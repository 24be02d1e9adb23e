"""Turns what a port's operators did into its cargoes, its ships' orders and its quotas.

`slack` scales every allowance, as in `demands`.
"""

import math
from collections.abc import Iterator

from attrs import evolve

from benchmarks.generator.plants.area import Allotment, Area, Call, Entry
from benchmarks.generator.plants.demands import band_around
from hybrid.schedule.transfer import Transfer, runs_of

_SHIP_BAND = 0.04
_QUOTA_BAND = 0.1
_SPARE_RUNS = 0.2


def charter_ships(plant: Area, moves: list[Transfer], slack: float) -> list[Transfer]:
    """States every call as a cargo or an order. Returns the transfers, each naming its ship."""
    named = list(moves)
    for node in dict.fromkeys(call.node for call in plant.calls):
        calls = sorted((call for call in plant.calls if call.node == node), key=lambda call: call.start)
        unloads = node in plant.sections["sources"]
        ships = list(_cargoes(plant, calls, slack) if unloads else _orders(plant, calls, slack))
        plant.sections["sources" if unloads else "outlets"][node]["cargoes" if unloads else "orders"] = ships
        for call, ship in zip(calls, ships, strict=True):
            for place, move in enumerate(moves):
                if call.served and node in (move.from_, move.to) and call.start <= move.start < call.end:
                    named[place] = evolve(move, **{"cargo" if unloads else "order": ship["name"]})
    return named


def set_quotas(plant: Area, moves: list[Transfer], slack: float) -> None:
    plant.quotas = [_quota(plant, allotment, moves, slack) for allotment in plant.allotments]


def _cargoes(plant: Area, calls: list[Call], slack: float) -> Iterator[Entry]:
    arrives = 0
    for number, call in enumerate(calls, 1):
        arrives = max(arrives, _arrival(call, slack))
        times = {"arrives": plant.clock.stamp(arrives), "due": plant.clock.stamp(_due(call, arrives, slack))}
        yield {"name": f"{call.node}-{number}", "volume": call.volume, **times, **call.terms}


def _orders(plant: Area, calls: list[Call], slack: float) -> Iterator[Entry]:
    for number, call in enumerate(calls, 1):
        arrives, leaves = _arrival(call, slack), min(call.end + round(call.stays * math.sqrt(slack)), plant.clock.hours)
        times = {"during": plant.clock.period(arrives, leaves), "due": plant.clock.stamp(_due(call, arrives, slack))}
        volumes = band_around(call.volume, slack * _SHIP_BAND)
        yield {"name": f"{call.node.removesuffix('s')}-{number}", "unbroken": True, **times, **volumes, **call.terms}


def _arrival(call: Call, slack: float) -> int:
    return max(0, call.start - call.queued - round(call.early * math.sqrt(slack)))


def _due(call: Call, arrives: int, slack: float) -> int:
    """Laytime runs while a ship queues, so the operators' own schedule pays some demurrage."""
    return max(call.end - call.queued, arrives + call.end - call.start) + round(call.spare * math.sqrt(slack))


def _quota(plant: Area, allotment: Allotment, moves: list[Transfer], slack: float) -> Entry:
    quota: Entry = {"lines": list(allotment.outlets)}
    until = allotment.until or plant.clock.hours
    if until < plant.clock.hours:
        quota["during"] = plant.clock.period(0, until)
    counted = [move for move in moves if move.to in allotment.outlets and move.start < until]
    if allotment.of_runs:
        runs = len(runs_of(counted))
        return quota | {"max_runs": runs + round(runs * slack * _SPARE_RUNS)}
    volume = sum(move.rate * (min(move.end, until) - move.start) for move in counted)
    return quota | band_around(volume, slack * _QUOTA_BAND)
