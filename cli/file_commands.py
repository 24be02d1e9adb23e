"""`hybrid check`, `hybrid report` and `hybrid export`: each reads files, and none searches."""

from pathlib import Path
from typing import Annotated

import typer

import hybrid
from cli.exits import ExitCode, refusing_bad_input
from cli.solve_options import CaseArgument, Encoding, ScheduleArgument
from cli.terminal import figure, say


def check(case: CaseArgument, schedule: ScheduleArgument, encoding: Encoding = None) -> None:
    """Replay a schedule under the rules, with no solver. Exits 1 if it breaks any."""
    from cli.summary import show_broken_rules, show_earnings
    from hybrid.amounts import with_currency
    from hybrid.schedule.files import read_schedule

    with refusing_bad_input(encoding):
        plant = hybrid.read_case(case)
        verdict = hybrid.check(plant, read_schedule(schedule, plant))
    if verdict.valid:
        say(f"Valid: no rule is broken. Profit {with_currency(figure(verdict.profit), plant.measures)}.", "bold green")
    else:
        say(f"Not valid: {len(verdict.broken)} broken {'rule' if len(verdict.broken) == 1 else 'rules'}.", "bold red")
        show_broken_rules(verdict)
    show_earnings(plant, verdict)
    raise typer.Exit(ExitCode.DONE if verdict.valid else ExitCode.BROKEN_RULE)


def report(
    case: CaseArgument,
    schedule: ScheduleArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page; by default, report.html beside the schedule.")
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Write the report of a schedule, valid or not, as one page that works offline."""
    from hybrid.output.saved_report import report_on_file

    with refusing_bad_input(encoding):
        page = report_on_file(hybrid.read_case(case), schedule, out)
    say(f"Written to {page}")


def export(
    case: CaseArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An .lp or .mps file.")],
    relaxed_quality: Annotated[
        bool, typer.Option("--relaxed-quality", help="Use the relaxed quality rows, which are fit for bounds only.")
    ] = False,
    events: Annotated[
        int | None, typer.Option(metavar="N", min=2, help="Events in the grid; by default, chosen from the case.")
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Write the whole MILP of a case, with readable names, for another solver."""
    with refusing_bad_input(encoding):
        hybrid.export(hybrid.read_case(case), file, relaxed_quality=relaxed_quality, events=events)
    say(f"Written to {file}")
