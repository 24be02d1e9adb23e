"""Batches on a real Dask scheduler and two workers, on loopback."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import hybrid
from hybrid.batches.runs import BatchProgress
from hybrid.cores import usable_cores
from tests.output.samples import case_file
from tests.processes import ENDLESS, HYBRID, is_gone, posix_only, read_json, solvers_of, started, until

distributed = pytest.importorskip("distributed")
pytestmark = posix_only

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        file = home / "scheduler.json"
        stack.enter_context(started(*DASK, "scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file, cwd=home))
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = read_json(file)["address"]
        worker = [*DASK, "worker", address, *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", home]
        workers = [stack.enter_context(started(*worker, cwd=home)) for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=90)
        yield SimpleNamespace(address=address, workers=workers, home=home)


def busy(cluster):
    """Each worker that is solving, with its solver's process."""
    return [(worker, solver) for worker in cluster.workers if not is_gone(worker) for solver in solvers_of(worker)]


def test_runs_survive_a_crashed_solver_and_need_no_shared_file(cluster, tmp_path):
    case, out = case_file(tmp_path / "sale.yaml"), tmp_path / "out"

    def remove_the_case(news: BatchProgress):
        case.unlink(missing_ok=True)

    with ThreadPoolExecutor(1) as thread:
        settings = {"sweep": {"outlets.ship.price": [10, 20]}, "work_limit": 2, "progress": remove_the_case}
        batch = thread.submit(hybrid.batch, case, out, scheduler=cluster.address, **settings)
        _, solver = until(lambda: busy(cluster))[0]
        assert solver.cmdline()[-1].startswith(str(cluster.home))
        solver.kill()
        table = batch.result()
    assert table["profit"].tolist() == pytest.approx([1000, 2000]) and sorted(table["attempts"]) == [1, 2]
    options = read_json(out / "sale_price=10" / "schedule.json")["provenance"]["options"]
    assert options["workers"] == max(1, usable_cores() // len(cluster.workers))
    solved = hybrid.read_case(out / "sale_price=20" / "case.yaml")
    assert hybrid.check(solved, hybrid.read_schedule(out / "sale_price=20" / "schedule.xlsx", solved)).valid


def test_cancel_brings_the_best_so_far_home(cluster, tmp_path):
    cancel = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        settings = {"scheduler": cluster.address, "work_limit": 10**6, "cancel": cancel}
        batch = thread.submit(hybrid.batch, "blend-shop", tmp_path, **settings)
        try:
            until(lambda: list(cluster.home.rglob("schedule.json")))
        finally:
            cancel.set()
        table = batch.result()
    assert table["status"][0] == "cancelled"
    assert table["profit"][0] == read_json(tmp_path / "blend-shop" / "schedule.json")["profit"]


def test_a_killed_batch_frees_its_worker(cluster, tmp_path):
    with started(*HYBRID, "batch", "blend-shop", "--out", tmp_path, "--scheduler", cluster.address, *ENDLESS) as batch:
        _, solver = until(lambda: busy(cluster))[0]
        batch.kill()
    assert until(lambda: is_gone(solver), seconds=30)


def test_a_killed_workers_run_moves_to_the_other(cluster, tmp_path):
    case = case_file(tmp_path / "sale.yaml")
    with ThreadPoolExecutor(1) as thread:
        batch = thread.submit(hybrid.batch, case, tmp_path / "out", scheduler=cluster.address, work_limit=2)
        worker, solver = until(lambda: busy(cluster))[0]
        worker.kill()
        assert batch.result()["profit"][0] == pytest.approx(1000)
    assert is_gone(solver)
