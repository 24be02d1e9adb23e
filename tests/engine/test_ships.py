"""R15 to R18 and premiums in the engine, on cases whose answers can be worked out on paper."""

import re
from datetime import timedelta

import numpy as np
import pytest
from attrs import evolve

import hybrid
from cases.plant import Plant
from cases.readers.bundled import bundled_cases
from cases.readers.measures import in_measures
from cases.solving.areas import areas
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from cp_stage.berth_plan import SafetyMargins, plan_berths
from lp_stage.plan.pooled import make_plan
from tests.thesis.test_export import by_highs

SMALL = "one-berth", "two-ships", "waiting-cargo", "giveaway"


def best_of(name):
    return float(re.match(r"# Best profit (\d+)\.", bundled_cases()[name].read_text("utf-8"))[1])


def solved(case, **settings):
    return hybrid.solve(case, **{"work_limit": 10, "explain": False} | settings)


@pytest.mark.parametrize("name", SMALL)
def test_a_small_case_reaches_the_best_profit_in_its_header(name):
    result = solved(case := hybrid.read_case(name))
    assert result.profit == pytest.approx(best_of(name), rel=1e-4)
    assert result.bound >= best_of(name) - 0.01
    assert hybrid.check(case, result.schedule).broken == ()


@pytest.mark.parametrize("name", SMALL)
def test_the_exported_milp_has_the_same_optimum(name, tmp_path):
    hybrid.export(hybrid.read_case(name), tmp_path / "case.lp", events=11)
    assert by_highs(tmp_path / "case.lp") == pytest.approx(best_of(name), rel=1e-3)


def test_a_method_of_the_thesis_orders_the_ships_too():
    assert solved(hybrid.read_case("two-ships"), method="monolithic", work_limit=1).profit == pytest.approx(43000)


def test_the_berth_plan_takes_the_dearer_ship_first_and_leaves_the_changeover():
    problem = Problem(Plant(hybrid.read_case("one-berth")))
    safety = SafetyMargins(spare_time=0.0, spare_stock=0.0, for_profit=True)
    berths, _ = plan_berths(problem, make_plan(problem, Budget()).flows, safety, Budget())
    placed = {ship.node: (berths[ship.line].start, berths[ship.line].end) for ship in problem.ships}
    assert placed == {"jet-ships": (0, 5), "gasoline-ships": (7, 17)}


@pytest.mark.parametrize(("volume", "rate"), [("bbl", "day"), ("kbbl", "hour")])
def test_the_same_plant_in_barrels_earns_the_same(volume, rate):
    case = in_measures(hybrid.read_case("waiting-cargo"), hybrid.Measures(volume=volume, rate=rate))
    result = solved(case, explain=True)
    assert result.profit == pytest.approx(best_of("waiting-cargo"), rel=1e-6)
    assert result.schedule.case == case
    assert "m³" not in "".join(result.explanation.lines())


@pytest.mark.parametrize(("name", "hour"), [("waiting-cargo", 12), ("one-berth", 6), ("one-berth", 9)])
def test_a_case_rolled_at_the_berth_is_finished_as_it_began(name, hour):
    case = hybrid.read_case(name)
    plan = solved(case).schedule
    rolled = hybrid.roll(case, plan, case.start + timedelta(hours=hour))
    ends = [
        {
            call.node: origin.start + timedelta(minutes=round(60 * call.end))
            for call in hybrid.check(origin, s).ships
            if call.end
        }
        for origin, s in ((case, plan), (rolled, solved(rolled).schedule))
    ]
    assert ends[1] and ends[1].items() <= ends[0].items()


def test_a_cargo_that_may_wait_is_planned_only_for_profit():
    case = hybrid.read_case("waiting-cargo")
    [cargo] = case.sources["jetty"].cargoes
    jetty = evolve(case.sources["jetty"], cargoes=[evolve(cargo, volume=900, due=case.end + timedelta(days=1))])
    problem = Problem(Plant(evolve(case, sources={"jetty": jetty})))
    flows = make_plan(problem, Budget()).flows
    plans = [
        plan_berths(problem, flows, SafetyMargins(spare_time=0, spare_stock=0, for_profit=p), Budget())[0]
        for p in (False, True)
    ]
    assert [berthing.volume for plan in plans for berthing in plan.values()] == pytest.approx([0, 900])


def test_a_pin_on_a_hose_decides_which_ship_goes_first():
    pin = hybrid.Pin(line="G -> gasoline-ships", during="2025-03-10 00:00 to 2025-03-10 01:00")
    assert solved(evolve(hybrid.read_case("one-berth"), pins=[pin]), work_limit=20).profit == pytest.approx(
        100000 - 9 * 300 - 500
    )


def test_a_premium_on_a_tank_that_nothing_reaches_changes_nothing():
    case = hybrid.read_case("giveaway")
    case = evolve(
        case, tanks={"T": hybrid.Tank(capacity=9)}, lines={**case.lines, "T -> rack": hybrid.Line(max_rate=9)}
    )
    assert solved(case).profit == pytest.approx(best_of("giveaway"))


def test_a_berth_or_a_quota_keeps_two_depots_in_one_area():
    case = hybrid.read_case("one-berth")
    apart = evolve(case, equipment={})
    rationed = evolve(apart, quotas=[hybrid.Quota(lines=["G", "J"], max=9000)])
    assert [len(areas(Problem(Plant(each)))) for each in (case, apart, rationed)] == [1, 2, 1]


def jetty(room=0, **keys):
    """A cargo of 300 m³ at 10, and a lighter that pays 25 for as much."""
    cargo = hybrid.Cargo(name="in", arrives="2025-03-10 00:00", volume=300)
    lighter = hybrid.Order(name="out", during="2025-03-10", max=300, unbroken=True)
    stated = {
        "sources": {"jetty": hybrid.Source(max_rate=150, price=10, cargoes=[cargo])},
        "tanks": {"T": hybrid.Tank(capacity=room)},
        "outlets": {"lighter": hybrid.Outlet(price=25, orders=[lighter])},
        "lines": {"jetty -> T": hybrid.Line(), "jetty -> lighter": hybrid.Line()},
        "equipment": {"berth": hybrid.Equipment(users=["jetty"], changeover=3, changeover_cost=900)},
    }
    return hybrid.Case(start="2025-03-10 00:00", end="2025-03-10 03:00", **stated | keys)


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("room", [50, 500])
def test_a_cargo_that_is_piped_straight_to_a_ship_is_one_user_of_the_berth(room, step):
    result = solved(jetty(room, step=step))
    assert (result.profit, result.bound) == pytest.approx((4500, 4500))


@pytest.mark.parametrize("most", [0, 1e-20])
def test_a_late_ship_that_takes_nothing_leaves_the_bound_whole(most):
    full = hybrid.Order(name="full", during="2025-03-10", max=most, due="2025-03-09 20:00", demurrage=70)
    lighter = jetty().outlets["lighter"]
    result = solved(jetty(step=1, outlets={"lighter": evolve(lighter, orders=[full, *lighter.orders])}))
    assert (result.profit, result.bound) == pytest.approx((4500, 4500))


def test_a_hose_stops_once_the_last_cargo_has_gone():
    hose = hybrid.Line(since="2025-03-09 20:00", switch_cost=40)
    case = jetty(step=1, sources={"jetty": hybrid.Source(max_rate=150, cargoes=[])}, lines={"jetty -> T": hose})
    result = solved(case)
    assert (result.status, result.profit) == (hybrid.Status.OPTIMAL, -40)


def test_a_final_stock_that_no_tank_can_hold_is_proven_impossible():
    case = hybrid.Case(start="2025-03-10", end="2025-03-11", products={"p": hybrid.Product(final_stock=5)})
    with np.errstate(all="raise"):
        assert solved(case, best_effort=True).status is hybrid.Status.INFEASIBLE


def test_a_unit_that_only_feeds_itself_sets_no_scale():
    case = jetty(
        sources={},
        units={"U": hybrid.Unit(outputs={"cut": hybrid.Output(yield_=0.5)})},
        lines={"U.cut -> U": hybrid.Line(max_rate=20), "U.cut -> lighter": hybrid.Line()},
        equipment={},
        quotas=[hybrid.Quota(lines="lighter", min=1e4)],
    )
    assert Problem(Plant(case)).typical_volume > 1e-10
    assert solved(case).status is hybrid.Status.INFEASIBLE


def test_a_late_ship_is_explained():
    [cargo] = solved(hybrid.read_case("waiting-cargo"), explain=True).explanation.late_ships
    assert cargo.message == "first at jetty ends 4 h late, for 5,600 $: the cargo does not fit until 10 March 10:00."
    [ship] = solved(hybrid.read_case("one-berth"), explain=True).explanation.late_ships
    assert (ship.node, ship.cause) == ("gasoline-ships", "berth")


def test_a_cargo_that_can_never_fit_is_proven_so_with_a_remedy():
    case = hybrid.read_case("waiting-cargo")
    case = evolve(case, lines={**case.lines, "T -> pipeline": hybrid.Line(max_rate=10)})
    result = solved(case, explain=True)
    [obstacle] = result.explanation.obstacles
    assert result.status is hybrid.Status.INFEASIBLE
    assert (obstacle.name, obstacle.amount) == ("cargoes", pytest.approx(3000 - 1000 - 240))
    assert "does not fit, as tank T is full" in obstacle.message
    assert result.explanation.remedies[0].changes[0].key == ("sources", "jetty", "cargoes", 0, "volume")


def test_a_quota_out_of_reach_is_named():
    case = evolve(hybrid.read_case("giveaway"), quotas=[hybrid.Quota(lines="reformate", min=1200)])
    [obstacle] = solved(case, explain=True).explanation.obstacles
    assert (obstacle.name, obstacle.amount) == ("quotas", pytest.approx(200))


def test_a_ships_lineup_goes_through_pyomo_and_back():
    from pyomo.environ import SolverFactory

    case = hybrid.read_case("one-berth")
    model = hybrid.lp_model(case, solved(case).schedule)
    assert model.profit() == pytest.approx(best_of("one-berth"))
    SolverFactory("appsi_highs").solve(model, options={"threads": 1})
    assert hybrid.lp_schedule(model).profit == pytest.approx(best_of("one-berth"))
