"""Our own files after a trip through a spreadsheet, and plans that are wrong by about as little."""

import csv
from datetime import datetime, timedelta

import pytest
from attrs import evolve
from openpyxl import Workbook, load_workbook

import hybrid
from cases.model import Cargo, Case, Equipment, Line, Order, Outlet, Source, Tank
from cases.plant import Plant
from cases.readers import case_from_data
from hybrid.schedule.files import ScheduleError, read_schedule
from hybrid.schedule.files.time_demands import TimeDemands
from hybrid.schedule.flows import Flows
from hybrid.schedule.model import Schedule, Transfer
from tests.schedule.plants import CASE, ROWS, START, changed, clock, schedule_of
from tests.schedule.test_files import saved, written

pytestmark = pytest.mark.filterwarnings("ignore:.*taken to be rounded")

# Each time is held by a rule: a fixed supply, a balance, a heel, a top rate, a min_run, a release or a changeover.
SWAP, DRAWN = 12 + 1 / 7, 1 + 2 / 13
TIGHT = evolve(
    changed("lines", "B -> pipeline", min_run=2.25),
    pins=(),
    equipment={"pump": Equipment(users=[["B -> pipeline"], ["header -> B"]], changeover=SWAP - DRAWN - 2.25)},
    products={"fuel": evolve(CASE.products["fuel"], final_stock=0)},
)
PLAN = schedule_of(
    ROWS
    | {
        "booster -> header": [(0, SWAP, 5 * SWAP)],
        "header -> A": [(0, SWAP, 13 * SWAP)],
        "header -> B": [(SWAP, 24, 8 * (24 - SWAP))],
        "B -> pipeline": [(DRAWN, DRAWN + 2.25, 90)],
        "A -> pipeline": [(SWAP + 3, SWAP + 3 + 29 / 11, 40 * 29 / 11)],
    },
    TIGHT,
)
ROUNDINGS = {"second": (1, 0.5), "minute": (60, 0.5), "minute, cut off": (60, 0.001)}


def shown(moment, rounding):
    grain, up = ROUNDINGS[rounding]
    return START + timedelta(seconds=grain * int((moment - START).total_seconds() / grain + up))


def rows_shown(tmp_path, name, rounding, schedule=PLAN):
    path = written(tmp_path, name, schedule)
    if name.endswith("csv"):
        rows, times = list(csv.DictReader(path.read_text().splitlines())), ("start", "end")
    else:
        header, *body = [row for row in load_workbook(path)["Operations"].values if row[1]]
        rows, times = [dict(zip(header, row, strict=True)) for row in body], ("Start", "End")
    return [row | {key: shown(datetime.fromisoformat(str(row[key])), rounding) for key in times} for row in rows]


def checked(tmp_path, rows, case=TIGHT, columns=None):
    with (tmp_path / "resaved.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0])[:columns], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return hybrid.check(case, read_schedule(tmp_path / "resaved.csv", case))


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(
    ("name", "columns"),
    [("transfers.csv", None), ("schedule.xlsx", None), ("transfers.csv", 5), ("schedule.xlsx", 9)],
    ids=["csv", "sheet", "older csv", "older sheet"],
)
def test_rounded_times_check(tmp_path, name, columns, rounding):
    verdict = checked(tmp_path, rows_shown(tmp_path, name, rounding), columns=columns)
    assert verdict.broken == ()
    assert verdict.profit == pytest.approx(hybrid.check(TIGHT, PLAN).profit, abs=1e-6 if columns is None else 1)


def test_the_sheet_checks_as_it_is_shown(tmp_path):
    rows = rows_shown(tmp_path, "schedule.xlsx", "minute, cut off")
    for row in rows:
        row |= {key: f"{row[key]:%a %Y-%m-%d %H:%M}" for key in ("Start", "End")}
        row |= {"Volume (m³)": f"{row['Volume (m³)']:,.1f}", "Hours": f"{row['Hours']:.2f}"}
        row |= {key: f"{row[key]:.9f}" for key in ("Start hour", "End hour", "Full volume (m³)")}
    verdict = checked(tmp_path, rows)
    assert verdict.valid and verdict.profit == pytest.approx(hybrid.check(TIGHT, PLAN).profit)
    rows[-1]["Volume (m³)"] = "105.6"
    assert [fault.rule for fault in checked(tmp_path, rows).broken] == ["R3"]


@pytest.mark.parametrize("columns", [None, 9, 5])
@pytest.mark.parametrize(
    ("edit", "rule"),
    [
        (lambda row: {key: row[key] - timedelta(minutes=1) for key in ("Start", "End")}, "R10"),
        (lambda row: {"End": row["End"] - timedelta(minutes=2)}, "R3"),
        (lambda row: {"Volume (m³)": row["Volume (m³)"] + 1.5}, "R3"),
    ],
)
def test_a_wrong_edit_of_a_rounded_file_is_faulted_and_no_other_row_is(tmp_path, edit, rule, columns):
    rows = rows_shown(tmp_path, "schedule.xlsx", "minute")
    rows[-1] |= edit(rows[-1])
    broken = checked(tmp_path, rows, columns=columns).broken
    assert rule in [fault.rule for fault in broken] and {fault.equipment for fault in broken} <= {"A", "A -> pipeline"}


@pytest.mark.parametrize("columns", [None, 9])
def test_a_plan_that_was_wrong_before_it_was_rounded_stays_wrong(tmp_path, columns):
    *others, last = PLAN.transfers
    too_fast = evolve(PLAN, transfers=[*others, evolve(last, volume=last.volume + 0.05)])
    broken = checked(tmp_path, rows_shown(tmp_path, "schedule.xlsx", "minute", too_fast), columns=columns).broken
    assert [fault.rule for fault in broken] == ["R3"]


@pytest.mark.parametrize(("start", "end"), [(clock(16), clock(18.25)), (16.1, 18.35)])
def test_typed_times_are_taken_as_they_stand(tmp_path, start, end):
    typed = type(start) is float
    rows = [
        {"from": t.from_, "to": t.to, "start": t.start, "end": t.end, "volume": t.volume}
        | ({} if typed else {"start": clock(t.start), "end": clock(t.end)})
        for t in schedule_of(ROWS).transfers
    ]
    rows[-1] |= {"start": start, "end": end, "volume": 90.02}
    assert [fault.rule for fault in checked(tmp_path, rows, CASE).broken] == ["R3"]


def test_a_transfer_shorter_than_a_minute_is_restored_or_named(tmp_path):
    brief = schedule_of(ROWS | {"A -> pipeline": [(16, 19.996, 90), (19.996, 20, 0.1)]})
    rows = rows_shown(tmp_path, "schedule.xlsx", "minute", brief)
    assert checked(tmp_path, rows, CASE).valid
    with pytest.raises(ScheduleError, match="rounded to the minute, which leaves A -> pipeline no time"):
        checked(tmp_path, rows, CASE, columns=9)


def test_moving_times_is_announced(tmp_path):
    with pytest.warns(UserWarning, match=r"taken to be rounded, and are moved by up to \d\d s"):
        checked(tmp_path, rows_shown(tmp_path, "transfers.csv", "minute"), columns=5)


def harbour(tank, *cargoes, order="term"):
    return Case(
        start=START,
        end=clock(24),
        sources={"jetty": Source(max_rate=9, cargoes=[Cargo(name=name, arrives=START, volume=9) for name in cargoes])},
        tanks={tank: Tank(capacity=99)},
        outlets={"arm": Outlet(orders=[Order(name=order, during="2025-03-10")])},
        lines={f"jetty -> {tank}": Line(), f"{tank} -> arm": Line(max_rate=9)},
    )


def book_of(tmp_path, *rows):
    book = Workbook()
    for row in (["from", "to", "start", "end", "volume", "cargo", "order"], *rows):
        book.active.append(row)
    book.save(tmp_path / "plan.xlsx")
    return tmp_path / "plan.xlsx"


@pytest.mark.parametrize(
    ("name", "cell", "text"),
    [
        ("007", 7, "7"),
        ("1.10", 1.1, "1.1"),
        ("2E3", 2000, "2.00E+03"),
        ("0", 0, "0"),
        ("3-1", datetime(2026, 3, 1), "01-Mar"),
    ],
)
def test_a_name_that_became_a_number_or_a_date_is_known_again(tmp_path, name, cell, text):
    case = harbour(name.replace(".", ","), name, order=name)
    [tank] = case.tanks
    meant = Schedule([Transfer("jetty", tank, 0, 1, 9, cargo=name), Transfer(tank, "arm", 2, 3, 9, order=name)])
    book = book_of(tmp_path, ["jetty", cell, 0, 1, 9, cell], [cell, "arm", 2, 3, 9, None, cell])
    rows = f"from,to,start,end,volume,cargo,order\njetty,{text},0,1,9,{text},\n{text},arm,2,3,9,,{text}\n"
    assert read_schedule(book, case) == read_schedule(saved(tmp_path, "plan.csv", rows), case) == meant


def test_a_number_that_two_names_could_have_become_is_refused_and_one_that_none_could_is_a_fault(tmp_path):
    book = book_of(tmp_path, ["jetty", "T", 0, 1, 9, 7])
    with pytest.raises(ScheduleError, match="makes this of 007 and of 7"):
        read_schedule(book, harbour("T", "007", "7"))
    other = harbour("T", "008")
    assert "jetty has no cargo 7" in hybrid.check(other, read_schedule(book, other)).broken[0].message


def test_a_changeover_after_a_rolled_start_guides_the_times_despite_an_open_transfer():
    start = "2025-03-10 00:00"
    case = case_from_data(
        {
            "start": start,
            "end": "2025-03-10 10:00",
            "tanks": {name: {"capacity": 900, "volume": 900} for name in "AB"},
            "outlets": {"rack": {}},
            "lines": {
                "A -> rack": {"max_rate": 90},
                "B -> rack": {"max_rate": 90, "since": "2025-03-09 23:00", "transfer": {"rate": 50}},
            },
            "equipment": {
                "pump": {
                    "users": ["A", "B"],
                    "changeover": 2,
                    "last_use": {"line": "A -> rack", "ended": "2025-03-09 20:00"},
                }
            },
        }
    )
    flows = Flows(Plant(case), Schedule([Transfer("A", "rack", 2, 3, 50)]))
    assert max(demand.least for demand in TimeDemands(flows, 1 / 60)) == 2
