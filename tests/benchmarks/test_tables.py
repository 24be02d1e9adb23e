from pathlib import Path

from benchmarks import tables
from benchmarks.public_table import public
from benchmarks.records import Job, Ledger, Record
from benchmarks.suites import Choices, Published, jobs_of, published


def record(contender, history, seed=0, case="week", **more):
    return Record(job=Job(case, contender, seed, 300, 60), history=history, seconds=60, cpu_seconds=114, **more)


def test_compare_gives_median_and_worst_and_counts_a_failed_peer_at_its_limit():
    histories = [(2, 900), (20, 1000)], [(3, 800), (20, 990)], [(7, 995)]
    text = tables.compare([*(record("hybrid", h, seed) for seed, h in enumerate(histories)), record("scip", [])])
    assert "| week | hybrid | 3/3 | 3.0 (7.0) | 800 (–) | 900 (800) | 995 (990) |" in text
    assert "| week | scip | 0/1 | – |" in text
    assert "| week | 1.00% | 1.90 | 60.0 | 100.0× (none found a schedule) |" in text


def test_plants_gives_a_row_for_each_case():
    seeds = [record("hybrid", [(2 + seed, 900), (20, 990)], seed, "fuel-oil", bound=1000) for seed in range(3)]
    assert "| fuel-oil | hybrid | 3/3 | 3.0 (4.0) | 990 | 1.00% | 60.0 |" in tables.plants(seeds)


def test_ordinary_sums_up_each_half_with_sites_apart_and_counts_a_failure_as_the_worst():
    found = {
        "tuning-pool-1": [(2, 990)],
        "tuning-pool-2": [(12, 980)],
        "tuning-rack-1": [],
        "tuning-site-1": [(40, 900)],
        "held-out-pool-1": [(10, 1000)],
    }
    text = tables.ordinary([record("hybrid", history, case=case, bound=1000) for case, history in found.items()])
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
    instances = {name: Published(100.0, name == "a", Path("family", name)) for name in "abc"}
    found = {"a": ([(1, 100.1)], []), "b": ([(1, 100.1)], [(1, 101)]), "c": ([], [])}
    records = [
        record(name, history, case=case)
        for case, both in found.items()
        for name, history in zip(["hybrid", "scip-bilinear"], both, strict=True)
    ]
    text = public(records, instances)
    assert text.count("above a proven optimum") == 1
    assert "| with a valid schedule | 2 of 3 | 1 of 3 |" in text
    assert "| within 0.1% of the published profit, family | 2 of 3 | 1 of 3 |" in text
    assert "| with at least SCIP's profit, to 0.01% | 1 of 3 |" in text


def test_a_pooling_problem_states_its_own_best_profit(tmp_path):
    (tmp_path / "published.csv").write_text("instance,best_profit,proven\n")
    (tmp_path / "pooling").mkdir()
    (tmp_path / "pooling" / "two.yaml").write_text("# Best profit 549.5. From a paper.\n")
    assert published(tmp_path)["two"].profit == 549.5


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
