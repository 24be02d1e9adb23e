"""Writes a result: schedule.json, the tables, the report and the case as it was solved."""

import os
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from cases.atomic import OutputWarning, json_bytes, writer_of
from cases.model import Case
from cases.writers.data import case_to_data, with_units_named
from cases.writers.yaml_file import yaml_text
from hybrid.output.folder import (
    CASE,
    NO_SCHEDULE,
    REPORT,
    SCHEDULE,
    SHIP_CALLS,
    TRANSFERS,
    WORKBOOK,
    OutputFolder,
    stamped,
)
from hybrid.output.lock import locked
from hybrid.output.owners import ORIGIN, Owner
from hybrid.output.second_core import begun_elsewhere
from hybrid.output.ship_calls import ship_calls_csv
from hybrid.output.wording import BEST_EFFORT, notes
from hybrid.provenance import case_hash
from hybrid.report.document import report_page
from hybrid.report.scene import Scene
from hybrid.result import Result
from hybrid.schedule.files import schedule_to_data, write_transfers_csv, write_workbook
from hybrid.schedule.replan import Replan
from hybrid.schedule.verdict import Verdict

REPORTED = ("bound", "history", "bound_history", "status", "notes")
"""The keys of schedule.json that the report shows."""
REPLAN = "replan"


def write_result(case: Case, result: Result, folder: str | os.PathLike[str]) -> list[Path]:
    """Writes the files that `hybrid solve` does, and returns them. An older result there moves to `previous`.

    A file whose place is locked is written beside it, with a warning. Raises OSError, naming each file that cannot be
    written, once the others have been; or at once, if another run is writing to the folder.
    """
    output = OutputFolder(Path(folder), owner=Owner(case_hash=case_hash(case)))
    with locked(output.path):
        output.prepare(despite_locks=True)
        write_solved_case(case, output)
        write_files(case, result, output)
    for notice in output.notices():
        warnings.warn(notice, OutputWarning, stacklevel=2)
    output.raise_failures()
    return list(output.written().values())


def write_solved_case(case: Case, folder: OutputFolder) -> None:
    folder.put(CASE, writer_of(stamped(yaml_text(with_units_named(case_to_data(case))).encode())))


def write_incumbent(case: Case, so_far: Result, folder: OutputFolder) -> None:
    """Writes the schedule of a search that has not stopped, and says so by a `stop` of null."""
    assert so_far.schedule is not None
    schedule = attrs.evolve(so_far.schedule, profit=so_far.profit, case=case)
    data = _search_data(case, so_far, folder.owner) | {"stop": None} | schedule_to_data(schedule)
    # Indenting takes several times as long, and the search waits for the interpreter meanwhile.
    folder.put(SCHEDULE, writer_of(json_bytes(data, indent=None)))


def write_files(case: Case, result: Result, folder: OutputFolder, *, on_two_cores: bool = False) -> Verdict | None:
    """Writes the JSON first, as it matters most. Returns the verdict on the schedule or the best effort, if any."""
    data: dict[str, Any] = _search_data(case, result, folder.owner) | {"notes": notes(result)}
    found = result.schedule or result.best_effort
    if found is None:
        folder.put(NO_SCHEDULE, writer_of(json_bytes(data)))
        if result.explanation is not None and result.explanation.nearest is not None:
            _write_report(Scene(case, result.explanation.nearest), data, folder, result.replan)
        return None
    stated = attrs.evolve(found, profit=result.profit if result.schedule else None, case=case)
    summary: dict[str, Any] = {"status": result.status, "bound": result.bound, "notes": data["notes"]}
    workbook = partial(write_workbook, case, stated, replan=result.replan, **summary)
    begun = begun_elsewhere(workbook, WORKBOOK) if on_two_cores else None
    scene = Scene(case, stated)
    verdict = scene.verdict
    schedule = stated if result.schedule else attrs.evolve(stated, profit=verdict.profit)
    if result.schedule is None:
        data = {"warning": BEST_EFFORT, "best_effort": True, "broken": list(map(str, verdict.broken))} | data
    data |= {"parts": dict(verdict.parts), "deliveries": [attrs.asdict(entry) for entry in verdict.deliveries]}
    if verdict.ships:
        data["ships"] = [attrs.asdict(ship) for ship in verdict.ships]
    folder.put(SCHEDULE, writer_of(json_bytes(data | schedule_to_data(schedule))))
    folder.put(TRANSFERS, lambda file: write_transfers_csv(case, schedule, file, verdict))
    if verdict.ships:
        folder.put(SHIP_CALLS, writer_of(ship_calls_csv(scene.plant, verdict)))
    _write_report(scene, data, folder, result.replan)
    folder.put(WORKBOOK, begun or partial(workbook, verdict=verdict))
    return verdict


def _write_report(scene: Scene, data: dict[str, Any], folder: OutputFolder, replan: Replan | None) -> None:
    reported = {key: data[key] for key in REPORTED}
    folder.put(REPORT, lambda file: file.write_bytes(report_page(scene, **reported, replan=replan)))


def _search_data(case: Case, result: Result, owner: Owner) -> dict[str, Any]:
    return {
        "format": 1,
        "measures": attrs.asdict(case.measures),
        "status": str(result.status),
        "valid": result.schedule is not None,
        "stop": str(result.stop),
        "profit": result.profit,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "history": result.history,
        "bound_history": result.bound_history,
        "stages": {name: attrs.asdict(stage) for name, stage in result.stages.items()},
        "neighbourhoods": {name: attrs.asdict(count) for name, count in result.neighbourhoods.items()},
        "steadying": attrs.asdict(result.steadying) if result.steadying else None,
        "explanation": result.explanation.to_data() if result.explanation else None,
        **({REPLAN: attrs.asdict(result.replan)} if result.replan else {}),
        "provenance": {"case_hash": owner.case_hash} | dict(result.provenance),
        **({ORIGIN: owner.origin} if owner.origin else {}),
    }
