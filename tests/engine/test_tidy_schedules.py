import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.edits import runs_of
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods import gather_runs
from hybrid.search.improvement.neighbourhoods.interface import Step
from hybrid.search.incumbent import Incumbent
from lp_stage.stage import optimise

SHARED_STREAM = case_from_data(
    {
        "format": 1,
        "start": "2025-03-10 00:00",
        "end": "2025-03-10 08:00",
        "sources": {"stream": {"rate": 10}},
        "outlets": {"dear": {"price": 300, "orders": [{"during": "2025-03-10", "max": 40}]}, "cheap": {"price": 200}},
        "lines": {"stream -> dear": {}, "stream -> cheap": {}},
    }
)


def in_turns(*times):
    """To the dear outlet first."""
    on = np.arange(len(times) - 1) % 2 == np.array([[0], [1]])
    return Flows(np.array(times, dtype=float), on, on * 10 * np.diff(times))


def test_a_stream_that_swings_to_and_fro_is_gathered_into_fewer_runs_for_the_same_profit():
    problem = Problem(Plant(SHARED_STREAM), 0.25)
    chatter = optimise(problem, in_turns(0, 2, 4, 6, 8), Budget(), reach=0.0)
    evaluator, rng = Evaluator.set_up(problem, Budget()), np.random.default_rng(0)
    calm = gather_runs.search(Step(evaluator, chatter, chatter, None, 0.0, (), rng, Budget())).candidate
    assert calm.feasible
    assert len(list(runs_of(calm.flows.on))) < 4
    assert calm.flows.volume.sum(axis=1) == pytest.approx([40, 40])


@pytest.mark.parametrize(("swing", "runs"), [(3.9995, 2), (3.9, 4)], ids=["a trifle", "a real loss"])
def test_fewer_runs_are_worth_a_trifle_of_profit_and_no_more(swing, runs):
    problem = Problem(Plant(SHARED_STREAM))
    incumbent = Incumbent(problem.plant, 0.0, None)
    incumbent.offer_flows(problem, in_turns(0, 2, 4, 6, 8), "search")
    incumbent.offer_flows(problem, in_turns(0, swing, 8), "fewer runs", tie=5e-5)
    assert len(incumbent.schedule.runs()) == runs
    assert incumbent.profit == hybrid.check(SHARED_STREAM, incumbent.schedule).profit
