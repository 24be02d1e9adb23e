"""Standing tanks as an operator books them: one job at a time, and a wait after each receipt."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from attrs import define, frozen

from benchmarks.generator.plants.area import Area, Entry, round_figure
from benchmarks.generator.plants.qualities import Quality


@define(eq=False)
class Tank:
    area: Area
    name: str
    floor: float
    ceiling: float
    level: float
    """Once all that is booked is done."""
    waits: tuple[int, int]
    """Hours to settle, and for the analysis."""
    free_at: int = 0
    released_at: int = -1000
    grade: str | None = None
    """What it holds now, where tanks serve several grades."""

    @property
    def stock(self) -> float:
        return self.level - self.floor

    @property
    def room(self) -> float:
        return self.ceiling - self.level

    @property
    def is_low(self) -> bool:
        return self.stock < self.room / 3

    @property
    def entry(self) -> Entry:
        return self.area.sections["tanks"][self.name]

    def receive(self, port: str, start: int, rates: Sequence[float]) -> None:
        self.area.flow(port, self.name, start, rates)
        self.level += sum(rates)
        self.free_at = max(self.free_at, start + len(rates))
        self.released_at = self.area.clock.release(self.free_at, *self.waits)

    def send(self, node: str, start: int, rates: Sequence[float]) -> None:
        self.area.flow(self.name, node, start, rates)
        self.level -= sum(rates)
        self.free_at = max(self.free_at, start + len(rates))

    def pump_into(self, other: "Tank", start: int, rates: Sequence[float]) -> None:
        self.send(other.name, start, rates)
        other.receive(self.name, start, rates)


@frozen
class Farm:
    """Tanks that take turns at one service."""

    product: str
    tanks: list[Tank]
    reserve: int
    """How many of them the operator likes to have empty."""

    def __iter__(self) -> Iterator[Tank]:
        return iter(self.tanks)

    @property
    def batch(self) -> float:
        """What one tank takes, on average."""
        return fmean(tank.ceiling - tank.floor for tank in self.tanks)

    @property
    def fullness(self) -> float:
        return fmean(tank.stock for tank in self.tanks) / self.batch

    @property
    def is_crowded(self) -> bool:
        return sum(tank.is_low for tank in self.tanks) < self.reserve

    def idle(self, hour: int) -> list[Tank]:
        """The roomiest first."""
        return sorted((tank for tank in self.tanks if tank.free_at <= hour), key=lambda tank: -tank.room)

    def released(self, hour: int, least: float, grade: str | None = None) -> list[Tank]:
        """Those that can send `least` m³ now, the oldest first."""
        ready = [tank for tank in self.idle(hour) if tank.released_at <= hour and tank.grade == grade]
        return sorted((tank for tank in ready if tank.stock >= least), key=lambda tank: tank.released_at)


def farm(
    area: Area,
    product: str,
    label: str,
    count: int,
    size: float,
    quality: Quality | None,
    *,
    empty: int | None = None,
    heel_share: float = 0.08,
) -> Farm:
    """Adds tanks of about `size` m³. At the start `empty` of them are empty, one is part full, and the rest full."""
    rng, waits = area.rng, area.sections["products"][product]
    empty = rng.randint(max(1, count // 3), max(1, count // 2)) if empty is None else empty
    fills = [rng.uniform(0, 0.02) for _ in range(empty)] + [rng.uniform(0.8, 1) for _ in range(count - empty)]
    if count - empty > 1:
        fills[-1] = rng.uniform(0.35, 0.7)
    rng.shuffle(fills)
    tanks = []
    for number, fill in enumerate(fills, 1):
        capacity = round_figure(size * area.roominess * rng.choice([0.75, 1, 1, 1.2]))
        heel = round_figure(capacity * heel_share)
        floor, ceiling = heel + 0.005 * capacity, 0.985 * capacity
        level = round(floor + fill * (ceiling - floor))
        entry = {"capacity": capacity, "heel": heel, "volume": level, "switch_cost": round_figure(9 * size**0.5)}
        name = area.add("tanks", f"{label}-{number}", product=product, quality=quality, **entry)
        tanks.append(Tank(area, name, floor, ceiling, level, (waits.get("settle", 0), waits.get("analysis", 0))))
    if count - empty > 2:
        _still_settling(max(tanks, key=lambda tank: tank.stock), rng.randint(0, 6))
    return Farm(product, tanks, max(empty, 1))


def _still_settling(tank: Tank, hours_ago: int) -> None:
    tank.entry["last_receipt"] = tank.area.clock.stamp(-hours_ago)
    tank.released_at = tank.area.clock.release(-hours_ago, *tank.waits)
