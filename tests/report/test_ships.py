"""Ships, berths, quotas and a case's own units in the report."""

import re

import pytest
from attrs import evolve

from cases.model import Quota
from hybrid.report.document import report_page
from hybrid.report.scene import Scene
from hybrid.schedule.model import Schedule
from tests.output.harbour import HARBOUR, PLAN
from tests.report.test_page import traces


def page_of(case):
    return report_page(Scene(case, PLAN), None, (), (), None, ()).partition(b"</main>")[0].decode()


@pytest.fixture(scope="module")
def markup():
    return page_of(HARBOUR)


def drawn(markup, state):
    """Each bar's label, its start as a time of day, and its hours."""
    bars = traces(markup, "gantt", state)[-1]
    return [(text, at[-5:], ms / 3_600_000) for text, at, ms in zip(bars["text"], bars["base"], bars["x"], strict=True)]


def rows(markup, section):
    inside = re.search(f'<section id="{section}".*?</section>', markup, re.DOTALL)[0]
    return [re.findall("<td.*?>(.*?)</td>", row) for row in re.findall("<tr><td.*?</tr>", inside)]


@pytest.mark.parametrize(
    ("state", "bars"),
    [
        ("unloading", [("St. Anna", "01:00", 5)]),
        ("changeover", [("", "06:00", 2)]),
        ("waiting", [("Term", "02:00", 6)]),
        ("loading", [("Term", "08:00", 5)]),
        ("past its due", [("", "10:00", 3)]),
        ("receiving", [("St. Anna", "01:00", 5)]),
        ("delivering", [("Term", "08:00", 5)]),
    ],
)
def test_the_gantt_chart_shows_each_ships_wait_turn_and_lateness(markup, state, bars):
    assert drawn(markup, state) == bars


def test_ships_that_need_no_equipment_have_a_row_too():
    assert drawn(page_of(evolve(HARBOUR, equipment={})), "loading") == [("Term", "08:00", 5)]


def test_ships_and_quotas_have_tables(markup):
    _, term, spot = rows(markup, "ships")
    assert term[4:] == ["Mon 10 Mar 08:00", "Mon 10 Mar 13:00", "125.5", "6", "3", "1,500"]
    assert spot[4] == "not served"
    assert [row[2:] for row in rows(markup, "quotas")] == [["", "90", "62.75", "2", "1"]]


def test_overlapping_orders_do_not_hide_each_other(markup):
    (boxes,) = traces(markup, "deliveries", "max")
    assert boxes["text"] == ["Term: 125.5 of 130.5", "=Spot: 0 of 50"]
    assert abs(boxes["y"][0] - boxes["y"][1]) > sum(boxes["width"]) / 2


def test_every_figure_is_in_the_cases_units(markup):
    assert "m³" not in markup and "m\\u00b3" not in markup
    assert "125.5 kbbl, mean 602.4 kbbl/d, order Term" in traces(markup, "gantt", "sending")[0]["hovertext"][0]
    assert "10,750 EUR" in markup


@pytest.mark.parametrize(("under_way", "runs"), [(True, "1"), (False, "0")])
def test_a_quota_that_is_under_way_counts_a_run_that_stops_at_the_start(under_way, runs):
    name, line = next(iter(HARBOUR.lines.items()))
    lines = {**HARBOUR.lines, name: evolve(line, since=HARBOUR.start)}
    case = evolve(HARBOUR, lines=lines, quotas=[Quota(lines=[name], max_runs=2, under_way=under_way)])
    assert rows(report_page(Scene(case, Schedule([])), None, (), (), None, ()).decode(), "quotas")[0][-1] == runs
