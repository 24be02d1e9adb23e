"""How many public instances reach their published profits."""

import math
from collections import Counter

from benchmarks.figures import SAME, grouped, median_profit, share_above, table
from benchmarks.records import RunRecord
from benchmarks.references import Reference

_CLOSE = 1e-3


def totals(records: list[RunRecord], references: dict[str, Reference]) -> str:
    groups = {case: group for case, group in grouped(records).items() if case in references}
    counts = {name: _counts(name, groups, references) for name in dict.fromkeys(r.job.contender for r in records)}
    targets = dict.fromkeys(target for own in counts.values() for target in own)
    return table(["instances", *counts], [[target, *(own[target] for own in counts.values())] for target in targets])


def _counts(
    name: str, groups: dict[str, dict[str, list[RunRecord]]], references: dict[str, Reference]
) -> dict[str, str]:
    met: Counter[str] = Counter()
    tried: Counter[str] = Counter()
    for case, group in groups.items():
        best, profit = references[case], median_profit(group.get(name, []))
        targets = {
            "with a valid schedule": math.isfinite(profit),
            f"within 0.1% of the published profit, {best.family}": share_above(profit, best.profit) >= -_CLOSE,
        }
        if "scip-bilinear" in group:
            scip = median_profit(group["scip-bilinear"])
            targets["with at least SCIP's profit, to 0.01%"] = math.isfinite(profit) and profit >= scip - SAME * abs(
                scip
            )
        tried.update(list(targets))
        met.update(target for target, reached in targets.items() if reached)
    return {target: f"{met[target]} of {tried[target]}" for target in sorted(tried, key=lambda t: ("SCIP" in t, t))}
