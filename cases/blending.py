"""Blending laws, stated as tracers: quantities that mix linearly, from which each property follows."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from cases.measures import TONNE
from cases.model import Case, Property, Rt70
from cases.quality_units import API, API_OFFSET, unit_of_property

DENSITY = "density"
SPECIFIC_VOLUME = "1/density"
"""The tracer that weights a blend by volume, in a case whose amounts are masses."""
CRUDE = "crude: "
"""How the name of a crude's share starts, where that is carried along as a property is."""
_RT70_MOMENTS = ("ron", "mon", "ron*s", "mon*s", "o", "o*o", "a", "a*a")
RT70_TRACERS = tuple(f"rt70:{moment}" for moment in _RT70_MOMENTS)


class Blending:
    """Turns a stream's qualities into tracers, and a mixture's tracers back into qualities."""

    def __init__(self, case: Case) -> None:
        self._laws = case.properties
        self._case = case
        self._as_api: dict[str, bool] = {name: False for outlet in case.outlets.values() for name in outlet.premiums}
        """A premium needs a tracer in the property's own unit. A sound case never mixes an API gravity that has one."""
        self._rt70 = case.rt70
        self._in_tonnes = case.measures.volume == TONNE
        self.rt70_tracers = (*RT70_TRACERS, SPECIFIC_VOLUME) if self._in_tonnes else RT70_TRACERS

    def is_rt70(self, name: str) -> bool:
        return self._rt70 is not None and name in (self._rt70.ron, self._rt70.mon, self._rt70.aki)

    def is_api(self, name: str) -> bool:
        """Whether it is API gravity with no law of its own, whose specific gravity then blends by volume."""
        return self._law(name).is_plain and unit_of_property(self._case, name) == API

    def _blends_as_api(self, name: str) -> bool:
        if name not in self._as_api:
            self._as_api[name] = self.is_api(name)
        return self._as_api[name]

    def by_mass(self, name: str) -> bool:
        return self._law(name).basis == "mass"

    def weight(self, name: str) -> str | None:
        """The tracer by which a property's blend is weighted, unless the amounts themselves weight it."""
        if name.startswith(CRUDE) or self.by_mass(name) == self._in_tonnes:
            return None
        return SPECIFIC_VOLUME if self._in_tonnes else DENSITY

    def needs(self, name: str) -> tuple[str, ...]:
        """The qualities that a stream must state for this property of a mixture to be known."""
        law = self._rt70
        own = (law.ron, law.mon, law.olefins, law.aromatics) if law and self.is_rt70(name) else (name,)
        return tuple(dict.fromkeys((*own, DENSITY))) if self.weight(name) else own

    def tracers(self, name: str) -> tuple[str, ...]:
        """The tracers that this property follows from."""
        if self.is_rt70(name):
            return self.rt70_tracers
        return (name, weight) if (weight := self.weight(name)) else (name,)

    def encode(self, quality: Mapping[str, float]) -> dict[str, float]:
        """Every tracer that follows from a stream's stated qualities."""
        density = quality.get(DENSITY, 0.0)
        tracers = {SPECIFIC_VOLUME: 1 / density} if self._in_tonnes and density else {}
        weights = {None: 1.0, DENSITY: density, SPECIFIC_VOLUME: tracers.get(SPECIFIC_VOLUME, 0.0)}
        tracers |= {
            name: self.index(name, value) * weights[self.weight(name)]
            for name, value in quality.items()
            if not self.is_rt70(name) and all(need in quality for need in self.needs(name))
        }
        if (law := self._rt70) and all(need in quality for need in self.needs(law.ron)):
            ron, mon, olefins, aromatics = (quality[need] for need in (law.ron, law.mon, law.olefins, law.aromatics))
            spread, weight = ron - mon, weights[SPECIFIC_VOLUME] if self._in_tonnes else 1.0
            moments = ron, mon, ron * spread, mon * spread, olefins, olefins**2, aromatics, aromatics**2
            # A rolled case states, under a tracer's name, how a tank's mixture differs from a single stream.
            tracers.update((t, m * weight + quality.get(t, 0.0)) for t, m in zip(RT70_TRACERS, moments, strict=True))
        return tracers

    def value(self, name: str, tracers: Mapping[str, float]) -> float:
        """One property of a mixture. Raises KeyError if a tracer that it needs is unknown."""
        if self.is_rt70(name):
            return float(self.rt70_value(name, [tracers[tracer] for tracer in self.rt70_tracers]))
        index = tracers[name] / tracers[weight] if (weight := self.weight(name)) else tracers[name]
        law = self._law(name)
        if self._blends_as_api(name):
            return API_OFFSET * index / (API_OFFSET - index)
        if law.exponent:
            return _signed_power(index, 1 / law.exponent)
        return _interpolate([row[::-1] for row in law.index], index) if law.index else index

    def above(self, name: str, value: float, tracers: Mapping[str, float]) -> float:
        """By how much a stream lies above a value, in terms that mix linearly; 0 if that is not known."""
        if not all(tracer in tracers for tracer in self.tracers(name)):
            return 0.0
        index = self.index(name, value) * (tracers[weight] if (weight := self.weight(name)) else 1.0)
        return tracers[name] - index if abs(tracers[name] - index) > 1e-12 * abs(index) else 0.0

    def rt70_value(self, name: str, moments: Iterable[Any]) -> Any:
        """An octane, from the `rt70_tracers` in their order: each a number, or an array over many mixtures."""
        assert self._rt70 is not None
        if self._in_tonnes:
            *weighted, weight = moments
            moments = [moment / (weight + 1e-300) for moment in weighted]
        ron, mon = _rt70_octanes(self._rt70, moments)
        return {self._rt70.ron: ron, self._rt70.mon: mon, self._rt70.aki: (ron + mon) / 2}[name]

    def index(self, name: str, value: float) -> float:
        """The increasing function of a value that blends linearly."""
        law = self._law(name)
        if self._blends_as_api(name):
            return API_OFFSET * value / (API_OFFSET + value)  # Linear in the specific gravity, and rising with API.
        if law.exponent:
            return _signed_power(value, law.exponent)
        return _interpolate(law.index, value) if law.index else value

    def _law(self, name: str) -> Property:
        return self._laws.get(name) or _BY_VOLUME


_BY_VOLUME = Property()


def _signed_power(value: float, exponent: float) -> float:
    """A power that stays real when rounding takes a value just below zero."""
    return float(abs(value) ** exponent) * (1 if value >= 0 else -1)


def _interpolate(table: Sequence[Sequence[float]], x: float) -> float:
    """Piecewise linear, with the end segments continued beyond the table."""
    segments = list(pairwise(table))
    left, right = next((segment for segment in segments if x <= segment[1][0]), segments[-1])
    return left[1] + (x - left[0]) * (right[1] - left[1]) / (right[0] - left[0])


def _rt70_octanes(law: Rt70, moments: Iterable[Any]) -> tuple[Any, Any]:
    ron, mon, ron_spread, mon_spread, olefins, olefins_squared, aromatics, aromatics_squared = moments
    spread = ron - mon
    olefin_variance = olefins_squared - olefins**2
    aromatic_variance = aromatics_squared - aromatics**2
    a, b = law.a, law.b
    return (
        ron + a[0] * (ron_spread - ron * spread) + a[1] * olefin_variance + a[2] * aromatic_variance,
        mon + b[0] * (mon_spread - mon * spread) + b[1] * olefin_variance + b[2] * (aromatic_variance / 100) ** 2,
    )
