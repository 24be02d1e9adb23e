import json
import threading
from pathlib import Path

import pytest
from attrs import evolve

from benchmarks import tables
from benchmarks.ablation_table import ablation, construction
from benchmarks.public_table import totals
from benchmarks.records import Job, Ledger, RunRecord
from benchmarks.references import Reference, best_known, published
from benchmarks.runner import measure, replayed
from benchmarks.suites import SUITES, Choices, jobs_of
from tests.output.samples import case_file


def record(contender, history, seed=0, case="week", **more):
    return RunRecord(job=Job(case, contender, seed, 300, 60), history=history, seconds=60, cpu_seconds=114, **more)


def test_compare_gives_median_and_worst_and_counts_a_failed_peer_at_its_limit():
    histories = [(2, 900), (20, 1000)], [(3, 800), (20, 990)], [(7, 995)]
    text = tables.compare([*(record("hybrid", h, seed) for seed, h in enumerate(histories)), record("scip", [])])
    assert "| week | hybrid | 3/3 | 3.0 (7.0) | 800 (–) | 900 (800) | 995 (990) |" in text
    assert "| week | scip | 0/1 | – |" in text
    assert "| week | 1.00% | 1.90 | 60.0 | 100.0× (none found a schedule) |" in text


def test_the_overview_holds_each_case_against_its_best_at_20_s_and_at_the_end():
    histories = [[(2 + seed, 900 - 100 * seed), (30, 990)] for seed in range(3)]
    seeds = [record("hybrid", h, seed, "fuel-oil", bound=1100, megabytes=250) for seed, h in enumerate(histories)]
    text = tables.overview([*seeds, record("hybrid", [(2, 5)], case="mine")], {"fuel-oil": Reference(1000)})
    early, final = "800 (700) | -20.00% (-30.00%)", "990 | -1.00%"
    assert f"| fuel-oil | hybrid | 3/3 | 3.0 (4.0) | 1,000 | {early} | {final} | 10.00% | 250 | 60.0 |" in text
    assert "| mine | hybrid | 1/1 | 2.0 | – | 5 | – | 5 | – |" in text


def test_a_run_past_its_cap_on_memory_is_killed_and_its_row_says_so():
    killed = measure(Job("heel", "hybrid", 0, 600, 600, memory_cap=5), threading.Event())
    assert killed.over_memory and not killed.error
    assert "| heel | hybrid | 0/1, **1 over the cap of 5 MB** |" in tables.overview([killed], {})


def test_every_site_plant_and_port_has_a_best_known_profit_and_is_in_everything():
    assert len(SUITES["sites"].cases) == 10
    judged = {case for suite in ("sites", "plants", "ships") for case in SUITES[suite].cases}
    assert judged | {"recap-1", "recap-month"} <= best_known().keys() <= set(SUITES["everything"].cases)


def test_ordinary_sums_up_each_half_with_sites_apart_and_counts_a_failure_as_the_worst():
    found = {
        "tuning-pool-1": [(2, 990)],
        "tuning-pool-2": [(12, 980)],
        "tuning-rack-1": [],
        "tuning-site-1": [(40, 900)],
        "held-out-pool-1": [(10, 1000)],
    }
    text = tables.overview([record("hybrid", history, case=case, bound=1000) for case, history in found.items()], {})
    tuning, held_out = text.split("### Held-out cases")
    assert "| plants | hybrid | 2/3 (67%) | 1/3 (33%) | 12.0 | – | 2.00% |" in tuning
    assert "| whole sites | hybrid | 1/1 (100%) | 0/1 (0%) | 40.0 | 40.0 | 10.00% |" in tuning
    assert "| tuning-rack-1 | hybrid | 0/1 | – | – | – |" in tuning
    assert "| plants | hybrid | 1/1 (100%) | 1/1 (100%) | 10.0 | 10.0 | 0.00% |" in held_out


def test_the_plant_suites_make_their_jobs_and_write_no_schedule(tmp_path):
    usual = {"peer_seeds": 1, "time_limit": 30, "peer_limit": 300, "folder": None, "out": tmp_path}
    assert len(jobs_of("plants", Choices(cases=[], contenders=[], seeds=None, **usual))) == 8 * 3
    jobs = jobs_of("ordinary", Choices(cases=["tuning-pool-1"], contenders=["first-lineup"], seeds=3, **usual))
    assert [(job.seed, job.limit, job.enough) for job in jobs] == [(seed, 30, 0) for seed in range(3)]
    assert [path.name for path in tmp_path.rglob("*.*")] == ["tuning-pool-1.yaml"]


def test_public_counts_targets_and_flags_a_profit_above_a_proven_optimum():
    instances = {name: Reference(100.0, name == "a", Path("family", name)) for name in "abc"}
    found = {"a": ([(1, 100.1)], []), "b": ([(1, 100.1)], [(1, 101)]), "c": ([], [])}
    records = [
        record(name, history, case=case)
        for case, both in found.items()
        for name, history in zip(["hybrid", "scip-bilinear"], both, strict=True)
    ]
    flagged = [row for row in tables.overview(records, instances).splitlines() if "above a proven optimum" in row]
    assert [row.split(" | ")[:2] for row in flagged] == [["| a", "hybrid"]]
    text = totals(records, instances)
    assert "| with a valid schedule | 2 of 3 | 1 of 3 |" in text
    assert "| within 0.1% of the published profit, family | 2 of 3 | 1 of 3 |" in text
    assert "| with at least SCIP's profit, to 0.01% | 1 of 3 |" in text


def test_public_problems_state_their_own_best_profit_and_are_run_by_path_with_credit(tmp_path):
    (tmp_path / "published.csv").write_text("instance,best_profit,proven\n")
    headers = {
        "pooling/two": "# Best profit 549.5. From a paper.",
        "large-pooling/big": "# A model.\n# Best profit 4000.25, bound 4100.",
        "crude-li/dock": "# A model.\n# Best profit 3355.0, bound 3360.",
        "crude/lee": "# Problem 1. Published gross margin 7975.",
    }
    for name, header in headers.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / f"{name}.yaml").write_text(header)
    found = published(tmp_path)
    stated = {"two": (549.5, True), "big": (4000.25, False), "dock": (3355, False), "lee": (7975, False)}
    assert {name: (best.profit, best.proven) for name, best in found.items()} == stated
    usual = {"peer_seeds": 1, "time_limit": 30, "peer_limit": 300, "folder": tmp_path, "out": tmp_path}
    jobs = jobs_of("everything", Choices(cases=["dock", "big", "days-6"], contenders=[], seeds=1, **usual))
    assert [(job.contender, job.per_change) for job in jobs] == [
        ("hybrid", True),
        ("hybrid", False),
        ("first-lineup", False),
    ]
    assert jobs[0].case == str(found["dock"].path)
    assert "Alfaki and Haugland" in tables.overview([RunRecord(job=jobs[1])], found)


def test_stopping_costs_what_was_gained_afterwards():
    history = [(2, 990), (50, 1000)]
    text = tables.stopping([record("no-stop", history, would_stop=32), record("no-stop", history, case="busy")])
    assert "| week | 32 | 990 | 1,000 | 1.00% |" in text and "| mean |  |  |  | 0.50% |" in text


def test_the_ledger_resumes_after_a_torn_line_and_redoes_a_crash(tmp_path):
    path = tmp_path / "runs.jsonl"
    done, crashed = record("hybrid", [(2, 900)]), record("scip", [], error="exit code 1")
    Ledger(path).add(done)
    path.write_text(path.read_text() + '{"job": {"ca')
    Ledger(path).add(crashed)
    jobs = [done.job, crashed.job]
    assert Ledger(path).records_of(jobs) == [done, crashed]
    assert Ledger(path).missing(jobs) == [crashed.job]


def test_an_ablation_is_held_against_the_hybrid_seed_by_seed():
    profits = {
        ("one-worker", "a"): [100, 200],
        ("one-worker", "b"): [1000, 1000],
        ("no-cuts", "a"): [99, 194],
        ("no-cuts", "b"): [1010, None],
    }
    records = [
        record(name, [(1, profit)] if profit else [], seed, case)
        for (name, case), seeds in profits.items()
        for seed, profit in enumerate(seeds)
    ]
    assert "| no-cuts | 3/4 | -1.00% | 1.15% | -2.00% | +1.00% |" in ablation(records)
    assert "no-cuts: as one-worker, with no cuts." in tables.notes(records)


def test_a_constructor_is_judged_by_the_time_to_a_valid_schedule_and_none_counts_as_the_limit():
    firsts = {"one-worker": [2, 75], "no-rebuilds": [2, None]}
    records = [
        record(name, [(first, 100)] if first else [], seed)
        for name, seeds in firsts.items()
        for seed, first in enumerate(seeds)
    ]
    assert records[0].job.limit == 300
    assert "| no-rebuilds | 1/2 | 2/2 | 2.00 | 4.0 |" in construction(records)


def test_a_run_ends_at_a_share_of_the_best_known_profit_and_says_when(tmp_path):
    usual = {"peer_seeds": 1, "time_limit": 30, "peer_limit": 300, "folder": None, "out": tmp_path}
    choices = Choices(cases=["recap-1", "heel"], contenders=[], seeds=1, stop_at_share=0.99, **usual)
    (week, heel), best = jobs_of("plants", choices), best_known()["recap-1"].profit
    assert (week.target, heel.target) == (pytest.approx(0.99 * best), None)
    rising = RunRecord(job=week, history=[(2, 0.9 * best), (7, 0.995 * best), (8, best)])
    text = tables.targets([rising, rising, evolve(rising, history=rising.history[:1]), RunRecord(job=heel)])
    assert text.endswith(f"| recap-1 | hybrid | {week.target:,.2f} | 2/3 | 7.0 (–) |")


def test_a_row_counts_changes_of_rate_and_small_runs(tmp_path):
    # The rate moves by 0.5% and then by half. Of the later runs, one is short, one small and one neither.
    spans = [(0, 1, 10), (1, 2, 10.05), (2, 3, 15), (4, 4.2, 5), (5, 6, 0.09), (7, 7.25, 1)]
    finding = json.dumps({"seconds": 1, "transfers": [("T", "ship", *span) for span in spans]})
    found = replayed(Job(str(case_file(tmp_path / "sale.yaml")), "hybrid", 0, 60, 60), [finding])
    assert tables.overview([found], {}).endswith("| 4 | 1 | 2 |")
