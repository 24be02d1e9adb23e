"""From cases, sweeps and seeds to a list of runs, each with a folder of its own."""

import functools
import itertools
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cases.atomic import read_mapping
from cases.errors import CaseError
from cases.model import Case, Measures
from cases.writers import case_to_data
from hybrid.batches.process import Job
from hybrid.batches.runs import RECORD, Run
from hybrid.batches.sources import Source
from hybrid.batches.sweeps import changed
from hybrid.options import OptionError, Options
from hybrid.output.folder import folder_name
from hybrid.provenance import content_hash, options_to_data
from hybrid.schedule.files import read_schedule
from hybrid.schedule.model import Schedule, ScheduleError, Transfer
from hybrid.schedule.rebase import rebase

Start = Schedule | Path | None


def plan_runs(
    sources: Sequence[Source], what_ifs: Sequence[dict[str, Any]], settings: Sequence[Options], start: Start
) -> Iterator[Run]:
    """One run for each case, what-if and seed. `settings` holds the options for each seed."""
    seen: Counter[str] = Counter()
    read = functools.lru_cache(maxsize=1)(Source.read)
    for source, changes in itertools.product(sources, what_ifs):
        try:
            case = changed(read(source), changes)
            measures: Measures | None = case.measures
            data, transfers, fault = case_to_data(case), _transfers(start, case), None
        except (CaseError, OptionError, ScheduleError) as error:
            data, transfers, fault, measures = {}, None, str(error), None
        for options in settings:
            asked = content_hash([source.identity, changes, options.seed])
            seen[asked] += 1
            identity = f"{asked[:16]}-{seen[asked]}"
            job = None if fault else Job(data, options_to_data(options), transfers, identity)
            label = [source.label, *_labels(changes), *([f"seed={options.seed}"] if len(settings) > 1 else [])]
            yield (
                Run(
                    case=source.name,
                    changes=changes,
                    seed=options.seed,
                    label=folder_name("_".join(label)),
                    identity=identity,
                    fingerprint=job.fingerprint if job else None,
                    job=job,
                    fault=fault,
                    case_files=source.files,
                    measures=measures,
                )
            )


def _transfers(start: Start, case: Case) -> tuple[Transfer, ...] | None:
    schedule = read_schedule(start, case) if isinstance(start, Path) else start
    return None if schedule is None else rebase(schedule, case).transfers


def _labels(changes: dict[str, Any]) -> Iterator[str]:
    for path, value in changes.items():
        words = folder_name(value_text(value))[:24] if value not in ([], {}, None) else "none"
        yield f"{path.rpartition('.')[2]}={'-' if value_text(value).startswith('-') else ''}{words}"


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def assign_folders(runs: Sequence[Run], out: Path) -> list[Path]:
    """Each run gets the folder that it had before, or else one that solved the same content, or else a new one."""
    unclaimed = {record.parent: read_mapping(record) for record in sorted(out.glob(f"*/{RECORD}"))}
    folders: dict[int, Path] = {}
    for key in ("identity", "fingerprint"):
        offered = {str(record[key]): folder for folder, record in unclaimed.items() if record.get(key)}
        for index, run in enumerate(runs):
            if index not in folders and getattr(run, key) in offered:
                folders[index] = offered.pop(getattr(run, key))
                del unclaimed[folders[index]]
    # Names that differ only in letter case are one name on Windows and macOS.
    taken = {path.name.casefold() for path in out.iterdir()}
    for index, run in enumerate(runs):
        if index not in folders:
            names = (run.label if number == 1 else f"{run.label}~{number}" for number in itertools.count(1))
            folders[index] = out / next(name for name in names if name.casefold() not in taken)
            taken.add(folders[index].name.casefold())
    return [folders[index] for index in range(len(runs))]
