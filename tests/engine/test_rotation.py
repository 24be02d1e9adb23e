from unittest.mock import patch

import numpy as np
import pytest

import hybrid
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.search.construction.rotation.genetic import evolved
from hybrid.search.construction.rotation.layout import feed_of, rotation_of
from hybrid.search.construction.rotation.lineup import evolved_lineups, lined_up
from hybrid.search.construction.rotation.scoring import Gene, play
from hybrid.search.evaluator import Evaluator
from hybrid.search.largest_section import alone
from tests.engine.rotating_plant import rotating_plant


def set_up(case):
    return Evaluator.set_up(Problem(Plant(case), 0.25), Budget())


def rotation(evaluator):
    return rotation_of(evaluator, feed_of(evaluator), Budget())


@pytest.mark.parametrize(
    "lines",
    [{"stream -> flare": {}}, {"A -> flare": {"max_rate": 5}}, {"A -> pipeline": {"max_rate": 60, "running": True}}],
    ids=["the feed can go elsewhere", "a second outlet", "a running line"],
)
def test_a_section_that_the_rough_model_does_not_fit_is_not_bred(lines):
    assert feed_of(set_up(rotating_plant(**lines))) is None


@pytest.mark.parametrize(
    "lines", [{}, {"stream -> A": {"closed": ["2025-03-10 00:00 to 2025-03-10 06:00"]}}], ids=["plain", "a closed line"]
)
def test_the_best_plans_score_what_the_lp_then_makes_of_them(lines):
    evaluator, rng = set_up(rotating_plant(**lines)), np.random.default_rng(0)
    layout = rotation(evaluator)
    plans = evolved(layout, Budget(), rng)[:3]
    assert len(plans) == 3
    for plan, score in zip(plans, play(layout, plans, 72.0).score, strict=True):
        candidate = alone(
            evaluator, lined_up(layout, plan, evaluator.plan.flows, evaluator.sections[0].section.lines), Budget(), rng
        )
        assert candidate.feasible
        assert candidate.objective == pytest.approx(score, rel=0.005)


def test_a_batch_that_must_take_a_poor_stream_is_evolved_with_a_booster():
    """In recap-2, heavy naphtha has nowhere to go but the gasoline for the first 41 hours."""
    evaluator, rng = set_up(hybrid.read_case("recap-2")), np.random.default_rng(0)
    [lineup] = evolved_lineups(evaluator, feed_of(evaluator), 1, Budget(), rng)
    assert lineup.on[evaluator.boosters][:, lineup.times[:-1] < 41].any()
    assert alone(evaluator, lineup, Budget(), rng).feasible


@pytest.mark.filterwarnings("error")
def test_a_tank_that_can_never_ship_spoils_no_score():
    layout = rotation(set_up(rotating_plant(**{"B -> pipeline": {"max_rate": 60, "closed": ["00:00-24:00"]}})))
    plans = evolved(layout, Budget(), np.random.default_rng(0))
    played = play(layout, plans, 72.0)
    assert np.isfinite(played.score).all()
    assert not played.sent[plans[:, :, Gene.TANK] == layout.tanks.index("B")].any()


def test_a_search_too_short_to_finish_evolving_does_not_begin_it():
    with patch("hybrid.search.largest_section.evolved_lineups") as evolving:
        assert hybrid.solve(rotating_plant(), work_limit=6, explain=False).schedule is not None
    evolving.assert_not_called()


def test_the_genetic_algorithm_gives_nothing_once_it_is_called_off():
    evaluator = set_up(rotating_plant())
    assert len(evolved(rotation(evaluator), Budget(cancelled=lambda: True), np.random.default_rng(0))) == 0


def test_a_solve_that_evolves_a_lineup_is_repeatable(monkeypatch):
    monkeypatch.setattr("hybrid.search.largest_section._SECONDS_PER_TANKFUL", 1.0)
    monkeypatch.setattr("hybrid.search.largest_section._LATEST", 1.0)
    first, second = (hybrid.solve(rotating_plant(), work_limit=16, workers=n, explain=False) for n in (1, 3))
    assert first.stages["largest section"].tries == 1
    assert hybrid.check(rotating_plant(), first.schedule).valid
    assert second.schedule == first.schedule
