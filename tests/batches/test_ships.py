"""Ships and units in a batch, with results that need no solver."""

import csv
import pickle
import re
from datetime import datetime

import pytest
from attrs import evolve

import hybrid
from hybrid.batches.plan import plan_runs
from hybrid.batches.runs import outcome_in
from hybrid.batches.sources import find_sources
from hybrid.batches.sweeps import changed, combinations, parse_sweeps
from hybrid.batches.table import write_tables
from hybrid.options import OptionError, Options
from tests.output.harbour import HARBOUR, PLAN, RESULT
from tests.output.samples import CASE, solved


def swept(*texts):
    return changed(HARBOUR, combinations(parse_sweeps(texts))[0])


def test_a_sweep_finds_a_ship_by_name_or_number_and_keeps_rates_as_written():
    case = swept(
        "sources.jetty.cargoes.St. Anna.arrives=2025-03-10 05:00",
        "outlets.arm.orders.1.demurrage=900",
        "equipment.berth.changeover=1:30",
        "quotas.1.max_runs=3",
    )
    assert case.sources["jetty"].cargoes[0].arrives == datetime(2025, 3, 10, 5)
    assert (case.outlets["arm"].orders[0].demurrage, case.quotas[0].max_runs) == (900, 3)
    assert (case.equipment["berth"].changeover, case.sources["jetty"].max_rate) == (1.5, 1200)


@pytest.mark.parametrize(
    ("sweep", "words"),
    [("sources.jetty.cargoes.Ana.volume=1", "one of St. Anna"), ("equipment.bert.changeover=1", "did you mean berth")],
)
def test_a_misspelt_ship_or_berth_is_named(sweep, words):
    with pytest.raises(OptionError, match=words):
        swept(sweep)


@pytest.mark.parametrize("label", ["cargo", "order", "product", "mode"])
def test_a_schedule_to_start_from_reaches_a_run_with_its_labels(label, tmp_path):
    [run] = plan_runs(find_sources([HARBOUR], tmp_path), [{}], [Options()], PLAN)
    assert run.job.start_from == PLAN.transfers
    job = evolve(run.job, start_from=tuple(evolve(transfer, **{label: "other"}) for transfer in PLAN.transfers))
    assert pickle.loads(pickle.dumps(job)) == job and job.fingerprint != run.fingerprint


def test_runs_in_different_units_are_labelled_and_never_set_against_each_other(tmp_path):
    runs = plan_runs(find_sources([HARBOUR, CASE], tmp_path), [{}], [Options()], None)
    outcomes = []
    for run, case, result in zip(runs, (HARBOUR, CASE), (RESULT, solved()), strict=True):
        hybrid.write_result(case, result, tmp_path / run.label)
        outcomes.append(outcome_in(tmp_path / run.label, run, None, 1))
    table = write_tables(outcomes, tmp_path)
    assert table[["currency", "volume_unit", "demurrage"]].values.tolist() == [["EUR", "kbbl", -1500], ["$", "m³", 0]]
    page = (tmp_path / "batch.html").read_bytes().partition(b"</main>")[0].decode()
    headings = set(re.findall("<h2>(.*?)</h2>", page))
    assert {"Profit and bound, EUR", "Profit and bound, $", "Deliveries, kbbl", "Deliveries, m³"} <= headings
    assert '<td>$</td><td class="number">1,000</td><td class="number">0</td>' in page
    assert "demurrage" not in write_tables(outcomes[1:], tmp_path)
    [row] = csv.DictReader((tmp_path / "batch.csv").read_text("ascii").splitlines())
    assert (row["run"], row["currency"], row["volume_unit"]) == ("sale", "$", "m3")
