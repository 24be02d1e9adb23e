"""Numbers that are each well formed, and wrong together."""

import re
from collections.abc import Iterator

from cases import limits
from cases.errors import shown
from cases.fields import NODE_SECTIONS
from cases.model import Case, Limits, Profile
from cases.validation.entries import Finding, Findings, KeyPath

GAUGE_SLACK = 0.1
"""The share of its capacity by which a tank may open under its heel or over its capacity."""
_HIGHEST_YIELD = 2.0
"""Cracking swells a feed, but nothing doubles it."""
_CURRENCY = re.compile(r"[^\d/()\[\]]{1,12}")
"""What can stand in a heading such as `price (EUR/bbl)`, and be read back."""


def size(case: Case) -> Findings:
    nodes = sum(len(getattr(case, section)) for section in NODE_SECTIONS)
    for what, count, most in (("nodes", nodes, limits.NODES), ("lines", len(case.lines), limits.LINES)):
        if count > most:
            yield Finding((), None, f"it has {count} {what}, past the limit of {most}", "Split the plant")


def findings(case: Case) -> Findings:
    for check in (_ranges, _levels, _supplies, _yields, _runs, _currency):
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


def _ranges(case: Case) -> Findings:
    for section in ("units", "mixers", "tanks", "outlets", "lines"):
        for name, item in getattr(case, section).items():
            yield from _ordered((section, name, "min_rate"), item.min_rate, "max_rate", item.max_rate)
    for path, bounds in specs(case):
        yield from _ordered((*path, "min"), bounds.min, "max", bounds.max)
    for name, outlet in case.outlets.items():
        for position, order in enumerate(outlet.orders or ()):
            yield from _ordered(("outlets", name, "orders", position, "min"), order.min, "max", order.max)
    for position, quota in enumerate(case.quotas):
        yield from _ordered(("quotas", position, "min"), quota.min, "max", quota.max)


def _ordered(path: KeyPath, low: Profile | None, high_key: str, high: Profile | None) -> Findings:
    if isinstance(low, float | int) and isinstance(high, float | int) and low > high:
        yield Finding(path, low, f"this is above the {high_key} of {shown(high)}", f"Lower it, or raise the {high_key}")


def _levels(case: Case) -> Findings:
    for name, tank in case.tanks.items():
        yield from _ordered(("tanks", name, "heel"), tank.heel, "capacity", tank.capacity)
        slack = GAUGE_SLACK * tank.capacity
        if tank.opening > tank.capacity + slack:
            yield from _ordered(("tanks", name, "volume"), tank.volume, "capacity", tank.capacity)
        if tank.opening + slack < tank.heel <= tank.capacity:
            problem = f"this is below the heel of {shown(tank.heel)}"
            yield Finding(("tanks", name, "volume"), tank.volume, problem, "Count the heel in it, or lower the heel")


def _supplies(case: Case) -> Findings:
    for name, source in case.sources.items():
        if source.rate is not None and source.max_rate is not None and source.cargoes is None:
            remedy = (
                "Keep rate if the stream must be taken, or max_rate if it may be bought; null clears a base's value"
            )
            yield Finding(("sources", name, "max_rate"), source.max_rate, "the source also has a rate", remedy)


def _yields(case: Case) -> Findings:
    for name, unit in case.units.items():
        for label, output in unit.outputs.items():
            here = ("units", name, "outputs", label)
            shares = values_of(output.yield_, (*here, "yield"))
            for feed, profile in output.yield_by_feed.items():
                shares += values_of(profile, (*here, "yield_by_feed", feed))
            for path, share in shares:
                if share > _HIGHEST_YIELD:
                    problem = "a yield is a fraction of the intake, and this looks like a percentage"
                    yield Finding(path, share, problem, f"Write {shown(share / 100)} for {shown(share)}%")


def _runs(case: Case) -> Findings:
    for name, line in case.lines.items():
        if line.min_run > 0 and line.min_rate == 0:
            problem = "a line with min_run needs a min_rate above 0, or it could stay lined up with no flow"
            yield Finding(("lines", name, "min_run"), line.min_run, problem, "Add a min_rate, or remove min_run")


def _currency(case: Case) -> Findings:
    if not _CURRENCY.fullmatch(currency := case.measures.currency):
        remedy = "Give only its sign or code, such as $ or EUR. Prices are per the case's volume"
        yield Finding(("measures", "currency"), currency, "this is not a currency", remedy)
