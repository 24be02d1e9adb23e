"""Explanations of blend shops and refineries, in the case's own terms."""

import pytest

import hybrid
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from hybrid.explain.keys import value_at
from hybrid.explain.margins import explain_schedule
from tests.engine.refineries import blend_shop, column, crude_unit, depot, during, steps, swing_tank
from tests.explain.test_failures import changes, explained, facts

OCTANE = "products", "fuel", "spec", "octane", "min"
FULL = {"min": 1000}
SCARCE = {"max_rate": 60}


def text_of(explanation):
    text = "\n".join(explanation.lines())
    assert "[" not in text
    return text


def explanation_of(case, *transfers, is_best=False):
    schedule = hybrid.Schedule([hybrid.Transfer(*each[:5], **dict(*each[5:])) for each in transfers])
    assert hybrid.check(case, schedule).broken == ()
    return explain_schedule(Problem(Plant(case)), schedule, Budget(repeatable=True), is_best)


def blended(rich, start=0, end=10):
    volume = 100 * (end - start)
    ends = ("lean", "blender", 1 - rich), ("rich", "blender", rich), ("blender", "rack", 1)
    return [(port, to, start, end, share * volume) for port, to, share in ends]


SWUNG = ("T", "trucks", 0, 2, 200), ("kerosene", "T", 5, 7, 200), ("T", "airport", 8, 10, 200)
IN_TURN = (
    ("feed", "U", 0, 2, 20, {"mode": "light"}),
    ("U.top", "drums", 0, 2, 20),
    ("feed", "U", 3, 10, 35, {"mode": "heavy"}),
    ("U.bottom", "barge", 3, 10, 35),
)


@pytest.mark.parametrize(
    ("case", "transfers", "key", "value"),
    [
        # A point of octane is 5% more of what costs 30 more.
        (blend_shop(octane=88, blender={"margins": {"octane": 2}}), blended(0.5), OCTANE, 1500),
        (
            blend_shop(octane=88, blender={"margins": {"octane": 2}}),
            blended(0.5),
            ("mixers", "blender", "margins", "octane"),
            1500,
        ),
        (
            blend_shop(octane=steps((0, 90), (4, 85))),
            [*blended(0.5, 0, 4), *blended(0.25, 4, 10)],
            (*OCTANE, 1, "value"),
            900,
        ),
        # At 5/9 by mass, the share of rich grows by 4/81 for each point.
        (blend_shop(measures={"volume": "tonne"}), blended(5 / 9), OCTANE, 30_000 * 4 / 81),
        (
            blend_shop(line={"shares": {"rich": {"min": 0.7}}}),
            blended(0.7),
            ("lines", "blender -> rack", "shares", "rich", "min"),
            30_000,
        ),
        (depot(tank={"safe": {"min": 400, "cost": 12}}), [("T", "ship", 0, 2, 200)], ("tanks", "T", "safe", "min"), 10),
        (depot(tank={"safe": {"min": 400, "cost": 4}}), [("T", "ship", 0, 5, 500)], ("tanks", "T", "safe", "min"), 4),
        (
            depot(line={"min_volume": 300, "cost": 13}, order={"min": 100}),
            [("T", "ship", 0, 3, 300)],
            ("lines", "T -> ship", "min_volume"),
            3,
        ),
        (swing_tank(), SWUNG, ("tanks", "T", "capacity"), 20),
        (column(heavy={"max_rate": 5}), IN_TURN, ("units", "U", "modes", "heavy", "max_rate"), 70),
    ],
)
def test_a_marginal_value_is_that_on_paper(case, transfers, key, value):
    explanation = explanation_of(case, *transfers)
    assert {each.key: each.value for each in explanation.marginal_values}[key] == pytest.approx(value, rel=1e-3)
    assert all(value_at(case, each.key) is not None for each in explanation.marginal_values)
    assert "is worth" in text_of(explanation)


def test_a_margin_that_is_to_blame_is_given_up_before_the_spec():
    explanation = explained(blend_shop(octane=99, blender={"margins": {"octane": 2}}, order=FULL))
    assert ("R19", "fuel", 1) in facts([*explanation.obstacles, *explanation.alternatives])
    assert "with a margin of 2 at blender" in text_of(explanation)
    assert {("mixers", "blender", "margins", "octane"): 1} in changes(explanation)


@pytest.mark.parametrize(
    ("holder", "owner"), [("blender", ("mixers", "blender")), ("line", ("lines", "blender -> rack"))]
)
def test_a_share_that_is_to_blame(holder, owner):
    explanation = explained(blend_shop(rich=SCARCE, order=FULL, **{holder: {"shares": {"rich": {"min": 0.7}}}}))
    assert "cannot keep rich to its min share of 70%" in text_of(explanation)
    assert {(*owner, "shares", "rich", "min"): pytest.approx(0.1, rel=0.02)} in changes(explanation)


def test_only_the_step_that_is_to_blame_is_eased():
    explanation = explained(blend_shop(octane=steps((0, 90), (4, 95)), rich=SCARCE, order=FULL))
    assert "octane min of 95 from 10 March 04:00 to 10:00" in text_of(explanation)
    assert {(*OCTANE, 1, "value"): pytest.approx(3, rel=0.01)} in changes(explanation)


def test_a_least_volume_that_is_to_blame():
    explanation = explained(depot(line={"min_volume": 300}, order={"min": 100, "max": 200}))
    assert facts(explanation.obstacles) == [("R3", "T -> ship", 100)]
    assert {("lines", "T -> ship", "min_volume"): 100} in changes(explanation)


def test_assays_that_are_to_blame():
    assert "By the assays of CDU, its crudes yield 20 to 40% of diesel" in text_of(
        explained(crude_unit(order={"min": 450}))
    )
    assert "give diesel with sulfur at 1 to 4" in text_of(explained(crude_unit(order={"min": 100}, sulfur=0.8)))


def test_a_starved_mode_is_named_as_the_case_names_it():
    unit = {"optional": False, "changeover": 0, "mode": "heavy"}
    explanation = explained(column(unit=unit, light={"min_rate": 9}, heavy={"min_rate": 8}, feed={"max_rate": 6}))
    assert "U in mode heavy is starved" in text_of(explanation)
    assert {("units", "U", "modes", "heavy", "min_rate"): 2} in changes(explanation)


@pytest.mark.parametrize(
    ("case", "transfers", "cause"),
    [
        (swing_tank(jet={"max": 100}), SWUNG[:1], "service"),
        (depot(line={"min_volume": 300}, order={"max": 200}), (), "min_volume"),
    ],
)
def test_why_an_order_is_short(case, transfers, cause):
    assert [order.cause for order in explanation_of(case, *transfers).short_orders] == [cause]


def test_only_a_proof_says_that_shipping_more_would_not_pay():
    case = depot(order={"during": during(0, 8), "max": 400}, tank={"safe": {"min": 400, "cost": 12}})
    assert "the search did not find a way" in text_of(explanation_of(case))
    assert "it is proven that no schedule earns more" in text_of(hybrid.solve(case, work_limit=4).explanation)
