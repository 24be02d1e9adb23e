"""Numbers that are each well formed, and wrong together."""

import re
from bisect import bisect
from collections.abc import Iterator
from datetime import datetime

from cases.errors import shown
from cases.model import Case, Cut, Limits, Profile, Tank, Unit
from cases.rates import highest
from cases.slates import in_mode
from cases.validation.entries import Entry, Finding, Findings, KeyPath

GAUGE_SLACK = 0.1
"""The share of its capacity by which a tank may open over it."""
_HIGHEST_YIELD = 2.0
"""Cracking swells a feed, but nothing doubles it."""
_CURRENCY = re.compile(r"[^\d/()\[\]]{1,12}")
"""What can stand in a heading such as `price (EUR/bbl)`, and be read back."""


def findings(case: Case) -> Findings:
    for check in (_ranges, _levels, _safe_stocks, _supplies, _yields, _runs, _currency):
        yield from check(case)


def values_of(profile: Profile, path: KeyPath) -> list[tuple[KeyPath, float]]:
    """Each value that a profile takes, with its keys."""
    if isinstance(profile, tuple):
        return [((*path, position, "value"), step.value) for position, step in enumerate(profile)]
    return [(path, profile)]


def specs(case: Case) -> Iterator[tuple[KeyPath, Limits]]:
    for section in ("products", "lines"):
        for name, holder in getattr(case, section).items():
            yield from (((section, name, "spec", prop), bounds) for prop, bounds in holder.spec.items())


def missing_yields(case: Case, root: Entry) -> Findings:
    """The model cannot tell a yield of 0 from none, so this asks what was written."""
    for name, unit in case.units.items():
        cuts = [cut for mode in unit.modes.values() for cut in mode.outputs.items()]
        given = {label for label, cut in cuts if cut.yield_ is not None}
        for label in () if unit.assays else (label for label in unit.outputs if label not in given):
            path = ("units", name, "outputs", label)
            written = root.nearest_to(path)
            share = written.child("yield")
            if isinstance(written.value, dict | None) and (share is None or (share.value is None and not share.flaw)):
                remedy = "Add yield, its share of the unit's intake, or give the unit assays or modes that state it"
                yield Finding((*path, "yield"), None, "this is missing", remedy)


def is_true_gauge(tank: Tank, volume: float) -> bool:
    """R8: whether a tank may open with this, which can lie a little under its heel or over its capacity.

    Further out, the reading is taken to be in another unit. An empty tank is empty in any."""
    is_far_under = 0 < volume < tank.heel / 2 and not tank.from_empty
    return not (is_far_under or volume > (1 + GAUGE_SLACK) * tank.capacity)


def together(case: Case, low: Profile, high: Profile) -> Iterator[tuple[str, float, float]]:
    """The values that two limits have at once in the horizon, after words that say when, if they change."""
    if not isinstance(low, tuple) and not isinstance(high, tuple):
        yield "", low, high
        return
    changes = {step.from_ for each in (low, high) if isinstance(each, tuple) for step in each}
    moments = [case.start, *sorted(moment for moment in changes if case.start < moment < case.end)]
    for moment, least, most in zip(moments, _values_at(low, moments), _values_at(high, moments), strict=True):
        yield f"from {moment:%Y-%m-%d %H:%M}, ", least, most


def _values_at(profile: Profile, moments: list[datetime]) -> list[float]:
    if not isinstance(profile, tuple):
        return [profile] * len(moments)
    steps = sorted(profile, key=lambda step: step.from_)
    return [steps[max(bisect(steps, moment, key=lambda step: step.from_) - 1, 0)].value for moment in moments]


def _ranges(case: Case) -> Findings:
    for section in ("units", "mixers", "tanks", "outlets", "lines"):
        for name, item in getattr(case, section).items():
            yield from ordered(case, (section, name, "min_rate"), item.min_rate, "max_rate", item.max_rate)
    for name, unit in case.units.items():
        for label, mode in unit.modes.items():
            if mode.min_rate is not None or mode.max_rate is not None:
                merged, here = in_mode(unit, label), ("units", name, "modes", label, "min_rate")
                yield from ordered(case, here, merged.min_rate, "max_rate", merged.max_rate)
    for path, bounds in specs(case):
        yield from ordered(case, (*path, "min"), bounds.min, "max", bounds.max)
    for name, outlet in case.outlets.items():
        for position, order in enumerate(outlet.orders or ()):
            yield from ordered(case, ("outlets", name, "orders", position, "min"), order.min, "max", order.max)
    for position, quota in enumerate(case.quotas):
        yield from ordered(case, ("quotas", position, "min"), quota.min, "max", quota.max)


def ordered(case: Case, path: KeyPath, low: Profile | None, high_key: str, high: Profile | None) -> Findings:
    for when, least, most in () if low is None or high is None else together(case, low, high):
        if least > most:
            problem = f"{when}this is above the {high_key} of {shown(most)}"
            stop = ". To stop the flow, give an outage or close the line" if when and high_key == "max_rate" else ""
            yield Finding(path, least, problem, f"Lower it, or raise the {high_key}{stop}")
            return


def _levels(case: Case) -> Findings:
    for name, tank in case.tanks.items():
        yield from ordered(case, ("tanks", name, "heel"), tank.heel, "capacity", tank.capacity)
        if is_true_gauge(tank, tank.opening) or tank.heel > tank.capacity:
            continue
        if tank.opening > tank.capacity:
            problem = f"this is above the capacity of {shown(tank.capacity)} by more than a tenth"
            remedy = "Check its unit, or raise the capacity"
        else:
            problem = f"this is below the heel of {shown(tank.heel)} by more than half"
            remedy = "Check its unit, count the heel in it, or lower the heel. If it is being filled, set from_empty"
        yield Finding(("tanks", name, "volume"), tank.volume, problem, remedy)


def _safe_stocks(case: Case) -> Findings:
    for section in ("products", "tanks"):
        for name, holder in getattr(case, section).items():
            if safe := holder.safe:
                yield from ordered(case, (section, name, "safe", "min"), safe.min, "max", safe.max)
                if safe.min is None and safe.max is None:
                    yield Finding((section, name, "safe"), None, "a safe stock has no level", "Give a min or a max")


def _supplies(case: Case) -> Findings:
    for name, source in case.sources.items():
        if source.rate is not None and source.max_rate is not None and source.cargoes is None:
            remedy = (
                "Keep rate if the stream must be taken, or max_rate if it may be bought; null clears a base's value"
            )
            yield Finding(("sources", name, "max_rate"), highest(source.max_rate), "the source also has a rate", remedy)


def cuts_of(name: str, unit: Unit) -> Iterator[tuple[KeyPath, str, Cut]]:
    """Each cut of a unit's assays and modes, with its keys and its output."""
    for crude, cuts in unit.assays.items():
        yield from ((("units", name, "assays", crude, label), label, cut) for label, cut in cuts.items())
    for key, mode in unit.modes.items():
        yield from ((("units", name, "modes", key, "outputs", n), n, cut) for n, cut in mode.outputs.items())


def _yields(case: Case) -> Findings:
    shares: list[tuple[KeyPath, float]] = []
    for name, unit in case.units.items():
        for label, output in unit.outputs.items():
            here = ("units", name, "outputs", label)
            shares += values_of(output.yield_, (*here, "yield"))
            for feed, profile in output.yield_by_feed.items():
                shares += values_of(profile, (*here, "yield_by_feed", feed))
        for path, _, cut in cuts_of(name, unit):
            shares += values_of(cut.yield_ or 0.0, (*path, "yield"))
    for path, share in shares:
        if share > _HIGHEST_YIELD:
            problem = "a yield is a fraction of the intake, and this looks like a percentage"
            yield Finding(path, share, problem, f"Write {shown(share / 100)} for {shown(share)}%")


def _runs(case: Case) -> Findings:
    for name, line in case.lines.items():
        yield from ordered(case, ("lines", name, "volume_owed"), line.volume_owed, "min_volume", line.min_volume)
        for key in (key for key in ("min_run", "min_volume") if getattr(line, key) > 0):
            if idle := [when for when, rate, _ in together(case, line.min_rate, 0.0) if rate == 0]:
                problem = f"a line with {key} needs a min_rate above 0, or {idle[0]}it could stay lined up with no flow"
                yield Finding(("lines", name, key), getattr(line, key), problem, f"Add a min_rate, or remove {key}")


def _currency(case: Case) -> Findings:
    if not _CURRENCY.fullmatch(currency := case.measures.currency):
        remedy = "Give only its sign or code, such as $ or EUR. Prices are per the case's volume"
        yield Finding(("measures", "currency"), currency, "this is not a currency", remedy)
