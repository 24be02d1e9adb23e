"""What an explanation holds. It loads no solver."""

from datetime import datetime
from typing import Any

from attrs import Attribute, asdict, field, fields, filters, frozen

from cases.model import Case
from hybrid import words
from hybrid.schedule.model import Schedule
from hybrid.schedule.verdict import BrokenRule

_MOST_LINES = 6
_MOST_OF_A_KIND = 2
_KINDS = "spec", "margin", "share", "demand", "tankage", "final_stock", "safe_stock", "min_volume", "quota", "rate"
_NOT_PRICED = "Marginal values were not worked out: too little time was left, or their LP did not settle."


@frozen(kw_only=True)
class Obstacle:
    """A rule that has to give, and by how much."""

    rule: str
    """`R3` to `R19`."""
    name: str
    equipment: str
    start: datetime
    end: datetime
    amount: float
    unit: str
    """The case's unit of volume, `pins`, `runs`, `share`, or a property's name."""
    message: str


@frozen(kw_only=True)
class Change:
    """One value to change."""

    key: tuple[str | int, ...]
    """The path to it in the case, such as `("products", "gasoline", "final_stock")`; or `("freeze",)`."""
    amount: float
    """The size of the change."""
    unit: str
    message: str


@frozen(kw_only=True)
class Remedy:
    """Changes that together give a schedule: `schedule` has passed the replay on `case`, which has them made."""

    changes: tuple[Change, ...]
    case: Case = field(repr=False)
    schedule: Schedule = field(repr=False)


@frozen(kw_only=True)
class ShortOrder:
    """An order that gets less than its `max`, or than its `min` if it has no `max`."""

    outlet: str
    position: int
    """Its place in the outlet's list, from 0."""
    start: datetime
    end: datetime
    short: float
    cause: str
    """`closed`, `rate`, `release`, `stock`, `later`, `final_stock`, `price`, `lineup`, and so on."""
    message: str
    unit: str = "m³"
    """That of `short`."""


@frozen(kw_only=True)
class LateShip:
    """A cargo or an order that earns demurrage."""

    node: str
    position: int
    """Its place in the source's or outlet's list, from 0."""
    late: float
    """Hours."""
    demurrage: float
    cause: str
    """`rate`, `berth`, `closed`, `room`, `stock` or `lineup`."""
    message: str


@frozen(kw_only=True)
class MarginalValue:
    """What easing one limit by one unit adds to the profit, for this lineup and a small change."""

    kind: str
    """`spec`, `margin`, `share`, `demand`, `tankage`, `final_stock`, `safe_stock`, `min_volume`, `quota`, `rate`."""
    key: tuple[str | int, ...]
    """The path to the limit in the case; for one in steps, to the `value` of one step."""
    value: float
    unit: str
    step: float = 1.0
    """A change that suits the limit's size, in its unit. The message gives the worth of that: `value` times `step`."""
    message: str


@frozen(kw_only=True)
class Explanation:
    """If impossible, the obstacles and remedies. If not found, the nearest attempt. If valid, what limits profit."""

    outcome: str
    """`impossible` if that is proven, `not-found`, or `valid`."""
    obstacles: tuple[Obstacle, ...] = ()
    """What gives, all together."""
    alternatives: tuple[Obstacle, ...] = ()
    """Each is one rule that could give in place of all the obstacles."""
    remedies: tuple[Remedy, ...] = ()
    """Alternatives: any one of them is enough. With no proof, the only one is not to freeze."""
    short_orders: tuple[ShortOrder, ...] = ()
    late_ships: tuple[LateShip, ...] = ()
    """The dearest comes first."""
    marginal_values: tuple[MarginalValue, ...] = ()
    """The one whose step is worth most comes first."""
    priced: bool = False
    """Whether the marginal values were worked out, which a solve that is cancelled or out of time skips."""
    skipped: bool = False
    """Whether a big schedule came too late for its short orders to be looked at, too."""
    nearest: Schedule | None = field(default=None, repr=False)
    """With no schedule and no proof, the search's nearest attempt, if it made one. It is not valid."""
    broken: tuple[BrokenRule, ...] = ()
    """What `nearest` breaks: the largest in each unit, then the next largest, and so on."""

    def lines(self) -> list[str]:
        """The main points, as text."""
        if self.outcome == "valid":
            return self._limits()
        return self._impossible() if self.outcome == "impossible" else self._not_found()

    def to_data(self) -> dict[str, Any]:
        """Every point, as data that JSON can hold."""
        without = filters.exclude(fields(Remedy).case, fields(Remedy).schedule, fields(Explanation).nearest)
        return asdict(self, filter=without, value_serializer=_plain)

    def _impossible(self) -> list[str]:
        obstacles, alternatives = (
            [f"{each.rule} {each.name}: {each.message}" for each in found]
            for found in (self.obstacles, self.alternatives)
        )
        return [
            "Proven impossible: no schedule can meet every rule.",
            *_section("What gives, at the least:", obstacles),
            *_section("Or else:", alternatives),
            *(self._remedies() or ["No change was confirmed in the time or work allowed. Allow more to look further."]),
        ]

    def _not_found(self) -> list[str]:
        broken = _section("The nearest attempt breaks these rules, the largest first:", list(map(str, self.broken)))
        allow = "Or allow" if self.remedies else "Allow"
        return [
            "No schedule was found, and nothing is proven: the case may well have one.",
            *(broken if broken or self.remedies else ["The search stopped before it had an attempt to show."]),
            *self._remedies(),
            f"{allow} more time with --time-limit, or more steps if you set --work-limit.",
        ]

    def _remedies(self) -> list[str]:
        remedies = ["; and ".join(change.message for change in remedy.changes) + "." for remedy in self.remedies]
        return _section("Any one of these makes it work, as confirmed by solving with it:", remedies)

    def _limits(self) -> list[str]:
        if self.skipped:
            return ["No time was left to explain short orders or to work out marginal values."]
        alike: dict[tuple[str, str], list[ShortOrder]] = {}
        for order in self.short_orders:
            alike.setdefault((order.outlet, order.cause), []).append(order)
        values = [
            value.message
            for kind in _KINDS
            for value in [value for value in self.marginal_values if value.kind == kind][:_MOST_OF_A_KIND]
        ]
        orders = [_together(orders) for orders in alike.values()]
        return [
            *_section("Why ships are late:", [ship.message for ship in self.late_ships]),
            *_section("Why orders are short:", orders, most=2 * _MOST_LINES),
            *_section("What limits the profit (marginal values, for this lineup and small changes):", values, None),
            *([] if self.priced else [_NOT_PRICED]),
        ]


def _together(orders: list[ShortOrder]) -> str:
    first, reason = orders[0], orders[0].message.rpartition(" short: ")[2]
    if len(orders) == 1:
        return first.message
    total = sum(order.short for order in orders)
    return f"{first.outlet}, {len(orders)} orders, {words.number(total, 3)} {first.unit} short in all: {reason}"


def _section(heading: str, entries: list[str], most: int | None = _MOST_LINES) -> list[str]:
    shown = entries[:most]
    rest = [f"  and {len(entries) - len(shown)} more."] if len(entries) > len(shown) else []
    return [heading, *(f"  {entry}" for entry in shown), *rest] if entries else []


def _plain(_: object, __: "Attribute[Any] | None", value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat(" ", "minutes")
    return list(value) if isinstance(value, tuple) else value
