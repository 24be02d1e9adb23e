import pytest

import hybrid
from cases.readers import case_from_data
from tests.explain.plants import DAY


def broken_rules(spec, sulfur):
    """For a tank that ships half of what it holds."""
    case = case_from_data(
        DAY
        | {
            "products": {"fuel": {"spec": {"sulfur": spec}}},
            "tanks": {"T": {"product": "fuel", "capacity": 500, "volume": 400, "quality": {"sulfur": sulfur}}},
            "outlets": {"rack": {"product": "fuel"}},
            "lines": {"T -> rack": {"max_rate": 100}},
        }
    )
    return {
        fault.rule for fault in hybrid.check(case, hybrid.Schedule([hybrid.Transfer("T", "rack", 0, 2, 200)])).broken
    }


@pytest.mark.parametrize(("limit", "tolerance"), [(1500, 1e-4), (15, 1e-4), (0.0015, 1.5e-7), (1.5e-8, 1.5e-12)])
@pytest.mark.parametrize(("side", "sign"), [("max", 1), ("min", -1)])
def test_the_tolerance_follows_a_limit_below_one(limit, tolerance, side, sign):
    assert broken_rules({side: limit}, limit + sign * 0.9 * tolerance) == set()
    assert broken_rules({side: limit}, limit + sign * 1.1 * tolerance) == {"R12", "R13"}


def test_a_limit_of_zero_takes_the_size_of_the_other_side():
    assert broken_rules({"max": 0}, 5e-5) == set()
    assert broken_rules({"min": -0.001, "max": 0}, 5e-5) == {"R12", "R13"}
