"""The MILP on a sample of the choices, and the mending of a lineup that cannot be blended."""

import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.grid import frame_around, idle
from cases.solving.problem import Problem
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods import SAMPLE
from hybrid.search.improvement.neighbourhoods.interface import Step
from hybrid.search.sampling import made_blendable, sample
from hybrid.search.transfers import to_transfers
from lp_stage.bounds.relaxations import step_bound
from lp_stage.milp import in_fractional_use
from lp_stage.stage import optimise
from tests.engine.pools import chained_tanks

BUDGET = Budget(repeatable=True)
SOUR_AND_SWEET = case_from_data(
    {
        "start": "2025-03-10 00:00",
        "end": "2025-03-10 02:00",
        "step": 1,
        "products": {"low": {"spec": {"sulfur": {"max": 1}}}},
        "tanks": {
            "A": {"capacity": 40, "volume": 10, "quality": {"sulfur": 1.1}, "split": True},
            "B": {"capacity": 40},
            "C": {"capacity": 40, "volume": 10, "quality": {"sulfur": 0}},
        },
        "outlets": {
            "slop": {"price": 0},
            "out": {
                "product": "low",
                "price": 50,
                "orders": [{"during": "2025-03-10 01:00 to 2025-03-10 02:00", "min": 5}],
            },
        },
        "lines": {
            line: {"min_rate": 1, "max_rate": 40, "hourly_cost": 5}
            for line in ("A -> B", "C -> B", "B -> out", "B -> slop")
        },
    }
)


def lineup(problem, **slots):
    flows = idle(problem, np.arange(3.0))
    for link in problem.links:
        if link.port in slots and link.to != "slop":
            flows.on[link.index, slots[link.port]] = True
            flows.volume[link.index, slots[link.port]] = 10
    return optimise(problem, flows, BUDGET)


def test_a_sample_keeps_what_is_in_use_and_takes_its_share_of_the_rest_by_favour():
    problem, rng = Problem(Plant(chained_tanks(0))), np.random.default_rng(0)
    flows = step_bound(problem, BUDGET)[1][-1]
    unused = problem.usable[:, problem.period_of(flows.times)] & ~flows.on
    promising = unused & (rng.random(unused.shape) < 0.2)
    drawn = np.array([sample(problem, flows, 0.3, rng, promising) for _ in range(50)])
    assert drawn[:, flows.on].all()
    assert drawn[:, unused].mean() == pytest.approx(0.3, abs=0.03)
    assert drawn[:, promising].mean() > 2 * drawn[:, unused & ~promising].mean()


def test_the_relaxation_points_to_the_lines_that_pay():
    problem = Problem(Plant(SOUR_AND_SWEET))
    frame = frame_around(problem, idle(problem, np.arange(3.0)), free=True)
    used = in_fractional_use(problem, frame, BUDGET, doubt=0.0, seed=0)
    assert {(problem.links[line].port, slot) for line, slot in np.argwhere(used)} == {("A", 0), ("C", 0), ("B", 1)}


def test_a_lineup_that_cannot_be_blended_is_mended_unless_it_could_not_gain():
    problem, rng = Problem(Plant(SOUR_AND_SWEET)), np.random.default_rng(0)
    evaluator, miss = Evaluator.set_up(problem, BUDGET), lineup(problem, A=0, B=1)
    assert not miss.feasible
    mended = made_blendable(evaluator, miss, None, 20, BUDGET, rng)
    verdict = hybrid.check(SOUR_AND_SWEET, hybrid.Schedule(to_transfers(problem, mended.flows)))
    sweet = problem.out_of["C"]
    assert verdict.valid and mended.flows.volume[sweet].sum() == pytest.approx(10) and not miss.flows.on[sweet].any()
    assert made_blendable(evaluator, miss, mended, 20, BUDGET, rng) is miss


def test_a_sample_that_is_searched_to_its_end_reverses_no_cut():
    problem = Problem(Plant(chained_tanks(0)))
    centre = optimise(problem, step_bound(problem, BUDGET)[1][-1], BUDGET)

    def window(size):
        step = Step(Evaluator.set_up(problem, BUDGET), centre, centre, None, size, (), np.random.default_rng(0), BUDGET)
        return SAMPLE.search(step).window

    assert window(20) is None
    assert window(500) == (0, 4)
