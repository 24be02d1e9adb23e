"""What each part of the search earns: the hybrid against itself without that part, and its own accounts."""

import math
from statistics import geometric_mean, mean, stdev

from benchmarks.figures import NONE, STEADINESS, cell, grouped, share_above, shown, steadiness, table, valid
from benchmarks.records import RunRecord
from benchmarks.roster import WHOLE


def ablation(records: list[RunRecord]) -> str:
    groups = grouped(records)
    rows = [
        [
            case,
            name,
            valid(seeds),
            cell(seeds, lambda r: r.first, ".1f"),
            cell(seeds, lambda r: r.profit_at(10), ",.0f", True),
            cell(seeds, lambda r: r.profit, ",.0f", True),
            *steadiness(seeds),
        ]
        for case, group in groups.items()
        for name, seeds in group.items()
    ]
    by_case = table(["case", "contender", "valid", "first, s", "profit at 10 s", "final profit", *STEADINESS], rows)
    whole = [record for record in records if record.job.contender == WHOLE]
    return "\n\n".join([_against_the_hybrid(records), by_case, earnings(whole)] if whole else [by_case])


def _against_the_hybrid(records: list[RunRecord]) -> str:
    groups, rows = grouped(records), []
    for name in dict.fromkeys(record.job.contender for record in records if record.job.contender != WHOLE):
        by_case = [_changes(group.get(name, []), group.get(WHOLE, [])) for group in groups.values()]
        changes = [change for own in by_case for change in own]
        error = stdev(changes) / math.sqrt(len(changes)) if len(changes) > 1 else math.nan
        runs = [record for record in records if record.job.contender == name]
        rows.append([name, valid(runs), _mean(changes), shown(error, ".2%"), *map(_mean, by_case)])
    return (
        "Profit against the hybrid's on the same case and seed, as a mean over the pairs in which both are valid.\n\n"
        + table(["contender", "valid", "all cases", "standard error", *groups], rows)
    )


def construction(records: list[RunRecord]) -> str:
    usual = {(r.job.case, r.job.seed): r for r in records if r.job.contender == WHOLE}
    rows = []
    for name in dict.fromkeys(record.job.contender for record in records if record.job.contender != WHOLE):
        runs = [r for r in records if r.job.contender == name and (r.job.case, r.job.seed) in usual]
        if whole := [usual[r.job.case, r.job.seed] for r in runs]:
            ratios = [(r.first or r.job.limit) / (w.first or w.job.limit) for r, w in zip(runs, whole, strict=True)]
            rows.append([name, valid(runs), valid(whole), f"{geometric_mean(ratios):.2f}", f"{max(ratios):.1f}"])
    return (
        "Time to a valid schedule, over the hybrid's on the same case and seed. None counts as the limit.\n\n"
        + table(["contender", "valid", "with that part", "geometric mean", "most"], rows)
    )


def _changes(seeds: list[RunRecord], whole: list[RunRecord]) -> list[float]:
    usual = {record.job.seed: record.profit for record in whole if record.history}
    return [share_above(r.profit, usual[r.job.seed]) for r in seeds if r.history and r.job.seed in usual]


def _mean(changes: list[float]) -> str:
    return f"{mean(changes):+z.2%}" if changes else NONE


def earnings(records: list[RunRecord]) -> str:
    """Means over the runs in which each stage or neighbourhood was tried. The first schedule counts as a gain."""
    rows = []
    for name in sorted({name for record in records for name in record.earnings}):
        runs = [(record, record.earnings[name]) for record in records if name in record.earnings and record.profit]
        time = [own["seconds"] / sum(each["seconds"] for each in record.earnings.values()) for record, own in runs]
        earned = [own["earned"] / abs(record.profit or 1.0) for record, own in runs]
        tries, gains = (sum(own[count] for _, own in runs) for count in ("tries", "gains"))
        if tries:
            rows.append([name, str(len(runs)), f"{mean(time):.1%}", f"{tries:,}", f"{gains:,}", f"{mean(earned):z.2%}"])
    return table(["stage or neighbourhood", "runs", "of the time", "tries", "gains", "of the profit"], rows)
