"""A material as a vector of tracers, which mix linearly by volume."""

import math
from collections.abc import Iterable, Mapping

from cases.blending import CRUDE, RT70_TRACERS, Blending
from cases.model import Case

Tracers = tuple[float, ...]
"""NaN stands for a tracer that is not known. In place of a vector, None stands for no material at all."""
_ROUNDING = 1e-14
"""What arithmetic may leave of a tracer that is 0."""


class TracerSet:
    """Turns qualities into vectors and back."""

    def __init__(self, case: Case, qualities: Iterable[Mapping[str, float]]) -> None:
        self._blending = Blending(case)
        qualities = list(qualities)
        self._names = list(dict.fromkeys(name for quality in qualities for name in self._blending.encode(quality)))
        properties = [name for quality in qualities for name in quality] + ([case.rt70.aki] if case.rt70 else [])
        self._crudes = [(name.removeprefix(CRUDE), at) for at, name in enumerate(self._names) if name.startswith(CRUDE)]
        self._needs = {
            name: self._blending.tracers(name)
            for name in properties
            if name not in RT70_TRACERS and not name.startswith(CRUDE)
        }

    def encode(self, quality: Mapping[str, float]) -> Tracers:
        known = self._blending.encode(quality)
        return tuple(known.get(name, math.nan) for name in self._names)

    def named(self, tracers: Tracers | None) -> dict[str, float]:
        """Every tracer that is known."""
        return {name: x for name, x in zip(self._names, tracers or (), strict=False) if not math.isnan(x)}

    def crudes(self, tracers: Tracers | None) -> dict[str, float]:
        """The share of each crude that is there. Empty if they are not known."""
        return {crude: tracers[at] for crude, at in self._crudes if tracers[at] > _ROUNDING} if tracers else {}

    def decode(self, tracers: Tracers | None) -> dict[str, float]:
        """Every property that is known."""
        known = self.named(tracers)
        return {
            name: self._blending.value(name, known)
            for name, needs in self._needs.items()
            if all(need in known for need in needs)
        }


def mix(parts: Iterable[tuple[float, Tracers | None]]) -> Tracers | None:
    """The mixture of (amount, material) pairs."""
    mixture, total = None, 0.0
    for amount, tracers in parts:
        if tracers is None or amount <= 0:
            continue
        total += amount
        if mixture is None:
            mixture = tracers
        elif mixture != tracers:
            share = amount / total
            mixture = tuple([x + share * (y - x) for x, y in zip(mixture, tracers, strict=True)])
    return mixture


def differ(one: Tracers | None, other: Tracers | None, tolerance: float) -> bool:
    """Whether a tracer known in both differs by more than a share of its size."""
    pairs = zip(one or (), other or (), strict=False)
    return any(abs(x - y) > max(tolerance * max(abs(x), abs(y)), _ROUNDING) for x, y in pairs)
