"""The properties that generated plants track: how they blend, and how far a spec stands from what is made."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from random import Random
from typing import Any

from cases.blending import Blending
from cases.model import Case, Property

Quality = dict[str, float]

_VISCOSITIES = (2, 3, 5, 10, 30, 80, 130, 180, 260, 380, 700, 2000, 5000, 12000)
_REFUTAS = [[value, round(14.534 * math.log(math.log(value + 0.8)) + 10.975, 3)] for value in _VISCOSITIES]
# The usual flash index falls as the flash point rises, and a table must rise.
_FLASH = [[value, round(1000 - 10 ** (2414 / (value + 230.56) - 6.1188), 2)] for value in range(38, 87, 6)]
LAWS: dict[str, dict[str, Any]] = {
    "rvp": {"exponent": 1.25},
    "sulfur": {"basis": "mass"},
    "viscosity": {"basis": "mass", "index": _REFUTAS},
    "flash": {"index": _FLASH},
}
_MARGINS = {
    "ron": 0.25,
    "mon": 0.25,
    "rvp": 1.0,
    "benzene": 0.04,
    "ethanol": 0.3,
    "density": 0.002,
    "cetane": 0.3,
    "flash": 1.0,
    "smoke": 0.25,
    "freeze": 0.5,
    "propane": 1.5,
    "olefins": 1.0,
    "vapour-pressure": 20.0,
    "distillate": 0.6,
    "fame": 0.5,
    "base-number": 0.4,
    "zinc": 0.008,
    "phosphorus": 0.008,
}
_RELATIVE_MARGINS = {"sulfur": 0.03, "viscosity": 0.05, "acidity": 0.04}
_BLENDING = Blending(
    Case(start=datetime.min, end=datetime.max, properties={name: Property(**law) for name, law in LAWS.items()})
)


def limit(name: str, side: str, seen: list[float], slack: float) -> float:
    """A round `min` or `max` that all the values seen meet, by `slack` times the property's usual margin."""
    worst = max(seen) if side == "max" else min(seen)
    margin = _margin(name, worst)
    scale: float = 10 ** -math.floor(math.log10(margin / 4))
    if side == "max":
        return math.ceil((worst + slack * margin) * scale) / scale
    bound = math.floor((worst - slack * margin) * scale) / scale
    return max(bound, 0.0) if worst >= 0 else bound


def varied(rng: Random, quality: Mapping[str, float], margins: float = 2.0) -> Quality:
    """Another stream of the same kind. A property that is absent, at 0, stays so."""
    shifts = {name: min(margins * _margin(name, value), abs(value) / 5) for name, value in quality.items()}
    return {name: _rounded(value + rng.uniform(-1, 1) * shifts[name]) for name, value in quality.items()}


def blended(parts: Iterable[tuple[float, Quality]]) -> Quality:
    """The quality of a mixture of (volume, quality) parts."""
    volumes, qualities = zip(*parts, strict=True)
    encoded = [_BLENDING.encode(quality) for quality in qualities]
    tracers = {
        name: sum(volume * part[name] for volume, part in zip(volumes, encoded, strict=True)) / sum(volumes)
        for name in encoded[0]
    }
    return {name: _rounded(_BLENDING.value(name, tracers)) for name in qualities[0]}


def _margin(name: str, value: float) -> float:
    return _MARGINS.get(name) or _RELATIVE_MARGINS[name] * value


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
