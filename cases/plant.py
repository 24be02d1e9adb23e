"""A sound case laid out for computing: its network, and its calendars in hours since the start."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from cases.blending import Blending
from cases.calendars import Span, covers, entry_spans, hours_between, spans
from cases.measures import as_written, hourly, labels
from cases.model import (
    Calendar,
    Cargo,
    Case,
    Limits,
    Line,
    Mixer,
    Mode,
    Order,
    Output,
    Product,
    Profile,
    Quota,
    Receiver,
    Source,
    Tank,
)

ARROW = " -> "
SAME_RATE = 0.01
"""The share by which two rates may differ and be one to the shift."""
INSTANT = 1e-6
"""Hours within which two moments are the same."""


@frozen(eq=False)
class Link:
    """A line with its ends resolved. `sender` is the node that owns the port."""

    index: int
    name: str
    port: str
    sender: str
    to: str
    line: Line


@frozen(eq=False)
class Window:
    """An order that touches the horizon. `position` is its place in its outlet's list."""

    outlet: str
    position: int
    start: float
    end: float
    order: Order


@frozen(eq=False)
class PinnedRun:
    """A pin, cut to the horizon. `position` is its place in the case's list."""

    position: int
    link: Link
    start: float
    end: float
    volume: float | None


@frozen(eq=False)
class Arrival:
    """A cargo. `position` is its place in its source's list. One that `may_wait` need not be unloaded by the end."""

    source: str
    position: int
    arrives: float
    may_wait: bool
    cargo: Cargo


@frozen(eq=False)
class Allowance:
    """A quota that touches the horizon. `position` is its place in the case's list."""

    position: int
    links: list[Link]
    start: float
    end: float
    quota: Quota


class Plant:
    """Answers questions about a case: what joins what, and what holds at a given hour."""

    def __init__(self, case: Case) -> None:
        self.as_written = as_written(case)
        """The case for its author. Its rates may be per day."""
        self.case = case = hourly(case)
        self.labels = labels(case.measures)
        self.horizon = self.hour(case.end)
        self.blending = Blending(case)
        self.receivers: dict[str, Receiver] = {**case.units, **case.mixers, **case.tanks, **case.outlets}
        self.ports: dict[str, Source | Mixer | Tank | Output] = {**case.sources, **case.mixers, **case.tanks}
        self.owner = {port: port for port in self.ports}
        for name, unit in case.units.items():
            for label, output in unit.outputs.items():
                self.ports[f"{name}.{label}"] = output
                self.owner[f"{name}.{label}"] = name
        self.links: list[Link] = []
        for name, line in case.lines.items():
            port, to = name.split(ARROW)
            self.links.append(Link(len(self.links), name, port, self.owner[port], to, line))
        self.link = {link.name: link for link in self.links}
        self.into: dict[str, list[Link]] = {name: [] for name in self.receivers}
        self.out_of: dict[str, list[Link]] = {port: [] for port in self.ports}
        for link in self.links:
            self.into[link.to].append(link)
            self.out_of[link.port].append(link)
        self._lay_out_calendars()
        self._lay_out_ships_and_quotas()

    def _lay_out_calendars(self) -> None:
        case, outlets = self.case, self.case.outlets
        always = [(-math.inf, math.inf)]
        nodes: dict[str, Source | Receiver] = {**case.sources, **self.receivers}
        self.outages = {name: self._spans(node.outages) for name, node in nodes.items()}
        self.closed = [self._spans(link.line.closed) for link in self.links]
        self.open = {name: always if o.open is None else self._spans(o.open) for name, o in outlets.items()}
        self.peak = {name: self._spans(o.surcharge.during) if o.surcharge else [] for name, o in outlets.items()}
        longest_wait = max((product.settle for product in case.products.values()), default=0.0)
        self.lab = always if case.lab is None else spans(case.lab, case.start, self.horizon + longest_wait)
        self.orders: dict[str, list[Window]] = {name: [] for name in outlets}
        for name, outlet in outlets.items():
            for position, order in enumerate(outlet.orders or ()):
                start, end = entry_spans(order.during, case.start, self.horizon)[0]
                if end > 0 and start < self.horizon:
                    self.orders[name].append(Window(name, position, start, end, order))
        self.pins: list[PinnedRun] = []
        for position, pin in enumerate(case.pins):
            start, end = entry_spans(pin.during, case.start, self.horizon)[0]
            if end > 0 and start < self.horizon:
                self.pins.append(
                    PinnedRun(position, self.link[pin.line], max(start, 0.0), min(end, self.horizon), pin.volume)
                )

    def _lay_out_ships_and_quotas(self) -> None:
        case = self.case
        self.cargoes = {
            name: [self._arrival(name, position, cargo) for position, cargo in enumerate(source.cargoes)]
            for name, source in case.sources.items()
            if source.cargoes is not None
        }
        self.users = {name: [self.lines_of(user) for user in piece.users] for name, piece in case.equipment.items()}
        """For each piece of equipment, each user's lines."""
        self.quotas: list[Allowance] = []
        for position, quota in enumerate(case.quotas):
            start, end = entry_spans(quota.during, case.start, self.horizon)[0] if quota.during else (0, self.horizon)
            if end > 0 and start < self.horizon:
                self.quotas.append(Allowance(position, self.lines_of(quota.lines), start, end, quota))

    def _arrival(self, source: str, position: int, cargo: Cargo) -> Arrival:
        may_wait = cargo.arrives >= self.case.end or (cargo.due is not None and cargo.due > self.case.end)
        return Arrival(source, position, self.hour(cargo.arrives), may_wait, cargo)

    def lines_of(self, entries: Iterable[str]) -> list[Link]:
        """The lines that these keys, ports and nodes stand for."""
        named = set(entries)
        return [link for link in self.links if named & {link.name, link.port, link.sender, link.to}]

    def _spans(self, calendar: Calendar) -> list[Span]:
        return [(a, b) for a, b in spans(calendar, self.case.start, self.horizon) if b > 0 and a <= self.horizon]

    def hour(self, moment: datetime) -> float:
        return hours_between(self.case.start, moment)

    def clock(self, hour: float) -> datetime:
        return self.case.start + timedelta(hours=hour)

    def at(self, profile: Profile, hour: float) -> float:
        """A profile's value at an hour. Its earliest value also holds before its first step."""
        if not isinstance(profile, tuple):
            return profile
        moment = self.clock(hour)
        begun = [step for step in profile if step.from_ <= moment]
        return (max(begun, key=lambda s: s.from_) if begun else min(profile, key=lambda s: s.from_)).value

    def over(self, profile: Profile, hours: NDArray[np.float64]) -> NDArray[np.float64]:
        """`at`, for many hours."""
        if not isinstance(profile, tuple):
            return np.full(len(hours), float(profile))
        steps = {self.hour(step.from_): step.value for step in reversed(profile)}
        begins, values = np.array(sorted(steps.items()), dtype=float).T
        return np.asarray(values[np.maximum(np.searchsorted(begins, hours, side="right") - 1, 0)])

    def product(self, node: str) -> Product:
        """The product of a tank or outlet; one with no spec and no waiting if it names none."""
        holder = self.case.tanks.get(node) or self.case.outlets.get(node)
        return self.case.products[holder.product] if holder and holder.product else _NO_PRODUCT

    def components(self, mixer: str) -> dict[str, list[Link]]:
        """R19: a mixer's feeds by component. A swing tank's count under the product that it opens with."""
        found: dict[str, list[Link]] = {}
        for link in self.into[mixer]:
            tank = self.case.tanks.get(link.port)
            found.setdefault(tank.product if tank and tank.product else link.port, []).append(link)
        return found

    def services(self, link: Link, tank: str) -> tuple[str, ...]:
        """R22: the services of a swing tank at one end of a line in which that line may be used."""
        products, other = self.case.tanks[tank].products, link.to if link.port == tank else link.port
        if link.line.product is not None:
            return tuple(name for name in products if name in _as_names(link.line.product))
        holder = self.case.tanks.get(other) or self.case.outlets.get(other)
        is_settled = holder is not None and not getattr(holder, "products", ())
        return (holder.product,) if holder and is_settled and holder.product in products else products

    def products_into(self, link: Link) -> tuple[str, ...]:
        """The products that a line's destination may hold or take while the line is in use."""
        holder = self.case.tanks.get(link.to) or self.case.outlets.get(link.to)
        if isinstance(holder, Tank) and holder.products:
            return self.services(link, link.to)
        return (holder.product,) if holder and holder.product else ()

    def modes(self, link: Link, unit: str) -> tuple[str, ...]:
        """R23: the modes of a unit at one end of a line in which that line may be used."""
        modes = self.case.units[unit].modes
        return tuple(name for name in modes if link.line.mode is None or name in _as_names(link.line.mode))

    def is_down(self, node: str, hour: float) -> bool:
        return covers(self.outages[node], hour)

    def order_at(self, outlet: str, hour: float) -> Window | None:
        return next((window for window in self.orders[outlet] if window.start <= hour < window.end), None)

    def accepts(self, outlet: str, hour: float) -> bool:
        ordered = self.case.outlets[outlet].orders is None or self.order_at(outlet, hour) is not None
        return ordered and covers(self.open[outlet], hour) and not self.is_down(outlet, hour)

    def available(self, link: Link, hour: float) -> bool:
        """R2: whether the line may be in use."""
        if covers(self.closed[link.index], hour) or self.is_down(link.sender, hour) or self.is_down(link.to, hour):
            return False
        if link.line.when_down and not self.is_down(link.line.when_down, hour):
            return False
        return link.to not in self.case.outlets or self.accepts(link.to, hour)

    def acceptance(self, hours: NDArray[np.float64]) -> dict[str, NDArray[np.bool_]]:
        """`accepts`, for every outlet and many hours."""
        found = {}
        for name, outlet in self.case.outlets.items():
            ordered = outlet.orders is None or covered([(w.start, w.end) for w in self.orders[name]], hours)
            found[name] = ordered & covered(self.open[name], hours) & ~covered(self.outages[name], hours)
        return found

    def availability(self, hours: NDArray[np.float64]) -> NDArray[np.bool_]:
        """`available`, for every line and many hours."""
        down = {node: covered(outages, hours) for node, outages in self.outages.items()}
        takes = {node: ~is_down for node, is_down in down.items()} | self.acceptance(hours)
        table = np.zeros((len(self.links), len(hours)), dtype=bool)
        for link in self.links:
            standby = down[link.line.when_down] if link.line.when_down else True
            table[link.index] = standby & takes[link.to] & ~down[link.sender] & ~covered(self.closed[link.index], hours)
        return table

    def stop_is_free(self, link: Link, hour: float) -> bool:
        """Whether a run that ends at this hour ends with the horizon or as its outlet closes."""
        if hour >= self.horizon - INSTANT:
            return True
        return link.to in self.case.outlets and not self.accepts(link.to, hour + INSTANT)

    def switch_cost(self, link: Link) -> float:
        """What the end of a run costs, where it is not free."""
        tanks = self.case.tanks
        return link.line.switch_cost + sum(tanks[end].switch_cost for end in (link.port, link.to) if end in tanks)

    def stream_quality(self, port: str, hour: float) -> dict[str, float]:
        """The stated quality of a source or a unit's output."""
        stream = self.ports[port]
        assert isinstance(stream, Source | Output)
        return {name: self.at(profile, hour) for name, profile in stream.quality.items()}

    def yield_of(self, port: str, feed: Link, hour: float) -> float:
        """The share of what `feed` carries into a unit that leaves by its output `port`."""
        output = self.ports[port]
        assert isinstance(output, Output)
        return self.at(output.yield_by_feed.get(feed.port, output.yield_), hour)

    def specs_on(self, link: Link) -> list[Mapping[str, Limits]]:
        """R12: the specs that whatever flows on this line must meet."""
        outlet_spec = self.product(link.to).spec if link.to in self.case.outlets else {}
        return [spec for spec in (link.line.spec, outlet_spec) if spec]

    def sample_time(
        self, tank: str, receipt_end: float, tolerance: float = INSTANT, service: Product | None = None
    ) -> float:
        """When the tank has settled and, if its product is analysed, the lab can take a sample."""
        product = service or self.product(tank)
        settled = receipt_end + product.settle
        if not product.analysis:
            return settled
        return next((max(settled, opens) for opens, closes in self.lab if settled <= closes + tolerance), math.inf)

    def release(
        self, tank: str, receipt_end: float, tolerance: float = INSTANT, service: Product | None = None
    ) -> float:
        """R10: when the tank may send again after a receipt, in its opening `service` unless another is given."""
        return self.sample_time(tank, receipt_end, tolerance, service) + (service or self.product(tank)).analysis

    def first_release(self, tank: str) -> float:
        last_receipt = self.case.tanks[tank].last_receipt
        return -math.inf if last_receipt is None else self.release(tank, self.hour(last_receipt))

    def profiles(self) -> Iterator[Profile]:
        """Every value of the case that may change over time."""
        for stream in self.ports.values():
            if isinstance(stream, Source):
                yield from (stream.rate or 0.0, stream.max_rate or 0.0, stream.price, *stream.quality.values())
            elif isinstance(stream, Output):
                yield from (stream.yield_, *stream.yield_by_feed.values(), *stream.quality.values())
        case = self.case
        yield from (outlet.price for outlet in case.outlets.values())
        modes = [mode for unit in case.units.values() for mode in unit.modes.values()]
        limited: list[Receiver | Line | Mode] = [*self.receivers.values(), *case.lines.values(), *modes]
        yield from (rate or 0.0 for each in limited for rate in (each.min_rate, each.max_rate))
        specs = [*(product.spec for product in case.products.values()), *(line.spec for line in case.lines.values())]
        yield from (side or 0.0 for spec in specs for limits in spec.values() for side in (limits.min, limits.max))
        slates = [*(mode.outputs for mode in modes), *(a for unit in case.units.values() for a in unit.assays.values())]
        for cut in (cut for cuts in slates for cut in cuts.values()):
            yield from (cut.yield_ or 0.0, *cut.quality.values())

    @cached_property
    def fixed_events(self) -> list[float]:
        """The start, the end, and each hour between at which a cargo arrives or anything in the case changes."""
        calendars = [*self.outages.values(), *self.closed, *self.open.values(), *self.peak.values()]
        hours = {hour for calendar in calendars for span in calendar for hour in span}
        hours.update(hour for windows in self.orders.values() for w in windows for hour in (w.start, w.end))
        hours.update(hour for pin in self.pins for hour in (pin.start, pin.end))
        hours.update(arrival.arrives for arrivals in self.cargoes.values() for arrival in arrivals)
        hours.update(hour for quota in self.quotas for hour in (quota.start, quota.end))
        hours.update(self.hour(step.from_) for steps in self.profiles() if isinstance(steps, tuple) for step in steps)
        events = [0.0]
        for hour in sorted(hours):
            if events[-1] + INSTANT < hour < self.horizon - INSTANT:
                events.append(hour)
        return [*events, self.horizon]


def covered(pieces: list[Span], hours: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether one of the spans covers each hour."""
    if not pieces:
        return np.zeros(len(hours), dtype=bool)
    begins, ends = np.sort(np.array(pieces).T)
    return np.asarray(np.searchsorted(begins, hours, side="right") > np.searchsorted(ends, hours, side="right"))


def _as_names(names: str | tuple[str, ...]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names


_NO_PRODUCT = Product()
