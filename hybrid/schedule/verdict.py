"""What the replay finds."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Literal

from attrs import field, frozen

from hybrid.schedule.trace import Trace
from hybrid.schedule.transfer import Run

RULE_NAMES = {
    "R1": "transfers",
    "R2": "availability",
    "R3": "line_limits",
    "R4": "supply",
    "R5": "intake",
    "R6": "balance",
    "R7": "one_at_a_time",
    "R8": "level",
    "R9": "standing_gauge",
    "R10": "release",
    "R11": "orders",
    "R12": "quality",
    "R13": "the_end",
    "R14": "pins",
    "R15": "cargoes",
    "R16": "ships",
    "R17": "equipment",
    "R18": "quotas",
    "R19": "recipes",
    "R20": "safe_stock",
    "R21": "assays",
    "R22": "service",
    "R23": "modes",
}
STATED_PROFIT = "profit"
"""The `rule` of a stated profit that differs from the replayed one."""


@frozen(kw_only=True)
class BrokenRule:
    """One fault, from when it begins until it is over."""

    rule: str
    """`R1` to `R23`, or `profit`."""
    name: str
    equipment: str
    """A node, a port, a line, a product, a piece of equipment, or a quota's lines."""
    hour: float
    end_hour: float
    clock: datetime
    end_clock: datetime
    amount: float
    """The total volume or time at fault; for a level or a quality, the furthest that it strays."""
    unit: str
    """The case's volume unit, `h`, `runs`, `share`, a property's name, or empty for money."""
    message: str
    """What is wrong and by how much. `str()` adds the rule, the equipment and the time."""

    def __str__(self) -> str:
        begins, ends = to_the_minute(self.clock), to_the_minute(self.end_clock)
        when = begins if begins == ends else f"{begins} to {ends}"
        return f"{self.rule} {self.name}: {self.equipment}, {when}: {self.message}"


@frozen(kw_only=True)
class Delivery:
    """What an outlet got during one order, or over the whole horizon if it takes product without orders."""

    outlet: str
    position: int | None
    """The order's place in the outlet's list; None without an order."""
    during: str | None
    start: float
    end: float
    min: float
    max: float | None
    delivered: float
    name: str | None = None
    """The order's name, if it has one."""

    @property
    def shortfall(self) -> float:
        """The volume below the order's minimum."""
        return max(0.0, self.min - self.delivered)


@frozen(kw_only=True)
class Call:
    """A cargo, or an order that is unbroken or has a `due`. Times are hours since the case's start.

    `start`, `end`, `wait` and `late` are None if it is not served."""

    kind: Literal["cargo", "order"]
    node: str
    """Its source or outlet."""
    name: str
    """An order without a name goes by its `during`."""
    arrives: float
    due: float | None
    start: float | None
    end: float | None
    volume: float
    """What it unloads or loads within the horizon."""
    wait: float | None
    """From its arrival to its start; 0 if it was under way when the horizon began."""
    late: float | None
    demurrage: float


@frozen(kw_only=True)
class Turn:
    """An unbroken stretch of hours in which one user, or one ship of that user's, has a piece of equipment."""

    equipment: str
    user: str
    """Its lines, ports and nodes as the case lists them."""
    ship: str | None
    """The `name` of its `Call`."""
    start: float
    end: float


@frozen(kw_only=True)
class Verdict:
    """The rules that a schedule breaks, what it earns, and what happens in the plant as it runs."""

    broken: tuple[BrokenRule, ...]
    """In order of time."""
    profit: float
    parts: Mapping[str, float]
    """sales, stock, purchases, processing, lines, surcharges, transitions, shortfall, demurrage, changeovers and
    premiums; and safe_stock, if the case has any. Costs are negative."""
    deliveries: tuple[Delivery, ...] = field(repr=False)
    runs: tuple[Run, ...] = field(repr=False)
    trace: Trace = field(repr=False, eq=False)
    ships: tuple[Call, ...] = field(default=(), repr=False)
    """In order of arrival."""
    turns: tuple[Turn, ...] = field(default=(), repr=False)
    """By piece of equipment, in order of start."""

    @property
    def valid(self) -> bool:
        return not self.broken


def to_the_minute(moment: datetime) -> str:
    return f"{moment + timedelta(seconds=30):%Y-%m-%d %H:%M}"
