import json

import pytest
from attrs import evolve
from openpyxl import Workbook, load_workbook

import hybrid
from cases.model import Case, Line, Outlet, Tank
from cases.plant import Plant
from hybrid.schedule.files import ScheduleError, read_schedule, schedule_to_data, write_transfers_csv, write_workbook
from hybrid.schedule.files.gauges import read_measurements
from hybrid.schedule.model import Schedule, Transfer
from hybrid.schedule.replay import replay
from hybrid.schedule.roll import roll
from tests.schedule.plants import CASE, PARTS, ROWS, START, clock, schedule_of

# At its top rate and at times that are no whole second, so that any rounding of the clock breaks R3.
AWKWARD = schedule_of({**ROWS, "A -> pipeline": [(16 + 1 / 7, 18 + 3 / 11, 40 * (2 + 3 / 11 - 1 / 7))]})
BROKEN = schedule_of({**ROWS, "A -> pipeline": [(14, 18, 100)]})
WRITERS = {"transfers.csv": write_transfers_csv, "schedule.xlsx": write_workbook}


def written(tmp_path, name, schedule):
    WRITERS[name](schedule.case, schedule, tmp_path / name)
    return tmp_path / name


def saved(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding=encoding)
    return tmp_path / name


def rows_of(path, sheet):
    return list(load_workbook(path)[sheet].values)


def test_json_round_trips_and_follows_a_roll(tmp_path):
    schedule = evolve(AWKWARD, profit=12.5)
    path = saved(tmp_path, "schedule.json", json.dumps(schedule_to_data(schedule)))
    assert read_schedule(tmp_path, CASE) == schedule
    rolled = roll(CASE, schedule, clock(13))
    tail = read_schedule(path, rolled)
    assert tail.profit is None
    assert Transfer("header", "B", 0, 11, 88) in tail.transfers
    assert replay(Plant(rolled), tail).valid
    with pytest.raises(ScheduleError, match="none of it falls within"):
        read_schedule(path, evolve(CASE, start=clock(48), end=clock(72)))


@pytest.mark.parametrize("name", WRITERS)
def test_an_untouched_file_passes_at_the_same_profit(tmp_path, name):
    verdict = replay(Plant(CASE), read_schedule(written(tmp_path, name, AWKWARD), CASE))
    assert verdict.broken == ()
    assert verdict.profit == pytest.approx(replay(Plant(CASE), AWKWARD).profit, abs=1e-3)


def test_an_edited_workbook_is_judged_by_its_clock_times(tmp_path):
    path = written(tmp_path, "schedule.xlsx", schedule_of(ROWS))
    book = load_workbook(path)
    [row] = [row for row in book["Operations"].rows if row[2].value == "A"]
    row[0].value = clock(14)
    book.save(path)
    assert [(fault.rule, fault.hour) for fault in replay(Plant(CASE), read_schedule(path, CASE)).broken] == [
        ("R10", 14)
    ]


def test_the_workbook_shows_profit_recipes_giveaway_and_orders(tmp_path):
    path = written(tmp_path, "schedule.xlsx", schedule_of(ROWS))
    assert ("Profit", sum(PARTS.values())) in [row[:2] for row in rows_of(path, "Summary")]
    assert (clock(12), 128, 20) in rows_of(path, "Tank levels")
    batch = [row[5:] for row in rows_of(path, "Batches") if row[0] == "A"]
    assert [row[:2] for row in batch] == [("in the tank before", 20), ("still.top", 96), ("booster", 12)]
    assert batch[0][-2:] == pytest.approx((83.375, 3.375))
    assert ("pipeline", "fuel", START, clock(20), 100, 200, 180, None, 20, 0.9) in rows_of(path, "Orders")
    assert "Broken rules" not in load_workbook(path).sheetnames


def test_a_big_table_of_levels_has_each_tanks_own_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("hybrid.schedule.files.tank_sheets._MOST_LEVELS", 1)
    rows = rows_of(written(tmp_path, "schedule.xlsx", schedule_of(ROWS)), "Tank levels")
    for place, corners in enumerate(hybrid.check(CASE, schedule_of(ROWS)).trace.levels.values(), 1):
        figures = [(row[0], row[place]) for row in rows if isinstance(row[place], int | float)]
        assert figures == [(clock(hour), pytest.approx(volume)) for hour, volume in corners]


def test_a_schedule_that_breaks_rules_is_marked_and_still_reads(tmp_path):
    book, table = written(tmp_path, "schedule.xlsx", BROKEN), written(tmp_path, "transfers.csv", BROKEN)
    assert all(sheet["A2"].value.startswith("NOT VALID") for sheet in load_workbook(book))
    assert rows_of(book, "Broken rules")[-1][:3] == ("R10 release", "A", clock(14))
    assert all("NOT VALID" in line for line in table.read_text().splitlines()[1:])
    assert (
        set(read_schedule(book, CASE).transfers) == set(read_schedule(table, CASE).transfers) == set(BROKEN.transfers)
    )


@pytest.mark.parametrize("name", WRITERS)
def test_an_empty_schedule_round_trips(tmp_path, name):
    assert read_schedule(written(tmp_path, name, schedule_of({})), CASE).transfers == ()


@pytest.mark.parametrize("tank", ["=1+1", "007", "São João", "@x, y", "{=A1}", "# 1", "NO"])
def test_names_stay_text(tmp_path, tank):
    tanks, line = {tank: Tank(capacity=9, volume=9)}, f"{tank} -> out"
    case = Case(start=START, end=clock(2), tanks=tanks, outlets={"out": Outlet()}, lines={line: Line(max_rate=9)})
    schedule = schedule_of({line: [(0, 1, 1.125)]}, case)
    book, table = written(tmp_path, "schedule.xlsx", schedule), written(tmp_path, "transfers.csv", schedule)
    assert read_schedule(book, case) == read_schedule(table, case) == schedule
    assert all(cell.data_type != "f" for sheet in load_workbook(book) for row in sheet.rows for cell in row)
    assert table.read_text("utf-8-sig").splitlines()[1].lstrip('"')[0] not in "=@"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "Plano\n\n FROM ;To;Start;End;Volume (m³);Obs\nb;Pipeline;10/03/2025 01:00;10/03/2025 05:30;1.080,5;ok\n",
            "cp1252",
        ),
        ("volume\tfrom\tto\tstart\tend\n1080.5\tB\tpipeline\t3/10/2025 1:00 AM\t3/10/2025 5:30 AM\n", "utf-16"),
        ("from,to,start,end,volume\nB,pipeline,1,5.5,1080.5\n", "utf-8-sig"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*assumed to be Windows-1252")
def test_a_csv_as_people_save_it(tmp_path, text, encoding):
    assert read_schedule(saved(tmp_path, "plan.csv", text, encoding), CASE) == Schedule(
        [Transfer("B", "pipeline", 1, 5.5, 1080.5)]
    )


HEADER = "from,to,start,end,volume\n"


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.json", '{"transfers": [\n}', "a.json, line 2, column 1"),
        ("a.json", "[]", 'no "transfers" list'),
        ("a.json", '{"format": 2, "transfers": []}', "reads format 1"),
        ("a.json", '{"transfers": [{"from": "A"}]}', "transfer 1: has no to, start, end, volume"),
        ("a.json", '{"transfers": [{"from": "A", "to": "B", "start": 0, "end": 1, "volume": NaN}]}', "volume is NaN"),
        ("a.csv", "from,to,start,end\n", "no column volume"),
        ("a.csv", HEADER + "A,B,0,1,lots\nA,B,,1,1", "(?s)line 2, volume = lots.*line 3, start: this cell is empty"),
        ("a.csv", HEADER + "A,B,0,1,12,5", "line 2 = 5: this cell has no heading"),
        ("a.csv", HEADER + "A,B,0,1,1.200", "ambiguous"),
        ("a.csv", "from,to,start,end,volume (t)\n", "t measures by mass"),
        ("a.xlsx", "not a workbook", "not an .xlsx workbook"),
    ],
)
def test_a_bad_file_is_refused_at_its_place(tmp_path, name, text, words):
    with pytest.raises(ScheduleError, match=words):
        read_schedule(saved(tmp_path, name, text), CASE)


@pytest.mark.parametrize(
    "text",
    [
        "tank,volume,octane,notes\nA,50.5,81,dipped\nB,,84,\n",
        "Gauges at six\nTank;Level (m3);Octane\na;50,5;81\nB;;84\n",
        "tank,property,value\nA,volume,50.5\nA,Octane,81\nB,octane,84\n",
    ],
)
def test_measurements_from_csv(tmp_path, text):
    readings = read_measurements(saved(tmp_path, "gauges.csv", text), CASE)
    assert readings == {"A": {"volume": 50.5, "octane": 81}, "B": {"octane": 84}}


def test_measurements_from_a_workbook(tmp_path):
    book = Workbook()
    for row in (["tank", "volume", "last receipt"], ["B", 61, clock(-9)]):
        book.active.append(row)
    book.save(tmp_path / "gauges.xlsx")
    tank = roll(CASE, AWKWARD, clock(3), tmp_path / "gauges.xlsx").tanks["B"]
    assert (tank.volume, tank.last_receipt) == (61, clock(-9))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tank,octan\nA,80", "Did you mean octane"),
        ("tank,volume\nC,80", "line 2, tank = C: C is not a tank"),
        ("tank,volume\nA,80\nA,81", "line 3, volume = 81: an earlier row"),
        ("tank,volume\nA,800", "line 2, volume = 800: .* capacity of 200"),
        ("tank;octane\nA;81.250", "--decimal point"),
        ("tank,volume\n", "holds no measurement"),
    ],
)
def test_bad_measurements_are_refused_at_their_place(tmp_path, text, words):
    with pytest.raises(ScheduleError, match=words):
        read_measurements(saved(tmp_path, "gauges.csv", text), CASE)


def test_tables():
    schedule = schedule_of(ROWS)
    last = schedule.transfers_table().iloc[-1]
    assert (last["from"], last["start"], last["end_hour"], last["rate"]) == ("A", clock(16), 20, 25)
    assert schedule.levels_table().loc[clock(12)].to_dict() == {"A": 128, "B": 20}
    closing = schedule.qualities_table().query("tank == 'A' and hour == 24").iloc[0]
    assert (closing["property"], closing["value"], closing["min"]) == ("octane", pytest.approx(83.375), 80)
    assert schedule.deliveries_table().set_index("outlet")["delivered"].to_dict() == {"pipeline": 180, "slop": 48}
    assert schedule_of({}).transfers_table().empty
    with pytest.raises(ScheduleError, match="needs the schedule's case"):
        Schedule(schedule.transfers).levels_table()
