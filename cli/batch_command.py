"""`hybrid batch`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hybrid
from cli.exits import ExitCode, cancelled_by_signals, refusing_bad_input
from cli.solve_options import Encoding, StartFrom, with_solve_options
from cli.terminal import complain, figure, percent, say, show_table
from hybrid.options import OptionError

if TYPE_CHECKING:
    import pandas as pd

_EXIT_CODES = {
    "optimal": ExitCode.DONE,
    "feasible": ExitCode.DONE,
    "bad-input": ExitCode.BAD_INPUT,
    "failed": ExitCode.FAILED,
}


@with_solve_options
def batch(
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="Files, folders, patterns or bundled names.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder per run, the table and the page.")],
    seeds: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="A run for each seed, such as 0,1,2 or 0-4.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=VALUES", help="A run for each value, such as sources.feed.price=400,450. May be repeated."
        ),
    ] = None,
    jobs: Annotated[int | None, typer.Option(help="Runs at once on this machine; by default, one per core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    retries: Annotated[int, typer.Option(help="Further attempts at a run that crashed.")] = 1,
    start_from: StartFrom = None,
    encoding: Encoding = None,
    *,
    settings: Any,
) -> None:
    """Solve many cases, seeds and what-ifs, and compare them. Run again, it skips what is finished."""
    with cancelled_by_signals() as cancel, refusing_bad_input(encoding):
        from cli.progress import batch_progress
        from hybrid.batches.sweeps import parse_sweeps
        from hybrid.batches.table import FILES
        from hybrid.output.beside import latest

        with batch_progress() as show:
            table = hybrid.batch(
                cases,
                out,
                seeds=_parse_seeds(",".join(seeds)) if seeds else None,
                sweep=parse_sweeps(sweep or ()),
                jobs=jobs,
                scheduler=scheduler,
                retries=retries,
                start_from=start_from,
                progress=show,
                cancel=cancel,
                **settings,
            )
    if table.empty:
        say("Cancelled before the first run. Nothing was written.")
        raise typer.Exit(ExitCode.NO_SCHEDULE)
    _show_runs(table)
    say(f"\nWritten to {out}: {', '.join(latest(out / name).name for name in FILES)}")
    raise typer.Exit(max(_EXIT_CODES.get(status, ExitCode.NO_SCHEDULE) for status in table["status"]))


def _parse_seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.replace(",", " ").split():
        span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
        if span is None or not 0 <= int(span[2] or span[1]) - int(span[1]) < 10_000:
            raise OptionError(f"cannot read the seeds {text!r}: write them as 0,1,2 or 0-4, at most 10,000 to a range")
        seeds.extend(range(int(span[1]), int(span[2] or span[1]) + 1))
    return seeds


def _figures(row: dict[Any, Any]) -> tuple[str, ...]:
    return figure(row["profit"]), figure(row["bound"]), percent(row["gap"]), figure(row["seconds"], 1)


def _show_runs(table: "pd.DataFrame") -> None:
    rows = [{key: None if value != value else value for key, value in row.items()} for row in table.to_dict("records")]
    words = [column for column in ("run", "status", "currency") if column in table]
    show_table(
        (*map(str.capitalize, words), "Profit", "Bound", "Gap", "Seconds"),
        ((*(row[column] or "-" for column in words), *_figures(row)) for row in rows),
        text_columns=len(words),
    )
    troubles: dict[str, list[str]] = {}
    for row in rows:
        if row["status"] in ("bad-input", "failed"):
            troubles.setdefault(str(row["message"]), []).append(str(row["run"]))
    for message, (first, *others) in troubles.items():
        complain(f"\n{first}{f' and {len(others)} more' if others else ''}: {message}")
