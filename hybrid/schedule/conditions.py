"""What a case sets in each period between its fixed events, laid out once for all replays of a plant."""

from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from cases.calendars import covers
from cases.model import Order
from cases.plant import Arrival, Plant
from hybrid.schedule.service import is_ship
from hybrid.schedule.tolerances import cubic_metre
from hybrid.schedule.tracers import Tracers, TracerSet

Numbers = NDArray[np.float64]
Flags = NDArray[np.bool_]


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
        case = plant.case
        streams = [port for port in plant.ports if port not in case.tanks and port not in case.mixers]
        stated = [{port: plant.stream_quality(port, hour) for port in streams} for hour in hours]
        known = {port: quality for port, quality in stated[0].items() if quality}
        known.update((name, dict(tank.quality)) for name, tank in case.tanks.items() if tank.quality)
        aboard = {
            arrival: [{**period[source], **arrival.cargo.quality} for period in stated]
            for source, arrivals in plant.cargoes.items()
            for arrival in arrivals
            if arrival.cargo.quality
        }
        self.tracer_set = TracerSet(case, [*known.values(), *(periods[0] for periods in aboard.values())])
        self.cargoes: dict[Arrival, list[Tracers]] = {
            arrival: [self.tracer_set.encode(quality) for quality in periods] for arrival, periods in aboard.items()
        }
        """By period, each cargo whose quality is not simply its source's."""
        self.tracked = _downstream(plant, {*known, *(arrival.source for arrival in aboard)})
        """The ports whose quality can ever be known. Mixing elsewhere is skipped."""
        unknown = dict.fromkeys(plant.ports, self.tracer_set.encode({}))
        self.streams: list[dict[str, Tracers | None]] = [
            {**unknown, **{port: self.tracer_set.encode(quality) for port, quality in period.items() if quality}}
            for period in stated
        ]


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
