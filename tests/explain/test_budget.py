"""What the explanation takes from the time limit. The clock and the estimates of time are staged."""

import time

import pytest

from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.explain import closing, diagnosis, elastic, margins
from hybrid.options import Options
from hybrid.search.incumbent import Incumbent
from tests.explain.test_not_found import never
from tests.explain.test_replan import CASE, plan


@pytest.mark.parametrize(("limit", "most_kept"), [(5, 0.3), (60, 3), (600, 3)])
def test_a_search_with_no_schedule_keeps_nearly_all_of_the_time(monkeypatch, limit, most_kept):
    now = 0.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    searching = closing.leaving_time(Budget(limit), Options(time_limit=limit), Incumbent(Plant(CASE), 0.0, None))
    now = limit - most_kept
    assert not searching.spent
    now = limit - 0.1
    assert searching.spent


def test_an_lp_that_cannot_be_built_in_the_time_left_is_not_begun(monkeypatch):
    problem, budget = Problem(Plant(CASE)), Budget(time.monotonic() + 3600)
    monkeypatch.setattr(elastic, "_SECONDS_PER_CELL", 3600.0)
    monkeypatch.setattr(margins, "linearised", never)
    monkeypatch.setattr(diagnosis, "relaxed", never)
    assert diagnosis.infeasible_relaxation(problem, budget) is None
    assert "Marginal values were not worked out" in margins.explain_schedule(problem, plan(), budget).lines()[-1]


def test_a_replay_that_would_overrun_is_not_begun(monkeypatch):
    monkeypatch.setattr(margins, "_SECONDS_PER_TRANSFER", 3600.0)
    monkeypatch.setattr(margins, "replay", never)
    explanation = margins.explain_schedule(Problem(Plant(CASE)), plan(), Budget(time.monotonic() + 3600))
    assert explanation.skipped and "No time was left" in explanation.lines()[0]


def test_a_small_schedule_is_replayed_even_with_no_time_left():
    explanation = margins.explain_schedule(Problem(Plant(CASE)), plan(), Budget(deadline=0.0))
    assert not explanation.skipped and not explanation.priced
