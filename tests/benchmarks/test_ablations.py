"""A change to the engine could leave an ablation taking nothing out."""

import threading
from contextlib import ExitStack
from functools import cache
from unittest.mock import Mock, patch

import numpy as np
import pytest
from attrs import evolve
from ortools.sat.python.cp_model import CpSolver

import hybrid
from benchmarks.contenders.ablations import ABLATIONS
from benchmarks.roster import WHOLE, contender
from benchmarks.suites import SUITES
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.grid import idle
from cases.solving.problem import Problem
from cp_stage.flow_rules import volume_limits
from cp_stage.rollouts import guess_receipts
from cp_stage.stage import CpOptions
from hybrid.result import Stage
from hybrid.search.construction.interface import Constructor
from hybrid.search.construction.rolling_horizon import RollingHorizon
from hybrid.search.evaluator import Evaluator
from hybrid.search.strategy import DEFAULT_STRATEGY
from lp_stage.stage import Candidate
from tests.engine.rotating_plant import rotating_plant
from tests.engine.strategies import solved_by

STRATEGIES = ABLATIONS | {"none": DEFAULT_STRATEGY}
OF_CONSTRUCTORS = [name for name in ABLATIONS if name.startswith("no-lineup-by-")]

OF_RETRIES = [name for name in ABLATIONS if name.startswith("no-retry-")]


@cache
def uses(ablation):
    """How often a small solve uses the part that each ablation takes out."""
    with ExitStack() as stack:
        searches, cuts = (
            stack.enter_context(patch.object(owner, name, autospec=True, side_effect=getattr(owner, name)))
            for owner, name in [(CpSolver, "solve"), (Cut, "distance")]
        )
        guesses = stack.enter_context(patch("cp_stage.stage.guess_receipts", side_effect=guess_receipts))
        limits = stack.enter_context(patch("cp_stage.flow_rules.volume_limits", side_effect=volume_limits))
        # A schedule that closes the gap would end the search before it reached every part.
        stack.enter_context(patch("hybrid.search.incumbent.Incumbent.tighten"))
        result = solved_by(STRATEGIES[ablation], hybrid.read_case("swing"), work_limit=24)
    assert result.schedule is not None

    return {
        "no-cp-sat": searches.call_count,
        "no-annealing": result.neighbourhoods.get("anneal runs", Stage()).tries,
        "no-milp-steps": result.stages.get("milp", Stage()).tries,
        "no-cp-steps": result.stages.get("cp", Stage()).tries,
        "no-cuts": cuts.call_count,
        "no-build-for-profit": result.stages.get("for profit", Stage()).tries,
        "no-rollouts": guesses.call_count,
        "no-firm-orders": sum(call.args[1] for call in limits.call_args_list),
    }


def test_the_suites_run_every_ablation():
    names = [name for suite in ("ablation", "construction") for name in SUITES[suite].contenders if name != WHOLE]
    assert names == list(ABLATIONS)
    assert all(contender(name).module == "ablations" for name in (WHOLE, *names))


@pytest.mark.parametrize(
    "ablation",
    sorted(
        ABLATIONS.keys()
        - {"no-genetic-algorithm", "no-sealed-tanks", "no-rebuilds", "no-solving-afresh", *OF_CONSTRUCTORS, *OF_RETRIES}
    ),
)
def test_an_ablation_takes_out_what_the_hybrid_uses(ablation):
    assert uses("none")[ablation] > 0
    assert uses(ablation)[ablation] == 0


def test_each_constructor_is_taken_out_by_one_ablation():
    usual = DEFAULT_STRATEGY.constructors
    left_out = [[each for each in usual if each not in ABLATIONS[name].constructors] for name in OF_CONSTRUCTORS]
    assert left_out == [[each] for each in usual]


@pytest.mark.parametrize(("ablation", "calls"), [("none", 1), ("no-genetic-algorithm", 0)])
def test_a_rotation_is_evolved_unless_that_is_taken_out(ablation, calls):
    stop = threading.Event()

    def stop_once_past_the_first_lineup(progress):
        if progress.stage not in ("bound", "first lineup"):
            stop.set()

    with patch("hybrid.search.largest_section.evolved_lineups", return_value=[]) as evolving:
        solved_by(STRATEGIES[ablation], rotating_plant(), stop_once_past_the_first_lineup, stop, work_limit=48)
    assert evolving.call_count == calls


@pytest.mark.parametrize(("ablation", "is_used"), [("none", True), ("no-sealed-tanks", False)])
def test_a_blend_shop_is_tried_with_sealed_tanks_unless_that_is_taken_out(ablation, is_used, monkeypatch):
    monkeypatch.setattr("hybrid.search.construction.by_sections._MANY_TRACERS_IN_TANKS", 0)
    with patch("hybrid.search.construction.by_sections.sealed", return_value=None) as sealing:
        solved_by(STRATEGIES[ablation], hybrid.read_case("blend-shop"), work_limit=1)
    assert sealing.called == is_used


def test_each_retry_that_a_window_may_get_is_taken_out_by_one_ablation():
    problem = Problem(Plant(hybrid.read_case("crude-slate")), 0.25)
    usual = Evaluator.set_up(problem, Budget())

    def ways(strategy):
        """For a window halfway through a plant whose blends feed blends, with a campaign plan."""
        evaluator = evolve(usual, settings=strategy.settings)
        boundary = evolve(evaluator.sections[0], campaigns=problem.usable)
        flows, rng = boundary.roomy.on_grid(problem.events), np.random.default_rng(0)
        horizon = RollingHorizon(evaluator, boundary, flows, boundary.section.own, CpOptions(), 1.0, Budget(), rng)
        return len([*horizon._ways(problem.events[len(problem.events) // 2]), *horizon._soft_ways()])

    assert all(ways(ABLATIONS[name]) < ways(DEFAULT_STRATEGY) for name in OF_RETRIES)


@pytest.mark.parametrize(("ablation", "is_used"), [("none", True), ("no-rebuilds", False)])
def test_a_miss_is_rebuilt_unless_that_is_taken_out(ablation, is_used):
    def miss(evaluator, *_):
        flows = idle(evaluator.problem, evaluator.problem.events)
        return Candidate(flows, 0.0, 1.0, np.ones(flows.on.shape))

    rebuild = Mock(return_value=None)
    strategy = evolve(STRATEGIES[ablation], constructors=(Constructor("misses", miss, rebuild=rebuild),))
    solved_by(strategy, rotating_plant(), work_limit=8)
    assert rebuild.called == is_used


@pytest.mark.parametrize(
    ("ablation", "most_runs", "is_used"), [("none", 9, True), ("none", None, False), ("no-solving-afresh", 9, False)]
)
def test_a_small_plant_whose_runs_are_limited_is_solved_afresh_unless_that_is_taken_out(ablation, most_runs, is_used):
    case = hybrid.read_case("swing")
    case = evolve(case, quotas=[hybrid.Quota(lines=list(case.lines), max=1e9, max_runs=most_runs)])
    with patch("hybrid.search.incumbent.Incumbent.tighten"):
        result = solved_by(STRATEGIES[ablation], case, work_limit=24)
    assert ("solve afresh" in result.neighbourhoods) == is_used
