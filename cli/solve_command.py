"""`hybrid solve`."""

import os
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from cli.exits import ExitCode, cancelled_by_signals, refusing_bad_input
from cli.solve_options import CaseArgument, Encoding, StartFrom, with_solve_options
from cli.terminal import complain, say
from hybrid.options import Options

if TYPE_CHECKING:
    from cases.model import Case
    from hybrid.output.folder import OutputFolder
    from hybrid.schedule.model import Schedule

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The output folder; by default, out/week for week.yaml.")]


@with_solve_options
def solve(
    context: typer.Context,
    case: CaseArgument,
    out: Out = None,
    start_from: StartFrom = None,
    encoding: Encoding = None,
    *,
    settings: Any,
) -> None:
    """Find a valid, profitable schedule, and write it with its tables and report."""
    with cancelled_by_signals() as cancel, refusing_bad_input(encoding):
        code = _solve(case, out, start_from, settings, context.obj or time.monotonic(), cancel)
    raise typer.Exit(code)


def _solve(
    source: str, out: Path | None, start_file: Path | None, settings: Any, began: float, cancel: threading.Event
) -> ExitCode:
    # Imported here, as in every command, so that --help does not wait for them.
    from hybrid.output.lock import locked
    from hybrid.provenance import case_hash
    from hybrid.schedule.files import read_schedule

    try:
        case = hybrid.read_case(source)
        options = Options(**settings)
        start = None if start_file is None else read_schedule(start_file, case)
    except (ValueError, OSError):
        if out or os.path.exists(source):  # A mistyped name is no reason to touch the folder that it resembles.
            _set_aside(_folder(source, out, start_file, None))
        raise
    folder = _folder(source, out, start_file, case_hash(case))
    with locked(folder.path):
        folder.prepare()
        if folder.kept_apart:
            say(f"This folder has served another case, so the result before last is kept in {folder.kept_apart}.")
        return _solve_into(folder, case, options, start, start_file, began, cancel)


def _folder(source: str, out: Path | None, start_file: Path | None, case_hash: str | None) -> "OutputFolder":
    from hybrid.output.default_folder import default_folder
    from hybrid.output.folder import OutputFolder
    from hybrid.output.inputs import files_of
    from hybrid.output.owners import Owner, origin_of

    case_files = files_of(source)
    own_file = case_files[0] if case_files else Path(source)
    out = out or default_folder(own_file, case_hash)
    return OutputFolder(out, case_files, start_file, Owner(origin_of(own_file, out), case_hash))


def _set_aside(folder: "OutputFolder") -> None:
    """So that an earlier result cannot pass for that of a run with bad input."""
    from hybrid.output.lock import locked

    try:
        if folder.files():
            with locked(folder.path):
                if previous := folder.set_aside():
                    complain(f"The earlier result is now in {previous}.")
    except OSError as error:
        complain(f"The earlier result stays in {folder.path}: {error}")


def _solve_into(
    folder: "OutputFolder",
    case: "Case",
    options: Options,
    start: "Schedule | None",
    start_file: Path | None,
    began: float,
    cancel: threading.Event,
) -> ExitCode:
    from cli.progress import solve_progress
    from cli.summary import show_result
    from hybrid.output.supervision import SolveFailed, solve_into

    out = folder.path
    say(f"Solving {case.name}, {case.start:%Y-%m-%d %H:%M} to {case.end:%Y-%m-%d %H:%M}. Ctrl-C keeps the best so far.")
    try:
        with solve_progress(case.measures) as show:
            result, verdict = solve_into(
                folder, case, options, began=began, cancel=cancel, start_from=start, progress=show
            )
    except SolveFailed as error:
        complain(error)
        return ExitCode.FAILED
    show_result(case, result, verdict)
    say()
    say(f"Written to {out}: {', '.join(file.name for file in folder.written().values()) or 'nothing'}")
    for notice in folder.notices():
        complain(notice)
    if start_file and verdict is None and start_file.resolve().parent == out.resolve():
        say(f"{start_file} is the schedule that this run started from, unchanged. It is not this run's result.")
    folder.raise_failures()
    return ExitCode.NO_SCHEDULE if result.schedule is None else ExitCode.DONE
