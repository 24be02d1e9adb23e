"""One run of a batch: what it is asked to solve, and what its folder says became of it."""

from pathlib import Path
from typing import Any

import attrs

from cases.atomic import read_mapping, write_json
from cases.model import Measures
from hybrid.batches.process import Job
from hybrid.output.beside import latest
from hybrid.output.folder import NO_SCHEDULE, SCHEDULE, OutputFolder
from hybrid.result import Stop

RECORD = "run.json"
BAD_INPUT = "bad-input"
FAILED = "failed"
CANCELLED = "cancelled"


@attrs.frozen(kw_only=True)
class Run:
    """A case, one value from each sweep, and a seed. With a `fault` in its input, it has no `job`."""

    case: str
    changes: dict[str, Any]
    seed: int
    label: str
    identity: str
    """Which run this is, from one batch to the next, whatever its case now holds."""
    fingerprint: str | None = None
    """What it solves: the case's content, the options and the schedule to start from."""
    job: Job | None = None
    fault: str | None = None
    case_files: tuple[Path, ...] = ()
    measures: Measures | None = None
    """The units of its case, if that could be read."""


@attrs.frozen(kw_only=True)
class RunOutcome:
    """How a run of a batch ended."""

    run: Run = attrs.field(repr=False)
    folder: Path
    status: str
    """A solve's status, or `bad-input`, `failed` or `cancelled`."""
    message: str = ""
    attempts: int = 0
    reused: bool = False
    """Finished by an earlier batch, and not solved again."""
    result: dict[str, Any] = attrs.field(factory=dict, repr=False)
    """What schedule.json holds, less the transfers."""

    @property
    def profit(self) -> float | None:
        """That of a valid schedule; a best effort has none."""
        return self.result.get("profit") if self.result.get("valid") else None

    @property
    def deliveries(self) -> list[dict[str, Any]]:
        return list(self.result.get("deliveries", ())) if self.result.get("valid") else []

    @property
    def parts(self) -> dict[str, float]:
        return dict(self.result.get("parts", ())) if self.result.get("valid") else {}

    @property
    def measures(self) -> Measures:
        return self.run.measures or Measures()

    @property
    def finished(self) -> bool:
        return self.status not in (BAD_INPUT, FAILED, CANCELLED)


@attrs.frozen(kw_only=True)
class BatchProgress:
    """How many runs have ended, and the one that just did. The first report, before any has, names none."""

    done: int
    total: int
    outcome: RunOutcome | None = None


def outcome_in(folder: Path, run: Run, failure: str | None, attempts: int) -> RunOutcome:
    """Reads what the run's process left. A run that failed or was cancelled keeps its last incumbent."""
    result = read_mapping(latest(folder / SCHEDULE)) or read_mapping(latest(folder / NO_SCHEDULE))
    result.pop("transfers", None)
    if failure:
        status, message = FAILED, failure
    elif result.get("stop") in (None, Stop.CANCELLED):
        status, message = CANCELLED, "stopped before its end"
    else:
        status, message = result["status"], "" if result.get("valid") else " ".join(result.get("notes", ()))
    return RunOutcome(run=run, folder=folder, status=status, message=message, attempts=attempts, result=result)


def record(folder: Path, run: Run, outcome: RunOutcome | None = None) -> None:
    """Claims the folder for a run. Only a finished run's record holds its fingerprint."""
    data: dict[str, Any] = {"identity": run.identity, "case": run.case, "changes": run.changes, "seed": run.seed}
    if outcome:
        data |= {"status": outcome.status, "message": outcome.message, "attempts": outcome.attempts}
    if outcome and outcome.finished:
        data |= {"fingerprint": run.fingerprint, "files": [file.name for file in OutputFolder(folder).files()]}
    write_json(folder / RECORD, data)


def earlier_outcome(folder: Path, run: Run) -> RunOutcome | None:
    """What an earlier batch finished for the same content, if all of its files are still there."""
    earlier = read_mapping(folder / RECORD)
    if run.job is None or earlier.get("fingerprint") != run.fingerprint:
        return None
    outcome = outcome_in(folder, run, None, earlier["attempts"])
    whole = outcome.finished and all((folder / name).is_file() for name in earlier["files"])
    # A solve of another case may have been written into the folder since.
    return attrs.evolve(outcome, reused=True) if whole and run.job.owner.made(outcome.result) else None
