import pytest
from attrs import evolve

import hybrid
from cases.model import Step
from cases.readers import case_from_data
from hybrid.explain.keys import value_at, with_value
from tests.explain.plants import DAY, blender, depot
from tests.properties.examples import known

OCTANE = "products", "fuel", "spec", "octane", "min"


def solved(case):
    return hybrid.solve(case, work_limit=8)


@pytest.mark.parametrize(
    ("case", "key", "step"),
    [
        (blender(76), OCTANE, -0.001),
        (blender(76, {"basis": "mass"}), OCTANE, -0.001),
        (blender(76, {"exponent": 1.25}), OCTANE, -0.001),
        (blender(76), ("sources", "base", "rate"), 0.01),
        (
            hybrid.read_case("cases/bundled/small/vapour-pressure.yaml"),
            ("products", "gasoline", "spec", "rvp", "max"),
            0.01,
        ),
        (depot(order={"max": 200}), ("outlets", "trucks", "orders", 0, "max"), 1),
        (depot(final_stock=100), ("products", "fuel", "final_stock"), -1),
    ],
)
def test_a_marginal_value_matches_a_finite_difference(case, key, step):
    result = solved(case)
    eased = solved(with_value(case, key, value_at(case, key) + step))
    values = {each.key: each.value for each in result.explanation.marginal_values}
    assert values[key] == pytest.approx((eased.profit - result.profit) / abs(step), rel=2e-3)
    assert any("for this lineup" in line for line in result.explanation.lines())


def eased(case, limit, change):
    old = value_at(case, limit.key)
    change *= -1 if limit.key[-1] in ("min", "final_stock") else 1
    if isinstance(old, tuple):
        return with_value(case, limit.key, [evolve(step, value=step.value + change * bool(step.value)) for step in old])
    return with_value(case, limit.key, old + change)


def assert_values_agree_with_solving_again(case):
    result = solved(case)
    assert result.explanation.priced
    for limit in result.explanation.marginal_values:
        change = limit.step / 100
        again = hybrid.solve(eased(case, limit, change), work_limit=8, explain=False)
        assert limit.value == pytest.approx((again.profit - result.profit) / change, rel=5e-3), limit.key
    return {limit.key[-1]: limit for limit in result.explanation.marginal_values}


@pytest.mark.parametrize("seed", range(12))
def test_every_marginal_value_of_a_generated_plant_agrees_with_solving_again(seed):
    assert_values_agree_with_solving_again(known(seed, tiny=True).case)


@pytest.mark.parametrize("softness", [{}, {"shortfall_cost": 1e6}])
@pytest.mark.parametrize(("volume", "worth"), [(200, 30), (340, None)])
def test_an_order_of_one_exact_volume_shows_no_penalty(softness, volume, worth):
    values = assert_values_agree_with_solving_again(depot(order={"min": volume, "max": volume, **softness}))
    assert (values["max"].value if "max" in values else None) == pytest.approx(worth)


def test_two_limits_that_bind_together_are_each_worth_nothing():
    case = with_value(depot(order={"max": 120}, trucks={"max_rate": 5}), ("tanks", "T", "volume"), 500)
    assert assert_values_agree_with_solving_again(case).keys() == {"rate"}


def test_a_limit_by_mass_counts_each_hour_at_its_own_density():
    densities = [Step("2025-03-10 00:00", 0.6), Step("2025-03-10 12:00", 1.0)]
    case = with_value(blender(74, {"basis": "mass"}), ("sources", "base", "quality", "density"), densities)
    prices = [Step("2025-03-10 00:00", 55), Step("2025-03-10 12:00", 300)]
    assert "min" in assert_values_agree_with_solving_again(with_value(case, ("sources", "booster", "price"), prices))


def test_a_case_with_a_step_has_marginal_values():
    case = case_from_data(
        DAY
        | {
            "step": 2,
            "products": {"fuel": {"settle": 3}},
            "sources": {"feed": {"max_rate": 60, "price": 4}},
            "tanks": {"T": {"product": "fuel", "capacity": 400, "switch_cost": 20}},
            "outlets": {"ship": {"product": "fuel", "price": 11, "orders": [{"during": "2025-03-10", "max": 310}]}},
            "lines": {"feed -> T": {}, "T -> ship": {"max_rate": 70}},
        }
    )
    assert assert_values_agree_with_solving_again(case)["max"].value == pytest.approx(7)


@pytest.mark.parametrize(("factor", "step"), [(1, "1 point"), (1e-5, "0.00001"), (1e3, "1,000")])
def test_a_spec_is_quoted_for_a_step_that_suits_its_limit(factor, step):
    case = blender(76 * factor)
    for source, octane in ("base", 70), ("booster", 100):
        case = with_value(case, ("sources", source, "quality", "octane"), octane * factor)
    assert f"  {step} lower on the octane min of fuel is worth 500 $." in solved(case).explanation.lines()


def test_tankage_is_worth_what_the_stock_that_it_would_hold_gains():
    case = depot(capacity=200, trucks={"price": 5})
    result, larger = solved(case), solved(with_value(case, ("tanks", "T", "capacity"), 201))
    values = {each.kind: each.value for each in result.explanation.marginal_values}
    assert values["tankage"] == pytest.approx(20 - 5) == larger.profit - result.profit


@pytest.mark.parametrize(
    ("case", "short", "cause"),
    [
        (depot(order={"max": 500}), 160, "stock"),
        (depot(order={"max": 500}, final_stock=100), 260, "final_stock"),
        (depot(order={"max": 500}, trucks={"open": ["20:00-21:00"]}), 400, "rate"),
        (depot(order={"max": 500}, trucks={"open": ["Sat 08:00-17:00"]}), 500, "closed"),
        (depot(order={"max": 500}, trucks={"price": 5}), 500, "price"),
        (with_value(depot(order={"max": 500}), ("lines", "T -> trucks", "running"), False), 500, "release"),
    ],
)
def test_why_an_order_is_short(case, short, cause):
    (order,) = solved(case).explanation.short_orders
    assert (order.short, order.cause) == (pytest.approx(short), cause)


def test_a_full_order_is_not_short_and_explain_can_be_turned_off():
    assert solved(depot(order={"max": 200})).explanation.short_orders == ()
    assert solved(depot(order={"max": 1e9})).explanation.short_orders == ()
    assert hybrid.solve(depot(), work_limit=4, explain=False).explanation is None
