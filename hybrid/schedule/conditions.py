"""What a case sets in each period between its fixed events, laid out once for all replays of a plant."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from cases.blending import CRUDE
from cases.calendars import covers
from cases.model import Cargo, Case, Order, Output, Source, Tank
from cases.plant import Arrival, Plant
from cases.slates import in_mode, on_crude
from hybrid.schedule.service import is_ship
from hybrid.schedule.tolerances import cubic_metre
from hybrid.schedule.tracers import Tracers, TracerSet

Numbers = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Made(NamedTuple):
    """One output of a unit in one mode or from one crude, by period."""

    yields: list[Numbers]
    """One for each of the unit's feeds."""
    tracers: list[Tracers]


class Conditions:
    """Arrays have a column per period and, if two-dimensional, a row per line."""

    def __init__(self, plant: Plant) -> None:
        case, links = plant.case, plant.links
        self.m3 = cubic_metre(case.measures)
        """A cubic metre in the case's unit."""
        self.booked = frozenset(name for name, ws in plant.orders.items() if not all(_is_plain(w.order) for w in ws))
        """The outlets at which it matters which order a transfer serves."""
        self.premium_lines = [link for name, o in case.outlets.items() if o.premiums for link in plant.into[name]]
        self.events = np.array(plant.fixed_events)
        hours = [(start + end) / 2 for start, end in pairwise(plant.fixed_events)]
        self.hours: Numbers = np.array(hours)
        """The middle of each period."""
        self.changing = [
            *(name for name, tank in case.tanks.items() if tank.products),
            *(name for name, unit in case.units.items() if unit.modes),
        ]
        shape = len(links), len(hours)
        self.available = plant.availability(np.array(hours))
        self.down = {node: np.array([plant.is_down(node, hour) for hour in hours]) for node in plant.outages}
        self.rate = {
            name: np.array([plant.at(source.rate, hour) for hour in hours], dtype=float)
            for name, source in case.sources.items()
            if source.rate is not None
        }
        self.yields = {
            port: [np.array([plant.yield_of(port, feed, hour) for hour in hours]) for feed in plant.into[unit]]
            for port, unit in plant.owner.items()
            if unit in case.units
        }
        self.sale_price, self.purchase_price, self.surcharge = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        for link in links:
            if source := case.sources.get(link.port):
                self.purchase_price[link.index] = [plant.at(source.price, hour) for hour in hours]
            if outlet := case.outlets.get(link.to):
                self.sale_price[link.index] = [plant.at(outlet.price, hour) for hour in hours]
                if outlet.surcharge:
                    self.surcharge[link.index] = [outlet.surcharge.cost * covers(plant.peak[link.to], h) for h in hours]
        self._lay_out_qualities(plant, hours)

    def _lay_out_qualities(self, plant: Plant, hours: list[float]) -> None:
        case, crudes = plant.case, crude_names(plant.case)

        def shares(holder: Source | Cargo | Tank) -> dict[str, float]:
            return {CRUDE + crude: holder.crudes.get(crude, 0.0) for crude in crudes if holder.crudes}

        def quality_of(output: Output, hour: float) -> dict[str, float]:
            return {name: plant.at(profile, hour) for name, profile in output.quality.items()}

        streams = [port for port in plant.ports if port not in case.tanks and port not in case.mixers]
        stated = [{port: plant.stream_quality(port, hour) for port in streams} for hour in hours]
        for name in (name for name, source in case.sources.items() if source.crudes):
            for period in stated:
                period[name] |= shares(case.sources[name])
        held = {name: {**tank.quality, **shares(tank)} for name, tank in case.tanks.items()}
        known = {port: quality for port, quality in (stated[0] | held).items() if quality}
        aboard = {
            arrival: [{**period[source], **arrival.cargo.quality, **shares(arrival.cargo)} for period in stated]
            for source, arrivals in plant.cargoes.items()
            for arrival in arrivals
            if arrival.cargo.quality or arrival.cargo.crudes
        }
        slates = _slates(case)
        cuts = [(port, cut) for each in slates.values() for outputs in each.values() for port, cut in outputs.items()]
        qualities = [*known.values(), *(periods[0] for periods in aboard.values())]
        self.tracer_set = TracerSet(case, [*qualities, *(quality_of(cut, 0.0) for _, cut in cuts)])
        self.opening = {name: self.tracer_set.encode(quality) for name, quality in held.items()}

        def made(unit: str, cut: Output) -> Made:
            yields = (cut.yield_by_feed.get(feed.port, cut.yield_) for feed in plant.into[unit])
            tracers = [self.tracer_set.encode(quality_of(cut, hour)) for hour in hours]
            return Made([plant.over(share, self.hours) for share in yields], tracers)

        self.slates = {
            unit: {name: {port: made(unit, cut) for port, cut in outputs.items()} for name, outputs in each.items()}
            for unit, each in slates.items()
        }
        """By unit, by mode or crude, and by port."""
        self.cargoes: dict[Arrival, list[Tracers]] = {
            arrival: [self.tracer_set.encode(quality) for quality in periods] for arrival, periods in aboard.items()
        }
        """By period, each cargo whose quality is not simply its source's."""
        stating = {*known, *(arrival.source for arrival in aboard), *(port for port, cut in cuts if cut.quality)}
        self.tracked = _downstream(plant, stating)
        """The ports whose quality can ever be known. Mixing elsewhere is skipped."""
        unknown = dict.fromkeys(plant.ports, self.tracer_set.encode({}))
        self.streams: list[dict[str, Tracers | None]] = [
            {**unknown, **{port: self.tracer_set.encode(quality) for port, quality in period.items() if quality}}
            for period in stated
        ]


def crude_names(case: Case) -> list[str]:
    holders: list[Source | Cargo | Tank] = [*case.sources.values(), *case.tanks.values()]
    holders += [cargo for source in case.sources.values() for cargo in source.cargoes or ()]
    names = [crude for unit in case.units.values() for crude in unit.assays]
    return list(dict.fromkeys([*names, *(crude for holder in holders for crude in holder.crudes)]))


def _slates(case: Case) -> dict[str, dict[str, Mapping[str, Output]]]:
    found: dict[str, dict[str, Mapping[str, Output]]] = {}
    for name, unit in case.units.items():
        by_mode = {mode: in_mode(unit, mode).outputs for mode in unit.modes}
        for key, outputs in (by_mode or {crude: on_crude(unit, crude) for crude in unit.assays}).items():
            found.setdefault(name, {})[key] = {f"{name}.{label}": output for label, output in outputs.items()}
    return found


def _is_plain(order: Order) -> bool:
    return order.name is None and order.price is None and not (is_ship(order) or order.left)


def _downstream(plant: Plant, ports: set[str]) -> set[str]:
    pending = list(ports)
    while pending:
        for link in plant.out_of[pending.pop()]:
            if link.to in plant.ports and link.to not in ports:
                ports.add(link.to)
                pending.append(link.to)
    return ports


_LAID_OUT: WeakKeyDictionary[Plant, Conditions] = WeakKeyDictionary()


def conditions_of(plant: Plant) -> Conditions:
    if plant not in _LAID_OUT:
        _LAID_OUT[plant] = Conditions(plant)
    return _LAID_OUT[plant]
