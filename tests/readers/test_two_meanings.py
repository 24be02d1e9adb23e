"""What could be meant in two ways is refused: bare ends, offsets, struck rows and sheets that are not read."""

from datetime import date, datetime

import openpyxl
import pytest
from attrs import evolve
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from cases.errors import CaseError, InputWarning
from cases.readers import read_case
from cases.validation import validate
from cases.writers import write_case
from hybrid.schedule.files import read_schedule
from hybrid.schedule.model import ScheduleError
from tests.readers.books import PLANT, Styled, write_book
from tests.readers.conftest import SMALL, faults_of

pytestmark = pytest.mark.filterwarnings("error::cases.errors.InputWarning")

NINTH, TENTH = datetime(2025, 3, 9), datetime(2025, 3, 10)
BOTH_SPELLINGS = "2025-03-11 00:00 to include that day, or with 2025-03-10 00:00 to leave it out"


@pytest.fixture
def book(tmp_path):
    return lambda change=None, **sheets: write_book(tmp_path / "plant.xlsx", PLANT | sheets, change=change)


def outage(begin, end):
    return [["node", "from", "to"], ["T1", begin, end]]


@pytest.mark.parametrize(
    "keys",
    [
        "outages: [2025-03-09 to 2025-03-10]",
        "outages: [2025-03-10 to 2025-03-10]",
        "open: [2025-03-09 06:00 - 10 Mar 2025]",
        "orders: [{during: 20250309 to 20250310}]",
    ],
)
def test_a_period_in_yaml_needs_the_time_of_its_end(write, keys):
    [fault] = faults_of(write(SMALL, ("  slop: {}", f"  slop: {{{keys}}}")))
    assert BOTH_SPELLINGS in fault


@pytest.mark.parametrize(
    "ends",
    [
        (NINTH, Styled(TENTH, "dd/mm/yyyy")),
        (datetime(2025, 3, 9, 6), Styled(TENTH, "d-mmm")),
        (NINTH, Styled(TENTH, "yyyy-mm-dd h:mm:ss")),
        (NINTH, "2025-03-10"),
        (NINTH, 45726),
    ],
)
def test_a_period_in_a_workbook_needs_the_time_of_its_end(book, ends):
    [fault] = faults_of(book(outages=outage(*ends)))
    assert BOTH_SPELLINGS in fault


@pytest.mark.parametrize(
    ("ends", "period"),
    [
        ((NINTH, TENTH), "2025-03-09 00:00 to 2025-03-10 00:00"),
        ((NINTH, Styled(TENTH, r"yyyy\-mm\-dd\ hh:mm")), "2025-03-09 00:00 to 2025-03-10 00:00"),
        ((Styled(NINTH, "d-mmm"), "2025-03-10 24:00"), "2025-03-09 00:00 to 2025-03-11 00:00"),
        ((datetime(2025, 3, 9, 6), Styled(TENTH, "yyyy-mm-dd h:mm:ss")), "2025-03-09 06:00 to 2025-03-10 00:00"),
        ((45725.25, 45726), "2025-03-09 06:00 to 2025-03-10 00:00"),
        ((Styled(TENTH, "d-mmm"), None), "2025-03-10"),
    ],
)
def test_an_end_that_shows_its_time_is_read_and_written_again(book, tmp_path, ends, period):
    case = read_case(book(outages=outage(*ends)))
    for name in ("copy.xlsx", "copy"):
        write_case(case, tmp_path / name)
        assert read_case(tmp_path / name).tanks["T1"].outages == (period,)


def test_a_date_typed_into_a_workbook_of_ours_shows_that_it_has_no_time(tmp_path):
    write_case(read_case("heel"), path := tmp_path / "heel.xlsx")
    book = openpyxl.load_workbook(path)
    assert book["outages"].column_dimensions["C"].number_format == "General"
    book["outages"].append(["A", date(2025, 3, 9), date(2025, 3, 10)])
    book.save(path)
    assert BOTH_SPELLINGS in faults_of(path)[0]


@pytest.mark.parametrize(
    ("change", "said"),
    [({"lab": ["2025-03-09 to 2025-03-10"]}, BOTH_SPELLINGS), ({"start": "2025-03-10-03:00"}, "no time zone")],
)
def test_a_case_built_in_python_meets_the_same_checks(change, said):
    with pytest.raises(CaseError, match=said):
        validate(evolve(read_case("heel"), **change))


@pytest.mark.parametrize("start", ["2025-03-10-03:00", "2025-03-10+03:00", "2025-03-10-0300", "2025-03-10Z"])
def test_an_offset_after_a_date_is_no_time_of_day(write, start):
    [fault] = faults_of(write(SMALL, ("2025-03-10 00:00", start)))
    assert "no time zone" in fault


def test_what_is_struck_through_is_refused_by_its_row(book):
    def change(workbook):
        sheet, struck = workbook.get_worksheet_by_name("tanks"), workbook.add_format({"font_strikeout": True})
        sheet.write_row("A2", PLANT["tanks"][1], struck)
        sheet.write_rich_string("C3", struck, "300", " 250")

    first, second = faults_of(book(change))
    assert "sheet tanks, row 2: what is struck through (A2, B2, C2, D2)" in first
    assert "sheet tanks, row 3: what is struck through (C3)" in second


def test_a_struck_note_and_a_name_in_two_fonts_are_no_faults(book):
    def change(workbook):
        sheet = workbook.get_worksheet_by_name("tanks")
        sheet.write_column("E1", ["notes", "old"], workbook.add_format({"font_strikeout": True}))
        sheet.write_rich_string("A2", "T", workbook.add_format({"bold": True}), "1")

    assert read_case(book(change)) == read_case(book())


def test_struck_text_that_is_saved_in_its_cell_is_refused(book):
    workbook = openpyxl.load_workbook(path := book())
    workbook["tanks"]["A3"] = CellRichText(TextBlock(InlineFont(strike=True), "T2"))
    workbook.save(path)
    assert "row 3: what is struck through (A3)" in faults_of(path)[0]


def ruled(book, formula, style):
    def change(workbook):
        sheet = workbook.get_worksheet_by_name("tanks")
        sheet.write_column("E1", ["notes", "in use", "Scrapped"])
        sheet.conditional_format(
            "A2:D99", {"type": "formula", "criteria": formula, "format": workbook.add_format(style)}
        )

    return book(change)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ('=$E2="scrapped"', "row 3: what is struck through (A3, B3, C3, D3)"),
        ('=$E2<>"in use"', "row 3: what is struck through (A3, B3, C3, D3)"),
        ("=LEN($E2)>7", "a conditional format may strike through A2"),
    ],
)
def test_what_a_rule_strikes_through_is_refused(book, formula, words):
    [fault] = faults_of(ruled(book, formula, {"font_strikeout": True}))
    assert words in fault


@pytest.mark.parametrize(("formula", "style"), [('=$E2="sold"', "font_strikeout"), ("=LEN($E2)>7", "bold")])
def test_a_rule_that_strikes_nothing_is_no_fault(book, formula, style):
    assert read_case(ruled(book, formula, {style: True})) == read_case(book())


def test_a_struck_row_of_a_plan_is_refused(book, tmp_path):
    def change(workbook):
        row = ["T1", "rack", 0, 1, 5]
        workbook.get_worksheet_by_name("plan").write_row("A2", row, workbook.add_format({"font_strikeout": True}))

    plan = write_book(tmp_path / "plan.xlsx", {"plan": [["from", "to", "start", "end", "volume"]]}, change=change)
    with pytest.raises(ScheduleError, match="row 2: what is struck through"):
        read_schedule(plan, read_case(book()))


@pytest.mark.parametrize(
    "rows",
    [
        [["asset", "off", "back"], ["T1", NINTH, TENTH]],
        [["Tank t1", "13/03/2025"]],
        [["T2, T1", "13-Mar"]],
        [["T1 is out from 2 June to 3 June"]],
        *([["T1", day]] for day in ("3rd June 2025", "June 3rd", "Tue 3 Jun", "2025年6月2日", "20250602")),
        [["T1 is out for cleaning from 2025-03-10 on"]],
        [[None, NINTH, TENTH], ["T1->rack", "x"]],
    ],
)
def test_a_sheet_of_equipment_and_dates_is_a_fault_until_it_is_marked(book, rows):
    [fault] = faults_of(book(maintenance=rows))
    assert "sheet maintenance: this names T" in fault
    assert read_case(book(**{"# maintenance": rows})) == read_case(book(**{"maintenance notes": rows}))


@pytest.mark.parametrize("rows", [[["T1", "blue", 12.5]], [["Easter", TENTH]], [["printed", TENTH], ["T1"]]])
def test_any_other_sheet_that_is_not_read_is_named(book, rows):
    with pytest.warns(InputWarning, match="sheet sundry: this is skipped"):
        read_case(book(sundry=rows))


def test_the_files_of_a_folder_are_judged_against_its_base(write):
    week = write("key,value\nbase,heel", name="week/case.csv").parent
    write("from,to,start,end,volume\nA,B,2025-03-10T00:00:00,2025-03-10T01:00:00,5", name="week/transfers.csv")
    write("tanque;início\nA;13/03/2025", name="week/paradas.csv")
    write("", name="week/outages.xlsx")
    with pytest.warns(InputWarning, match=r"transfers\.csv: this is skipped"):
        other_format, unread = faults_of(week)
    assert "outages.xlsx: this is named as a table" in other_format
    assert "paradas.csv: this names A beside dates (line 2)" in unread


def test_a_spreadsheet_in_a_folder_is_named_unless_it_is_the_base_or_a_result(write, book):
    folder = book().parent
    for name in ("shutdowns.xlsx", "schedule.xlsx", "# old.xlsx"):
        write("", name=name)
    write("key,value\nbase,plant.xlsx", name="case.csv")
    with pytest.warns(InputWarning, match=r"shutdowns\.xlsx: this is skipped") as warned:
        read_case(folder)
    assert len(warned) == 1
