"""The units in which a solver sees volumes and prices. Its tolerances are absolute, and suit only usual sizes."""

import math

from attrs import frozen

_USUAL_VOLUMES = 10.0, 1e5
_USUAL_PRICES = 1.0, 1e4


@frozen
class Units:
    """m³, and money per m³. Both are powers of two, so that nothing is rounded on the way there and back."""

    volume: float = 1.0
    price: float = 1.0

    @classmethod
    def suiting(cls, typical_volume: float, typical_price: float) -> "Units":
        return cls(_unit(typical_volume, *_USUAL_VOLUMES), _unit(typical_price, *_USUAL_PRICES))

    def for_costs_up_to(self, largest: float) -> "Units":
        """An objective of weights, which stands in for the plant's prices, must not vanish in the unit of those."""
        return Units(self.volume, min(self.price, max(power_of_two(max(largest, 1.0) / 1e3), 1.0)))

    @property
    def money(self) -> float:
        return self.volume * self.price


def power_of_two(near: float) -> float:
    return math.ldexp(1.0, round(math.log2(near)))


def _unit(size: float, low: float, high: float) -> float:
    return 1.0 if low <= size <= high else power_of_two(size / math.sqrt(low * high))
