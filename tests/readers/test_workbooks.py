"""A workbook is read as its user sees it, or refused at the cell."""

from datetime import datetime, time

import pytest

from cases.errors import CaseError, InputWarning
from cases.readers import read_case
from tests.readers.books import PLANT, START, Formula, Styled, rewritten, write_book
from tests.readers.conftest import faults_of

pytestmark = pytest.mark.filterwarnings("error::cases.errors.InputWarning")

HEADER, T1, T2 = PLANT["tanks"]
AS_EXCEL_SAVES = (' fullCalcOnLoad="1"', "")


@pytest.fixture
def book(tmp_path):
    def book(merges=(), change=None, options=None, **sheets):
        return write_book(tmp_path / "plant.xlsx", PLANT | sheets, merges, change, **options or {})

    return book


@pytest.fixture
def clean(book):
    return read_case(book())


def with_tank(name):
    return {"tanks": [HEADER, [name, *T1[1:]]], "lines": [PLANT["lines"][0], [name, "rack", 200]]}


def with_heel(heel):
    return [HEADER, [*T1[:3], heel], T2]


@pytest.mark.parametrize(
    ("number", "number_format", "name"),
    [
        (1, "000", "001"),
        (1234, "000", "1234"),
        (7, '"T-"00', "T-07"),
        (301, r"0\-00", "3-01"),
        (1.1, "0.00", "1.10"),
        (1.125, "0.0", "1.125"),
        (1001, "#,##0.00", "1001"),
        (101, "_-* #,##0_-;-* #,##0_-", "101"),
        (0.1, "0%", "10%"),
    ],
)
def test_a_name_is_what_its_cell_shows(book, number, number_format, name):
    assert list(read_case(book(**with_tank(Styled(number, number_format)))).tanks) == [name]


@pytest.mark.parametrize(
    "name",
    [Styled(datetime(2025, 3, 1), "d-mmm"), Styled(time(3, 1), "h:mm"), Styled(1000, "0.00E+00"), Styled(0.5, "# ?/?")],
)
def test_a_name_that_excel_has_converted_is_refused_wherever_it_stands(book, name):
    faults = faults_of(book(**with_tank(name), specs=[["product", "property", "min"], [name, "octane", 90]]))
    assert all("Format the cell as Text" in fault for fault in faults)
    assert {"tanks, cell A2", "lines, cell A2", "specs, cell A2"} == {f.split("sheet ")[1][:14] for f in faults}


def test_a_case_may_be_labelled_with_a_date(book):
    assert read_case(book(case=[*PLANT["case"], ["name", START]])).name == "2025-03-10"


def test_a_number_that_excel_has_made_a_date_is_refused(book):
    [fault] = faults_of(book(tanks=with_heel(Styled(datetime(2025, 5, 1), "d-mmm"))))
    assert "cell D2" in fault and "a date or a time, not a number" in fault


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([HEADER, T1, ["T2"]], "B2:B3 C2:C3 D2:D3"),
        ([HEADER, T1, ["T2", "petrol", 2000, 5]], "D2:D999"),
        ([["Stocks"], HEADER, T1, T2], "A1:XFD1"),
        ([HEADER, [None, None, "m³", "m³"], T1, T2], "A1:A2 B1:B2"),
        ([HEADER, T1, [], T2], "A2:A3 B2:B3 C2:C3 D2:D3"),
        ([[row[0], None, *row[1:]] for row in (HEADER, T1, T2)], "A1:B1 A2:B2 A3:B3"),
        ([HEADER, T1, T2, ["Total", None, Formula("=SUM(C2:C3)"), 200]], "A4:B4"),
    ],
)
def test_a_merged_value_holds_for_every_cell_that_it_covers(book, clean, rows, merges):
    assert read_case(book([f"tanks!{cells}" for cells in merges.split()], tanks=rows)) == clean


def test_a_value_merged_across_columns_holds_for_both(book):
    orders = [["outlet", "from", "min", "max"], ["rack", START, 50]]
    [order] = read_case(book(["orders!C2:D2"], orders=orders)).outlets["rack"].orders
    assert (order.min, order.max) == (50, 50)


def test_a_fault_in_a_merged_value_names_the_cell_that_holds_it(book):
    faults = faults_of(book(["tanks!D2:D3"], tanks=[HEADER, [*T1[:3], "low"], T2[:3]]))
    assert all("cell D2" in fault for fault in faults)


@pytest.mark.parametrize(
    ("heel", "said"),
    [
        (Formula("=C2*0.05"), "only a placeholder"),
        (Formula("=C2*0.05", ""), "no saved value"),
        (Formula("{=C2:C2*0.05}"), "only a placeholder"),
        (Formula("=#REF!*0.05", "#REF!"), "the error #REF!"),
        ("#N/A", "the error #N/A"),
        ("#BEZUG!", "the error #BEZUG!"),
    ],
)
def test_a_formula_without_a_result_is_refused(book, heel, said):
    [fault] = faults_of(book(tanks=with_heel(heel)))
    assert "sheet tanks, cell D2" in fault and said in fault


def test_a_placeholder_is_no_name_and_no_heading(book):
    assert "cell B2" in faults_of(book(tanks=[HEADER, ["T1", Formula("=products!A2"), 2000], T2]))[0]
    assert "cell D1: this formula" in faults_of(book(tanks=[[*HEADER[:3], Formula('="heel"')], T1, T2]))[0]


def test_a_calculated_formula_counts_even_at_zero_or_empty(book, clean):
    assert read_case(book(tanks=with_heel(Formula("=C2*0.05", 100)))) == clean
    assert read_case(rewritten(book(tanks=with_heel(Formula("=C2*0"))), AS_EXCEL_SAVES)).tanks["T1"].heel == 0
    empty = rewritten(book(tanks=with_heel(Formula('=""', "x"))), AS_EXCEL_SAVES, ("<v>x</v>", "<v></v>"))
    assert read_case(empty).tanks["T1"].heel == 0


@pytest.mark.parametrize(("date_1904", "days"), [(False, 45725), (True, 44263)])
@pytest.mark.parametrize("fraction", [23 / 24, 0.95833, 23 / 24 - 6e-8])
def test_a_bare_date_counts_from_its_workbooks_epoch(book, date_1904, days, fraction):
    tanks = [[*HEADER, "last_receipt"], [*T1, days + fraction], T2]
    case = read_case(book(tanks=tanks, options={"date_1904": date_1904}))
    assert (case.start, case.tanks["T1"].last_receipt) == (START, datetime(2025, 3, 9, 23))


def test_the_drift_of_a_date_filled_down_is_dropped(book, clean):
    drifted = [*PLANT["case"][:2], ["end", datetime(2025, 3, 10, 23, 59, 59, 995_000)]]
    assert read_case(book(case=drifted)) == clean


@pytest.mark.parametrize("number_format", ["#,##0_%", '0" m³"', r"0.0\ \m\3", "[Red]0;(0%)", "0*%"])
def test_a_format_that_only_dresses_a_number_changes_nothing(book, clean, number_format):
    assert read_case(book(tanks=with_heel(Styled(100, number_format)))) == clean


@pytest.mark.parametrize("heel", [Styled(0.05, "0%"), Styled(5, '0"%"'), "5 %"])
def test_a_size_is_no_percentage(book, heel):
    assert "cell D2" in faults_of(book(tanks=with_heel(heel)))[0]


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize(("hours", "number_format"), [(24, "[h]:mm:ss"), (1.5, "h:mm"), (36.5, "[hh]:mm"), (1, "[m]")])
def test_a_duration_may_be_a_time(book, hours, number_format, date_1904):
    products = [["name", "settle"], ["petrol", Styled(hours / 24, number_format)]]
    assert read_case(book(products=products, options={"date_1904": date_1904})).products["petrol"].settle == hours


def test_a_duration_whose_days_do_not_show_is_refused(book):
    [fault] = faults_of(book(products=[["name", "settle"], ["petrol", Styled(4, "h:mm")]]))
    assert "cell B2" in fault and "[h]:mm" in fault


def test_daily_hours_may_end_at_24_00(book):
    outages = [["node", "from", "to"], ["rack", Styled(22 / 24, "h:mm"), Styled(1, "[h]:mm:ss")]]
    assert read_case(book(outages=outages)).outlets["rack"].outages == ("22:00-24:00",)


def test_a_list_may_have_windows_line_breaks(book):
    path = book(outlets=[["name", "open"], ["rack", "Mon 08:00-12:00\r\nTue 08:00-17:00\r\n"]])
    assert read_case(rewritten(path, ("_x000D_",) * 2)).outlets["rack"].open == ("Mon 08:00-12:00", "Tue 08:00-17:00")


def test_strict_open_xml(book, clean):
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    path = rewritten(
        book(["tanks!D2:D3"], tanks=[HEADER, T1, T2[:3]]),
        (f"{usual}spreadsheetml/2006/main", f"{strict}spreadsheetml/main"),
        (f"{usual}officeDocument/2006/", f"{strict}officeDocument/"),
        ("<workbook ", '<workbook conformance="strict" '),
        ("><v>45726</v>", ' t="d"><v>2025-03-10T00:00:00</v>'),
    )
    assert read_case(path) == clean


@pytest.mark.parametrize(
    ("hide", "said"),
    [
        (lambda sheet: sheet.set_row(2, options={"hidden": True}), "row 3 is hidden or filtered out"),
        (lambda sheet: sheet.set_column("C:D", options={"hidden": True}), "columns C, D are hidden"),
        (lambda sheet: sheet.hide(), "this sheet is hidden"),
    ],
)
def test_what_is_hidden_counts_and_the_caller_is_told(book, clean, hide, said):
    def change(workbook):
        hide(workbook.get_worksheet_by_name("tanks"))

    with pytest.warns(InputWarning, match=f"sheet tanks: {said}, and still count") as caught:
        assert read_case(book(change=change)) == clean
    assert [warning.filename for warning in caught] == [__file__]


def test_hidden_notes_and_empty_rows_need_no_notice(book, clean):
    def change(workbook):
        sheet = workbook.get_worksheet_by_name("tanks")
        sheet.set_column("E:F", options={"hidden": True})
        sheet.set_row(8, options={"hidden": True})

    assert read_case(book(change=change, tanks=[[*HEADER, "notes"], [*T1, Formula("=1/0", "#DIV/0!")], T2])) == clean


def test_a_groups_subtotal_is_no_tank_but_a_name_that_is_used_stays(book):
    tanks = [["name", "product", "capacity"], ["T1", "raw", 50], ["raw Total", None, 50], ["T2", "Total 95", 70]]
    with pytest.warns(InputWarning, match="raw Total is skipped"):
        case = read_case(book(tanks=tanks, products=[["name", "settle"], ["raw", 1], ["Total 95", 2]]))
    assert (list(case.tanks), list(case.products)) == (["T1", "T2"], ["raw", "Total 95"])


def test_a_unit_in_a_cells_format_is_converted_or_refused(book):
    assert (
        read_case(book(products=[["name", "settle"], ["petrol", Styled(90, '0 "min"')]])).products["petrol"].settle
        == 1.5
    )
    for unit in "bbl", "Mbbl/d", "t":
        with pytest.raises(CaseError, match=f"C2.*200 {unit}"):
            read_case(book(lines=[["from", "to", "max_rate"], ["T1", "rack", Styled(200, f'0 "{unit}"')]]))
    lines = [["from", "to", "max_rate"], ["T1", "rack", Styled(4800, '0 "m³/d"')], ["T2", "rack", 9]]
    assert read_case(book(lines=lines)).lines["T1 -> rack"].max_rate == 200


def test_an_outlet_may_be_called_total(book):
    lines = [["from", "to", "max_rate"], ["T1", "Total", 200], ["Total", None, 200]]
    assert read_case(book(outlets=[["name", "price"], ["Total", 400]], lines=lines)).outlets["Total"].price == 400
