"""Orders that repeat, and lists that amend or replace those of a base."""

import warnings
from datetime import datetime, time

import pytest

from cases.errors import InputWarning
from cases.readers import read_case
from tests.readers.books import Styled, write_book
from tests.readers.conftest import faults_of

PLANT = """\
start: 2025-03-10 00:00
end: 2025-03-17 00:00
sources:
  jetty:
    max_rate: 500
    cargoes:
      - {name: C-1, arrives: 2025-03-10 08:00, volume: 900, quality: {sulfur: 1, cut: 30}}
      - {name: C-2, arrives: 2025-03-12 08:00, volume: 800}
tanks:
  A: {capacity: 5000, outages: [2025-01-05, 2025-03-15 06:00 to 2025-03-15 18:00]}
outlets:
  rack: {orders: [{every: Mon-Fri, during: 06:00-18:00, min: 10, max: 50}]}
  ships: {orders: [{name: term, during: 2025-03-11, max: 700}]}
  slop: {}
lines:
  jetty -> A: {}
  A -> rack: {max_rate: 50}
  A -> ships: {max_rate: 300}
pins:
  - {line: A -> ships, during: 2025-03-11 08:00 to 2025-03-11 10:00}
"""
RACK = "{every: Mon-Fri, during: 06:00-18:00, min: 10, max: 50}"


@pytest.fixture(autouse=True)
def no_other_notice():
    with warnings.catch_warnings(action="error", category=InputWarning):
        yield


@pytest.fixture
def week(write):
    write(PLANT, name="plant.yaml")
    return lambda text: write(f"base: plant.yaml\n{text}")


def days(orders):
    return [int(order.during[8:10]) for order in orders]


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("{every: day}", [10, 11, 12, 13, 14, 15, 16]),
        ("{every: [Monday, Fri-Sat]}", [10, 14, 15]),
        ('{every: "Tue, Thu", last_day: 2025-03-20}', [11, 13, 18, 20]),
        ("{every: weekdays, during: 2025-03-13}", [13, 14]),
        ("{every: Sun, during: 2024-01-01 22:00 to 2024-01-02 03:00}", [9, 16]),
        ("{every: day, last_day: 2025-03-12}, {action: cancel, during: 2025-03-11}", [10, 12]),
    ],
)
def test_an_order_repeats_on_its_days(write, order, expected):
    assert days(read_case(write(PLANT, (RACK, order))).outlets["rack"].orders) == expected


def test_a_repeat_has_its_own_name_window_and_due_time(write):
    order = "{name: barge, every: Wed, during: 2025-03-05 06:00 to 2025-03-06 06:00, due: 2025-03-05 20:00}"
    [barge] = read_case(write(PLANT, (RACK, order))).outlets["rack"].orders
    assert (barge.name, barge.during) == ("barge 2025-03-12", "2025-03-12 06:00 to 2025-03-13 06:00")
    assert barge.due == datetime(2025, 3, 12, 20)


def test_a_plants_standing_order_follows_the_weeks_horizon(week):
    assert days(read_case(week("start: 2025-04-04\nend: 2025-04-08")).outlets["rack"].orders) == [4, 7]
    with pytest.warns(InputWarning, match="only part of the repeat during 2025-04-04 06:00"):
        read_case(week("start: 2025-04-04 12:00\nend: 2025-04-08"))


@pytest.mark.parametrize(
    ("order", "said"),
    [
        ("{every: fortnight}", "does not name days"),
        ("{every: day, during: 2025-03-10 06:00 to 2025-03-14 18:00}", "the repeats overlap"),
        ("{every: day, min: 9, max: 5}", "above the max"),
        ("{every: day, max: much}", "not a number"),
        ("{every: day, due: 2025-03-10 12:00}", "has no date"),
        ("{during: 2025-03-10, last_day: 2025-03-12}", "does not repeat"),
        ("{during: 06:00-18:00}", "repeats if it has every"),
    ],
)
def test_a_mistake_in_a_repeating_order_is_told_once(write, order, said):
    [fault] = faults_of(write(PLANT, (RACK, order)))
    assert "line 12" in fault
    assert said in fault


def check_amended(case):
    rack, ships, cargoes = case.outlets["rack"].orders, case.outlets["ships"].orders, case.sources["jetty"].cargoes
    assert (days(rack), [order.max for order in rack]) == ([10, 11, 13, 14], [50, 50, 80, 50])
    assert rack[2].during == "2025-03-13 06:00 to 2025-03-13 18:00"
    assert [(order.name, order.max) for order in ships] == [("term", 900), ("spot", 100)]
    assert [cargo.name for cargo in cargoes] == ["C-3", "C-2", "C-1"]
    assert (cargoes[2].volume, cargoes[2].quality) == (900, {"sulfur": 2, "cut": 30})
    assert case.tanks["A"].outages == ("2025-01-05", "2025-03-16")
    assert [pin.during for pin in case.pins] == ["2025-03-11 12:00 to 2025-03-11 14:00"]


def test_a_file_adds_changes_and_cancels_and_keeps_the_rest(week):
    text = """
sources:
  jetty:
    cargoes:
      - {action: add, name: C-3, arrives: 2025-03-11 08:00, volume: 100}
      - {action: change, name: C-1, arrives: 2025-03-13 08:00, quality: {sulfur: 2}}
tanks:
  A: {outages: [{action: cancel, during: 2025-03-15}, {action: add, during: 2025-03-16}]}
outlets:
  rack: {orders: [{action: cancel, during: 2025-03-12}, {action: change, during: 2025-03-13, max: 80}]}
  ships: {orders: [{action: change, name: term, max: 900}, {action: add, name: spot, during: 2025-03-14, max: 100}]}
pins:
  - {action: change, line: A -> ships, was: 2025-03-11, during: 2025-03-11 12:00 to 2025-03-11 14:00}
"""
    check_amended(read_case(week(text)))


def test_a_workbook_does_the_same(write, tmp_path):
    write(PLANT, name="plant.yaml")

    def at(day, hour=0):
        return datetime(2025, 3, day, hour)

    sheets = {
        "case": [["key", "value"], ["base", "plant.yaml"]],
        "cargoes": [
            ["action", "source", "name", "arrives", "volume", "quality.sulfur"],
            ["Add", "jetty", "C-3", at(11, 8), 100],
            ["change", "jetty", "C-1", at(13, 8), None, 2],
        ],
        "outages": [["action", "node", "from", "was"], ["change", "A", at(16), at(15)]],
        "orders": [
            ["action", "outlet", "name", "from", "every", "max"],
            ["cancel", "rack", None, at(12)],
            ["change", "rack", None, None, "Thu", 80],
            ["change", "ships", "term", None, None, 900],
            ["add", "ships", "spot", at(14), None, 100],
        ],
        "pins": [["action", "line", "was", "from", "to"], ["change", "A -> ships", at(11), at(11, 12), at(11, 14)]],
    }
    check_amended(read_case(write_book(tmp_path / "week.xlsx", sheets)))


def test_a_row_may_repeat_between_times_of_day(write, tmp_path):
    write(PLANT, name="plant.yaml")
    orders = [["outlet", "every", "from", "to"], ["slop", "Sat; Sun", Styled(time(6), "h:mm"), Styled(time(9), "h:mm")]]
    book = write_book(tmp_path / "week.xlsx", {"case": [["key", "value"], ["base", "plant.yaml"]], "orders": orders})
    windows = [order.during for order in read_case(book).outlets["slop"].orders]
    assert windows == ["2025-03-15 06:00 to 2025-03-15 09:00", "2025-03-16 06:00 to 2025-03-16 09:00"]


def test_amendments_stack_and_keep_their_units(week, write):
    week("outlets: {ships: {orders: [{action: add, name: spot, during: 2025-03-14, max: 100}]}}")
    top = (
        "base: week.yaml\nmeasures: {volume: litre}\noutlets: {ships: {orders: [{action: cancel, name: term}]}}\npins:"
    )
    with pytest.warns(InputWarning, match="is converted to"):
        [spot] = read_case(write(top, name="day.yaml")).outlets["ships"].orders
    assert (spot.name, spot.max) == ("spot", 100_000)


@pytest.mark.parametrize(
    ("orders", "said"),
    [
        ("{action: cancel, name: trem}", "Did you mean term?"),
        ("{action: cancel, during: 2025-03-12}", "no such entry to cancel. The list has term"),
        ("{action: cancel}", "does not say which"),
        ("{action: cancel, nme: term}", "Did you mean name?"),
        ("{action: remove, name: term}", "not a known choice"),
        ("{action: add, name: term, during: 2025-03-13}", "an earlier order of ships has this name"),
        ("{action: change, name: term, max: 1}, {during: 2025-03-13}", "only some entries"),
    ],
)
def test_an_amendment_that_is_not_clear_is_a_fault(week, orders, said):
    [fault] = faults_of(week(f"outlets: {{ships: {{orders: [{orders}]}}}}"))
    assert "week.yaml, line 2" in fault
    assert said in fault


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("outlets: {ships: {orders: [{during: 2025-03-11}]}}", "drops 1 in the horizon: term"),
        ("outlets: {rack: {orders: []}}", "drops 5 in the horizon"),
        ("sources: {jetty: {cargoes: [{name: C-2, arrives: 2025-03-12, volume: 5}]}}", "drops 1 in the horizon: C-1"),
        ("tanks: {A: {outages: [2025-03-16]}}", "drops 1 in the horizon: 2025-03-15 06:00"),
        ("pins: []", "A -> ships during 2025-03-11 08:00"),
        ("outlets: {slop: {orders: [{action: add, during: 2025-03-11}]}}", "slop has no other orders"),
    ],
)
def test_a_list_that_replaces_says_what_it_drops(week, text, said):
    with pytest.warns(InputWarning, match=said):
        read_case(week(text))


def test_what_is_given_again_or_lies_outside_the_horizon_is_not_missed(week):
    case = read_case(week("tanks: {A: {outages: [2025-03-15 06:00 to 2025-03-15 18:00, 2025-03-16]}}"))
    assert len(case.tanks["A"].outages) == 2


def test_an_order_may_be_added_where_the_base_takes_nothing(write):
    write(PLANT, ("slop: {}", "slop: {orders: []}"), name="plant.yaml")
    case = read_case(write("base: plant.yaml\noutlets: {slop: {orders: [{action: add, during: 2025-03-11}]}}"))
    assert days(case.outlets["slop"].orders) == [11]
