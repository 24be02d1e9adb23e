"""The changes that a scheduler can make to a case, each of a size that can be adjusted."""

import math
from collections.abc import Iterable
from datetime import timedelta

from attrs import evolve, frozen

from cases.calendars import Span, hours_between
from cases.measures import labels
from cases.model import Case, Line, Step
from cases.plant import Plant
from cases.quality_units import unit_after
from cases.solving.primitives import Key
from hybrid import words
from hybrid.explain.keys import kind_of, named, pin_name, value_at, with_value, without_step
from hybrid.explanation import Change

_NOISE = 1e-6


@frozen
class Lever:
    """Eases the value at `key` by `size`. A feed is cut by that many m³ in `span`; `("pins", n)` drops a pin."""

    key: Key
    size: float = 1.0
    span: Span = (0.0, 0.0)

    @property
    def kind(self) -> str:
        return kind_of(self.key)

    @property
    def is_feed(self) -> bool:
        return self.kind == "rate"

    @property
    def is_peak(self) -> bool:
        """Whether its size is that of the worst moment, which an LP that counts m³ does not make least."""
        return self.kind in ("spec", "shares", "min_rate")

    def scaled(self, factor: float) -> "Lever":
        return evolve(self, size=self.size * factor)


def combined(levers: Iterable[Lever]) -> list[Lever]:
    """With those on one value, and on a feed at one time, added up."""
    found: list[Lever] = []
    for lever in sorted(levers, key=lambda lever: (str(lever.key), lever.span)):
        if found and found[-1].key == lever.key and lever.span[0] <= found[-1].span[1]:
            last = found.pop()
            lever = Lever(lever.key, last.size + lever.size, (last.span[0], max(last.span[1], lever.span[1])))
        found.append(lever)
    return found


def pulled(plant: Plant, levers: Iterable[Lever]) -> tuple[Case, tuple[Change, ...]]:
    """The changed case, and the changes in words."""
    case, changes, dropped = plant.case, [], set()
    for lever in levers:
        if lever.is_feed:
            case, change = _cut_feed(plant, case, lever)
        elif lever.key[0] == "pins" and len(lever.key) == 2:
            dropped.add(lever.key[1])
            change = Change(key=lever.key, amount=1, unit="pins", message=f"remove {pin_name(case, lever.key[1])}")
        else:
            case, change = _ease(case, lever)
        changes.append(change)
    return evolve(case, pins=[pin for place, pin in enumerate(case.pins) if place not in dropped]), tuple(changes)


def _rounded_up(size: float) -> float:
    """To three significant digits."""
    unit = 10.0 ** (math.floor(math.log10(size)) - 2)
    return _tidy(unit * math.ceil(size / unit * (1 - _NOISE)), size)


def _tidy(value: float, size: float) -> float:
    """Without the noise of arithmetic on numbers of about that size."""
    return round(value, 12 - math.floor(math.log10(abs(size)))) if size else value


def _ease(case: Case, lever: Lever) -> tuple[Case, Change]:
    key, kind, (what, unit) = lever.key, lever.kind, named(case, lever.key)
    shown = labels(case.measures).rate_hours if kind == "min_rate" else 1.0
    size = math.ceil(lever.size - _NOISE) if kind == "max_runs" else _rounded_up(lever.size * shown)
    old, raised = value_at(case, key) * shown, without_step(key)[-1] in ("max", "max_runs", "capacity")
    new = _tidy(old + size if raised else old - size, abs(old) + size)
    if kind != "spec" or (old >= 0 and not raised):
        new = min(max(new, _least(case, lever, old)), 1.0 if kind == "shares" else math.inf)
    suffix = unit_after(case, unit) if kind in ("spec", "margins") else f" {unit}" * (kind != "shares")
    message = f"{'raise' if raised else 'lower'} {what} from {old:,.10g} to {new:,.10g}{suffix}"
    return with_value(case, key, new / shown), Change(
        key=key, amount=_tidy(abs(new - old), abs(old) + size), unit=unit, message=message
    )


def _least(case: Case, lever: Lever, old: float) -> float:
    """A cargo must keep some volume, a line with a least run some `min_rate`, and a run under way what it owes."""
    line = case.lines[str(lever.key[1])] if lever.key[0] == "lines" else Line()
    if lever.kind == "cargoes" or (lever.kind == "min_rate" and (line.min_run or line.min_volume)):
        return old / 100
    return min(line.volume_owed, old) if lever.kind == "min_volume" else 0.0


def _cut_feed(plant: Plant, case: Case, lever: Lever) -> tuple[Case, Change]:
    """An even cut. One too large for its span begins earlier."""
    profile, (start, end) = value_at(case, lever.key), lever.span
    steps = [plant.hour(step.from_) for step in profile] if isinstance(profile, tuple) else []
    top = max(plant.at(profile, hour) for hour in (start, *(hour for hour in steps if start < hour < end)))
    units = plant.labels
    less = min(_rounded_up(lever.size / (end - start) * units.rate_hours) / units.rate_hours, top)
    if top:
        start = max(min(start, end - lever.size / top), 0.0)
    grain = case.step or 1 / 60
    start, end = grain * math.floor(start / grain + 1e-3), min(grain * math.ceil(end / grain - 1e-3), plant.horizon)
    begins, ends = (case.start + timedelta(seconds=round(3600 * hour)) for hour in (start, end))
    ends = case.end if end == plant.horizon else ends
    moments = sorted({case.start, begins, ends, *(step.from_ for step in (profile if steps else ()))} - {case.end})
    rates = [plant.at(profile, plant.hour(moment)) for moment in moments]
    cuts = [min(less, rate) * (begins <= moment < ends) for moment, rate in zip(moments, rates, strict=True)]
    lengths = [hours_between(a, b) for a, b in zip(moments, [*moments[1:], case.end], strict=True)]
    volume = sum(cut * hours for cut, hours in zip(cuts, lengths, strict=True))
    new = [Step(moment, _tidy(rate - cut, rate)) for moment, rate, cut in zip(moments, rates, cuts, strict=True)]
    action = f"stop {lever.key[1]}" if less >= top else f"cut {lever.key[1]} by {words.rate(plant, less)}"
    message = f"{action} {words.during(begins, ends)} ({words.volume(plant, volume)} less)"
    return with_value(case, lever.key, new), Change(key=lever.key, amount=volume, unit=units.volume, message=message)
