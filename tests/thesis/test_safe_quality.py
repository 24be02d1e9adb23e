"""The MILP's own solutions, with no help from the LP stage, must pass the replay."""

import random

import pytest

import hybrid
from cases.solving.budget import Budget
from hybrid.search.transfers import to_transfers
from hybrid.thesis.whole_model import whole_model
from lp_stage.solver import highs
from tests.thesis.samples import LEFTOVER, case_of, problem_of


def solved(case, **settings):
    """The MILP's optimum, and the replay's verdict on its solution."""
    problem = problem_of(case)
    model = whole_model(problem, **settings)
    solution = highs.solve(model.program, Budget(effort=1, repeatable=True))
    return solution.objective, hybrid.check(case, hybrid.Schedule(to_transfers(problem, model.flows(solution.values))))


def network(seed):
    """Tanks that feed each other, run while they receive, and lose stock where no spec applies."""
    rng = random.Random(seed)

    def quality(octane):
        return {"octane": octane, "gum": rng.uniform(1, 4.9 if octane >= 80 else 8)}

    senders = {"good": ["header", "A"], "poor": ["header", "A", "B"], "header": ["A", "B", "pipe", "slop"]}
    senders |= {"A": ["header", "B", "pipe", "slop"], "B": ["A", "pipe", "slop"]}
    needed = {("good", "header"), ("poor", "A"), ("header", "B"), ("A", "pipe"), ("B", "pipe")}
    pairs = [(port, to) for port, ends in senders.items() for to in ends if (port, to) in needed or rng.random() < 0.5]
    return case_of(
        step=3,
        products={"fuel": {"spec": {"octane": {"min": 80}, "gum": {"max": 5}}}},
        sources={
            "good": {"max_rate": 20, "price": 9, "quality": quality(92), "split": True},
            "poor": {"max_rate": 20, "price": 1, "quality": quality(70), "split": True},
        },
        mixers={"header": {"split": rng.random() < 0.5}},
        tanks={
            name: {"capacity": 100, "volume": 40, "quality": quality(rng.uniform(81, 95)), "split": rng.random() < 0.5}
            | ({"product": "fuel"} if rng.random() < 0.5 else {})
            for name in "AB"
        },
        outlets={"pipe": {"product": "fuel", "price": 10, "merge": True}, "slop": {"price": 0.5}},
        lines={
            f"{port} -> {to}": {"max_rate": 25} | ({"running": True} if port in "AB" and rng.random() < 0.5 else {})
            for port, to in pairs
        },
    )


@pytest.mark.parametrize("seed", range(4))
def test_safe_rows_ship_nothing_off_spec_on_any_network(seed):
    profit, verdict = solved(network(seed))
    assert verdict.broken == ()
    assert verdict.profit == pytest.approx(profit)
    assert profit >= 800, "the opening stock at least is sold"


def test_a_split_mixer_sends_one_blend_on_all_its_lines():
    case = case_of(
        step=12,
        products={"fuel": {"spec": {"octane": {"min": 80}}}},
        sources={"good": {"rate": 1, "quality": {"octane": 90}}, "poor": {"max_rate": 9, "quality": {"octane": 70}}},
        mixers={"header": {"split": True}},
        outlets={"pipe": {"product": "fuel", "price": 10}, "slop": {"price": 1}},
        lines={"good -> header": {}, "poor -> header": {}, "header -> pipe": {}, "header -> slop": {}},
    )
    profit, verdict = solved(case)
    assert (profit, verdict.valid) == (pytest.approx(240), True)


def test_the_relaxation_claims_more_and_ships_off_spec():
    safe, verdict = solved(LEFTOVER)
    assert verdict.valid
    relaxed, verdict = solved(LEFTOVER, relaxed_quality=True)
    assert safe < 9000 / 7 < relaxed
    assert {broken.rule for broken in verdict.broken} & {"R12", "R13"}


def test_safe_rows_allow_for_octane_that_blends_below_its_mean():
    case = case_of(
        step=12,
        rt70={"a": [0.03224, 0.00101, 0], "b": [0.0445, 0.00081, -0.00645]},
        products={"fuel": {"spec": {"ron": {"min": 90}}}},
        sources={
            "good": {"rate": 1, "quality": {"ron": 100, "mon": 100, "olefins": 0, "aromatics": 0}},
            "poor": {"max_rate": 9, "quality": {"ron": 80, "mon": 70, "olefins": 0, "aromatics": 0}},
        },
        mixers={"header": {}},
        outlets={"pipe": {"product": "fuel", "price": 1}},
        lines={"good -> header": {}, "poor -> header": {}, "header -> pipe": {}},
    )
    profit, verdict = solved(case)
    assert verdict.valid
    assert 17 < profit < 24, "blending by volume would sell 24 m³"
