"""Every small ordinary plant is known to be solvable, so each must get a schedule."""

import pytest

import hybrid
from benchmarks.generator.plants import SHAPES, small_plant
from tests.properties.test_any_plant import assert_honest, at_most, solve_until_valid


@pytest.mark.parametrize("seed", range(len(SHAPES) - 1))
def test_each_shape_gets_a_schedule_and_no_bound_below_the_known_one(seed):
    case, known = small_plant(seed)
    result = solve_until_valid(case)
    assert result.status in (hybrid.Status.FEASIBLE, hybrid.Status.OPTIMAL)
    assert_honest(case, result)
    assert at_most(known.profit, result.bound)
