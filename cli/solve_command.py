"""`hybrid solve`."""

import threading
import time
from pathlib import Path
from typing import Annotated, Any

import typer

import hybrid
from cli.exits import ExitCode, cancelled_by_signals, refusing_bad_input
from cli.solve_options import CaseArgument, Encoding, StartFrom, with_solve_options
from cli.terminal import complain, say
from hybrid.options import Options

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The output folder; by default, out/<case name>.")]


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
    from cli.progress import solve_progress
    from cli.summary import show_result
    from hybrid.output.folder import OutputFolder, folder_name
    from hybrid.output.inputs import files_of
    from hybrid.output.supervision import SolveFailed, solve_into
    from hybrid.schedule.files import read_schedule

    case_files = files_of(source)
    try:
        case = hybrid.read_case(source)
        out = out or Path("out", folder_name(case.name))
        options = Options(**settings)
        start = None if start_file is None else read_schedule(start_file, case)
    except (ValueError, OSError):
        try:
            if out and (previous := OutputFolder(out, case_files, start_file).set_aside()):
                complain(f"The earlier result is now in {previous}.")
        except OSError as error:
            complain(f"The earlier result stays in {out}: {error}")
        raise
    folder = OutputFolder(out, case_files, start_file)
    folder.prepare()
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
