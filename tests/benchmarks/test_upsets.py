import pytest

import hybrid
from benchmarks.replan import summary_row, try_repair
from benchmarks.upsets import draw_upset
from cases.readers import case_from_data
from hybrid import Schedule, Transfer
from hybrid.options import Options
from tests.explain.test_repair import DAYS, PLAN, shop


@pytest.mark.parametrize(
    ("kind", "cuts"), [("moved-run", True), ("late-ship", True), ("outage", False), ("added-order", True)]
)
def test_an_upset_breaks_the_plan_and_is_repaired_with_few_changes(kind, cuts):
    upset = draw_upset(shop(), PLAN, kind, seed=0)
    assert hybrid.check(upset.case, upset.repair).valid and not hybrid.check(upset.case, upset.plan).valid
    trial = try_repair(upset, kind, Options(work_limit=4, change_cost=1e4, explain=False), cuts, until_valid=True)
    assert trial.changes <= 2 * trial.known and not trial.given_up
    assert summary_row(kind, [trial]).startswith(f"| {kind} | 1 |")


def test_a_lab_result_comes_late_in_a_lifting_where_the_tank_has_no_room_to_hold_all_back():
    lifting, refill = Transfer("T", "rack", 0, 3.5, 350), Transfer("rundown", "T", 4, 8, 300)
    case = case_from_data(
        DAYS
        | {
            "products": {"fuel": {"spec": {"octane": {"min": 90}}}},
            "sources": {"rundown": {"max_rate": 100, "quality": {"octane": 92}}},
            "tanks": {"T": {"product": "fuel", "capacity": 400, "volume": 400, "quality": {"octane": 91}}},
            "outlets": {"rack": {"product": "fuel"}},
            "lines": {"rundown -> T": {}, "T -> rack": {"max_rate": 100}},
        }
    )
    upset = draw_upset(case, Schedule([lifting, refill]), "off-spec", seed=0, rolls=2)
    assert upset.case.start.hour == 3 and upset.case.tanks["T"].quality["octane"] < 90
    assert upset.changes == 1 and hybrid.check(upset.case, upset.repair).valid
