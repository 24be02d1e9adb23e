"""A change to the engine could leave an ablation taking nothing out."""

import threading
from contextlib import ExitStack
from functools import cache
from unittest.mock import patch

import pytest
from ortools.sat.python.cp_model import CpSolver

import hybrid
from benchmarks.contenders.ablations import ABLATIONS
from benchmarks.roster import contender
from benchmarks.suites import SUITES
from cases.solving.cuts import Cut
from cp_stage.flow_rules import volume_limits
from cp_stage.rollouts import guess_receipts
from hybrid.result import Stage
from hybrid.search.strategy import DEFAULT_STRATEGY
from tests.engine.rotating_plant import rotating_plant
from tests.engine.strategies import solved_by

STRATEGIES = ABLATIONS | {"none": DEFAULT_STRATEGY}
OF_CONSTRUCTORS = [name for name in ABLATIONS if name.startswith("no-lineup-by-")]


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


def test_the_suite_runs_every_ablation():
    assert [name for name in SUITES["ablation"].contenders if contender(name).module == "ablations"] == list(ABLATIONS)


@pytest.mark.parametrize(
    "ablation", sorted(ABLATIONS.keys() - {"no-genetic-algorithm", "no-sealed-tanks", *OF_CONSTRUCTORS})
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
