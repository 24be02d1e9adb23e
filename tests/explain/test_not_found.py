"""The end of a solve, after a search that is staged to have failed on a case that can be met."""

import json
import time

import pytest

import hybrid
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.explain import closing
from hybrid.options import Options
from hybrid.search.incumbent import Incumbent
from tests.explain.plants import depot
from tests.explain.test_replan import CASE, ROWS, plan

OVERDRAWN = plan([("feed", "A", 0, 12, 120), ("B", "trucks", 2, 6, 110), ROWS[2], ("A", "trucks", 13, 20, 100)])


def never(*_):
    raise AssertionError("this must not be started")


@pytest.fixture
def concluded(monkeypatch):
    def concluded(attempt, case=CASE, **settings):
        monkeypatch.setattr(closing, "_schedule_of", lambda *_: attempt)
        monkeypatch.setattr("hybrid.explain.remedies.hybrid_method", never)
        problem = Problem(Plant(case))
        record = Incumbent(problem.plant, time.monotonic(), None)
        budget = Budget(repeatable=True)
        return *closing.conclude(problem, Options(**settings), None, record, None, budget), record

    return concluded


def test_with_no_proof_the_nearest_attempt_is_shown_and_the_plant_is_not_blamed(concluded):
    explanation, best_effort, record = concluded(OVERDRAWN)
    assert (explanation.outcome, explanation.nearest, best_effort) == ("not-found", OVERDRAWN, None)
    assert not (explanation.remedies or explanation.obstacles or record.impossible)
    assert set(explanation.broken) == set(hybrid.check(CASE, OVERDRAWN).broken)
    assert [fault.rule for fault in explanation.broken[:2]] == ["R8", "R10"]
    first, *shown, last = explanation.lines()
    assert "nothing is proven" in first and str(explanation.broken[0]) in shown[1] and "--time-limit" in last
    assert json.loads(json.dumps(explanation.to_data())) == explanation.to_data()


def test_the_best_effort_is_the_nearest_attempt(concluded):
    assert concluded(OVERDRAWN, best_effort=True, explain=False)[:2] == (None, OVERDRAWN)


def test_a_search_that_made_no_attempt_says_so(concluded):
    explanation, _, _ = concluded(None)
    assert explanation.nearest is None and "before it had an attempt" in explanation.lines()[1]


def test_an_attempt_that_passes_the_replay_is_the_schedule(concluded):
    explanation, _, record = concluded(plan())
    assert explanation.outcome == "valid" and record.schedule.transfers == plan().transfers


def test_a_proof_that_the_search_missed_is_still_found(concluded, monkeypatch):
    monkeypatch.setattr(closing.Confirmer, "confirm", lambda *_: None)
    explanation, _, record = concluded(None, depot(final_stock=500))
    assert record.impossible and [each.rule for each in explanation.obstacles] == ["R13"]
