"""What the replay finds."""

from collections.abc import Mapping
from datetime import datetime, timedelta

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
}
STATED_PROFIT = "profit"
"""The `rule` of a stated profit that differs from the replayed one."""


@frozen(kw_only=True)
class BrokenRule:
    """One fault, from when it begins until it is over."""

    rule: str
    """`R1` to `R14`, or `profit`."""
    name: str
    equipment: str
    """A node, a port, a line or a product."""
    hour: float
    end_hour: float
    clock: datetime
    end_clock: datetime
    amount: float
    """The total volume or time at fault; for a level or a quality, the furthest that it strays."""
    unit: str
    """`m³`, `h`, a property's name, or empty for money."""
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

    @property
    def shortfall(self) -> float:
        """m³ below the order's minimum."""
        return max(0.0, self.min - self.delivered)


@frozen(kw_only=True)
class Verdict:
    """The rules that a schedule breaks, what it earns, and what happens in the plant as it runs."""

    broken: tuple[BrokenRule, ...]
    """In order of time."""
    profit: float
    parts: Mapping[str, float]
    """sales, stock, purchases, processing, lines, surcharges, transitions and shortfall. Costs are negative."""
    deliveries: tuple[Delivery, ...] = field(repr=False)
    runs: tuple[Run, ...] = field(repr=False)
    trace: Trace = field(repr=False, eq=False)

    @property
    def valid(self) -> bool:
        return not self.broken


def to_the_minute(moment: datetime) -> str:
    return f"{moment + timedelta(seconds=30):%Y-%m-%d %H:%M}"
