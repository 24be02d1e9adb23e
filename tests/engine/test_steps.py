"""What makes a step quick: it solves only a span, is drawn by time, and need not wait for the replay."""

import time
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from attrs import evolve

import hybrid
from benchmarks.generator.plants import generate_plant
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.edits import slots_in
from cases.solving.grid import Flows, without_idle_events
from cases.solving.problem import Problem
from hybrid.options import Options
from hybrid.search.bounding.bounds import Bounds
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods.interface import Move, Neighbourhood, each_section
from hybrid.search.improvement.operators import Tally, operators_for, select
from hybrid.search.improvement.steps import Steps
from hybrid.search.incumbent import Incumbent
from hybrid.search.pool import WorkerPool
from hybrid.search.settings import Selection
from hybrid.search.state import State
from hybrid.search.transfers import to_flows, to_transfers
from lp_stage.plan.pooled import Settled, make_plan
from lp_stage.stage import optimise

TWO_DAYS = case_from_data(
    {
        "start": "2025-03-10 00:00",
        "end": "2025-03-12 00:00",
        "sources": {"feed": {"rate": 10}},
        "tanks": {"A": {"capacity": 500, "switch_cost": 1}, "B": {"capacity": 500, "switch_cost": 1}},
        "outlets": {"out": {"orders": [{"during": "2025-03-10"}, {"during": "2025-03-11"}]}},
        "lines": {"feed -> A": {"cost": 5}, "feed -> B": {"cost": 1}}
        | {f"{tank} -> out": {"max_rate": 50} for tank in "AB"},
    }
)


def filling(problem, tanks):
    """One tank on each day."""
    on = np.array([[link.to == tank for tank in tanks] for link in problem.links])
    return optimise(problem, Flows(np.array([0.0, 24.0, 48.0]), on, on * 240.0), Budget())


@contextmanager
def searching(budget):
    problem = Problem(Plant(TWO_DAYS))
    with WorkerPool(Options(workers=2), budget, Incumbent(problem.plant, time.monotonic(), None)) as pool:
        state = State(Evaluator.set_up(problem, budget), pool, np.random.default_rng(0))
        state.accept("start", filling(problem, "AA"))
        yield problem, state


@pytest.mark.parametrize("shape", ["crude", "batch", "daytanks", "blender"])
def test_a_span_that_is_solved_alone_leaves_the_rest_and_is_priced_as_the_whole(shape):
    case, known = generate_plant(shape, 1, days=6, tanks=7)
    problem = Problem(Plant(case))
    flows = to_flows(problem, known)
    times = without_idle_events(problem, flows).times
    live = times[len(times) // 3], times[2 * len(times) // 3]
    before = optimise(problem, flows, Budget(), live=(times[-1], times[-1]))
    after = optimise(problem, flows, Budget(), live=live)
    verdict = hybrid.check(case, hybrid.Schedule(to_transfers(problem, after.flows)))
    assert after.feasible and verdict.valid
    assert after.objective >= before.objective - problem.run_penalty
    assert (
        0
        <= verdict.profit - after.objective
        <= problem.run_penalty * len(known.transfers) + 1e-6 * abs(after.objective)
    )
    outside = ~slots_in(times, live)
    assert after.flows.on_grid(times).volume[:, outside] == pytest.approx(
        flows.on_grid(times).volume[:, outside], abs=1e-3
    )


def test_choices_that_earn_alike_by_the_second_share_the_time_alike():
    settings, rng = Selection(), np.random.default_rng(0)
    quick, slow = (Tally(settings=settings, seconds=seconds, weight=10 * seconds) for seconds in (0.1, 1.0))
    drawn = [select([quick, slow], rng, by_time=True, settings=settings) for _ in range(3000)]
    assert drawn.count(quick) * quick.seconds == pytest.approx(drawn.count(slow) * slow.seconds, rel=0.2)


def test_what_a_neighbourhood_earns_on_one_section_counts_on_the_others():
    problem = Problem(Plant(hybrid.read_case("recap-1")))
    ways = [Neighbourhood(name, "lp", None, scopes=each_section) for name in ("earns", "fails")]
    operators = operators_for(Evaluator.set_up(problem, Budget()), ways)
    earning, failing = (operators[: len(operators) // 2], operators[len(operators) // 2 :])
    earning[0].family.count(1.0, None), failing[0].family.count(0.0, None)
    assert all(one.score > other.score for one, other in zip(earning[1:], failing[1:], strict=True))


def test_gains_that_two_workers_make_on_one_centre_are_joined():
    with searching(Budget(repeatable=True)) as (problem, state):
        lines = ~problem.passive
        moves = [Move(filling(problem, "BA"), lines, (0.0, 24.0)), Move(filling(problem, "AB"), lines, (24.0, 48.0))]
        given = Neighbourhood("given", "lp", lambda step: moves.pop())
        steps = Steps(state, Bounds(problem, state.pool, state.evaluator.settings), [given])
        steps.begin(), steps.begin(), state.pool.drain()
        assert state.pool.incumbent.profit == pytest.approx(-240 * 6 - 1)
        steps.begin(), state.pool.drain()
        assert state.pool.incumbent.profit == pytest.approx(-480)


def test_a_gain_that_waits_for_the_replay_is_no_incumbent_until_it_has_passed():
    with patch("hybrid.search.state._REPLAY_SHARE", 1e-9), searching(Budget()) as (problem, state):
        incumbent = state.pool.incumbent
        assert state.consider("one", filling(problem, "AB")) and state.consider("two", filling(problem, "BB"))
        assert incumbent.profit == pytest.approx(-2400)
        assert state.replay_if_due(now=True) and incumbent.profit == pytest.approx(-480)
        assert [incumbent.counts[label].earned for label in ("one", "two")] == pytest.approx([960, 960], abs=2)


def test_when_the_replay_refuses_the_best_the_gain_before_it_is_kept():
    with patch("hybrid.search.state._REPLAY_SHARE", 1e-9), searching(Budget()) as (problem, state):
        true = filling(problem, "BB")
        false = evolve(true, objective=0.0, flows=evolve(true.flows, on=~true.flows.on))
        assert state.consider("true", true) and state.consider("false", false)
        assert not state.replay_if_due(now=True)
        assert state.current.flows is state.best.flows is true.flows
        assert state.pool.incumbent.profit == pytest.approx(-480)


def test_only_a_search_with_no_schedule_may_use_the_time_that_is_kept_for_the_last_stage():
    problem = Problem(Plant(TWO_DAYS))
    incumbent = Incumbent(problem.plant, time.monotonic(), None)
    with WorkerPool(Options(workers=1), Budget(time.monotonic() + 1e6), incumbent, kept=2e6) as pool:
        assert pool.stop is None and not pool.budget.spent
        incumbent.offer(hybrid.Schedule(to_transfers(problem, filling(problem, "AA").flows)), "start")
        assert pool.stop is hybrid.Stop.TIME_LIMIT and pool.budget.spent


@pytest.mark.parametrize("tank", "AB")
def test_a_plan_goes_on_from_the_flows_that_are_settled(tank):
    problem = Problem(Plant(TWO_DAYS))
    past = filling(problem, tank * 2).flows
    plan = make_plan(problem, Budget(), settled=Settled(past, np.full(len(problem.links), 24.0)))
    assert plan.roomy.volume[:, 0] == pytest.approx(past.volume[:, 0], abs=1e-6)
    assert plan.roomy.volume[problem.out_of["feed"], 1].sum() == pytest.approx(240)
