"""Runs on a Dask cluster. The case travels to the worker and the files travel back, so no disk is shared."""

import tempfile
import uuid
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path

import distributed
from distributed.comm import get_address_host

from hybrid.batches.process import Job, run_in_child
from hybrid.cores import usable_cores
from hybrid.options import OptionError
from hybrid.output.folder import OutputFolder
from hybrid.output.lock import locked

CONNECT_SECONDS = 10


class ClusterPool:
    """Each run is one task. Dask moves it to another worker if its own is killed."""

    def __init__(self, address: str) -> None:
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise OptionError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        self._name = f"hybrid-{uuid.uuid4().hex}"
        self._tasks: list[distributed.Future] = []

    def submit(self, job: Job, folder: Path) -> Future[str | None]:
        """Fills the folder. The future says what went wrong, if anything."""
        outcome: Future[str | None] = Future()
        key = f"{self._name}-{len(self._tasks)}"
        if self._client.status != "running":
            outcome.set_result("the connection to the Dask scheduler was lost")
            return outcome
        task = self._client.submit(_run_on_worker, job, self._name, key, key=key)
        task.add_done_callback(partial(_bring_home, OutputFolder(folder, owner=job.owner), outcome))
        self._tasks.append(task)
        return outcome

    def cancel(self) -> None:
        with suppress(OSError):  # With the scheduler gone, the workers drop their tasks unasked.
            distributed.Event(self._name, self._client).set()

    def close(self) -> None:
        self._client.close()


def _bring_home(folder: OutputFolder, outcome: Future[str | None], task: distributed.Future) -> None:
    try:
        failure, files = task.result()
        with locked(folder.path):
            folder.prepare(despite_locks=True)
            folder.receive(files)
    except distributed.KilledWorker:
        failure = "the worker died each time that it took this run"
    except Exception as error:
        failure = f"the cluster did not finish this run: {type(error).__name__}: {error}"
    outcome.set_result(failure)
    task.release()


def _run_on_worker(job: Job, batch: str, key: str) -> tuple[str | None, dict[str, bytes]]:
    worker = distributed.get_worker()
    cancel = distributed.Event(batch)

    def cancelled() -> bool:
        # Dask cannot interrupt a task, and only marks it when its client has died.
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or bool(cancel.is_set())

    with tempfile.TemporaryDirectory(dir=worker.local_directory) as folder:
        failure = run_in_child(job.with_cores(_share_of_cores(worker)), Path(folder), cancelled)
        return failure, {file.name: file.read_bytes() for file in OutputFolder(Path(folder)).files()}


def _share_of_cores(worker: distributed.Worker) -> int:
    """A run's share of its machine, among the threads of all the workers that are there now."""
    host = get_address_host(worker.address)
    threads = distributed.get_client().nthreads() | {worker.address: worker.state.nthreads}
    runs_at_once: int = sum(count for address, count in threads.items() if get_address_host(address) == host)
    return max(1, usable_cores() // runs_at_once)
