"""Values that come from NumPy and pandas."""

from fractions import Fraction

import attrs
import numpy as np
import pandas as pd
import pytest

import hybrid
from hybrid.options import Options
from tests.output.samples import CASE, solved
from tests.processes import read_json


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("seed", np.uint8(7), 7),
        ("seed", np.array(7), 7),
        ("work_limit", pd.Series({"work_limit": 3, "freeze": 0.5})["work_limit"], 3),
        ("shortest_run", np.float32(0.1), 0.1),
        ("shortest_run", Fraction(1, 4), 0.25),
        ("time_limit", pd.Timedelta("2 min"), 120.0),
        ("freeze", np.timedelta64(90 * 60 * 10**9, "ns"), 1.5),
        ("explain", np.False_, False),
        ("best_effort", 1, True),
        ("solver", np.str_("highs"), "highs"),
    ],
)
def test_an_option_becomes_a_plain_value(name, given, meant):
    kept = getattr(Options(**{name: given}), name)
    assert kept == meant and type(kept) is type(meant)


@pytest.mark.parametrize("name", attrs.fields_dict(Options))
@pytest.mark.parametrize("given", [pd.NA, pd.NaT, np.float32("nan"), np.timedelta64("NaT"), np.array([1, 2])])
def test_a_missing_value_or_an_array_is_refused_by_name(name, given):
    with pytest.raises(hybrid.OptionError, match=name):
        Options(**{name: given})


def test_a_count_is_not_rounded():
    with pytest.raises(hybrid.OptionError, match="seed must be a whole number"):
        Options(seed=np.float64(1.5))


def test_options_reach_the_files(tmp_path):
    settings = {"work_limit": np.int64(2), "seed": np.int32(3), "time_limit": np.float32(9), "explain": np.True_}
    hybrid.write_result(CASE, hybrid.solve(CASE, workers=np.float64(1), **settings), tmp_path)
    data = read_json(tmp_path / "schedule.json")
    assert data["profit"] == pytest.approx(1000) and data["provenance"]["options"].items() >= settings.items()


def test_a_schedule_and_figures_from_arrays_reach_the_files(tmp_path):
    schedule = hybrid.Schedule([hybrid.Transfer("T", "ship", np.int64(0), np.float32(10), np.float32(100))])
    history = np.array([[0.5, 1000]], dtype=np.float32)
    result = attrs.evolve(solved(), schedule=schedule, profit=np.float32(1000), history=tuple(map(tuple, history)))
    hybrid.write_result(CASE, result, tmp_path)
    assert read_json(tmp_path / "schedule.json")["history"] == [[0.5, 1000]]
    hybrid.write_report(CASE, schedule, tmp_path / "page.html", bound=np.int64(1250), history=history)


def test_a_case_built_from_a_table_reaches_the_files_of_a_solve_and_of_a_batch(tmp_path):
    tank = hybrid.Tank(product=np.str_("fuel"), capacity=np.int64(100), volume=np.float32(100))
    case = hybrid.Case(
        start=pd.Timestamp("2025-03-10"),
        end=np.datetime64("2025-03-10T10:00:00.000000000"),
        products={"fuel": hybrid.Product(settle=np.float32(0.5))},
        tanks={np.str_("T"): tank},
        outlets={"ship": hybrid.Outlet(product="fuel", price=np.int32(10))},
        lines={"T -> ship": hybrid.Line(max_rate=np.uint8(50), running=np.False_)},
    )
    result = hybrid.solve(case, work_limit=2)
    hybrid.write_result(case, result, tmp_path)
    assert read_json(tmp_path / "schedule.json")["profit"] == pytest.approx(1000)
    assert hybrid.check(hybrid.read_case(tmp_path / "case.yaml"), result.schedule).valid
    sweep, counts = {"outlets.ship.price": np.array([20])}, {"jobs": np.int64(1), "work_limit": np.float64(2)}
    table = hybrid.batch(case, tmp_path / "batch", sweep=sweep, seeds=np.arange(1), **counts)
    assert table["profit"].tolist() == pytest.approx([2000])
