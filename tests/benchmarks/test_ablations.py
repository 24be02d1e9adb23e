"""The ablations patch the engine, so a change to it could leave them taking nothing out."""

import threading
from contextlib import ExitStack, nullcontext
from functools import cache
from unittest.mock import patch

import pytest
from ortools.sat.python.cp_model import CpSolver

import hybrid
from benchmarks.contenders.ablations import ABLATIONS
from cases.solving.cuts import Cut
from cp_stage.rollouts import guess_receipts
from hybrid.result import Stage
from lp_stage.variables import SlotModel
from tests.engine.rotating_plant import rotating_plant


@cache
def uses(ablation):
    """How often a small solve uses the part that each ablation takes out."""
    with ExitStack() as stack:
        stack.enter_context(ABLATIONS.get(ablation, nullcontext)())
        searches, cuts, models = (
            stack.enter_context(patch.object(owner, name, autospec=True, side_effect=getattr(owner, name)))
            for owner, name in [(CpSolver, "solve"), (Cut, "distance"), (SlotModel, "__init__")]
        )
        guesses = stack.enter_context(patch("cp_stage.stage.guess_receipts", side_effect=guess_receipts))
        # A schedule that closes the gap would end the search before it reached every part.
        stack.enter_context(patch("hybrid.search.record.Record.tighten"))
        result = hybrid.solve(hybrid.read_case("swing"), work_limit=24, explain=False)
    frames = [call.args[2] for call in models.call_args_list]
    # With no event free to move, this tight case can go without a schedule.
    assert frames if ablation == "fixed-times" else result.schedule is not None
    moving = sum((frame.earliest < frame.latest).any() for frame in frames)

    return {
        "no-cp-sat": searches.call_count,
        "no-annealing": result.neighbourhoods.get("anneal runs", Stage()).tries,
        "no-milp-steps": result.stages.get("milp", Stage()).tries,
        "no-cp-steps": result.stages.get("cp", Stage()).tries,
        "no-cuts": cuts.call_count,
        "fixed-times": moving,
        "no-rollouts": guesses.call_count,
    }


@pytest.mark.parametrize("ablation", sorted(ABLATIONS.keys() - {"no-breeding"}))
def test_an_ablation_takes_out_what_the_hybrid_uses(ablation):
    assert uses("none")[ablation] > 0
    assert uses(ablation)[ablation] == 0


@pytest.mark.parametrize(("ablation", "breedings"), [("none", 1), ("no-breeding", 0)])
def test_a_rotation_is_bred_unless_that_is_taken_out(ablation, breedings):
    stop = threading.Event()

    def stop_once_past_the_first_lineup(progress):
        if progress.stage not in ("bound", "first lineup"):
            stop.set()

    with (
        ABLATIONS.get(ablation, nullcontext)(),
        patch("hybrid.search.largest_section.bred_lineups", return_value=[]) as breed,
    ):
        hybrid.solve(
            rotating_plant(), work_limit=48, explain=False, progress=stop_once_past_the_first_lineup, cancel=stop
        )
    assert breed.call_count == breedings
