"""NumPy and pandas scalars are case values like any other."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import hybrid
from cases.errors import CaseError
from cases.readers import case_from_data
from cases.validation import validate
from cases.writers import case_to_data
from hybrid import Case, Limits, Line, Order, Outlet, Product, Source, Step, Tank


def plant(number=float, count=int, flag=bool, name=str, time=datetime.fromisoformat, day=str):
    start, gas = time("2025-03-10T00:00"), name("gas")
    return Case(
        name=name("plant"),
        start=start,
        end=time("2025-03-10T10:00"),
        step=number(0.5),
        products={gas: Product(spec={name("gum"): Limits(max=number(0.1))}, settle=count(1))},
        sources={name("feed"): Source(rate=[Step(start, count(2))], quality={name("gum"): number(0.1)})},
        tanks={name("A"): Tank(product=gas, capacity=count(100), volume=count(50), quality={"gum": number(0.1)})},
        outlets={
            "rack": Outlet(product=gas, price=number(10.5), orders=[Order(during=day("2025-03-10"), max=count(60))])
        },
        lines={"feed -> A": Line(), name("A -> rack"): Line(max_rate=count(20), running=flag(True))},
    )


KINDS = [
    (np.float32, np.int32, np.bool_, np.str_, lambda text: np.datetime64(text, "ns"), np.datetime64),
    (np.float64, np.int64, np.bool_, str, pd.Timestamp, pd.Timestamp),
]


@pytest.mark.parametrize("kinds", KINDS)
def test_a_case_built_from_them_is_stored_as_the_plain_one(kinds, tmp_path):
    for name in ("case.yaml", "case.json", "case.xlsx", "case"):
        hybrid.write_case(plant(*kinds), tmp_path / name)
        assert hybrid.read_case(tmp_path / name) == plant()
    assert type(validate(plant(*kinds)).tanks["A"].capacity) is float
    assert json.dumps(case_to_data(plant(*kinds[:5]))) == json.dumps(case_to_data(plant()))


@pytest.mark.parametrize("kinds", KINDS)
def test_a_case_built_from_them_is_solved_written_and_rolled(kinds, tmp_path):
    case = plant(*kinds)
    result = hybrid.solve(case, work_limit=2, workers=1)
    assert result.profit == pytest.approx(630)
    hybrid.write_result(case, result, tmp_path)
    assert hybrid.read_case(tmp_path / "case.yaml") == plant()
    assert hybrid.check(plant(), hybrid.read_schedule(tmp_path, case)).valid
    gauges = {"A": {"volume": np.float32(40.1), "last_receipt": np.datetime64("2025-03-10T01:00")}}
    tank = hybrid.roll(case, result.schedule, np.datetime64("2025-03-10T02:00", "ns"), gauges).tanks["A"]
    assert (tank.volume, tank.last_receipt) == (40.1, datetime(2025, 3, 10, 1))


@pytest.mark.parametrize("settle", [np.timedelta64(90, "m"), np.timedelta64(5400 * 10**9, "ns"), pd.Timedelta("90min")])
def test_plain_data_may_hold_them(settle):
    data = case_to_data(plant()) | {"start": np.datetime64("2025-03-10", "ns"), "lab": np.array(["08:00-17:00"])}
    data["products"]["gas"]["settle"] = settle
    case = case_from_data(data)
    assert (case.start, case.lab, case.products["gas"].settle) == (plant().start, ("08:00-17:00",), 1.5)


@pytest.mark.parametrize("missing", [pd.NA, pd.NaT, np.nan, np.datetime64("NaT", "s"), np.timedelta64(20, "m")])
@pytest.mark.parametrize("kind", ["count", "flag"])
def test_what_is_no_number_or_flag_is_refused(kind, missing):
    with pytest.raises(CaseError):
        validate(plant(**{kind: lambda _: missing}))
