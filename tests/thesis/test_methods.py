import threading
from itertools import product

import numpy as np
import pytest
from attrs import evolve

import hybrid
from cases.solving.cuts import Cut
from hybrid.thesis.branching import branch_locally, restricted
from hybrid.thesis.controller import Outcome
from hybrid.thesis.priorities import out_of_turn, priority_lines, staged_fixing
from hybrid.thesis.whole_model import whole_grid, whole_model
from tests.thesis.samples import case_of, problem_of, searching, small

METHODS = "monolithic", "priority", "local-branching"
SWING, SWING_PROFIT = small("swing")

ROUTES = case_of(
    step=3,
    sources={"feed": {"rate": 10}},
    outlets={"cheap": {"price": 1}, "dear": {"price": 5}},
    lines={"feed -> cheap": {}, "feed -> dear": {}},
)


@pytest.mark.parametrize(
    ("name", "method"),
    [*product(["heel", "lab-hours", "swing", "vapour-pressure"], METHODS), ("two-boosters", "monolithic")],
)
def test_each_method_reaches_the_best_profit(name, method):
    case, best = small(name)
    found = threading.Event()

    def progress(news):
        if news.profit is not None and news.profit > best * (1 - 1e-4):
            found.set()

    result = hybrid.solve(case, method=method, time_limit=600, progress=progress, cancel=found, explain=False)
    assert result.profit == pytest.approx(best, rel=1e-4)
    assert result.bound >= best - 0.01
    assert hybrid.check(case, result.schedule).valid


@pytest.mark.parametrize("method", METHODS)
def test_a_proof_in_continuous_time_makes_a_case_infeasible(method):
    assert hybrid.solve(small("overflow")[0], method=method, explain=False).status == "infeasible"


def test_a_grid_with_no_solution_proves_nothing():
    """The feed must swap tanks more often than the grid has events."""
    case = case_of(
        sources={"feed": {"rate": 100}},
        tanks={"A": {"capacity": 50}, "B": {"capacity": 50}},
        outlets={"out": {"price": 1}},
        lines={"feed -> A": {}, "feed -> B": {}, "A -> out": {"max_rate": 200}, "B -> out": {"max_rate": 200}},
    )
    result = hybrid.solve(case, method="monolithic", work_limit=3, explain=False)
    assert (result.status, result.schedule) == ("not-found", None)
    assert result.bound >= 1100


@pytest.mark.parametrize("method", METHODS)
def test_a_refinery_week_that_is_called_off_ends_cleanly(method):
    cancel = threading.Event()

    def progress(news):
        if news.stage != "bound":
            cancel.set()

    result = hybrid.solve(hybrid.read_case("recap-1"), method=method, progress=progress, cancel=cancel, explain=False)
    assert (result.status, result.stop, result.schedule) == ("not-found", "cancelled", None)
    assert result.bound > 2_356_090


def test_a_work_limit_holds_and_gives_the_same_schedule():
    one, two = (hybrid.solve(SWING, method="local-branching", work_limit=3, explain=False) for _ in range(2))
    assert (one.stop, one.schedule.transfers) == ("work-limit", two.schedule.transfers)
    assert sum(stage.tries for stage in one.stages.values()) == 3


def test_local_branching_starts_from_a_given_schedule():
    poor = hybrid.Schedule([hybrid.Transfer("feed", "cheap", 0, 12, 120)])
    result = hybrid.solve(ROUTES, method="local-branching", k=2, start_from=poor, explain=False)
    assert result.history[0][1] == pytest.approx(120)
    assert result.profit == pytest.approx(600)
    assert result.stages["local branching"].gains > 1


def test_a_node_keeps_within_its_cut_and_is_complete_only_if_it_ends_by_itself(monkeypatch):
    with searching(ROUTES, k=2, diversifications=0) as searcher:
        poor = searcher.search("start", searcher.model(free=np.array([[True], [False]])), 1).candidate
        near = searcher.search("node", restricted(searcher, [Cut(poor.flows, most=2)], poor), 1)
        assert near.outcome is Outcome.OPTIMAL
        assert (near.candidate.flows.on != poor.flows.on).sum() == 2
        assert searcher.search("node", restricted(searcher, [Cut(poor.flows, most=1)], poor), 1).outcome is (
            Outcome.EXHAUSTED
        )
        assert all(cut.least > 2 for cut in branch_locally(searcher, poor))
        monkeypatch.setattr(type(searcher.pool), "budget", evolve(searcher.pool.budget, deadline=0.0))
        assert all(cut.least == 1 for cut in branch_locally(searcher, poor))


def test_estimated_swaps_fill_the_roomiest_tank_first_and_then_go_round():
    problem = problem_of(
        case_of(
            step=2,
            sources={"feed": {"rate": 10}},
            tanks={"A": {"capacity": 40, "volume": 20, "switch_cost": 1}, "B": {"capacity": 40}},
            lines={"feed -> A": {}, "feed -> B": {}},
        )
    )
    closed = out_of_turn(problem, whole_grid(problem), np.array([60.0, 60.0]))
    assert ["AB"[line] for line in closed.argmin(axis=0)] == list("BBABBA")
    assert closed.sum(axis=0).tolist() == [1] * 6
    assert priority_lines(problem).tolist() == [True, False]


def test_staged_fixing_decides_the_tank_lines_and_then_the_rest():
    case = case_of(
        step=3,
        sources={"feed": {"rate": 10}, "other": {"rate": 1}},
        tanks={"A": {"capacity": 60, "switch_cost": 3}, "B": {"capacity": 60, "switch_cost": 3}},
        outlets={"cheap": {"price": 1}, "dear": {"price": 5}},
        lines={"feed -> A": {}, "feed -> B": {}, "other -> cheap": {}, "other -> dear": {}},
    )
    with searching(case) as searcher:
        staged_fixing(searcher, 0.5)
        record = searcher.pool.incumbent
    assert record.profit == pytest.approx(12 * 5 - 3)
    assert {name: stage.tries for name, stage in record.stages.items()} == {"detailed priority": 2, "priority": 2}


def test_the_grid_has_fourteen_events_a_day_or_every_step():
    problem = problem_of(small("two-boosters")[0])
    model = whole_model(problem)
    assert model.frame.slots == 28
    assert model.frame.free.all()
    assert (model.frame.latest > model.frame.earliest)[1:-1].all()
    assert whole_model(problem_of(ROUTES)).frame.latest.tolist() == [0, 3, 6, 9, 12]


def test_another_pyomo_solver_gives_the_same_profit():
    result = hybrid.solve(SWING, method="monolithic", solver="appsi_highs", explain=False)
    assert result.profit == pytest.approx(SWING_PROFIT)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"solver": "no-such"}, "'no-such' is not installed"), ({"solver": "appsi_highs", "work_limit": 5}, "work_limit")],
)
def test_a_solver_that_cannot_be_used_is_refused_quietly(settings, message, capfd):
    with pytest.raises(hybrid.OptionError, match=message):
        hybrid.solve(SWING, method="monolithic", **settings)
    assert capfd.readouterr() == ("", "")
