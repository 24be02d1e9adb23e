"""Each suite's results as Markdown."""

import math
from collections.abc import Callable
from functools import partial
from statistics import mean, median

from benchmarks.ablation_table import ablation, construction
from benchmarks.figures import (
    NONE,
    SAME,
    STEADINESS,
    cell,
    grouped,
    median_and_worst,
    share_above,
    shown,
    steadiness,
    table,
    valid,
)
from benchmarks.generator import HALVES, PORTS
from benchmarks.generator.plants.layout import SITE
from benchmarks.records import RunRecord
from benchmarks.references import Reference
from benchmarks.roster import contender

_MARKS = (5, 10, 30, 60)
_SOON, _EARLY = 10, 20


def compare(records: list[RunRecord]) -> str:
    marks = [f"profit at {mark} s" for mark in _MARKS]
    header = ["case", "contender", "valid", "first, s", *marks, "final profit", "gap", "MB", *STEADINESS]
    groups = grouped(records)
    rows = [_contender_row(case, name, seeds) for case, group in groups.items() for name, seeds in group.items()]
    summary = [_hybrid_row(case, group) for case, group in groups.items() if "hybrid" in group]
    about_hybrid = ["the hybrid on", "spread over seeds", "cores busy", "process, s", "sooner than the best peer"]
    return table(header, rows) + (f"\n\n{table(about_hybrid, summary)}" if summary else "")


def _contender_row(case: str, name: str, seeds: list[RunRecord]) -> list[str]:
    gap = cell(seeds, lambda r: r.gap, ".2%")
    return [
        case,
        name + " ‡" * any(record.paired for record in seeds),
        valid(seeds),
        cell(seeds, lambda r: r.first, ".1f"),
        *(cell(seeds, partial(RunRecord.profit_at, seconds=mark), ",.0f", True) for mark in _MARKS),
        cell(seeds, lambda r: r.profit, ",.0f", True),
        gap + " †" * (contender(name).grid_bound and gap != NONE),
        cell(seeds, lambda r: r.megabytes, ",.0f"),
        *steadiness(seeds),
    ]


def _hybrid_row(case: str, group: dict[str, list[RunRecord]]) -> list[str]:
    seeds = group["hybrid"]
    profits = [record.profit for record in seeds if record.profit is not None]
    spread = -share_above(min(profits), max(profits)) if len(profits) == len(seeds) > 1 else math.nan
    # A peer that found nothing counts at its limit.
    peers = {
        name: median(r.job.limit if r.first is None else r.first for r in runs)
        for name, runs in group.items()
        if contender(name).peer and not any(r.error for r in runs)
    }
    first, sooner = median_and_worst(r.first for r in seeds)[0], NONE
    if peers and math.isfinite(first):
        best = min(peers, key=peers.__getitem__)
        found = any(r.history for r in group[best])
        sooner = f"{peers[best] / first:.1f}× ({best if found else 'none found a schedule'})"
    busy = cell(seeds, lambda r: r.cpu_seconds / r.seconds, ".2f", True)
    return [case, shown(abs(spread), ".2%"), busy, cell(seeds, lambda r: r.seconds, ".1f"), sooner]


def generated(records: list[RunRecord]) -> str:
    return _by_half(records, compare)


def overview(records: list[RunRecord], references: dict[str, Reference]) -> str:
    """A row for each case and contender. Each half of the generated cases is also summed up."""

    def tabulate(part: list[RunRecord]) -> str:
        rows = [
            [case, name, *_overview_cells(seeds, references.get(case))]
            for case, group in grouped(part).items()
            for name, seeds in group.items()
        ]
        profits = [f"profit at {_EARLY} s", "against best", "final profit", "against best"]
        more = ["gap", "MB", "process, s", *STEADINESS]
        text = table(["case", "contender", "valid", "first, s", "best", *profits, *more], rows)
        return f"{_shares_valid(part)}\n\n{text}" if part[0].job.name.startswith(HALVES) else text

    used = (references[record.job.name] for record in records if record.job.name in references)
    credits = dict.fromkeys(f"`{best.family}`: {best.credit}." for best in used if best.credit)
    return "\n\n".join([_by_half(records, tabulate), *([" ".join(credits)] if credits else [])])


def _overview_cells(seeds: list[RunRecord], best: Reference | None) -> list[str]:
    form = ",.4f" if best and best.path else ",.0f"

    def beside_best(profit_of: Callable[[RunRecord], float | None]) -> list[str]:
        def above(record: RunRecord) -> float | None:
            return share_above(profit, best.profit) if best and (profit := profit_of(record)) is not None else None

        too_good = bool(best and best.proven) and any((above(record) or 0) > SAME for record in seeds)
        against = cell(seeds, above, "+z.2%", True) + " **above a proven optimum**" * too_good
        return [cell(seeds, profit_of, form, True), against]

    return [
        valid(seeds),
        cell(seeds, lambda r: r.first, ".1f"),
        format(best.profit, form) + ", proven" * best.proven if best else NONE,
        *beside_best(lambda r: r.profit_at(_EARLY)),
        *beside_best(lambda r: r.profit),
        cell(seeds, lambda r: r.gap, ".2%"),
        cell(seeds, lambda r: r.megabytes, ",.0f"),
        cell(seeds, lambda r: r.seconds, ".1f"),
        *steadiness(seeds),
    ]


def _shares_valid(records: list[RunRecord]) -> str:
    """Over all cases and seeds. Whole sites and ports are counted apart, as they are given longer."""
    groups: dict[tuple[str, str], list[RunRecord]] = {}
    for record in records:
        name = record.job.name
        kind = "whole sites" if SITE in name.split("-") else "ports" if name in PORTS else "plants"
        groups.setdefault((kind, record.job.contender), []).append(record)
    rows = [
        [
            *labels,
            _share(runs, math.inf),
            _share(runs, _SOON),
            *(shown(seconds, ".1f") for seconds in median_and_worst(r.first for r in runs)),
            shown(median_and_worst(r.gap for r in runs)[0], ".2%"),
        ]
        for labels, runs in groups.items()
    ]
    times = [f"valid within {_SOON} s", "median first, s", "worst first, s"]
    return table(["cases", "contender", "valid", *times, "median gap"], rows)


def _share(runs: list[RunRecord], within: float) -> str:
    count = sum(record.first is not None and record.first <= within for record in runs)
    return f"{count}/{len(runs)} ({count / len(runs):.0%})"


def _by_half(records: list[RunRecord], tabulate: Callable[[list[RunRecord]], str]) -> str:
    halves: dict[str, list[RunRecord]] = {}
    for record in records:
        half = next((half for half in HALVES if record.job.name.startswith(half)), "")
        halves.setdefault(half, []).append(record)
    # What belongs to neither half comes first, with no heading.
    parts = sorted(halves.items(), key=lambda part: bool(part[0]))
    return "\n\n".join(f"### {half.capitalize()} cases\n\n" * bool(half) + tabulate(found) for half, found in parts)


def targets(records: list[RunRecord]) -> str:
    """When the runs that end at a given profit reached it."""
    rows = [
        [
            case,
            name,
            f"{seeds[0].job.target:,.2f}",
            f"{sum(record.reached is not None for record in seeds)}/{len(seeds)}",
            cell(seeds, lambda r: r.reached, ".1f"),
        ]
        for case, group in grouped(r for r in records if r.job.target is not None).items()
        for name, seeds in group.items()
    ]
    return table(["case", "contender", "target profit", "reached", "at, s"], rows)


def stopping(records: list[RunRecord]) -> str:
    rows, costs = [], []
    for record in (record for record in records if record.profit is not None):
        then = record.profit if record.would_stop is None else record.profit_at(record.would_stop)
        costs.append(-share_above(then, record.profit))
        when = shown(record.would_stop or math.nan, ".0f")
        rows.append([record.job.name, when, f"{then:,.0f}", f"{record.profit:,.0f}", f"{costs[-1]:z.2%}"])
    rows.append(["mean", "", "", "", shown(mean(costs or [math.nan]), "z.2%")])
    return table(["case", "would stop at, s", "profit then", "at the limit", "cost"], rows)


def notes(records: list[RunRecord]) -> str:
    """How the figures were got, and anything that went wrong."""
    lines = [
        f"Figures are medians over seeds, with the worst in brackets where it differs; {NONE} means none. "
        "Times count from the start of the process. Every schedule counted has passed `hybrid.check`.",
        "A change of rate is two touching transfers on a line whose rates differ by more than 1%. "
        "A small run lasts under 15 minutes, or moves under a thousandth of one of its tanks.",
    ]
    for name, job in {record.job.contender: record.job for record in records}.items():
        early = f", or from {job.enough:g} s on once it has a schedule" if 0 < job.enough < job.limit else ""
        lines.append(f"{name}: {contender(name).about}. Limit {job.limit:g} s{early}.")
    if any(contender(record.job.contender).grid_bound for record in records):
        lines.append("† The solver's own bound, for its grid and quality rows alone. Its lineups get the LP stage too.")
    if paired := dict.fromkeys(record.job.contender for record in records if record.paired):
        lines.append(f"‡ Single-threaded, and run two at a time, each pinned to its own core: {', '.join(paired)}.")
    for record in records:
        run = f"{record.job.contender} on {record.job.name}, seed {record.job.seed}"
        if record.error:
            lines.append(f"**Failed:** {run}: {record.error}")
        if record.rejected:
            lines.append(f"**The replay refused {record.rejected} of the schedules** of {run}.")
    lines += dict.fromkeys(f"Machine: {record.machine}." for record in records)
    return "\n".join(f"- {line}" for line in lines)


OWN_TABLES = {
    "compare": compare,
    "generated": generated,
    "ablation": ablation,
    "construction": construction,
    "stopping": stopping,
}
"""By suite. The others get the `overview`."""
