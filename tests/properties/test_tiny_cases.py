"""Any tiny valid case: no solve crashes, no proof contradicts a valid schedule, and a roll carries the whole state."""

from random import Random

import pytest
from attrs import evolve
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hybrid
from cases.model import Quota
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.areas import areas
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from cases.solving.sections import sections
from hybrid.options import Method
from hybrid.search.transfers import to_flows, to_transfers
from lp_stage.bounds import relaxations
from lp_stage.stage import optimise
from tests.properties.examples import seeds
from tests.properties.oracle import best_profit
from tests.properties.rolling import Roll, hour_within
from tests.properties.test_any_plant import assert_honest
from tests.properties.tiny_cases import enumerable_cases, tiny_cases
from tests.properties.wandering import wander

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def solve(case, **options):
    result = hybrid.solve(case, **{"work_limit": 8, "workers": 1, "explain": False} | options)
    if result.schedule:
        assert_honest(case, result)
    return result


def every_bound(case):
    """Each kind, whether or not a short run would come to it, and with no incumbent to hide a false one."""
    problem, budget = Problem(Plant(case)), Budget(repeatable=True).of(1)
    yield relaxations.pooled_bound(problem, budget)
    yield relaxations.pooled_bound(problem, budget, blends=False)
    yield relaxations.whole_bound(problem, 4, budget)
    if parts := relaxations.parts(problem, sections(problem), budget):
        yield sum(part.bound for part in parts)
    if len(apart := areas(problem)) > 1:
        yield sum(relaxations.pooled_bound(Problem(Plant(area)), budget) for area in apart)
    if relaxations.steps_are_exact(problem):
        yield relaxations.step_bound(problem, budget)[0]


def held_to(plan):
    """Its case, with each line held to what the plan carries on it. A bound then has little room to hide a fault."""
    carried = {line: sum(t.volume for t in plan.transfers if t.line == line) for line in plan.case.lines}
    quotas = [Quota(lines=line, min=volume * (1 - 1e-7), max=volume * (1 + 1e-7)) for line, volume in carried.items()]
    return evolve(plan.case, quotas=[*plan.case.quotas, *quotas])


def assert_feasible_means_valid(plan):
    """The LP stage does not know that a transfer under way may owe a ship its company."""
    problem = Problem(Plant(plan.case))
    candidate = optimise(problem, to_flows(problem, plan), Budget(repeatable=True))
    if candidate and candidate.feasible and not any(piece.starts_beside_ship for piece in problem.equipment):
        assert hybrid.check(plan.case, hybrid.Schedule(to_transfers(problem, candidate.flows))).broken == ()


def assert_no_contradiction(case, results, profits):
    profits = [*profits, *(result.profit for result in results if result.schedule)]
    bounds = [*every_bound(case), *(result.bound for result in results if result.bound is not None)]
    if profits:
        assert min(bounds) >= max(profits) - 1e-5 * abs(max(profits)) - 0.01
        assert hybrid.Status.INFEASIBLE not in [result.status for result in results]


@given(tiny_cases, seeds, st.sampled_from(list(Method)))
def test_no_solve_crashes_and_no_proof_contradicts_another_seed_or_method(data, seed, method):
    case = case_from_data(data)
    if any(unit.assays for unit in case.units.values()) or any(mixer.fixed_recipe for mixer in case.mixers.values()):
        method = Method.HYBRID
    results = [solve(case, explain=seed % 4 == 0), solve(case, seed=seed % 100 + 1, method=method, work_limit=2)]
    start = next((result.schedule.transfers for result in results if result.schedule), ())
    plans = list(wander(case, start, Random(seed), 30))
    assert_no_contradiction(case, results, [plan.profit for plan in plans])
    for plan in plans[-1:]:
        assert_no_contradiction(held_to(plan), [], [plan.profit])
        assert_feasible_means_valid(plan)


@settings(max_examples=2 * settings().max_examples)
@given(enumerable_cases)
def test_no_proof_contradicts_the_oracle(data):
    case, best = case_from_data(data), best_profit(data)
    result = solve(case)
    assert_no_contradiction(case, [result], [] if best is None else [best])
    assert result.schedule is None or result.profit <= best + 1e-5 * abs(best) + 0.01


@given(tiny_cases, seeds)
def test_the_past_joined_to_any_plan_of_the_rolled_case_is_valid_and_the_profits_add_up(data, seed):
    rng, case = Random(seed), case_from_data(data)
    first = solve(case, work_limit=2).schedule
    plans = list(wander(case, first.transfers if first else (), rng, 30))
    assume(plans)
    for _ in range(2):
        if (hour := hour_within(plans[-1].case, rng)) is None:
            break
        rolled = Roll(plans[-1], hour)
        rolled.assert_the_rest_is_valid_and_adds_up()
        plans, result = list(wander(rolled.case, rolled.rest.transfers, rng, 15)), solve(rolled.case, work_limit=2)
        rolled.assert_joins([*plans, *([result.schedule] if result.schedule else [])])
        assert_no_contradiction(rolled.case, [result], [plan.profit for plan in plans])
