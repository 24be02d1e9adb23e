from random import Random

import pytest
from attrs import evolve

import hybrid
from cases.errors import CaseError
from cases.model import Case, Equipment, Line, Order, Outlet, Pin, Quota, Source, Tank
from cases.plant import Plant
from cases.readers import case_from_data
from cases.readers.measures import in_measures
from cases.writers import case_to_data
from hybrid.schedule.compare import compare
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from hybrid.schedule.rebase import rebase
from hybrid.schedule.replay import replay
from hybrid.schedule.roll import roll
from tests.properties.rolling import Roll, hour_within
from tests.properties.wandering import wander
from tests.schedule.plants import CASE, PARTS, ROWS, START, changed, clock, judged, schedule_of
from tests.schedule.test_mixing import RT70

PLAN = schedule_of(ROWS)


def tail(schedule, case):
    return replay(Plant(case), rebase(schedule, case))


def test_the_next_case_starts_in_the_replayed_state():
    case = roll(CASE, PLAN, "2025-03-10 03:00")
    assert (case.start, case.end) == (clock(3), CASE.end)
    assert (case.tanks["A"].volume, case.tanks["B"].volume) == (47, 60)
    assert case.tanks["A"].quality == pytest.approx({"octane": (20 * 80 + 27 * 84) / 47})
    assert (case.tanks["A"].last_receipt, case.tanks["B"].last_receipt) == (clock(3), None)
    assert (case.lines["B -> pipeline"].since, case.lines["A -> pipeline"].since) == (clock(1), None)
    assert case.outlets["pipeline"].orders == (Order(during="2025-03-10 03:00 to 2025-03-10 20:00", min=60, max=160),)
    assert case.pins == (Pin(line="B -> pipeline", during="2025-03-10 03:00 to 2025-03-10 04:00", volume=20),)


@pytest.mark.parametrize("hour", [0, 0.5, 1, 3, 4.9995, 5, 12, 13, 17.123456, 20, 23])
def test_the_tail_stays_valid_and_the_two_parts_earn_the_whole(hour):
    case = case_from_data(case_to_data(roll(CASE, PLAN, clock(hour))))
    rest = tail(PLAN, case)
    head = tail(PLAN, evolve(CASE, end=case.start)).profit if hour else 0
    assert rest.broken == ()
    assert head + rest.profit == pytest.approx(sum(PARTS.values()))


def test_the_settle_clock_keeps_running():
    case = roll(CASE, PLAN, clock(13))
    early = schedule_of({**ROWS, "A -> pipeline": [(14, 18, 100)]})
    assert [(fault.rule, fault.clock) for fault in tail(early, case).broken] == [("R10", clock(14))]


def test_a_short_run_from_the_start_stays_excused():
    case = evolve(CASE, pins=())
    plan = schedule_of({**ROWS, "B -> pipeline": [(0, 1, 30)]}, case)
    assert tail(plan, roll(case, plan, clock(0.5))).broken == ()


def test_an_rt70_mixture_goes_on_blending_exactly():
    held = {"ron": 90, "mon": 80, "olefins": 30, "aromatics": 20}
    feed = {"ron": 80, "mon": 78, "olefins": 10, "aromatics": 40}
    case = Case(
        start=START,
        end=clock(10),
        rt70=RT70,
        sources={"feed": Source(max_rate=10, quality=feed)},
        tanks={"A": Tank(capacity=300, volume=100, quality=held)},
        outlets={"out": Outlet()},
        lines={"feed -> A": Line(), "A -> out": Line(max_rate=1)},
    )
    rows = {"feed -> A": [(0, 10, 100)]}
    plan = schedule_of(rows, case)
    rolled = case_from_data(case_to_data(roll(case, plan, clock(5))))
    whole = judged(rows, case).trace.state_at(10)["A"].quality
    assert tail(plan, rolled).trace.state_at(5)["A"].quality == pytest.approx(whole, abs=1e-7)


def test_measurements_override_the_state_and_the_end_can_move():
    readings = {"A": {"volume": 50, "octane": 81.5}, "B": {"last_receipt": clock(-9)}}
    case = roll(CASE, PLAN, clock(3), readings, end=clock(48))
    assert (case.tanks["A"].volume, case.tanks["A"].quality["octane"], case.tanks["B"].volume) == (50, 81.5, 60)
    assert (case.tanks["B"].last_receipt, case.end) == (clock(-9), clock(48))


def test_a_finished_case_rolls_into_the_next():
    case = roll(CASE, PLAN, CASE.end, end=clock(48))
    assert (case.tanks["B"].volume, case.lines["header -> B"].since) == (116, clock(12))
    assert case.outlets["pipeline"].orders == ()


@pytest.mark.parametrize(
    ("case", "to", "readings", "words"),
    [
        (CASE, "soon", None, "not a date and time"),
        (CASE, clock(25), None, "the case runs from"),
        (CASE, clock(24), None, "later end"),
        (evolve(CASE, step=1), clock(2.5), None, "Use 2025-03-10 02:00:00 or 2025-03-10 03:00:00"),
        (CASE, clock(3), {"AA": {"volume": 1}}, "AA is not a tank"),
        (CASE, clock(3), {"A": {"octan": 1}}, "Did you mean octane"),
        (CASE, clock(3), {"A": {"volume": 221}}, "capacity of 200"),
        (CASE, clock(3), {"A": {"octane": float("nan")}}, "not a finite number"),
        (CASE, clock(3), {"A": {"last_receipt": 4}}, "not a plant time"),
        (changed("tanks", "A", capacity=100), clock(12), None, "A would hold 128"),
    ],
)
def test_what_cannot_be_rolled_is_refused(case, to, readings, words):
    with pytest.raises(ScheduleError, match=words):
        roll(case, PLAN, to, readings)


def depot(**keys):
    """A's pump serves two ships and a rack, and B reaches the ships without it."""
    ships = [Order(name=name, during="2025-03-10", unbroken=True) for name in ("one", "two")]
    stated = {
        "tanks": {name: Tank(capacity=9000, volume=9000, split=True) for name in "AB"},
        "outlets": {"ships": Outlet(price=10, orders=ships), "rack": Outlet(price=50)},
        "lines": {name: Line(max_rate=100) for name in ("A -> ships", "B -> ships", "A -> rack", "B -> rack")},
        "equipment": {"pump": Equipment(users=["A", "B -> rack"], changeover=2, changeover_cost=700)},
    }
    return Case(start=START, end=clock(12), **stated | keys)


def moves(case, *rows):
    """Each row has a tank, a ship or the rack, and two hours."""
    transfers = [
        Transfer(tank, "rack" if to == "rack" else "ships", a, b, 100 * (b - a), order=None if to == "rack" else to)
        for tank, to, a, b in rows
    ]
    return Schedule(transfers, case=case)


def rules_broken(case, *rows):
    return [fault.rule for fault in hybrid.check(case, moves(case, *rows)).broken]


def test_a_changeover_goes_on_while_another_ship_loads_without_the_equipment():
    case = Roll(moves(depot(), ("A", "one", 0, 2), ("B", "two", 2, 8)), 3).case
    assert rules_broken(case, ("A", "rack", 0, 2)) == ["R17"]
    assert rules_broken(case, ("A", "two", 0, 2)) == ["R17"]
    assert hybrid.check(case, moves(case, ("B", "two", 0, 1), ("A", "two", 1, 2))).parts["changeovers"] == -700


def test_other_users_wait_for_a_transfer_that_outlasted_its_ship():
    case = Roll(moves(depot(), ("A", "one", 0, 2), ("A", "rack", 1, 5)), 6).case
    assert rules_broken(case, ("B", "rack", 0, 2)) == ["R17"]
    assert rules_broken(case, ("B", "rack", 1, 2)) == rules_broken(case, ("A", "two", 0, 2)) == []


BESIDE_SHIPS = {
    "outlasts": [("A", "one", 0, 2), ("A", "rack", 1, 5), ("A", "two", 5, 6), ("A", "rack", 9, 10)],
    "comes first": [("B", "rack", 0, 1), ("A", "rack", 3, 7), ("A", "one", 6, 8)],
    "comes too soon": [("A", "one", 0, 2), ("A", "rack", 2, 7), ("A", "two", 5, 8)],
    "bridges one ship": [("A", "one", 0, 2), ("B", "one", 2, 6), ("A", "rack", 3, 7), ("A", "one", 6, 8)],
}


@pytest.mark.parametrize("name", BESIDE_SHIPS)
@pytest.mark.parametrize("hour", [1.5, 2, 3, 4.5, 5, 6.5])
def test_a_transfer_that_goes_with_a_ship_rolls_at_any_hour(name, hour):
    rng, rolled = Random(hour), Roll(moves(depot(), *BESIDE_SHIPS[name]), hour)
    rolled.assert_the_rest_is_valid_and_adds_up()
    for start in (), rolled.rest.transfers:
        rolled.assert_joins(wander(rolled.case, start, rng, 10))
    Roll(rolled.rest, hour_within(rolled.case, rng)).assert_the_rest_is_valid_and_adds_up()


@pytest.mark.parametrize("name", ["next.yaml", "next.xlsx", "next"])
def test_the_state_beside_a_ship_is_written_and_read_back(name, tmp_path):
    quotas = [Quota(lines="rack", max_runs=2)]
    case = evolve(Roll(moves(depot(quotas=quotas), *BESIDE_SHIPS["comes too soon"]), 4).case, name="next")
    hybrid.write_case(case, tmp_path / name)
    assert hybrid.read_case(tmp_path / name) == case


def test_a_transfer_that_began_within_a_changeover_must_go_on_until_its_ship_comes():
    rolled = Roll(moves(depot(), *BESIDE_SHIPS["comes too soon"]), 4)
    assert rules_broken(rolled.case, ("A", "rack", 0, 1), ("A", "two", 4, 5)) == ["R17"]
    in_barrels = in_measures(rolled.case, hybrid.Measures(volume="bbl", rate="day"))
    assert hybrid.check(in_barrels, rolled.rest).broken == ()
    with pytest.raises(CaseError, match="uses no equipment of this name"):
        hybrid.check(evolve(rolled.case, equipment={}), rolled.rest)


@pytest.mark.parametrize("hour", [2, 4])
def test_a_run_under_way_counts_towards_its_quota_even_if_it_stops(hour):
    plan = moves(depot(equipment={}, quotas=[Quota(lines="rack", max_runs=1)]), ("A", "rack", 1, 4))
    case = Roll(plan, hour).case
    assert rules_broken(case, ("B", "rack", 0, 2)) == rules_broken(case, ("A", "rack", 1, 2)) == ["R18"]
    dearer = evolve(case, lines={**case.lines, "A -> rack": Line(max_rate=100, cost=20, since=clock(1))})
    assert hybrid.solve(dearer, work_limit=5, explain=False).profit == pytest.approx((12 - hour) * 100 * (30 + 10))


def test_a_run_that_begins_at_the_roll_needs_its_min_run():
    rack = Line(min_rate=100, max_rate=100, min_run=3, closed=["2025-03-10 06:00 to 2025-03-11 00:00"])
    case = Roll(moves(depot(lines={"A -> rack": rack}, equipment={}, step=1)), 4).case
    assert rules_broken(case, ("A", "rack", 0, 2)) == ["R3"]
    result = hybrid.solve(case, work_limit=5, explain=False)
    assert (result.status, result.profit) == (hybrid.Status.OPTIMAL, 0)


def test_no_line_stays_lined_up_for_a_ship_that_has_left():
    case = Roll(moves(depot(), ("B", "one", 0, 2)), 3).case
    idle = Schedule([Transfer("B", "ships", 0, 1, 0, order="one")])
    assert [fault.message for fault in hybrid.check(case, idle).broken] == ["the ship of order one has left"]


def test_a_stated_profit_does_not_pass_to_a_later_case():
    assert rebase(Schedule((), -300.0, CASE), evolve(CASE, start=clock(1))).profit is None


def test_compare_shows_what_changed():
    other = schedule_of({**ROWS, "A -> pipeline": [(15, 17, 60)], "B -> pipeline": [(2, 6, 80)]})
    comparison = compare(PLAN, other)
    assert comparison.parts["sales"].difference == pytest.approx(-40 * 50)
    assert comparison.profit.difference == pytest.approx(-40 * 50 + 40 * 2 + 200 - 7)
    assert [(d.outlet, d.a, d.b) for d in comparison.deliveries] == [("pipeline", 180, 140), ("slop", 48, 48)]
    assert [(run.line, run.start) for run in comparison.dropped] == [("A -> pipeline", 16)]
    assert [(run.line, run.start) for run in comparison.added] == [("A -> pipeline", 15)]
    assert comparison.share_kept == 7 / 8


def test_schedules_that_start_apart_compare_in_clock_time():
    comparison = compare(PLAN, rebase(PLAN, roll(CASE, PLAN, clock(3))))
    assert (comparison.start, comparison.share_kept, comparison.added) == (clock(3), 1, ())
    assert comparison.a.valid
    assert comparison.profit.difference == pytest.approx(0)
    assert [d.difference for d in comparison.deliveries] == pytest.approx([0, 0])


def test_compare_needs_cases_that_overlap():
    with pytest.raises(ScheduleError, match="does not know its case"):
        compare(PLAN, Schedule(PLAN.transfers))
    with pytest.raises(ScheduleError, match="no time in common"):
        compare(PLAN, Schedule((), case=evolve(CASE, start=clock(24), end=clock(48))))
