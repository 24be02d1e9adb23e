"""Plans and gauges are read by the same rules as cases."""

from datetime import datetime

import pytest

from cases.errors import InputWarning
from cases.model import Case, Line, Outlet, Tank
from hybrid.schedule.files import ScheduleError, read_schedule
from hybrid.schedule.files.gauges import read_measurements
from hybrid.schedule.model import Transfer
from tests.readers.books import START, Formula, Styled, write_book

TANKS = ("A", "001", "Total", "Ж")
CASE = Case(
    start=START,
    end=datetime(2025, 3, 11),
    tanks={name: Tank(capacity=200, quality={"benzene": 0.5}) for name in TANKS},
    outlets={"rack": Outlet()},
    lines={f"{name} -> rack": Line(max_rate=50) for name in TANKS},
)
PLAN = [["from", "to", "start", "end", "volume"], ["A", "rack", 0, 2, 20], ["A", "rack", 6, 8, 20]]
TRANSFERS = (Transfer("A", "rack", 0, 2, 20), Transfer("A", "rack", 6, 8, 20))


@pytest.fixture
def sheet(tmp_path):
    def sheet(rows, merges="", **options):
        return write_book(tmp_path / "table.xlsx", {"s": rows}, [f"s!{cells}" for cells in merges.split()], **options)

    return sheet


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([*PLAN, ["Total", None, None, None, Formula("=SUM(E2:E3)")]], ""),
        ([*PLAN, [], ["Grand total:", None, None, None, 40]], "A5:D5"),
        ([*PLAN[:2], ["Subtotal", None, None, None, 20], PLAN[2], [None, None, None, "TOTAL (m³)", 40]], ""),
        ([*PLAN[:2], [None, None, 6, 8]], "A2:A3 B2:B3 E2:E3"),
        ([*PLAN[:2], [], PLAN[2]], "A2:A3 B2:B3 C2:C3 D2:D3 E2:E3"),
        ([PLAN[0], [None, None, "h", "h", "m³"], *PLAN[1:]], ""),
    ],
)
def test_a_plan_as_people_lay_it_out(sheet, rows, merges):
    case = Case(start=START, end=CASE.end, tanks={"A": CASE.tanks["A"]}, outlets=CASE.outlets)
    assert read_schedule(sheet(rows, merges), case).transfers == TRANSFERS


def test_a_plan_follows_its_workbooks_epoch_and_formats(sheet):
    rows = [PLAN[0], [Styled(1, "000"), "rack", 44264.25, 44264.33333, Styled(20, "#,##0_%")]]
    assert read_schedule(sheet(rows, date_1904=True), CASE).transfers == (Transfer("001", "rack", 6, 8, 20),)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (["A", "rack", 0, 2, Styled(0.8, "0%")], "E2.*percentage"),
        (["A", "rack", Styled(0.5, "0%"), 2, 20], "C2.*percentage"),
        (["A", "rack", 0, 2, Formula("=4*5")], "E2.*placeholder"),
        ([Styled(datetime(2025, 3, 1), "d-mmm"), "rack", 0, 2, 20], "A2.*a date"),
        (["Total", "rack", None, None, 20], "C2.*empty"),
    ],
)
def test_a_doubtful_cell_of_a_plan_is_named(sheet, row, said):
    with pytest.raises(ScheduleError, match=said):
        read_schedule(sheet([PLAN[0], row]), CASE)


def test_a_plan_in_minutes_is_refused(sheet):
    with pytest.raises(ScheduleError, match=r"C1.*read in hours"):
        read_schedule(sheet([["from", "to", "start (min)", "end", "volume"], PLAN[1]]), CASE)


def test_a_hidden_transfer_counts_and_the_caller_is_told(sheet):
    path = sheet(PLAN, change=lambda book: book.worksheets()[0].set_row(2, options={"hidden": True}))
    with pytest.warns(InputWarning, match="row 3 is hidden"):
        assert read_schedule(path, CASE).transfers == TRANSFERS


@pytest.mark.parametrize(
    "rows",
    [
        [["tank", "benzene"], ["A", Styled(0.018, "0.0%")]],
        [["tank", "level"], ["A", Styled(0.8, "0%")]],
        [["tank", "level"], ["A", Styled(80, '0"%"')]],
        [["tank", "level"], ["A", "80%"]],
        [["tank", "value", "property"], ["A", Styled(0.018, "0.0%"), "benzene"]],
    ],
)
def test_a_percentage_among_gauges_is_refused(sheet, rows):
    with pytest.raises(ScheduleError, match=r"cell B2.*a percentage"):
        read_measurements(sheet(rows), CASE)


def test_gauges_as_people_lay_them_out(sheet):
    rows = [
        ["tank", "volume", "benzene", "last_receipt"],
        [Styled(1, "000"), 10, 1.8, 44263.5],
        ["Total", 20],
        ["Sum", Formula("=B2+B3")],
    ]
    assert read_measurements(sheet(rows, "C2:C3", date_1904=True), CASE) == {
        "001": {"volume": 10, "benzene": 1.8, "last_receipt": datetime(2025, 3, 9, 12)},
        "Total": {"volume": 20, "benzene": 1.8},
    }


def test_gauges_are_read_in_the_stated_code_page(tmp_path):
    path = tmp_path / "gauges.csv"
    path.write_bytes("\n".join(["tank;volume", "Ж;5", "Итого;5"]).encode("koi8-r"))
    assert read_measurements(path, CASE, encoding="koi8-r") == {"Ж": {"volume": 5}}
    with pytest.raises(ScheduleError, match="not a tank"):
        read_measurements(path, CASE, encoding="cp1251")


def test_names_and_the_start_in_json_are_read_as_in_a_case(tmp_path):
    transfer = '{"from": " A ", "to": "rack", "start": 24, "end": 26, "volume": 20}'
    (tmp_path / "plan.json").write_text(f'{{"start": "9 Mar 2025", "transfers": [{transfer}]}}')
    assert read_schedule(tmp_path / "plan.json", CASE).transfers == TRANSFERS[:1]
