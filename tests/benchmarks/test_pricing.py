import json

import pytest

from benchmarks.records import Job
from benchmarks.runner import replayed

CASE = """
start: 2025-01-06 00:00
end: 2025-01-06 10:00
tanks: {A: {capacity: 100, volume: 100}, B: {capacity: 100, volume: 100}, C: {capacity: 100, volume: 100}}
outlets: {unit: {price: 10, merge: true}}
lines:
  A -> unit: &feed {max_rate: 5, switch_cost: 7}
  B -> unit: *feed
  C -> unit: *feed
"""


@pytest.mark.parametrize(
    ("runs", "ends", "changes"),
    [
        ([("A", 0, 10)], 0, 0),
        ([("A", 0, 4), ("A", 4, 10)], 0, 0),
        ([("A", 0, 4), ("B", 4, 10)], 1, 1),
        ([("A", 0, 10), ("B", 4, 10)], 0, 1),
        ([("A", 0, 6), ("B", 4, 10)], 1, 2),
        ([("A", 0, 4), ("B", 0, 4), ("C", 4, 10)], 2, 1),
    ],
)
def test_a_change_in_a_units_set_of_tanks_is_charged_once_and_the_gap_stays_in_our_terms(runs, ends, changes, tmp_path):
    path = tmp_path / "dock.yaml"
    path.write_text(CASE)
    sales = 10 * 10 * len(runs)
    transfers = [[tank, "unit", start, end, 10] for tank, start, end in runs]
    findings = [json.dumps({"seconds": 1, "transfers": transfers}), json.dumps({"bound": sales})]
    ours, theirs = (replayed(Job(str(path), "hybrid", 0, 9, 9, per_change=flag), findings) for flag in (False, True))
    assert ours.profit == pytest.approx(sales - 7 * ends)
    assert theirs.profit == pytest.approx(sales - 7 * changes)
    assert theirs.gap == pytest.approx(ours.gap)
