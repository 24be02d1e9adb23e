import pytest

import hybrid
from benchmarks.replan import summary_row, try_repair
from benchmarks.upsets import draw_upset
from hybrid.options import Options
from tests.explain.test_repair import PLAN, shop


@pytest.mark.parametrize(
    ("kind", "cuts"), [("moved-run", True), ("late-ship", True), ("outage", False), ("added-order", True)]
)
def test_an_upset_breaks_the_plan_and_is_repaired_with_few_changes(kind, cuts):
    upset = draw_upset(shop(), PLAN, kind, seed=0)
    assert hybrid.check(upset.case, upset.repair).valid and not hybrid.check(upset.case, upset.plan).valid
    trial = try_repair(upset, kind, Options(work_limit=4, change_cost=1e4, explain=False), cuts, until_valid=True)
    assert trial.changes <= 2 * trial.known and not trial.given_up
    assert summary_row(kind, [trial]).startswith(f"| {kind} | 1 |")
