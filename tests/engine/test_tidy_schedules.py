from unittest.mock import patch

import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.solving.rate_changes import ForcedChanges
from hybrid.schedule.steadiness import rate_changes
from hybrid.search.incumbent import Incumbent
from hybrid.search.transfers import to_flows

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


@pytest.mark.parametrize(("swing", "runs"), [(4, 2), (3.9, 4)], ids=["a tie", "a loss"])
def test_fewer_runs_win_a_tie_and_no_more(swing, runs):
    problem = Problem(Plant(SHARED_STREAM))
    incumbent = Incumbent(problem.plant, 0.0, None)
    incumbent.offer_flows(problem, in_turns(0, 2, 4, 6, 8), "search")
    incumbent.offer_flows(problem, in_turns(0, swing, 8), "fewer runs")
    assert len(incumbent.schedule.runs()) == runs
    assert incumbent.profit == hybrid.check(SHARED_STREAM, incumbent.schedule).profit


def side_draw(later_rate=10):
    """A stream runs through a header to one of two tanks, and a side draw may take some of it on the way."""
    rate = [{"from": "2025-03-10 00:00", "value": 10}, {"from": "2025-03-10 04:00", "value": later_rate}]
    tank = {"product": "kero", "capacity": 100}
    return case_from_data(
        {
            "format": 1,
            "start": "2025-03-10 00:00",
            "end": "2025-03-10 08:00",
            "products": {"kero": {"stock_value": 100}},
            "sources": {"stream": {"rate": rate, "split": True}},
            "mixers": {"header": {}},
            "tanks": {"A": tank, "B": tank},
            "outlets": {"trucks": {"price": 200}},
            "lines": {
                "stream -> header": {},
                "stream -> trucks": {"min_rate": 2, "max_rate": 4},
                "header -> A": {},
                "header -> B": {},
            },
        }
    )


@pytest.mark.parametrize(
    ("later_rate", "swap", "draw_from", "changes"),
    [(10, 2, 0, 0), (10, 2, 6, 2), (10, 6, 6, 1), (12, 2, 0, 2), (12, 4, 0, 1), (10.05, 2, 0, 0)],
    ids=["a swap", "a draw begins", "with the swap", "the feed steps", "at the swap", "by next to nothing"],
)
def test_the_changes_that_a_lineup_forces_are_those_of_its_steadiest_schedule(later_rate, swap, draw_from, changes):
    case, transfers = side_draw(later_rate), []
    for start in range(0, 8, 2):
        drawn = 6 * (start >= draw_from)
        passed = 2 * (later_rate if start >= 4 else 10) - drawn
        moves = [("stream", "header", passed), ("header", "AB"[start >= swap], passed), ("stream", "trucks", drawn)]
        transfers += [hybrid.Transfer(port, to, start, start + 2, volume) for port, to, volume in moves if volume]
    schedule, problem = hybrid.Schedule(transfers), Problem(Plant(case))
    assert hybrid.check(case, schedule).valid
    flows = to_flows(problem, schedule)
    assert ForcedChanges(problem).count(flows.on, problem.period_of(flows.times)) == rate_changes(schedule) == changes


@pytest.mark.parametrize(("share", "is_charged"), [(0.002, True), (0, False)])
def test_the_search_pays_for_forced_changes_only_if_steadiness_may_cost_anything(share, is_charged):
    with patch.object(ForcedChanges, "count", autospec=True, side_effect=ForcedChanges.count) as count:
        assert hybrid.solve(side_draw(12), work_limit=6, steady_share=share, explain=False).schedule is not None
    assert count.called == is_charged
