"""The case as its author states it. Attribute names are the file's keys, with `_` after a Python keyword."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from attrs import Attribute, field, frozen
from immutabledict import immutabledict

from cases.calendars import timestamp
from cases.natives import native
from cases.roundings import meant_step

Calendar = tuple[str, ...]


def _in_native_types(_: type, fields: "list[Attribute[Any]]") -> "list[Attribute[Any]]":
    """NumPy's scalars would overflow or lose digits in the solvers' sums, and JSON cannot hold them."""
    return [attribute if attribute.converter else attribute.evolve(converter=native) for attribute in fields]


def _step(hours: float | None) -> float | None:
    hours = native(hours)
    return meant_step(hours) if isinstance(hours, float) and 0 < hours < math.inf else hours


def _mapping(items: Mapping[str, Any]) -> immutabledict[str, Any]:
    return immutabledict({native(name): native(item) for name, item in dict(items).items()})


def _tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(map(native, items))


def _optional_tuple(items: Iterable[Any] | None) -> tuple[Any, ...] | None:
    return None if items is None else tuple(items)


def _entry(entry: str | date) -> str:
    return str(entry)


def _calendar(entries: str | Iterable[str | date]) -> Calendar:
    return (str(entries),) if isinstance(entries, str) else tuple(map(str, entries))


def _optional_calendar(entries: str | Iterable[str | date] | None) -> Calendar | None:
    return None if entries is None else _calendar(entries)


def _optional_timestamp(value: datetime | date | str | None) -> datetime | None:
    return None if value is None else timestamp(value)


def _optional_entry(entry: str | date | None) -> str | None:
    return None if entry is None else str(entry)


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (native(names),) if isinstance(names, str) else _tuple(names)


def _optional_names(names: str | Iterable[str] | None) -> tuple[str, ...] | None:
    return None if names is None else _names(names)


def _users(users: str | Iterable[str | Iterable[str]]) -> tuple[tuple[str, ...], ...]:
    return tuple(map(_names, [users] if isinstance(users, str) else users))


def _name_or_names(names: str | Iterable[str] | None) -> str | tuple[str, ...] | None:
    return native(names) if names is None or isinstance(names, str) else _tuple(names)


def _optional_mapping(items: Mapping[str, Any] | None) -> immutabledict[str, Any] | None:
    return None if items is None else _mapping(items)


def _crudes(crudes: str | Mapping[str, float]) -> immutabledict[str, float]:
    return _mapping({crudes: 1.0} if isinstance(crudes, str) else crudes)


def _assays(assays: Mapping[str, Mapping[str, Any]]) -> immutabledict[str, Any]:
    return _mapping({crude: _mapping(cuts) for crude, cuts in assays.items()})


def _table(rows: Iterable[Sequence[float]] | None) -> tuple[tuple[float, ...], ...] | None:
    return None if rows is None else tuple(map(_tuple, rows))


@frozen(field_transformer=_in_native_types)
class Step:
    """A value that holds from a moment until the next step."""

    from_: datetime = field(converter=timestamp)
    value: float


Profile = float | tuple[Step, ...]


def _profile(value: float | Iterable[Step]) -> Profile:
    return tuple(value) if isinstance(value, Iterable) else native(value)


def _optional_profile(value: float | Iterable[Step] | None) -> Profile | None:
    return None if value is None else _profile(value)


def _profiles(items: Mapping[str, float | Iterable[Step]]) -> immutabledict[str, Profile]:
    return immutabledict({native(name): _profile(value) for name, value in items.items()})


@frozen(kw_only=True, field_transformer=_in_native_types)
class Limits:
    """The range that a spec allows for one property."""

    min: Profile | None = field(default=None, converter=_optional_profile)
    max: Profile | None = field(default=None, converter=_optional_profile)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Share:
    """The fractions of a mixer's intake between which one component lies."""

    min: float = 0.0
    max: float = 1.0


@frozen(kw_only=True, field_transformer=_in_native_types)
class Safe:
    """The stock to keep to. Each day pays `cost` for its deepest fall below `min` and its highest rise above `max`.

    `paid_below` and `paid_above` are those of the first day before the start, which are not charged again.
    """

    min: float | None = None
    max: float | None = None
    cost: float
    paid_below: float = 0.0
    paid_above: float = 0.0


@frozen(kw_only=True, field_transformer=_in_native_types)
class Property:
    """A property's unit, and how it blends: by volume or mass, on its value, a power of it, or an index table."""

    basis: str = "volume"
    exponent: float | None = None
    index: tuple[tuple[float, ...], ...] | None = field(default=None, converter=_table)
    unit: str | None = None

    @property
    def is_plain(self) -> bool:
        """Whether it states no law other than the usual one."""
        return self.basis == "volume" and self.exponent is None and self.index is None

    @property
    def is_linear(self) -> bool:
        """Whether it states no law, or states that the value itself blends by volume."""
        return self.basis == "volume" and self.exponent in (None, 1) and self.index is None


@frozen(kw_only=True, field_transformer=_in_native_types)
class Rt70:
    """Octane by the Ethyl RT-70 equations: their coefficients, and what the case calls each property."""

    a: tuple[float, ...] = field(converter=_tuple)
    b: tuple[float, ...] = field(converter=_tuple)
    ron: str = "ron"
    mon: str = "mon"
    aki: str = "aki"
    olefins: str = "olefins"
    aromatics: str = "aromatics"


@frozen(kw_only=True, field_transformer=_in_native_types)
class Product:
    """What a group of tanks holds, and how long it waits before it may ship."""

    spec: Mapping[str, Limits] = field(factory=dict, converter=_mapping)
    settle: float = 0.0
    analysis: float = 0.0
    final_stock: float = 0.0
    stock_value: float = 0.0
    safe: Safe | None = None
    density: float | None = None
    """In kg/m³ or t/m³. It converts the numbers that files give, and has no part in blending."""


@frozen(kw_only=True, field_transformer=_in_native_types)
class Cargo:
    """A shipload that is unloaded whole. If it is `under_way`, `volume` is what is left, and it goes on at once."""

    name: str
    arrives: datetime = field(converter=timestamp)
    volume: float
    quality: Mapping[str, float] = field(factory=dict, converter=_mapping)
    price: float | None = None
    to: tuple[str, ...] | None = field(default=None, converter=_optional_names)
    due: datetime | None = field(default=None, converter=_optional_timestamp)
    demurrage: float = 0.0
    under_way: bool = False
    crudes: Mapping[str, float] = field(factory=dict, converter=_crudes)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Source:
    """A stream that must be taken (`rate`) or may be bought (`max_rate`). With `cargoes`, it gives only those."""

    rate: Profile | None = field(default=None, converter=_optional_profile)
    max_rate: Profile | None = field(default=None, converter=_optional_profile)
    price: Profile = field(default=0.0, converter=_profile)
    quality: Mapping[str, Profile] = field(factory=dict, converter=_profiles)
    split: bool = False
    outages: Calendar = field(default=(), converter=_calendar)
    cargoes: tuple[Cargo, ...] | None = field(default=None, converter=_optional_tuple)
    crudes: Mapping[str, float] = field(factory=dict, converter=_crudes)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Receiver:
    """What every node that receives has in common."""

    min_rate: Profile = field(default=0.0, converter=_profile)
    max_rate: Profile | None = field(default=None, converter=_optional_profile)
    optional: bool = False
    cost: float = 0.0
    merge: bool = False
    outages: Calendar = field(default=(), converter=_calendar)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Output:
    """One product of a unit. `yield_by_feed` overrides the yield for what comes from the ports that it names."""

    yield_: Profile = field(default=0.0, converter=_profile)
    yield_by_feed: Mapping[str, Profile] = field(factory=dict, converter=_profiles)
    quality: Mapping[str, Profile] = field(factory=dict, converter=_profiles)
    split: bool = False


@frozen(kw_only=True, field_transformer=_in_native_types)
class Cut:
    """What one output is from one crude, or in one mode. What it leaves out is the output's own."""

    yield_: Profile | None = field(default=None, converter=_optional_profile)
    quality: Mapping[str, Profile] = field(factory=dict, converter=_profiles)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Mode:
    """One way to run a unit. What it leaves out is the unit's own."""

    min_rate: Profile | None = field(default=None, converter=_optional_profile)
    max_rate: Profile | None = field(default=None, converter=_optional_profile)
    cost: float | None = None
    min_run: float = 0.0
    outputs: Mapping[str, Cut] = field(factory=dict, converter=_mapping)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Unit(Receiver):
    """A process unit. With `mode_since`, its `mode` began then and must last its `min_run`, as any later one must."""

    outputs: Mapping[str, Output] = field(factory=dict, converter=_mapping)
    assays: Mapping[str, Mapping[str, Cut]] = field(factory=dict, converter=_assays)
    modes: Mapping[str, Mode] = field(factory=dict, converter=_mapping)
    mode: str | None = None
    changeover: float = 0.0
    changeover_cost: float = 0.0
    mode_since: datetime | None = field(default=None, converter=_optional_timestamp)
    idle_since: datetime | None = field(default=None, converter=_optional_timestamp)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Mixer(Receiver):
    """A header or blender, with no hold-up. `margins=None` leaves the spec to its destinations."""

    split: bool = False
    fixed_recipe: bool = False
    shares: Mapping[str, Share] = field(factory=dict, converter=_mapping)
    margins: Mapping[str, float] | None = field(default=None, converter=_optional_mapping)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Tank(Receiver):
    """A tank. With no `volume`, it starts at its heel. A swing tank serves one of its `products` at a time."""

    capacity: float
    product: str | None = None
    heel: float = 0.0
    volume: float | None = None
    quality: Mapping[str, float] = field(factory=dict, converter=_mapping)
    last_receipt: datetime | None = field(default=None, converter=_optional_timestamp)
    switch_cost: float = 0.0
    split: bool = False
    safe: Safe | None = None
    crudes: Mapping[str, float] = field(factory=dict, converter=_crudes)
    products: tuple[str, ...] = field(default=(), converter=_names)
    change_below: float | None = None
    changeover: float = 0.0
    changeover_cost: float = 0.0
    idle_since: datetime | None = field(default=None, converter=_optional_timestamp)
    from_empty: bool = False

    @property
    def opening(self) -> float:
        return self.heel if self.volume is None else self.volume


@frozen(kw_only=True, field_transformer=_in_native_types)
class Order:
    """A window in which an outlet takes product. A `shortfall_cost` per m³ makes the minimum soft."""

    during: str = field(converter=_entry)
    min: float = 0.0
    max: float | None = None
    shortfall_cost: float | None = None
    name: str | None = None
    price: float | None = None
    unbroken: bool = False
    due: datetime | None = field(default=None, converter=_optional_timestamp)
    demurrage: float = 0.0
    under_way: bool = False
    left: bool = False


@frozen(kw_only=True, field_transformer=_in_native_types)
class Premium:
    """What each m³ delivered earns for each unit by which a property lies above `base`."""

    per_unit: float
    base: float = 0.0


@frozen(kw_only=True, field_transformer=_in_native_types)
class Surcharge:
    """A cost per m³ delivered in peak hours."""

    cost: float
    during: Calendar = field(converter=_calendar)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Outlet(Receiver):
    """Where product leaves. `open=None` is always open; `orders=None` needs no order, and `orders=()` takes nothing."""

    product: str | None = None
    price: Profile = field(default=0.0, converter=_profile)
    open: Calendar | None = field(default=None, converter=_optional_calendar)
    orders: tuple[Order, ...] | None = field(default=None, converter=_optional_tuple)
    surcharge: Surcharge | None = None
    premiums: Mapping[str, Premium] = field(factory=dict, converter=_mapping)


@frozen(kw_only=True, field_transformer=_in_native_types)
class OpenTransfer:
    """A transfer that is under way at the start, and may go with a ship on the equipment that it uses."""

    rate: float
    beside_ship: tuple[str, ...] = field(default=(), converter=_names)
    needs_ship: tuple[str, ...] = field(default=(), converter=_names)


@frozen(kw_only=True, field_transformer=_in_native_types)
class OpenBlend:
    """A blend that began before the start, and whose recipe holds if it goes on. It paused at `ended`, if given."""

    recipe: Mapping[str, float] = field(converter=_mapping)
    ended: datetime | None = field(default=None, converter=_optional_timestamp)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Line:
    """A pipe from a port to a node. The case keys it as `FROM -> TO`.

    `volume_owed` is what the run under way must still carry of its `min_volume`.
    """

    min_rate: Profile = field(default=0.0, converter=_profile)
    max_rate: Profile | None = field(default=None, converter=_optional_profile)
    min_run: float = 0.0
    closed: Calendar = field(default=(), converter=_calendar)
    when_down: str | None = None
    running: bool = False
    spec: Mapping[str, Limits] = field(factory=dict, converter=_mapping)
    cost: float = 0.0
    hourly_cost: float = 0.0
    switch_cost: float = 0.0
    since: datetime | None = field(default=None, converter=_optional_timestamp)
    idle: bool = False
    transfer: OpenTransfer | None = None
    min_volume: float = 0.0
    volume_owed: float = 0.0
    shares: Mapping[str, Share] = field(factory=dict, converter=_mapping)
    blend: OpenBlend | None = None
    product: str | tuple[str, ...] | None = field(default=None, converter=_name_or_names)
    mode: str | tuple[str, ...] | None = field(default=None, converter=_name_or_names)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Pin:
    """A decision already taken: the line is in use throughout `during`, and carries `volume` in that time if given."""

    line: str
    during: str = field(converter=_entry)
    volume: float | None = None


@frozen(kw_only=True, field_transformer=_in_native_types)
class LastUse:
    """Who used a piece of equipment last before `start`: the user that has this line, or a ship of that user's."""

    line: str
    ended: datetime = field(converter=timestamp)
    by_ship: bool = False
    left: bool = False
    vacated: datetime | None = field(default=None, converter=_optional_timestamp)


@frozen(kw_only=True, field_transformer=_in_native_types)
class Equipment:
    """A berth, pump, pipeline or blender that serves one user at a time. A user is some lines, ports or nodes."""

    users: tuple[tuple[str, ...], ...] = field(converter=_users)
    changeover: float = 0.0
    changeover_cost: float = 0.0
    last_use: LastUse | None = None


@frozen(kw_only=True, field_transformer=_in_native_types)
class Quota:
    """Limits on what some lines carry together, and on their runs, `during` a time or the whole horizon."""

    lines: tuple[str, ...] = field(converter=_names)
    during: str | None = field(default=None, converter=_optional_entry)
    min: float = 0.0
    max: float | None = None
    max_runs: int | None = None
    under_way: bool = False


@frozen(kw_only=True, field_transformer=_in_native_types)
class Measures:
    """The units of a case. Rates are that `volume` per hour or per day, and prices are per that volume."""

    volume: str = "m3"
    rate: str = "hour"
    currency: str = "$"


@frozen(kw_only=True, field_transformer=_in_native_types)
class Case:
    """A plant, its state at `start`, and what is asked of it until `end`."""

    start: datetime = field(converter=timestamp)
    end: datetime = field(converter=timestamp)
    name: str = "case"
    step: float | None = field(default=None, converter=_step)
    lab: Calendar | None = field(default=None, converter=_optional_calendar)
    properties: Mapping[str, Property] = field(factory=dict, converter=_mapping)
    rt70: Rt70 | None = None
    products: Mapping[str, Product] = field(factory=dict, converter=_mapping)
    sources: Mapping[str, Source] = field(factory=dict, converter=_mapping)
    units: Mapping[str, Unit] = field(factory=dict, converter=_mapping)
    mixers: Mapping[str, Mixer] = field(factory=dict, converter=_mapping)
    tanks: Mapping[str, Tank] = field(factory=dict, converter=_mapping)
    outlets: Mapping[str, Outlet] = field(factory=dict, converter=_mapping)
    lines: Mapping[str, Line] = field(factory=dict, converter=_mapping)
    pins: tuple[Pin, ...] = field(default=(), converter=_tuple)
    equipment: Mapping[str, Equipment] = field(factory=dict, converter=_mapping)
    quotas: tuple[Quota, ...] = field(default=(), converter=_tuple)
    measures: Measures = Measures()
