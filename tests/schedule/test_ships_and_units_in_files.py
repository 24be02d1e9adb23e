import json

import pytest
from attrs import evolve
from openpyxl import load_workbook

from cases.model import Measures
from cases.readers.measures import in_measures
from hybrid.schedule.compare import compare
from hybrid.schedule.files import ScheduleError, read_schedule, schedule_to_data
from hybrid.schedule.files.gauges import read_measurements
from hybrid.schedule.model import Transfer
from hybrid.schedule.rebase import rebase
from hybrid.schedule.roll import roll
from tests.schedule.plants import CASE, ROWS, clock, schedule_of
from tests.schedule.port import PARTS, PORT, plan
from tests.schedule.test_files import saved, written
from tests.schedule.test_ships import faults, judged

BARREL = 0.158987294928
IN_BARRELS = in_measures(evolve(PORT, pins=()), Measures(volume="bbl", rate="day"))


def as_json(tmp_path, schedule):
    return saved(tmp_path, "schedule.json", json.dumps(schedule_to_data(schedule)))


@pytest.mark.parametrize("name", ["schedule.json", "transfers.csv", "schedule.xlsx"])
def test_a_file_keeps_its_ships_and_says_its_unit(tmp_path, name):
    schedule = rebase(plan(), IN_BARRELS)
    path = as_json(tmp_path, schedule) if name.endswith("json") else written(tmp_path, name, schedule)
    for case in (IN_BARRELS, PORT):
        read, meant = read_schedule(path, case).transfers, rebase(plan(), case).transfers
        assert [(t.cargo, t.order) for t in read] == [(t.cargo, t.order) for t in meant]
        assert [t.volume for t in read] == pytest.approx([t.volume for t in meant])


@pytest.mark.parametrize("name", ["schedule.json", "transfers.csv", "schedule.xlsx"])
def test_cubic_metres_are_not_taken_for_barrels(tmp_path, name):
    path = as_json(tmp_path, plan()) if name.endswith("json") else written(tmp_path, name, plan())
    volumes = sorted(t.volume * BARREL for t in read_schedule(path, IN_BARRELS).transfers)
    assert volumes == pytest.approx(sorted(t.volume for t in plan().transfers))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "schedule.json",
            '{"start": "2025-03-10 00:00:00", "transfers": [{"from":"A","to":"arm","start":8,"end":10,"volume":300}]}',
        ),
        (
            "transfers.csv",
            "from,to,start,end,volume,cargo,order\nA,arm,2025-03-10T08:00:00,2025-03-10T10:00:00,300.0,,",
        ),
    ],
)
def test_an_older_file_in_cubic_metres_opens_and_is_not_taken_for_barrels(tmp_path, name, text):
    assert read_schedule(saved(tmp_path, name, text), PORT).transfers == (Transfer("A", "arm", 8, 10, 300),)
    with pytest.raises(ScheduleError, match=r"names no unit.*the case is in bbl"):
        read_schedule(tmp_path / name, IN_BARRELS)


def test_a_typed_volume_has_the_unit_of_its_cell_its_row_the_other_rows_or_the_case(tmp_path):
    def volumes(heading, *cells):
        rows = "".join(f"A,arm,2025-03-10 08:00,2025-03-10 10:00,{each}\n" for each in cells)
        read = read_schedule(saved(tmp_path, "plan.csv", f"from,to,start,end,{heading}\n{rows}"), IN_BARRELS)
        return [transfer.volume for transfer in read.transfers]

    assert volumes("volume", 5) == [5]
    assert volumes("volume,volume_unit", "5,kbbl", "6,", "7 bbl,kbbl") == [5000, 6000, 7]
    assert volumes("volume,volume_unit", "5,kbbl", "6,bbl") == [5000, 6]
    for heading, cells, words in (
        ("volume,volume_unit", ("5,kbbl", "6,bbl", "7,"), "line 4, volume_unit: this cell is empty"),
        ("volume (bbl),volume_unit", ("5,m3",), "heading of the volumes says bbl"),
        ("volume,volume_unit", ("5,t",), "t measures by mass"),
    ):
        with pytest.raises(ScheduleError, match=words):
            volumes(heading, *cells)


def test_files_without_ships_have_no_trace_of_them(tmp_path):
    data = schedule_to_data(schedule_of(ROWS))
    assert (list(data), len(data["transfers"][0])) == (["format", "start", "volume_unit", "profit", "transfers"], 5)
    header = written(tmp_path, "transfers.csv", schedule_of(ROWS)).read_text("ascii").splitlines()[0]
    assert header == "from,to,start,end,volume,volume_unit,start_hour,end_hour"
    own_column = saved(tmp_path, "plan.csv", "Order,from,to,start,end,volume\n1,B,pipeline,1,5,80\n")
    assert read_schedule(own_column, CASE).transfers[0].order is None


def test_names_and_units_as_people_type_them(tmp_path):
    text = "From,To,Start,End,Volume (kbbl),Cargo,Order\njetty,a,2,5,1.5,SOUR,\nA,arm,8,10,300 m3,,Term\n"
    read = read_schedule(saved(tmp_path, "plan.csv", text), IN_BARRELS).transfers
    assert [(t.volume, t.cargo, t.order) for t in read] == [
        (1500, "sour", None),
        (pytest.approx(300 / BARREL), None, "term"),
    ]
    gauges = saved(tmp_path, "gauges.csv", "tank,level (kbbl)\nA,2.5\n")
    assert read_measurements(gauges, IN_BARRELS) == {"A": {"volume": 2500}}


def test_the_workbook_lists_ships_in_the_units_of_the_case(tmp_path):
    case = evolve(IN_BARRELS, measures=evolve(IN_BARRELS.measures, currency="EUR"))
    book = load_workbook(written(tmp_path, "schedule.xlsx", rebase(plan(), case)))
    header, sour = list(book["Ships"].values)[3:5]
    ship = dict(zip(header, sour, strict=True))
    assert (ship["Ship"], ship["End"], ship["Wait (h)"], ship["Demurrage (EUR)"]) == ("sour", clock(6), 1, 200)
    operation = dict(zip(*list(book["Operations"].values)[3:5], strict=True))
    assert (operation["Cargo"], operation["Rate (bbl/d)"]) == ("sour", pytest.approx(500 / 3 * 24 / BARREL))
    assert not [cell for sheet in book for row in sheet.values for cell in row if "m³" in str(cell)]


def test_tables_name_ships():
    ships = plan({"sweet": None}).ships_table().set_index("ship")
    assert ships.loc["term", ["arrival", "start", "wait", "demurrage"]].tolist() == [clock(6), clock(8), 2, 130]
    assert ships.loc["sweet", ["start", "end", "wait"]].isna().all()
    assert schedule_of(ROWS).ships_table().empty
    assert plan().deliveries_table().set_index("name").loc["spot", "delivered"] == 150
    first = rebase(plan(), IN_BARRELS).transfers_table().iloc[0]
    assert (first["cargo"], first["rate"]) == ("sour", pytest.approx(500 / 3 * 24 / BARREL))


@pytest.mark.parametrize("volume", ["m3", "bbl", "kbbl", "gal", "litre"])
def test_the_verdict_is_the_same_in_every_unit(volume):
    case = in_measures(evolve(PORT, pins=()), Measures(volume=volume, rate="day"))
    assert judged(rebase(plan(), case)).profit == pytest.approx(sum(PARTS.values()))
    within, beyond = (rebase(plan({"sour 2": {"volume": 500 - short}}), case) for short in (0.009, 0.011))
    assert (judged(within).valid, [fault.rule for fault in judged(beyond).broken]) == (True, ["R15"])


def test_messages_roll_and_compare_keep_to_the_units_as_written():
    too_fast = rebase(plan({"sweet": {"start": 23}}), IN_BARRELS)
    assert "R3 line_limits: carries 628.98 bbl too much for max_rate 75,477.73 bbl/d" in faults(too_fast)
    rolled = roll(IN_BARRELS, plan(), clock(9))
    assert (rolled.measures, rolled.lines["A -> arm"].max_rate) == (
        IN_BARRELS.measures,
        IN_BARRELS.lines["A -> arm"].max_rate,
    )
    comparison = compare(rebase(plan(), rolled), plan())
    assert (comparison.labels.volume, comparison.b.valid) == ("bbl", True)
    assert comparison.profit.difference == pytest.approx(0, abs=1e-6)
