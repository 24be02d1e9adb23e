"""Figures over seeds, and Markdown tables of them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from statistics import median

from benchmarks.records import RunRecord

NONE = "–"
SAME = 1e-4
"""The published optima are closed to this share, so profits that near each other are a tie."""
STEADINESS = ("runs", "changes of rate", "small runs")


def grouped(records: Iterable[RunRecord]) -> dict[str, dict[str, list[RunRecord]]]:
    """By case, and then by contender."""
    groups: dict[str, dict[str, list[RunRecord]]] = defaultdict(dict)
    for record in records:
        groups[record.job.name].setdefault(record.job.contender, []).append(record)
    return dict(groups)


def median_and_worst(values: Iterable[float | None], more_is_better: bool = False) -> tuple[float, float]:
    """A seed with no figure is infinitely bad, so that failing cannot improve either."""
    missing = -math.inf if more_is_better else math.inf
    known = [missing if value is None else value for value in values] or [missing]
    return median(known), (min if more_is_better else max)(known)


def median_profit(seeds: Iterable[RunRecord]) -> float:
    return median_and_worst((record.profit for record in seeds), True)[0]


def cell(
    seeds: list[RunRecord], figure: Callable[[RunRecord], float | None], form: str, more_is_better: bool = False
) -> str:
    middle, worst = (shown(value, form) for value in median_and_worst(map(figure, seeds), more_is_better))
    return middle if middle == worst else f"{middle} ({worst})"


def shown(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else NONE


def share_above(profit: float, reference: float) -> float:
    return (profit - reference) / max(abs(reference), 1e-9)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def valid(seeds: list[RunRecord]) -> str:
    over = sum(record.over_memory for record in seeds)
    said = f", **{over} over the cap of {seeds[0].job.memory_cap:,.0f} MB**" if over else ""
    return f"{sum(bool(record.history) for record in seeds)}/{len(seeds)}{said}"


def steadiness(seeds: list[RunRecord]) -> list[str]:
    """The cells under `STEADINESS`."""
    return [cell(seeds, attrgetter(count), ",.0f") for count in ("runs", "rate_changes", "small_runs")]
