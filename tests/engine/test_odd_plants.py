"""Valid plants that no operator would draw."""

import numpy as np

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.grid import frame_around
from cases.solving.problem import Problem
from hybrid.search.improvement.run_edits import RunEdits
from hybrid.search.settings import SETTINGS
from hybrid.search.transfers import to_flows

DAY = {"start": "2025-05-05 00:00", "end": "2025-05-05 12:00"}


def test_edits_hold_where_one_user_both_fills_and_empties_the_tanks():
    cargoes = [{"name": name, "arrives": DAY["start"], "volume": 240} for name in ("Ada", "Bea")]
    ship = {"name": "Cleo", "during": "2025-05-05", "max": 200, "due": "2025-05-05 09:00", "demurrage": 5}
    lines = ("quay -> east", "quay -> west", "east -> buyer", "west -> buyer")
    case = case_from_data(
        DAY
        | {
            "sources": {"quay": {"max_rate": 120, "cargoes": cargoes}},
            "tanks": {name: {"capacity": 600, "volume": 200} for name in ("east", "west")},
            "outlets": {"buyer": {"price": 9, "orders": [ship]}},
            "lines": {line: {"max_rate": 120} for line in lines},
            "equipment": {"pump": {"users": [["east", "west"]], "changeover": 1}},
        }
    )
    plan = [
        hybrid.Transfer("quay", "east", 0, 2, 240, cargo="Ada"),
        hybrid.Transfer("quay", "west", 3, 5, 240, cargo="Bea"),
        hybrid.Transfer("east", "buyer", 6, 8, 200),
    ]
    problem = Problem(Plant(case))
    flows = to_flows(problem, hybrid.Schedule(plan))
    frame = frame_around(problem, flows, free=np.ones_like(flows.on), reach=np.inf)
    edits, rng = RunEdits(problem, frame, tuple(case.tanks), 0, SETTINGS.annealing), np.random.default_rng(0)
    for _ in range(2000):
        edits.go_on_from(frame.may & (rng.random(frame.may.shape) < 0.4))
        assert not (edits.drawn() & ~frame.may).any()


def test_a_tank_with_no_lines_may_share_a_product():
    case = case_from_data(
        DAY
        | {
            "products": {"oil": {}},
            "units": {"still": {"outputs": {"top": {"yield": 0.4}, "gas": {"yield": 0.6}}}},
            "tanks": {name: {"product": "oil", "capacity": 900, "volume": 300} for name in ("busy", "spare")},
            "outlets": {"rack": {"price": 5}},
            "lines": {"busy -> still": {}, "still.top -> rack": {}, "still.top -> busy": {}},
        }
    )
    result = hybrid.solve(case, work_limit=20, explain=False)
    assert result.profit == 0 and hybrid.check(case, result.schedule).valid  # The gas has nowhere to go.
