import math

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

from cases import limits
from cases.errors import CaseError
from cases.model import Line, Mixer, Outlet, Product, Source, Tank
from cases.readers import case_from_data, read_case
from cases.validation import validate
from cases.writers import case_to_data
from tests.readers.conftest import EVERY_KEY, SMALL, faults_of

ORDERS = "price: 300, orders: [{during: 2025-03-10}, {during: %s}]"
CIRCLE = "mixers: {M: {max_rate: 1}, N: {}}\nlines:\n  M -> N: {}\n  N -> M: {}"


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("capacity: 900", "capcity: 900", 16, "Did you mean capacity?"),
        (", capacity: 900", "", 16, "capacity: this is missing"),
        ("gasoline, price", "gasolene, price", 18, "Did you mean gasoline?"),
        ("-> slop", "-> slops", 24, "Did you mean slop?"),
        ("  slop: {}", "  slop: {}\n  slop: {}", 20, "first at line 19"),
        ("lines:", "lines:\n  feed->U: {}", 22, "duplicate"),
        ("  slop: {}", "  slop: {}\n  feed: {}", 20, "also one of the sources"),
        ("  U.bottom -> slop: {}\n", "", 13, "U.bottom has nowhere to go, and feed must be taken"),
        ("{max_rate: 60}", "{}", 26, "no finite top rate"),
        ("0.4, quality: {octane: 84}", "0.4", 12, "U.top has no octane"),
        ("volume: 100", "volume: 7300", 15, "= 7300: this is above the capacity of 1200"),
        ("volume: 100", "volume: 100, heel: 600", 15, "below the heel"),
        ("yield: 0.4", "yield: 40", 12, "Write 0.4 for 40%"),
        ("capacity: 900", "capacity: .nan", 16, "not a finite number"),
        ("max_rate: 60", "max_rate: .inf", 26, "not a finite number"),
        ("capacity: 900", "capacity: -900", 16, "cannot be negative"),
        ("max_rate: 60", "max_rate: 60, switch_cost: -1", 26, "cannot be negative"),
        ("max_rate: 60", "max_rate: 60, min_rate: 70", 26, "above the max_rate"),
        ("max_rate: 60", "max_rate: 60, min_run: 2", 26, "needs a min_rate"),
        ("max_rate: 60", "max_rate: 60, when_down: V", 26, "no node has this name"),
        ("max_rate: 60", "max_rate: 60, closed: [Mo-Fr 08:00-17:00]", 26, "not a calendar entry"),
        ("max_rate: 60", "max_rate: 60, since: 2025-03-11", 26, "after the start"),
        ("octane: 82.5", "octane: 82,5", 8, "decimal point"),
        ("rate: 10", "rate: 10, max_rate: 12", 8, "also has a rate"),
        ("rate: 10", "rate: [{from: 2025-03-11, value: 1}]", 8, "Add a step from the start"),
        ("price: 300", ORDERS % "2025-03-10 12:00 to 2025-03-11 12:00", 18, "overlaps"),
        ("price: 300", ORDERS % "08:00-12:00", 18, "needs a date"),
        ("yield: 0.6", "yield: 0.6, yield_by_feed: {fed: 0.5}", 13, "Did you mean feed?"),
        ("lines:", CIRCLE, 22, "in a circle"),
        ("2025-03-14 00:00", "2025-03-01 00:00", 4, "not after the start"),
        ("2025-03-14 00:00", "2205-03-14 00:00", 4, "past the limit"),
        ("2025-03-14 00:00", "2025-03-14T00:00Z", 4, "no time zone"),
        ("format: 1", "format: 2", 1, "use one of: 1"),
        ("format: 1", "properties: {v: {index: [[1, 2], [2, 1]]}}", 1, "increases"),
        ("format: 1", "rt70: {a: [1, 2], b: [1, 2, 3]}", 1, "exactly 3"),
    ],
)
def test_one_mistake_gives_one_fault(write, old, new, line, said):
    [fault] = faults_of(write(SMALL, (old, new)))
    assert f"week.yaml, line {line}" in fault
    assert said in fault


def test_every_fault_comes_at_once(write):
    changes = [("settle", "setle"), ("volume: 100", "volume: 7300"), ("{max_rate: 60}", "{}"), ("0.6", "60")]
    assert len(faults_of(write(SMALL + "name: again", *changes, ("price: 300", "price: dear")))) == 6


def test_a_blend_by_mass_needs_every_density(write):
    faults = faults_of(write(SMALL + "properties: {octane: {basis: mass}}"))
    assert sorted(fault.split(": ")[1].split(",")[0] for fault in faults) == [
        "A has no density",
        "U.top has no density",
    ]


@pytest.mark.parametrize(
    "changes",
    [
        [("yield: 0.6", "yield: 0.75")],
        [("price: 300", "price: -300, cost: -2")],
        [("settle: 2", "final_stock: 99999")],
        [("rate: 10", "max_rate: 10"), ("  U.bottom -> slop: {}\n", "")],
        [("  B -> pipe: {max_rate: 60}\n", "")],
        [("price: 300", ORDERS % "2024-01-01")],
        [("slop: {}\nlines", "slop:\n  spare:\nlines")],
    ],
)
def test_what_the_rules_allow_is_accepted(write, changes):
    assert read_case(write(SMALL, *changes)) != read_case(write(SMALL))


def pins(*pinned):
    entries = [f"{{line: {line}, during: 2025-03-10 {a} to 2025-03-10 {b}{more}}}" for line, a, b, more in pinned]
    return SMALL + f"step: 0.5\npins: [{', '.join(entries)}]"


SENDS = ("A -> pipe", "02:00", "04:00", "")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (pins(("A -> pipe", "02:10", "04:00", "")), "R1"),
        (pins(SENDS).replace("price: 300", "open: [03:00-09:00]"), "R2"),
        (pins(("A -> pipe", "02:00", "04:00", ", volume: 101")), "R3"),
        (pins(SENDS, ("B -> pipe", "03:00", "05:00", "")), "R7"),
        (pins(("U.top -> A", "02:00", "04:00", ""), ("U.top -> B", "03:00", "05:00", "")), "R7"),
        (pins(SENDS, ("U.top -> A", "03:00", "05:00", "")), "R9"),
        (pins(SENDS, ("U.top -> A", "00:00", "01:00", "")), "R10"),
        (
            pins(SENDS)
            .replace("volume: 100", "volume: 100, last_receipt: 2025-03-10")
            .replace("settle: 2", "settle: 3"),
            "R10",
        ),
        (pins((*SENDS[:3], ", volume: 10"), (*SENDS[:3], ", volume: 20")), "conflicts with that of pin 1"),
        (pins(("A -> pip", *SENDS[1:])), "Did you mean A -> pipe?"),
    ],
    ids=lambda value: value[-12:],
)
def test_pins_that_conflict_are_named(write, text, said):
    [fault] = faults_of(write(text))
    assert said in fault


def test_pins_that_just_fit_are_accepted(write):
    text = pins(("U.top -> A", "00:00", "01:00", ""), ("A -> pipe", "03:00", "05:00", ", volume: 100"))
    assert len(read_case(write(text)).pins) == 2


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"tanks": {"T": Tank(capacity=math.nan)}}, "tanks.T.capacity = nan"),
        ({"tanks": {"T": Tank(capacity="5")}}, "not a number"),
        ({"tanks": {"T": Tank(capacity=5, heel=None)}}, "cannot be None"),
        ({"tanks": {"T": Tank(capacity=5, volume=6)}}, "above the capacity"),
        ({"tanks": {"T": {"capacity": 5}}}, "not a Tank"),
        ({"tanks": {101: Tank(capacity=5)}}, "not a name"),
        ({"sources": {"S": Source(rate="fast")}}, "= fast: this is not a number"),
        ({"outlets": {"O": Outlet(open="always")}}, "not a calendar entry"),
        ({"products": {"P": Product(spec={"octane": 80})}}, "not a Limits"),
        ({"lines": {"A->B": Line()}}, "FROM -> TO"),
        ({"mixers": {f"M{n}": Mixer() for n in range(limits.NODES + 1)}}, "past the limit"),
    ],
)
def test_a_case_built_in_python_meets_the_same_checks(change, said):
    with pytest.raises(CaseError, match=said):
        validate(evolve(read_case("heel"), **change))


def holders(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from holders(value)


JUNK = [None, "", "x", "NO", -1, 0, 1e11, 10**400, math.nan, True, [], [None], [[]], {}, {"x": {}}, "9999-12-31"]


def test_damaged_data_gives_a_case_or_its_faults(write):
    sound = read_case(write(EVERY_KEY))

    @settings(max_examples=100, derandomize=True, deadline=None, database=None)
    @given(st.lists(st.tuples(st.integers(0, 999), st.sampled_from(JUNK)), min_size=1, max_size=3))
    def check(damage):
        data = case_to_data(sound)
        places = list(holders(data))
        for position, junk in damage:
            holder, key = places[position % len(places)]
            holder[key] = junk
        try:
            case = case_from_data(data)
        except CaseError as error:
            assert all(fault.where and fault.remedy for fault in error.faults)
        else:
            assert case_from_data(case_to_data(case)) == case

    check()
