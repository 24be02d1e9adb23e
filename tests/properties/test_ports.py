"""Plants with ships, equipment, quotas and premiums that are known to be solvable must get a schedule."""

import pytest
from hypothesis import given, settings

import hybrid
from benchmarks.generator.plants import PORT_SHAPES, small_port
from tests.properties.examples import seeds
from tests.properties.shipping import with_ships
from tests.properties.test_any_plant import assert_honest, at_most, solve_until_valid


def assert_solved(case, known):
    result = solve_until_valid(case)
    assert result.status in (hybrid.Status.FEASIBLE, hybrid.Status.OPTIMAL)
    assert_honest(case, result)
    assert result.bound is None or at_most(hybrid.check(case, known).profit, result.bound)


@settings(max_examples=settings().max_examples // 2)
@given(seeds)
def test_any_plant_with_ships_gets_a_schedule_and_no_bound_below_the_known_one(seed):
    assert_solved(*with_ships(seed))


@pytest.mark.parametrize("seed", range(len(PORT_SHAPES)))
def test_each_shape_of_port_gets_a_schedule_and_no_bound_below_the_known_one(seed):
    assert_solved(*small_port(seed))
