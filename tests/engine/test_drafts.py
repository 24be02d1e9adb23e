"""A draft must come close to the schedule that is made of it, where a blender's feeds are loose."""

import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.budget import Budget
from cases.solving.edits import time_shared
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.sections import loose_lines
from lp_stage.stage import optimise


def blender(most):
    """The component tank holds a blend of 90, and the outlet takes 92."""
    case = {
        "start": "2025-03-10 00:00",
        "end": "2025-03-10 10:00",
        "products": {"petrol": {"spec": {"ron": {"min": 92}}}},
        "sources": {
            "poor": {"rate": 100, "quality": {"ron": 84}},
            "rich": {"max_rate": 200, "price": 50, "quality": {"ron": 100}},
        },
        "tanks": {"C": {"capacity": 9000, "volume": 2000, "quality": {"ron": 93}}},
        "mixers": {"M": {"optional": True, "min_rate": 60, "max_rate": 200}},
        "outlets": {"out": {"product": "petrol", "price": 100, "orders": [{"during": "2025-03-10", "max": most}]}},
        "lines": {"poor -> C": {}, "C -> M": {"running": True}, "rich -> M": {}, "M -> out": {"switch_cost": 1}},
    }
    problem = Problem(Plant(case_from_data(case)))
    loose = loose_lines(problem) & ~problem.passive
    planned = Flows(problem.events, ~loose[:, None], np.array([[1000.0], [most / 2], [most / 2], [most]]))
    return problem, loose, optimise(problem, planned, Budget(), pooled=loose)


def test_a_draft_blends_a_running_tank_as_it_is_mixed_and_not_its_best_origin():
    problem, _, draft = blender(most=1000)
    bought = draft.flows.volume[problem.out_of["rich"]].sum()
    assert draft.feasible and bought > 100


def test_a_blender_that_is_drafted_below_its_least_rate_pauses():
    problem, loose, draft = blender(most=300)
    shared = time_shared(problem, draft.flows, loose)
    assert shared.on[problem.into["M"]].any(axis=0) @ shared.hours == pytest.approx(300 / 60)
    assert optimise(problem, shared, Budget()).feasible


def test_the_tangent_of_an_rt70_octane_is_exact_at_its_own_blend():
    tracking = Problem(Plant(hybrid.read_case("anti-knock"))).tracking
    blends = np.array([np.linspace(0, 1, 5), np.linspace(1, 0, 5)])
    (limit,) = tracking.limits
    assert (tracking.form(limit, blends) * blends).sum(axis=0) == pytest.approx(
        tracking.margin(limit, blends), abs=1e-12
    )
