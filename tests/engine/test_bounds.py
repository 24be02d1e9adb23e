from unittest.mock import patch

import pytest
from attrs import evolve

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from cases.solving.sections import sections
from lp_stage.bounds.relaxations import parts, pooled_bound, step_bound, whole_bound
from lp_stage.solver.program import Program
from tests.engine.pools import chained_tanks, two_markets
from tests.engine.rotating_plant import rotating_plant


def problem_of(volume, lines, **more):
    tank = {"capacity": 100, "volume": volume, "switch_cost": 70}
    case = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-10 10:00", "tanks": {"A": tank, "B": tank}}
    return Problem(Plant(case_from_data(case | {"lines": lines} | more)))


def emptying(**outlet):
    lines = {"A -> out": {"max_rate": 50}, "B -> out": {"max_rate": 50}}
    return problem_of(100, lines, outlets={"out": {"price": 10, **outlet}})


def filling():
    lines = {"feed -> A": {}, "feed -> B": {}, "A -> out": {"max_rate": 50}, "B -> out": {"max_rate": 50}}
    return problem_of(0, lines, sources={"feed": {"rate": 15}}, outlets={"out": {"price": 0}})


@pytest.mark.parametrize(
    ("problem", "best"),
    [
        (emptying(), 2000 - 70),
        (emptying(merge=True), 2000),
        (emptying(open=["00:00-04:00", "06:00-10:00"]), 2000),
        (filling(), -70),
    ],
    ids=["one tank ships last", "both may ship last", "one stops as the outlet closes", "one tank fills last"],
)
def test_the_bound_pays_for_each_last_run_that_cannot_end_for_free(problem, best):
    assert whole_bound(problem, 1, Budget()) == pytest.approx(best)
    by_section = parts(problem, sections(problem), Budget())
    assert sum(part.bound for part in by_section) >= best - 1e-6
    assert sum(part.tighten(0.0, Budget()) for part in by_section) == pytest.approx(best)


@pytest.mark.parametrize("step", [None, 1])
def test_a_pool_that_sends_one_recipe_is_bounded_more_tightly_and_still_from_above(step):
    problem = Problem(Plant(case := evolve(two_markets(), step=step)))

    def bound():
        return step_bound(problem, Budget())[0] if step else pooled_bound(problem, Budget())

    with patch("lp_stage.bounds.relaxations.pool_recipes"):
        loose = bound()
    assert hybrid.solve(case, work_limit=20, explain=False).profit - 1e-6 <= bound() < loose - 1


def test_sections_that_are_priced_without_their_batches_still_pay_for_them():
    case = rotating_plant(**{"S -> drums": {"max_rate": 40, "switch_cost": 300}})
    problem = Problem(Plant(evolve(case, tanks=case.tanks | {"S": evolve(case.tanks["S"], capacity=30)})))
    together = parts(problem, sections(problem), Budget())
    with patch("lp_stage.bounds.relaxations._LONG", 0):
        apart = parts(problem, sections(problem), Budget())
    assert [part.bound for part in apart] == pytest.approx([part.bound for part in together])
    assert sum(part.bound for part in apart) < pooled_bound(problem, Budget()) - 1000


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("covers", ["order_covers", "origin_covers"])
def test_covers_tighten_a_fractional_lineup_and_cut_off_no_whole_one(covers, seed):
    problem, matrix = Problem(Plant(chained_tanks(seed))), Program.matrix

    def bounds():
        with patch.object(Program, "matrix", lambda program: matrix(program).fractional()):
            fractional = step_bound(problem, Budget())[0]
        return fractional, step_bound(problem, Budget())[0]

    with patch(
        "lp_stage.bounds.relaxations.order_covers"
        if covers == "origin_covers"
        else "lp_stage.bounds.relaxations.origin_covers"
    ):
        fractional, whole = bounds()
        with patch(f"lp_stage.bounds.relaxations.{covers}"):
            loose_fractional, loose_whole = bounds()
    assert whole == pytest.approx(loose_whole, rel=1e-5)
    assert whole < fractional < loose_fractional - 0.1
