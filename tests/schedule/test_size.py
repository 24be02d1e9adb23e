"""What would take too much memory is refused before it is laid out, and a large real site is not."""

import json
import tracemalloc
from datetime import timedelta

import pytest
from attrs import evolve

import hybrid
from cases.errors import CaseError
from cases.model import Case, Line, Order, Outlet, Product, Quota, Source, Tank
from cases.validation import validate
from hybrid.schedule.files import ScheduleError, read_schedule, write_workbook
from tests.schedule.plants import START, clock
from tests.schedule.test_files import saved


def site(tanks, days, line=None, quality=None, **outlet):
    """Each tank has three feeds and four outlets."""
    quality = quality or {}
    ends = [*(f"feed-{n} -> {{}}" for n in range(3)), *(f"{{}} -> rack-{n}" for n in range(4))]
    return Case(
        start=START,
        end=START + timedelta(days=days),
        sources={f"feed-{n}": Source(quality=quality) for n in range(3)},
        tanks={f"T{n}": Tank(capacity=100) for n in range(tanks)},
        outlets={f"rack-{n}": Outlet(**outlet) for n in range(4)},
        lines={end.format(f"T{n}"): line or Line(max_rate=9) for n in range(tanks) for end in ends},
    )


def hours(count):
    return [f"{n // 6:02}:{n % 6}0-{n // 6:02}:{n % 6}5" for n in range(count)]


def test_a_site_larger_than_any_real_one_is_taken():
    orders = [Order(during=f"{clock(hour)} to {clock(hour + 1)}") for hour in range(0, 24 * 90, 2)]
    case = site(300, 90, quality={f"q{n}": 1 for n in range(30)}, open=hours(1))
    case = evolve(case, outlets={**case.outlets, "rack-0": Outlet(orders=orders)})
    assert len(validate(case).lines) == 2100


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (lambda: site(130, 999), "1,047 lines, nodes and ships over 999 days"),
        (lambda: site(200, 90, open=hours(40)), "1,607 lines, nodes and ships over 7,200 periods"),
        (lambda: site(40, 900, Line(max_rate=9, closed=hours(10))), "weekly calendars"),
        (lambda: evolve(site(1, 7), lab=hours(60), products={"p": Product(settle=999_999)}), "weekly calendars"),
        (lambda: evolve(site(300, 7), quotas=[Quota(lines=["rack-0", "rack-1"] * 50, max=1)] * 70), "quotas"),
        (lambda: site(100, 300, quality={f"q{n}": 1 for n in range(900)}, open=hours(1)), "900 properties"),
    ],
)
def test_a_case_past_a_limit_is_refused_in_little_memory(case, words):
    case = case()
    tracemalloc.start()
    try:
        with pytest.raises(CaseError, match=f"too large: .*{words}.* past the limit"):
            validate(case)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_a_schedule_past_the_limit_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr("cases.limits.ITEM_TIMES", 500)
    rows = [{"from": "T0", "to": "rack-0", "start": n, "end": n + 0.5, "volume": 1} for n in range(20)]
    table = "\n".join(",".join(map(str, row)) for row in (rows[0], *(row.values() for row in rows)))
    path = saved(tmp_path, name, json.dumps({"transfers": rows}) if name.endswith("json") else table)
    with pytest.raises(ScheduleError, match="15 lines and nodes over 40 different times"):
        read_schedule(path, site(1, 7))


def test_an_unreadable_wait_is_a_fault_and_lays_out_no_lab_hours():
    with pytest.raises(CaseError, match="settle"):
        validate(evolve(site(1, 7), lab=hours(1), products={"p": Product(settle="long")}))


@pytest.mark.parametrize("use", ["check", "roll", "write_report"])
def test_a_schedule_built_in_python_meets_the_same_limit(tmp_path, monkeypatch, use):
    monkeypatch.setattr("cases.limits.ITEM_TIMES", 500)
    plan = hybrid.Schedule([hybrid.Transfer("T0", "rack-0", n, n + 0.5, 1) for n in range(20)])
    more = {"check": [], "roll": [clock(3)], "write_report": [tmp_path / "report.html"]}[use]
    with pytest.raises(ScheduleError, match="15 lines and nodes over 40 different times"):
        getattr(hybrid, use)(site(1, 7), plan, *more)


def test_tables_and_workbooks_meet_the_same_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("cases.limits.ITEM_TIMES", 500)
    case = site(1, 7)
    plan = hybrid.Schedule([hybrid.Transfer("T0", "rack-0", n, n + 0.5, 1) for n in range(20)], case=case)
    tables = plan.levels_table, plan.qualities_table, plan.deliveries_table, plan.ships_table
    for use in (*tables, lambda: write_workbook(case, plan, tmp_path / "plan.xlsx")):
        with pytest.raises(ScheduleError, match="15 lines and nodes over 40 different times"):
            use()
