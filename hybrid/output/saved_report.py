"""The report of a schedule that is already in a file."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from cases.atomic import OutputError, read_mapping, reporting_failure
from cases.model import Case
from cases.plant import Plant
from hybrid.output.files import REPLAN, REPORTED
from hybrid.output.folder import REPORT
from hybrid.provenance import case_hash
from hybrid.report import write_report
from hybrid.schedule.files import read_schedule
from hybrid.schedule.model import Schedule
from hybrid.schedule.replan import replan_from_data
from hybrid.schedule.replay import replay


def report_on_file(case: Case, schedule_file: Path, page: Path | None) -> Path:
    """Writes the page, beside the schedule unless a file or folder is named, and returns its path."""
    schedule = read_schedule(schedule_file, case)
    page = page or schedule_file.parent
    if page.is_dir() or not page.suffix:
        page /= REPORT
    if page.suffix.lower() not in (".html", ".htm"):
        raise OutputError(f"cannot write the report to {page}: give it a name that ends in .html.")
    with reporting_failure(page):
        page.parent.mkdir(parents=True, exist_ok=True)
    write_report(case, schedule, page, **_still_true(read_mapping(schedule_file), case, schedule))
    return page


def _still_true(saved: dict[str, Any], case: Case, schedule: Schedule) -> dict[str, Any]:
    """What the solve recorded of its search, unless the case or the schedule has been edited since."""
    made_for = saved.get("provenance")
    if not isinstance(made_for, dict) or made_for.get("case_hash") != case_hash(case) or schedule.profit is None:
        return {}
    verdict = replay(Plant(case), schedule)
    if verdict.valid != saved.get("valid") or not math.isclose(verdict.profit, schedule.profit, abs_tol=0.01):
        return {}
    reported = {key: saved[key] for key in REPORTED if key in saved}
    with suppress(KeyError, TypeError, ValueError):  # Only a replan has one.
        reported[REPLAN] = replan_from_data(saved[REPLAN])
    return reported
