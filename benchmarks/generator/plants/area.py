"""One area of a plant while it is drawn up: its part of the case, and what its operators have done."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from random import Random
from statistics import fmean
from typing import Any

from attrs import define, field, frozen

from benchmarks.generator.plants.clock import Clock
from benchmarks.generator.plants.qualities import Quality

Entry = dict[str, Any]
Sides = Mapping[str, str]
"""For each property that a spec limits: `min`, `max` or `min max`."""


class DeadEnd(Exception):
    """The operators' rules cannot run the area as it was drawn."""


@frozen
class Feed:
    """A stream that cannot stop, with its rate in each hour."""

    port: str
    rates: list[float]
    price: float
    entry: Entry = field(factory=dict)
    """The source's or the unit output's entry in the case."""

    @property
    def mean(self) -> float:
        return fmean(self.rates)


@frozen
class Lifting:
    """What an outlet took, from which an order follows."""

    outlet: str
    start: int
    end: int
    volume: float
    berth: str | None = None
    """Orders at one berth do not overlap. Without one, the order is for the whole day."""
    leeway: tuple[float, float] = (0, 0)
    """Hours by which the order's window usually opens sooner and closes later."""


@frozen
class Call:
    """A ship's stretch at a source or an outlet, from which a cargo or a named order follows."""

    node: str
    start: int
    end: int
    queued: int
    volume: float
    terms: Entry
    """Keys of the cargo or order that no tightness changes."""
    early: float
    """Hours by which it usually arrives before it queues."""
    spare: float
    """Hours by which its laytime usually exceeds its work."""
    stays: float
    """Hours for which an order usually stays open after it is loaded."""
    served: bool = True


@frozen
class Allotment:
    """A quota whose limits will follow from the volume, or the runs, that these outlets took."""

    outlets: Sequence[str]
    of_runs: bool = False
    until: int | None = None


@frozen
class Spec:
    """A spec whose limits will follow from what these products and lines carry."""

    sides: Sides
    products: Sequence[str] = ()
    lines: Sequence[tuple[str, str]] = ()


@define
class Area:
    rng: Random
    clock: Clock
    prefix: str
    roominess: float
    """Scales the tanks. It grows after each dead end."""
    upstream: Feed | None = None
    """Another area's unit output, which stands in for this area's main feed."""
    berth_taken: frozenset[int] | None = None
    """The hours in which other areas hold the site's berth, if it has one for all."""
    at_berth: str | None = None
    """This area's outlet there."""
    sections: dict[str, dict[str, Entry]] = field(factory=lambda: defaultdict(dict))
    flows: dict[tuple[str, str], list[float]] = field(factory=dict)
    states: dict[tuple[str, int], dict[str, str]] = field(factory=dict)
    """By node and hour, in order of time, the product or the mode that a transfer which then begins names."""
    liftings: list[Lifting] = field(factory=list)
    specs: list[Spec] = field(factory=list)
    calls: list[Call] = field(factory=list)
    allotments: list[Allotment] = field(factory=list)
    quotas: list[Entry] = field(factory=list)
    outputs: list[tuple[str, Feed]] = field(factory=list)
    """What the area's units make, by the name of the cut."""

    def add(self, section: str, name: str, **entry: Any) -> str:
        """Returns the name that it has in the plant. Keys that are None are left out."""
        self.sections[section][self.prefix + name] = _stated(entry)
        return self.prefix + name

    def line(self, from_: str, to: str, **entry: Any) -> None:
        self.sections["lines"][f"{from_} -> {to}"] = _stated(entry)

    def flow(self, from_: str, to: str, start: int, rates: Sequence[float]) -> None:
        hourly = self.flows.setdefault((from_, to), [0.0] * self.clock.hours)
        hourly[start : start + len(rates)] = rates

    def feed(self, name: str, rate: float, price: float, quality: Quality) -> Feed:
        """A source whose rate steps up and down every few days."""
        rates: list[float] = []
        while len(rates) < self.clock.hours:
            rates += [round(rate * self.rng.uniform(0.9, 1.1), 1)] * self.rng.randrange(36, 120, 4)
        port = self.add("sources", name, price=price, quality=quality)
        return Feed(port, rates[: self.clock.hours], price, self.sections["sources"][port])

    def main_feed(self, name: str, rate: float, price: float, quality: Quality) -> Feed:
        """The feed that sets the area's size: the unit output upstream if there is one, and otherwise a source."""
        if self.upstream is None:
            return self.feed(name, rate, price, quality)
        self.upstream.entry["quality"] = quality
        return Feed(self.upstream.port, self.upstream.rates, price, self.upstream.entry)

    def absorb(self, other: "Area") -> None:
        for section, entries in other.sections.items():
            self.sections[section] |= entries
        self.flows |= other.flows
        self.states |= other.states
        self.liftings += other.liftings
        self.specs += other.specs
        self.calls += other.calls
        self.allotments += other.allotments
        self.outputs += other.outputs


def round_figure(value: float) -> float:
    """To two significant digits, as on a nameplate."""
    return float(f"{value:.2g}")


def dealt(total: int, hands: int) -> list[int]:
    """`total` in nearly equal parts, the larger first."""
    return [total // hands + (hand < total % hands) for hand in range(hands)]


def _stated(entry: Entry) -> Entry:
    return {key: value for key, value in entry.items() if value is not None}
