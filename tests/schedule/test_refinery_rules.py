"""Recipes, safe stocks, assays, services, modes, tonnes, and limits in steps."""

import pytest
from attrs import evolve

import hybrid
from cases.model import Case, Limits, Line, Measures, Mixer, Outlet, Premium, Share, Source, Step, Tank
from cases.plant import Plant
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.replay import replay
from tests.schedule.plants import START, changed, clock
from tests.schedule.refinery import (
    BLENDS,
    REFINERY,
    REFINERY_PARTS,
    SHOP,
    SHOP_PARTS,
    SHOP_PLAN,
    blend,
    cold,
    distil,
    refinery_plan,
    summer,
)


def judged(case, transfers):
    return replay(Plant(case), Schedule(transfers))


def faults(verdict):
    return [(fault.rule, fault.equipment) for fault in verdict.broken]


@pytest.mark.parametrize(("plan", "parts"), [(SHOP_PLAN, SHOP_PARTS), (refinery_plan(), REFINERY_PARTS)])
def test_a_valid_plan_earns_what_is_worked_out_by_hand(plan, parts):
    verdict = hybrid.check(plan.case, plan)
    assert verdict.broken == ()
    assert {part: value for part, value in verdict.parts.items() if value} == pytest.approx(parts)


@pytest.mark.parametrize(
    ("transfers", "rule", "where", "words"),
    [
        ([*blend(0, 2, 200, 0.4), *blend(2.9, 6, 200, 0.3)], "R19", "blender -> G", "between"),
        (blend(0, 4, 200, 0.46), "R19", "blender", "naphtha is 46% of the blend, over its max 45%"),
        (blend(8, 12, 200, 0.38), "R19", "blender -> G", "under its min 89, which has a margin of 1"),
        (blend(0, 2, 90, 0.2), "R3", "blender -> G", "carries 90 m³, under min_volume 100 m³"),
        (blend(6, 10, 400, 0.2), "R4", "reformate", "40 m³ more than it has"),
    ],
)
def test_a_blend_that_breaks_one_rule(transfers, rule, where, words):
    [fault] = [fault for fault in judged(SHOP, transfers).broken if fault.rule != "R13"]
    assert (fault.rule, fault.equipment) == (rule, where)
    assert words in fault.message


def test_a_new_recipe_may_follow_after_an_hour_and_a_last_run_may_be_small():
    assert judged(SHOP, [*blend(0, 2, 200, 0.4), *blend(3, 7, 200, 0.3), *blend(23, 24, 20, 0.1)]).valid


def test_a_lines_shares_hold_only_while_it_is_in_use():
    case = changed("lines", "blender -> G", SHOP, shares={"reformate": Share(min=0.7)})
    assert [(f.rule, f.hour, f.end_hour) for f in judged(case, BLENDS).broken] == [("R19", 0, 2), ("R19", 2.5, 4.5)]


def test_the_closing_stock_meets_the_last_step_of_its_spec():
    assert faults(judged(SHOP, blend(0, 4, 200, 0.44))) == [("R13", "G")]


def test_the_trace_has_each_blend_and_each_charge():
    trace = hybrid.check(SHOP, SHOP_PLAN).trace
    first, second = trace.blends
    assert (first.start, first.end, first.volume, first.product) == (0, 4.5, 300, "gasoline")
    assert first.shares == pytest.approx({"naphtha": 0.4, "reformate": 0.6})
    assert {feed.port: feed.rate for feed in first.feeds} == pytest.approx({"N1": 40, "N2": 20, "reformate": 45})
    assert (second.quality["octane"], second.spec) == (pytest.approx(94), {"octane": Limits(min=88)})
    charges = [(day.name, day.start, day.cost) for day in trace.safe_stock_charges]
    assert charges == [("G", 12, 150), ("naphtha", 0, 120), ("naphtha", 12, 200)]


@pytest.mark.parametrize(
    ("parts", "rule", "where", "words"),
    [
        ({"crude": distil(2, 6, 200, 0.5)}, "R6", "still.top", "20 m³ less than the unit yields"),
        ({"crude": [Transfer("field", "C", 0, 3, 300), *distil(3, 6, 200, 0.4)]}, "R12", "still.top -> fuel", "is 0.3"),
        ({"empty": [Transfer("S", "rack", 0, 1, 95)]}, "R22", "S", "holds 15 m³, 5 m³ over its change_below"),
        ({"empty": [Transfer("S", "rack", 0, 2, 100)]}, "R22", "S", "after 2 h idle, under its changeover 3 h"),
        ({"ship": [Transfer("S", "rack", 10, 11, 80)]}, "R22", "S -> rack", "in use while S serves jet"),
        ({"ship": [Transfer("S", "airport", 9, 11, 80)]}, "R10", "S", "1 h before its release"),
        ({"first": summer(0, 3)}, "R23", "treater", "after 1 h idle, under its changeover 2 h"),
        ({"jet": cold(4, 7)}, "R23", "treater", "mode cold lasts 3 h, under its min_run 4 h"),
        ({"jet": cold(4, 8, 60)}, "R5", "treater", "40 m³ too much for max_rate 50 m³/h"),
        ({"last": summer(10, 12, None)}, "R23", "treater.out -> rack", "in use while treater runs cold"),
        ({"first": summer(0, 2, "sumer")}, "R23", "gasoil -> treater", "has no mode sumer. Did you mean summer?"),
    ],
)
def test_a_refinerys_plan_that_breaks_a_rule(parts, rule, where, words):
    broken = hybrid.check(REFINERY, refinery_plan(**parts)).broken
    assert [
        fault.message for fault in broken if (fault.rule, fault.equipment) == (rule, where) and words in fault.message
    ]


def test_a_unit_with_no_opening_mode_gets_its_first_free_but_must_name_it():
    case = changed("units", "treater", REFINERY, mode=None)
    verdict = judged(case, refinery_plan(first=[]).transfers)
    assert (verdict.valid, verdict.parts["changeovers"]) == (True, -100)
    assert ("R23", "gasoil -> treater") in faults(judged(case, summer(0, 2, None)))


def test_a_receipt_keeps_the_service_that_it_names():
    case = changed("tanks", "S", REFINERY, changeover=0, change_below=500)
    case = evolve(case, lines={**case.lines, "gasoil -> S": Line()})
    both = [Transfer("gasoil", "S", 0, 6, 6, product="diesel"), *cold(4, 8)]
    assert ("R22", "gasoil -> S") in faults(judged(case, both))


def test_crude_without_an_assay_is_a_fault():
    case = changed("tanks", "C", REFINERY, crudes="sour")
    assert ("R21", "still") in faults(judged(case, distil(0, 2, 100, 0.5)))


def test_the_trace_has_services_modes_and_crudes():
    trace = hybrid.check(REFINERY, refinery_plan()).trace
    assert [(s.name, s.start, s.end) for s in trace.services["S"]] == [("diesel", 0, 4), ("jet", 4, 24)]
    assert [(s.name, s.start) for s in trace.modes["treater"]] == [("summer", 0), ("cold", 4), ("summer", 10)]
    assert (trace.spec_at("S", 3), trace.spec_at("S", 5)) == ({}, {"cloud": Limits(max=-40)})
    [slate] = trace.slates["still"]
    assert (slate.start, slate.end, slate.volume) == (2, 6, 200)
    assert slate.crudes == trace.crudes["C"][-1][1] == pytest.approx({"light": 0.75, "heavy": 0.25})
    assert (slate.yields["top"], slate.qualities["top"]["sulfur"]) == pytest.approx((0.5, 0.18))


def depot(volume, **line):
    return Case(
        start=START,
        end=clock(10),
        sources={"feed": Source(max_rate=50)},
        tanks={"A": Tank(capacity=500, heel=100, volume=volume)},
        outlets={"rack": Outlet()},
        lines={"feed -> A": Line(), "A -> rack": Line(**{"min_rate": 1, "max_rate": 50} | line)},
    )


@pytest.mark.parametrize(
    ("volume", "moves", "valid"),
    [
        (80, [], True),
        (80, [10], True),
        (80, [-1], False),
        (80, [10, -5], False),
        (80, [40, -20], True),
        (80, [40, -21], False),
        (520, [-10], True),
        (520, [-30, 11], False),
    ],
)
def test_a_tank_that_opens_outside_its_limits_only_moves_towards_them(volume, moves, valid):
    lines = (("feed", "A") if move > 0 else ("A", "rack") for move in moves)
    transfers = [
        Transfer(*line, at, at + 1, abs(move)) for at, (line, move) in enumerate(zip(lines, moves, strict=True))
    ]
    assert faults(judged(depot(volume), transfers)) == ([] if valid else [("R8", "A")])


@pytest.mark.parametrize(("end", "owed", "valid"), [(2, 0, True), (1, 0, False), (2, 150, True), (2, 90, False)])
def test_a_trip_excuses_the_run_that_is_under_way(end, owed, valid):
    case = depot(400, min_run=8, since=clock(-3), volume_owed=owed, closed=["02:00-06:00"])
    assert judged(case, [Transfer("A", "rack", 0, end, 40)]).valid == valid


def test_a_rate_is_judged_by_the_step_in_force():
    case = depot(400, max_rate=[Step(START, 50), Step(clock(2), 20)])
    [fault] = judged(case, [Transfer("A", "rack", 0, 3, 90)]).broken
    assert (fault.hour, fault.message) == (2, "carries 10 m³ too much for max_rate 20 m³/h")


def test_in_tonnes_a_property_still_blends_by_volume():
    case = Case(
        start=START,
        end=clock(1),
        measures=Measures(volume="tonne"),
        sources={
            "light": Source(max_rate=99, quality={"octane": 70, "density": 0.6}),
            "heavy": Source(max_rate=99, quality={"octane": 100, "density": 0.9}),
        },
        mixers={"header": Mixer()},
        outlets={"rack": Outlet(premiums={"octane": Premium(per_unit=1, base=80)})},
        lines={"light -> header": Line(), "heavy -> header": Line(), "header -> rack": Line()},
    )
    moves = [("light", "header", 60), ("heavy", "header", 90), ("header", "rack", 150)]
    verdict = judged(case, [Transfer(from_, to, 0, 1, tonnes) for from_, to, tonnes in moves])
    assert (verdict.valid, verdict.profit) == (True, pytest.approx(150 * 5))
