"""The specs that hold at an hour, as plain numbers."""

from collections.abc import Mapping

from cases.model import Limits, Profile
from cases.plant import INSTANT, Plant


def spec_at(plant: Plant, hour: float, *specs: Mapping[str, Limits]) -> dict[str, Limits]:
    """The tightest of these specs. A step that begins as the horizon ends has no say."""
    hour = min(max(hour, 0.0), plant.horizon - INSTANT)

    def values(sides: list[Profile | None]) -> list[float]:
        return [plant.at(side, hour) for side in sides if side is not None]

    return {
        name: Limits(
            min=max(values([spec[name].min for spec in specs if name in spec]), default=None),
            max=min(values([spec[name].max for spec in specs if name in spec]), default=None),
        )
        for name in dict.fromkeys(name for spec in specs for name in spec)
    }
