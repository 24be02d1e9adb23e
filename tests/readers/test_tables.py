import csv
from datetime import date, datetime
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from attrs import evolve
from openpyxl import load_workbook

from cases import limits
from cases.errors import CaseError
from cases.model import Source
from cases.readers import read_case
from cases.writers import write_case
from cases.writers.starters import write_week
from tests.output.faulty_disk import FaultyDisk, contents
from tests.readers.conftest import EVERY_KEY, SMALL, faults_of

TANKS = "name,capacity,volume,quality.octane,last_receipt\nA,1200,100.5,81.25,2025-02-13 14:30\nSão,5000,,,\n"


@pytest.fixture
def week(write):
    """A folder of CSV files over a YAML plant, with the given files in it."""
    write(SMALL, name="plant.yaml")

    def week(encoding="utf-8", settings="", **files):
        for name, text in files.items():
            write(text, name=f"week/{name}.csv", encoding=encoding)
        return write(f"key,value\nbase,../plant.yaml\n{settings}", name="week/case.csv").parent

    return week


@pytest.fixture
def edited(write, tmp_path):
    """The small case as a workbook, after a change."""

    def edited(change):
        path = tmp_path / "small.xlsx"
        write_case(read_case(write(SMALL)), path)
        book = load_workbook(path)
        change(book)
        book.save(path)
        return path

    return edited


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".xlsx", ""])
def test_conversion_loses_nothing(write, tmp_path, suffix):
    for case in (read_case(write(EVERY_KEY)), read_case("recap-2"), read_case("heel")):
        write_case(case, tmp_path / f"copy{suffix}")
        assert read_case(tmp_path / f"copy{suffix}") == case


def test_what_a_table_cannot_hold_is_refused_and_the_old_file_stays(tmp_path):
    case, path = read_case("heel"), tmp_path / "copy"
    write_case(case, path)
    with pytest.raises(CaseError, match="without loss"):
        write_case(evolve(case, sources={**case.sources, "S": Source(quality={"OCTANE": 1})}), path)
    assert read_case(path) == case


@pytest.mark.parametrize("locked", ["case.csv", "lines.csv", "tanks.csv"])
def test_a_csv_folder_with_a_locked_file_stays_as_it_was(tmp_path, monkeypatch, locked):
    write_case(read_case("heel"), tmp_path)
    (tmp_path / "outlets.csv").unlink()
    before = contents(tmp_path)
    FaultyDisk(monkeypatch, tmp_path).lock(tmp_path / locked)
    with pytest.raises(CaseError, match="open in Excel"):
        write_case(read_case("recap-2"), tmp_path)
    assert contents(tmp_path) == before


def test_names_are_never_formulas(write, tmp_path):
    case = read_case(write(EVERY_KEY))
    write_case(case, tmp_path / "copy.xlsx")
    write_case(case, tmp_path / "copy")
    cell = load_workbook(tmp_path / "copy.xlsx")["products"]["A3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert list(csv.reader((tmp_path / "copy/products.csv").read_text("utf-8-sig").splitlines()))[1][0] == "'=1+1"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TANKS, "utf-8-sig"),
        (TANKS.replace("\nA", "\n,m3,m³,,\nA") + "Total,6200,100.5,,", "utf-8"),
        (TANKS.replace(",", "\t"), "utf-16"),
        (TANKS.replace("ã", "a\u0303").replace("\n", "\r"), "utf-8"),
        ("Stocks, week 11\n\n" + TANKS.replace("\n", "\n,,,,\n"), "utf-8"),
        (TANKS.replace(",", " , ").replace("1200", '"1,200" '), "utf-8"),
        (TANKS.replace("2025-02-13 14:30", "2/13/2025 2:30 PM"), "utf-8"),
        (TANKS.replace("2025-02-13 14:30", "45701.6041666667"), "utf-8"),
        (
            "sep=;\r\n NAME ;Capacity (m3);Volume [m³];OCTANE;Last Receipt;Observações\r\n"
            "A;1.200;100,5;81,25;13/02/2025 14:30;ok, medido\r\nSão;5 000;;;;\r\n",
            "cp1252",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*assumed to be Windows-1252")
def test_a_file_as_people_save_it_reads_as_the_clean_one(week, text, encoding):
    clean = read_case(week(tanks=TANKS))
    assert (clean.tanks["A"].last_receipt, clean.tanks["São"].capacity) == (datetime(2025, 2, 13, 14, 30), 5000)
    assert read_case(week(encoding, tanks=text)) == clean


def test_an_ambiguous_number_names_its_setting(week):
    files = {"tanks": "name;capacity\nA;1.200\n", "outlets": "name,price\npipe,300.5\n"}
    [fault] = faults_of(week(**files))
    assert "tanks.csv, line 2" in fault
    assert "1.2 or 1200. Set decimal to point in case.csv or decimal to comma" in fault
    files["outlets"] = "name,price\n"
    assert read_case(week(settings="decimal,comma", **files)).tanks["A"].capacity == 1200


def test_a_date_is_settled_by_another_or_by_the_setting(week):
    orders = "outlet,from\npipe,11/03/2025\n"
    assert "date_order to day-first" in faults_of(week(orders=orders))[0]
    for folder in (
        lambda: week(orders=orders + "pipe,13/03/2025"),
        lambda: week(settings="date order,Day-First", orders=orders),
    ):
        assert read_case(folder()).outlets["pipe"].orders[0].during == "2025-03-11"


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"tanks": "name,volum\nA,5"}, "Did you mean volume?"),
        ({"tanks": "name,volume (ft3)\nA,5"}, "read in m³"),
        ({"tanks": "name,volume,Volume\nA,5,6"}, "given twice"),
        ({"tanks": "name,volume\nA,5\nA,6"}, "first at line 2"),
        ({"tanks": "name,volume\nA,5,5"}, "under no heading"),
        ({"tanks": "name,volume,heel\nA,5,5,\nB,0,"}, "under no heading"),
        ({"tanks": "name,volume\n,5"}, "this row has no name"),
        ({"tanks": "volume\n5"}, "the column name is missing"),
        ({"tanks": "A,5"}, "no header row"),
        ({"orders": ""}, "no header row"),
        ({"tanks": 'name,notes\nA,"open\nB,'}, "not valid CSV"),
        ({"tank": "name,volume\nA,5"}, "Did you mean tanks?"),
        ({"rates": "source,from,value\nfed,2025-03-10,5"}, "Did you mean feed?"),
        ({"sources": "name,rate\nfeed,4", "rates": "source,from,value\nfeed,2025-03-10,5"}, "both here and"),
    ],
)
def test_nothing_is_silently_misread(week, files, said):
    [fault] = faults_of(week(**files))
    assert said in fault


def test_faults_in_a_workbook_name_sheet_and_cell(edited):
    def change(book):
        book["tanks"]["E3"], book["tanks"]["C4"], book["products"]["B3"] = 7300, "=C3*2", "#DIV/0!"
        book["tanks"]["F3"].number_format = "0%"

    faults = "\n".join(faults_of(edited(change)))
    assert "sheet tanks, cell E3, tanks.A.volume = 7300: this is above the capacity" in faults
    assert "cell C4, tanks.B.capacity = ?: this formula has no saved value" in faults
    assert "sheet products, cell B3, products.gasoline.settle = ?: the cell shows the error #DIV/0!" in faults
    assert "cell F3, tanks.A.quality.octane = 81: a percentage" in faults


def test_a_workbook_may_be_rearranged(edited, write):
    def change(book):
        book["tanks"].insert_rows(1, 3)
        book["tanks"].insert_cols(1)
        book["outputs"]["C3"].number_format = "0%"
        book["lines"].title = " Lines "
        book.create_sheet("Planilha1").append(["scratch", 1])

    assert read_case(edited(change)) == read_case(write(SMALL))


def test_a_weekly_workbook_over_a_yaml_plant(write, tmp_path):
    path = tmp_path / "weeks/11.xlsx"
    write_week(path, str(write(SMALL, name="plant.yaml")))
    book = load_workbook(path)
    assert book.sheetnames == ["case", "products", "tanks", "rates", "orders", "outages", "pins", "# names"]
    book["tanks"]["B3"] = 555
    book["rates"].append(["feed", datetime(2025, 3, 10), 12.5])
    book["orders"].append(["pipe", date(2025, 3, 11), None, 10, 20])
    book["outages"].append(["U", datetime(2025, 3, 12, 6), datetime(2025, 3, 12, 18)])
    book.save(path)
    case = read_case(path)
    assert (case.tanks["A"].volume, case.tanks["A"].capacity, case.sources["feed"].rate[0].value) == (555, 1200, 12.5)
    assert [(order.during, order.min, order.max) for order in case.outlets["pipe"].orders] == [("2025-03-11", 10, 20)]
    assert case.units["U"].outages == ("2025-03-12 06:00 to 2025-03-12 18:00",)


def test_what_is_no_workbook_is_refused(write, tmp_path, monkeypatch):
    assert "Save it from Excel as .xlsx" in faults_of(write(SMALL, name="text.xlsx"))[0]
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    with ZipFile(tmp_path / "large.xlsx", "w", ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * (10**6 + 1))
    assert "unpacked" in faults_of(tmp_path / "large.xlsx")[0]


def test_a_first_row_of_names_is_not_taken_for_units(week):
    assert "feed -> B" in read_case(week(lines="max_rate,to,from\n,B,feed\n")).lines


def test_a_row_of_units_may_follow_any_order_of_columns(week):
    assert read_case(week(tanks="volume,heel,name\nm3,-,-\n50,5,A\n")).tanks["A"].volume == 50


@pytest.mark.parametrize("cost", ["1.5-", "\uff0d\uff11\uff0e\uff15"])
def test_numbers_from_other_systems_and_keyboards(week, cost):
    assert read_case(week(tanks=f"name,cost\nA,{cost}\n")).tanks["A"].cost == -1.5


def test_any_table_may_end_in_a_total(week):
    case = read_case(week(rates="source,from,value\nfeed,2025-03-10,5\nTotal,,5\n"))
    assert [step.value for step in case.sources["feed"].rate] == [5]
