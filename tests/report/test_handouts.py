"""The tickets, the shift lists and the tight spots, in the library and in the workbook."""

import math

import pytest
from attrs import evolve
from openpyxl import load_workbook

import hybrid
from cases.model import Limits, Mixer
from hybrid.schedule.files import write_workbook
from tests.report.refinery import BLENDED, blended, refined
from tests.schedule.plants import CASE, ROWS, START, changed, clock, schedule_of

BOOSTER_STOPS_EARLY = BLENDED | {"N2 -> blender": [(3, 4, 75), (4, 6, 100)], "booster -> blender": [(1, 4, 75)]}


def sheets(tmp_path, schedule):
    write_workbook(schedule.case, schedule, tmp_path / "schedule.xlsx")
    return load_workbook(tmp_path / "schedule.xlsx")


def filled(sheet):
    return [tuple(cell for cell in row if cell is not None) for row in sheet.values]


def told(schedule):
    table = schedule.actions_table()
    hours = (table["time"] - START).dt.total_seconds() / 3600
    return list(zip(hours, table["action"], table["from"], table["details"].fillna(""), strict=True))


def test_the_samples_are_valid():
    assert [hybrid.check(each.case, each).broken for each in (blended(), refined())] == [(), ()]


def test_a_ticket_has_the_recipe_by_tank_and_the_qualities_beside_the_spec(tmp_path):
    rows = filled(sheets(tmp_path, blended())["Blend tickets"])
    assert ("Blend 1: regular to R",) in rows
    assert ("blender", "R", clock(1), clock(6), 400, 80, 100, 500) in rows
    assert [row for row in rows if row[:1] in (("naphtha",), ("booster",))] == [
        ("naphtha", "N1", clock(1), clock(3), 150, 75, 0.375, 0.75),
        ("naphtha", "N2", clock(3), clock(6), 150, 50, 0.375, 0.75),
        ("booster", "booster", clock(1), clock(6), 100, 20, 0.25, 0.25),
    ]
    assert ("octane", 84, 85, 1, 0.5, 86, 2) in rows
    assert not [row for row in rows if "recipe changes" in str(row)]
    assert blended().blends_table().set_index("from")["volume"].to_dict() == {"N1": 150, "N2": 150, "booster": 100}


def test_a_ticket_says_when_its_recipe_changes_and_gives_the_worst_margin(tmp_path):
    schedule = blended(BOOSTER_STOPS_EARLY)
    loose = evolve(schedule, case=evolve(schedule.case, mixers={"blender": Mixer()}))
    ticket = filled(sheets(tmp_path, loose)["Blend tickets"])
    assert [row for row in ticket if "recipe changes" in str(row)]
    assert ("octane", 84, 83.75, -4, 85, 1) in ticket


def test_each_action_stands_at_its_own_time():
    assert told(blended()) == [
        (1, "Start", "blender", "blend 1, regular; with N1 at 75, booster at 25 m³/h"),
        (3, "Swap", "N2", "in place of N1 at 50 m³"),
        (4, "Change rate", "blender", "blend 1, regular; was 100 m³/h; with booster at 12.5, N2 at 37.5 m³/h"),
        (6, "Stop", "blender", "blend 1, regular; R at 500 m³; with its feeds"),
        (8, "Sample", "R", "holds 500 m³ of regular; expect octane 86"),
        (11, "Release", "R", "holds 500 m³ of regular"),
        (26, "Start", "R", "order Ada"),
        (32, "Stop", "R", "order Ada; R at 200 m³"),
    ]


def test_a_changeover_is_listed_when_it_must_begin():
    changes = [action for action in told(refined()) if action[1].startswith("Change")]
    assert changes == [
        (14, "Change service", "SW", "from jet to diesel; holds 0 m³ of jet"),
        (16, "Change mode", "HDT", "from jet to diesel"),
    ]


def test_a_run_under_way_is_not_started_and_one_that_is_dropped_is_stopped():
    case = changed("lines", "A -> pipeline", changed("lines", "feed -> still", CASE, since=clock(-5)), since=clock(-5))
    at_once = [action[1:3] for action in told(schedule_of(ROWS, case)) if action[0] == 0]
    assert at_once == [("Stop", "A"), ("Start", "header"), ("Start", "still.bottom")]


def test_a_blend_under_way_says_so_on_its_ticket_and_its_rate_is_to_be_set(tmp_path):
    schedule = blended(BLENDED | {"N1 -> blender": [(0, 3, 150)], "booster -> blender": [(0, 3, 50), (3, 6, 50)]})
    sent = [hybrid.Transfer("blender", "R", start, start + 3, 200) for start in (0, 3)]
    rest = [each for each in schedule.transfers if each.from_ not in ("blender", "N2")]
    transfers = [*sent, hybrid.Transfer("N2", "blender", 3, 6, 150), *rest]
    case = changed("lines", "blender -> R", schedule.case, since=clock(-2))
    under_way, fresh = (sheets(tmp_path, hybrid.Schedule(transfers, case=each)) for each in (case, schedule.case))
    for sheet, words in ("Blend tickets", "already under way"), ("Shift list", "set this rate"):
        assert words in str(filled(under_way[sheet])) and words not in str(filled(fresh[sheet]))


def test_each_day_has_a_page_that_opens_with_what_is_running(tmp_path):
    sheet = sheets(tmp_path, refined())["Shift list"]
    (page_break,) = sheet.row_breaks.brk
    assert [row[:5] for row in filled(sheet)[page_break.id :][:3]] == [
        (clock(24), "Running", "HDT.diesel", "SW", 9),
        (clock(24), "Running", "gasoil", "HDT", 10),
        (clock(30), "Stop", "HDT.diesel", "SW", 90),
    ]


def test_the_tight_spots_come_worst_first_and_follow_a_spec_in_steps():
    table = blended().tight_spots_table()
    assert list(zip(table["kind"], table["where"], table["limit"], table["time"], table["room"], strict=True)) == [
        ("tank", "N1", "heel", clock(3), 0),
        ("tank", "R", "capacity", clock(6), 20),
        ("tank", "R", "heel", clock(32), 180),
        ("tank", "N2", "heel", clock(6), 700),
        ("spec", "regular", "min", clock(28), pytest.approx(1.5)),
        ("window", "barge", "closes", clock(32), 1),
    ]


def test_a_margin_is_dated_by_when_a_long_run_first_reaches_it():
    schedule = blended(BOOSTER_STOPS_EARLY)
    case = changed("lines", "blender -> R", schedule.case, spec={"octane": Limits(min=79, max=90)})
    table = evolve(schedule, case=case).tight_spots_table()
    own = table[table["where"] == "blender -> R"]
    assert dict(zip(own["limit"], own["time"], strict=True)) == {"min": clock(4), "max": clock(1)}


def test_a_tank_that_will_miss_its_spec_is_sampled_and_released_with_a_warning():
    rows = BLENDED | {"N2 -> blender": [(3, 4, 100), (4, 6, 100)], "N1 -> blender": [(1, 3, 200)]}
    told_of_tank = [each for each in told(blended(rows | {"booster -> blender": []})) if each[0] in (8, 11)]
    assert [each[3].endswith("OFF SPEC on octane") for each in told_of_tank] == [True, True]


def test_only_open_hours_are_spare():
    schedule = blended()
    case = changed("outlets", "barge", schedule.case, open=["00:00-08:15", "08:45-12:00"])
    assert evolve(schedule, case=case).tight_spots_table()["room"].iloc[-1] == 0.5


def test_giveaway_and_safe_stocks_in_the_workbook(tmp_path):
    book = sheets(tmp_path, blended())
    assert ("Safe stock", -100) in filled(book["Summary"])
    assert ("regular", "product", 150, 50, 0, 1, 100) in filled(book["Summary"])
    assert filled(book["Shipments"])[-1][5:7] == pytest.approx((86, 1.5))


def test_a_workbook_in_tonnes_names_no_volume_and_reads_back(tmp_path):
    schedule = blended(measures={"volume": "tonne"})
    text = " ".join(str(row) for sheet in sheets(tmp_path, schedule) for row in sheet.values)
    assert "Mass (t)" in text and "volume" not in text.lower() and "m³" not in text
    assert set(hybrid.read_schedule(tmp_path / "schedule.xlsx", schedule.case).transfers) == set(schedule.transfers)


@pytest.mark.parametrize("row", [(-20, -10, 5), (40, 900, 5), (30, 29, 5), (30, 31, -5), (30, 31, math.inf)])
def test_a_mistyped_blend_leaves_the_rest_of_the_list(row):
    schedule = blended(BLENDED | {line: [*BLENDED[line], row] for line in ("blender -> R", "N2 -> blender")})
    assert (26, "Start", "R", "order Ada") in told(schedule)
    assert not schedule.tight_spots_table().empty
