import pytest
from openpyxl import load_workbook

import hybrid
from cases.readers import case_from_data
from hybrid.schedule.files import write_workbook
from tests.explain.plants import DAY

SHIP_HALF = hybrid.Schedule([hybrid.Transfer("T", "rack", 0, 2, 200)])


def one_tank(spec, sulfur):
    return case_from_data(
        DAY
        | {
            "products": {"fuel": {"spec": {"sulfur": spec}}},
            "tanks": {"T": {"product": "fuel", "capacity": 500, "volume": 400, "quality": {"sulfur": sulfur}}},
            "outlets": {"rack": {"product": "fuel"}},
            "lines": {"T -> rack": {"max_rate": 100}},
        }
    )


def broken_rules(spec, sulfur):
    return {fault.rule for fault in hybrid.check(one_tank(spec, sulfur), SHIP_HALF).broken}


@pytest.mark.parametrize(("limit", "tolerance"), [(1500, 1e-4), (15, 1e-4), (0.0015, 1.5e-7), (1.5e-8, 1.5e-12)])
@pytest.mark.parametrize(("side", "sign"), [("max", 1), ("min", -1)])
def test_the_tolerance_follows_a_limit_below_one(limit, tolerance, side, sign):
    assert broken_rules({side: limit}, limit + sign * 0.9 * tolerance) == set()
    assert broken_rules({side: limit}, limit + sign * 1.1 * tolerance) == {"R12", "R13"}


def test_a_limit_of_zero_takes_the_size_of_the_other_side():
    assert broken_rules({"max": 0}, 5e-5) == set()
    assert broken_rules({"min": -0.001, "max": 0}, 5e-5) == {"R12", "R13"}


@pytest.mark.parametrize(("side", "sign"), [("max", 1), ("min", -1)])
def test_the_workbook_marks_the_shipments_that_the_replay_faults(tmp_path, side, sign):
    def look(miss):
        write_workbook(one_tank({side: 0.0015}, 0.0015 + sign * miss), SHIP_HALF, tmp_path / "schedule.xlsx")
        rows = load_workbook(tmp_path / "schedule.xlsx")["Shipments"].rows
        [cell] = [row[0] for row in rows if row[0].value == "rack"]
        return cell.font.color and cell.font.color.rgb, cell.fill.fgColor.rgb

    assert look(0) == look(1.4e-7) != look(1.6e-7)
