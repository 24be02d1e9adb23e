"""What has become of each run of a batch."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cases.atomic import OutputError, write_bytes
from hybrid.batches.runs import BAD_INPUT, CANCELLED, FAILED, BatchProgress, Run, RunOutcome, outcome_in, record
from hybrid.output.folder import ERROR, OutputFolder
from hybrid.output.lock import locked
from hybrid.output.owners import Owner


class Ledger:
    """The runs by folder, and what has become of each."""

    def __init__(self, runs: dict[Path, Run], progress: Callable[[BatchProgress], None] | None) -> None:
        self.runs = runs
        self.attempts: dict[Path, int] = {}
        self._ended: dict[Path, RunOutcome] = {}
        self._report = progress or (lambda _: None)

    def begin(self, reused: list[RunOutcome]) -> None:
        """Clears every folder that is to be solved again, so that no older result can pass for this batch's."""
        self._report(BatchProgress(done=0, total=len(self.runs)))
        for outcome in reused:
            self.end(outcome)
        for folder, run in self.runs.items():
            if folder not in self._ended:
                self._clear(folder, run)

    def _clear(self, folder: Path, run: Run) -> None:
        try:
            with locked(folder):
                OutputFolder(folder, run.case_files, owner=run.job.owner if run.job else Owner(run.identity)).prepare()
                record(folder, run)
                if run.fault:
                    write_bytes(folder / ERROR, f"{run.fault}\n".encode())
            if run.fault:
                self.end(RunOutcome(run=run, folder=folder, status=BAD_INPUT, message=run.fault))
            else:
                self.attempts[folder] = 0
        except OutputError as error:
            self.end(RunOutcome(run=run, folder=folder, status=FAILED, message=str(error)))

    def end(self, outcome: RunOutcome) -> None:
        self._ended[outcome.folder] = outcome
        with suppress(OSError):  # Without its record, a run is only solved again.
            record(outcome.folder, outcome.run, outcome)
        self._report(BatchProgress(done=len(self._ended), total=len(self.runs), outcome=outcome))

    def outcomes(self) -> list[RunOutcome]:
        """In the order of the runs. One that has not ended counts as cancelled."""
        return [self._ended.get(folder) or self._cut_short(folder, run) for folder, run in self.runs.items()]

    def _cut_short(self, folder: Path, run: Run) -> RunOutcome:
        if folder in self.attempts:
            return outcome_in(folder, run, None, self.attempts[folder])
        return RunOutcome(run=run, folder=folder, status=CANCELLED, message="not started")
