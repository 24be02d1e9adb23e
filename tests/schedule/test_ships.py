import math

import pytest
from attrs import evolve

from cases.model import Cargo, Case, LastUse, Line, Outlet, Premium, Source, Tank
from cases.plant import Plant
from hybrid.schedule.compare import compare
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.rebase import rebase
from hybrid.schedule.replay import replay
from hybrid.schedule.roll import roll
from tests.schedule.plants import START, changed, clock
from tests.schedule.port import PARTS, PORT, plan


def judged(schedule):
    return replay(Plant(schedule.case), schedule)


def faults(schedule):
    return [f"{fault.rule} {fault.name}: {fault.message}" for fault in judged(schedule).broken]


def test_the_profit_the_calls_and_the_turns():
    verdict = judged(plan())
    assert verdict.valid
    assert {part: value for part, value in verdict.parts.items() if value} == pytest.approx(PARTS)
    assert [(c.name, c.start, c.end, c.volume, c.wait, c.late, c.demurrage) for c in verdict.ships] == [
        ("sour", 2, 6, 1000, 1, 2, 200),
        ("sweet", 22, 24, 600, 19, 0, 0),
        ("term", 8, 11, 450, 2, 13, 130),
        ("spot", 13, 15, 150, 5, 0, 0),
    ]
    assert [(t.user, t.ship, t.start, t.end) for t in verdict.turns][:2] == [
        ("jetty, rack", "sour", 2, 6),
        ("arm", "term", 8, 11),
    ]
    assert [(d.name, d.delivered) for d in verdict.deliveries] == [("term", 450), ("spot", 150), (None, 0)]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"sweet": {"cargo": None}}, "R15 cargoes: names no cargo"),
        ({"sweet": {"cargo": "swet"}}, "R15 cargoes: jetty has no cargo swet. Did you mean sweet?"),
        ({"sweet": {"to": "B"}}, "R15 cargoes: cargo sweet may go only to A"),
        ({"sweet": {"start": 21, "end": 23}}, "R15 cargoes: cargo sweet keeps 300 m³ of its 900 m³ on board"),
        ({"sweet": {"volume": 950}}, "R15 cargoes: cargo sweet gives 50 m³ more"),
        ({"x": Transfer("jetty", "A", 0, 2, 0, cargo="sour")}, "R15 cargoes: cargo sour starts 1 h before it arrives"),
        (
            {"sour 2": {"start": 1, "end": 2}, "x": Transfer("jetty", "A", 5.5, 6, 0, cargo="sour")},
            "R15 cargoes: cargo sour breaks off for 0.5 h",
        ),
        (
            {"spot": {"order": None}, "term 2": {"volume": 200}},
            "R16 ships: names no order, and could serve term or spot",
        ),
        ({"spot": {"order": "sport"}}, "R16 ships: arm has no order sport"),
        ({"term 2": {"start": 10.5}}, "R16 ships: order term breaks off for 0.5 h"),
        (
            {"term 1": {"volume": 200}},
            "R11 orders: gets 350 m³, 50 m³ under order term's min",
        ),
        ({"spot": {"start": 12}}, "R17 equipment: spot (arm) starts 1 h before the changeover from term (arm)"),
        ({"x": Transfer("B", "rack", 16, 17, 0)}, "R17 equipment: jetty, rack starts 1 h before"),
        ({"x": Transfer("B", "rack", 21, 22, 0)}, "R17 equipment: sweet (jetty, rack) starts 2 h before"),
        ({"spot": {"volume": 300}}, "R18 quotas: carries 750 m³, 50 m³ over the max 700 of quota 1"),
        ({"spot": None}, "R18 quotas: carries 450 m³, 50 m³ under the min 500"),
        ({"x": Transfer("A", "arm", 15, 16, 0, order="spot")}, "R18 quotas: has 4 runs, over the max_runs 3"),
    ],
)
def test_a_fault_is_named(changes, fault):
    assert faults(plan(changes))[0].startswith(fault)


def test_faults_between_two_ships():
    assert "R15 cargoes: cargo sweet is out of turn: sour comes first, and is not unloaded" in faults(
        plan({"sour 1": None, "sour 2": None})
    )
    assert "R16 ships: serves term and spot at once for 1 h" in faults(plan({"spot": {"start": 9, "end": 10}}))
    assert "R16 ships: lies 1 h outside the time of order term" in faults(plan({"term 2": {"end": 19}}))


def test_a_cargo_that_is_not_due_may_wait_and_pays_nothing():
    verdict = judged(plan({"sweet": None}))
    waiting = verdict.ships[1]
    assert verdict.valid
    assert (waiting.start, waiting.end, waiting.wait, waiting.late, waiting.demurrage) == (None, None, None, None, 0)


def test_a_line_beside_a_ship_is_no_change_of_user():
    verdict = judged(plan({"x": Transfer("B", "rack", 21, 23, 0)}))
    assert (verdict.valid, verdict.parts["changeovers"]) == (True, PARTS["changeovers"])


def test_a_line_that_outlasts_its_ship_still_keeps_other_users_out():
    case = changed("lines", "B -> rack", PORT, running=True)
    assert faults(plan({"x": Transfer("B", "rack", 3, 7, 0)}, case))[0].startswith(
        "R17 equipment: term (arm) starts 1 h"
    )


def test_touching_transfers_of_two_orders_are_one_run():
    verdict = judged(plan({"spot": {"start": 11}}, changed("equipment", "berth", PORT, changeover=0)))
    assert (verdict.valid, verdict.parts["transitions"], verdict.parts["changeovers"]) == (True, -4, -150)


@pytest.mark.parametrize(("ended", "valid"), [(-1, True), (0, False)])
def test_the_last_use_comes_before_the_first_turn(ended, valid):
    last_use = LastUse(line="jetty -> A", ended=clock(ended), by_ship=True)
    case = changed("equipment", "berth", PORT, last_use=last_use)
    verdict = judged(plan({"x": Transfer("jetty", "A", 1, 2, 0, cargo="sour")}, case))
    assert (verdict.valid, verdict.parts["changeovers"]) == (valid, -200)


def test_a_premium_follows_a_drifting_tank():
    case = Case(
        start=START,
        end=clock(10),
        sources={"S": Source(max_rate=10, cargoes=[Cargo(name="c", arrives=START, volume=100, quality={"q": 1})])},
        tanks={"T": Tank(capacity=100, volume=50, quality={"q": 0})},
        outlets={"out": Outlet(premiums={"q": Premium(per_unit=1)})},
        lines={"S -> T": Line(), "T -> out": Line(max_rate=10, running=True)},
    )
    schedule = Schedule([Transfer("S", "T", 0, 10, 100, cargo="c"), Transfer("T", "out", 0, 10, 100)], case=case)
    assert judged(schedule).parts["premiums"] == pytest.approx(100 - 50 * (1 - math.exp(-2)), rel=1e-9)


@pytest.mark.parametrize("hour", [1, 2, 3, 4.5, 5, 6, 7, 8, 9, 11, 12, 14, 19, 23])
def test_the_rest_is_valid_after_a_roll_and_the_profits_add_up(hour):
    rest = judged(rebase(plan(), roll(PORT, plan(), clock(hour))))
    first = judged(rebase(plan(), evolve(PORT, end=clock(hour))))
    assert not rest.broken
    assert {part: first.parts[part] + rest.parts[part] for part in PARTS} == pytest.approx(PARTS)


def test_a_cargo_that_is_empty_but_still_connected_rolls_on():
    schedule = plan({"sour 2": {"end": 5.5, "volume": 250}, "sour 1": {"volume": 750}})
    schedule = evolve(schedule, transfers=[*schedule.transfers, Transfer("jetty", "B", 5.5, 6, 0, cargo="sour")])
    rest = judged(rebase(schedule, roll(PORT, schedule, clock(5.75))))
    assert (rest.broken, rest.ships[0].demurrage) == ((), 25)


def test_a_rolled_case_holds_the_next_schedule_to_what_was_begun():
    unloading, changing, loading, gone = (roll(PORT, plan(), clock(hour)) for hour in (5.5, 7, 9, 12))
    late = Schedule([Transfer("jetty", "B", 1, 2, 250, cargo="sour")], case=unloading)
    assert "R15 cargoes: cargo sour is under way, but stops for 1 h" in faults(late)
    assert [cargo.name for cargo in changing.sources["jetty"].cargoes] == ["sweet"]
    assert faults(Schedule([Transfer("A", "arm", 0, 2, 500, order="term")], case=changing))[0].startswith("R17")
    resumed = Schedule([Transfer("A", "arm", 1, 2, 400, order="term")], case=loading)
    assert faults(resumed) == ["R16 ships: order term is under way, but stops for 1 h"]
    assert faults(Schedule([Transfer("A", "arm", 2, 3, 60, order="term")], case=gone))[0].startswith("R11")
    assert [(q.min, q.max, q.max_runs) for case in (loading, gone) for q in case.quotas] == [
        (350, 550, 3),
        (50, 250, 1),
    ]


def test_compare_shows_ships_and_their_order_at_the_berth():
    later = {"term 1": {"start": 12, "end": 14}, "term 2": {"start": 14, "end": 15}, "spot": {"start": 8, "end": 10}}
    comparison = compare(plan(), plan(later))
    assert [(s.name, s.demurrage.difference) for s in comparison.ships if s.changed] == [("term", 40), ("spot", 0)]
    (berth,) = comparison.sequences
    assert (berth.a, berth.b) == (("sour", "term", "spot", "sweet"), ("sour", "spot", "term", "sweet"))
    assert [(d.name, d.difference) for d in comparison.deliveries] == [("term", 0), ("spot", 0), (None, 0)]
    rolled = compare(plan(), rebase(plan(), roll(PORT, plan(), clock(9))))
    assert not any(change.changed for change in (*rolled.ships, *rolled.sequences))
